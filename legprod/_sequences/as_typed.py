"""Substitution that keeps the meaning of what was typed.

SymPy simplifies as it substitutes: with an integer k, sin(pi k)/(k - 3) becomes 0, pole and all.
Here the parts that may be infinite are handed back when they drop out, for the caller to examine.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from .constants import tidy
from .evaluation import Values, evaluated, is_reciprocal_gamma, is_undefined

# The index as the user wrote it: without assumptions, so that SymPy leaves the formula alone.
TYPED = sp.Symbol("typed_", legprod=True)
# Finite wherever their arguments are.
_BOUNDED = (
    sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.floor, sp.ceiling, sp.frac,
    sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.KroneckerDelta, sp.re, sp.im, sp.conjugate,
    sp.erf, sp.erfc, sp.sinc,
)  # fmt: skip
_FINITE_IF_POSITIVE = (sp.log, sp.gamma, sp.loggamma, sp.digamma, sp.trigamma, sp.atan)


class Substituted(NamedTuple):
    """`expr` is the original wherever all of `dropped` are finite; elsewhere that is undefined."""

    expr: sp.Expr
    dropped: list[sp.Expr]


def in_typed_index(expr: sp.Expr, name: str) -> sp.Expr:
    """With TYPED for every free symbol called `name`, whatever its assumptions."""
    for symbol in [s for s in expr.free_symbols if s.name == name]:
        expr = substituted(expr, {symbol: TYPED}).expr
    return expr


def value_at(expr: sp.Expr, index: sp.Symbol, n: int) -> sp.Expr:
    """The value as typed: NaN if any part is infinite, except under a reciprocal gamma function."""
    value = evaluated(expr, {index: sp.Integer(n)}, strict=True)
    return sp.nan if is_undefined(value) else tidy(value)


def substituted(
    expr: sp.Expr, values: Values, branch: Callable[[sp.Piecewise], sp.Expr | None] | None = None
) -> Substituted:
    """`branch` may choose the case of a Piecewise, whose other cases are then left unread."""
    singular: list[sp.Expr] = []

    def visit(node: sp.Basic) -> sp.Basic:
        if not node.free_symbols & values.keys():
            return node
        if not node.args:
            return values[node]
        if isinstance(node, sp.Piecewise):
            return cases(node)
        if isinstance(node, sp.Sum | sp.Product):
            inner = {s: v for s, v in values.items() if s not in node.variables}
            body = substituted(node.function, inner)
            limits = [(i, *map(visit, ends)) for i, *ends in node.limits]
            singular.extend(node.func(part, *limits) for part in body.dropped)
            return node.func(body.expr, *limits)
        if hasattr(node, "bound_symbols") or isinstance(node, sp.Derivative):
            return node.subs(values)
        if is_reciprocal_gamma(node):
            return node.base.func(visit(node.base.args[0])) ** node.exp
        args = list(map(visit, node.args))
        if isinstance(node, sp.Expr) and _may_be_infinite(node.func, args):
            singular.append(node.func(*args, evaluate=False))
        return _rebuilt(node.func, args)

    def cases(node: sp.Piecewise) -> sp.Expr:
        conditions = [visit(piece.cond) for piece in node.args]
        numbered = sp.Piecewise(*enumerate(conditions))
        chosen = branch(numbered) if branch and isinstance(numbered, sp.Piecewise) else numbered
        if chosen is not None and chosen.is_Integer:
            return visit(node.args[chosen].expr)
        parts = [substituted(piece.expr, values) for piece in node.args]
        for i, part in enumerate(parts):
            for lost in part.dropped:
                pieces = ((lost if i == j else 0, c) for j, c in enumerate(conditions))
                singular.append(sp.Piecewise(*pieces))
        return sp.Piecewise(*((part.expr, c) for part, c in zip(parts, conditions)))

    result = visit(expr)
    kept = set(_always_read(result))
    return Substituted(result, [part for part in dict.fromkeys(singular) if part not in kept])


def _always_read(expr: sp.Basic) -> list[sp.Basic]:
    """The parts that are evaluated at every index."""
    if isinstance(expr, sp.Piecewise | sp.Sum | sp.Product):
        return [expr]
    args = expr.base.args if is_reciprocal_gamma(expr) else expr.args
    return [expr, *(part for arg in args for part in _always_read(arg))]


def _may_be_infinite(kind: type, args: list[sp.Expr]) -> bool:
    if issubclass(kind, _BOUNDED):
        return False
    if kind is sp.Pow:
        return not (args[1].is_nonnegative or args[0].is_zero is False)
    if kind is sp.Mod:
        return args[1].is_zero is not False
    if kind in (sp.factorial, sp.harmonic, sp.jn, sp.besselj, sp.besseli):
        return not args[0].is_nonnegative
    if kind in (sp.rf, sp.ff, sp.binomial, sp.legendre):
        degree = args[0 if kind is sp.legendre else 1]
        return not (degree.is_integer and degree.is_nonnegative)
    return not (kind in _FINITE_IF_POSITIVE and args[0].is_positive)


def _rebuilt(kind: type, args: list[sp.Expr]) -> sp.Expr:
    """Around the rules that SymPy has wrong for an integer symbol."""
    if kind is sp.sinc and (args[0] * 2 / sp.pi).is_integer and not args[0].is_number:
        # It takes every multiple of pi/2 for an odd one.
        return sp.Piecewise((1, sp.Eq(args[0], 0)), (sp.sin(args[0]) / args[0], True))
    if kind is sp.jn and args[1] == 0 and args[0].is_integer and args[0].is_nonnegative:
        # It takes an order that may be 0 for a negative one.
        return sp.KroneckerDelta(args[0], 0)
    if kind is sp.Mod:
        # It loses a factor of a Mod inside another.
        args = [arg.replace(sp.Mod, lambda a, b: a - b * sp.floor(a / b)) for arg in args]
    try:
        return kind(*args)
    except ZeroDivisionError:
        return sp.nan


def period(expr: sp.Basic, index: sp.Symbol) -> int:
    """A number of residue classes on each of which Mod and floor of polynomials are polynomials."""
    if isinstance(expr, sp.Mod):
        return period(expr.args[0] / expr.args[1], index) * _denominator(expr.args, index)
    inner = math.lcm(*(period(arg, index) for arg in expr.args))
    if isinstance(expr, sp.floor | sp.ceiling | sp.frac):
        return inner * _denominator((expr.args[0], sp.S.One), index)
    return inner


def _denominator(fraction: tuple[sp.Expr, ...], index: sp.Symbol) -> int:
    terms = sp.Add.make_args(sp.expand_mul(fraction[0] / fraction[1]))
    return math.lcm(*(term.as_coeff_Mul(rational=True)[0].q for term in terms if term.has(index)))
