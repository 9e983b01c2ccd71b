"""Numeric coefficients of a function to a stated accuracy, by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb

from .._algebra.domain import Y
from .pieces import pieces_or_whole
from .quadrature import Span, project
from .rigorous import enclosed_coefficient
from .samplers import expression_sampler


def parity_of(expr: sp.Expr) -> int | None:
    """0 for an even expression and 1 for an odd one, where plain algebra shows it."""
    mirrored = expr.subs(Y, -Y)
    for parity, difference in enumerate((expr - mirrored, expr + mirrored)):
        if difference == 0 or sp.expand(difference) == 0:
            return parity
    return None


def spans_of(expr: sp.Expr) -> list[Span]:
    return [Span(a, b, expression_sampler(piece), piece) for a, b, piece in pieces_or_whole(expr)]


def projected_balls(spans: Sequence[Span], degree: int, bits: int, parity: int | None) -> list[acb]:
    balls = project(spans, degree, bits + degree.bit_length() + 10)
    return [ball if parity in (None, n % 2) else acb(0) for n, ball in enumerate(balls)]


def function_ball(function: sp.Expr, k: int, bits: int, proved: bool) -> acb:
    """One coefficient of a function by integration, proved or estimated."""
    if parity_of(function) not in (None, k % 2):
        return acb(0)
    if proved:
        return enclosed_coefficient(function, k, bits)
    spans, goal = spans_of(function), bits
    for _ in range(3):
        ball = projected_balls(spans, k, goal, None)[k]
        if (missing := bits - 16 - ball.rel_accuracy_bits()) <= 0:
            break
        goal = 3 * goal + 2 * k if ball.contains(0) else goal + missing + 32
    return ball
