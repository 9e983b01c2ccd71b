"""The solver's problems and runs as the plain data that the theorem takes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import sympy as sp
from flint import arb, arb_mat, fmpq

from ..._algebra.parts import ONE
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._coefficients.piecewise import PiecewisePolynomial
from ..._expand.zeros import compare
from ..._functions.resolving import exact_twin
from ..._kernels.cells import Cell
from ..._kernels.wide import LIMB_BITS
from ..._numbers.convert import from_fmpq, log2_size
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import Model
from ..time.trajectory import Trajectory
from .approximation import Approximation, Mesh, ball, cells_of
from .defects import State
from .hypotheses import Equation, pieces_of, refusal

_Element: TypeAlias = tuple[fmpq, fmpq, list[list[arb]]]

# An edge this near to an irrational break, for the size of its elements, is that break rounded.
_SNAP_BITS = 20


def equation_of(model: Model, until: sp.Expr) -> Equation:
    return Equation(
        until, model.capacity, model.diffusion, model.reaction, model.ends, model.domain
    )


def equations_of(model: Model, stop: sp.Expr) -> list[Equation]:
    return [equation_of(phase, until) for until, phase in model.phases(stop)]


def initial_of(model: Model, bits: int) -> State:
    initial = model.initial
    if isinstance(initial, sp.Expr):
        return initial
    twin = None if isinstance(initial, Finite) else exact_twin(initial)
    if twin is not None and (function := twin.function()) is not None:
        return function
    pieces, error = numeric_start(initial, bits)
    with ball_precision(bits):
        cells = cells_of(mesh_of(pieces))
        for cell in cells:
            cell.patch = cell.patch.widened(error)
    return cells


def numeric_start(initial: Coefficients, bits: int) -> tuple[list[Cell], arb]:
    """Polynomial pieces, and the most by which the initial data differ from them."""
    if initial.estimated:
        raise refusal(
            "initial is only estimated, and must be exact or enclosed",
            "give the function itself, with rationals in place of floats, or a proved solution",
        )
    if not isinstance(initial, Finite | PiecewisePolynomial):
        raise refusal(
            "initial is an infinite series, so its sum must be a known function",
            "give that function, or truncate the series",
        )
    if isinstance(initial, PiecewisePolynomial):
        return list(initial.midpoints), initial.error
    if initial.digits is None:
        coeffs = [initial.ball(n, bits, proved=True).real for n in range(initial.length)]
        return [Cell(fmpq(-1), fmpq(1), coeffs)], arb(0)
    coeffs = list(map(arb, initial.parts.get(ONE, [0])))
    return [Cell(fmpq(-1), fmpq(1), coeffs)], initial.remainder_bound()


def breaks_of(equations: Sequence[Equation], initial: object = None) -> list[sp.Expr]:
    """Those that the solver had to round."""
    data = [datum for e in equations for datum in (e.capacity, e.diffusion, e.source)]
    data += [initial] if isinstance(initial, sp.Expr) else []
    ends = {piece.end for datum in data for piece in pieces_of(datum, "data")}
    return [end for end in ends if not end.is_Rational]


def _snapped(edges: Sequence[fmpq], breaks: Sequence[sp.Expr]) -> list[sp.Expr]:
    points = list(map(from_fmpq, edges))
    with ball_precision(64):
        for point in breaks:
            distances = [log2_size(ball(point - edge)) for edge in points]
            nearest, second = np.argsort(distances)[:2]
            if distances[nearest] < distances[second] - _SNAP_BITS:
                points[nearest] = point
    return points


def _trimmed(rows: list[list[arb]], noise: arb) -> list[list[arb]]:
    """Without the last rows and columns, where they hold only rounding."""
    while len(rows) > 1 and all(abs(c) <= noise for c in rows[-1]):
        rows = rows[:-1]
    count = len(rows[0])
    while count > 1 and all(abs(row[count - 1]) <= noise for row in rows):
        count -= 1
    return [row[:count] for row in rows]


def mesh_of(pieces: Sequence[Cell], breaks: Sequence[sp.Expr] = ()) -> Mesh:
    return _mesh([(left, right, [coeffs]) for left, right, coeffs in pieces], breaks, arb(0))


def _mesh(elements: Sequence[_Element], breaks: Sequence[sp.Expr], noise: arb) -> Mesh:
    edges = [elements[0][0], *(right for _, right, _ in elements)]
    return Mesh(_snapped(edges, breaks), [_trimmed(rows, noise) for _, _, rows in elements])


def _from_powers(rows: list[list[arb]]) -> list[list[arb]]:
    """s**k is the sum over j of (2j + 1) k!**2/((k - j)! (k + j + 1)!) P_j(2s - 1)."""
    terms = range(len(rows))
    table = [
        [fmpq((2 * j + 1) * math.perm(k, j), math.perm(k + j + 1, j + 1)) for k in terms]
        for j in terms
    ]
    return (arb_mat(table) * arb_mat(rows)).mid().tolist()


def working_bits_of(run: Trajectory) -> int:
    return LIMB_BITS * (run.initial.size - 1)


def approximation_of(model: Model, stop: sp.Expr, run: Trajectory) -> Approximation:
    equations, bits = equations_of(model, stop), working_bits_of(run)
    breaks = breaks_of(equations, model.initial)
    ends = [e.until for e in equations if not e.until.is_Rational]
    times = _snapped([fmpq(0), *(segment.end for segment in run.segments)], ends)
    if compare(times[-1], stop):
        raise ValueError("the run must end at the last time")

    def mesh(index: int) -> Mesh:
        segment = run.segments[index]
        elements, size = run.cells(segment), segment.polynomial.log2()
        if run.basis == "power":
            with ball_precision(bits + LIMB_BITS):
                elements = [(left, right, _from_powers(rows)) for left, right, rows in elements]
        noise = arb((1, int(size) - bits + LIMB_BITS // 2)) if size > -math.inf else arb(0)
        return _mesh(elements, breaks, noise)

    return Approximation(times, mesh)
