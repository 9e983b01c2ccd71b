"""Fitting a recurrence to exact terms. A fit is only a candidate, which its callers must prove."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat

from .._algebra.rational_functions import INDEX, ZERO, Rat, rising, total

_PRIME = 2**31 - 1
_DEGREES = (4, 10, 24)
_SPARE_EQUATIONS = 12
# How much higher than the coefficients' degree that of the right side may be.
_RHS_EXCESS = 4

Component = Callable[[int], fmpq]


class Fit(NamedTuple):
    coefficients: list[Rat]
    # For each component, the polynomials that its right side follows at even and at odd indices.
    sides: list[tuple[Rat, Rat]]


def _equations(
    components: Sequence[Component],
    start: int,
    order: int,
    degree: int,
    rhs_terms: int,
    exact: bool,
) -> list[list[object]]:
    """Columns run through the degrees first. Differences of step 2 remove the right side."""
    count = (order + 1) * (degree + 1) + _SPARE_EQUATIONS + 2 * rhs_terms
    indices, rows = np.arange(start, start + count).astype(object if exact else np.int64), []
    for component in components:
        values = [component(n) for n in range(start, start + count + order)]
        if not exact:
            values = [
                int(v.p % _PRIME) * pow(int(v.q % _PRIME), -1, _PRIME) % _PRIME for v in values
            ]
        data = np.array(values, dtype=indices.dtype)
        blocks = [np.stack([data[j : j + count] for j in range(order + 1)], axis=1)]
        for _ in range(degree):
            block = blocks[-1] * indices[:, None]
            blocks.append(block if exact else block % _PRIME)
        matrix = np.hstack(blocks)
        for _ in range(rhs_terms):
            matrix = matrix[2:] - matrix[:-2] if exact else (matrix[2:] - matrix[:-2]) % _PRIME
        rows += matrix.tolist()
    return rows


def _first_free_column(matrix: nmod_mat | fmpq_mat) -> tuple[object, int]:
    echelon, rank = matrix.rref()
    return echelon, next((i for i in range(rank) if echelon[i, i] == 0), rank)


def _interpolated(values: list[fmpq], first: int) -> Rat:
    """The polynomial with these values at first, first + 2, ..."""
    terms, steps = [], (INDEX - first) / 2
    for j in range(len(values)):
        terms.append(rising(steps - j + 1, j) / rising(1, j) * values[0] if values[0] else ZERO)
        values = [b - a for a, b in zip(values, values[1:])]
    return total(terms)


def fit(components: Sequence[Component], start: int, order: int, with_rhs: bool) -> Fit | None:
    """One recurrence of this order for all the components, from index `start`."""
    for degree in _DEGREES:
        rhs_terms = degree + _RHS_EXCESS if with_rhs else 0
        rows = _equations(components, start, order, degree, rhs_terms, exact=False)
        _, free = _first_free_column(nmod_mat(rows, _PRIME))
        if free == len(rows[0]):
            continue
        rows = _equations(components, start, order, free // (order + 1), rhs_terms, exact=True)
        echelon, free = _first_free_column(fmpq_mat(rows))
        if free == len(rows[0]):
            continue
        weights = [*(-echelon[i, free] for i in range(free)), fmpq(1)]  # type: ignore[index]
        coefficients = [
            total(INDEX**e * w for e, w in enumerate(weights[j :: order + 1]))
            for j in range(order + 1)
        ]
        sides = [_sides(coefficients, component, start, rhs_terms) for component in components]
        return Fit(coefficients, sides) if coefficients[-1] else None
    return None


def _sides(
    coefficients: list[Rat], component: Component, start: int, terms: int
) -> tuple[Rat, Rat]:
    polynomials = [c.poly() for c in coefficients]

    def side(first: int) -> Rat:
        indices = range(first, first + 2 * terms, 2)
        values = [sum(c(n) * component(n + j) for j, c in enumerate(polynomials)) for n in indices]
        return _interpolated(values, first)

    return side(start + start % 2), side(start + 1 - start % 2)
