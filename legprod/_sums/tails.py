"""The tail of a sequence as a sum of modes exp(i angle n) T(n), where T does not oscillate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from typing import TypeAlias

import flint
import sympy as sp
from flint import acb, arb

from .._algebra.domain import N
from .._errors import AccuracyError, DivergenceError
from .._numbers.accuracy import constant_ball, refine
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.precision import ball_precision
from .._numbers.text import brief
from .._sequences.constants import simplest
from .._sequences.formula import Formula
from .._sequences.normal_form import Kernel, Terms, for_users
from .._sequences.rewriting import line
from .asymptotics.expander import germ_of
from .asymptotics.germs import (
    GERM_BITS,
    LOG,
    Germ,
    Irregular,
    Region,
    ball_of,
    leading_scale,
    power_of_index,
    real_part,
    settled,
    trend,
)
from .asymptotics.legendre_waves import LegendreWave, angle_of, wave_amplitude
from .restatements import is_inside, restated

# The amplitude T of each angle in (-pi, pi].
Spectrum: TypeAlias = dict[sp.Expr, sp.Expr]
# Where the behaviour at infinity is read: past every number that a formula is likely to hold.
_FAR = (1 << 64, 1 << 2048)
# Extra bits for terms that cancel; far out they may cancel a multiple of the index's length.
_CANCELLED_BITS = 2048
# The most terms that a sum adds one by one.
MAX_TERMS = 1 << 20
# Past this power, a bound between an index and its fourfold loses more digits than a sum has.
_STEEP_POWER = 64
# Enough for a quadrature over the values of one series, without holding a long sum in memory.
_CACHED_ENTRIES = 1 << 16


def gathered(modes: Iterable[tuple[sp.Expr, sp.Expr]]) -> Spectrum:
    spectrum: Spectrum = defaultdict(lambda: sp.S.Zero)
    for angle, amplitude in modes:
        turns = int((ball_of(angle / (2 * sp.pi)).real + 0.5).mid().floor().unique_fmpz() or 0)
        angle = settled(angle - 2 * sp.pi * turns)
        angle = sp.pi if settled(angle + sp.pi) == 0 else angle
        spectrum[next((a for a in spectrum if settled(a - angle) == 0), angle)] += amplitude
    return {angle: amplitude for angle, amplitude in spectrum.items() if amplitude != 0}


def product_spectrum(first: Spectrum, second: Spectrum) -> Spectrum:
    return gathered((a + b, s * t) for a, s in first.items() for b, t in second.items())


def legendre_spectrum(slope: sp.Expr, offset: sp.Expr, x: sp.Expr) -> Spectrum:
    """Of P(slope n + offset) at -1 < x < 1."""
    angle, degree = angle_of(x), slope * N + offset
    return gathered(
        (side * slope * angle,
         (x + side * sp.I * sp.sqrt(1 - x**2)) ** offset * LegendreWave(degree, side * angle))
        for side in (1, -1)
    )  # fmt: skip


def _kernel_spectrum(kernel: Kernel) -> Spectrum:
    size = simplest(sp.Abs(kernel.base))
    smooth = kernel._replace(base=size, others=frozenset()).expr()
    spectrum = gathered([(sp.arg(kernel.base), smooth)])
    for factor, count in kernel.others:
        waves = [{sp.S.Zero: factor**count}]
        is_wave = isinstance(factor, sp.legendre) and count > 0 and is_inside(factor.args[1])
        if is_wave and not factor.args[0].diff(N).has(N):
            waves = [legendre_spectrum(*line(factor.args[0]), factor.args[1])] * count
        spectrum = reduce(product_spectrum, waves, spectrum)
    return spectrum


def spectrum_of(classes: Sequence[Terms]) -> Spectrum:
    """Of the sequence whose entry len(classes) N + r is classes[r] at N."""
    step, modes = len(classes), []
    for r, terms in enumerate(classes):
        for kernel, function in restated(terms).items():
            for angle, amplitude in _kernel_spectrum(kernel).items():
                amplitude = (amplitude * function.factored()).xreplace({N: (N - r) / step})
                for turn in ((angle + 2 * sp.pi * j) / step for j in range(step)):
                    modes.append((turn, amplitude * sp.exp(-sp.I * turn * r) / step))
    return gathered(modes)


def far_germ(amplitude: sp.Expr, what: str) -> Germ:
    for start in _FAR:
        try:
            return germ_of(amplitude, Region(start, True))
        except Irregular as error:
            reason = error
    raise AccuracyError(f"{what} is not shown to converge: {reason}; truncate the series")


def _verdict(germ: Germ, is_level: bool) -> bool | None:
    """Whether the series converges: by comparison, or if it oscillates, by Dirichlet's test."""
    if not germ.terms():
        return True
    if trend(germ.top(), power_of_index(-1, -1) if is_level else ()) < 0:
        return True
    # A lone leading term cannot cancel; on the edge, 1/n**(1 + i) has bounded sums and no limit.
    leading = [ball for monomial, ball in germ.terms() if trend(monomial, germ.top()) == 0]
    sizes = sorted((abs(ball) for ball in leading), key=lambda size: size.lower())
    is_slow = all(scale <= LOG or real_part(c) != 0 for scale, c in germ.top())
    return False if sizes[-1] > sum(sizes[:-1]) and (is_slow or germ.trend() >= 0) else None


def _reason(germ: Germ) -> str:
    if germ.trend() < 0:
        power = sp.re(dict(germ.top()).get(LOG, 0))
        return f"its terms fall only like m^({brief(power)}), which is too slow"
    is_fast = leading_scale(germ.top())[0] > LOG
    return "its terms grow exponentially" if is_fast else "its terms do not tend to zero"


def require_convergent(spectrum: Spectrum, what: str) -> None:
    with ball_precision(GERM_BITS):
        germs = {angle: far_germ(amplitude, what) for angle, amplitude in spectrum.items()}
        verdicts = [(_verdict(germ, angle == 0), germ) for angle, germ in germs.items()]
    for verdict, germ in verdicts:
        if verdict is False:
            raise DivergenceError(
                f"{what} diverges: {_reason(germ)}; the coefficients must fall faster, or be "
                "truncated"
            )
    if not all(verdict for verdict, _ in verdicts):
        raise AccuracyError(
            f"{what} is not shown to converge: the bound on its terms falls too slowly; truncate "
            "the series"
        )


class Mode:
    """exp(i angle s) amplitude(s)."""

    def __init__(self, angle: sp.Expr, amplitude: sp.Expr) -> None:
        self.angle, self.amplitude = angle, amplitude
        self.at = lru_cache(maxsize=1 << 12)(self._at)

    @cached_property
    def _far(self) -> Germ:
        return far_germ(self.amplitude, "the series")

    @cached_property
    def is_fast(self) -> bool:
        """Whether it falls faster than every power."""
        return not self._far.terms() or (
            leading_scale(self._far.top())[0] > LOG and self._far.trend() < 0
        )

    @cached_property
    def grows_fast(self) -> bool:
        return self._far.trend() > 0 and leading_scale(self._far.top())[0] > LOG

    @cached_property
    def power(self) -> float:
        """A p for which the amplitude is O(s**p), with its exponential factors left aside."""
        if not self._far.terms():
            return 0.0
        # The margin covers logarithms.
        power = float(real_part(dict(self._far.top()).get(LOG, sp.S.Zero))) + 1 / 256
        # A steep power under a faster fall would make every bound useless.
        return 0.0 if self.is_fast and power > _STEEP_POWER else power

    def bound(self, region: Region, power: float) -> arb:
        """B with |amplitude(s)| <= B |s / start|**power on the region; raises Irregular."""
        with ball_precision(GERM_BITS):
            over = power_of_index(sp.Rational(power))
            return germ_of(self.amplitude, region).bound(over) * arb(region.start) ** power

    def is_regular(self, start: int) -> bool:
        try:
            return self.bound(
                Region(start, self.is_fast), -3 if self.is_fast else self.power
            ).is_finite()
        except Irregular:
            return False

    @cached_property
    def _compiled(self) -> tuple[Compiled, list[tuple[Compiled, ...]]]:
        waves = list(self.amplitude.atoms(LegendreWave))
        names = [sp.Dummy() for _ in waves]
        plain = for_users(self.amplitude.xreplace(dict(zip(waves, names))), N)
        arguments = [tuple(Compiled(arg, [N]) for arg in wave.args) for wave in waves]
        return Compiled(plain, [N, *names]), arguments

    def _at(self, s: arb, bits: int) -> acb:
        """The amplitude at an exact real point."""
        function, waves = self._compiled

        def value() -> acb:
            amplitudes = (wave_amplitude(*(f(acb(s)).real for f in wave)) for wave in waves)
            return function(acb(s), *amplitudes)

        return refine(value, bits, _CANCELLED_BITS + 4 * int(s.mid().man_exp()[1] + s.bits()))


def _modes(angle: sp.Expr, amplitude: sp.Expr) -> list[Mode]:
    """With the terms that fall fast apart, since those need not be analytic."""
    with suppress(AccuracyError):
        parts = sp.sift(sp.Add.make_args(amplitude), lambda term: Mode(angle, term).is_fast)
        return [Mode(angle, sp.Add(*terms)) for terms in parts.values()]
    return [Mode(angle, amplitude)]


class Tail:
    """A sequence in balls, which from `start` on is the sum of its modes."""

    def __init__(self, formula: Formula, classes: Sequence[Terms], start: int) -> None:
        self._formula, self.start = formula, max(start, len(formula.head))
        self.spectrum = spectrum_of(classes)
        self._known: tuple[int, dict[int, acb]] = 0, {}

    @cached_property
    def modes(self) -> list[Mode]:
        return [mode for part in self.spectrum.items() for mode in _modes(*part)]

    @cached_property
    def _classes(self) -> list[Compiled | None]:
        def compiled(expr: sp.Expr) -> Compiled | None:
            try:
                return Compiled(for_users(expr, N), [N])
            except NotEnclosable:
                return None

        return list(map(compiled, self._formula.classes))

    @property
    def is_fast(self) -> bool:
        return all(mode.is_fast for mode in self.modes)

    def regular_from(self) -> int:
        """A power of two past which no mode has a feature of its own."""
        start = max(16, 1 << (self.start - 1).bit_length())
        while start < MAX_TERMS and not all(mode.is_regular(start) for mode in self.modes):
            start *= 2
        return start

    def entry(self, n: int) -> acb:
        """At the working precision."""
        if self._known[0] < flint.ctx.prec:
            self._known = flint.ctx.prec, {}
        bits, known = self._known
        if n in known:
            return known[n]
        ball, function = acb(arb.nan()), self._classes[n % len(self._classes)]
        if function is not None and n >= len(self._formula.head):
            ball = refine(lambda: function(acb(n)), bits, _CANCELLED_BITS)
        # A ball around a zero has shrunk by now; one across a step, as of floor(n / 5), has not.
        is_null = abs(ball) < arb(2) ** -(_CANCELLED_BITS // 2) and ball.contains(0)
        if not (is_null or (ball.is_finite() and ball.rel_accuracy_bits() >= bits)):
            ball = constant_ball(self._formula(n), bits)
        if n < _CACHED_ENTRIES:
            known[n] = ball
        return ball


@lru_cache(maxsize=16)
def tail_of(formula: Formula) -> Tail:
    normal = formula.late_normal()
    # A sign (-1)**n inside another function is constant on each parity, and a sum pairs its signs.
    factors = normal.opaque.union(*(terms.other_factors() for terms in normal.classes))
    if any(power.base == -1 and power.free_symbols for power in sp.Tuple(*factors).atoms(sp.Pow)):
        normal = formula.late_normal(2 * formula.step)
    return Tail(formula, normal.classes, normal.start)
