"""The exact value of a formula at an index, from the leaves up, so that nothing cancels unseen."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from .._algebra import special_values as special
from .._algebra.domain import N
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.rational_functions import NotInClass, Rat
from .._algebra.rational_sums import rational_sum
from .._numbers.convert import from_fmpq, to_fmpq
from .._output.progress import report

Values = Mapping[sp.Symbol, sp.Expr]
# Past this order the elementary form of a Bessel function cancels more digits than evalf finds.
_ELEMENTARY_BESSEL_ORDER = 10
_BESSEL_KINDS = (sp.besseli, sp.besselj, sp.besselk, sp.bessely)
_SPHERICAL_KINDS = {sp.jn: sp.besselj, sp.yn: sp.bessely}


def is_undefined(expr: sp.Basic) -> bool:
    if expr.has(sp.nan, sp.zoo, sp.AccumBounds):
        return True
    # The end of an integral or a sum may be infinite too.
    return bool(expr.has(sp.oo, -sp.oo) and expr.is_infinite)


def is_reciprocal_gamma(expr: sp.Basic) -> bool:
    """These are entire functions, which vanish where the gamma function has a pole."""
    return bool(
        expr.is_Pow and expr.exp.is_negative and isinstance(expr.base, sp.gamma | sp.factorial)
    )


def evaluated(expr: sp.Basic, values: Values, strict: bool = False) -> sp.Basic:
    """`expr` at `values`, by exact routines that outrun SymPy's own. It may be infinite or NaN.

    With `strict` it is NaN as soon as a part is infinite, as in 1/(1 + 1/0).
    """
    if not expr.args:
        return values.get(expr, expr)
    if isinstance(expr, sp.Piecewise):
        return _branch_value(expr, values, strict)
    if isinstance(expr, sp.Sum | sp.Product):
        return _sum_value(expr, values, strict)
    if hasattr(expr, "bound_symbols") or isinstance(expr, sp.Derivative | sp.RootSum | sp.CRootOf):
        return expr.subs(values)
    if strict and is_reciprocal_gamma(expr):
        argument = evaluated(expr.base.rewrite(sp.gamma).args[0], values, strict)
        if special.is_pole(argument):
            return sp.S.Zero
    args = [evaluated(arg, values, strict) for arg in expr.args]
    if strict and any(is_undefined(new) for new, old in zip(args, expr.args) if old.args):
        return sp.nan
    try:
        value = _special_value(expr.func, args) if expr.is_Function else None
        return expr.func(*args) if value is None else value
    except (ZeroDivisionError, ValueError, TypeError):
        # How SymPy answers Mod(1, 0), factorial2(-2), Max(nan, 1) and I < 0.
        return sp.nan


def _branch_value(expr: sp.Piecewise, values: Values, strict: bool) -> sp.Basic:
    for piece in expr.args:
        condition = evaluated(piece.cond, values, strict)
        if condition is sp.true:
            return evaluated(piece.expr, values, strict)
        if condition is sp.nan:
            break
        if condition is not sp.false:
            return expr.subs(values)
    return sp.nan


def _sum_value(expr: sp.Sum | sp.Product, values: Values, strict: bool) -> sp.Basic:
    *inner, (index, low, high) = expr.limits
    low, high = evaluated(low, values, strict), evaluated(high, values, strict)
    body = expr.func(expr.function, *inner) if inner else expr.function
    is_sum = isinstance(expr, sp.Sum)
    if low.is_Integer and high is sp.oo and is_sum:
        with suppress(NotInClass):
            return _rational_series(body.xreplace({**values, index: N + low}))
    if not (low.is_Integer and high.is_Integer):
        return expr.subs(values)
    if is_sum and low <= high and not (body.free_symbols - {index}) & values.keys():
        return _running_total(body, index, int(low), int(high), strict)
    # SymPy's convention: a reversed range is the inverse of the range between its ends.
    indices, sign = (range(low, high + 1), 1) if low <= high + 1 else (range(high + 1, low), -1)
    terms = [evaluated(body, {**values, index: sp.Integer(i)}, strict) for i in indices]
    return sign * sp.Add(*terms) if is_sum else sp.Mul(*terms) ** sign


@lru_cache(maxsize=64)
def _totals(body: sp.Expr, index: sp.Symbol, low: int, strict: bool) -> dict[int, sp.Expr]:
    """The partial sums found so far, by their last index. They make nested sums linear in time."""
    return {low - 1: sp.S.Zero}


def _running_total(body: sp.Expr, index: sp.Symbol, low: int, high: int, strict: bool) -> sp.Expr:
    totals = _totals(body, index, low, strict)
    for i in range(low - 1 + len(totals), high + 1):
        report("adding up a sum", (i - low) / (high + 1 - low))
        totals[i] = totals[i - 1] + evaluated(body, {index: sp.Integer(i)}, strict)
    return totals[high]


def _rational_series(term: sp.Expr) -> sp.Expr:
    function = Rat.of(term)
    if function and (function.degree() > -2 or past_integer_roots(function.bottom)):
        return sp.zoo
    return rational_sum(sp.S.One, function)


def _special_value(kind: type, args: list[sp.Expr]) -> sp.Expr | None:
    first, last = args[0], args[-1]
    if kind is sp.polygamma and first.is_Integer and first >= 0 and last.is_number:
        return special.polygamma_value(int(first), last)
    if kind in (sp.harmonic, sp.digamma, sp.trigamma) and first.is_number:
        if kind is not sp.harmonic:
            return special.polygamma_value(int(kind is sp.trigamma), first)
        s = last if len(args) == 2 else sp.S.One
        if s.is_Integer and s >= 1:
            factor, offset = special.harmonic_as_polygamma(first, int(s))
            return factor * special.polygamma_value(int(s) - 1, first + 1) + offset
    if kind is sp.log:
        return special.log_value(first)
    if kind in (sp.gamma, sp.factorial) and first.is_Rational:
        return special.gamma_value(first + (kind is sp.factorial) * sp.S.One)
    if kind is sp.RisingFactorial and first.is_Rational and last.is_Integer and last >= 0:
        return from_fmpq(special.rational_rising(to_fmpq(first), int(last)))
    if kind is sp.legendre and first.is_Integer:
        return special.legendre_value(int(first), last)
    if kind is special.LegendreQ and first.is_Integer:
        return special.legendre_q_value(int(first), last)
    if kind in _BESSEL_KINDS and (n := first - special.HALF).is_Integer and last != 0:
        return _spherical_value(kind, int(n), last) if 0 <= n <= _ELEMENTARY_BESSEL_ORDER else None
    if kind in _SPHERICAL_KINDS and first.is_Integer and last != 0:
        # SymPy's own digits of these have the wrong sign at a negative argument.
        cylindrical = _SPHERICAL_KINDS[kind](first + special.HALF, last, evaluate=False)
        return sp.sqrt(sp.pi / 2) * evaluated(cylindrical, {}) / sp.sqrt(last)
    if kind is sp.hyper and (ends := [-a for a in first if special.is_pole(a)]):
        return _terminating_value(first, args[1], last, int(min(ends)))
    return None


def _spherical_value(kind: type, n: int, x: sp.Expr) -> sp.Expr:
    """A Bessel function of order n + 1/2, in elementary functions."""
    if kind in (sp.besseli, sp.besselj):
        return special.spherical_bessel_value(kind, n, x)
    if kind is sp.besselk:
        previous, current, sign = sp.pi / 2 * sp.exp(-x), sp.pi / 2 * sp.exp(-x), 1
    else:
        previous, current, sign = sp.sin(x), -sp.cos(x), -1
    for i in range(n):
        previous, current = current, sp.expand_mul((2 * i + 1) / x * current + sign * previous)
    return sp.sqrt(2 / sp.pi) * current / sp.sqrt(x)


def _terminating_value(upper: sp.Tuple, lower: sp.Tuple, z: sp.Expr, degree: int) -> sp.Expr:
    total = sp.S.One
    for j in reversed(range(degree)):
        ratio = sp.Mul(*(a + j for a in upper)) / sp.Mul(*(b + j for b in lower))
        total = 1 + total * ratio * z / (j + 1)
    return total
