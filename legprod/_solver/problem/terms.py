"""A source as a sum of coefficient(y, t) * T**a * T_y**b * kernel, the kernel analytic in both."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from ..._numbers.limits import whole

TIME = sp.Symbol("t_", real=True, legprod=True)
UNKNOWN = sp.Symbol("T_", real=True, legprod=True)
GRADIENT = sp.Symbol("T_y_", real=True, legprod=True)
# Exact quadrature needs nodes in proportion to the degree.
_MAX_DEGREE = 32


class Monomial(NamedTuple):
    power: int = 0
    gradient_power: int = 0
    kernel: sp.Expr = sp.S.One


Terms: TypeAlias = dict[Monomial, sp.Expr]


def terms_of(expr: sp.Expr) -> Terms:
    """The coefficient of each monomial, multiplied out no further than that takes."""
    if not expr.has(UNKNOWN, GRADIENT):
        return {} if expr == 0 else {Monomial(): expr}
    if expr.is_Symbol:
        return {Monomial(int(expr == UNKNOWN), int(expr == GRADIENT)): sp.S.One}
    if expr.is_Add:
        return _collected([pair for part in expr.args for pair in terms_of(part).items()])
    if expr.is_Mul:
        return reduce(_product, map(terms_of, expr.args))
    if isinstance(expr, sp.Piecewise) and not any(p.cond.has(UNKNOWN, GRADIENT) for p in expr.args):
        cases = [(terms_of(piece.expr), piece.cond) for piece in expr.args]
        return {
            monomial: sp.Piecewise(*((terms.get(monomial, 0), cond) for terms, cond in cases))
            for found, _ in cases
            for monomial in found
        }
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        whole(expr.exp, "the degree of source in T", most=_MAX_DEGREE)
        return reduce(_product, [terms_of(expr.base)] * int(expr.exp))
    return {Monomial(kernel=expr): sp.S.One}


def _collected(pairs: list[tuple[Monomial, sp.Expr]]) -> Terms:
    terms: Terms = {}
    for monomial, coefficient in pairs:
        whole(sum(monomial[:2]), "the degree of source in T", most=_MAX_DEGREE)
        terms[monomial] = terms.get(monomial, 0) + coefficient
    return {monomial: c for monomial, c in terms.items() if c != 0}


def _product(left: Terms, right: Terms) -> Terms:
    return _collected(
        [
            (Monomial(m[0] + n[0], m[1] + n[1], m.kernel * n.kernel), a * b)
            for m, a in left.items()
            for n, b in right.items()
        ]
    )
