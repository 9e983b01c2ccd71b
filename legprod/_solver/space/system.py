"""The Galerkin system of ordinary differential equations for the coefficients.

States are rows of coefficients. Neumann and Robin data enter through the boundary term of the
weak form. Dirichlet data are constraints, restored by the projection that is orthogonal in L2.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq, fmpq_mat

from ..._errors import AccuracyError
from ..._kernels.gauss import fixed_array, legendre_rows
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.accuracy import constant_ball
from ..._numbers.integrals.panels import gauss_rule
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import Model, diffusion_at
from .fields import Field, Signal, coefficients
from .powers import products_for

_MAX_NODES = 6_000


class Space(NamedTuple):
    degree: int
    parity: int | None
    truncation: str

    @property
    def modes(self) -> np.ndarray:
        return np.arange(self.parity or 0, self.degree + 1, 1 if self.parity is None else 2)


class Data(NamedTuple):
    """What depends on time, with a row for each time or Taylor coefficient, or one if steady."""

    source: list[Wide | None]
    load: Wide | None
    pinned: Wide | None


class System:
    def __init__(self, model: Model, space: Space, size: int, span: tuple[fmpq, fmpq]) -> None:
        self.space, self.size, self.modes = space, size, space.modes
        self._model, degree = model, space.degree
        self._fields = [Field(c, (j + 1) * degree, size, span) for j, c in enumerate(model.source)]
        self._is_one = [c == 1 for c in model.source]
        diffusion = Field(model.diffusion, 2 * degree, size, span)
        # Enough Gauss nodes to integrate every term against every mode exactly.
        highest = max(
            diffusion.degree + 2 * degree,
            *(field.degree + (j + 1) * degree for j, field in enumerate(self._fields)),
        )
        tabulated = max(degree, diffusion.degree, *(field.degree for field in self._fields))
        nodes, weights, table = self._quadrature(2 * (highest // 4 + 1), tabulated)
        for field in (diffusion, *self._fields):
            field.place(nodes, table)

        inverse_mass = Wide.from_integers([2 * self.modes + 1], -1, size)
        self.table = table[self.modes]
        self.projector = (self.table * weights).transposed() * inverse_mass
        # P_n' is the sum of (2m + 1) P_m over the m < n of the other parity.
        below = np.arange(degree + 1)
        gaps = self.modes[:, None] - below
        derivative = np.where((gaps > 0) & (gaps % 2 == 1), 2.0 * below + 1, 0)
        slopes = table[: degree + 1].linear(lambda limbs: derivative @ limbs)
        stiffness = (slopes * (weights * diffusion.at([span[0]]))) @ slopes.transposed()
        self.stiffness = self._with_boundaries(stiffness, inverse_mass) * inverse_mass
        self.products = products_for(
            space.truncation, self.modes, degree, self.table, self.projector
        )
        self.weights = weights.doubles()[0]

    def _quadrature(self, count: int, degree: int) -> tuple[list[arb], Wide, Wide]:
        if count > _MAX_NODES:
            raise AccuracyError(
                f"this degree and source need {count} nodes, past the limit of {_MAX_NODES}; "
                "lower the degree or the digits"
            )
        bits, is_halved = LIMB_BITS * self.size + 20, self.space.parity is not None
        rule = gauss_rule(count, bits + 20)[: count // 2 if is_halved else count]
        nodes = [node for node, _ in rule]
        weights = fixed_array([weight for _, weight in rule], -bits)
        rows = list(islice(legendre_rows(fixed_array(nodes, -bits), bits), degree + 1))
        return (
            nodes,
            Wide.from_integers([weights], is_halved - bits, self.size),
            Wide.from_integers(rows, -bits, self.size),
        )

    def _constant(self, value: sp.Expr) -> Wide:
        return Wide.from_balls([[constant_ball(value, LIMB_BITS * self.size).real]], self.size)

    def _with_boundaries(self, stiffness: Wide, inverse_mass: Wide) -> Wide:
        self._fluxes: list[tuple[Signal, Wide]] = []
        self._pins: list[Signal] = []
        traces = []
        for side, a, b, value in self._model.ends:
            trace = [side ** int(n) for n in self.modes]
            if b != 0:
                row = Wide.from_integers([trace], 0, self.size)
                gain = side * diffusion_at(self._model.diffusion, side) / b
                stiffness += (row.transposed() @ row) * self._constant(gain * a)
                self._fluxes.append((Signal(gain * value, self.size), row * inverse_mass))
            elif side > 0 or self.space.parity is None:
                self._pins.append(Signal(value / a, self.size))
                traces.append(trace)
        self.traces = np.array(traces, dtype=float).reshape(-1, len(self.modes))
        if traces:
            weighted = fmpq_mat(
                [[c * int(2 * n + 1) for c, n in zip(t, self.modes)] for t in traces]
            )
            lift = (weighted * fmpq_mat(traces).transpose()).solve(weighted)
            with ball_precision(LIMB_BITS * self.size + 20):
                self._lift = Wide.from_balls(
                    [list(map(arb, row)) for row in lift.tolist()], self.size
                )
        return stiffness

    @property
    def signals(self) -> list[Signal]:
        boundary = [signal for signal, _ in self._fluxes] + self._pins
        return boundary + [signal for field in self._fields for signal in field.signals]

    def initial_state(self) -> Wide:
        balls = coefficients(self._model.initial, self.space.degree, self.size)
        return Wide.from_balls(
            [[balls[n] if n < len(balls) else arb(0) for n in self.modes]], self.size
        )

    def _data(
        self, of_field: Callable[[Field], Wide], of_signal: Callable[[Signal], list[list[arb]]]
    ) -> Data:
        loads = [
            Wide.from_balls(of_signal(signal), self.size) @ row for signal, row in self._fluxes
        ]
        pins = [of_signal(signal) for signal in self._pins]
        return Data(
            [None if field.is_zero else of_field(field) for field in self._fields],
            sum(loads[1:], loads[0]) if loads else None,
            Wide.from_balls(np.hstack(pins), self.size) if pins else None,
        )

    def data_at(self, times: Sequence[fmpq]) -> Data:
        return self._data(lambda field: field.at(times), lambda signal: signal.values(times))

    def data_series(self, t: fmpq, h: fmpq, count: int) -> Data:
        return self._data(lambda f: f.series(t, h, count), lambda s: s.series(t, h, count))

    def constrained(self, states: Wide, pinned: Wide | None) -> Wide:
        if pinned is None:
            return states
        return states + (pinned - states.linear(lambda limbs: limbs @ self.traces.T)) @ self._lift

    def assembled(self, states: Wide, source: Wide | None, load: Wide | None) -> Wide:
        """The rates, given the source at the nodes."""
        rates = -(states @ self.stiffness)
        if source is not None:
            rates += source @ self.projector
        return rates if load is None else rates + load

    def _powers(self, states: Wide, count: int) -> list[Wide]:
        """T, T**2, ..., T**count at the nodes."""
        powers = [states @ self.table] if count > 0 else []
        right = self.products.right(powers[0]) if count > 1 else None
        while right is not None and len(powers) < count:
            powers.append(self.products.collapse(self.products.left(powers[-1]) * right))
        return powers

    def source_terms(self, states: Wide, data: Data) -> tuple[list[Wide | None], list[Wide]]:
        """source[j] T**j at the nodes, and the powers T, T**2, ... themselves."""
        powers, terms = self._powers(states, len(data.source) - 1), [data.source[0]]
        for c, is_one, power in zip(data.source[1:], self._is_one[1:], powers):
            terms.append(None if c is None else power if is_one else power * c)
        return terms, powers

    def _slope(self, count: int, powers: list[Wide], data: Data) -> np.ndarray:
        slope = np.zeros((count, len(self.weights)))
        for j, c in enumerate(data.source):
            if j == 1 and c is not None:
                slope += c.doubles()
            elif j and c is not None:
                # Scaled apart, as either factor alone may be outside the range of doubles.
                lower = powers[j - 2]
                slope += j * c.doubles(-lower.exponent) * lower.doubles(lower.exponent)
        return slope

    def slopes(self, states: Wide, data: Data) -> np.ndarray:
        """The source's slope in T at the nodes."""
        return self._slope(states.shape[0], self._powers(states, len(data.source) - 2), data)

    def rates(self, states: Wide, data: Data) -> tuple[Wide, np.ndarray]:
        """The time derivatives before constraints, and the slopes."""
        terms, powers = self.source_terms(states, data)
        present = [term for term in terms if term is not None]
        source = sum(present[1:], present[0]) if present else None
        return self.assembled(states, source, data.load), self._slope(states.shape[0], powers, data)

    def log2_data(self, data: Data) -> float:
        """The size of the inhomogeneous terms, whose rounding the solution inherits."""
        sizes = [part.log2() for part in (data.source[0], data.load) if part is not None]
        return max(sizes, default=-math.inf)
