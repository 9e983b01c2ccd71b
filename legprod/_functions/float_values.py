"""Values at arrays of floats: quick where rounding is harmless, and in balls where it is not."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy as sp
from flint import acb, arb
from numpy.polynomial.legendre import legval
from numpy.polynomial.polynomial import polyval

from .._algebra.domain import Domain, Y
from .._coefficients.finite import Finite
from .._errors import InputError
from .._numbers.accuracy import constant_ball, require_number
from .._numbers.balls import NAN, Compiled, NotEnclosable
from .._numbers.precision import BITS_PER_DIGIT, ball_precision
from .._output.progress import report
from .polynomial import BallPolynomial

# The relative error that a value may have from rounding.
_TOLERANCE = 2.0**-44
# Working precisions for values that cancel; one still lost at the last is below every double.
_BITS = (128, 512, 2048)


def _floats(balls: list[arb], kind: type[np.floating]) -> np.ndarray:
    """Rounded to `kind`, through two doubles each."""
    with ball_precision(_BITS[0]):
        high = [float(ball.mid()) for ball in balls]
        if not all(map(math.isfinite, high)):
            raise InputError("a coefficient is too large for a double; scale the series first")
        low = [float(ball.mid() - part) for ball, part in zip(balls, high)]
    return np.array(high, dtype=kind) + np.array(low, dtype=kind)


def _growth(y: np.ndarray) -> np.ndarray | float:
    """A rho with |P_n(y)| <= rho**n."""
    if not np.iscomplexobj(y) and np.all(np.abs(y) <= 1):
        return 1.0
    half_axis = np.maximum((np.abs(y - 1) + np.abs(y + 1)) / 2, 1)
    return np.asarray(half_axis + np.sqrt(half_axis**2 - 1))


def _rounded_values(
    finite: Finite, domain: Domain, x: np.ndarray, kind: type[np.floating]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values in floats of `kind`, with the error from rounding and the series' own error."""
    balls = [finite.ball(n, _BITS[0]) for n in range(finite.length)]
    coeffs = _floats([ball.real for ball in balls], kind)
    if sp.I in finite.parts:
        coeffs = coeffs + 1j * _floats([ball.imag for ball in balls], kind)
    ends = [constant_ball(c, _BITS[0]).real for c in (domain.from_unit(0), domain.half_width)]
    middle, half = _floats(ends, kind)
    y = (x - middle) / half
    rho, n = _growth(y), np.arange(1.0, finite.length + 1)
    # Rounding, of the point too, acts like a slope: |P_n'| <= min(n**2, n / sin) rho**n.
    sizes, sine = np.abs(coeffs), np.sqrt(np.abs(1 - y * y))
    steepness = np.minimum(polyval(rho, sizes * n * n), polyval(rho, sizes * n) / sine)
    rounding = np.finfo(kind).eps * steepness * (2 + np.abs(y) + abs(middle / half))
    radii = np.zeros(finite.length + 3)
    for vector in finite.parts.values():
        radii[: len(vector)] += [float(c.rad()) for c in vector]
    radii[-1] = float(finite.remainder_bound())
    return legval(y, coeffs), rounding, polyval(rho, radii) + np.zeros(y.shape)


def _sharp_values(finite: Finite, domain: Domain, x: np.ndarray) -> np.ndarray:
    values, pending = np.zeros(x.shape, dtype=complex), list(range(len(x)))
    for bits in _BITS:
        numeric = finite.at_digits(finite.digits or int(bits / BITS_PER_DIGIT))
        polynomial, lost = BallPolynomial.of(numeric), []
        middle, half = (constant_ball(c, bits) for c in (domain.from_unit(0), domain.half_width))
        with ball_precision(bits):
            slack = arb(0, 0 if finite.digits else numeric.error_bound())
            for count, i in enumerate(pending):
                report("Evaluating", count / len(pending))
                value = polynomial.at((acb(complex(x[i])) - middle) / half) + slack
                if value == 0 or value.rel_accuracy_bits() >= 60:
                    values[i] = complex(value)
                else:
                    lost.append(i)
        if not (pending := lost):
            break
    return values


def float_values(finite: Finite, domain: Domain, points: np.ndarray) -> np.ndarray:
    """Each to about 13 digits, or rounded to those that the series holds there; else NaN."""
    require_number(sp.Tuple(*finite.symbols(), *domain))
    x, numeric = points.ravel(), finite.at_digits(finite.digits or 40)
    is_complex = np.iscomplexobj(x) or sp.I in numeric.parts
    values = np.zeros(x.shape, dtype=complex if is_complex else float)
    own, pending = np.zeros(x.shape), np.arange(x.size)
    with np.errstate(all="ignore"):
        for kind in (np.float64, np.longdouble):
            found, rounding, error = _rounded_values(numeric, domain, x[pending], kind)
            values[pending], own[pending] = found, error if finite.digits else 0
            allowed = np.maximum(_TOLERANCE * np.abs(found), own[pending] / 4)
            if not (pending := pending[~((rounding <= allowed) & np.isfinite(found))]).size:
                break
        else:
            sharp = _sharp_values(finite, domain, x[pending])
            values[pending] = sharp if is_complex else sharp.real
        rough = (own > _TOLERANCE * np.abs(values)) & np.isfinite(own)
        unit = 10.0 ** np.ceil(np.log10(own[rough]))
        values[rough] = np.round(values[rough] / unit) * unit + 0.0
        if (size := float(numeric.size())) > 0:
            values[~(own < size) & ~(own < np.abs(values))] = np.nan
    return values.reshape(points.shape)


def quick_values(function: sp.Expr, domain: Domain) -> Callable[[float], complex | None]:
    """Of an infinite series' function; None at an end, a break, or where the value is delicate."""
    try:
        compiled = Compiled(function, [Y], real=True)
        to_unit = Compiled(domain.to_unit(Y), [Y])
    except NotEnclosable:
        return lambda x: None

    def value(x: float) -> complex | None:
        with ball_precision(_BITS[0]):
            # The box holds the decimal that the float stands for.
            y = to_unit(acb(arb(x, math.ulp(x))))
            ball = compiled(y, analytic=True) if abs(y) < 1 else NAN
            return (
                complex(ball) if ball.is_finite() and ball.rad() <= _TOLERANCE * abs(ball) else None
            )

    return value
