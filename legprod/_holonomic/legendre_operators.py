"""Multiplication by x, (1 - x**2) d/dx and integration, as operators on Legendre coefficients."""

from __future__ import annotations

from collections.abc import Sequence

from .._algebra.operators import Operator
from .._algebra.rational_functions import INDEX, ONE, Rat

IDENTITY = Operator([ONE])
TIMES_X = Operator({-1: INDEX / (INDEX * 2 - 1), 1: (INDEX + 1) / (INDEX * 2 + 3)})
THETA = Operator({-1: TIMES_X[-1] * (1 - INDEX), 1: TIMES_X[1] * (INDEX + 2)})
ANTIDERIVATIVE = Operator({-1: (INDEX * 2 - 1) ** -1, 1: -((INDEX * 2 + 3) ** -1)})


def times_series(coeffs: Sequence[Rat]) -> Operator:
    """Multiplication by the sum of coeffs[n] P_n."""
    result, previous, current = Operator({}), Operator({}), IDENTITY
    for n, c in enumerate(coeffs):
        if n:
            raised = (TIMES_X * current).scaled(Rat.of(2 * n - 1) / n)
            previous, current = current, raised + previous.scaled(Rat.of(1 - n) / n)
        result += current.scaled(c)
    return result


def differential(polynomials: Sequence[Rat]) -> Operator:
    """The sum of polynomials[j](x) theta**j, with the polynomials written in N."""
    columns = [polynomial.coefficients() if polynomial else [] for polynomial in polynomials]
    thetas = [IDENTITY]
    for _ in columns[1:]:
        thetas.append(THETA * thetas[-1])
    result = Operator({})
    for power in reversed(range(max(map(len, columns)))):
        result = TIMES_X * result
        for column, theta in zip(columns, thetas):
            if power < len(column):
                result += theta.scaled(column[power])
    return result
