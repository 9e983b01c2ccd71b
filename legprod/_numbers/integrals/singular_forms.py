"""Functions beside their singular points, written in powers, logarithms and regular functions."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..cases import Sign

# Some number between 0 and 1, another at each place where it stands.
SOME = sp.Dummy("some", nonnegative=True)
_HALF = sp.S.Half
# The exact terms of the series in a Bessel function of the second kind, and its largest order.
_TERMS, _MAX_ORDER = 4, 50

# Forms that hold everywhere.
PLAINER: dict[type, Callable[..., sp.Expr]] = {
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sec: lambda z: 1 / sp.cos(z),
    sp.csc: lambda z: 1 / sp.sin(z),
    sp.coth: lambda z: 1 / sp.tanh(z),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.sinc: lambda z: sp.sin(z) / z,
    sp.acot: lambda z: sp.atan(1 / z),
    sp.acsch: lambda z: sp.asinh(1 / z),
    sp.factorial: lambda z: sp.gamma(z + 1),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.hankel1: lambda v, z: sp.besselj(v, z) + sp.I * sp.bessely(v, z),
    sp.hankel2: lambda v, z: sp.besselj(v, z) - sp.I * sp.bessely(v, z),
}


def at_infinity(call: sp.Expr, side: int | None) -> sp.Expr | None:
    """For a real last argument that is unbounded, and has the sign `side` if that is known."""
    z = call.args[-1]
    if isinstance(call, sp.sin | sp.cos):
        return 2 * SOME - 1
    if isinstance(call, sp.sinh | sp.cosh):
        return (sp.exp(z) + (1 if call.func is sp.cosh else -1) * sp.exp(-z)) / 2
    if side is None:
        return None
    if isinstance(call, sp.tanh):
        return side * (2 / (1 + sp.exp(-2 * side * z)) - 1)
    if isinstance(call, sp.atan):
        return side * sp.pi / 2 - sp.atan(1 / z)
    if isinstance(call, sp.asinh):
        return side * sp.log(side * z + sp.sqrt(z**2 + 1))
    if isinstance(call, sp.Ei) and side < 0:
        # 0 < E_1(x) < exp(-x)/x.
        return SOME * sp.exp(z) / z
    if isinstance(call, sp.erf | sp.erfc):
        # 0 <= erfc(x) <= exp(-x**2) for x >= 0.
        erf = side * (1 - SOME * sp.exp(-(z**2)))
        return erf if call.func is sp.erf else 1 - erf
    return None


def at_point(call: sp.Expr, point: sp.Expr, sign: Sign) -> sp.Expr | None:
    """For a last argument that tends to a singular `point`; `sign` gives signs on the way."""
    *orders, z = call.args
    if isinstance(call, sp.asin | sp.acos) and point in (1, -1) and sign(1 - point * z) == 1:
        asin = point * (sp.pi / 2 - 2 * sp.asin(sp.sqrt((1 - point * z) / 2)))
        return asin if call.func is sp.asin else sp.pi / 2 - asin
    if isinstance(call, sp.zeta) and not orders and sign(z - _HALF) == sign(3 * _HALF - z) == 1:
        # From 1/2 to 3/2 the slope of zeta(z) - 1/(z - 1) is between 0.06 and 0.08.
        return 1 / (z - 1) + sp.EulerGamma + SOME * (z - 1) / 10
    if isinstance(call, sp.gamma):
        return sp.gamma(z + 1) / z
    if isinstance(call, sp.polygamma) and orders[0].is_Integer and orders[0] >= 0:
        return sp.polygamma(*orders, z + 1) + sp.factorial(*orders) / (-z) ** (orders[0] + 1)
    if point == 0:
        return _at_zero(call, sign)
    return _below_one(call) if point == 1 and sign(z) == sign(1 - z) == 1 else None


def _at_zero(call: sp.Expr, sign: Sign) -> sp.Expr | None:
    z, order = call.args[-1], call.args[0]
    square = z**2 / (4 if isinstance(call, sp.besseli | sp.Chi) else -4)
    if isinstance(call, sp.besselj | sp.besseli):
        return (z / 2) ** order * sp.hyper([], [order + 1], square) / sp.gamma(order + 1)
    if isinstance(call, sp.Ci | sp.Chi):
        return sp.EulerGamma + sp.log(z) + square * sp.hyper([1, 1], [2, 2, 3 * _HALF], square)
    if isinstance(call, sp.Ei) and (side := sign(z)):
        return sp.EulerGamma + sp.log(side * z) + z * sp.hyper([1, 1], [2, 2], z)
    if isinstance(call, sp.jn | sp.yn) and order.is_Integer:
        n, factor = (order, 1) if call.func is sp.jn else (-order - 1, (-1) ** (order + 1))
        regular = sp.hyper([], [n + 3 * _HALF], square) / sp.gamma(n + 3 * _HALF)
        return factor * sp.sqrt(sp.pi) / 2 * (z / 2) ** n * regular
    if isinstance(call, sp.lowergamma | sp.uppergamma | sp.expint):
        return _incomplete_gamma(call)
    if sign(z) != 1 or sign(_HALF - z) != 1:
        return None
    if isinstance(call, sp.loggamma):
        return sp.loggamma(z + 1) - sp.log(z)
    if isinstance(call, sp.besselk | sp.bessely):
        return _second_kind(call.func is sp.besselk, order, z)
    return None


def _incomplete_gamma(call: sp.Expr) -> sp.Expr | None:
    order, z = call.args
    a = 1 - order if call.func is sp.expint else order
    if a.is_integer is False or a.is_positive:
        lower = z**a / a * sp.hyper([a], [a + 1], -z)
        upper = (sp.gamma(a) - lower) * (z**-a if call.func is sp.expint else 1)
        return lower if call.func is sp.lowergamma else upper
    if call.func is not sp.expint or not (order.is_Integer and order <= _MAX_ORDER):
        return None
    if order == 1:
        return z * sp.hyper([1, 1], [2, 2], -z) - sp.EulerGamma - sp.log(z)
    return (sp.exp(-z) - z * sp.expint(order - 1, z)) / (order - 1)


def _second_kind(is_modified: bool, n: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    """K_n or Y_n, for 0 < z < 1/2."""
    first, square = (sp.besseli, z**2 / 4) if is_modified else (sp.besselj, -(z**2) / 4)
    if n.is_integer is False:
        if is_modified:
            return sp.pi / 2 * (first(-n, z) - first(n, z)) / sp.sin(sp.pi * n)
        return (first(n, z) * sp.cos(sp.pi * n) - first(-n, z)) / sp.sin(sp.pi * n)
    if not (n.is_Integer and 0 <= n <= _MAX_ORDER):
        return None
    poles = sum(sp.factorial(n - k - 1) / sp.factorial(k) * (-square) ** k for k in range(n))
    # Each later coefficient is at most 2/k!, as digamma(m + 1) <= m!.
    series = (2 * SOME - 1) * square**_TERMS + sum(
        (sp.digamma(k + 1) + sp.digamma(n + k + 1))
        / (sp.factorial(k) * sp.factorial(n + k))
        * square**k
        for k in range(_TERMS)
    )
    rest = (z / 2) ** n * series - 2 * sp.log(z / 2) * first(n, z)
    poles /= (z / 2) ** n
    return (poles + (-1) ** n * rest) / 2 if is_modified else -(poles + rest) / sp.pi


def _below_one(call: sp.Expr) -> sp.Expr | None:
    gap, order = 1 - call.args[-1], call.args[0]
    if isinstance(call, sp.elliptic_k):
        # log 4 <= K(m) + log(1 - m)/2 <= pi/2.
        return sp.log(4) + SOME / 5 - sp.log(gap) / 2
    if isinstance(call, sp.elliptic_e) and len(call.args) == 1:
        # The quarter ellipse with half-axes 1 and sqrt(1 - m) is shorter than their sum.
        return 1 + SOME * sp.sqrt(gap)
    if isinstance(call, sp.polylog) and (order - 3 * _HALF).is_positive:
        # 1 - z**n <= sqrt(n (1 - z)).
        return sp.zeta(order) - SOME * sp.sqrt(gap) * sp.zeta(order - _HALF)
    return None
