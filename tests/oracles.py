"""Independent ways to the right answer, and the symbols that the tests share."""

from fractions import Fraction
from pathlib import Path

import mpmath as mp
import numpy as np
import sympy as sp
from hypothesis import strategies as st
from numpy.polynomial import legendre

import legprod as lp

ROOT = Path(__file__).parent.parent
x, t, T, n, k, m, a, r, u = sp.symbols("x t T n k m a r u")
R = sp.Rational

fractions = st.fractions(-9, 9, max_denominator=12)
coefficient_lists = st.lists(fractions, min_size=1, max_size=24)


def formula(expr, **options):
    return lp.LegendreSeries.from_formula(expr, n, **options)


def expand(expr, **options):
    return lp.legendre_series(expr, x, **options)


def central(i):
    return sp.binomial(2 * i, i) / 4**i


def legmul(first, second):
    arrays = (np.array(list(map(Fraction, side)), dtype=object) for side in (first, second))
    return [R(c) for c in legendre.legmul(*arrays)]


def quadrature(function, degree, breaks=(), digits=25):
    """Coefficient `degree` on [-1, 1]; the spare digits serve inverse square roots at the ends."""
    with mp.workdps(2 * digits + 10):
        if isinstance(function, sp.Expr):
            function = sp.lambdify(x, function, "mpmath")
        points = [mp.mpf(sp.N(point, mp.mp.dps)) for point in (-1, *breaks, 1)]
        total = mp.quad(lambda y: function(y) * mp.legendre(degree, y), points, maxdegree=7)
        return sp.sympify(total * (2 * degree + 1) / 2)


def gap(value, expected):
    def precise(number):
        number = sp.S(number)
        return number.xreplace({f: R(f) for f in number.atoms(sp.Float)}).evalf(320, maxn=2000)

    return abs(precise(value) - precise(expected))


def assert_close(value, expected, digits, scale=None):
    """To `digits` digits of `scale`, or of the expected value."""
    scale = gap(expected, 0) if scale is None else scale
    assert gap(value, expected) * 10**digits <= scale, (value, expected)
