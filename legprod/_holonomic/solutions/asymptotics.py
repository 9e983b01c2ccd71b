"""How the solutions of a recurrence can grow: like N!**slope base**N N**exponent."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

from ..._algebra.domain import N
from ..._algebra.operators import Operator
from ..._algebra.polynomial_images import residue
from ..._algebra.rational_functions import INDEX, ZERO, Rat, rising, total


def characteristic_polynomials(operator: Operator) -> Iterator[tuple[int, Rat]]:
    """For each whole slope of the Newton polygon, the monic polynomial in N of the bases."""
    degrees = {j: c.degree() for j, c in operator.items()}
    gaps = ((degrees[i] - degrees[j], j - i) for i, j in combinations(degrees, 2))
    for slope in sorted({rise // run for rise, run in gaps if rise % run == 0}, key=abs):
        height = max(degree + slope * j for j, degree in degrees.items())
        edge = sorted(j for j, degree in degrees.items() if degree + slope * j == height)
        if len(edge) > 1:
            polynomial = total(operator[j].leading() * INDEX ** (j - edge[0]) for j in edge)
            yield slope, polynomial / polynomial.leading()


def roots(polynomial: Rat) -> list[Rat]:
    """Those that are rational in the constants, each once."""
    return [INDEX - factor for factor, _ in polynomial.factors() if factor.degree() == 1]


def exponents(operator: Operator, slope: int, base: Rat) -> list[Rat]:
    """The roots of the indicial polynomial at infinity."""
    twisted = {j: c * base**j * rising(INDEX + 1, j) ** slope for j, c in operator.items()}
    # In powers of the difference operator, the i-th of which lowers the degree by i.
    differences = (
        (i, total(c * math.comb(j, i) for j, c in twisted.items())) for i in range(max(twisted) + 1)
    )
    heights = [(c.degree() - i, i, c) for i, c in differences if c]
    top = max(height for height, _, _ in heights)
    return roots(total(c.leading() * rising(INDEX - i + 1, i) for h, i, c in heights if h == top))


def factor_exponents(operator: Operator, slope: int, factor: Rat, count: int) -> list[Rat]:
    """The exponents that all roots of an irreducible factor share; it occurs `count` times."""
    if factor.degree() == 1:
        return exponents(operator, slope, INDEX - factor)
    if count > 1:
        return []
    twisted = {j: c * rising(INDEX + 1, j) ** slope for j, c in operator.items()}
    height = max(c.degree() for c in twisted.values())
    top, below = ZERO, ZERO
    for j, c in twisted.items():
        leading = c.leading() if c.degree() == height else ZERO
        rest = c - leading * INDEX**height
        top += leading * j * INDEX**j
        below += rest.leading() * INDEX**j if rest and rest.degree() == height - 1 else ZERO
    exponent = residue(-below / top, factor)
    return [] if N in exponent.generators() else [exponent]


def as_integer(value: Rat) -> int | None:
    if value.generators() or value.number().q != 1:
        return None
    return int(value.number().p)
