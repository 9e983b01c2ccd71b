"""Multiplication by x, (1 - x**2) d/dx and integration, as operators on Legendre coefficients."""

from __future__ import annotations

from collections.abc import Sequence

from .._algebra.linear_relations import add_multiple
from .._algebra.rational_functions import INDEX, ONE, Rat
from .._sequences.formula import Operator

IDENTITY: Operator = {0: ONE}
TIMES_X: Operator = {-1: INDEX / (INDEX * 2 - 1), 1: (INDEX + 1) / (INDEX * 2 + 3)}
THETA: Operator = {-1: TIMES_X[-1] * (1 - INDEX), 1: TIMES_X[1] * (INDEX + 2)}
ANTIDERIVATIVE: Operator = {-1: (INDEX * 2 - 1) ** -1, 1: -((INDEX * 2 + 3) ** -1)}


def compose(outer: Operator, inner: Operator) -> Operator:
    result: Operator = {}
    for shift, function in outer.items():
        moved = {shift + other: entry.shift(shift) for other, entry in inner.items()}
        result = add_multiple(result, function, moved)
    return result


def times_series(coeffs: Sequence[Rat]) -> Operator:
    """Multiplication by the sum of coeffs[n] P_n."""
    result: Operator = {}
    previous: Operator = {}
    current = IDENTITY
    for n, c in enumerate(coeffs):
        if n:
            raised = add_multiple({}, Rat.of(2 * n - 1) / n, compose(TIMES_X, current))
            previous, current = current, add_multiple(raised, Rat.of(1 - n) / n, previous)
        result = add_multiple(result, c, current)
    return result


def differential(polynomials: Sequence[Rat]) -> Operator:
    """The sum of polynomials[j](x) theta**j, with the polynomials written in N."""
    columns = [polynomial.coefficients() if polynomial else [] for polynomial in polynomials]
    thetas = [IDENTITY]
    for _ in columns[1:]:
        thetas.append(compose(THETA, thetas[-1]))
    result: Operator = {}
    for power in reversed(range(max(map(len, columns)))):
        result = compose(TIMES_X, result)
        for column, theta in zip(columns, thetas):
            if power < len(column):
                result = add_multiple(result, column[power], theta)
    return result
