"""SymPy's analytic functions in ball arithmetic, each with the cuts where it is not analytic.

Values are principal ones, as mpmath defines them. Poles need no test, since they give NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import flint
import sympy as sp
from flint import acb, arb

from .._errors import AccuracyError
from .powers import NAN, disc, hull, integer_power, is_integer, is_real, on_negative_axis

# Within this of 1 in size, a wave's slope is under a quarter of its largest.
_CREST = 1 / 32
# A ball with fewer correct bits stands for a cell, and not for a point.
_WIDE_BITS = 30
# Past so many poles of gamma, the recurrence is the looser.
_POLES = 8
# A value that has lost more bits than this is bounded again, from the middle of the ball.
_LOST_BITS = 2


class NotEnclosable(AccuracyError):
    """The expression holds something that has no ball arithmetic."""


class BallFunction(NamedTuple):
    value: Callable[..., acb]
    # Whether the arguments may touch a branch cut.
    singular: Callable[..., bool] = lambda *args: False
    # The function that is analytic around the last argument's negative axis, and equals this one
    # above it, on it or below it, as the side that comes first is 1, 0 or -1.
    across: Callable[..., acb] | None = None


def _method(name: str) -> Callable[..., acb]:
    """The method of the last argument, which takes the others: FLINT's usual order."""
    return lambda *args: getattr(args[-1], name)(*args[:-1])


def _is_natural(z: acb) -> bool:
    return is_integer(z) and z.real >= 0


def _negative(*args: acb) -> bool:
    return on_negative_axis(args[-1])


def _above_one(*args: acb) -> bool:
    return on_negative_axis(1 - args[-1])


def _real_outside(z: acb) -> bool:
    return z.imag.contains(0) and not abs(z.real) < 1


def _imaginary_outside(z: acb) -> bool:
    return z.real.contains(0) and not abs(z.imag) < 1


def _negative_unless_whole(order: acb, z: acb) -> bool:
    return not is_integer(order) and on_negative_axis(z)


def _polynomial(name: str) -> BallFunction:
    """At other degrees than whole ones, SymPy's conventions are not the usual ones."""
    value = _method(name)
    return BallFunction(lambda *args: value(*args) if _is_natural(args[0]) else NAN)


def _cut_unless_whole(degree: acb, z: acb) -> bool:
    return _negative_unless_whole(degree, z + 1)


def _of_reciprocal(value: Callable[[acb], acb], cut: Callable[[acb], bool]) -> BallFunction:
    return BallFunction(
        lambda z: NAN if z.contains(0) else value(1 / z),
        lambda z: z.contains(0) or cut(1 / z),
    )


def _wave(value: Callable[[acb], acb], slope: Callable[[acb], acb], sign: int) -> BallFunction:
    """For f'' = sign f. FLINT ignores how flat a crest is, so there Taylor's theorem is tighter."""

    def tight(z: acb) -> acb:
        plain = value(z)
        if 2 * z.rel_one_accuracy_bits() > flint.ctx.prec or not abs(abs(plain.mid()) - 1) < _CREST:
            return plain
        middle = z.mid()
        step = z - middle
        taylor = value(middle) + slope(middle) * step + sign * plain * integer_power(step, 2) / 2
        return taylor if taylor.rad() < plain.rad() else plain

    return BallFunction(tight)


def _acot(z: acb) -> acb:
    """It jumps across the segment from -i to i, and at 0 it is pi/2."""
    if not z.contains(0):
        return (1 / z).atan()
    side = 1 if is_real(z) and z.real >= 0 else arb(0, 1)
    return side * acb.pi() / 2 - z.atan() if is_real(z) or abs(z) < 1 else NAN


def _tighter(first: acb, second: acb) -> acb:
    return first if first.is_finite() and not second.rad() < first.rad() else second


def _asinh(z: acb) -> acb:
    """FLINT's formula cancels on one side of the imaginary axis, which shows on a wide ball."""
    value = z.asinh()
    if z.real.contains(0) or value.rad() <= z.rad():
        return value
    return _tighter(value, -(-z).asinh())


def _gamma(z: acb) -> acb:
    """Beside the first poles, the recurrence is tighter on a wide ball than FLINT's reflection."""
    if (value := z.gamma()).rel_accuracy_bits() > _WIDE_BITS or not -_POLES < z.real < 1:
        return value
    count = 2 - int(z.real.mid().fmpq().floor())
    factors = (integer_power(z + i, -1) for i in range(count))
    return _tighter(value, math.prod(factors, start=(z + count).gamma()))


def _logarithmic(name: str) -> BallFunction:
    """log z plus an even entire function."""
    value = _method(name)
    return BallFunction(
        value, _negative, lambda side, z: value(-z) + acb(0, (side or 1) * arb.pi())
    )


def _power_times_even(value: Callable[[acb, acb], acb]) -> BallFunction:
    """z**order times an even entire function."""
    return BallFunction(
        value,
        _negative_unless_whole,
        lambda side, v, z: ((side or 1) * v).exp_pi_i() * value(v, -z),
    )


def _zeta(s: acb, *shift: acb) -> acb:
    """|zeta(s) - 1| <= 2**(1 - Re s) from Re s = 3 on; FLINT is slow for a huge s."""
    if shift or not (s.is_finite() and s.real > flint.ctx.prec + 3):
        return s.zeta(*shift)
    error = arb(0, arb(2) ** -(flint.ctx.prec + 2))
    return acb(1 + error, 0 if is_real(s) else error)


def _harmonic(n: acb, order: acb | None = None) -> acb:
    if order is None or order == 1:
        return (n + 1).digamma() + arb.const_euler()
    return order.zeta() - order.zeta(n + 1)


def _polygamma(order: acb, z: acb) -> acb:
    if order == -1:
        return z.lgamma() - (2 * arb.pi()).log() / 2
    return z.polygamma(order)


def _binomial(top: acb, bottom: acb) -> acb:
    if is_integer(bottom):
        if bottom.real < 0:
            return acb(0)
        return (top - bottom + 1).rising(bottom) * (bottom + 1).rgamma()
    return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()


def _double_factorial(n: acb) -> acb:
    """Defined at the integers from 0 up, and at the negative odd ones."""
    if not is_integer(n):
        return NAN
    even = 2 ** (n / 2) * (n / 2 + 1).gamma()
    return even if is_integer(n / 2) else even * (2 / acb.pi()).sqrt()


def _subfactorial(n: acb) -> acb:
    return acb((acb(-1).gamma_upper(n + 1) / arb.const_e()).real) if _is_natural(n) else NAN


def _golden_powers(n: acb, sign: int) -> acb:
    rising = acb((1 + arb(5).sqrt()) / 2) ** n
    return rising + sign * n.cos_pi() / rising


def _is_wide(z: acb) -> bool:
    """And off the negative axis."""
    return 2 * z.rel_accuracy_bits() <= flint.ctx.prec and not on_negative_axis(z)


def _by_series(function: Callable[[acb, acb], acb], order: acb, z: acb) -> acb:
    """On a wide real ball FLINT turns to quadrature, which takes seconds and gains nothing."""
    if not (is_real(z) and is_real(order) and _is_wide(z)):
        return function(order, z)
    return acb(function(order, acb(z.real, arb(0, z.rad() / 2**_WIDE_BITS))).real)


def _is_loose(value: acb, z: acb) -> bool:
    return _is_wide(z) and value.rel_accuracy_bits() < max(z.rel_accuracy_bits() - _LOST_BITS, 1)


def _cylinder(function: Callable[[acb, acb], acb]) -> Callable[[acb, acb], acb]:
    """FLINT's series overestimates by up to exp(2|z|) on a ball, and Gronwall's lemma does not.

    For J, Y, I and K the pair u = (C_v, C_(v+1)) has |u'| <= (1 + (|v| + 1)/|z|) |u| in max norm.
    """

    def tight(order: acb, z: acb) -> acb:
        if not _is_loose(value := _by_series(function, order, z), z):
            return value
        centre, following = (function(v, z.mid()) for v in (order, order + 1))
        rate = 1 + (order.abs_upper() + 1) / z.abs_lower()
        spread = (abs(centre).max(abs(following)) * (rate * z.rad()).expm1()).upper()
        is_line = is_real(z) and is_real(order)
        return _tighter(value, centre + (arb(0, spread) if is_line else disc(spread)))

    return tight


def _upper_gamma(a: acb, z: acb) -> acb:
    """By the mean value theorem where FLINT's series cancels."""
    if not _is_loose(value := z.gamma_upper(a), z):
        return value
    return _tighter(value, z.mid().gamma_upper(a) - ((a - 1) * z.log() - z).exp() * (z - z.mid()))


def _expint(order: acb, z: acb) -> acb:
    if not _is_loose(value := z.expint(order), z):
        return value
    return _tighter(value, z ** (order - 1) * _upper_gamma(1 - order, z))


_J, _Y, _I, _K = (_cylinder(_method(f"bessel_{letter}")) for letter in "jyik")


def _bessel_j(order: acb, z: acb) -> acb:
    """FLINT's series overestimates by exp|z| on a wide ball, and the slope does not.

    |J| <= exp|Im z| for a whole order, and for an order >= 0 if z > 0; 2 J' = J_(v-1) - J_(v+1).
    """
    value = _J(order, z)
    is_tame = is_integer(order) or (
        is_real(order) and order.real >= 1 and is_real(z) and z.real > 0
    )
    if not is_tame or value.rad() < z.rad() or z.rel_accuracy_bits() > _WIDE_BITS:
        return value
    largest = z.imag.abs_upper().exp()
    centre, spread = z.mid().bessel_j(order), z.rad() * largest
    if not (spread < largest and centre.rad() < largest):
        centre, spread = acb(0), largest
    bounded = centre + (arb(0, spread.upper()) if is_real(z) else disc(spread))
    return value if value.rad() < bounded.rad() else bounded


def _spherical_j(n: acb, z: acb) -> acb:
    if is_integer(n) and z.real < 0:
        return n.cos_pi() * _spherical_j(n, -z)
    if not on_negative_axis(z):
        return (acb.pi() / (2 * z)).sqrt() * _bessel_j(n + 0.5, z)
    if not is_integer(n):
        return NAN
    regular = (-z * z / 4).hypgeom_0f1(n + 1.5, regularized=True)
    return acb.pi().sqrt() / 2 * (z / 2) ** n * regular


def _spherical_y(n: acb, z: acb) -> acb:
    if is_integer(n):
        return -n.cos_pi() * _spherical_j(-n - 1, z)
    return NAN if on_negative_axis(z) else (acb.pi() / (2 * z)).sqrt() * _Y(n + 0.5, z)


def _y_across(side: int, v: acb, z: acb) -> acb:
    turn = side or 1
    return (-turn * v).exp_pi_i() * _Y(v, -z) + acb(0, 2 * turn) * v.cos_pi() * _J(v, -z)


def _k_across(side: int, v: acb, z: acb) -> acb:
    turn = side or 1
    return (-turn * v).exp_pi_i() * _K(v, -z) - acb(0, turn * arb.pi()) * _I(v, -z)


def _hankel(sign: int) -> BallFunction:
    def across(side: int, v: acb, z: acb) -> acb:
        return ((side or 1) * v).exp_pi_i() * _J(v, -z) + acb(0, sign) * _y_across(side, v, z)

    return BallFunction(lambda n, z: _J(n, z) + acb(0, sign) * _Y(n, z), _negative, across)


def _lambert(z: acb, branch: acb | None = None) -> acb:
    if branch is not None and not is_integer(branch):
        return NAN
    return z.lambertw(0 if branch is None else branch.real.mid().fmpq().p)


def _lambert_cut(z: acb, branch: acb | None = None) -> bool:
    return on_negative_axis(z + arb(-1).exp() if branch is None or branch == 0 else z)


def _elliptic_e(*args: acb) -> acb:
    """FLINT gives NaN around m = 1, where E - 1 is about (1 - m) log(16 / (1 - m)) / 4."""
    if len(args) == 2:
        return acb.elliptic_e_inc(args[0], args[1])
    value = args[0].elliptic_e()
    if not value.is_finite() and (distance := abs(1 - args[0]).upper()) < 1e-3:
        return 1 + disc(distance.sqrt())
    return value


def _elliptic_cut(*args: acb) -> bool:
    """Of (m) or (phi, m). Past the first quarter period the complete integral enters too."""
    if len(args) == 1:
        return _above_one(*args)
    angle, m = args
    is_far = not abs(angle.real) < arb.pi() / 2
    return _above_one(m * angle.sin() ** 2) or (is_far and _above_one(m))


def _legendre(n: acb, z: acb) -> acb:
    if _is_natural(n) and is_real(z):
        value = acb(z.real.legendre_p(n.real))
        is_loose = abs(z.real) <= 1 and not value.rad() < 1
        return acb(hull(arb(-1), arb(1))) if is_loose else value
    return z.legendre_p(n)


def _associated_legendre(n: acb, m: acb, z: acb) -> acb:
    """Ferrers' function, at the orders where SymPy's polynomial and its numeric value agree."""
    return z.legendre_p(n, m) if is_integer(n) and is_integer(m) else NAN


_MEROMORPHIC = {
    sp.exp: "exp", sp.tan: "tan", sp.cot: "cot", sp.sec: "sec",
    sp.csc: "csc", sp.sinc: "sinc", sp.erf: "erf", sp.erfc: "erfc", sp.erfi: "erfi",
    sp.digamma: "digamma", sp.Si: "si", sp.Shi: "shi", sp.airyai: "airy_ai",
    sp.airybi: "airy_bi", sp.fresnels: "fresnel_s", sp.fresnelc: "fresnel_c", sp.sinh: "sinh",
    sp.tanh: "tanh", sp.coth: "coth", sp.sech: "sech", sp.csch: "csch",
}  # fmt: skip

FUNCTIONS: dict[type, BallFunction] = {
    **{kind: BallFunction(_method(name)) for kind, name in _MEROMORPHIC.items()},
    sp.sin: _wave(acb.sin, acb.cos, -1),
    sp.cos: _wave(acb.cos, lambda z: -z.sin(), -1),
    sp.cosh: _wave(acb.cosh, acb.sinh, 1),
    sp.gamma: BallFunction(_gamma),
    sp.log: _logarithmic("log"),
    sp.Ci: _logarithmic("ci"),
    sp.Chi: _logarithmic("chi"),
    sp.Ei: BallFunction(
        _method("ei"), _negative, lambda side, z: acb(0, side * arb.pi()) - (-z).expint(1)
    ),
    sp.li: BallFunction(lambda z: z.li(), lambda z: on_negative_axis(z - 1)),
    sp.Li: BallFunction(lambda z: z.li(offset=True), lambda z: on_negative_axis(z - 1)),
    sp.loggamma: BallFunction(_method("lgamma"), _negative),
    sp.expint: BallFunction(_expint, _negative),
    sp.lowergamma: BallFunction(_method("gamma_lower"), _negative_unless_whole),
    sp.uppergamma: BallFunction(_upper_gamma, _negative),
    sp.erf2: BallFunction(lambda a, b: b.erf() - a.erf()),
    sp.LambertW: BallFunction(_lambert, _lambert_cut),
    sp.asin: BallFunction(_method("asin"), _real_outside),
    sp.acos: BallFunction(_method("acos"), _real_outside),
    sp.atanh: BallFunction(_method("atanh"), _real_outside),
    sp.acosh: BallFunction(_method("acosh"), lambda z: on_negative_axis(z - 1)),
    sp.atan: BallFunction(_method("atan"), _imaginary_outside),
    sp.asinh: BallFunction(_asinh, _imaginary_outside),
    sp.acot: BallFunction(_acot, lambda z: z.real.contains(0) and not abs(z.imag) > 1),
    sp.acsc: _of_reciprocal(acb.asin, _real_outside),
    sp.asec: _of_reciprocal(acb.acos, _real_outside),
    sp.acoth: _of_reciprocal(acb.atanh, _real_outside),
    sp.acsch: _of_reciprocal(_asinh, _imaginary_outside),
    sp.asech: _of_reciprocal(acb.acosh, lambda z: on_negative_axis(z - 1)),
    sp.elliptic_k: BallFunction(_method("elliptic_k"), _above_one),
    sp.elliptic_e: BallFunction(_elliptic_e, _elliptic_cut),
    sp.elliptic_f: BallFunction(acb.elliptic_f, _elliptic_cut),
    sp.besselj: _power_times_even(_bessel_j),
    sp.besseli: _power_times_even(_I),
    sp.bessely: BallFunction(_Y, _negative, _y_across),
    sp.besselk: BallFunction(_K, _negative, _k_across),
    sp.hankel1: _hankel(1),
    sp.hankel2: _hankel(-1),
    sp.jn: BallFunction(_spherical_j),
    sp.yn: BallFunction(_spherical_y),
    sp.airyaiprime: BallFunction(lambda z: z.airy_ai(derivative=1)),
    sp.airybiprime: BallFunction(lambda z: z.airy_bi(derivative=1)),
    sp.legendre: BallFunction(_legendre, _cut_unless_whole),
    sp.assoc_legendre: BallFunction(_associated_legendre, lambda n, m, z: _real_outside(z)),
    sp.chebyshevt: BallFunction(_method("chebyshev_t"), _cut_unless_whole),
    sp.chebyshevu: BallFunction(_method("chebyshev_u"), _cut_unless_whole),
    sp.gegenbauer: _polynomial("gegenbauer_c"),
    sp.jacobi: _polynomial("jacobi_p"),
    sp.hermite: _polynomial("hermite_h"),
    sp.laguerre: _polynomial("laguerre_l"),
    sp.assoc_laguerre: _polynomial("laguerre_l"),
    sp.polylog: BallFunction(_method("polylog"), _above_one),
    sp.zeta: BallFunction(_zeta, lambda s, *a: bool(a) and _negative_unless_whole(s, *a)),
    sp.dirichlet_eta: BallFunction(lambda s, *a: NAN if a else s.dirichlet_eta()),
    sp.lerchphi: BallFunction(
        lambda z, s, a: z.lerch_phi(s, a), lambda z, s, a: _above_one(z) or not a.real > 0
    ),
    sp.harmonic: BallFunction(
        _harmonic, lambda n, *order: bool(order) and _negative_unless_whole(order[0], n + 1)
    ),
    sp.polygamma: BallFunction(_polygamma, lambda s, z: not _is_natural(s) and _negative(z)),
    sp.trigamma: BallFunction(lambda z: z.polygamma(1)),
    sp.factorial: BallFunction(lambda n: _gamma(n + 1)),
    sp.factorial2: BallFunction(_double_factorial, lambda n: True),
    sp.subfactorial: BallFunction(_subfactorial, lambda n: True),
    sp.binomial: BallFunction(_binomial),
    sp.RisingFactorial: BallFunction(lambda a, n: a.rising(n)),
    sp.FallingFactorial: BallFunction(lambda a, n: (a - n + 1).rising(n)),
    sp.beta: BallFunction(lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma()),
    sp.catalan: BallFunction(lambda n: (2 * n + 1).gamma() * (n + 1).rgamma() * (n + 2).rgamma()),
    sp.fibonacci: BallFunction(lambda n, *x: NAN if x else _golden_powers(n, -1) / arb(5).sqrt()),
    sp.lucas: BallFunction(lambda n: _golden_powers(n, 1)),
}

# Equal on the cuts too, across which logarithms and roots can be continued.
BY_LOGARITHMS: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.atanh: lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
    sp.acosh: lambda z: sp.log(z + sp.sqrt(z + 1) * sp.sqrt(z - 1)),
    sp.acos: lambda z: sp.sqrt(1 - z) / sp.sqrt(z - 1) * BY_LOGARITHMS[sp.acosh](z),
    sp.asin: lambda z: sp.pi / 2 - BY_LOGARITHMS[sp.acos](z),
    sp.li: lambda z: sp.Ei(sp.log(z), evaluate=False),
    sp.asec: lambda z: sp.acos(1 / z, evaluate=False),
    sp.acsc: lambda z: sp.asin(1 / z, evaluate=False),
    sp.acoth: lambda z: sp.atanh(1 / z, evaluate=False),
    sp.asech: lambda z: sp.acosh(1 / z, evaluate=False),
}

CONSTANTS: dict[sp.Expr, Callable[[], arb | acb]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
    **dict.fromkeys((sp.nan, sp.zoo, sp.oo, -sp.oo), lambda: NAN),
}
