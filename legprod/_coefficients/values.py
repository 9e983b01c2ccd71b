"""The value of an infinite series at a point."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import acb, arb

from .._algebra.domain import function_in
from .._errors import AccuracyError, DivergenceError, InputError, NoClosedFormError
from .._expand.pieces import breaking_atoms, one_sided, smooth_pieces
from .._expand.zeros import UnknownZeros, compare
from .._kernels.calculus import legendre_values
from .._numbers.accuracy import constant_ball, evaluate, sign_of, significant
from .._numbers.precision import ball_precision, working_bits
from .._sums.summation import entry_series

_MAX_TERMS = 1 << 14


def value_of(series: Any, y: sp.Expr, digits: int | None) -> sp.Expr:
    function = series.function()
    if y.free_symbols:
        if function is not None:
            return function_in(function, y)
        names = {symbol.name for symbol in y.free_symbols | series.symbols()}
        n = sp.Symbol("n", integer=True) if "n" not in names else sp.Dummy("n", integer=True)
        return sp.Sum(series.general_term(n) * sp.legendre(n, y), (n, 0, sp.oo))
    if not y.is_real or sign_of(abs(y) - 1) == 1:
        raise InputError("an infinite series has values only on its domain; truncate it first")
    if function is not None:
        exact = _function_value(function, y)
    elif abs(y) == 1:
        total = entry_series(series.formula, 0, 1, int(y), "the series at this end")
        try:
            exact = total.closed()
        except NoClosedFormError:
            if digits is None:
                raise _needs_digits() from None
            return significant(
                total.estimate(working_bits(digits)), digits, "the sum", "ask for fewer"
            )
    elif digits is None:
        raise _needs_digits()
    else:
        return significant(_filtered_sum(series, y, digits), digits, "the sum", "ask for fewer")
    return exact if digits is None else evaluate(exact, digits)


def _needs_digits() -> NoClosedFormError:
    return NoClosedFormError(
        "the sum of this series has no known closed form",
        remedy="ask for its value with $value_digits",
    )


def _function_value(function: sp.Expr, y: sp.Expr) -> sp.Expr:
    """At a jump the series takes the mean of the two sides, and at an end the inner limit."""
    sides = [(function, "+" if y == -1 else "-")]
    if breaking_atoms(function):
        with suppress(UnknownZeros):
            sides = [
                (expr, "+" if compare(y, end) < 0 else "-")
                for start, end, expr in smooth_pieces(function)
                if compare(start, y) <= 0 <= compare(end, y)
            ]
    values = [one_sided(expr, y, side) for expr, side in sides]
    if sp.nan in values:
        raise DivergenceError("the series diverges at this point; evaluate it beside it")
    return sp.Add(*values) / len(values)


def _filtered_sum(series: Any, y: sp.Expr, digits: int) -> acb:
    """Partial sums with a smooth cutoff converge geometrically away from singular points."""
    bits = working_bits(digits) - 24
    previous, count = None, 1 << (2 * bits).bit_length()
    while count <= _MAX_TERMS:
        finite = series.truncate(count, digits + 15)
        balls = [finite.ball(n, 0) for n in range(count + 1)]
        point = constant_ball(y, 2 * (bits + count))
        with ball_precision(2 * (bits + count)):
            terms = [c * p for c, p in zip(balls, legendre_values(point))]
        with ball_precision(bits + 48):
            steepness = 2 * math.sqrt(bits * math.log(2))
            cutoffs = (
                (arb(2 * n - count) * steepness / (2 * count)).erfc() / 2 for n in range(count + 1)
            )
            total = sum((term * cutoff for term, cutoff in zip(terms, cutoffs)), acb(0))
            scale = max(abs(term).upper() for term in terms) * arb(2) ** -bits
            if previous is not None and abs(total - previous) < 64 * scale:
                return total + arb(0, (abs(total - previous) + scale).upper())
        previous, count = total, 2 * count
    raise AccuracyError(
        f"the sum does not settle within {_MAX_TERMS} terms, so no digit is established; the point "
        "is at or near a singularity: move it, or truncate the series"
    )
