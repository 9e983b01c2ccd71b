"""The bounds with their constants, which come from the function or from the user."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from .._coefficients.variation import WANG, least_variation, unit_variation
from .._errors import HypothesisError, InputError, InputTypeError, LegprodError
from .._numbers.accuracy import sign_of
from .._numbers.convert import to_parameter
from .._numbers.text import brief
from .._numbers.types import Given
from .._output.progress import watched
from .._series.series import LegendreSeries, read_pair, read_series
from ._factors import coefficient_factor, read_smoothness, series_tail_factor, whole_range_factor

# How many coefficients a supplied variation is held against.
_SPOT_CHECKS = 12


def _too_small(given: sp.Expr, j: int, why: str) -> HypothesisError:
    return HypothesisError(
        f"the variation {brief(given)} is too small for j = {j}: {why} the variation of the j-th "
        "derivative, jumps included"
    )


def wang_constant(f: LegendreSeries, j: int, variation: Given) -> sp.Expr:
    """The paper's A_j: sqrt(2/pi) times the variation on [-1, 1]."""
    coefficients, domain = read_series(f, "f")._coefficients, f._domain
    if variation is None:
        return WANG * unit_variation(coefficients, j, domain)
    given = to_parameter(variation, "the variation")
    if given.is_negative or given.is_real is False:
        raise InputError(f"a variation cannot be {brief(given)}; give a number that is at least 0")
    constant = WANG * given * domain.half_width**j
    least = least_variation(coefficients, j, domain) / domain.half_width**j
    if sign_of(least - given) == 1:
        raise _too_small(given, j, "the function's own is larger; leave it out, or give")
    for n in range(j + 1, j + 1 + _SPOT_CHECKS) if coefficients.is_quick() else ():
        excess = None
        with suppress(LegprodError):
            bound = constant * coefficient_factor(n, j, "theorem")
            excess = sign_of(abs(coefficients.entry(n)) - bound)
        if excess == 1:
            raise _too_small(given, j, f"coefficient {n} already exceeds its bound; give")
    return constant


def pair_constant(f: LegendreSeries, g: LegendreSeries, j: int, variations: Given) -> sp.Expr:
    read_pair(f, g)
    variations = (None, None) if variations is None else variations
    if not (isinstance(variations, tuple | list) and len(variations) == 2):
        raise InputTypeError(
            f"variations must be a pair, one for f and one for g, not {brief(variations)}"
        )
    first, second = variations
    return wang_constant(f, j, first) * wang_constant(g, j, second)


@watched("finding the variation")
def total_variation(f: LegendreSeries, j: int) -> sp.Expr:
    """The variation of the j-th derivative over the domain, jumps included.

    It is exact when the turning points are, and otherwise a rational proved to lie above it.

    >>> x = sp.Symbol("x")
    >>> total_variation(lp.legendre_series(abs(x), x), 1)
    2
    """
    j = read_smoothness(j, least=0)
    return unit_variation(read_series(f, "f")._coefficients, j, f._domain) / f._domain.half_width**j


@watched("bounding a coefficient")
def coefficient(
    f: LegendreSeries, n: Given, j: int, *, form: str = "theorem", variation: Given = None
) -> sp.Expr:
    """Wang's bound on ``|f.coeff(n)|`` for n >= j + 1; ``form="corollary"`` is its simpler form.

    >>> x = sp.Symbol("x")
    >>> coefficient(lp.legendre_series(abs(x), x), 2, 1)
    4*sqrt(2)/(3*sqrt(pi))
    """
    j = read_smoothness(j, least=0)
    return coefficient_factor(n, j, form) * wang_constant(f, j, variation)


@watched("bounding the tail")
def series_tail(
    f: LegendreSeries, N: Given, j: int, *, form: str | None = None, variation: Given = None
) -> sp.Expr:
    """A bound on ``|f(x) - f.truncate(N)(x)|`` over the domain; for a product, pass ``f * g``.

    For j = 1, `form` picks among the paper's ``"sum"``, ``"arctan"`` (the default) and
    ``"simple"``.

    >>> x = sp.Symbol("x")
    >>> series_tail(lp.legendre_series(abs(x), x), 101, 1, form="simple")
    2*sqrt(2)/(5*sqrt(pi))
    """
    j = read_smoothness(j)
    return series_tail_factor(N, j, form) * wang_constant(f, j, variation)


@watched("bounding the tail")
def mu_tail(
    f: LegendreSeries, g: LegendreSeries, k: Given, M: Given, j: int, *, sharp: bool = False,
    form: str = "corollary", variations: Given = None,
) -> sp.Expr:  # fmt: skip
    """A bound on ``|mu_k - mu_partial(f, g, k, M)|``: A_j B_j times `mu_tail_factor`.

    >>> x = sp.Symbol("x")
    >>> g = lp.legendre_series(abs(x), x)
    >>> mu_tail(g, g, 2, 100, 1).evalf(3), mu_tail(g, g, 2, 100, 1, sharp=True).evalf(3)
    (0.000509, 2.12e-6)
    """
    j = read_smoothness(j)
    return whole_range_factor(k, M, j, sharp, form) * pair_constant(f, g, j, variations)
