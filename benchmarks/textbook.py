"""The textbook problems of benchmarks/solver.py, and SciPy's best on the Allen-Cahn equation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from legprod import Dirichlet, Neumann, Problem

x, T, T_x = sp.symbols("x T T_x")
HALF = sp.Rational(1, 2)
FRONT_TIME = 70


class Case(NamedTuple):
    problem: Problem
    # None for a steady state.
    time: str | None
    # A known value of T at a point, or of c_0 if there is no point; None if there is no solution.
    point: str | None
    value: str | None


def rod(source: object, initial: object, **options: object) -> Problem:
    ends = {"diffusion": 1, "domain": (0, 1), "left": Dirichlet(0), "right": Dirichlet(0)}
    return Problem(source, initial, **ends | options)


def climate(start: int) -> Problem:
    absorbed = 340 * (1 - 0.482 * sp.legendre(2, x)) * (0.5 + 0.2 * sp.tanh((T - 263) / 10))
    return Problem(absorbed - 0.61 * 5.67e-8 * T**4, start, diffusion=0.55 * (1 - x**2))


LAYERS = sp.Piecewise((1, x < HALF), (HALF**2, True))
CASES = {
    "rod from x(1 - x)": Case(rod(T - T**2, x * (1 - x)), "0.1", "1/2", "0.10473252173811"),
    "rod from 1/2": Case(rod(T - T**2, HALF), "0.1", "1/2", "0.2531253387802"),
    "Burgers": Case(
        rod(-T * T_x, 4 * x * (1 - x), diffusion="1/10"),
        "0.4",
        "1/4",
        "0.3175228803467680170211657577637091788371616",
    ),
    "sphere": Case(
        rod(0, 1, diffusion=x**2, capacity=x**2, left=None),
        "0.1",
        "0",
        "0.7071003481577590805747082855898627064592800",
    ),
    "two layers": Case(
        rod(0, 0, diffusion=LAYERS, left=Dirichlet(1)),
        "0.2",
        "3/4",
        "0.1490143060285614976749977224422911355473377",
    ),
    "steady, exp(T)": Case(
        rod(sp.exp(T), 0), None, "1/2", "0.1405392144004717980341384902347908969412804"
    ),
    "no steady state, 4 exp(T)": Case(rod(4 * sp.exp(T), 0), None, None, None),
    "blow-up, 4 exp(T)": Case(rod(4 * sp.exp(T), 0), "10", None, None),
    "steady, mean conserved": Case(
        rod(sp.cos(sp.pi * x), 1, left=Neumann(0), right=Neumann(0)),
        None,
        "0",
        str((1 + sp.pi**-2).evalf(45)),
    ),
    "warm climate": Case(climate(290), None, None, "286.63731101773"),
    "frozen climate": Case(climate(230), None, None, "233.21811270439"),
}
ALLEN_CAHN = Problem(
    T - T**3, 0.53 * x - 0.47 * sp.sin(3 * sp.pi * x / 2), diffusion="1/100",
    left=Dirichlet(-1), right=Dirichlet(1),
)  # fmt: skip


def allen_cahn_by_scipy(size: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Points and values, by Radau with its exact Jacobian on the odd half of a Chebyshev grid."""
    points = np.cos(np.pi * np.arange(size + 1) / size)
    weights = np.r_[2, np.ones(size - 1), 2] * (-1.0) ** np.arange(size + 1)
    slope = np.outer(weights, 1 / weights) / (points[:, None] - points + np.eye(size + 1))
    slope -= np.diag(slope.sum(axis=1))
    second, half = slope @ slope / 100, size // 2
    folded = (second - second[:, ::-1])[1:half, :half]
    operator, load, points = folded[:, 1:], folded[:, 0], points[1:half]
    found = solve_ivp(
        lambda t, u: operator @ u + load + u - u**3,
        (0, FRONT_TIME),
        0.53 * points - 0.47 * np.sin(1.5 * np.pi * points),
        method="Radau",
        jac=lambda t, u: operator + np.diag(1 - 3 * u**2),
        rtol=tolerance,
        atol=tolerance,
        t_eval=[FRONT_TIME],
    )
    return points, found.y[:, -1]
