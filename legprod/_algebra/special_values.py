"""Exact values of polygamma, Lerch and Legendre functions, in the simplest constants known."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import islice
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_poly, fmpz

from .._kernels.calculus import legendre_values
from .._numbers.accuracy import sign_of
from .._numbers.convert import from_fmpq, to_fmpq

HALF = sp.S.Half
# The functions that are sums of two exponentials.
WAVES = (sp.sin, sp.cos, sp.sinh, sp.cosh)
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


def power_sum(base: Any, count: int, exponent: int, z: Any = 1) -> Any:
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
        return _polylog(s, z) / z
    if a != HALF:
        return sp.lerchphi(z, s, a)
    # Even in the square root, so either branch will do.
    is_negative = z.could_extract_minus_sign()
    root = sp.powdenest(sp.sqrt(-z if is_negative else z), force=True)
    if s == 1 and (is_negative or not root.is_Rational):
        return 2 * (sp.atan(root) if is_negative else sp.atanh(root)) / root
    if is_negative:
        return sp.lerchphi(z, s, a)
    return 2 ** (s - 1) * (_polylog(s, root) - _polylog(s, -root)) / root


def _polylog(s: int, z: sp.Expr) -> sp.Expr:
    if (s, z) == (3, HALF):
        return 7 * sp.zeta(3) / 8 - sp.pi**2 * sp.log(2) / 12 + sp.log(2) ** 3 / 6
    return -log_value(1 - z) if s == 1 else sp.polylog(s, z)


def legendre_value(n: int, x: sp.Expr) -> sp.Expr:
    n = max(n, -n - 1)
    if x.is_Rational:
        return from_fmpq(fmpq_poly.legendre_p(n)(to_fmpq(x)))
    return _polynomial_at(fmpq_poly.legendre_p(n), x)


def _polynomial_at(polynomial: fmpq_poly, x: sp.Expr) -> sp.Expr:
    return sp.expand(sp.Add(*(from_fmpq(c) * x**e for e, c in enumerate(polynomial.coeffs()))))


class LegendreQ(sp.Function):
    """Q_n(a) off [-1, 1]. SymPy lacks it, so users are shown its hypergeometric form."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        n, a = self.args
        return (n + 1) * (LegendreQ(n + 1, a) - a * self) / (a**2 - 1)

    def as_hyper(self) -> sp.Expr:
        n, a = self.args
        series = sp.hyper([(n + 1) / 2, n / 2 + 1], [n + 3 * HALF], a**-2)
        return sp.factorial(n) / (sp.rf(3 * HALF, n) * 2**n * a ** (n + 1)) * series


def legendre_q_value(n: int, a: sp.Expr) -> sp.Expr:
    if n < 0:
        return sp.zoo
    x = to_fmpq(a) if a.is_Rational else fmpq_poly([0, 1])
    values = list(islice(legendre_values(x), n))
    lower = sum((p * q / (i + 1) for i, (p, q) in enumerate(zip(values, values[::-1]))), x * 0)
    rest = from_fmpq(lower) if a.is_Rational else _polynomial_at(lower, a)
    return legendre_value(n, a) * log_value((a + 1) / (a - 1)) / 2 - rest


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


def gamma_value(argument: sp.Expr) -> sp.Expr:
    if argument.is_Integer:
        return sp.zoo if argument <= 0 else sp.Integer(int(fmpz.fac_ui(int(argument) - 1)))
    a, whole = split_offset(argument)
    steps = from_fmpq(rational_rising(to_fmpq(a), whole)) if a.is_Rational else sp.rf(a, whole)
    if a.is_Rational and a > HALF and a.q in (3, 4, 6):
        return sp.pi / (sp.sin(sp.pi * a) * sp.gamma(1 - a)) * steps
    return sp.gamma(a) * steps


def double_factorial_scale(n: sp.Expr) -> sp.Expr:
    """n!! / gamma(n/2 + 1), for an `n` of known parity."""
    return 2 ** (n / 2) * (sp.sqrt(2 / sp.pi) if n.is_odd else 1)


def magnitude_sign(z: sp.Expr) -> int | None:
    """The sign of |z| - 1."""
    return sign_of(sp.Abs(z) - 1)
