"""Showing that an expression is zero, by algebra whose cost is bounded beforehand."""

from __future__ import annotations

import math

import sympy as sp

from .precision import in_turn
from .text import longest_number

# Past these sizes SymPy's `expand` and `simplify` may take more than a second.
_MAX_EXPANDED_TERMS = 5_000
_MAX_SIMPLIFIED_SIZE = 80
_MAX_ORDER_BITS = 7


class Sealed(sp.AtomicExpr):
    """A real CRootOf that SymPy cannot look into: it refines one for each question of sign."""

    is_real = is_commutative = True

    def __new__(cls, root: sp.CRootOf) -> Sealed:
        sealed = super().__new__(cls)
        sealed.root = root
        return sealed

    def __getnewargs__(self) -> tuple[sp.CRootOf]:
        return (self.root,)

    def _hashable_content(self) -> tuple[sp.CRootOf]:
        return (self.root,)

    def _sympystr(self, printer: object) -> str:
        return str(self.root)


def sealed(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({root: Sealed(root) for root in expr.atoms(sp.CRootOf)})


def unsealed(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({atom: atom.root for atom in expr.atoms(Sealed)})


def _reduced(expr: sp.Expr) -> sp.Expr:
    """With polynomials in one root taken modulo the root's own polynomial."""
    if len(roots := expr.atoms(Sealed)) != 1:
        return expr
    (atom,), unknown = roots, sp.Dummy()
    if not (plain := expr.xreplace({atom: unknown})).is_polynomial(unknown):
        return expr.func(*map(_reduced, expr.args))
    return sp.rem(plain, atom.root.poly(unknown), unknown).xreplace({unknown: atom})


def _expanded_terms(expr: sp.Basic) -> int:
    """A bound on the number of terms that multiplying out gives, capped just past the limit."""
    counts = list(map(_expanded_terms, expr.args))
    if expr.is_Pow and expr.exp.is_Rational:
        times = min(abs(expr.exp.p) // expr.exp.q + 1, _MAX_EXPANDED_TERMS)
        count = math.comb(counts[0] + times - 1, times)
    else:
        count = sum(counts) if expr.is_Add else math.prod(counts)
    return min(count, _MAX_EXPANDED_TERMS + 1)


def is_expandable(expr: sp.Expr) -> bool:
    return _expanded_terms(expr) <= _MAX_EXPANDED_TERMS


def _is_small(expr: sp.Expr) -> bool:
    """Whether SymPy's simplifier ends soon: it unrolls orders and exponents, and tries sums."""
    calls = [*expr.atoms(sp.Function), *(power.exp for power in expr.atoms(sp.Pow))]
    return (
        not expr.has(sp.Sum, sp.Integral, sp.Product, sp.Limit, sp.hyper, sp.meijerg)
        and all(isinstance(f, sp.log) or longest_number(f) <= _MAX_ORDER_BITS for f in calls)
        and sp.count_ops(expr) <= _MAX_SIMPLIFIED_SIZE
    )


@in_turn
def vanishes(expr: sp.Expr, effort: int = 2) -> bool:
    """Whether bounded algebra shows an expression to be zero; effort 1 only multiplies out."""
    if not is_expandable(expr):
        return False
    expr = _reduced(sealed(expr))
    if (expanded := sp.expand(expr)) == 0 or effort < 2:
        return bool(expanded == 0)
    if sp.expand_log(expanded, factor=True) == 0:
        return True
    return _is_small(expanded) and (sp.simplify(expr) == 0 or bool(unsealed(expr).is_zero))
