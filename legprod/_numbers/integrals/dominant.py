"""Sums of steep exponentials with the largest taken out, as in log(1 + e**g) = g + log(1 + e**-g).

Off the real line e**g turns so fast that only tiny boxes keep such a sum away from 0 and from the
cut. What is left without the largest term stays near a constant.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from ..text import longest_number

# An exponent whose numbers are shorter than this needs few cells as it stands.
_STEEP_BITS = 7
_HYPERBOLIC = (sp.cosh, sp.sinh)


@lru_cache(maxsize=1024)
def _is_steep(node: sp.Basic) -> bool:
    if not isinstance(node, (sp.exp, *_HYPERBOLIC)):
        return False
    real = {symbol: sp.Dummy(real=True) for symbol in node.free_symbols}
    return longest_number(node) >= _STEEP_BITS and bool(node.args[0].xreplace(real).is_real)


def _apart(product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(c, g), where the product is c e**g and g is real."""
    factors = sp.Mul.make_args(product)
    steep = [f for f in factors if isinstance(f, sp.exp) and _is_steep(f)]
    return sp.Mul(*(f for f in factors if f not in steep)), sp.Add(*(f.args[0] for f in steep))


def _is_outer(node: sp.Basic) -> bool:
    return isinstance(node, sp.log) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0))


def steep_exponents(expr: sp.Expr) -> list[sp.Expr]:
    """Those under a logarithm, a root or a fraction bar."""
    outer = filter(_is_outer, sp.preorder_traversal(expr))
    calls = (call for node in outer for call in node.args[0].atoms(sp.exp, *_HYPERBOLIC))
    return list(sp.ordered({call.args[0] for call in calls if _is_steep(call)}))


def without_dominant(expr: sp.Expr, largest: Callable[[list[sp.Expr]], sp.Expr]) -> sp.Expr:
    """An expression equal to `expr` on the real line, whichever exponent `largest` picks."""
    if not (expr.free_symbols and isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function)):
        return expr
    if isinstance(expr, sp.Piecewise | sp.hyper):
        return expr
    args = [without_dominant(arg, largest) for arg in expr.args]
    if isinstance(expr, _HYPERBOLIC) and _is_steep(expr):
        sign = 1 if expr.func is sp.cosh else -1
        return without_dominant((sp.exp(args[0]) + sign * sp.exp(-args[0])) / 2, largest)
    if expr.is_Add:
        terms = list(map(_apart, args))
        top = largest([g for _, g in terms])
        return sp.exp(top) * sp.Add(*(c * sp.exp(g - top) for c, g in terms))
    if expr.is_Mul:
        c, g = _apart(sp.Mul(*args))
        return c * sp.exp(g)
    if (expr.is_Pow or isinstance(expr, sp.log)) and (parts := _apart(args[0]))[1] != 0:
        c, g = parts
        return c ** args[1] * sp.exp(g * args[1]) if expr.is_Pow else g + sp.log(c)
    return expr if tuple(args) == expr.args else expr.func(*args, evaluate=False)
