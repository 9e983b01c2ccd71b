"""The complex conjugate of a series."""

from __future__ import annotations

from typing import overload

import sympy as sp

from .._algebra.domain import N, Y
from .._algebra.parts import ONE
from .._coefficients.combination import Combination
from .._coefficients.derivatives import Antiderivative, Derivative
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.interface import Coefficients
from .._coefficients.products.lazy_product import Product
from .._coefficients.tabulated import Tabulated, checked_formula
from .._errors import InputError
from .._expand.pieces import pieces_or_whole
from .._expand.properties import is_real_on

# A series that is known only numerically is real if so many of its terms are, to these digits.
_SHOWN_DEGREE, _SHOWN_DIGITS = 32, 30


@overload
def conjugate(series: Finite) -> Finite: ...
@overload
def conjugate(series: Coefficients) -> Coefficients: ...
def conjugate(series: Coefficients) -> Coefficients:
    """The series itself where it is real, so that its closed forms are kept."""
    if isinstance(series, Finite):
        return series if set(series.parts) <= {ONE} else series.substituted(_barred)
    if (function := series.function()) is not None:
        return series if (other := _conjugated(function)) == function else expansion(other)
    if isinstance(series, Tabulated):
        head, classes = series.operands()
        later = {N: N + len(head)}
        changed = tuple(c if c.xreplace(later).is_real else _barred(c) for c in classes)
        flipped = tuple(map(_barred, head)), changed
        return series if flipped == (head, classes) else checked_formula(*flipped)
    if isinstance(series, Combination):
        terms, offset = series.as_sum()
        total: Coefficients = conjugate(offset)
        for weight, term in terms:
            total = total.plus(conjugate(term).times(conjugate(weight)))
        return total
    if isinstance(series, Product):
        return conjugate(series.f).times(conjugate(series.g))
    if isinstance(series, Derivative):
        return conjugate(series.series).derivative()
    if isinstance(series, Antiderivative):
        return conjugate(series.series).antiderivative()
    if sp.I in series.truncate(_SHOWN_DEGREE, series.digits or _SHOWN_DIGITS).parts:
        raise InputError("this complex series has no known conjugate; truncate it first")
    return series


class _Bar(sp.Symbol):
    """The conjugate of a parameter as a parameter of its own: sums are derived for real ones."""

    __slots__ = ()


def _barred(expr: sp.Expr) -> sp.Expr:
    bars = {sp.conjugate(s): _Bar(s.name + "_bar", **s.assumptions0) for s in expr.free_symbols}
    return sp.conjugate(expr).xreplace(
        {c: bar for c, bar in bars.items() if c.func is sp.conjugate}
    )


def unbarred(expr: sp.Expr) -> sp.Expr:
    """A result of `conjugate`'s series, in the user's parameters."""
    plain = {
        bar: sp.Symbol(bar.name.removesuffix("_bar"), **bar.assumptions0)
        for bar in expr.atoms(_Bar)
    }
    return expr.xreplace({bar: sp.conjugate(symbol) for bar, symbol in plain.items()})


def _conjugated(expr: sp.Expr) -> sp.Expr:
    """SymPy leaves conjugate(sqrt(1 - y)) standing, as it does not know the range of y."""
    if not expr.has(Y):
        return _barred(expr)
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*map(_conjugated, expr.args))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((_conjugated(piece.expr), piece.cond) for piece in expr.args))
    return expr if _is_real(expr) else _barred(expr)


def _is_real(expr: sp.Expr) -> bool:
    if expr.is_real or expr.free_symbols != {Y}:
        return bool(expr.is_real)
    return all(is_real_on(piece, start, end) for start, end, piece in pieces_or_whole(expr))
