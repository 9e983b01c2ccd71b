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

from ..._algebra.special_values import HALF
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size
from ..._numbers.precision import ball_precision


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
    # Term j, with its factor 2**j, is below j! / reach**j, which is least at j = reach.
    if not (reach := (s + 1) / (2 * abs(w))) > bits:
        return _early_amplitude(s, angle)
    count, gain, step = 0, 0.0, log2_size(reach)
    while gain < bits:
        count += 1
        gain += step - math.log2(count)
    with ball_precision(bits + 2 * int(max(log2_size(s), 0)) + 16):
        ratio = ((s + 1).lgamma() - (s + 1.5).lgamma()).exp()
    return ratio * (w / arb.pi()).sqrt() * _partial_series(s + 1.5, w, count)


def _early_amplitude(s: arb, angle: arb) -> acb:
    """exp(i a s) V = (P_s - 2 i Q_s / pi) / 2, by their series in t = sin(a / 2)**2 <= 1/2."""
    bits, is_mirrored = flint.ctx.prec, (angle < 0) != (abs(angle) > arb.pi() / 2)
    s, angle = s.mid(), abs(angle).min(arb.pi() - abs(angle)).mid()
    with ball_precision(bits + int(1.5 * float(s * angle)) + 32):
        t, small = (angle / 2).sin() ** 2, arb(2) ** -bits
        p, weighted, term, harmonic, j = arb(0), arb(0), arb(1), arb(0), 0
        while not (abs(term) < small and t * (1 + s / (j + 1)) ** 2 < 0.75):
            p, weighted, j = p + term, weighted + term * harmonic, j + 1
            term *= (j - 1 - s) * (j + s) * t / (j * j)
            harmonic += arb(1) / j
        # The rest falls by a ratio below 3/4, and H_j by less than 1 a term.
        rest = arb(0, (abs(term) * (4 * harmonic + 16)).upper())
        p, logarithm = p + rest, (t / (1 - t)).log() / 2 + arb.const_euler() + (s + 1).digamma()
        q = weighted + rest - p * logarithm
        value = acb(p / 2, -q / arb.pi()) * acb(0, -angle * s).exp()
    return value.conjugate() if is_mirrored else value


def _partial_series(c: arb, w: acb, count: int) -> acb:
    """Of the 2F1, with its rest."""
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
