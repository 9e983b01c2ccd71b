"""Other forms of one series: a polynomial within an error of it, or exact where floats were."""

from __future__ import annotations

import sympy as sp
from flint import acb, arb

from .._algebra.remainder import largest_value
from .._coefficients.finite import Finite
from .._coefficients.infinite import Infinite
from .._coefficients.interface import Coefficients
from .._coefficients.sampled import resolved_expansion
from .._errors import AccuracyError
from .._expand.samplers import expression_sampler
from .._kernels.resolution import tail_digits
from .._numbers.accuracy import constant_ball, require_number
from .._numbers.convert import log2_size
from .._numbers.limits import MAX_QUADRATURE_DIGITS, digit_count
from .._numbers.precision import ball_precision, working_bits

_DEGREES = [32 << i for i in range(7)]
# The terms left out are this many digits below those asked for.
_SPARE_DIGITS = 6
# Points on no grid, at which the whole sum is compared with the terms kept.
_PROBES = (sp.Rational(-817, 1009), sp.Rational(311, 1019))


class SlowDecay(AccuracyError):
    """No polynomial within the limits is near enough to the sum of the series."""


def resolved(series: Coefficients, digits: int) -> Finite:
    """A numeric finite series with a remainder; AccuracyError if the function is not smooth."""
    require_number(sp.Tuple(*series.symbols()))
    if isinstance(series, Finite):
        return series.at_digits(digits)
    digit_count(digits, MAX_QUADRATURE_DIGITS)
    if series.digits is None and (function := series.function()) is not None:
        return resolved_expansion(expression_sampler(function), digits, function)
    for degree in _DEGREES:
        finite = series.truncate(degree, digits + _SPARE_DIGITS)
        balls = [finite.ball(n, 0) for n in range(degree + 1)]
        held = min(digits + _SPARE_DIGITS, (finite.digits or 0) + _SPARE_DIGITS // 2)
        if all(ball.contains(0) for ball in balls):
            continue
        if tail_digits([log2_size(ball.mid()) for ball in balls]) < held:
            continue
        with ball_precision(32):
            tail = largest_value([abs(ball) for ball in balls[-degree // 8 :]])
        candidate = finite.with_remainder(tail).as_estimate().at_digits(digits)
        if all(_agree(series, candidate, y) for y in _PROBES):
            return candidate
    raise SlowDecay(
        f"the coefficients do not fall to {digits} digits within degree {_DEGREES[-1]}, and their "
        "sum is not a known function; truncate the series, or expand its function instead"
    )


def value_ball(series: Coefficients, y: sp.Expr, digits: int) -> acb:
    """The value to `digits` digits, as a ball."""
    ball = constant_ball(series.value(y, digits), working_bits(digits))
    with ball_precision(working_bits(digits)):
        return ball * arb(1, arb(10) ** (1 - digits))


def _agree(series: Coefficients, finite: Finite, y: sp.Expr) -> bool:
    """The sum of the series heeds every term, so this finds those that rise again later."""
    digits = finite.digits or 1
    bits = working_bits(digits)
    whole = value_ball(series, y, digits)
    kept = finite.point_series(y, digits).ball(0, 0)
    with ball_precision(bits):
        scale = largest_value([c for vector in finite.parts.values() for c in vector])
        return not abs(whole - kept) > scale * arb(10) ** (1 - digits)


def exact_twin(series: Coefficients) -> Coefficients | None:
    """The exact series that a numeric one equals, if its numbers carry no error at all."""
    if series.digits is None:
        return series
    if isinstance(series, Finite):
        if series.estimated or not series.error_bound().is_zero():
            return None
        return Finite({a: [c.fmpq() for c in vector] for a, vector in series.parts.items()})
    if not isinstance(series, Infinite):
        return None
    terms, offset = series.as_sum()
    total = exact_twin(offset)
    for weight, term in terms:
        if total is None or term.digits is not None or (exact := exact_twin(weight)) is None:
            return None
        total = total.plus(term.times(exact))
    return total
