"""Functions beside their singular points, written in powers, logarithms and regular functions."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..cases import Sign

# Some number between 0 and 1, another at each place where it stands.
SOME = sp.Dummy("some", nonnegative=True)
_HALF = sp.S.Half

# Forms that hold everywhere.
PLAINER: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sec: lambda z: 1 / sp.cos(z),
    sp.csc: lambda z: 1 / sp.sin(z),
    sp.coth: lambda z: 1 / sp.tanh(z),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.sinc: lambda z: sp.sin(z) / z,
    sp.acot: lambda z: sp.atan(1 / z),
    sp.asec: lambda z: sp.acos(1 / z),
    sp.acsc: lambda z: sp.asin(1 / z),
    sp.acoth: lambda z: sp.atanh(1 / z),
    sp.asech: lambda z: sp.acosh(1 / z),
    sp.acsch: lambda z: sp.asinh(1 / z),
    sp.factorial: lambda z: sp.gamma(z + 1),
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
    if isinstance(call, sp.acosh) and side > 0:
        return sp.log(z + sp.sqrt(z**2 - 1))
    if isinstance(call, sp.erf | sp.erfc):
        # 0 <= erfc(x) <= exp(-x**2) for x >= 0.
        erf = side * (1 - SOME * sp.exp(-(z**2)))
        return erf if call.func is sp.erf else 1 - erf
    return None


def at_point(call: sp.Expr, point: sp.Expr, sign: Sign) -> sp.Expr | None:
    """For a last argument that tends to a singular `point`; `sign` gives signs on the way."""
    *orders, z = call.args
    if isinstance(call, sp.atanh):
        return (sp.log(1 + z) - sp.log(1 - z)) / 2
    if isinstance(call, sp.acosh):
        return sp.log(z + sp.sqrt(z + 1) * sp.sqrt(z - 1))
    if isinstance(call, sp.asin | sp.acos) and point in (1, -1) and sign(1 - point * z) == 1:
        asin = point * (sp.pi / 2 - 2 * sp.asin(sp.sqrt((1 - point * z) / 2)))
        return asin if call.func is sp.asin else sp.pi / 2 - asin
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
    if sign(z) != 1 or sign(_HALF - z) != 1:
        return None
    if isinstance(call, sp.expint) and order == 1:
        return -sp.Ei(-z)
    if isinstance(call, sp.loggamma):
        return sp.loggamma(z + 1) - sp.log(z)
    # For 0 < z < 1/2: 0.11 < K_0 + log z < 0.24, and |Y_0 - 2 log(z) / pi| < 0.08.
    if isinstance(call, sp.besselk | sp.bessely) and order == 0:
        return SOME - sp.log(z) if call.func is sp.besselk else SOME - _HALF + 2 * sp.log(z) / sp.pi
    if isinstance(call, sp.besselk) and order.is_positive:
        # z**v K_v(z) falls from its value at 0.
        return SOME * sp.gamma(order) / 2 * (2 / z) ** order
    return None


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
