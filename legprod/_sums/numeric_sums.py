"""Sums of convergent series, however slowly they converge.

Terms are added one by one up to an index past which each wave of the tail is shown to be
negligible, or else analytic and bounded on a sector. The sum is then ended by a smooth window w.
By Poisson's formula the part under 1 - w is negligible for a wave that oscillates across the
window, and is an integral for one that does not.

A window of erfc shape and width 4 L / f is flat to exp(-L) at its ends, and its spectrum is below
exp(-L) from the frequency f on. The contour that shows this stays in the sector if the window
starts past 2 L / f.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from flint import acb, arb

from .._errors import AccuracyError
from .._numbers.integrals.panels import gauss_rule
from .._numbers.limits import MAX_QUADRATURE_DIGITS
from .._numbers.precision import BITS_PER_DIGIT, GUARD_BITS, ball_precision
from .._output.progress import report
from .asymptotics.germs import Irregular, Region, disc
from .tails import MAX_TERMS, Mode

_FIRST_CUT = 16
# By this index most sums are over, and the others are worth a look at their far end.
_CHECKED_CUT = 96
# Below this frequency, integrating a wave is quicker than adding its terms.
SLOW = 0.1
# A bound within this factor of the terms, or of the next bound, is sharp enough to start from.
_SHARP = 1 << 10
# The integral is followed out to s = 2**(this many times the bits): enough for s**-1.02.
_REACH = 64
_MAX_PANELS = 2_000
# A sum that cancels this much counts as lost; one of fast terms costs little to take further.
_CANCELLED_BITS, _CHEAP_CANCELLED_BITS = 128, 2048


class Wave(NamedTuple):
    """A part of the tail: at most weight * s**power times the amplitudes of its modes."""

    modes: tuple[Mode, ...]
    weight: arb | float
    power: float
    # The least and the greatest of its frequencies, in [0, pi].
    band: tuple[arb, arb]
    # The wave itself, at a real point.
    at: Callable[[arb], acb]

    def size(self, start: int) -> arb:
        """A bound on the sector, between start and 4 start; raises Irregular."""
        size = self.weight * arb(start) ** self.power
        for mode in self.modes:
            size *= mode.bound(Region(start, False), mode.power) * arb(4) ** max(mode.power, 0)
        if not size.is_finite():
            raise Irregular("its terms are not shown to be analytic in the index")
        return size

    def rest(self, start: int) -> arb:
        """A bound on the sum of moduli from `start` on; it may be infinite."""
        steep = -3 - sum(max(mode.power, 0) for mode in self.modes)
        powers = [steep if mode.is_fast else mode.power for mode in self.modes]
        if (excess := -1 - self.power - sum(powers)) <= 0:
            return arb.pos_inf()
        try:
            bounds = [m.bound(Region(start, True), p) for m, p in zip(self.modes, powers)]
        except Irregular:
            return arb.pos_inf()
        return math.prod(bounds, start=self.weight * arb(start) ** self.power) * (
            1 + start / arb(excess)
        )


def _refusal(reason: str) -> AccuracyError:
    return AccuracyError(
        f"no digit of the sum could be established: {reason}; a partial sum is the most that "
        "this formula allows"
    )


def to_accuracy(total: Callable[[int], acb], bits: int, is_cheap: bool = False) -> acb:
    """A sum with most of `bits` bits of its own size, which may be far below that of its terms."""
    if bits > MAX_QUADRATURE_DIGITS * BITS_PER_DIGIT + GUARD_BITS:
        raise _refusal(f"without a closed form the limit is {MAX_QUADRATURE_DIGITS} digits")
    wanted = bits - GUARD_BITS * 3 // 4
    goal = wanted + 12
    limit = goal + (_CHEAP_CANCELLED_BITS if is_cheap else _CANCELLED_BITS)
    while True:
        ball = total(goal)
        if not ball.is_finite():
            raise _refusal("a term has no value that can be computed")
        if ball.is_zero() or (missing := wanted - ball.rel_accuracy_bits()) <= 0:
            return ball
        if goal >= (limit if ball.contains(0) else limit + wanted):
            return ball
        goal = min(3 * goal, limit) if ball.contains(0) else goal + missing + 8


def cuts() -> Iterator[int]:
    """16, 24, 32, 48, ...: the same for every sum, so that their bounds are shared."""
    for shift in range((MAX_TERMS // _FIRST_CUT).bit_length()):
        yield from (
            c << shift for c in (_FIRST_CUT, 3 * _FIRST_CUT // 2) if c << shift <= MAX_TERMS
        )


def wave_sum(terms: Iterator[acb], waves: Sequence[Wave], start: int, bits: int) -> acb:
    """The sum of `terms`, which from `start` on are the sum of `waves`, to `bits` of their size."""
    if start > MAX_TERMS:
        raise _refusal(f"its formula settles only at index {start}, past {MAX_TERMS} terms")
    with ball_precision(bits + 32):
        total, largest, error, count, is_checked = acb(0), arb(0), arb(0), 0, False
        for cut in cuts():
            report("summing", None)
            for term in islice(terms, cut - count):
                total, largest = total + term, largest.max(term.abs_upper())
            count, tolerance = cut, largest * arb(2) ** -bits
            if cut < start:
                continue
            rests = [wave.rest(cut) for wave in waves]
            error += sum((rest for rest in rests if rest <= tolerance), arb(0))
            waves = [wave for wave, rest in zip(waves, rests) if not rest <= tolerance]
            if not waves:
                return total + disc(error)
            if cut >= 2 * bits * math.log(2) / _frequency(waves) and _is_regular(
                waves, cut, largest
            ):
                return total + _windowed(terms, waves, cut, bits, tolerance) + disc(error)
            if cut >= _CHECKED_CUT and not is_checked:
                _require_reach(waves, tolerance, bits)
                is_checked = True
    raise _refusal(f"its terms are neither regular nor negligible within {MAX_TERMS} terms")


def _frequency(waves: Sequence[Wave]) -> float:
    """The least that the window must remove; sampling at integers folds 2 pi onto zero."""
    lows = [float(wave.band[0]) for wave in waves]
    return min(low if low >= SLOW else 2 * math.pi - 4 * SLOW for low in lows)


def _is_regular(waves: Sequence[Wave], cut: int, largest: arb) -> bool:
    try:
        return all(
            (size := wave.size(cut)) < _SHARP * largest or size < _SHARP * wave.size(2 * cut)
            for wave in waves
        )
    except Irregular:
        return False


def _require_reach(waves: Sequence[Wave], tolerance: arb, bits: int) -> None:
    """Refuse at once if even the last cut would not serve."""
    for wave in waves:
        try:
            wave.size(MAX_TERMS)
        except Irregular as reason:
            # Terms that are still to come may set the size; a fast fall is a sign of that.
            if not wave.rest(MAX_TERMS) < tolerance.max(
                _finite(wave.rest(MAX_TERMS // 2)) * arb(2) ** -bits
            ):
                raise _refusal(
                    f"past index {MAX_TERMS} they are not negligible, and {reason}"
                ) from None


def _finite(size: arb) -> arb:
    return size if size.is_finite() else arb(0)


def _windowed(
    terms: Iterator[acb], waves: Sequence[Wave], cut: int, bits: int, tolerance: arb
) -> acb:
    """The sum from `cut` on."""
    frequency = _frequency(waves)
    width = math.ceil(4 * bits * math.log(2) / frequency)
    error = sum((wave.size(cut) for wave in waves), arb(0)) * width * arb(2) ** -bits
    slow = [wave for wave in waves if float(wave.band[0]) < SLOW]
    if not slow:
        weights = _falling_steps(width, bits)
        return sum((term * w for w, term in zip(weights, terms)), disc(error))
    weights = _falling_erfc(tuple(arb(j) / width for j in range(width)), bits)
    total = sum((term * w for w, term in zip(weights, terms)), disc(error))
    tolerance = tolerance.max(error)
    for wave in slow:
        total += _window_integral(wave, arb(cut), arb(width), bits, rising=True)
        total += _far_integral(wave, cut + width, bits, tolerance)
    return total


def _falling_erfc(shares: Sequence[arb], bits: int) -> list[arb]:
    """The window, at these shares of its width."""
    steepness = math.sqrt(bits * math.log(2))
    return [((2 * share - 1) * steepness).erfc() / 2 for share in shares]


def _falling_steps(width: int, bits: int) -> list[arb]:
    """Its discrete twin, by running sums of a Gaussian, which is far cheaper."""
    rate = arb(bits * math.log(2)) / width**2
    heights = [(-rate * (2 * j + 1 - width) ** 2).exp() for j in range(width)]
    left = mass = sum(heights, arb(0))
    weights = []
    for height in heights:
        weights.append(left / mass)
        left -= height
    return weights


def _gauss(size: int, bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [0, 1]."""
    return [((1 + x) / 2, w / 2) for x, w in gauss_rule(size, bits + 32)]


@lru_cache(maxsize=32)
def _window_rule(size: int, bits: int) -> list[tuple[arb, arb, arb]]:
    rule = _gauss(size, bits)
    heights = _falling_erfc([node for node, _ in rule], bits)
    return [(node, weight, height) for (node, weight), height in zip(rule, heights)]


def _window_integral(wave: Wave, start: arb, width: arb, bits: int, rising: bool) -> acb:
    """Gauss's rule is exact to twice its size, and the integrand's band is known."""
    degree = 2 * bits * math.log(2) + float(wave.band[1] * width) / 2 + 24
    total = acb(0)
    for node, weight, height in _window_rule(16 * math.ceil(degree / 32 + 0.5), bits):
        total += wave.at((start + node * width).mid()) * weight * (1 - height if rising else height)
    return total * width


def _far_integral(wave: Wave, start: int, bits: int, tolerance: arb) -> acb:
    """From `start` until the wave is negligible, or has oscillated enough for a second window."""
    low = wave.band[0]
    turn = arb.pos_inf() if low == 0 else (2 * bits * math.log(2) / low).upper().max(arb(start))
    total, left, length = acb(0), arb(start).log(), arb(1)
    while True:
        is_last = low != 0 and not left + length < turn.log()
        right = turn.log() if is_last else left + length
        total += _panel_integral(wave, left, right, bits, tolerance)
        # Rounded down to a power of two, so that its bounds are shared.
        reached = 1 << int(float(right) / math.log(2) - 1e-9)
        if is_last:
            width = 4 * bits * math.log(2) / low.lower()
            error = wave.size(max(reached, start)) * width * arb(2) ** -bits
            return total + _window_integral(wave, turn, width.mid(), bits, False) + disc(error)
        if (rest := wave.rest(reached)) < tolerance:
            return total + disc(rest)
        if reached.bit_length() > _REACH * bits:
            raise _refusal("its terms fall too slowly")
        left, length = right, 2 * length


@lru_cache(maxsize=32)
def _panel_rule(size: int, bits: int) -> list[tuple[arb, ...]]:
    """With the weights that give the last two Legendre coefficients."""
    return [
        (x, w, *(w * (2 * x - 1).mid().legendre_p(n) * (2 * n + 1) for n in (size - 2, size - 1)))
        for x, w in _gauss(size, bits)
    ]


def _panel_integral(wave: Wave, left: arb, right: arb, bits: int, tolerance: arb) -> acb:
    """Over left <= log(s) <= right, halving panels until their Legendre coefficients fall."""
    rule = _panel_rule(8 * math.ceil(bits / 16 + 1), bits)
    total, pending = acb(0), [(left, right)]
    for _ in range(_MAX_PANELS):
        if not pending:
            return total
        a, b = pending.pop()
        middle = (a + b) / 2
        # A panel resolves about as many radians of oscillation as half its number of nodes.
        if not wave.band[1] * b.exp() * (b - a) > len(rule) * 0.75:
            points = [(a + (b - a) * row[0]).exp().mid() for row in rule]
            values = [wave.at(s) * s * (b - a) for s in points]
            if not all(value.is_finite() for value in values):
                raise _refusal("its terms have no value between the integers")
            mean, *last = (
                sum((v * row[i] for v, row in zip(values, rule)), acb(0)) for i in (1, 2, 3)
            )
            allowed = tolerance.max(max(v.abs_upper() for v in values) * arb(2) ** -bits)
            if not any(abs(c) > allowed for c in last):
                total += mean + disc(allowed)
                continue
        pending += [(a, middle), (middle, b)]
    raise _refusal("the integral of its tail does not settle")
