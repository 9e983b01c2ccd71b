"""The approximation as plain data, and its repair into a function with the smoothness needed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, ctx

from ..._algebra.domain import Y
from ..._expand.zeros import compare
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import to_fmpq
from ..problem.terms import GRADIENT, TIME, UNKNOWN
from .hypotheses import Layer
from .patches import IN_SPACE, IN_TIME, Patch, largest

# Sixteen times the Chebyshev coefficients of the cubics with a unit value, and with a unit slope,
# at 1, and with no other value or slope at either end.
_HERMITE = (8, 9, 0, -1), (-2, -1, 2, 1)
# A sliver is less than this share of each neighbour in its layer.
_SLIVER = 2.0**-6


class Mesh(NamedTuple):
    """For each element between two edges, Legendre coefficients [in time][in space]."""

    edges: Sequence[sp.Expr]
    elements: Sequence[Sequence[Sequence[arb]]]


class Approximation(NamedTuple):
    """From times[i] to times[i + 1] it is mesh(i). Nothing is assumed of how it was found."""

    times: Sequence[sp.Expr]
    mesh: Callable[[int], Mesh]


def ball(number: sp.Expr) -> arb:
    if number.is_Rational:
        return arb(to_fmpq(number))
    return constant_ball(number, ctx.prec, proved=True).real


def is_before(a: sp.Expr, b: sp.Expr) -> bool:
    return bool(a.p * b.q < b.p * a.q) if a.is_Rational and b.is_Rational else compare(a, b) < 0


def local(point: sp.Expr, start: sp.Expr, end: sp.Expr) -> arb:
    """The coordinate that runs from -1 at `start` to 1 at `end`."""
    return arb(1) if point == end else 2 * ball(point - start) / ball(end - start) - 1


class Cell:
    """A patch between two points."""

    def __init__(self, start: sp.Expr, end: sp.Expr, patch: Patch) -> None:
        self.start, self.end, self.patch = start, end, patch
        self.width = ball(end - start)

    @cached_property
    def gradient(self) -> Patch:
        return self.patch.derivative(IN_SPACE, self.width)

    def part(self, start: sp.Expr, end: sp.Expr) -> Cell:
        if (start, end) == (self.start, self.end):
            return self
        ends = (local(point, self.start, self.end) for point in (start, end))
        return Cell(start, end, self.patch.restricted(IN_SPACE, *ends))

    def at(self, side: int) -> Cell:
        """At the start (-1) or the end (1) of the step."""
        return Cell(self.start, self.end, self.patch.edge(IN_TIME, side))

    def fields(self, clock: Patch) -> dict[sp.Symbol, Patch]:
        place = Patch.line(IN_SPACE, ball(self.start), ball(self.end))
        return {Y: place, TIME: clock, UNKNOWN: self.patch, GRADIENT: self.gradient}


def cells_of(mesh: Mesh) -> list[Cell]:
    spans = list(pairwise(mesh.edges))
    is_mesh = (mesh.edges[0], mesh.edges[-1], len(spans)) == (-1, 1, len(mesh.elements))
    if not is_mesh or not all(is_before(*span) for span in spans):
        raise ValueError("the elements must fill [-1, 1] from left to right")
    return [Cell(*span, Patch.of_legendre(c)) for span, c in zip(spans, mesh.elements)]


def cut(cells: Sequence[Cell], points: Sequence[sp.Expr]) -> list[Cell]:
    """The same function, with edges at the given rising points too."""
    edges, parts = {cell.end for cell in cells}, []
    new = [point for point in points if point not in edges]
    for cell in cells:
        inside = [
            point for point in new if is_before(cell.start, point) and is_before(point, cell.end)
        ]
        parts += [cell.part(*ends) for ends in pairwise([cell.start, *inside, cell.end])]
    return parts


def cubic(cell: Cell, side: int, order: int, height: Patch) -> Patch:
    """Its value (order 0) or slope (1) at one end is `height`; the other three of these are 0."""
    shape = np.array([arb(c * side**k) for k, c in enumerate(_HERMITE[order])])
    return Patch(height.coeffs * shape) * ((side * cell.width / 2) ** order / 16)


def _without_slivers(cells: Sequence[Cell], breaks: set[sp.Expr]) -> tuple[list[Cell], arb]:
    """Each gives way to a neighbour, as a repair in it would bend sharply; and the change."""
    cells, moved, i = list(cells), arb(0), 0
    while i < len(cells):
        cell = cells[i]
        near = [j for j, edge in ((i - 1, cell.start), (i + 1, cell.end)) if edge not in breaks]
        if near and all(cell.width < _SLIVER * cells[j].width for j in near):
            host, (first, last) = cells[near[0]], sorted((i, near[0]))
            moved += (host.part(cell.start, cell.end).patch - cell.patch).size
            cells[first : last + 1] = [host.part(cells[first].start, cells[last].end)]
        else:
            i += 1
    return cells, moved


def repaired(mesh: Mesh, layers: Sequence[Layer], absorbs: bool) -> tuple[list[list[Cell]], arb]:
    """The cells of each layer, made continuous, and smooth within it; and how far that moved them.

    The balls hold one exact function that has this smoothness exactly.
    """
    cells, moved, ends = cells_of(mesh), arb(0), [layer.end for layer in layers]
    if absorbs:
        cells, moved = _without_slivers(cells, {cells[0].start, cells[-1].end, *ends})
    cells = cut(cells, ends)
    owners = [sum(not is_before(cell.start, layer.end) for layer in layers) for cell in cells]
    changes = [Patch([[arb(0)]])] * len(cells)
    for i, (left, right) in enumerate(pairwise(cells)):
        # The narrower cell takes the change, so that the defects of a thin layer stay in it.
        taker, side = (i, 1) if left.width < right.width else (i + 1, -1)
        pairs = (left.patch, right.patch), (left.gradient, right.gradient)
        for order, (before, after) in enumerate(pairs[: 1 + (owners[i] == owners[i + 1])]):
            jump = after.edge(IN_SPACE, -1) - before.edge(IN_SPACE, 1)
            changes[taker] += cubic(cells[taker], side, order, jump * arb(side))
    groups: list[list[Cell]] = [[] for _ in layers]
    for owner, cell, change in zip(owners, cells, changes):
        groups[owner].append(Cell(cell.start, cell.end, cell.patch + change))
    return groups, largest(change.size + moved for change in changes)
