"""Bounds on special functions of a large degree or argument n >= 2, on the real axis.

Each is (centre, radius) with |function - centre| <= radius. It shows that a sum may stop, but not
that it may be accelerated.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..._algebra.special_values import HALF, LegendreQ
from .germs import Irregular, ball_of

Majorant = tuple[sp.Expr, sp.Expr]


def _require(holds: bool | None) -> None:
    if not holds:
        raise Irregular("no bound is known for these parameters")


def _root(x: sp.Expr) -> sp.Expr:
    return x + sp.sqrt(x - 1) * sp.sqrt(x + 1)


def _rate(x: sp.Expr) -> sp.Expr:
    """Of the ellipse through x. A polynomial of degree n grows by at most rate**n out to it."""
    return sp.S.One if x.is_real and abs(ball_of(x)) <= 1 else sp.Abs(_root(x))


def _orthogonal(n: sp.Expr, x: sp.Expr, size: sp.Expr | int) -> Majorant:
    """`size` bounds the polynomial on [-1, 1]."""
    _require(n.is_integer)
    return sp.S.Zero, size * _rate(x) ** n


def _jacobi(n: sp.Expr, a: sp.Expr, b: sp.Expr, x: sp.Expr) -> Majorant:
    _require((a + HALF).is_nonnegative and (b + HALF).is_nonnegative)
    return _orthogonal(n, x, sp.binomial(n + sp.Max(a, b), n))


def _gegenbauer(n: sp.Expr, a: sp.Expr, x: sp.Expr) -> Majorant:
    """|(a)_j| <= (|a|)_j in each coefficient of its cosine series."""
    return _orthogonal(n, x, sp.rf(2 * sp.Abs(a), n) / sp.factorial(n))


def _laguerre(n: sp.Expr, a: sp.Expr, x: sp.Expr) -> Majorant:
    """By its power series, with (a + 1)_j >= j! and C(n, j) <= n**j / j!."""
    _require(n.is_integer and a.is_nonnegative)
    return sp.S.Zero, sp.binomial(n + a, n) * sp.exp(2 * sp.sqrt(n * sp.Abs(x)))


def _hermite(n: sp.Expr, x: sp.Expr) -> Majorant:
    """Cauchy's bound on exp(2 x t - t**2), on the circle |t|**2 = n / 2."""
    _require(n.is_integer)
    return sp.S.Zero, sp.factorial(n) * (2 / n) ** (n / 2) * sp.exp(n / 2 + sp.sqrt(2 * n) * abs(x))


def _second_kind(n: sp.Expr, x: sp.Expr) -> Majorant:
    """From Euler's integral for its 2F1(1/2, 1/2; n + 3/2; w), in which Re w <= 1/2."""
    return sp.S.Zero, 5 * _rate(x) ** -n / sp.sqrt(sp.Abs(_root(x) ** 2 - 1))


def _bessel_k(order: sp.Expr, x: sp.Expr) -> Majorant:
    """Its leading term times the mean of exp(-x**2 / (4 t)), for a gamma variate t."""
    _require(x.is_positive)
    leading = sp.gamma(order) * (2 / x) ** order / 2
    return leading, leading * x**2 / (4 * order - 4)


def _bessel_y(order: sp.Expr, x: sp.Expr) -> Majorant:
    """By Schlaefli's integral: its leading term times the mean of exp(x**2 / (4 t)) over t > x / 2.

    The variate is below order / 2 with a chance of at most exp(-order / 6), where the factor is at
    most exp(x / 2). The other parts of the integral are below 2.
    """
    _require(x.is_positive)
    leading = sp.gamma(order) * (2 / x) ** order / sp.pi
    spread = sp.exp(x**2 / (2 * order)) - 1 + sp.exp(x / 2 - order / 6)
    return -leading, leading * spread + 2


def _lower_gamma(a: sp.Expr, x: sp.Expr) -> Majorant:
    return sp.S.Zero, sp.Abs(x) ** a * sp.exp(sp.Abs(x)) / a


def _polylog(s: sp.Expr, z: sp.Expr) -> Majorant:
    _require(abs(ball_of(z)) <= 1)
    return z, 3 * 2**-s


def _exponential_integral(n: sp.Expr, x: sp.Expr) -> Majorant:
    _require(x.is_positive)
    return sp.S.Zero, sp.exp(-x) / (n - 1)


# The first argument is the large one, and the others are numbers.
MAJORANTS: dict[type, Callable[..., Majorant]] = {
    sp.legendre: lambda n, x: _orthogonal(n, x, 1),
    sp.chebyshevt: lambda n, x: _orthogonal(n, x, 1),
    sp.chebyshevu: lambda n, x: _orthogonal(n, x, n + 1),
    sp.gegenbauer: _gegenbauer,
    sp.jacobi: _jacobi,
    sp.laguerre: lambda n, x: _laguerre(n, sp.S.Zero, x),
    sp.assoc_laguerre: _laguerre,
    sp.hermite: _hermite,
    LegendreQ: _second_kind,
    sp.besselk: _bessel_k,
    sp.bessely: _bessel_y,
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: lambda a, x: (sp.gamma(a), _lower_gamma(a, x)[1]),
    sp.polylog: _polylog,
    sp.expint: _exponential_integral,
    sp.bernoulli: lambda n: (sp.S.Zero, 4 * sp.factorial(n) / (2 * sp.pi) ** n),
    sp.euler: lambda n: (sp.S.Zero, 2 * sp.factorial(n) * (2 / sp.pi) ** n),
    # Cauchy's bound on exp(exp(t) - 1), on the circle |t| = 2.
    sp.bell: lambda n: (sp.S.Zero, 600 * sp.factorial(n) / 2**n),
    sp.partition: lambda n: (sp.S.Zero, sp.exp(3 * sp.sqrt(n))),
    sp.mobius: lambda n: (sp.S.Zero, sp.S.One),
    sp.totient: lambda n: (sp.S.Zero, n),
    sp.primepi: lambda n: (sp.S.Zero, n),
    sp.divisor_sigma: lambda n, k=sp.S.One: (sp.S.Zero, n ** (sp.Abs(k) + 1)),
    sp.subfactorial: lambda n: (sp.factorial(n) / sp.E, sp.S.One),
    sp.Si: lambda n: (sp.pi / 2, 2 / n),
    sp.Ci: lambda n: (sp.S.Zero, 2 / n),
    sp.fresnels: lambda n: (HALF, 1 / n),
    sp.fresnelc: lambda n: (HALF, 1 / n),
    sp.airyai: lambda n: (sp.S.Zero, sp.exp(-2 * n ** (3 * HALF) / 3)),
    sp.airybi: lambda n: (sp.S.Zero, sp.exp(2 * n ** (3 * HALF) / 3)),
    sp.erfi: lambda n: (sp.S.Zero, sp.exp(n**2)),
    # Since log(n) / 2 <= W(n) <= 2 log(n).
    sp.LambertW: lambda n: (5 * sp.log(n) / 4, 3 * sp.log(n) / 4),
}
# Bounds on the modulus for a fixed order v >= 0 and a large argument x >= 1.
IN_THE_ARGUMENT: dict[type, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    # exp(x) K(x) falls, and so does J(x)**2 + Y(x)**2.
    sp.besselk: lambda v, x: sp.besselk(v, 1) * sp.exp(1 - x),
    sp.bessely: lambda v, x: 1 + sp.Abs(sp.bessely(v, 1)),
    sp.besseli: lambda v, x: sp.exp(x),
    sp.expint: lambda v, x: sp.exp(-x) / x,
}
