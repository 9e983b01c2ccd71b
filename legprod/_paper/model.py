"""The paper's model problem, its runs, and the exact solution that they are held against."""

from __future__ import annotations

from functools import cache
from itertools import product

import sympy as sp

import legprod as lp

x, t, T = sp.symbols("x t T")

PROBLEM = lp.Problem(
    source=T**2 + sp.exp(x**2 - t - 2) * (4 * x**4 + 2 * x**2 - 3) - sp.exp(2 * x**2 - 2 * t - 4),
    initial=sp.exp(x**2 - 2),
)
EXACT_SOLUTION = sp.exp(x**2 - t - 2)

TABLE_TIMES = (1, 5, 10, 20, 40)
FIGURE_TIMES = (1, 5, 10, 20, 30, 40)
MODES = (0, 4, 6, 10, 20, 30)
CELLS = list(product(TABLE_TIMES, MODES))
PAPER_DEGREE = 30
EXACT_DIGITS = 50
# The exact solution is known to far more digits than any enclosure that it is held against.
_REFERENCE_DIGITS = 130
# A solution's digits count from its largest coefficient, and a_30 lies this many below a_0.
SPREAD = 22


@cache
def exact_coefficient(n: int) -> sp.Rational:
    """At t = 0, by proved integration."""
    return lp.legendre_series(EXACT_SOLUTION.subs(t, 0), x).enclose(n, _REFERENCE_DIGITS).lower


def exact_value(time: int, n: int) -> sp.Expr:
    return exact_coefficient(n) * sp.exp(-time)


def exact_at(point: sp.Rational, time: int) -> sp.Expr:
    return EXACT_SOLUTION.subs({x: point, t: time})


def rational(value: sp.Expr) -> sp.Rational:
    return lp.LegendreSeries([value]).enclose(0, _REFERENCE_DIGITS).lower


def paper_run(digits: int, truncation: str = "triangular") -> lp.Solution:
    return lp.solve(
        PROBLEM, FIGURE_TIMES, digits=digits + SPREAD, degree=PAPER_DEGREE, truncation=truncation
    )


def converged_run(digits: int) -> lp.Solution:
    return lp.solve(PROBLEM, TABLE_TIMES, digits=digits + SPREAD, prove=True)
