"""Expansions known for every n. Each function returns the formula of one kernel on [-1, 1]."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import N
from .._algebra.special_values import HALF, LegendreQ, log_value
from .._sequences.constants import tidy
from .._sequences.formula import Formula

_WIDTH = 2 * N + 1
_ZERO = sp.S.Zero


def _central(m: sp.Expr) -> sp.Expr:
    return sp.rf(HALF, m) / sp.factorial(m)


def reflected(formula: Formula) -> Formula:
    """Of f(-y)."""
    head = tuple((-1) ** n * c for n, c in enumerate(formula.head))
    if len(formula.classes) == 1:
        return Formula(head, ((-1) ** N * formula.classes[0],))
    return Formula(head, tuple((-1) ** r * c for r, c in enumerate(formula.classes)))


def step(c: sp.Expr) -> Formula:
    """Heaviside(y - c), for -1 <= c <= 1."""
    if c == 0:
        m = (N - 1) / 2
        return Formula((HALF,), (_ZERO, (-1) ** m * _central(m) * _WIDTH / (2 * N + 2)))
    below, above = (sp.legendre(N + shift, c, evaluate=False) for shift in (-1, 1))
    return Formula(((1 - c) / 2,), ((below - above) / 2,))


def power(a: sp.Expr, logs: int = 0) -> Formula:
    """(1 - y)**a log(1 - y)**logs, for a > -1: derivatives in the exponent give the logarithms."""
    if not logs:
        return Formula((), (2**a * _WIDTH * sp.rf(-a, N) / sp.rf(a + 1, N + 1),))
    e = sp.Dummy("e")
    # Without its factor -e, the coefficient has a finite logarithmic derivative at e = 0.
    regular = 2**a * _WIDTH * sp.rf(1 - a, N - 1) / sp.rf(a + 1, N + 1)
    slope = sp.log(2) - sp.polygamma(0, N - e) + sp.polygamma(0, 1 - e)
    slope += sp.polygamma(0, e + 1) - sp.polygamma(0, N + e + 2)
    factor = -e
    for _ in range(logs):
        factor = factor.diff(e) + factor * slope
    first = (2**e / (e + 1)).diff(e, logs).subs(e, a)
    return Formula((tidy(first),), (regular * factor.subs(e, a),))


def symmetric_power(a: sp.Expr) -> Formula:
    """(1 - y**2)**a, for a > -1."""
    mean = sp.sqrt(sp.pi) * sp.gamma(a + 1) / (2 * sp.gamma(a + 3 * HALF))
    even = mean * _WIDTH * _central(N / 2) * sp.rf(-a, N / 2) / sp.rf(a + 3 * HALF, N / 2)
    return Formula((), (even, _ZERO))


def exponential(a: sp.Expr) -> Formula:
    """exp(a y)."""
    if a.could_extract_minus_sign():
        return reflected(exponential(-a))
    if (frequency := a.as_coefficient(sp.I)) is None:
        return Formula((), (_WIDTH * sp.sqrt(sp.pi / 2) * sp.besseli(N + HALF, a) / sp.sqrt(a),))
    wave = _WIDTH * sp.sqrt(sp.pi / 2) * sp.besselj(N + HALF, frequency) / sp.sqrt(frequency)
    return Formula((), ((-1) ** (N / 2) * wave, sp.I * (-1) ** ((N - 1) / 2) * wave))


def pole(a: sp.Expr, order: int) -> Formula:
    """(a - y)**-order, for a off [-1, 1]."""
    z = sp.Dummy("z")
    derivative = LegendreQ(N, z).diff(z, order - 1).xreplace({z: a})
    return Formula((), (_WIDTH * derivative * (-1) ** (order - 1) / sp.factorial(order - 1),))


def shifted_log(a: sp.Expr, b: sp.Expr) -> Formula:
    """log(a - b y), for |a| > |b|."""
    first = ((a + b) * log_value(a + b) - (a - b) * log_value(a - b)) / (2 * b) - 1
    return Formula((tidy(first),), (LegendreQ(N + 1, a / b) - LegendreQ(N - 1, a / b),))


def generating(r: sp.Expr, cubed: bool) -> Formula:
    """(1 - 2 r y + r**2) to the power -1/2, or 1 - r**2 times its cube, for |r| < 1."""
    return Formula((), (r**N * (_WIDTH if cubed else 1),))


def legendre_function(degree: sp.Expr) -> Formula:
    """P_degree(y), for a degree that is not an integer: Dougall's expansion."""
    scale = sp.sin(sp.pi * degree) / sp.pi
    return Formula((), (scale * (-1) ** N * _WIDTH / ((degree - N) * (degree + N + 1)),))


ARCSINE = Formula((), (_ZERO, sp.pi / 2 * _WIDTH * (_central((N - 1) / 2) / (N + 1)) ** 2))
# Both of the parameter (1 + y)/2.
ELLIPTIC_K = Formula((), (2 / _WIDTH,))
ELLIPTIC_E = Formula((), (-4 / ((2 * N - 1) * _WIDTH * (2 * N + 3)),))
