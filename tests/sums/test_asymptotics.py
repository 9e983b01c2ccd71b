"""A germ holds its expression at every point of its region."""

import random

import mpmath as mp
import pytest
import sympy as sp
from flint import acb, arb
from oracles import R

from legprod._algebra.domain import N
from legprod._numbers.precision import ball_precision
from legprod._sums.asymptotics.expander import germ_of
from legprod._sums.asymptotics.germs import LOG_LOG, Irregular, Region

MODULES = [{"assoc_laguerre": mp.laguerre}, "mpmath"]
ANALYTIC = [
    sp.sqrt(N + 3) - sp.sqrt(N),
    sp.gamma(N + R(1, 3)) / sp.gamma(N + 2),
    sp.binomial(2 * N, N) / 4**N,
    sp.harmonic(N) - sp.log(N),
    sp.polygamma(2, N / 2 + 1),
    sp.zeta(R(3, 2), N + 1),
    1 / (1 + sp.exp((N - 20) / 8)),
    sp.exp(-((N - 10) ** 2)) / (N + 1),
    sp.atan(N) / sp.log(N + 2),
    (1 + 1 / N) ** N,
    sp.erfc(N / 10),
    sp.besselj(N + R(1, 2), 7),
    (N + 10**6) ** -R(1, 2),
    (3 - N) ** R(1, 3),
    sp.cos(1 / N) - 1,
    sp.asinh(N),
    sp.Mul(*((2 * N + j) ** (-1) ** j for j in range(-9, 22))),
]
BOUNDED = [
    sp.sin(N**2) / N,
    1 / (2 + sp.cos(N)),
    sp.floor(sp.sqrt(N)) / N,
    sp.LambertW(N),
    sp.besselk(N, 3),
    sp.zeta(N) - 1,
    sp.legendre(N, R(3, 2)),
    sp.hyper([N / 2 + R(1, 2), N / 2 + 1], [N + R(3, 2)], R(1, 4)),
    sp.log(sp.log(N)),
    sp.besselk(R(1, 3), N / 3),
    sp.bessely(N + R(1, 2), 20),
    sp.assoc_laguerre(N, 1, -3),
    sp.hermite(N, 2),
    sp.gegenbauer(N, R(3, 2), R(9, 10)),
    sp.jacobi(N, 1, 2, R(11, 10)),
    sp.chebyshevu(N, R(99, 100)),
    sp.lowergamma(N, 3),
    sp.expint(N, 1),
    sp.bernoulli(2 * N),
    sp.Si(N) + sp.Ci(N),
    sp.Ei(-N),
    sp.besseli(2, N) + sp.bessely(3, N / 9),
    sp.airybi(N) * sp.airyai(-N),
    sp.erfi(N / 8),
    sp.Ei(N / 3),
    sp.expint(2, N),
]


def number(value):
    return mp.mpmathify(value.evalf(130))


def to_ball(value):
    return acb(*(arb(mp.nstr(part, 40)) for part in (mp.re(value), mp.im(value))))


def monomial_at(monomial, s):
    def scale_at(a, b):
        if (a, b) == LOG_LOG:
            return mp.log(mp.log(s))
        return s ** (mp.mpf(a.numerator) / a.denominator) * mp.log(s) ** float(b)

    return mp.exp(sum(number(c) * scale_at(*scale) for scale, c in monomial))


@pytest.mark.parametrize("expr", ANALYTIC + BOUNDED, ids=str)
def test_germs_hold_their_values(expr):
    draw, is_ray = random.Random(1), expr in BOUNDED
    germ, function = germ_of(expr, Region(64, is_ray)), sp.lambdify(N, expr, MODULES)
    with mp.workdps(130), ball_precision(430):
        for radius in (64, 65, 100, 150):
            # Above the axis, the principal root of a negative number is on another branch.
            angle = 0 if is_ray else -draw.uniform(0, 0.53)
            s = radius * mp.expj(angle) if angle else mp.mpf(radius)
            exact = sum(number(c) * monomial_at(m, s) for m, c in germ.exact.items())
            rough = sum(ball * to_ball(monomial_at(m, s)) for m, ball in germ.rough.items())
            assert rough.overlaps(to_ball(function(s) - exact))


@pytest.mark.parametrize(
    "expr",
    [1 / (N - 100), 1 / sp.cosh(N - 500), sp.sqrt(N - 70), sp.floor(N / 7), abs(N - 90)],
    ids=str,
)
def test_a_singular_point_in_the_region_is_found(expr):
    with pytest.raises(Irregular):
        germ_of(expr, Region(64, False))


def test_a_bound_holds_a_later_peak():
    bound = germ_of(N**40 * sp.exp(-sp.sqrt(N)), Region(64, True)).bound()
    peak = arb(6400) ** 40 * arb(-80).exp()
    assert peak < bound < 10**6 * peak
