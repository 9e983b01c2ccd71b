"""Numeric coefficients of a function to a stated accuracy, by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb

from .._algebra.domain import Y
from .._numbers.balls import NotEnclosable
from .._numbers.limits import MAX_QUADRATURE_DEGREE, whole
from .._numbers.precision import ball_precision
from .._numbers.vanishing import vanishes
from .._output.progress import report
from .pieces import pieces_or_whole
from .quadrature import Span, project, proved_rule, require_working_digits
from .samplers import expression_sampler

_MAX_BITS_PER_DEGREE = 10


def parity_of(expr: sp.Expr) -> int | None:
    """0 for an even expression and 1 for an odd one, where plain algebra shows it."""
    mirrored = expr.subs(Y, -Y)
    for parity, difference in enumerate((expr - mirrored, expr + mirrored)):
        if difference == 0 or vanishes(difference, 1):
            return parity
    return None


def spans_of(expr: sp.Expr) -> list[Span]:
    return [Span(a, b, expression_sampler(piece), piece) for a, b, piece in pieces_or_whole(expr)]


def projected_balls(
    spans: Sequence[Span], degree: int, bits: int, parity: int | None, *, proved: bool = False
) -> list[acb]:
    balls = project(spans, degree, bits + degree.bit_length() + 10, proved=proved)
    return [ball if parity in (None, n % 2) else acb(0) for n, ball in enumerate(balls)]


def _coefficient(spans: Sequence[Span], k: int, bits: int, proved: bool) -> acb:
    require_working_digits(bits)
    try:
        rule = proved_rule(spans, k, bits + k.bit_length() + 10)
    except NotEnclosable:
        if proved:
            raise
        return projected_balls(spans, k, bits, None)[k]
    with ball_precision(bits + 32):
        return rule.integral(k) * (2 * k + 1) / 2


def function_ball(function: sp.Expr, k: int, bits: int, proved: bool) -> acb:
    """One coefficient by integration, to `bits` bits of itself unless it is too small to find."""
    if parity_of(function) not in (None, k % 2):
        return acb(0)
    if not proved:
        whole(k, "the degree of a numeric expansion", most=MAX_QUADRATURE_DEGREE)
    spans, goal = spans_of(function), bits
    # Coefficients of entire functions fall like 1/k!, and one that is zero is pursued no further.
    last = 4 * bits + k * min(k.bit_length() + 2, _MAX_BITS_PER_DEGREE)
    while True:
        report(f"integrating for coefficient {k}")
        ball = _coefficient(spans, k, goal, proved)
        if (missing := bits - 16 - ball.rel_accuracy_bits()) <= 0 or goal >= last:
            return ball
        goal = min(5 * goal // 2, last) if ball.contains(0) else goal + max(missing, goal // 4) + 32
