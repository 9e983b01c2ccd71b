"""The Galerkin system on continuous Legendre elements.

A state is a row of each element's Legendre coefficients in turn, and a load is a row of integrals
against those polynomials. The test functions are the hats P_0 -+ P_1 and the bubbles
P_n - P_(n-2). An even or odd problem is solved for y >= 0.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._coefficients.finite import Finite
from ..._coefficients.piecewise import PiecewisePolynomial
from ..._kernels.cells import Breaks, Cell, parts
from ..._kernels.wide import LIMB_BITS, Wide, limbs_for
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import End, Model, diffusion_at
from .condensation import Matrices
from .coverage import Coverage
from .ellipses import Range, bounded
from .fields import Signal, real_coefficients
from .mesh import approximated, fitted, nodes_of, sampled
from .nodes import Quadrature, quadrature
from .reaction import Data, Nodal, Reaction, Slopes

# A degree for this many bits measured fastest: lower ones need too many elements.
_BITS_PER_DEGREE = 3.6
_DEGREES = (16, 128)
# Rounding is magnified by about degree**4, and must stay below the tolerance after a step's decay.
_GUARD_BITS = 36
# A load on a small element may lie this many limbs below the largest, and still matter.
_LOAD_LIMBS = 16


class _Reference(NamedTuple):
    rule: Quadrature
    # From values at the nodes to integrals against P_n; the integrals of P_n**2 and P_m' P_n'.
    tests: Wide
    norms: Wide
    stiffness: np.ndarray
    # The shape functions: their Legendre coefficients, and their values and slopes at the nodes.
    basis: np.ndarray
    values: np.ndarray
    slopes: np.ndarray


@lru_cache(maxsize=16)
def _reference(degree: int, count: int, size: int) -> _Reference:
    rule = quadrature(count, degree, degree, size, False)
    tests = (rule.table * rule.weights).transposed()
    norms = (rule.table.transposed().dot_rows(tests))[None]
    n = np.arange(degree + 1.0)
    stiffness = np.minimum.outer(n * (n + 1), n * (n + 1)) * (np.add.outer(n, n) % 2 == 0)
    basis = np.eye(degree + 1) - np.eye(degree + 1, k=-2)
    basis[:2, :2] = [[1, -1], [1, 1]]
    shapes = (basis @ table.doubles() for table in (rule.table, rule.slopes))
    return _Reference(rule, tests, norms, stiffness, basis, *shapes)


class Medium:
    """What all meshes share over a span of time in which the data have no breaks."""

    def __init__(self, model: Model, mirror: int | None, bits: int, settling: float) -> None:
        """Detail that diffusion smooths out within the time `settling` need not be followed."""
        self.model, self.bits, self.narrowest = model, bits, 2.0 ** -min(2 * bits, 900)
        self.start = fmpq(-1 if mirror is None else 0)
        self.degree = min(max(round(bits / _BITS_PER_DEGREE), _DEGREES[0]), _DEGREES[1])
        self.size = limbs_for(bits + _GUARD_BITS)
        self.reaction = Reaction(model, self.size)
        self.coverage = Coverage(model, self.reaction)
        # Products of two polynomials, tested, are exact; the last coefficients watch the rest.
        self.count = (3 * self.degree + 4) // 2
        self.ends = [end for end in model.ends if end.side > 0 or mirror is None]
        self.ends += [End(-1, sp.S.One, sp.S.Zero, sp.S.Zero)] if mirror == 1 else []
        self.signals = [Signal(end.value, self.size) for end in self.ends]
        shapes = {model.diffusion, model.capacity}
        shapes |= {shape for field in self.reaction.fields for shape in field.shapes}
        functions = [*shapes, *(m.kernel for m in self.reaction.monomials)]
        functions += [field.mixed.expr for field in self.reaction.fields if field.mixed]
        # Where layers may form, and the breaks that the data need besides.
        self.corners = {y for f in functions for y in bounded(f).breaks if y >= self.start}
        self.breaks = {self.start, *self.corners}
        slowest = min(self.diffusivity(fmpq(i, 17) + fmpq(1, 1009)) for i in range(-16, 17))
        self._log2_reach = math.log2(max(min(slowest * settling, 1), self.narrowest**2, 1e-300)) / 2
        with self.precision():
            for shape in shapes:
                self.breaks |= {cell.left for cell in self._approximated(shape)}
        self.nodes = lru_cache(maxsize=4096)(self._nodes)
        self._sampled = lru_cache(maxsize=4096)(self._sample)

    def precision(self) -> AbstractContextManager[None]:
        return ball_precision(LIMB_BITS * self.size)

    def _approximated(self, expr: sp.Expr) -> list[Cell]:
        return approximated(
            expr, self.start, self.degree, self.bits, self._log2_reach, self.model.domain
        )

    def initial_cells(self) -> list[Cell]:
        """The initial data, whose breaks count as corners."""
        initial = self.model.initial
        if isinstance(initial, sp.Expr):
            self.corners |= {y for y in bounded(initial).breaks if y >= self.start}
            return self._approximated(initial)
        if isinstance(initial, PiecewisePolynomial):
            cells = initial.midpoints
            self.corners |= {cell.left for cell in cells}
        else:
            assert isinstance(initial, Finite)
            cells = [
                Cell(fmpq(-1), fmpq(1), real_coefficients(initial, initial.length - 1, self.size))
            ]
        return self.fitted(cells)

    def fitted(self, cells: Sequence[Cell]) -> list[Cell]:
        allowed = max(log2_size(c) for cell in cells for c in cell.coeffs) - self.bits
        return fitted(list(parts(cells, self.start, fmpq(1))), self.degree, lambda *_: allowed)

    def _nodes(self, left: fmpq, right: fmpq) -> list[arb]:
        return nodes_of(left, right, self.count, LIMB_BITS * self.size)

    def _sample(self, expr: sp.Expr, left: fmpq, right: fmpq) -> Wide:
        return Wide.from_balls(
            [sampled(expr, self.nodes(left, right), LIMB_BITS * self.size)], self.size
        )

    def rows(self, expr: sp.Expr, cells: Sequence[Range], size: int) -> Wide:
        """A function of y at the nodes, with a row for each cell."""
        function = bounded(expr)
        if function.degrees[0] > 0:
            return Wide.stack([self._sampled(expr, *cell).sized(size) for cell in cells])
        starts = [part.start for part in function.parts]
        constants = Wide.stack(
            [self._sampled(expr, *part[:2]).sized(size) for part in function.parts]
        )
        return constants[[bisect_right(starts, left) - 1 for left, _ in cells]]

    def diffusivity(self, y: fmpq) -> float:
        """Diffusion over capacity at a point."""
        with self.precision():
            sizes = [
                bounded(f).log2_middle([(y, y)])
                for f in (self.model.diffusion, self.model.capacity)
            ]
        return 2.0 ** min(sizes[0] - sizes[1], 1000) if sizes[0] > -math.inf else 0


class Elements:
    def __init__(self, medium: Medium, breaks: Breaks) -> None:
        self.medium, self.breaks, self.reaction = medium, breaks, medium.reaction
        self._cells, self.shape = list(pairwise(breaks)), (len(breaks) - 1, medium.degree + 1)
        self.half_widths = np.array([[float(b - a) / 2] for a, b in self._cells])
        self._doubles = _reference(medium.degree, medium.count, medium.size)
        weights = self._doubles.rule.weights.doubles()
        diffusion, self.capacity = (
            medium.rows(f, self._cells, _LOAD_LIMBS).doubles(0, _LOAD_LIMBS)
            for f in (medium.model.diffusion, medium.model.capacity)
        )
        self.weights, self._conductances = (
            weights * self.half_widths,
            weights * diffusion / self.half_widths,
        )
        self.masses = (self.weights * self.capacity).sum(1)
        self.conductances = self._conductances.sum(1)
        self.pinned = tuple(
            any(e.side == side and e.b == 0 for e in medium.ends) for side in (-1, 1)
        )
        self.gains_at_ends = any(e.b != 0 and self._gain(e) * e.a < 0 for e in medium.ends)
        self.size = 0

    def prepare(self, duration: float) -> None:
        """Take limbs enough for a step, in which small elements magnify rounding."""
        flows = duration * self.conductances
        spread = (self.masses.sum() + flows.max()) / min(
            (self.masses + flows).min(), self.masses.sum()
        )
        size = limbs_for(self.medium.bits + _GUARD_BITS + math.ceil(math.log2(spread)))
        if size > self.size:
            self.size, medium = size, self.medium
            self._reference = _reference(medium.degree, medium.count, size)
            with ball_precision(LIMB_BITS * size):
                halves = [arb((b - a) / 2) for a, b in self._cells]
                self._halves = Wide.from_balls([[[h] for h in halves]], size)
                self._inverses = Wide.from_balls([[[1 / h] for h in halves]], size)
            rule = self._reference.rule
            self.mass = self._form(medium.model.capacity, of_slopes=False)
            self._stiffness = self._form(medium.model.diffusion, of_slopes=True)
            offsets = self.half_widths * (1 + np.array([float(z) for z in rule.nodes]))
            points = (np.array([[float(a)] for a, _ in self._cells]) + offsets).ravel()
            self.reaction.place(points, self._exact_nodes, self._row, size)
            medium.coverage.log2_capacity = math.log2((self.masses / self.weights.sum(1)).min())

    def _exact_nodes(self) -> list[arb]:
        return [y for cell in self._cells for y in self.medium.nodes(*cell)]

    def _row(self, expr: sp.Expr) -> Wide:
        return self.medium.rows(expr, self._cells, self.size).reshaped(1, -1)

    def _scaled(self, rows: Wide, scale: Wide) -> Wide:
        """Times a factor for each element, or for each of its entries."""
        count = rows.shape[0]
        return (rows.reshaped(count, self.shape[0], -1) * scale).reshaped(count, -1)

    def _each(self, rows: Wide, matrix: Wide | np.ndarray) -> Wide:
        """Each element's part times a matrix; an array holds small integers."""
        flat = rows.reshaped(rows.shape[0] * self.shape[0], -1)
        result = flat @ matrix if isinstance(matrix, Wide) else flat.mapped(matrix)
        return result.reshaped(rows.shape[0], -1)

    def _form(self, expr: sp.Expr, of_slopes: bool) -> Callable[[Wide], Wide]:
        """From states to the loads of expr times P_m P_n, or times P_m' P_n'."""
        reference, rule = self._reference, self._reference.rule
        row = self._row(expr).reshaped(1, self.shape[0], -1)
        scale = self._inverses if of_slopes else self._halves
        if bounded(expr).degrees[0] > 0:
            table = rule.slopes if of_slopes else rule.table
            weights, back = row * scale * rule.weights[None], table.transposed()
            return lambda states: self._each(self._scaled(self._each(states, table), weights), back)
        constants = row[:, :, :1] * scale
        if of_slopes:
            return lambda states: self._scaled(self._each(states, reference.stiffness), constants)
        return partial(self._scaled, scale=constants * reference.norms)

    def state_of(self, cells: Sequence[Cell]) -> Wide:
        return Wide.from_balls([[c for cell in cells for c in cell.coeffs]], self.size)

    def _trace(self, side: int) -> np.ndarray:
        row = np.zeros(self.shape)
        row[0 if side < 0 else -1] = float(side) ** np.arange(self.shape[1])
        return row.reshape(1, -1)

    def _constant(self, value: sp.Expr) -> Wide:
        return Wide.from_balls([[constant_ball(value, LIMB_BITS * self.size).real]], self.size)

    def _gain(self, end: End) -> sp.Expr:
        return _flux_gain(self.medium.model.diffusion, end)

    def data_at(self, times: Sequence[fmpq]) -> Data:
        load, pinned = None, [Wide.zeros((len(times), 1), self.size)] * 2
        for end, signal in zip(self.medium.ends, self.medium.signals):
            if end.value == 0:
                continue
            values = Wide.from_balls(signal.values(times), self.size)
            if end.b == 0:
                pinned[end.side > 0] = values * self._constant(1 / end.a)
            else:
                flux = (values * self._constant(self._gain(end))).mapped(self._trace(end.side))
                load = flux if load is None else load + flux
        both = Wide.stack([part.transposed() for part in pinned]).transposed()
        return Data(self.reaction.at(times), load, both, times)

    def constrained(self, states: Wide, data: Data) -> Wide:
        """Made continuous and given its end values by hats, on the smaller side of each vertex."""
        assert data.pinned is not None
        count, (elements, modes) = states.shape[0], self.shape
        is_left = np.diff(self.half_widths[:, 0]) > 0
        shares = np.array([[self.pinned[0], *~is_left], [*is_left, self.pinned[1]]], float).T
        to_ends = np.stack([(-1.0) ** np.arange(modes), np.ones(modes)], 1)

        def jumps(limbs: np.ndarray) -> np.ndarray:
            ends = limbs.reshape(len(limbs), count, elements, modes) @ to_ends
            gaps = -ends
            gaps[..., 1:, 0] += ends[..., :-1, 1]
            gaps[..., :-1, 1] += ends[..., 1:, 0]
            return (gaps * shares).reshape(len(limbs), count, -1)

        gaps = states.linear(jumps) + data.pinned.mapped(np.eye(2 * elements)[[0, -1]])
        halved = (gaps * self._constant(sp.S.Half)).reshaped(count * elements, 2)
        return states + halved.mapped(self._doubles.basis[:2]).reshaped(count, -1)

    def nodal(self, states: Wide) -> Nodal:
        rule = self._reference.rule
        values = self._each(states, rule.table)
        if self.reaction.has_gradient:
            return Nodal(values, self._scaled(self._each(states, rule.slopes), self._inverses))
        return Nodal(values, Wide.zeros(values.shape, self.size))

    def rates(self, states: Wide, nodal: Nodal, data: Data, roughly: bool = False) -> Wide:
        """The load of capacity * T_t."""
        rates = -self._stiffness(states)
        if (source := self.reaction.source(nodal, data, roughly)) is not None:
            rates += self._scaled(self._each(source, self._reference.tests), self._halves)
        for end in self.medium.ends:
            if end.a != 0 and end.b != 0:
                trace = self._trace(end.side)
                rates -= (states.mapped(trace.T) * self._constant(self._gain(end) * end.a)).mapped(
                    trace
                )
        return rates if data.load is None else rates + data.load

    def tested(self, load: Wide) -> tuple[np.ndarray, int]:
        """Against the test functions, as doubles and their exponent. Neighbours cancel first."""

        def assemble(limbs: np.ndarray) -> np.ndarray:
            local = limbs.reshape(*limbs.shape[:2], *self.shape) @ self._doubles.basis.T
            local[..., 1:, 0] += local[..., :-1, 1]
            local[..., :-1, 1] = 0
            local[..., 0, 0] *= not self.pinned[0]
            local[..., -1, 1] *= not self.pinned[1]
            return np.asarray(local)

        tested = load.linear(assemble)
        return tested.doubles(tested.exponent, _LOAD_LIMBS), tested.exponent

    def expanded(self, amplitudes: np.ndarray, exponent: int) -> Wide:
        """The states with these amplitudes of the shape functions."""
        flat = Wide.from_doubles(amplitudes.reshape(-1, self.shape[1]), exponent, self.size)
        return flat.mapped(self._doubles.basis).reshaped(len(amplitudes), -1)

    def values_of(self, amplitudes: np.ndarray) -> np.ndarray:
        flat = amplitudes.reshape(-1, self.shape[1]) @ self._doubles.values
        return np.asarray(flat.reshape(*amplitudes.shape[:-1], -1))

    def load_of(self, values: np.ndarray) -> np.ndarray:
        flat = (values * self.weights).reshape(-1, self.medium.count) @ self._doubles.values.T
        return np.asarray(flat.reshape(*values.shape[:-1], -1))

    def linear_load(self, amplitudes: np.ndarray, slopes: Slopes) -> np.ndarray:
        """Of the source's change, for rows of amplitudes and of slopes."""
        change = self.values_of(amplitudes)
        change *= slopes.rate.reshape(change.shape)
        if slopes.drift is not None:
            gradients = amplitudes @ self._doubles.slopes / self.half_widths
            change += gradients * slopes.drift.reshape(change.shape)
        return self.load_of(change)

    @cached_property
    def _fixed_matrices(self) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = self._doubles.values, self._doubles.slopes
        mass = (values * (self.weights * self.capacity)[:, None]) @ values.T
        return mass, (slopes * self._conductances[:, None]) @ slopes.T

    def matrices(self, slopes: Slopes) -> Matrices:
        """Of the equation linearized with one row of slopes."""
        values, shape = self._doubles.values, (self.shape[0], 1, -1)
        change = values * slopes.rate.reshape(shape)
        if slopes.drift is not None:
            change += self._doubles.slopes * slopes.drift.reshape(shape) / self.half_widths[:, None]
        rest = -(values * self.weights[:, None]) @ change.transpose(0, 2, 1)
        for end in self.medium.ends:
            if end.b != 0:
                hat = int(end.side > 0)
                rest[-hat, hat, hat] += 4 * float(self._gain(end) * end.a)
        return Matrices(*self._fixed_matrices, rest, (self.pinned[0], self.pinned[1]))

    def tails(self, states: Wide) -> np.ndarray:
        """log2 of the last two coefficients, by row and element."""
        return states.reshaped(-1, self.shape[1])[:, -2:].log2_rows().reshape(-1, self.shape[0])


@lru_cache(maxsize=16)
def _flux_gain(diffusion: sp.Expr, end: End) -> sp.Expr:
    """The inflow at an end is this times (value - a T)."""
    return end.side * diffusion_at(diffusion, end.side) / end.b
