"""The real zeros of an expression in Y on an interval, with proof that none is missed."""

from __future__ import annotations

from functools import cmp_to_key, lru_cache

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Y
from .._errors import NoClosedFormError
from .._numbers.accuracy import constant_ball, excludes_zero, sign_of
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.precision import ball_precision
from .._numbers.text import brief

BITS = 160
_MAX_CELLS = 20_000
_MAX_DEPTH = 100
_MAX_MULTIPLICITY = 8
_MAX_SOLVED_SIZE = 60


class UnknownZeros(NoClosedFormError):
    def __init__(self, expr: sp.Expr) -> None:
        shown = brief(expr.xreplace({Y: sp.Symbol("x")})) if isinstance(expr, sp.Expr) else expr
        super().__init__(f"the zeros of {shown} could not be found exactly")


def compare(a: sp.Expr, b: sp.Expr) -> int:
    if (sign := sign_of(a - b)) is None:
        raise UnknownZeros(a - b)
    return sign


def ordered(points: list[sp.Expr]) -> list[sp.Expr]:
    points = sorted(set(points), key=cmp_to_key(compare))
    return [p for i, p in enumerate(points) if not i or compare(points[i - 1], p)]


def real_ball(point: sp.Expr) -> arb:
    return constant_ball(point, BITS).real


def cell(low: arb, high: arb) -> acb:
    return acb(low.union(high))


@lru_cache(maxsize=1024)
def zeros(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> tuple[sp.Expr, ...]:
    """Where `expr` or one of its denominators vanishes, strictly between the ends, in order."""
    found = _closed_zeros(expr, start, end)
    return tuple(ordered([z for z in found if compare(start, z) < 0 < compare(end, z)]))


def _closed_zeros(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    if not expr.has(Y) or isinstance(expr, sp.exp):
        return []
    if expr.free_symbols != {Y}:
        raise UnknownZeros(expr)
    if expr.is_Mul:
        return [z for factor in expr.args for z in _closed_zeros(factor, start, end)]
    if expr.is_Pow:
        return _closed_zeros(expr.base, start, end)
    if isinstance(expr, sp.log):
        return _closed_zeros(expr.args[0] - 1, start, end)
    if expr.is_polynomial(Y):
        polynomial = sp.Poly(expr, Y)
        if polynomial.domain in (sp.ZZ, sp.QQ):
            return list(polynomial.sqf_part().real_roots())
        if polynomial.degree() == 1 and (root := -polynomial.nth(0) / polynomial.nth(1)).is_real:
            return [root]
    if expr.is_Add:
        factors = [f for f in sp.Mul.make_args(sp.factor(sp.together(expr))) if f.has(Y)]
        if len(factors) != 1 or not factors[0].is_Add:
            return [z for factor in factors for z in _closed_zeros(factor, start, end)]
    ends = [point for point in (start, end) if sign_of(expr.subs(Y, point)) == 0]
    for candidates in (lambda: ends, lambda: ends + _solved(expr, start, end)):
        if _are_all_zeros(expr, found := ordered(candidates()), start, end):
            return found
    raise UnknownZeros(expr)


def _solved(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    if sp.count_ops(expr) > _MAX_SOLVED_SIZE:
        return []
    try:
        solutions = sp.solveset(expr, Y, sp.Interval(start, end))
    except (NotImplementedError, TypeError, ValueError):
        return []
    is_list = isinstance(solutions, sp.FiniteSet)
    return [z for z in solutions if z.is_real] if is_list else []


def _are_all_zeros(expr: sp.Expr, points: list[sp.Expr], start: sp.Expr, end: sp.Expr) -> bool:
    """By Rolle's theorem near each point, and by balls that exclude zero elsewhere."""
    try:
        function, known = Compiled(expr, [Y]), []
        for point in points:
            derivative = expr
            for _ in range(_MAX_MULTIPLICITY):
                if sign_of(derivative.subs(Y, point)) != 0:
                    break
                derivative = derivative.diff(Y)
            known.append((real_ball(point), Compiled(derivative, [Y])))
    except NotEnclosable:
        return False
    with ball_precision(BITS):
        stack = [(real_ball(start), real_ball(end), 0)]
        for _ in range(_MAX_CELLS):
            if not stack:
                return True
            low, high, depth = stack.pop()
            box = cell(low, high)
            near = ((derivative, box.union(z)) for z, derivative in known if box.overlaps(acb(z)))
            if any(excludes_zero(f(z)) for f, z in ((function, box), *near)):
                continue
            if depth == _MAX_DEPTH:
                return False
            middle = ((low + high) / 2).mid()
            stack += [(low, middle, depth + 1), (middle, high, depth + 1)]
    return False
