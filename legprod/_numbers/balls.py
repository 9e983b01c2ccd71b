"""SymPy expressions compiled to ball arithmetic, so that every value carries a proved radius."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import flint
import sympy as sp
from flint import acb, acb_series, arb, fmpq_poly

from .._errors import AccuracyError
from .convert import float_to_ball, to_fmpq
from .functions import CONSTANTS, FUNCTIONS
from .hypergeometric import pfq
from .text import brief

# A compiled node takes the symbols' values, and whether to answer NaN wherever the expression
# may fail to be analytic, which rigorous integration relies on.
_Node = Callable[[dict[sp.Symbol, Any], bool], Any]
NAN = acb(arb.nan(), arb.nan())
_MAX_SUM_TERMS = 100_000


class NotEnclosable(AccuracyError):
    """The expression holds something that has no ball arithmetic."""


class Compiled:
    """`expr` as a function of `symbols`, at the working precision of each call."""

    def __init__(self, expr: sp.Expr, symbols: Sequence[sp.Symbol] = ()) -> None:
        self._symbols = tuple(symbols)
        if stray := expr.free_symbols - set(symbols):
            names = ", ".join(sorted(map(str, stray)))
            raise NotEnclosable(f"a numeric value needs numbers for {names}; use subs first")
        self._root = _compile(expr)

    def __call__(self, *values: Any, analytic: bool = False) -> Any:
        return self._root(dict(zip(self._symbols, values)), analytic)


def is_enclosable(expr: sp.Expr) -> bool:
    try:
        return bool(expr.is_Number or Compiled(expr, list(expr.free_symbols)))
    except NotEnclosable:
        return False


def to_ball(expr: sp.Expr) -> acb:
    return acb(to_fmpq(expr)) if expr.is_Rational else Compiled(expr)()


def _compile(expr: sp.Expr) -> _Node:
    node = _compile_node(expr)
    if expr.free_symbols:
        return node
    by_precision: dict[int, Any] = {}

    def constant(values: Any, analytic: bool) -> Any:
        bits = flint.ctx.prec
        if bits not in by_precision:
            by_precision[bits] = node(values, False)
        return by_precision[bits]

    return constant


def _compile_node(expr: sp.Expr) -> _Node:
    if expr.is_Symbol:
        return lambda values, analytic: values[expr]
    if expr.is_Rational:
        return lambda *_: acb(to_fmpq(expr))
    if expr.is_Float:
        return lambda *_: acb(float_to_ball(expr))
    if expr in CONSTANTS:
        return lambda *_: acb(CONSTANTS[expr]())
    if expr.is_Add or expr.is_Mul:
        parts, combine = (
            list(map(_compile, expr.args)),
            operator.add if expr.is_Add else operator.mul,
        )
        return lambda *state: reduce(combine, [part(*state) for part in parts])
    if type(expr) in SPECIAL_FORMS:
        return SPECIAL_FORMS[type(expr)](expr)
    if type(expr) in FUNCTIONS:
        return _function(expr)
    for target in (sp.besselj, sp.polygamma, sp.gamma, sp.log):
        if isinstance(expr, sp.Function) and not (other := expr.rewrite(target)).has(expr.func):
            return _compile(other)
    raise NotEnclosable(f"{brief(expr)} has no ball arithmetic; write it with common functions")


def _function(expr: sp.Expr) -> _Node:
    value, singular = FUNCTIONS[type(expr)]
    parts = list(map(_compile, expr.args))

    def node(values: Any, analytic: bool) -> Any:
        args = [part(values, analytic) for part in parts]
        return NAN if analytic and singular(*args) else value(*args)

    return node


def _power(expr: sp.Pow) -> _Node:
    if expr.exp.is_negative and isinstance(expr.base, sp.gamma | sp.factorial):
        argument = _compile(expr.base.rewrite(sp.gamma).args[0])
        positive = _compile(-expr.exp)
        return lambda *state: argument(*state).rgamma() ** positive(*state)
    base, exponent = _compile(expr.base), _compile(expr.exp)
    if expr.exp.is_Integer:
        whole = int(expr.exp)
        return lambda *state: base(*state) ** whole

    def node(values: Any, analytic: bool) -> Any:
        z, w = base(values, analytic), exponent(values, analytic)
        if isinstance(z, acb_series) or isinstance(w, acb_series):
            return (w * z.log()).exp()
        if not analytic and z.contains(0) and w.imag == 0 and w.real > 0:
            size = arb(0) if z == 0 else arb(0, (z.abs_upper() ** w.real).upper())
            return acb(size, size)
        return z.pow(w, analytic=analytic and not expr.base.is_number)

    return node


def _condition(condition: sp.Basic) -> Callable[[Any], bool | None]:
    """A test that answers None where the balls cannot tell."""
    if condition in (sp.true, sp.false):
        return lambda values: bool(condition)
    if isinstance(condition, sp.And | sp.Or):
        tests, decisive = list(map(_condition, condition.args)), isinstance(condition, sp.Or)

        def combined(values: Any) -> bool | None:
            answers = [test(values) for test in tests]
            return decisive if decisive in answers else None if None in answers else not decisive

        return combined
    if not condition.is_Relational:
        raise NotEnclosable(f"the condition {brief(condition)} must be made of inequalities")
    gap = _compile(condition.lhs - condition.rhs)
    holds = {sign: bool(condition.func(sign, 0)) for sign in (-1, 0, 1)}

    def test(values: Any) -> bool | None:
        z = gap(values, False).real
        return holds[1] if z > 0 else holds[-1] if z < 0 else holds[0] if z == 0 else None

    return test


def _piecewise(expr: sp.Piecewise) -> _Node:
    branches = [(_compile(piece.expr), _condition(piece.cond)) for piece in expr.args]

    def node(values: Any, analytic: bool) -> Any:
        possible = []
        for branch, test in () if analytic else branches:
            if (answer := test(values)) is not False:
                possible.append(branch(values, False))
            if answer:
                return reduce(acb.union, possible)
        return NAN

    return node


def _hyper(expr: sp.hyper) -> _Node:
    upper, lower = list(map(_compile, expr.ap)), list(map(_compile, expr.bq))
    argument = _compile(expr.argument)

    def node(*state: Any) -> Any:
        z = argument(*state)
        if state[1] and len(upper) > len(lower) and not abs(z) < 1:
            return NAN
        return pfq([a(*state) for a in upper], [b(*state) for b in lower], z)

    return node


def _roots(polynomial: sp.Poly) -> list[acb]:
    if not (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
        raise NotEnclosable(f"the roots of {brief(polynomial.as_expr())} cannot be enclosed")
    exact = fmpq_poly([to_fmpq(c) for c in reversed(polynomial.all_coeffs())])
    return [root for root, count in exact.complex_roots() for _ in range(count)]


def _root_sum(expr: sp.RootSum) -> _Node:
    (root,), body = expr.fun.variables, _compile(expr.fun.expr)
    return lambda values, analytic: sum(
        body({**values, root: z}, analytic) for z in _roots(expr.poly)
    )


def _indexed_root(expr: sp.CRootOf) -> _Node:
    if not expr.is_real:
        raise NotEnclosable(f"{brief(expr)} has no ball arithmetic; use a real root")

    def node(*_: Any) -> acb:
        real = [z for z in _roots(expr.poly) if z.imag == 0]
        return sorted(real, key=lambda z: z.real.mid())[expr.index]

    return node


def _finite_sum(expr: sp.Sum | sp.Product) -> _Node:
    *inner, (index, low, high) = expr.limits
    if low.is_infinite or high.is_infinite:
        raise NotEnclosable(f"{brief(expr)} is an infinite sum or product; give its closed form")
    body = _compile(expr.func(expr.function, *inner) if inner else expr.function)
    ends = _compile(low), _compile(high + 1)
    is_sum = isinstance(expr, sp.Sum)

    def node(values: Any, analytic: bool) -> Any:
        first, stop = (end(values, False) for end in ends)
        if not all(end.is_exact() and end.contains_integer() for end in (first, stop)):
            return NAN
        first, stop = int(first.unique_fmpz()), int(stop.unique_fmpz())
        # A reversed range has two readings, empty or negated, so it is given neither.
        if not 0 <= stop - first <= _MAX_SUM_TERMS:
            return NAN
        terms = (body({**values, index: acb(i)}, analytic) for i in range(first, stop))
        return reduce(operator.add if is_sum else operator.mul, terms, acb(0 if is_sum else 1))

    return node


# Integrals are added by the layer that can integrate.
SPECIAL_FORMS: dict[type, Callable[[Any], _Node]] = {
    sp.Pow: _power,
    sp.Piecewise: _piecewise,
    sp.hyper: _hyper,
    sp.RootSum: _root_sum,
    sp.CRootOf: _indexed_root,
    sp.Sum: _finite_sum,
    sp.Product: _finite_sum,
}
