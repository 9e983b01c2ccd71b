"""P_s(cos a) as two travelling waves, exp(i a s) V(s, a) + exp(-i a s) V(s, -a), for 0 < a < pi.

    V(s, a) = Gamma(s + 1) / Gamma(s + 3/2) (w / pi)**(1/2) 2F1(1/2, 1/2; s + 3/2; w),

with w = 1 / (1 - exp(-2 i a)). V does not oscillate, and is analytic for Re s > -1. Since
Re w = 1/2, Euler's integral shows that the 2F1 is within 1 / |s sin a| of 1 on the sector, and on
the real axis that the rest of its series is at most 2**(j + 1) times its term j.
"""

from __future__ import annotations

import math

import flint
import sympy as sp
from flint import acb, arb

from .._algebra.special_values import HALF
from .._numbers.accuracy import constant_ball
from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision


def angle_of(x: sp.Expr) -> sp.Expr:
    """acos(x), in another form near the ends, where SymPy takes acos(1 - 10**-12) for zero."""
    angle, ball = sp.acos(x), constant_ball(x, 30).real
    if not isinstance(angle, sp.acos) or abs(ball) < 0.99:
        return angle
    return 2 * sp.asin(sp.sqrt((1 - x) / 2)) if ball > 0 else sp.pi - angle_of(-x)


class LegendreWave(sp.Function):
    """V(s, a)."""

    def leading_term(self) -> sp.Expr:
        s, angle = self.args
        side = -1 if constant_ball(angle, 30).real < 0 else 1
        phase = sp.exp(sp.I * (angle / 2 - side * sp.pi / 4))
        size = 1 / sp.sqrt(2 * sp.pi * sp.sin(side * angle))
        return phase * size * sp.gamma(s + 1) / sp.gamma(s + 3 * HALF)


def wave_amplitude(s: arb, angle: arb) -> acb:
    """V(s, angle) for a real s >= 0."""
    bits = flint.ctx.prec
    w = acb(0.5, -angle.cot() / 2)
    with ball_precision(bits + 2 * int(max(log2_size(s), 0)) + 16):
        ratio = ((s + 1).lgamma() - (s + 1.5).lgamma()).exp()
    # Term j, with its factor 2**j, is below (2 j |w| / (e s))**j, least at j = s / (2 |w|).
    reach = (s + 1) / (2 * abs(w))
    if reach > bits:
        count, gain = 0, 0.0
        step = log2_size(reach)
        while gain < bits:
            count += 1
            gain += step - log2_size(arb(count))
        series = _partial_series(s + 1.5, w, count)
    else:
        series = w.hypgeom_2f1(0.5, 0.5, s + 1.5, ab=True)
    return ratio * (w / arb.pi()).sqrt() * series


def _partial_series(c: arb, w: acb, count: int) -> acb:
    total, term = acb(0), acb(1)
    for j in range(count):
        total += term
        term *= w * ((j + 0.5) ** 2 / ((c + j) * (j + 1)))
    rest = arb(0, (abs(term) * 2 ** (count + 1)).upper())
    return total + acb(rest, rest)


def legendre_of_degree(s: arb, angle: arb) -> acb:
    """P_s(cos(angle)) for a small angle; its series cancels exp(s * angle)."""
    bits, phase, small = flint.ctx.prec, float(s * angle) / 2, float(angle) / 2
    # Term j is below (e phase / j + small)**(2 j). FLINT bounds the rest, but would choose badly.
    count = math.ceil(math.e * phase) + 4
    while 2 * count * math.log2(math.e * phase / count + small + 1e-300) > -bits:
        count += 4
    with ball_precision(bits + int(3 * phase) + 16):
        s, square = s.mid(), (angle.mid() / 2).sin() ** 2
        return acb(square).hypgeom([-s, s + 1], [1], n=count)
