"""The inverse questions, and enclosures from a partial sum and its tail bound."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from .._coefficients.products.tail_bound import is_real_product, partial_with_tail
from .._errors import InputError
from .._numbers.accuracy import require_number, sign_of
from .._numbers.convert import ball_ends, to_real
from .._numbers.limits import MAX_DEGREE, whole
from .._numbers.text import brief
from .._numbers.types import Given
from .._output.progress import watched
from .._series.enclosure import Enclosure
from .._series.series import LegendreSeries, read_pair
from ._factors import read_smoothness, series_tail_factor, whole_range_factor
from ._theorems import pair_constant, wang_constant


def _least(bound: Callable[[int], sp.Expr], first: int, tolerance: Given) -> int:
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


@watched("counting the terms")
def terms_needed(
    f: LegendreSeries, g: LegendreSeries, k: int, tolerance: Given, j: int, *, sharp: bool = False,
    variations: Given = None,
) -> int:  # fmt: skip
    """The least M for which `mu_tail(f, g, k, M, j)` is within `tolerance`.

    >>> x = sp.Symbol("x")
    >>> g = lp.legendre_series(abs(x), x)
    >>> terms_needed(g, g, 2, "1e-3", 1)
    72
    """
    j, k = read_smoothness(j), whole(k, "k")
    constant = pair_constant(f, g, j, variations)
    return _least(
        lambda M: constant * whole_range_factor(k, M, j, sharp, "corollary"), j + 1, tolerance
    )


@watched("finding the degree")
def degree_needed(f: LegendreSeries, tolerance: Given, j: int, *, variation: Given = None) -> int:
    """The least N for which `series_tail(f, N, j)` is within `tolerance`.

    >>> x = sp.Symbol("x")
    >>> g = lp.legendre_series(abs(x), x)
    >>> degree_needed(g, "0.1", 1)
    1020
    """
    j = read_smoothness(j)
    constant = wang_constant(f, j, variation)
    return _least(lambda N: constant * series_tail_factor(N, j, None), max(j, 2), tolerance)


@watched("enclosing the coefficient")
def mu_enclosure(
    f: LegendreSeries, g: LegendreSeries, k: int, M: int, j: int, *, variations: Given = None
) -> Enclosure:
    """Rationals around coefficient k of ``f * g``: its partial sum up to M, and the sharp bound.

    >>> x = sp.Symbol("x")
    >>> g = lp.legendre_series(abs(x), x)
    >>> sp.Rational(2, 3) in mu_enclosure(g, g, 2, 20, 1)
    True
    """
    j, k, M = read_smoothness(j), whole(k, "k"), whole(M, "M", most=MAX_DEGREE)
    tail = pair_constant(f, g, j, variations) * whole_range_factor(k, M, j, True, "corollary")
    digits = 30 + (2 * j + 1) * len(str(M))
    pair = read_pair(f, g)
    ball = partial_with_tail(*pair, k, M, tail, digits)
    if not is_real_product(*pair, ball):
        raise InputError(
            "the product is not real; enclose its real and imaginary series separately"
        )
    return Enclosure(*ball_ends(ball.real))
