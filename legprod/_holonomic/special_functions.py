"""The differential equations of the elementary and classical special functions."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp

from .._algebra.operators import DERIVATIVE, THETA, Generator, Operator
from .._algebra.rational_functions import INDEX, ONE, ZERO, Rat

# Their argument.
Z = INDEX
_EULER = Generator(Z)

# These have constant coefficients, so only the derivative of the argument need be algebraic.
EXPONENTIALS = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh)
ERROR_FUNCTIONS = (sp.erf, sp.erfc, sp.erfi)
# SymPy's derivatives of these close among themselves.
DIFFERENTIABLE = (
    *EXPONENTIALS, sp.log, sp.atan, sp.atanh, sp.asin, sp.acos, sp.asinh, sp.acosh, sp.erf, sp.erfc,
    sp.erfi, sp.fresnels, sp.fresnelc, sp.Si, sp.Ci, sp.Shi, sp.Chi, sp.Ei, sp.uppergamma,
    sp.lowergamma, sp.polylog, sp.elliptic_k, sp.elliptic_e, sp.airyai, sp.airybi, sp.airyaiprime,
    sp.airybiprime,
)  # fmt: skip
_ENTIRE = (
    *EXPONENTIALS, sp.erf, sp.erfc, sp.erfi, sp.fresnels, sp.fresnelc, sp.Si, sp.Shi, sp.airyai,
    sp.airybi, sp.airyaiprime, sp.airybiprime,
)  # fmt: skip
# Without branch points when their first argument, the degree or order, is an integer.
_WHOLE_DEGREE = (
    sp.besselj, sp.besseli, sp.jn, sp.yn, sp.legendre, sp.chebyshevt, sp.chebyshevu, sp.gegenbauer,
    sp.jacobi, sp.hermite, sp.laguerre, sp.assoc_laguerre,
)  # fmt: skip
OF_RECIPROCAL = {
    sp.acot: sp.atan, sp.acoth: sp.atanh, sp.asec: sp.acos, sp.acsc: sp.asin, sp.asech: sp.acosh,
    sp.acsch: sp.asinh,
}  # fmt: skip


def _bessel(sign: int) -> Callable[[Rat], Operator]:
    return lambda order: Operator([Z**2 * sign - order**2, ZERO, ONE], _EULER)


def _spherical_bessel(order: Rat) -> Operator:
    return Operator([Z**2 - order * (order + 1), ONE, ONE], _EULER)


def _legendre(degree: Rat, order: Rat = ZERO) -> Operator:
    return Operator([degree * (degree + 1) * (1 - Z**2) - order**2, ZERO, ONE], THETA)


def _jacobi(degree: Rat, a: Rat, b: Rat) -> Operator:
    return Operator([degree * (degree + a + b + 1), b - a - (a + b + 2) * Z, 1 - Z**2], DERIVATIVE)


def _gegenbauer(degree: Rat, a: Rat) -> Operator:
    return _jacobi(degree, a - ONE / 2, a - ONE / 2)


def _laguerre(degree: Rat, a: Rat = ZERO) -> Operator:
    return Operator([degree, a + 1 - Z, Z], DERIVATIVE)


def _hypergeometric(upper: list[Rat], lower: list[Rat]) -> Operator:
    def product(offsets: list[Rat]) -> Operator:
        factors = (Operator([offset, ONE], _EULER) for offset in offsets)
        return math.prod(factors, start=Operator([ONE], _EULER))

    return product([ZERO, *(b - 1 for b in lower)]) - product(upper).scaled(Z)


_EQUATIONS: dict[type, Callable[..., Operator]] = {
    **dict.fromkeys((sp.besselj, sp.bessely, sp.hankel1, sp.hankel2), _bessel(1)),
    **dict.fromkeys((sp.besseli, sp.besselk), _bessel(-1)),
    **dict.fromkeys((sp.jn, sp.yn), _spherical_bessel),
    **dict.fromkeys((sp.legendre, sp.assoc_legendre), _legendre),
    **dict.fromkeys((sp.laguerre, sp.assoc_laguerre), _laguerre),
    sp.jacobi: _jacobi,
    sp.gegenbauer: _gegenbauer,
    sp.chebyshevt: lambda degree: _gegenbauer(degree, ZERO),
    sp.chebyshevu: lambda degree: _gegenbauer(degree, ONE),
    sp.hermite: lambda degree: Operator([degree * 2, Z * -2, ONE], DERIVATIVE),
    sp.expint: lambda order: Operator([(1 - order) * Z, Z + 1 - order, ONE], _EULER),
}


def equation_in_argument(function: sp.Expr) -> Operator | None:
    """The equation of a function with parameters, in its last argument."""
    if isinstance(function, sp.hyper):
        return _hypergeometric(*(list(map(Rat.of, side)) for side in (function.ap, function.bq)))
    if type(function) not in _EQUATIONS:
        return None
    return _EQUATIONS[type(function)](*map(Rat.of, function.args[:-1]))


def is_meromorphic(function: sp.Expr) -> bool:
    """In its last argument, on the whole plane."""
    if isinstance(function, sp.hyper):
        return len(function.ap) <= len(function.bq)
    is_whole = isinstance(function, _WHOLE_DEGREE) and function.args[0].is_integer
    return bool(is_whole or isinstance(function, _ENTIRE))
