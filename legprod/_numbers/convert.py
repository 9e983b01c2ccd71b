"""The one place where numbers pass between libraries, always as pairs of integers."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import SupportsInt

import gmpy2
import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb, arf, fmpq, fmpz
from mpmath import libmp

from .._errors import InputError, InputTypeError, LimitError
from .precision import BITS_PER_DIGIT, DOUBLE_DIGITS, ball_precision
from .text import brief, rational
from .types import Ball, Given

_MAX_DECIMAL_EXPONENT = 1_000_000
_MAX_BINARY_EXPONENT = 4 * _MAX_DECIMAL_EXPONENT
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,18}))?", re.ASCII)
_DOUBLE_BITS = 53
# With this much to spare, above log10(2), the radius and the rounding are half a unit each at most.
_ROUNDING_DIGITS = 0.31
_NOT_FINITE = (sp.nan, sp.oo, -sp.oo, sp.zoo)


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def from_fmpq(number: fmpq) -> sp.Rational:
    return rational(int(number.p), int(number.q))


def _read_decimal(text: str) -> fmpq | None:
    match = _DECIMAL.fullmatch(text.strip())
    if match is None:
        return None
    sign, units, decimals, exponent = match.groups(default="")
    power = int(exponent or 0) - len(decimals)
    if abs(power) > _MAX_DECIMAL_EXPONENT:
        raise LimitError(
            f"the exponent of {brief(text)} is past the limit; keep it within "
            f"{_MAX_DECIMAL_EXPONENT} of zero"
        )
    value = fmpz(units + decimals) * fmpq(10) ** power
    return -value if sign == "-" else value


def read_number(text: str, name: str) -> sp.Rational:
    """Text such as "1/3" or "0.55", read exactly."""
    top, slash, bottom = text.replace("−", "-").partition("/")
    numerator, denominator = _read_decimal(top), _read_decimal(bottom if slash else "1")
    if numerator is None or not denominator:
        raise InputError(
            f"{name} is the text {brief(text)}, which is not a finite number; write one such as "
            "'1/3' or '0.55', or pass a SymPy expression"
        )
    return from_fmpq(numerator / denominator)


def _binary_float(mantissa: SupportsInt, exponent: SupportsInt, bits: int) -> sp.Float:
    raw = libmp.from_man_exp(int(mantissa), int(exponent))
    return sp.Float._new(raw, max(bits, raw[3]), zero=False)


def _float_value(value: Given) -> sp.Expr | None:
    """A real floating-point number of any library as a Float of the same value and precision."""
    if isinstance(value, float | np.floating | gmpy2.mpfr):
        try:
            top, bottom = value.as_integer_ratio()
        except (ValueError, OverflowError):
            return sp.nan
        bits = value.precision if isinstance(value, gmpy2.mpfr) else np.finfo(type(value)).nmant + 1
        return _binary_float(top, 1 - int(bottom).bit_length(), bits)
    if isinstance(value, arb | arf):
        ball = arb(value)
        if not ball.is_finite():
            return sp.nan
        if ball.is_exact():
            mantissa, exponent = ball.man_exp()
            return _binary_float(mantissa, exponent, _DOUBLE_BITS)
        raw = ball_to_raw(ball)
        return sp.Float._new(raw, max(ball.rel_accuracy_bits(), 2), zero=False)
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        if exponent and not mantissa:
            return sp.nan
        return _binary_float(-mantissa if sign else mantissa, exponent, _DOUBLE_BITS)
    return None


def _any_value(value: Given, name: str) -> sp.Expr:
    if type(value) is Fraction or type(value) is int:
        return rational(value.numerator, value.denominator)
    if isinstance(value, sp.Expr) and not (value.is_Matrix or isinstance(value, sp.Lambda)):
        return value
    if isinstance(value, sp.Poly):
        return value.as_expr()
    if isinstance(value, str | Decimal):
        return read_number(str(value), name)
    exact_types = (int, Fraction, np.integer, fmpz, fmpq, gmpy2.mpz, gmpy2.xmpz, gmpy2.mpq)
    if isinstance(value, exact_types) and not isinstance(value, bool):
        return rational(int(value.numerator), int(value.denominator))
    if hasattr(value, "_mpq_"):
        return sp.Rational(*map(int, value._mpq_))
    if (real := _float_value(value)) is not None:
        return real
    is_complex = isinstance(value, complex | np.complexfloating | gmpy2.mpc | acb)
    if (
        (is_complex or hasattr(value, "_mpc_"))
        and hasattr(value, "real")
        and hasattr(value, "imag")
    ):
        return _any_value(value.real, name) + sp.I * _any_value(value.imag, name)
    raise InputTypeError(f"{name} must be a number or a SymPy expression, not {brief(value)}")


def to_expr(value: Given, name: str) -> sp.Expr:
    """Any library's number as a finite SymPy expression; floats keep their binary value."""
    expr = _any_value(value, name)
    if not expr.is_Rational and _is_not_finite(expr):
        if expr.has(sp.DiracDelta):
            raise InputError(
                f"{name} holds DiracDelta, which is not finite and has no convergent series",
                remedy="its terms at a are (n + 1/2) P_n(a), which LegendreSeries takes as a list",
            )
        raise InputError(f"{name} is {brief(value)}; it must be finite")
    return expr


def _is_not_finite(expr: sp.Basic) -> bool:
    if isinstance(expr, sp.Sum | sp.Integral | sp.Product):
        return _is_not_finite(expr.function)
    if isinstance(expr, sp.Piecewise):
        return any(_is_not_finite(piece.expr) for piece in expr.args)
    is_infinite = expr in _NOT_FINITE or isinstance(expr, sp.DiracDelta)
    return is_infinite or any(map(_is_not_finite, expr.args))


def _shown_decimal(number: sp.Float) -> sp.Rational:
    """The decimal that a Float stands for."""
    raw, digits = number._mpf_, libmp.prec_to_dps(number._prec)
    shown = libmp.to_str(raw, digits, min_fixed=0, max_fixed=0)
    # SymPy multiplies floats as it builds an expression. What then prints as a short decimal is
    # that decimal; a double that fills its digits is read as Python shows it.
    is_full = len(shown.partition("e")[0].lstrip("-")) > digits - 2
    if number._prec == _DOUBLE_BITS and is_full and abs(raw[2]) < 1000:
        shown = repr(libmp.to_float(raw))
    return read_number(shown, "a float")


def to_parameter(value: Given, name: str) -> sp.Expr:
    """Like `to_expr`, but exact: a float means the decimal that it shows."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return read_number(str(value), name)
    expr = to_expr(value, name)
    return expr.xreplace({number: _shown_decimal(number) for number in expr.atoms(sp.Float)})


def to_real(value: Given, name: str) -> sp.Expr:
    """A parameter that must be a real number."""
    expr = to_parameter(value, name)
    if not (expr.is_number and expr.is_real):
        raise InputError(f"{name} must be a real number, not {brief(value)}")
    return expr


def float_digits(expr: sp.Expr) -> int | None:
    """The digits of the least precise Float in `expr`, or None if it is exact."""
    if expr.is_Rational:
        return None
    return min((libmp.prec_to_dps(f._prec) for f in expr.atoms(sp.Float)), default=None)


def declares_precision(value: Given) -> bool:
    """False for mpmath numbers and exact balls, whose short mantissas say nothing of it."""
    if isinstance(value, arb | acb):
        return not value.is_exact()
    return not (type(value).__module__.startswith("mpmath") or isinstance(value, arf))


def float_to_ball(number: sp.Float | mpmath.mpf) -> arb:
    """The exact value of a SymPy Float or an mpmath mpf."""
    sign, mantissa, exponent, _ = number._mpf_
    if exponent and not mantissa:
        return arb.nan()
    return dyadic_ball(-mantissa if sign else mantissa, exponent)


def dyadic_ball(mantissa: SupportsInt, exponent: int) -> arb:
    return arb((int(mantissa), int(exponent)))


def ball_to_integers(ball: arb) -> tuple[int, ...]:
    return tuple(int(n) for part in (ball.mid(), ball.rad()) for n in part.man_exp())


def ball_from_integers(integers: Sequence[int]) -> arb:
    return arb((integers[0], integers[1]), (integers[2], integers[3]))


def ball_to_raw(ball: arb) -> tuple[int, int, int, int]:
    """The midpoint as the tuple inside an mpmath mpf."""
    mantissa, exponent = ball.mid().man_exp()
    return libmp.from_man_exp(int(mantissa), int(exponent))


def ball_to_fixed(ball: arb, exponent: int) -> int:
    """floor(midpoint / 2**exponent)."""
    mantissa, power = ball.mid().man_exp()
    shift = int(power) - exponent
    return int(mantissa) << shift if shift >= 0 else int(mantissa) >> -shift


def ball_ends(ball: arb) -> tuple[sp.Rational, sp.Rational]:
    middle, radius = ball.mid().fmpq(), ball.rad().fmpq()
    return from_fmpq(middle - radius), from_fmpq(middle + radius)


def log2_size(ball: Ball) -> float:
    """An upper estimate of log2|x|, at any magnitude; -inf for an exact zero."""
    mantissa, exponent = ball.abs_upper().man_exp()
    return math.log2(int(mantissa)) + int(exponent) if mantissa else -math.inf


@lru_cache(maxsize=512)
def _power_of_five(exponent: int) -> gmpy2.mpz:
    return gmpy2.mpz(5) ** exponent


_new_number = sp.Expr.__new__
_bits_for = lru_cache(maxsize=512)(libmp.dps_to_prec)


def _rounded_decimal(mantissa: gmpy2.mpz, exponent: int, places: int) -> gmpy2.mpz:
    """mantissa * 2**exponent * 10**places, rounded to an integer."""
    shift = exponent + places + 1
    if places >= 0:
        mantissa *= _power_of_five(places)
    twice = mantissa << shift if shift >= 0 else mantissa >> -shift
    return ((twice if places >= 0 else twice // _power_of_five(-places)) + 1) >> 1


def ball_to_float(ball: arb, digits: int = DOUBLE_DIGITS) -> sp.Expr:
    """The midpoint as a Float that prints it correctly rounded to `digits` digits."""
    long_mantissa, long_exponent = ball.mid().man_exp()
    signed, exponent = int(long_mantissa), int(long_exponent)
    if not signed:
        return sp.S.Zero
    bits, mantissa = _bits_for(digits), abs(signed)
    spare = mantissa.bit_length() - bits
    if spare > 0:
        nearest = ((mantissa >> (spare - 1)) + 1) >> 1
        if -_MAX_BINARY_EXPONENT < exponent < _MAX_BINARY_EXPONENT:
            # Rounding to binary and then to decimal can turn the last digit; one ulp undoes it.
            # With its 3.3 spare bits a Float moves by under 1/7 of that digit, so this can happen
            # only where the next four bits put the midpoint within 3/16 of a tie.
            places = digits - 1 - int((math.log2(mantissa) + exponent) // BITS_PER_DIGIT)
            shift = -4 - exponent - places
            is_plain = places >= 0 and shift >= 0
            if not is_plain or 4 < _power_of_five(places) * mantissa >> shift & 15 < 11:
                printed = _rounded_decimal(nearest, exponent + spare, places)
                nearest += gmpy2.sign(_rounded_decimal(mantissa, exponent, places) - printed)
        mantissa, exponent = nearest, exponent + spare
    # Float's constructors would round and normalise once more, at three times the cost.
    number = _new_number(sp.Float)
    number._mpf_ = libmp.from_man_exp(mantissa if signed > 0 else -mantissa, exponent)
    number._prec = bits
    return number


def sure_digits(ball: Ball) -> int:
    """How many significant digits of the midpoint the ball vouches for."""
    return max(int(ball.rel_accuracy_bits() / BITS_PER_DIGIT), 0)


def _nearest(ball: arb) -> arb:
    return (ball.mid() + 0.5).mid().floor()


def show_ball(ball: Ball, digits: int) -> sp.Expr:
    """Up to `digits` digits, and each right to one unit in the whole ball; 0 if none is."""
    if isinstance(ball, acb):
        real, imaginary = show_ball(ball.real, digits), show_ball(ball.imag, digits)
        return real + sp.I * imaginary if imaginary else real
    sure = ball.rel_accuracy_bits() / BITS_PER_DIGIT
    if digits + _ROUNDING_DIGITS <= sure:
        return ball_to_float(ball, digits)
    if sure < 1 and ball.contains(0):
        return sp.S.Zero
    count = int(max(min(digits, sure), 1))
    if count + _ROUNDING_DIGITS <= sure:
        return ball_to_float(ball, count)
    with ball_precision(_bits_for(count) + _DOUBLE_BITS):
        leading = (abs(ball.mid()).log() / arb(10).log()).upper().floor()
        unit = arb(10) ** (leading + 1 - count)
        if abs(ball / unit - _nearest(ball / unit)) <= 1:
            return ball_to_float(ball, count)
        # With no digit left, the nearest multiple of ten units is 0 or the next power of ten.
        shorter = ball if count > 1 else _nearest(ball / unit / 10) * unit * 10
        return ball_to_float(shorter, max(count - 1, 1))


def digits_held(balls: Sequence[arb]) -> int | None:
    """Digits relative to the largest of the balls; None if they are exact or all noise."""
    if not balls or (widest := max(map(arb.rad, balls))).is_zero():
        return None
    if (largest := max(map(arb.abs_lower, balls))).is_zero():
        return None
    return max(int((log2_size(largest) - log2_size(widest)) / BITS_PER_DIGIT), 1)
