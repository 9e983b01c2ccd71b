"""The digits of a product's coefficient, where it has no closed form."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce

import sympy as sp
from flint import acb, arb

from ..._algebra.domain import Y
from ..._algebra.rational_functions import NotInClass
from ..._errors import AccuracyError, DivergenceError
from ..._expand.pieces import require_integrable
from ..._expand.projection import function_ball
from ..._expand.samplers import expression_sampler
from ..._numbers.accuracy import require_number
from ..._numbers.balls import Compiled, NotEnclosable
from ..._numbers.precision import BITS_PER_DIGIT, ball_precision
from ..._sequences.growth import geometric_trend
from ..._sums.asymptotics.germs import disc
from ..._sums.legendre_sums import negligible_from, product_sum, require_product
from ..._sums.numeric_sums import to_accuracy
from ..._sums.summation import mu_series
from ..._sums.tails import Tail, tail_of
from ..finite import Finite, constant
from ..infinite import Infinite
from ..pointwise import Lazy, factors_of, parity, pointwise, projection
from ..sampled import resolved_expansion
from .partial_sums import partial_series
from .tail_bound import tail_enclosure

# A function that is analytic on this many boxes along the domain has a short expansion.
_BOXES = 64
# A finite part of a higher degree is multiplied on its own, and not taken into the formula.
_LONG_OFFSET = 256
_GROWING = (
    "the product diverges: the coefficients of a factor grow exponentially; they must fall, or "
    "be truncated"
)


def _function(f: Lazy, g: Lazy) -> sp.Expr | None:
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
                raise DivergenceError(_GROWING)
        for k in (0, 1):
            mu_series(*formulas, k).check()


def product_ball(f: Infinite, g: Infinite, k: int, bits: int, proved: bool) -> acb:
    """Coefficient k of f g without its closed form."""
    require_number(sp.Tuple(*f.symbols(), *g.symbols()))
    if (function := _function(f, g)) is not None:
        require_expansion(f, g)
        try:
            return function_ball(function, k, bits, proved)
        except NotEnclosable:
            return tail_enclosure(f, g, k, bits)
    if proved:
        require_expansion(f, g)
        raise AccuracyError(
            f"coefficient {k} has no closed form and the factors' functions are unknown, so "
            "it cannot be proved",
            remedy="use bounds.mu_enclosure with their variations, or take "
            "$coeff_digits as an estimate",
        )
    for first, second in ((f, g), (g, f)):
        if (offset := first.as_sum()[1]).degree > _LONG_OFFSET:
            rest = first.plus(offset.times(constant(sp.S.NegativeOne)))
            assert isinstance(rest, Infinite)
            digits = int(bits / BITS_PER_DIGIT)
            finite = partial_series(offset, second, k, range(offset.degree + 1), digits)
            with ball_precision(bits):
                return product_ball(rest, second, k, bits, proved) + finite.ball(0, 0)
    factors: list[Lazy] = [
        part for h in (f, g) for part in ([h] if h.is_tabulated() else factors_of(h))
    ]
    tails = list(map(_tail, factors))
    if any(mode.grows_fast for tail in tails if tail for mode in tail.modes):
        raise DivergenceError(_GROWING)
    parities = list(map(parity, factors))
    is_zero = None not in parities and sum(filter(None, parities)) % 2 != k % 2
    if len(tails) == 2 and (left := tails[0]) and (right := tails[1]):
        require_product(left, right)
        return acb(0) if is_zero else product_sum(left, right, k, bits)
    is_cheap = sum(not (tail and tail.is_fast) for tail in tails) < 2
    return acb(0) if is_zero else to_accuracy(partial(_coefficient, factors, k), bits, is_cheap)


def _tail(series: Lazy) -> Tail | None:
    """If it has a formula that is quick to find, and can be bounded."""
    if not series.is_tabulated():
        return None
    try:
        tail = tail_of(series.formula)
        for mode in tail.modes:
            _ = mode.power
    except NotInClass:
        return None
    except AccuracyError:
        if series.function() is None:
            raise
        return None
    return tail


def _is_analytic(function: sp.Expr) -> bool:
    with suppress(NotEnclosable), ball_precision(64):
        compiled, side = Compiled(function, [Y]), arb(0, 1 / _BOXES)
        boxes = (acb(arb(2 * i + 1) / _BOXES - 1 + side, side) for i in range(_BOXES))
        return all(compiled(box, analytic=True).is_finite() for box in boxes)
    return False


def _polynomial(series: Lazy, bits: int) -> Finite | None:
    """One that is within 2**-bits of the series' size everywhere, if a short one is."""
    digits = int(bits / BITS_PER_DIGIT) + 2
    if (tail := _tail(series)) is not None:
        degree = negligible_from(tail, bits)
        return None if degree is None else series.truncate(degree, digits)
    if (function := series.function()) is not None and _is_analytic(function):
        with suppress(AccuracyError):
            return resolved_expansion(expression_sampler(function), digits, function)
    if series.tag == "antiderivative" and (slope := _polynomial(series.operands()[0], bits)):
        return slope.antiderivative()
    if series.tag == "combination":
        terms, total = series.as_sum()
        for weight, term in terms:
            if (part := _polynomial(term, bits)) is None:
                return None
            total = total.plus(weight.times(part))
        return total
    return None


def _coefficient(factors: Sequence[Lazy], k: int, bits: int) -> acb:
    """A finite sum if all factors but one are polynomials to this accuracy, else an integral."""
    polynomials = [_polynomial(factor, bits) for factor in factors]
    slow = [factor for factor, found in zip(factors, polynomials) if found is None]
    if len(slow) > 1:
        with ball_precision(bits + 32):
            return projection(pointwise(*factors), k, bits) * (k + 0.5)
    weight = reduce(Finite.times, (found for found in polynomials if found is not None))
    digits, reach = int(bits / BITS_PER_DIGIT) + 2, weight.degree + k
    last = slow[0].truncate(reach, digits) if slow else constant(sp.S.One)
    ball = partial_series(weight, last, k, range(weight.degree + 1)).ball(0, 0)
    with ball_precision(bits + 32):
        # What the polynomials leave out, times an estimate of the mean size of the other factors.
        sizes = [_size(found) for found in (*polynomials, last) if found is not None]
        return ball + disc(reduce(arb.__mul__, sizes) * (2 * k + 1) * len(sizes) * arb(2) ** -bits)


def _size(series: Finite) -> arb:
    return sum((abs(series.ball(n, 32)) for n in range(series.degree + 1)), arb(0))
