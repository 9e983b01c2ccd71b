"""Powers of balls, tight on wide ones, where midpoint arithmetic would let a square go negative."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp
from flint import acb, arb

NAN = acb(arb.nan(), arb.nan())
# With more correct bits than this, midpoint arithmetic overestimates a radius by under 2**-this.
_NARROW_BITS = 10
# Each squaring of a complex box wraps it in a wider one, so high powers go by the logarithm.
_MAX_SQUARED = 256
# A lower bound on exp needs no larger argument, and FLINT gives up on far larger ones.
_MAX_EXPONENT = arb(2**60)


def is_real(z: acb) -> bool:
    """Certainly real, at every point of the ball."""
    return z.imag.is_zero()


def is_integer(z: acb) -> bool:
    return z.is_exact() and z.contains_integer()


def on_negative_axis(z: acb) -> bool:
    """Whether the ball may touch the cut of the logarithm."""
    return z.imag.contains(0) and not z.real > 0


def disc(radius: arb) -> acb:
    around = arb(0, radius.abs_upper())
    return acb(around, around)


def hull(low: arb, high: arb) -> arb:
    """For low <= high. The ball ends at `low` exactly, so that its sign survives."""
    start = low.lower()
    half = arb(0, ((high - start) / 2).abs_upper())
    return start + half.rad() + half


def modulus(z: acb) -> acb:
    if z.rel_accuracy_bits() > _NARROW_BITS:
        return acb(abs(z))
    return acb(hull(z.abs_lower(), z.abs_upper()))


def _real_power(x: arb, n: int) -> arb:
    if n % 2:
        return hull(x.lower() ** n, x.upper() ** n)
    return hull(x.abs_lower() ** n, x.abs_upper() ** n)


def integer_power(z: acb, n: int) -> acb:
    if n < 0:
        return NAN if z.contains(0) else integer_power(_reciprocal(z), -n)
    if n > _MAX_SQUARED and not (is_real(z) or z.is_exact()):
        if z.rel_accuracy_bits() > _NARROW_BITS and abs(z.real) > 0:
            return (n * z.log()).exp() if z.real > 0 else (-1) ** (n % 2) * integer_power(-z, n)
        return min(disc(z.abs_upper() ** n), z**n, key=acb.rad)
    if n < 2 or z.rel_accuracy_bits() > _NARROW_BITS:
        return z**n
    x, y = z.real, z.imag
    if y.is_zero():
        return acb(_real_power(x, n))
    half = integer_power(acb(_real_power(x, 2) - _real_power(y, 2), 2 * x * y), n // 2)
    return half * z if n % 2 else half


def _reciprocal(z: acb) -> acb:
    if is_real(z) and z.rel_accuracy_bits() <= _NARROW_BITS:
        return acb(hull(1 / z.real.upper(), 1 / z.real.lower()))
    if (plain := 1 / z).is_finite():
        return plain
    return disc(1 / z.abs_lower())


def power(z: acb, w: acb) -> acb:
    """The principal value of z**w, with 0**w = 0 for Re w > 0."""
    if is_integer(w) and abs(w) < 2**62:
        return integer_power(z, int(w.real.mid().fmpq().p))
    if not z.contains(0):
        return z**w
    if not w.real > 0:
        return NAN
    if not (is_real(z) and is_real(w)):
        # |z**w| = |z|**Re(w) exp(-Im(w) arg(z)).
        return disc(_up_to(z.abs_upper(), w.real) * (arb.pi() * w.imag.abs_upper()).exp())
    right, left = _up_to(z.real.upper(), w.real), _up_to(-z.real.lower(), w.real)
    return acb(right) if left.is_zero() else acb(right).union(left * w.exp_pi_i())


def _up_to(end: arb, exponent: arb) -> arb:
    """The values of x**exponent for 0 <= x <= end."""
    return hull(arb(0), end**exponent) if end > 0 else arb(0)


def _grown(x: arb) -> arb:
    """At least exp(x), and for x >= 0 at least cosh(x)."""
    return x.exp().upper() if x < _MAX_EXPONENT else arb.pos_inf()


def modulus_range(expr: sp.Expr, value: Callable[[sp.Expr], acb]) -> tuple[arb, arb]:
    """Bounds on |expr| over a box, from the `value` of its parts there; NaN where one is.

    A ball as wide as that of cosh(1000 x) holds zero, while the bounds keep it out.
    """
    if expr.is_Add or expr.is_Mul:
        lows, highs = zip(*(modulus_range(part, value) for part in expr.args))
        if any(high.is_nan() for high in highs):
            return arb.nan(), arb.nan()
        if expr.is_Mul:
            return math.prod(lows, start=arb(1)).lower(), math.prod(highs, start=arb(1)).upper()
        gaps = (low - sum(highs[:i] + highs[i + 1 :]) for i, low in enumerate(lows))
        return max((gap.lower() for gap in gaps if gap > 0), default=arb(0)), sum(
            highs, arb(0)
        ).upper()
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        low, high = modulus_range(expr.base, value)
        return (low ** int(expr.exp)).lower(), (high ** int(expr.exp)).upper()
    if isinstance(expr, sp.exp | sp.cosh | sp.sinh) and (z := value(expr.args[0])).is_finite():
        if isinstance(expr, sp.exp):
            return z.real.lower().min(_MAX_EXPONENT).exp().abs_lower(), _grown(z.real.upper())
        # sinh|Re z| <= |sinh z|, |cosh z| <= cosh Re z.
        least = z.real.abs_lower().min(_MAX_EXPONENT).sinh().abs_lower()
        return least, _grown(z.real.abs_upper())
    z = value(expr)
    return (z.abs_lower(), z.abs_upper()) if z.is_finite() else (arb.nan(), arb.nan())
