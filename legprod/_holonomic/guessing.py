"""Fitting an operator to terms modulo primes. A fit is only a candidate, for callers to prove."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from flint import nmod, nmod_mat, nmod_poly

from .._algebra.modular import PRIME, lifted
from .._algebra.operators import Operator
from .._algebra.rational_functions import from_poly

# (prime, count) gives the first `count` entries of each sequence that the operator must suit.
Images: TypeAlias = Callable[[int, int], list[list[nmod]]]

# Of one linear system, which then takes about a second.
MAX_UNKNOWNS = 800
_SPARE_EQUATIONS = 12


def _fit(
    images: Images, first: int, order: int, degree: int, rhs_degree: int, prime: int
) -> list[nmod_poly] | None:
    """The coefficients for the least order, and then for the least degree of the last."""
    # As power series in z, z d/dz multiplies entry n by n, and this removes the right side.
    z = nmod_poly([0, 1], prime)
    differences = (1 - z**2) ** (rhs_degree + 1)
    width, low = degree + 1, first + differences.degree()
    high = low + (order + 1) * width * 3 // 5 + _SPARE_EQUATIONS
    sequences = [nmod_poly(entries, prime) for entries in images(prime, high + order)]
    columns = []
    for shift in range(order + 1):
        series = [sequence.right_shift(shift) for sequence in sequences]
        for _ in range(width):
            # A last term keeps the list of coefficients at its full length.
            padded = (s.mul_low(differences, high) + z.left_shift(high) for s in series)
            columns.append([c for s in padded for c in s.right_shift(low).coeffs()[: high - low]])
            series = [s.derivative().left_shift(1) for s in series]
    echelon, rank = nmod_mat(columns, prime).transpose().rref()
    free = next((i for i in range(rank) if not echelon[i, i]), rank)
    if free == len(columns):
        return None
    weights = [*(-echelon[i, free] for i in range(free)), nmod(1, prime)]
    return [nmod_poly(weights[i : i + width], prime) for i in range(0, free + 1, width)]


def guessed(
    images: Images, first: int, order: int, degree: int, excess: int
) -> tuple[Operator, int] | None:
    """An operator within these bounds that takes each sequence, from `first` on, to a polynomial
    on each parity; and a bound on that polynomial's degree, `excess` above the operator's."""
    if (shape := _fit(images, first, order, degree, degree + excess, PRIME)) is None:
        return None
    order, degree = len(shape) - 1, max(c.degree() for c in shape)
    found = lifted(lambda prime: _fit(images, first, order, degree, degree + excess, prime))
    return None if found is None else (Operator(list(map(from_poly, found))), degree + excess)
