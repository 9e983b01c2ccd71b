"""Finite numeric series of a function, from its samples or by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from .._expand.projection import projected_balls
from .._expand.quadrature import Span
from .._expand.samplers import Sampler
from .._expand.sampling import noisy_function, resolved_balls
from .._numbers.precision import working_bits
from .finite import Finite


def resolved_expansion(sampler: Sampler, digits: int, expr: sp.Expr | None = None) -> Finite:
    """To the degree that `digits` needs; `expr` is the sampler's expression, if it has one."""
    return Finite.of_balls(resolved_balls(sampler, digits, expr), digits, estimated=True)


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
