"""The two ways to form powers of the solution at the nodes.

A power is `collapse(left(lower power) * right(solution))`. As only that product is nonlinear, the
Taylor method puts a Cauchy product in its place.
"""

from __future__ import annotations

import numpy as np

from .._kernels.wide import Wide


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
