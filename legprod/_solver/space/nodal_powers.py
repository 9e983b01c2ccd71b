"""The two ways to form powers of the solution at the nodes.

A power is `collapse(left(lower power) * right(solution))`. As only that product is nonlinear, the
Taylor method puts a Cauchy product in its place.
"""

from __future__ import annotations

import numpy as np

from ..._kernels.wide import Wide

# Up to this many entries, a table of P_p P_q at the nodes is worth its memory.
_MAX_PAIR_TABLE = 400_000


class Galerkin:
    """All pairs of modes: the plain product of values."""

    def left(self, values: Wide) -> Wide:
        return values

    def right(self, values: Wide) -> Wide:
        return values

    def collapse(self, product: Wide) -> Wide:
        return product


class Triangular(Galerkin):
    """Pairs with p + q <= degree: each mode times the partial sum that it may meet."""

    def __init__(self, modes: np.ndarray, degree: int, table: Wide, projector: Wide) -> None:
        self._table, self._projector = table[None], projector
        self._meets = (modes[:, None] + modes <= degree).astype(float)

    def left(self, values: Wide) -> Wide:
        return (values @ self._projector)[:, :, None] * self._table

    def right(self, values: Wide) -> Wide:
        return self.left(values).linear(lambda limbs: self._meets @ limbs)

    def collapse(self, product: Wide) -> Wide:
        return product.linear(lambda limbs: limbs.sum(axis=2))


class TabulatedTriangular(Galerkin):
    """The same pairs, as products of coefficients; a matrix product then does most of the work."""

    def __init__(self, pairs: np.ndarray, table: Wide, projector: Wide) -> None:
        self._first, self._second = pairs.T
        self._table, self._projector = table[self._first] * table[self._second], projector

    def left(self, values: Wide) -> Wide:
        return (values @ self._projector)[:, self._first]

    def right(self, values: Wide) -> Wide:
        return (values @ self._projector)[:, self._second]

    def collapse(self, product: Wide) -> Wide:
        return product @ self._table


def products_for(
    truncation: str, modes: np.ndarray, degree: int, table: Wide, projector: Wide
) -> Galerkin:
    if truncation == "galerkin":
        return Galerkin()
    pairs = np.argwhere(modes[:, None] + modes <= degree)
    if len(pairs) * table.shape[1] <= _MAX_PAIR_TABLE:
        return TabulatedTriangular(pairs, table, projector)
    return Triangular(modes, degree, table, projector)
