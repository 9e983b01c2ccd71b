"""The numeric sums of a Legendre series: of its coefficients, its values and its products."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import count, takewhile

import flint
import sympy as sp
from flint import acb, arb

from .._algebra.domain import N
from .._kernels.linearization import central
from .._numbers.accuracy import constant_ball
from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision
from .asymptotics.germs import settled
from .asymptotics.legendre_waves import angle_of, legendre_of_degree, wave_amplitude
from .numeric_sums import SLOW, Wave, cuts, to_accuracy, wave_sum
from .tails import (
    Mode,
    Spectrum,
    Tail,
    gathered,
    legendre_spectrum,
    product_spectrum,
    require_convergent,
)

# Bits for a frequency beyond those of the sum, since it multiplies indices up to its reciprocal.
_PHASE_BITS = 64
# The longest truncation that stands for a series in a product.
_MAX_POLYNOMIAL_DEGREE = 4096


def _folded(angle: arb) -> arb:
    """In [-pi, pi]."""
    return angle - 2 * arb.pi() * round(float(angle / (2 * arb.pi())))


@lru_cache(maxsize=256)
def _frequency(angle: sp.Expr, bits: int) -> arb:
    """An exact angle in [-pi, pi], with `bits` bits however small it is."""
    turns = round(float(constant_ball(angle / (2 * sp.pi), 30).real))
    return constant_ball(settled(angle - 2 * sp.pi * turns), bits + _PHASE_BITS).real


def _oscillating(frequency: arb, amplitude: Callable[[arb], acb], s: arb) -> acb:
    return amplitude(s) if frequency == 0 else amplitude(s) * acb(0, frequency * s).exp()


def _wave(
    modes: tuple[Mode, ...],
    weight: arb | float,
    power: float,
    frequency: arb,
    amplitude: Callable[[arb], acb],
) -> Wave:
    band = abs(frequency), abs(frequency)
    return Wave(modes, weight, power, band, partial(_oscillating, frequency, amplitude))


def _entry_wave(mode: Mode, bits: int, turn: sp.Expr = sp.S.Zero) -> Wave:
    frequency = _frequency(mode.angle + turn, bits)
    return _wave((mode,), 1, 0, frequency, partial(mode.at, bits=bits + 16))


def entry_sum(tail: Tail, bits: int, what: str, sign: int = 1) -> acb:
    """The sum of sign**n entry(n)."""
    turn = sp.acos(sign)
    require_convergent(product_spectrum(tail.spectrum, {turn: sp.S.One}), what)

    def total(goal: int) -> acb:
        waves = [_entry_wave(mode, goal, turn) for mode in tail.modes]
        return wave_sum((tail.entry(n) * sign**n for n in count()), waves, tail.start, goal)

    return to_accuracy(total, bits, tail.is_fast)


def require_value(spectrum: Spectrum, x: sp.Expr) -> Spectrum:
    """The modes of the terms at -1 < x < 1 of a series with these modes, if it converges there."""
    terms = product_spectrum(spectrum, legendre_spectrum(sp.S.One, sp.S.Zero, x))
    require_convergent(terms, "the series at this point")
    return terms


def value_sum(tail: Tail, x: sp.Expr, bits: int) -> acb:
    """The sum of entry(n) P_n(x), for -1 < x < 1."""
    level = require_value(tail.spectrum, x).get(sp.S.Zero)
    exact = angle_of(x)
    nearness = max(-int(log2_size(constant_ball(1 - x**2, 30))), 0)

    def total(goal: int) -> acb:
        angle = constant_ball(exact, goal + nearness + _PHASE_BITS).real
        waves = _value_waves(
            tail, angle, goal, lambda mode, side: _frequency(mode.angle + side * exact, goal)
        )
        if level is not None:
            # At a singular point, the waves that do not oscillate may converge only together.
            waves = [wave for wave in waves if wave.band[1] != 0]
            waves.append(_entry_wave(Mode(sp.S.Zero, level), goal))
        return wave_sum(_legendre_terms(tail, angle), waves, tail.start, goal)

    return to_accuracy(total, bits, tail.is_fast)


def abel_sum(tail: Tail, angle: arb, bits: int) -> acb:
    """The sum of entry(n) P_n(cos(angle)) at an exact angle, in Abel's sense if need be."""

    def frequency(mode: Mode, side: int) -> arb:
        return _folded(_frequency(mode.angle, flint.ctx.prec) + side * angle)

    waves = _value_waves(tail, angle, bits, frequency)
    return wave_sum(_legendre_terms(tail, angle), waves, tail.start, bits)


def _legendre_terms(tail: Tail, angle: arb) -> Iterator[acb]:
    """By the recurrence on midpoints, whose rounding errors grow like n**2 at most."""
    x, unit = angle.cos().mid(), arb(2) ** (2 - flint.ctx.prec)
    previous, current = arb(0), arb(1)
    for n in count():
        yield tail.entry(n) * arb(current, (n * n * unit).upper())
        previous, current = current, (((2 * n + 1) * x * current - n * previous) / (n + 1)).mid()


def _value_waves(
    tail: Tail, angle: arb, bits: int, frequency: Callable[[Mode, int], arb]
) -> list[Wave]:
    """Of entry(n) P_n(cos(angle)); `frequency` gives mode.angle + side * angle."""
    fine = bits + _PHASE_BITS + max(angle.bits(), 0)
    waves: list[Wave] = []
    with ball_precision(fine):
        # P_n(-x) = (-1)**n P_n(x) brings the angle into (0, pi/2].
        turn = int(angle > arb.pi() / 2)
        small = arb.pi() - angle if turn else angle
        for mode in tail.modes:
            own = _frequency(mode.angle + turn * sp.pi, fine)
            amplitude = partial(mode.at, bits=bits + 16)
            pair = [frequency(mode, side * (1 - 2 * turn)) for side in (1, -1)]
            low, high = sorted((abs(f) for f in pair), key=arb.mid)
            if float(low) < SLOW and high < 3 * low:
                whole = partial(_times, amplitude, partial(legendre_of_degree, angle=small))
                wave = _wave((mode,), 1, 0, own, whole)
                waves.append(wave._replace(band=(low, high)))
                continue
            # |V(s, angle)| <= 2 / sqrt(s sin(angle)).
            weight = 2 / small.sin().sqrt()
            for side, f in zip((1, -1), pair):
                half = partial(_times, amplitude, partial(wave_amplitude, angle=side * small))
                waves.append(_wave((mode,), weight, -0.5, f, half))
    return waves


def _times(first: Callable[[arb], acb], second: Callable[[arb], acb], s: arb) -> acb:
    return first(s) * second(s)


def negligible_from(tail: Tail, bits: int) -> int | None:
    """A modest index from which the entries add up to at most 2**-bits of the largest."""
    waves = [_entry_wave(mode, bits) for mode in tail.modes]
    with ball_precision(bits + 32):
        for cut in takewhile(lambda cut: cut <= _MAX_POLYNOMIAL_DEGREE, cuts()):
            rest = sum((wave.rest(cut) for wave in waves), arb(0)) * arb(2) ** bits
            sizes = (abs(tail.entry(n)) for n in range(cut))
            if cut >= tail.start and rest.is_finite() and any(rest <= size for size in sizes):
                return cut
    return None


def require_product(f: Tail, g: Tail) -> None:
    """That the series for mu_0 and mu_1 converge; those for the other k then do."""
    for k in (0, 1):
        pairs = (product_spectrum(_shifted(f, k - i), _shifted(g, i)).items() for i in range(k + 1))
        spectrum = gathered((angle, part / N) for pair in pairs for angle, part in pair)
        require_convergent(spectrum, f"the series for coefficient {k} of the product")


def _shifted(tail: Tail, shift: int) -> Spectrum:
    return {
        angle: amplitude.xreplace({N: N + shift}) * sp.exp(sp.I * angle * shift)
        for angle, amplitude in tail.spectrum.items()
    }


def product_sum(f: Tail, g: Tail, k: int, bits: int) -> acb:
    """The paper's series for mu_k, once `require_product` has passed."""
    exact = [central(i) * central(k - i) for i in range(k + 1)]

    def weight(m: arb) -> arb:
        """w_m, which is at most (k + 1/2) / m."""
        # A long rising factorial is a quotient of gamma values, whose exponents cancel.
        with ball_precision(flint.ctx.prec + 2 * int(max(log2_size(m + 1), 0)) + 16):
            return (k + 0.5) * (m + 1).rising(k) / (m + 0.5).rising(k + 1)

    def terms() -> Iterator[acb]:
        weights = list(map(arb, exact))
        alphas, betas = ([tail.entry(n) for n in range(k)] for tail in (f, g))
        for m in count():
            alphas, betas = [*alphas[-k:][:k], f.entry(m + k)], [*betas[-k:][:k], g.entry(m + k)]
            inner = sum((a * b * w for a, b, w in zip(reversed(alphas), betas, weights)), acb(0))
            yield inner * weight(arb(m))

    def wave(first: Mode, second: Mode, goal: int) -> Wave:
        a, b = (_frequency(mode.angle, goal) for mode in (first, second))
        with ball_precision(goal + 32):
            weights = [acb(0, a * (k - i) + b * i).exp() * w for i, w in enumerate(exact)]

        def amplitude(m: arb) -> acb:
            points = [(m + i).mid() for i in range(k + 1)]
            alphas = [first.at(s, goal + 16) for s in points]
            betas = alphas if second is first else [second.at(s, goal + 16) for s in points]
            inner = sum((a * b * w for a, b, w in zip(reversed(alphas), betas, weights)), acb(0))
            return inner * weight(m)

        # Each index is at most m + k, and a power that grows has grown by then.
        reach = arb(1 + k / 16) ** sum(max(mode.power, 0) for mode in (first, second))
        frequency = _frequency(first.angle + second.angle, goal)
        return _wave((first, second), (k + 0.5) * reach, -1, frequency, amplitude)

    def total(goal: int) -> acb:
        waves = [wave(first, second, goal) for first in f.modes for second in g.modes]
        return wave_sum(terms(), waves, max(f.start, g.start), goal)

    return to_accuracy(total, bits, f.is_fast or g.is_fast)
