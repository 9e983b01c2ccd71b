"""An estimate of a product's coefficient from truncated factors, for those without a formula."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import sympy as sp
from flint import acb, arb

from .._algebra.rational_functions import NotInClass
from .._errors import AccuracyError, DivergenceError, NoClosedFormError
from .._expand.pieces import require_integrable
from .._expand.projection import function_ball
from .._numbers.accuracy import require_number
from .._numbers.balls import NotEnclosable
from .._numbers.precision import BITS_PER_DIGIT, ball_precision
from .._sequences.growth import geometric_trend
from .._sums.summation import mu_series
from .finite import Finite
from .infinite import Infinite
from .partial_sums import partial_series
from .tail_bound import tail_enclosure

_DEGREES = (128, 256, 512, 1024, 2048)


def estimate_by_truncation(factors: Sequence[Infinite], k: int, bits: int) -> acb:
    """It settles when all factors but one have coefficients that fall geometrically."""
    digits, start, previous = int(bits / BITS_PER_DIGIT), k, None
    for factor in factors:
        with suppress(NoClosedFormError):
            start = max(start, factor.formula.normal().start)
    for degree in (start + extra for extra in _DEGREES):
        *others, last = (factor.truncate(degree, digits) for factor in factors)
        ball = partial_series(reduce(Finite.times, others), last, k, range(degree + 1)).ball(0, 0)
        with ball_precision(2 * bits):
            if previous is not None and ball.overlaps(previous):
                return ball + arb(0, abs(ball - previous).upper())
        previous = ball
    raise AccuracyError(
        f"no digit of coefficient {k} is established: a factor has no formula for every k, and "
        f"truncations up to degree {degree} do not settle; give the factors as functions, with "
        "legendre_series"
    )


def _function(f: Infinite, g: Infinite) -> sp.Expr | None:
    left, right = f.function(), g.function()
    return None if left is None or right is None else left * right


def require_expansion(f: Infinite, g: Infinite) -> None:
    """For the product as a whole, since parity may zero a coefficient of a divergent one."""
    if (function := _function(f, g)) is not None and not f.symbols() | g.symbols():
        require_integrable(function, "the product")
        return
    with suppress(NotInClass):
        formulas = f.formula, g.formula
        for kernel in (k for f in formulas for terms in f.normal().classes for k in terms):
            if not kernel.others and geometric_trend(kernel) == 1:
                raise DivergenceError(
                    "the product diverges: the coefficients of a factor grow exponentially; "
                    "they must fall, or be truncated"
                )
        for k in (0, 1):
            mu_series(*formulas, k).check()


def _factors(series: Infinite) -> list[Infinite]:
    if series.tag != "product":
        return [series]
    return [factor for operand in series.operands() for factor in _factors(operand)]


def product_ball(f: Infinite, g: Infinite, k: int, bits: int, proved: bool) -> acb:
    """Coefficient k of f g without its closed form."""
    require_number(sp.Tuple(*f.symbols(), *g.symbols()))
    require_expansion(f, g)
    if (function := _function(f, g)) is not None:
        try:
            return function_ball(function, k, bits, proved)
        except NotEnclosable:
            return tail_enclosure(f, g, k, bits)
    if proved:
        raise AccuracyError(
            f"coefficient {k} has no closed form and the factors' functions are unknown, so "
            "it cannot be proved",
            remedy="use bounds.mu_enclosure with their variations, or take "
            "$coeff_digits as an estimate",
        )
    try:
        series = mu_series(f.formula, g.formula, k)
    except NotInClass:
        return estimate_by_truncation([*_factors(f), *_factors(g)], k, bits)
    if not series.terms and series.first == 0:
        return acb(0)
    ball = series.estimate(bits)
    missing = bits - 24 - ball.rel_accuracy_bits()
    return ball if missing <= 0 else series.estimate(bits + min(missing + 32, 2 * bits))
