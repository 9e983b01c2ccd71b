"""By how much an approximation misses the equation, its side conditions and its start."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import arb

from ..._numbers.convert import log2_size
from ..._numbers.precision import ball_precision
from ..problem.terms import TIME
from .approximation import Cell, Mesh, ball, cubic, cut, repaired
from .hypotheses import Condition, Layer, Phase, case_before, pieces_of
from .interpolation import NotAnalytic, bound, enclose, real_values
from .patches import IN_SPACE, IN_TIME, Patch

# What a step starts from: the initial data, or where the last step ended.
State: TypeAlias = sp.Expr | Sequence[Cell]

# Beyond the accuracy wanted and what derivatives on short cells cancel; also the precision's grain.
_GUARD_BITS = 64
_RATE, _CURVATURE, _SLOPE, _GIVEN = sp.symbols("v_t v_yy v_y v", cls=sp.Dummy)


class Defects(NamedTuple):
    """Bounds over a whole step, for the approximation v that `layers` holds."""

    layers: list[list[Cell]]
    clock: Patch
    span: arb
    size: arb
    # The distance of v from the approximation as it was given.
    repair: arb
    # |C v_t - A v_yy - B v_y - C f(v)| on each cell, and the error in each side condition.
    residuals: list[arb]
    mismatches: list[arb]
    # The distance from the state at the start, on each cell of a common mesh.
    jumps: list[tuple[Cell, arb]]
    final: list[Cell]

    @property
    def cells(self) -> list[Cell]:
        return [cell for layer in self.layers for cell in layer]


def measured(
    phase: Phase, state: State | None, mesh: Mesh, times: Sequence[sp.Expr], bits: int,
    leniency: Callable[[Cell], arb], mends: bool = False,
) -> Defects:  # fmt: skip
    """Resolved to 2**-bits of the size of v, and a cell's residual to `leniency` times that.

    With `mends`, v is first rid of the narrow defects that only the smoothing lemma forgives.
    """
    start, end = times
    with ball_precision(_GUARD_BITS):
        narrowest = min(log2_size(ball(b - a)) for a, b in pairwise(mesh.edges))
        lost = max(-2 * narrowest, -log2_size(ball(end - start)), 0)
    with ball_precision(_GUARD_BITS * math.ceil((bits + lost) / _GUARD_BITS + 1)):
        layers, repair = repaired(mesh, phase.layers, mends)
        clock, span = Patch.line(IN_TIME, ball(start), ball(end)), ball(end - start)
        for condition in phase.conditions if mends else ():
            repair = (repair + _mend(condition, layers, clock, bits)).upper()
        cells = [cell for layer in layers for cell in layer]
        size = max(cell.patch.size for cell in cells)
        size = size if size > 0 else arb(1)
        tolerance = size * arb((1, -bits))
        residuals = [
            _residual(layer, cell, clock, span, tolerance * leniency(cell))
            for layer, mine in zip(phase.layers, layers)
            for cell in mine
        ]
        mismatches = [
            bound(_GIVEN - c.value, {_GIVEN: traced(c, layers), TIME: clock}, tolerance)
            for c in phase.conditions
        ]
        jumps = [] if state is None else _jumps([cell.at(-1) for cell in cells], state, tolerance)
        final = [cell.at(1) for cell in cells]
    return Defects(layers, clock, span, size, repair, residuals, mismatches, jumps, final)


def _mend(condition: Condition, layers: list[list[Cell]], clock: Patch, bits: int) -> arb:
    """Bends a cell to meet a condition on the flux, and says how far that moved it.

    A barrier pays for a wrong flux in full however brief it is, but for a residual by its time.
    """
    layer, side, _, q = condition.traces[0]
    if q == 0:
        return arb(0)
    wanted = enclose(condition.value, {TIME: clock}, arb((1, -bits)))
    slope = (wanted - traced(condition, layers)) * (1 / ball(q))
    index = 0 if side < 0 else -1
    cell = layers[layer][index]
    change = cubic(cell, side, 1, Patch([[c.mid()] for (c,) in slope.coeffs]))
    layers[layer][index] = Cell(cell.start, cell.end, cell.patch + change)
    return change.size


@lru_cache(maxsize=64)
def _equation(layer: Layer) -> sp.Expr:
    # Unevaluated, so that no zero of C hides a pole of f.
    source = sp.Mul(-layer.C, layer.f, evaluate=False)
    terms = layer.C * _RATE, -layer.A * _CURVATURE, -layer.B * _SLOPE, source
    return sp.Add(*(term for term in terms if term != 0), evaluate=False)


def _residual(layer: Layer, cell: Cell, clock: Patch, span: arb, tolerance: arb) -> arb:
    derivatives = {
        _RATE: cell.patch.derivative(IN_TIME, span),
        _SLOPE: cell.gradient,
        _CURVATURE: cell.gradient.derivative(IN_SPACE, cell.width),
    }
    return bound(_equation(layer), cell.fields(clock) | derivatives, tolerance)


def traced(condition: Condition, layers: Sequence[Sequence[Cell]]) -> Patch:
    """The left side of a condition, in time."""
    total = Patch([[arb(0)]])
    for layer, side, p, q in condition.traces:
        cell = layers[layer][0 if side < 0 else -1]
        total += cell.patch.edge(IN_SPACE, side) * ball(p)
        total += cell.gradient.edge(IN_SPACE, side) * ball(q)
    return total


def gaps(first: Sequence[Cell], second: Sequence[Cell]) -> list[tuple[Cell, arb]]:
    """Bounds on the distance between two functions, on each cell of a common mesh."""
    mine, theirs = cut(first, [c.end for c in second]), cut(second, [c.end for c in first])
    return [(a, (a.patch - b.patch).size) for a, b in zip(mine, theirs, strict=True)]


def _jumps(cells: Sequence[Cell], state: State, tolerance: arb) -> list[tuple[Cell, arb]]:
    if isinstance(state, Sequence):
        return gaps(cells, state)
    pieces, jumps = pieces_of(state, "initial data"), []
    for cell in cut(cells, [piece.end for piece in pieces]):
        fields = cell.fields(Patch([[arb(0)]])) | {_GIVEN: cell.patch}
        data = case_before(pieces, cell.end)
        try:
            jumps.append((cell, bound(_GIVEN - data, fields, tolerance)))
        except NotAnalytic:
            # Good enough on the narrow cell at a root or the like.
            jumps.append((cell, (cell.patch - real_values(data, fields)).size))
    return jumps
