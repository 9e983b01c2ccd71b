"""The sums of series whose coefficients are a polynomial in n times r**n."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import N, Y
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.infinite import Infinite
from .._coefficients.interface import Coefficients
from .._coefficients.tabulated import Tabulated

# Past these the sum is too long an expression to be of use.
_MAX_POWER, _MAX_HEAD = 4, 8


def summed(series: Coefficients) -> Coefficients:
    """The same series as the expansion of a function, if its infinite part is geometric."""
    if not isinstance(series, Infinite) or series.function() is not None:
        return series
    # A function of several roots would have an equation of too high an order.
    ((weight, term), *others), offset = series.as_sum()
    if others or (function := _function_of(term)) is None:
        return series
    return expansion(function).times(weight).plus(offset)


def _is_geometric(factor: sp.Expr) -> bool:
    return factor.is_Pow and factor.base.is_Rational and factor.exp.diff(N).is_Integer is True


def _function_of(series: Infinite) -> sp.Expr | None:
    """sum r**n P_n = (1 - 2 r y + r**2)**(-1/2) for |r| < 1, and r d/dr brings a factor n."""
    if not isinstance(series, Tabulated) or series.symbols():
        return None
    head, (term, *others) = series.operands()
    powers, factors = sp.sift(sp.Mul.make_args(term), _is_geometric, binary=True)
    ratio = sp.Mul(*(f.base ** f.exp.diff(N) for f in powers))
    rest = sp.Mul(*factors, *(f.subs(N, 0) for f in powers))
    is_geometric = abs(ratio) < 1 and rest.is_polynomial(N)
    if others or not is_geometric or len(head) > _MAX_HEAD or sp.degree(rest, N) > _MAX_POWER:
        return None
    r = sp.Dummy()
    moment, total = 1 / sp.sqrt(1 - 2 * r * Y + r**2), sp.S.Zero
    for factor in reversed(sp.Poly(rest, N).all_coeffs()):
        total, moment = total + factor * moment, r * moment.diff(r)
    changes = Finite.of([c - term.subs(N, n) for n, c in enumerate(head)])
    return sp.factor(total.subs(r, ratio)) + changes.function()
