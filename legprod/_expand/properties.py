"""What ball arithmetic establishes about an expression in Y on the whole of an interval."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import acb, arb

from .._algebra.domain import UNIT, Y
from .._numbers.accuracy import refine
from .._numbers.balls import NotEnclosable
from .._numbers.compiler import BallExpression
from .._numbers.integrals.charts import (
    Centred,
    Chart,
    Enclosing,
    beside,
    charts_of,
    enclosing,
    is_analytic_at,
)
from .._numbers.integrals.panels import (
    Rule,
    resolving_points,
    rule_of,
    simple_point,
    unbounded_points,
)
from .._numbers.integrals.puiseux import Near, Undecided, is_integrable
from .._numbers.powers import hull, is_real
from .._numbers.precision import ball_precision
from .zeros import BITS, real_ball

_MAX_CELLS = 4_000
# Cells are halved down to 2**-this; one so narrow is let pass at an end, which may be singular.
_MAX_DEPTH = 128
# The cuts and lengths of expansions, the farthest cut first.
_SIGN_TRIES = ((-2, 2), (-2, 8), (-4, 8), (-4, 14), (-8, 8))
_REAL_ON_REALS = (
    sp.exp, sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.sinh, sp.cosh, sp.tanh, sp.atan,
    sp.erf, sp.gamma,
)  # fmt: skip


def _holds_inside(test: Callable[[acb], bool | None], start: sp.Expr, end: sp.Expr) -> bool | None:
    """Whether a test passes on cells that cover the interval; its None halves a cell."""
    first, last = real_ball(start), real_ball(end)
    stack = [(first, last, 0)]
    with ball_precision(BITS):
        for _ in range(_MAX_CELLS):
            if not stack:
                return True
            low, high, depth = stack.pop()
            if (answer := test(acb(hull(low, high)))) is False:
                return False
            if answer or (depth == _MAX_DEPTH and (low is first or high is last)):
                continue
            if depth == _MAX_DEPTH:
                return None
            middle = ((low + high) / 2).mid()
            stack += [(low, middle, depth + 1), (middle, high, depth + 1)]
    return None


def _is_real_by_form(expr: sp.Expr) -> bool:
    if expr.is_Pow and expr.exp.is_Integer:
        return _is_real_by_form(expr.base)
    if expr.has(Y) and (expr.is_Add or expr.is_Mul or isinstance(expr, _REAL_ON_REALS)):
        return all(map(_is_real_by_form, expr.args))
    return bool((expr == Y or not expr.has(Y)) and expr.is_real)


def is_real_on(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> bool | None:
    """Wherever it is defined between the ends; None if neither answer is established."""
    if _is_real_by_form(expr):
        return True
    try:
        function = BallExpression(expr, [Y])
    except NotEnclosable:
        return None

    def test(box: acb) -> bool | None:
        if (value := function(box)).is_finite() and is_real(value):
            return True
        return None if function(box.mid()).imag.contains(0) else False

    return _holds_inside(test, start, end)


def is_analytic_inside(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> bool:
    """Whether it is shown to be so; NotEnclosable if it has no ball arithmetic."""
    function = enclosing(expr, Y)

    def test(box: acb) -> bool | None:
        # Beside an end, a difference such as 1 - cos(y) cancels twice the bits of the distance.
        with ball_precision(3 * BITS):
            return function(box, analytic=True).is_finite() or None

    return bool(_holds_inside(test, start, end))


def one_signed_reach(expr: sp.Expr, point: sp.Expr, side: int, most: sp.Expr) -> sp.Rational:
    """A distance below `most` over which the expression keeps its sign beside a singular point.

    There its terms may cancel too much for balls. It is 0 at a regular point, or if none is found.
    """
    if not is_analytic_at(enclosing(expr, Y), point):
        for cut, length in _SIGN_TRIES:
            # 2**-1.5 < 1/e.
            if real_ball(most - (reach := sp.S(2) ** (3 * cut // 2))) > 0:
                with suppress(Undecided):
                    if Near(cut, length).sign(beside(expr, Y, point, side)) is not None:
                        return reach
    return sp.S.Zero


def _seems_divergent(function: BallExpression, point: Callable[[], acb], side: int) -> bool:
    """Where no expansion decides: distance * |value| must fall as the distance does."""

    def mass(bits: int) -> arb:
        distance = arb((side, -bits))
        return refine(lambda: acb(abs(function(point() + distance) * distance)), 8, 4096).real

    near, nearer = mass(BITS // 2), mass(BITS)
    return bool(nearer.is_finite() and near > 0 and 100 * nearer > 99 * near)


def _diverges(expr: sp.Expr, function: BallExpression, point: sp.Expr, side: int) -> bool:
    if is_analytic_at(function, point):
        return False
    if (answer := is_integrable(beside(expr, Y, point, side))) is None:
        return _seems_divergent(function, BallExpression(point), side)
    return not answer


def divergent_point(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> arb | None:
    """A point, at an end or inside, where the expression is found not to be integrable."""
    try:
        function, charts = Centred(expr, Y), charts_of(expr, Y, start, end)
    except NotEnclosable:
        return None
    for end_point, side in ((start, 1), (end, -1)):
        if _diverges(expr, function, end_point, side):
            return real_ball(end_point)
    seen = [real_ball(start), real_ball(end)]
    for point in (p for chart in charts for p in unbounded_points(chart, BITS, _MAX_CELLS // 2)):
        with ball_precision(BITS):
            # A singular point leaves many cells around it unbounded.
            if any(abs(point - other) < 2.0**-_MAX_DEPTH for other in seen):
                continue
            seen.append(point)
            exact = simple_point(point)
        if exact is None:
            verdicts = (_seems_divergent(function, acb(point).mid, side) for side in (1, -1))
        else:
            verdicts = (_diverges(expr, function, exact, side) for side in (1, -1))
        if any(verdicts):
            return point
    return None


@lru_cache(maxsize=16)
def rules_of_parts(expr: sp.Basic, start: sp.Expr, end: sp.Expr, bits: int) -> tuple[Rule, ...]:
    """Proved rules for the largest parts of `expr` that have one. They show its narrow features."""
    if expr == Y or not expr.has(Y):
        return ()
    parts = expr.args
    if expr.is_Relational:
        parts = (sp.sign(expr.lhs - expr.rhs, evaluate=False), *parts)
    elif isinstance(expr, sp.Expr):
        with suppress(NotEnclosable):
            return (rule_of([(start, end, expr)], Y, 0, bits),)
    return tuple(rule for part in parts for rule in rules_of_parts(part, start, end, bits))


def resolving(expr: sp.Expr, start: sp.Expr, end: sp.Expr, error: arb, bits: int) -> Iterator[arb]:
    """Points at which any feature of the expression that is higher than `error` shows."""
    try:
        yield from resolving_points(charts_of(expr, Y, start, end), error, bits)
    except NotEnclosable:
        for rule in rules_of_parts(expr, start, end, bits):
            yield from (point.mid() for point, _ in rule.nodes)


def resolving_function(function: Enclosing, error: arb, bits: int) -> Iterator[arb]:
    """The same for a function of balls on [-1, 1], as far as it can be bounded."""
    with suppress(NotEnclosable):
        yield from resolving_points([Chart(function, UNIT.start, sp.S(2))], error, bits)
