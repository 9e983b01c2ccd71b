"""Finite numeric series of a function, from its samples or by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from .._expand.projection import projected_balls
from .._expand.quadrature import Span
from .._expand.samplers import Sampler
from .._expand.sampling import noisy_function, resolved_balls
from .._numbers.integrals.charts import Enclosing
from .._numbers.precision import working_bits
from .finite import Finite


def resolved_expansion(
    sampler: Sampler, digits: int, expr: sp.Expr | Enclosing | None = None
) -> Finite:
    """To the degree that `digits` needs. With `expr`, the sampler's expression in Y or its ball
    function, nothing between the samples is missed."""
    balls = resolved_balls(sampler, digits, expr)
    series = Finite.of_balls(balls, digits, estimated=True)
    if not balls:
        return series
    absent = (n for n in (0, 1) if all(z.is_zero() for z in balls[n::2]))
    # The first radius is the error of the interpolation; a parity that is absent has none.
    error = max(z.real.rad() for z in balls[:2])
    return series.with_remainder(error, next((1 - n for n in absent), None))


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
