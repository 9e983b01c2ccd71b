"""The inverse questions, and enclosures from a partial sum and its tail bound."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb

from .._errors import AccuracyError, HypothesisError, InputError
from .._numbers.accuracy import require_number, sign_of
from .._numbers.convert import ball_ends, to_fmpq, to_real
from .._numbers.limits import MAX_DEGREE, whole
from .._numbers.precision import BITS_PER_DIGIT, GUARD_BITS, ball_precision, working_bits
from .._numbers.text import brief
from .._series.coefficients import Coefficients
from .._series.domain import UNIT
from .._series.enclosure import Enclosure
from .._series.finite import Finite
from .._series.products import partial_series
from .._series.series import LegendreSeries, read_pair
from ._factors import read_smoothness, series_tail_factor, whole_range_factor
from ._theorems import WANG, pair_constant, unit_variation, wang_constant
from ._variation import upper_rational

_MAX_AUTOMATIC_SMOOTHNESS = 12
_MAX_AUTOMATIC_TERMS = 4_096


def _least(bound: Callable[[int], sp.Expr], first: int, tolerance: Any) -> int:
    """The first index at which a falling bound is within the tolerance."""
    limit = to_real(tolerance, "tolerance")
    if sign_of(limit) != 1:
        raise InputError(f"tolerance must be positive, not {brief(tolerance)}")
    require_number(bound(first))

    def suffices(index: int) -> bool:
        return sign_of(limit - bound(index)) in (0, 1)

    low, high = first - 1, first
    while not suffices(high):
        low, high = high, 2 * high
        if high > 10**100:
            raise InputError(
                f"the tolerance {brief(tolerance)} needs over 1e100 terms; raise it or j"
            )
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def terms_needed(
    f: LegendreSeries, g: LegendreSeries, k: int, tolerance: Any, j: int, *, sharp: bool = False,
    variations: Any = None,
) -> int:  # fmt: skip
    """The least M for which `mu_tail` is within `tolerance`."""
    j, k = read_smoothness(j), whole(k, "k")
    constant = pair_constant(f, g, j, variations)
    return _least(
        lambda M: constant * whole_range_factor(k, M, j, sharp, "corollary"), j + 1, tolerance
    )


def degree_needed(f: LegendreSeries, tolerance: Any, j: int, *, variation: Any = None) -> int:
    """The least N for which `series_tail` is within `tolerance`."""
    j = read_smoothness(j)
    constant = wang_constant(f, j, variation)
    return _least(lambda N: constant * series_tail_factor(N, j, None), max(j, 2), tolerance)


def _proved_truncation(f: Coefficients, degree: int, digits: int) -> Finite:
    if not (quick := f.truncate(degree, digits)).estimated:
        return quick
    bits = working_bits(digits)
    return Finite.of_balls([f.ball(n, bits, proved=True) for n in range(degree + 1)], digits)


def _partial_with_tail(
    f: Coefficients, g: Coefficients, k: int, M: int, tail: sp.Expr, digits: int
) -> acb:
    left = _proved_truncation(f, M + k, digits)
    right = left if f is g else _proved_truncation(g, M + k, digits)
    partial = partial_series(left, right, k, range(M + 1)).ball(0, 0, proved=True)
    radius = upper_rational(tail)
    with ball_precision(int(digits * BITS_PER_DIGIT) + GUARD_BITS):
        return partial + arb(0, to_fmpq(radius))


def mu_enclosure(
    f: LegendreSeries, g: LegendreSeries, k: int, M: int, j: int, *, variations: Any = None
) -> Enclosure:
    """The partial sum up to M, widened by the sharp bound on its tail."""
    j, k, M = read_smoothness(j), whole(k, "k"), whole(M, "M", most=MAX_DEGREE)
    tail = pair_constant(f, g, j, variations) * whole_range_factor(k, M, j, True, "corollary")
    digits = 30 + (2 * j + 1) * len(str(M))
    ball = _partial_with_tail(*read_pair(f, g), k, M, tail, digits)
    if not ball.imag.contains(0):
        raise InputError(
            "the product is not real; enclose its real and imaginary series separately"
        )
    return Enclosure(*ball_ends(ball.real))


def tail_enclosure(f: Coefficients, g: Coefficients, k: int, bits: int) -> acb:
    """With the smoothness and the number of terms chosen here, as narrow as is within reach."""
    constants = {}
    for j in range(1, _MAX_AUTOMATIC_SMOOTHNESS + 1):
        try:
            constants[j] = WANG**2 * unit_variation(f, j, UNIT) * unit_variation(g, j, UNIT)
        except HypothesisError as reason:
            if not constants:
                raise AccuracyError(f"coefficient {k} cannot be proved: {reason}") from None
            break
    M = 2 * _MAX_AUTOMATIC_SMOOTHNESS
    while True:
        tails = (c * whole_range_factor(k, M, j, True, "corollary") for j, c in constants.items())
        ball = _partial_with_tail(
            f, g, k, M, min(map(upper_rational, tails)), int(bits / BITS_PER_DIGIT)
        )
        if M >= _MAX_AUTOMATIC_TERMS or ball.rel_accuracy_bits() > bits - GUARD_BITS + 2:
            return ball
        M *= 4
