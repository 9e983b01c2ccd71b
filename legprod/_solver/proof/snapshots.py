"""From the bounds of the steps to the distance of the solution from a series at one time."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import arb, arb_mat

from ..._expand.zeros import compare
from ..._kernels.calculus import legendre_values
from ..._kernels.cells import Cell
from ..._numbers.convert import ball_from_integers, ball_to_integers, to_fmpq
from ..._numbers.precision import ball_precision
from .approximation import Approximation, Mesh, ball, cells_of, local
from .barriers import Height
from .defects import gaps
from .patches import largest
from .theorem import BOUND_BITS, Bound

StoredBounds: TypeAlias = tuple[list[list[tuple[int, ...]]], int]


class Snapshot(NamedTuple):
    """The solution is everywhere within `error` of a function that lies in the mesh's balls."""

    mesh: Mesh
    error: arb
    bits: int

    def pieces(self) -> list[Cell]:
        """Near the mesh's function, with exact coefficients and rational ends."""
        with ball_precision(self.bits + BOUND_BITS):
            ends = [to_fmpq(y) if y.is_Rational else ball(y).mid().fmpq() for y in self.mesh.edges]
        rows = ([c.mid() for c in row] for (row,) in self.mesh.elements)
        return [Cell(left, right, row) for (left, right), row in zip(pairwise(ends), rows)]

    def distance(self, other: Mesh) -> arb:
        """A bound on |solution - other|."""
        with ball_precision(self.bits + BOUND_BITS):
            between = largest(gap for _, gap in gaps(cells_of(other), cells_of(self.mesh)))
        with ball_precision(BOUND_BITS):
            return largest([self.error + between])


class Bounds(NamedTuple):
    """For each step of an approximation."""

    approximation: Approximation
    steps: Sequence[Bound | None]
    bits: int

    def at(self, time: sp.Expr) -> Snapshot | None:
        """None during an opening."""
        times = self.approximation.times
        index = max(bisect_left(times, 0, key=lambda edge: compare(edge, time)) - 1, 0)
        if index >= len(self.steps) or (bound := self.steps[index]) is None:
            return None
        with ball_precision(BOUND_BITS):
            error = largest([bound.height.after(ball(time - times[index])) + bound.offset])
        edges, elements = self.approximation.mesh(index)
        terms = max(map(len, elements))
        with ball_precision(self.bits + BOUND_BITS + 2 * terms):
            weights = list(islice(legendre_values(local(time, *times[index : index + 2])), terms))
            rows = [(arb_mat([weights[: len(c)]]) * arb_mat(c)).tolist() for c in elements]
        return Snapshot(Mesh(edges, rows), error, self.bits)

    def data(self) -> StoredBounds:
        rows = [(*step.height, step.offset) if step else () for step in self.steps]
        return [list(map(ball_to_integers, row)) for row in rows], self.bits

    @classmethod
    def restore(cls, approximation: Approximation, data: StoredBounds) -> Bounds:
        rows = [list(map(ball_from_integers, row)) for row in data[0]]
        steps = [Bound(Height(*row[:3]), row[3]) if row else None for row in rows]
        return cls(approximation, steps, data[1])
