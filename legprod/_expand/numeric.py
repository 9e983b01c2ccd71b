"""Numeric coefficients of a function to a stated accuracy, by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb

from .._numbers.precision import working_bits
from .._series.domain import Y
from .._series.finite import Finite
from .pieces import pieces_or_whole
from .quadrature import Span, project
from .samplers import expression_sampler
from .sampling import noisy_function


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


def projected(spans: Sequence[Span], degree: int, digits: int, parity: int | None = None) -> Finite:
    """The kept coefficients may be far smaller than the function, which then costs more bits."""
    for factor in (1, 2, 4):
        balls = projected_balls(spans, degree, factor * working_bits(digits), parity)
        series = Finite.of_balls(balls, digits, estimated=True)
        if series.digits == digits and series.entries != [0]:
            return series
    if series.entries == [0]:
        return series
    raise noisy_function(digits, series.digits or 0)
