"""Functions on [-1, 1] that give a ball at a point: from expressions and from Python callables."""

from __future__ import annotations

from collections.abc import Callable

import flint
import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb

from .._algebra.domain import Domain, Y
from .._errors import InputError, InputTypeError
from .._numbers import convert
from .._numbers.accuracy import constant_ball, require_number
from .._numbers.balls import NAN, Compiled, Estimated
from .._numbers.precision import ball_precision, mpmath_precision
from .._numbers.text import brief
from .._numbers.types import Given

Sampler = Callable[[arb], acb]
PythonFunction = Callable[[mpmath.mpf | float], Given]
# A double from a library function is trusted to a few units in its last place.
_DOUBLE_ERROR = 2.0**-51


def expression_sampler(expr: sp.Expr) -> Sampler:
    require_number(sp.Tuple(*expr.free_symbols - {Y}))
    return Estimated(expr, [Y])


def _called(function: PythonFunction, x: mpmath.mpf) -> Given:
    try:
        return function(x)
    except TypeError:
        # NumPy's functions take only floats. The result must then say that it is one too.
        with np.errstate(all="ignore"):
            result = complex(np.asarray(function(float(x))).item())
        return result if result.imag else result.real


def callable_sampler(function: PythonFunction, domain: Domain) -> Sampler:
    """The callable gets mpmath numbers, with mpmath set to the working precision."""
    require_number(sp.Tuple(*domain))
    to_domain = Compiled(domain.from_unit(Y), [Y])

    def sample(y: arb) -> acb:
        bits = flint.ctx.prec
        with mpmath_precision(bits):
            x = mpmath.mp.make_mpf(convert.ball_to_raw(to_domain(acb(y)).real))
            try:
                result = _called(function, x)
            except (ArithmeticError, ValueError):
                return NAN
            except TypeError as error:
                raise InputTypeError(
                    f"the function failed on an mpmath number ({brief(error)}); write it with "
                    "mpmath's functions"
                ) from error
        try:
            expr = convert.to_expr(result, "the function's value")
        except InputError:
            return NAN
        value = acb(convert.float_to_ball(expr)) if expr.is_Float else constant_ball(expr, bits)
        is_double = isinstance(result, float | complex)
        return value * arb(1, _DOUBLE_ERROR) if is_double else value

    return sample


def sharp_value(sampler: Sampler, y: arb, bits: int) -> acb:
    """A sample, retaken at higher precision when the expression cancels digits there."""
    value = sampler(y)
    for factor in (2, 4, 16):
        if value.is_finite() and (value.rel_accuracy_bits() >= bits or value == 0):
            break
        with ball_precision(factor * flint.ctx.prec):
            sharper = sampler(y)
        if value.is_finite() and not sharper.rad() < value.rad() / 4:
            break
        value = sharper
    return value
