"""Functions of a germ: Taylor's theorem at a finite limit, and asymptotic series at infinity."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from flint import acb, acb_poly, arb

from ..._algebra.special_values import HALF
from ..._numbers.balls import Compiled
from ..._sequences.constants import is_undefined, simplest
from .germs import (
    LOG,
    LOG_LOG,
    SECTOR,
    UNIT,
    Germ,
    Irregular,
    Monomial,
    Region,
    Scale,
    ball_of,
    disc,
    is_real,
    power_of_index,
    rational,
    scale_monomial,
    supremum,
    times,
    trend,
)

_U = sp.Symbol("u_", legprod=True)
# A decay such as exp(-2**s) is bounded by that of exp(-s**4), which outruns all common ones.
_STEEP: Scale = (Fraction(4), Fraction(0))


@lru_cache(maxsize=512)
def _derivatives(function: sp.Expr, u: sp.Symbol) -> list[tuple[sp.Expr, Compiled]]:
    exprs = (function.diff(u, order) / sp.factorial(order) for order in range(4))
    return [(expr, Compiled(expr, [u])) for expr in exprs]


@lru_cache(maxsize=2048)
def _taylor_coefficients(function: sp.Expr, u: sp.Symbol, centre: sp.Expr) -> list[sp.Expr]:
    values = [simplest(expr.xreplace({u: centre})) for expr, _ in _derivatives(function, u)[:3]]
    if any(map(is_undefined, values)):
        raise Irregular("its argument tends to a singular point")
    return values


def taylor_germ(function: sp.Expr, u: sp.Symbol, x: Germ) -> Germ:
    """function(x) for a bounded x = c + e: its remainder is e**3 times a mean of f'''/6."""
    centre = x.exact.get(UNIT, sp.S.Zero)
    step, derivatives = x - centre, _derivatives(function, u)
    hull = x.hull()
    if not (values := derivatives[0][1](hull, analytic=True)).is_finite():
        raise Irregular("its argument may meet a singular point")
    if step.trend() >= 0:
        return x.ball(values)
    total = x.ball(derivatives[3][1](hull.union(ball_of(centre))))
    for c in reversed(_taylor_coefficients(function, u, centre)):
        total = total * step + c
    return total


def _log_of_coefficient(c: sp.Expr, monomial: Monomial, rest: Germ, side: int) -> sp.Expr:
    """The log(c) with which log(c) + log(monomial) + log(1 + rest) is principal on the ray."""
    ball = ball_of(c)
    if is_real(monomial):
        if ball.imag == 0 and ball.real < 0 and side:
            return simplest(sp.log(-c)) + side * sp.I * sp.pi
        if abs(ball.arg()) + rest.bound().asin() < arb.pi():
            return simplest(sp.log(c))
    raise Irregular("a part of it may cross the negative axis")


def log_germ(x: Germ, side: int = 0) -> Germ:
    """`side` is 1 or -1 if x is known to be above or below the cut, where it is near it."""
    c, monomial, rest = x.factored()
    total = taylor_germ(sp.log(1 + _U), _U, rest) + _log_of_coefficient(c, monomial, rest, side)
    for scale, weight in monomial:
        if scale == LOG_LOG:
            # |log(log(s))| <= |log(s)|**(1/2).
            total += x.ball(ball_of(weight) * disc(1, x.region.is_ray), power_of_index(0, HALF))
        else:
            total += x.term(weight, scale_monomial(scale))
    return total


def power_germ(x: Germ, exponent: sp.Expr, side: int = 0) -> Germ:
    if exponent.is_Integer and exponent > 0:
        half = power_germ(x, exponent // 2) if exponent > 1 else None
        return x if half is None else half * half * (x if exponent % 2 else 1)
    try:
        c, monomial, rest = x.factored()
    except Irregular:
        if not (x.region.is_ray and exponent.is_positive and x.terms()):
            raise
        size = x.bound(x.top()) ** ball_of(exponent).real
        return x.ball(disc(size), times(UNIT, x.top(), exponent))
    if exponent.is_Integer or (c.is_positive and is_real(monomial)):
        scale = c**exponent
    else:
        scale = sp.exp(exponent * _log_of_coefficient(c, monomial, rest, side))
    leading = x.term(scale, times(UNIT, monomial, exponent))
    return leading * taylor_germ((1 + _U) ** exponent, _U, rest) if rest.terms() else leading


def polynomial_range(coefficients: Sequence[sp.Expr], region: Region) -> tuple[arb, arb]:
    """Bounds on |p(s) / s**degree| from the roots, which may be far out if they are off the sector.

    The coefficients start with the highest. |1 - root / s| is at least 1 - |root| / start, and at
    least the sine of the angle between the root and the sector.
    """
    low = high = abs(ball_of(coefficients[0]))
    try:
        roots = acb_poly([ball_of(c) for c in reversed(coefficients)]).roots()
    except ValueError:
        raise Irregular("a part of it may vanish") from None
    for root in roots:
        share = abs(root) / region.start
        apart = (arb.pi() - abs((-root).arg()) - SECTOR).min(arb.pi() / 2)
        if not (share < 1 or apart > 0):
            raise Irregular("a part of it may vanish")
        low *= max(gap.lower() for gap in (1 - share, apart.sin()) if gap.is_finite())
        high *= 1 + share
    return low.lower(), high.upper()


def _as_scale(monomial: Monomial) -> Scale | None:
    powers = dict(monomial)
    a, b = (powers.pop(scale, sp.S.Zero) for scale in (LOG, LOG_LOG))
    if powers or not (a.is_Rational and b.is_Rational):
        return None
    scale = Fraction(a.p, a.q), Fraction(b.p, b.q)
    return scale if scale >= LOG else None


def exp_germ(x: Germ) -> Germ:
    """The terms that grow make the monomial."""
    scales = {m: scale for m in x.exact if (scale := _as_scale(m)) is not None}
    monomial = tuple(sorted(((scale, x.exact[m]) for m, scale in scales.items()), reverse=True))
    rest = x - Germ(x.region, [(m, x.exact[m]) for m in scales])
    if rest.trend() <= 0:
        return x.term(1, monomial) * taylor_germ(sp.exp(_U), _U, rest)
    if not x.region.is_ray:
        raise Irregular("the terms are not shown to be analytic in the index")
    top = rest.top()
    rate = rest.hull(top).real.upper() if is_real(top) else arb.nan()
    steep = scale_monomial(_STEEP)
    if (scale := _as_scale(top)) is None and rate < 0 < trend(top, steep):
        # Re x <= rate * top, and top >= steep / sup(steep / top).
        scale, rate = _STEEP, (rate / supremum(times(steep, top, -1), x.region)).max(arb(-1))
    if scale is None or not rate.is_finite():
        raise Irregular("its exponent is not shown to be bounded above")
    share = acb(arb(0).union(arb(1))) if rest.is_real() else disc(1)
    return x.ball(share, times(monomial, ((scale, rational(rate)),)))


def _reciprocal_of_large(x: Germ, angle: float) -> Germ:
    """1 / x, for an x that is shown to keep |x| > 2 and |arg x| < angle."""
    c, monomial, rest = x.factored()
    powers = [abs(ball_of(power)) for scale, power in monomial if scale <= LOG]
    turning = 0 if x.region.is_ray else sum(powers, arb(0)) * 0.54
    if not x.region.is_ray and len(powers) < len(monomial):
        raise Irregular("its argument grows exponentially")
    inverse = power_germ(x, sp.S.NegativeOne)
    turned = abs(ball_of(c).arg()) + turning + (0 if x.is_real() else rest.bound().asin())
    if not (is_real(monomial) and turned < angle and inverse.bound() < 0.5):
        raise Irregular("its argument is not shown to be large and near the positive axis")
    return inverse


def _error(x: Germ, radius: arb | float) -> Germ:
    return x.ball(disc(radius, x.region.is_ray and x.is_real()))


def log_gamma_germ(x: Germ) -> Germ:
    """Stirling's series, whose rest is at most sec(arg(x) / 2)**4 / (360 |x|**3)."""
    inverse = _reciprocal_of_large(x, 1.5)
    series = inverse * (inverse * inverse * _error(x, 1 / 90) + sp.Rational(1, 12))
    return (x - HALF) * log_germ(x) - x + series + (sp.log(2) + sp.log(sp.pi)) / 2


def hurwitz_germ(order: sp.Expr, x: Germ) -> Germ:
    """zeta(order, x), or -psi(x) for the order 1, by the formula of Euler and Maclaurin.

    After the term in B_2 the rest is at most |(order)_2| / 12 times the integral of
    |x + t|**(-order - 2), and |x + t| >= (|x| + t) / 2**(1/2).
    """
    if not (order.is_number and order.is_real and order > -1):
        raise Irregular("its order is not a real number above -1")
    inverse, power, s = _reciprocal_of_large(x, 1.5), power_germ(x, -order), ball_of(order).real
    first = log_germ(x) * -1 if order == 1 else power * x * (1 / (order - 1))
    rest = _error(x, abs(s) * (1 + 2 ** (s / 2 + 1)) / 12)
    return first + power * (inverse * rest + HALF)


def erfc_germ(x: Germ) -> Germ:
    """For |arg x| <= pi / 4 the rest of the asymptotic series is below its next term."""
    inverse = _reciprocal_of_large(x, 0.78)
    series = inverse * inverse * _error(x, 0.5) + 1
    return exp_germ(x * x * -1) * inverse * series * (1 / sp.sqrt(sp.pi))
