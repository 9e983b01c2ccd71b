"""SymPy's functions in ball arithmetic, each with the region where it is not analytic."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb


class BallFunction(NamedTuple):
    value: Callable[..., Any]
    # Whether the arguments may touch a branch cut or a kink. Poles need no test: they give NaN.
    singular: Callable[..., bool] = lambda *args: False


class RealAbs(sp.Function):
    """|g| for a g that is real on the real line, continued analytically from either side of 0."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return abs(argument) if argument.is_number else None


def _below(edge: int) -> Callable[..., bool]:
    return lambda *args: args[-1].imag.contains(0) and not args[-1].real > edge


def _above_one(*args: acb) -> bool:
    return args[-1].imag.contains(0) and not args[-1].real < 1


def _real_outside(z: acb) -> bool:
    return z.imag.contains(0) and not abs(z.real) < 1


def _imaginary_outside(z: acb) -> bool:
    return z.real.contains(0) and not abs(z.imag) < 1


def _always(*args: acb) -> bool:
    return True


def _bessel_cut(order: acb, z: acb) -> bool:
    return not (order.is_exact() and order.contains_integer()) and _below(0)(z)


def _harmonic(n: acb, order: acb | None = None) -> acb:
    if order is None or order == 1:
        return (n + 1).digamma() + arb.const_euler()
    return order.zeta() - order.zeta(n + 1)


def _binomial(top: acb, bottom: acb) -> acb:
    if bottom.is_exact() and bottom.contains_integer():
        return (top - bottom + 1).rising(bottom) * (bottom + 1).rgamma()
    return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()


def _heaviside(z: acb, at_zero: acb) -> acb:
    return at_zero if z == 0 else acb((z.real.sgn() + 1) / 2)


def _complete_elliptic_e(z: acb) -> acb:
    """FLINT gives NaN around z = 1, where E - 1 is about (1 - z) log(16 / (1 - z)) / 4."""
    value = z.elliptic_e()
    if not value.is_finite() and (distance := abs(1 - z).upper()) < 1e-3:
        error = arb(0, distance.sqrt().upper())
        return 1 + acb(error, error)
    return value


def _extreme(method: str) -> Callable[..., acb]:
    def value(first: acb, *others: acb) -> acb:
        best = first.real
        for other in others:
            best = getattr(best, method)(other.real)
        return acb(best)

    return value


def _method(name: str) -> Callable[..., Any]:
    """The method of the last argument, which takes the others: FLINT's usual order."""
    return lambda *args: getattr(args[-1], name)(*args[:-1])


_MEROMORPHIC = {
    sp.exp: "exp", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan", sp.cot: "cot", sp.sec: "sec",
    sp.csc: "csc", sp.sinc: "sinc", sp.erf: "erf", sp.erfc: "erfc", sp.erfi: "erfi",
    sp.gamma: "gamma", sp.digamma: "digamma", sp.polygamma: "polygamma", sp.Si: "si",
    sp.Shi: "shi", sp.airyai: "airy_ai", sp.airybi: "airy_bi", sp.fresnels: "fresnel_s",
    sp.fresnelc: "fresnel_c", sp.sinh: "sinh", sp.cosh: "cosh", sp.tanh: "tanh",
    sp.coth: "coth", sp.sech: "sech", sp.csch: "csch",
}  # fmt: skip

FUNCTIONS: dict[type, BallFunction] = {
    **{kind: BallFunction(_method(name)) for kind, name in _MEROMORPHIC.items()},
    sp.log: BallFunction(_method("log"), _below(0)),
    sp.loggamma: BallFunction(_method("lgamma"), _below(0)),
    sp.Ei: BallFunction(_method("ei"), _below(0)),
    sp.Ci: BallFunction(_method("ci"), _below(0)),
    sp.Chi: BallFunction(_method("chi"), _below(0)),
    sp.expint: BallFunction(_method("expint"), _below(0)),
    sp.lowergamma: BallFunction(_method("gamma_lower"), _below(0)),
    sp.uppergamma: BallFunction(_method("gamma_upper"), _below(0)),
    sp.acosh: BallFunction(_method("acosh"), _below(1)),
    sp.asin: BallFunction(_method("asin"), _real_outside),
    sp.acos: BallFunction(_method("acos"), _real_outside),
    sp.atanh: BallFunction(_method("atanh"), _real_outside),
    sp.acoth: BallFunction(lambda z: (1 / z).atanh(), lambda z: _real_outside(1 / z)),
    sp.atan: BallFunction(_method("atan"), _imaginary_outside),
    sp.asinh: BallFunction(_method("asinh"), _imaginary_outside),
    sp.elliptic_k: BallFunction(_method("elliptic_k"), _above_one),
    sp.polylog: BallFunction(_method("polylog"), _above_one),
    sp.besselj: BallFunction(_method("bessel_j"), _bessel_cut),
    sp.besseli: BallFunction(_method("bessel_i"), _bessel_cut),
    sp.bessely: BallFunction(_method("bessel_y"), _below(0)),
    sp.besselk: BallFunction(_method("bessel_k"), _below(0)),
    sp.legendre: BallFunction(_method("legendre_p"), _always),
    sp.elliptic_e: BallFunction(
        lambda *a: _complete_elliptic_e(*a) if len(a) == 1 else acb.elliptic_e_inc(*a),
        lambda *a: len(a) > 1 or _above_one(*a),
    ),
    sp.zeta: BallFunction(lambda s, *a: s.zeta(*a), lambda s, *a: bool(a) and _below(0)(*a)),
    sp.lerchphi: BallFunction(lambda z, s, a: z.lerch_phi(s, a), _always),
    sp.harmonic: BallFunction(_harmonic),
    sp.factorial: BallFunction(lambda n: (n + 1).gamma()),
    sp.binomial: BallFunction(_binomial),
    sp.RisingFactorial: BallFunction(lambda a, n: a.rising(n)),
    sp.FallingFactorial: BallFunction(lambda a, n: (a - n + 1).rising(n)),
    sp.beta: BallFunction(lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma()),
    sp.Abs: BallFunction(lambda z: acb(abs(z)), _always),
    RealAbs: BallFunction(_method("real_abs"), lambda z: z.real.contains(0)),
    sp.sign: BallFunction(_method("sgn"), _always),
    sp.re: BallFunction(lambda z: acb(z.real), _always),
    sp.im: BallFunction(lambda z: acb(z.imag), _always),
    sp.floor: BallFunction(lambda z: acb(z.real.floor()), _always),
    sp.ceiling: BallFunction(lambda z: acb(z.real.ceil()), _always),
    sp.Mod: BallFunction(lambda a, b: a - b * (a / b).real.floor(), _always),
    sp.KroneckerDelta: BallFunction(
        lambda a, b: acb(1 if a == b else 0 if a != b else arb(0, 1)), _always
    ),
    sp.Heaviside: BallFunction(_heaviside, _always),
    sp.Max: BallFunction(_extreme("max"), _always),
    sp.Min: BallFunction(_extreme("min"), _always),
}

CONSTANTS: dict[sp.Expr, Callable[[], Any]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
    **dict.fromkeys((sp.nan, sp.zoo, sp.oo, -sp.oo), arb.nan),
}
