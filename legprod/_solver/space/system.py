"""The Galerkin system of ordinary differential equations for the coefficients of one polynomial.

States are rows of coefficients. Neumann and Robin data enter through the boundary term of the
weak form. Dirichlet data are constraints, restored by the projection that is orthogonal in L2,
with the capacity as its weight.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_mat, fmpq

from ..._errors import AccuracyError
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.accuracy import constant_ball
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import Model, diffusion_at
from .coverage import Coverage
from .ellipses import Range
from .fields import Field, Signal, mixed_degree, real_coefficients
from .nodal_powers import products_for
from .nodes import quadrature
from .reaction import Data, Nodal, Reaction

# The table of the polynomials at the nodes then takes about a gigabyte.
_MAX_NODES = 6_000
# Past this multiple of its nodes, a kernel is quicker on elements.
_KERNEL_OVERSAMPLING = 4


class Unsuited(AccuracyError):
    """The data have detail that is better left to elements."""


class Space(NamedTuple):
    degree: int
    parity: int | None
    truncation: str

    @property
    def modes(self) -> np.ndarray:
        return np.arange(self.parity or 0, self.degree + 1, 1 if self.parity is None else 2)


def _matrix(array: Wide) -> arb_mat:
    return arb_mat(array.shape[0], array.shape[1], array.balls())


class System:
    """`oversampling` multiplies the nodes, for the terms that no rule integrates exactly."""

    def __init__(
        self, model: Model, space: Space, size: int, span: Range, oversampling: int = 1
    ) -> None:
        self.space, self.size, self.modes = space, size, space.modes
        self._model, degree = model, space.degree
        self.reaction = reaction = Reaction(model, size)
        self.coverage = Coverage(model, reaction)
        # The degree of what each function of y is integrated against.
        partners = {model.diffusion: 2 * degree, model.capacity: 2 * degree}
        highest = tabulated = degree
        for (a, b, kernel), field in zip(reaction.monomials, reaction.fields):
            # A kernel is granted the degree of an exponential at this precision.
            partner = (a + b + 1) * degree + (0 if kernel == 1 else 2 * degree + 4 * size)
            partners |= {shape: max(partners.get(shape, 0), partner) for shape in field.shapes}
            if field.mixed:
                highest = max(highest, partner + mixed_degree(field.mixed.expr, size, span))
        shapes = {shape: real_coefficients(shape, n, size) for shape, n in partners.items()}
        for shape, coeffs in shapes.items():
            highest, tabulated = (
                max(highest, partners[shape] + len(coeffs) - 1),
                max(tabulated, len(coeffs) - 1),
            )
        self.count = 2 * (highest // 4 + 1) * oversampling
        if self.count > _MAX_NODES:
            raise AccuracyError(
                f"this degree and source need {self.count} nodes, past the limit of {_MAX_NODES}; "
                "lower the degree or the digits"
            )
        tabulated = max(tabulated, self.count - 1) if reaction.has_kernel else tabulated
        nodes, weights, table, slopes = quadrature(
            self.count, tabulated, degree, size, space.parity is not None
        )

        def row_of(shape: sp.Expr) -> Wide:
            return Wide.from_balls([shapes[shape]], size) @ table[: len(shapes[shape])]

        reaction.place(np.array(list(map(float, nodes))), lambda: nodes, row_of, size)
        self.table, self.slopes = table[self.modes], slopes[self.modes]
        self.weights, capacity = weights.doubles()[0], row_of(model.capacity)
        self.capacity = capacity.doubles()[0]
        self._masses = weights * capacity
        self._weigh(self._masses)
        self.projector = self._over_mass((self.table * weights).transposed())
        stiffness = (self.slopes * (weights * row_of(model.diffusion))) @ self.slopes.transposed()
        self.stiffness = self._over_mass(self._with_boundaries(stiffness))
        plain = (self.table * weights).transposed() * self._norms
        reaction.products = products_for(space.truncation, self.modes, degree, self.table, plain)
        if reaction.has_kernel:
            last = [n for n in (self.count - 2, self.count - 1) if space.parity in (None, n % 2)]
            self._last_terms = (table[last] * weights).transposed()

    def finer(self, oversampling: int, is_optional: bool) -> int:
        """The oversampling to try after one whose nodes have missed something."""
        if is_optional and oversampling >= (
            _KERNEL_OVERSAMPLING if self.reaction.has_kernel else 1
        ):
            raise Unsuited("the data need elements")
        return 2 * oversampling

    def _weigh(self, weights: Wide) -> None:
        self._norms = Wide.from_integers([2 * self.modes + 1], -1, self.size)
        self.mass, self._inverse_mass = np.diag(2 / (2 * self.modes + 1.0)), None
        if self._model.capacity != 1:
            mass = (self.table * weights) @ self.table.transposed()
            self.mass = mass.doubles()
            self.coverage.log2_capacity = math.log2(self.mass[0, 0] / 2)
            self._inverse_mass = self._solved(
                mass, Wide.from_doubles(np.eye(len(self.modes)), 0, self.size)
            )

    def weighed(self, states: Wide) -> Wide:
        """The integrals of capacity * T against each polynomial."""
        return ((states @ self.table) * self._masses) @ self.table.transposed()

    def _solved(self, matrix: Wide, rows: Wide) -> Wide:
        with ball_precision(LIMB_BITS * (self.size + 2)):
            solution = _matrix(matrix).solve(_matrix(rows), algorithm="approx")
        return Wide.from_balls(solution.tolist(), self.size)

    def _over_mass(self, rows: Wide) -> Wide:
        return rows * self._norms if self._inverse_mass is None else rows @ self._inverse_mass

    def _with_boundaries(self, stiffness: Wide) -> Wide:
        self._fluxes: list[tuple[Signal, Wide]] = []
        self._pins: list[Signal] = []
        traces = []
        for side, a, b, value in self._model.ends:
            trace = [side ** int(n) for n in self.modes]
            if b != 0:
                row = Wide.from_integers([trace], 0, self.size)
                gain = side * diffusion_at(self._model.diffusion, side) / b
                loss = constant_ball(gain * a, LIMB_BITS * self.size).real
                stiffness += (row.transposed() @ row) * Wide.from_balls([[loss]], self.size)
                self._fluxes.append((Signal(gain * value, self.size), self._over_mass(row)))
            elif side > 0 or self.space.parity is None:
                self._pins.append(Signal(value / a, self.size))
                traces.append(trace)
        self.traces = np.array(traces, dtype=float).reshape(-1, len(self.modes))
        if traces:
            weighted = self._over_mass(Wide.from_integers(traces, 0, self.size))
            self._lift = self._solved(weighted.mapped(self.traces.T), weighted)
        return stiffness

    def initial_state(self) -> Wide:
        initial, capacity = self._model.initial, self._model.capacity
        is_weighted = capacity != 1 and isinstance(initial, sp.Expr)
        balls = real_coefficients(
            initial * capacity if is_weighted else initial, self.space.degree, self.size
        )
        with ball_precision(LIMB_BITS * (self.size + 1)):
            row = [balls[n] if n < len(balls) else arb(0) for n in self.modes]
            row = [c / (n + 0.5) for c, n in zip(row, self.modes.tolist())] if is_weighted else row
        state = Wide.from_balls([row], self.size)
        return self._over_mass(state) if is_weighted else state

    def _data(
        self,
        source: list[Wide | None],
        of_signal: Callable[[Signal], list[list[arb]]],
        times: Sequence[fmpq],
    ) -> Data:
        loads = [
            Wide.from_balls(of_signal(signal), self.size) @ row for signal, row in self._fluxes
        ]
        pins = [of_signal(signal) for signal in self._pins]
        return Data(
            source,
            sum(loads[1:], loads[0]) if loads else None,
            Wide.from_balls([sum(row, []) for row in zip(*pins)], self.size) if pins else None,
            times,
        )

    def data_at(self, times: Sequence[fmpq]) -> Data:
        return self._data(self.reaction.at(times), lambda signal: signal.values(times), times)

    def data_series(self, t: fmpq, h: fmpq, count: int) -> Data:
        def series(field: Field) -> Wide | None:
            return None if field.expr == 0 else field.series(t, h, count)

        return self._data(
            list(map(series, self.reaction.fields)), lambda s: s.series(t, h, count), [t]
        )

    def constrained(self, states: Wide, pinned: Wide | None) -> Wide:
        if pinned is None:
            return states
        return states + (pinned - states.mapped(self.traces.T)) @ self._lift

    def assembled(self, states: Wide, source: Wide | None, load: Wide | None) -> Wide:
        """The rates, given the source at the nodes."""
        rates = -(states @ self.stiffness)
        if source is not None:
            rates += source @ self.projector
        return rates if load is None else rates + load

    def nodal(self, states: Wide) -> Nodal:
        values = states @ self.table
        if self.reaction.has_gradient:
            return Nodal(values, states @ self.slopes)
        return Nodal(values, Wide.zeros(values.shape, self.size))

    def rates(
        self, states: Wide, data: Data, nodal: Nodal | None = None, roughly: bool = False
    ) -> Wide:
        """The time derivatives before constraints."""
        source = self.reaction.source(nodal or self.nodal(states), data, roughly)
        return self.assembled(states, source, data.load)

    def log2_aliased(self, states: Wide, data: Data) -> float:
        """The last Legendre coefficients that the nodes hold of a source with a kernel."""
        source = self.reaction.has_kernel and self.reaction.source(self.nodal(states), data)
        return (source @ self._last_terms).log2() if source else -math.inf

    def log2_data(self, data: Data) -> float:
        """The size of the inhomogeneous terms, whose rounding the solution inherits."""
        free = [c for m, c in zip(self.reaction.monomials, data.source) if m[:2] == (0, 0)]
        return max((part.log2() for part in (*free, data.load) if part), default=-math.inf)
