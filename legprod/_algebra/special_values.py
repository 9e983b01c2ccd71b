"""Exact values of polygamma, Lerch and Legendre functions, in the simplest constants known."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import sympy as sp
from flint import fmpq, fmpq_poly, fmpz

from .._numbers.accuracy import sign_of
from .._numbers.convert import from_fmpq, to_fmpq
from .rational_functions import Rat

_Field = TypeVar("_Field", fmpq, Rat, sp.Expr)
HALF = sp.S.Half
# The functions that are sums of two exponentials.
WAVES = (sp.sin, sp.cos, sp.sinh, sp.cosh)
AS_GAMMAS: dict[type, Callable[..., sp.Expr]] = {
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.rf: lambda a, n: sp.gamma(a + n) / sp.gamma(a),
    sp.ff: lambda a, n: sp.gamma(a + 1) / sp.gamma(a - n + 1),
    sp.binomial: lambda a, n: sp.gamma(a + 1) / (sp.gamma(n + 1) * sp.gamma(a - n + 1)),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
}
# Past this denominator Gauss's digamma theorem is longer than the digamma value it replaces.
_GAUSS_DENOMINATOR = 12


def split_offset(offset: sp.Expr) -> tuple[sp.Expr, int]:
    """offset = representative + integer, where the representative's rational part is in (0, 1]."""
    rational = sp.expand_mul(offset).as_coeff_Add()[0]
    whole = -(-rational.p // rational.q) - 1
    return sp.expand_mul(offset) - whole, whole


def is_pole(value: sp.Expr) -> bool:
    """Whether the gamma function is infinite there."""
    return bool(value.is_Integer and value <= 0)


def rational_rising(base: fmpq, count: int) -> fmpq:
    if count < 0:
        return 1 / rational_rising(base + count, -count)
    if count < 64:
        return fmpq(math.prod(base.p + i * base.q for i in range(count)), base.q**count)
    return rational_rising(base, count // 2) * rational_rising(base + count // 2, (count + 1) // 2)


def power_sum(base: _Field, count: int, exponent: int, z: _Field | int = 1) -> _Field:
    """The sum of z**i / (base + i)**exponent over 0 <= i < count, split in halves for speed."""
    if count < 0:
        return -power_sum(base + count, -count, exponent, z) / z**-count
    if count < 2:
        return base**-exponent if count else base * 0
    half = count // 2
    rest = power_sum(base + half, count - half, exponent, z)
    return power_sum(base, half, exponent, z) + (rest if z == 1 else rest * z**half)


def log_value(argument: sp.Expr) -> sp.Expr:
    """The logarithm, over primes when the argument is a small positive rational."""
    real, imaginary = argument.as_coeff_Add()
    if real.is_Rational and real > 0 and imaginary != 0 and (imaginary / sp.I).is_Rational:
        return log_value(real**2 - imaginary**2) / 2 + sp.I * sp.atan(imaginary / sp.I / real)
    if not (argument.is_Rational and argument > 0 and max(argument.p, argument.q) < 10**18):
        return sp.log(argument)
    return sp.Add(*(count * sp.log(prime) for prime, count in sp.factorrat(argument).items()))


def _digamma_of_fraction(a: sp.Rational) -> sp.Expr:
    total = -sp.EulerGamma - log_value(sp.Integer(2 * a.q)) - sp.pi / 2 * sp.cot(sp.pi * a)
    for n in range(1, (a.q + 1) // 2):
        square = sp.sin(sp.pi * n / a.q) ** 2
        total += sp.cos(2 * sp.pi * n * a) * _LOG_SINE_SQUARED.get(
            sp.Rational(n, a.q), log_value(square) if square.is_Rational else sp.log(square)
        )
    return sp.expand_mul(total)


# Written in the fundamental units, so that values of one denominator can cancel each other.
_LOG_SINE_SQUARED = {
    sp.Rational(1, 8): -3 * sp.log(2) / 2 - sp.log(1 + sp.sqrt(2)),
    sp.Rational(3, 8): -3 * sp.log(2) / 2 + sp.log(1 + sp.sqrt(2)),
    sp.Rational(1, 12): -2 * sp.log(2) - sp.log(2 + sp.sqrt(3)),
    sp.Rational(5, 12): -2 * sp.log(2) + sp.log(2 + sp.sqrt(3)),
    sp.Rational(1, 10): -2 * sp.log(2) - 2 * sp.log(sp.GoldenRatio),
    sp.Rational(3, 10): -2 * sp.log(2) + 2 * sp.log(sp.GoldenRatio),
    sp.Rational(1, 5): sp.log(5) / 2 - 2 * sp.log(2) - sp.log(sp.GoldenRatio),
    sp.Rational(2, 5): sp.log(5) / 2 - 2 * sp.log(2) + sp.log(sp.GoldenRatio),
}


def reflection(order: int, a: sp.Expr) -> sp.Expr:
    """(-1)**order psi(order, 1 - a) - psi(order, a): a derivative of pi cot(pi a)."""
    polynomial = fmpq_poly([0, 1])
    for _ in range(order):
        polynomial = -polynomial.derivative() * fmpq_poly([1, 0, 1])
    cotangent = sp.cot(sp.pi * a)
    terms = (from_fmpq(c) * cotangent**e for e, c in enumerate(polynomial.coeffs()))
    return sp.expand_mul(sp.pi ** (order + 1) * sp.Add(*terms))


@lru_cache(maxsize=1024)
def _basic_polygamma(order: int, a: sp.Expr) -> sp.Expr:
    """For a representative `a`, as `split_offset` gives it."""
    unknown = sp.polygamma(order, a, evaluate=not a.is_Rational)
    if not a.is_Rational:
        return unknown
    if order == 0:
        if a == 1:
            return -sp.EulerGamma
        return _digamma_of_fraction(a) if a.q <= _GAUSS_DENOMINATOR else unknown
    s = order + 1
    at_one = (-1) ** s * sp.factorial(order) * sp.zeta(s)
    if a.q <= 2:
        return at_one * (2**s - 1 if a.q == 2 else 1)
    if a > HALF:
        return (-1) ** order * (_basic_polygamma(order, 1 - a) + reflection(order, 1 - a))
    if a.q == 6:
        return 2**s * _basic_polygamma(order, 2 * a) - _basic_polygamma(order, a + HALF)
    if a.q in (3, 4) and order % 2 == 0:
        # The multiplication theorem gives psi(a) + psi(1 - a), and reflection their difference.
        return (at_one * (3**s - 1 if a.q == 3 else 4**s - 2**s) - reflection(order, a)) / 2
    return sp.pi**2 + 8 * sp.Catalan if (order, a.q) == (1, 4) else unknown


def polygamma_value(order: int, argument: sp.Expr) -> sp.Expr:
    if is_pole(argument):
        return sp.zoo
    a, whole = split_offset(argument)
    if a.is_Rational:
        steps = from_fmpq(power_sum(to_fmpq(a), whole, order + 1))
    else:
        steps = power_sum(a, whole, order + 1)
    return _basic_polygamma(order, a) + (-1) ** order * math.factorial(order) * steps


def harmonic_as_polygamma(n: sp.Expr, s: int) -> tuple[sp.Expr, sp.Expr]:
    """(c, d) with harmonic(n, s) = c psi(s - 1, n + 1) + d."""
    factor = sp.Rational((-1) ** (s - 1), math.factorial(s - 1))
    return factor, sp.EulerGamma if s == 1 else sp.zeta(s)


def lerch_value(z: sp.Expr, s: int, a: sp.Expr) -> sp.Expr:
    """The sum of z**n / (n + a)**s; for z = 1 and s = 1, its finite part -psi(a)."""
    if z == 1:
        return (-1) ** s * polygamma_value(s - 1, a) / math.factorial(s - 1)
    if z == -1:
        return (lerch_value(-z, s, a / 2) - lerch_value(-z, s, (a + 1) / 2)) / 2**s
    if a == 1:
        return polylog_value(s, z) / z
    if a != HALF:
        return sp.lerchphi(z, s, a)
    # Even in the square root, so either branch will do.
    is_negative = z.could_extract_minus_sign()
    root = sp.powdenest(sp.sqrt(-z if is_negative else z), force=True)
    if s == 1 and (is_negative or not root.is_Rational):
        return 2 * (sp.atan(root) if is_negative else sp.atanh(root)) / root
    if is_negative:
        return sp.lerchphi(z, s, a)
    return 2 ** (s - 1) * (polylog_value(s, root) - polylog_value(s, -root)) / root


def polylog_value(s: int, z: sp.Expr) -> sp.Expr:
    """Li_s(z), by its value where one is known, and by points inside (-1, 1) for a dilogarithm."""
    if s < 1:
        return sp.expand_func(sp.polylog(s, z)) if z.is_number else sp.polylog(s, z)
    if s == 1:
        return -log_value(1 - z)
    if z == -1:
        return (sp.Rational(2, 2**s) - 1) * sp.zeta(s)
    if z in (sp.I, -sp.I):
        beta = lerch_value(sp.S.NegativeOne, s, HALF) / 2**s
        return polylog_value(s, sp.S.NegativeOne) / 2**s + z * beta
    if s == 2 and z.is_Rational and z > 1:
        log = log_value(z)
        return sp.pi**2 / 3 - log**2 / 2 - sp.I * sp.pi * log - polylog_value(2, 1 / z)
    for side in (1, -1):
        if (parts := _polylogs().get((s, z.xreplace({sp.I: side * sp.I})))) is not None:
            return parts[0] + side * sp.I * parts[1]
    # SymPy's own test of whether z is 1 would call `simplify`.
    return sp.polylog(s, z, evaluate=bool(z.is_Rational or z.has(sp.sqrt(5))))


@lru_cache(maxsize=1)
def _polylogs() -> dict[tuple[int, sp.Expr], tuple[sp.Expr, sp.Expr]]:
    """Real and imaginary parts."""
    pi, log, zeta, near, far = sp.pi, sp.log(2), sp.zeta(3), HALF + sp.I / 2, 1 + sp.I
    unknown = sp.im(sp.polylog(3, near, evaluate=False), evaluate=False)
    return {
        (3, HALF): (7 * zeta / 8 - pi**2 * log / 12 + log**3 / 6, sp.S.Zero),
        (2, near): (5 * pi**2 / 96 - log**2 / 8, sp.Catalan - pi * log / 8),
        (2, far): (pi**2 / 16, sp.Catalan + pi * log / 4),
        (3, near): (log**3 / 48 - 5 * pi**2 * log / 192 + 35 * zeta / 64, unknown),
        (3, far): (
            pi**2 * log / 32 + 35 * zeta / 64,
            7 * pi**3 / 128 + 3 * pi * log**2 / 32 - unknown,
        ),
    }


def legendre_value(n: int, x: sp.Expr) -> sp.Expr:
    n = max(n, -n - 1)
    if x.is_Rational:
        return from_fmpq(fmpq_poly.legendre_p(n)(to_fmpq(x)))
    return _polynomial_at(fmpq_poly.legendre_p(n), x)


def _polynomial_at(polynomial: fmpq_poly, x: sp.Expr) -> sp.Expr:
    centre = x.as_coeff_Add()[0]
    if x.is_number and centre.is_Rational and (square := (x - centre) ** 2).is_Rational:
        # Modulo the quadratic of x, since SymPy is slow on its powers.
        shift = fmpq_poly([-to_fmpq(centre), 1])
        polynomial %= shift**2 - to_fmpq(square)
    return sp.expand(sp.Add(*(from_fmpq(c) * x**e for e, c in enumerate(polynomial.coeffs()))))


def gauss_series(n: sp.Expr, a: sp.Expr, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(c, F) with (a)_n F / ((1/2)_n (2 c)**n) as coefficient n of ((z - x)/c)**-a.

    For z = p/q on the cut, F takes the side that (p - q x)**-a does, if p or q is positive.
    """
    if z.free_symbols and z.is_polynomial() and not z.has(sp.I):
        return z + 1, sp.hyper([n + a, n + 1], [2 * n + 2], sp.together(2 / (z + 1)))
    square = sp.expand_complex(z**-2) if z.is_number and z.has(sp.I) else z**-2
    return z, sp.hyper([(n + a) / 2, (n + a + 1) / 2], [n + 3 * HALF], square)


class LegendreQ(sp.Function):
    """Q_n(a) off [-1, 1]. SymPy lacks it, so users are shown its hypergeometric form."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        n, a = self.args
        return (n + 1) * (LegendreQ(n + 1, a) - a * self) / (a**2 - 1)

    def as_hyper(self) -> sp.Expr:
        n, a = self.args
        c, series = gauss_series(n, sp.S.One, a)
        return 2 * sp.factorial(n) / (sp.rf(3 * HALF, n) * (2 * c) ** (n + 1)) * series


def legendre_q_value(n: int, a: sp.Expr) -> sp.Expr:
    if n < 0:
        return sp.zoo
    # The rest obeys the recurrence of P_n from 0 and 1; for a rational a, as a constant polynomial.
    x = fmpq_poly([to_fmpq(a)] if a.is_Rational else [0, 1])
    lower, following = fmpq_poly([]), fmpq_poly([1])
    for i in range(1, n + 1):
        lower, following = following, ((2 * i + 1) * x * following - i * lower) / (i + 1)
    rest = _polynomial_at(lower, a)
    return legendre_value(n, a) * _first_q(a) - rest


def _first_q(a: sp.Expr) -> sp.Expr:
    """Q_0(p/q). Its logarithm is split where that is exact off the cut, and on the cut it then
    takes the side that log(p - q x) does."""
    p, q = sp.fraction(sp.together(a))
    if not a.is_number and any(part.is_number and part.is_positive for part in (p, q)):
        return (sp.log(p + q) - sp.log(p - q)) / 2
    return log_value((a + 1) / (a - 1)) / 2


def with_waves(expr: sp.Expr) -> sp.Expr:
    """Phases as cosines and sines, so that the imaginary parts of conjugate terms cancel."""

    def is_phase(e: sp.Basic) -> bool:
        return isinstance(e, sp.exp) and bool(e.args[0].has(sp.I))

    def as_wave(e: sp.exp) -> sp.Expr:
        angle = sp.expand(e.args[0]).coeff(sp.I)
        return sp.exp(sp.expand(e.args[0] - sp.I * angle)) * (sp.cos(angle) + sp.I * sp.sin(angle))

    return sp.expand_mul(expr.replace(is_phase, as_wave))


def spherical_bessel_value(kind: type, n: int, a: sp.Expr) -> sp.Expr:
    """besseli or besselj of order n + 1/2, in elementary functions."""
    if kind is sp.besseli and a.has(sp.I, sp.log):
        up, down = with_waves(sp.exp(a)), with_waves(sp.exp(-a))
        previous, current, sign = (up + down) / 2, (up - down) / 2, -1
    elif kind is sp.besseli:
        previous, current, sign = sp.cosh(a), sp.sinh(a), -1
    else:
        previous, current, sign = sp.cos(a), sp.sin(a), 1
    for i in range(n):
        previous, current = current, sp.expand_mul(sign * ((2 * i + 1) / a * current - previous))
    return sp.sqrt(2 / sp.pi) * current / sp.sqrt(a)


# By the duplication and reflection formulas.
_GAMMA_SIXTH = sp.sqrt(3 / sp.pi) * sp.gamma(sp.Rational(1, 3)) ** 2 / sp.cbrt(2)


def gamma_value(argument: sp.Expr) -> sp.Expr:
    if argument.is_Integer:
        return sp.zoo if argument <= 0 else sp.Integer(int(fmpz(1).rising(int(argument) - 1)))
    a, whole = split_offset(argument)
    steps = from_fmpq(rational_rising(to_fmpq(a), whole)) if a.is_Rational else sp.rf(a, whole)
    if a.is_Rational and a > HALF and a.q in (3, 4, 6):
        return sp.pi / (sp.sin(sp.pi * a) * gamma_value(1 - a)) * steps
    if a.is_Rational and a.q == 6:
        return _GAMMA_SIXTH * steps
    return sp.gamma(a) * steps


def double_factorial_scale(n: sp.Expr) -> sp.Expr:
    """n!! / gamma(n/2 + 1), for an `n` of known parity."""
    return 2 ** (n / 2) * (sp.sqrt(2 / sp.pi) if n.is_odd else 1)


def magnitude_sign(z: sp.Expr) -> int | None:
    """The sign of |z| - 1."""
    return sign_of(sp.Abs(z) - 1)
