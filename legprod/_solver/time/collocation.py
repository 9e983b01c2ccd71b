"""Radau collocation for one polynomial: with corrections in the Jacobian's eigenbasis."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq

from ..._kernels.wide import Wide
from ..space.reaction import Slopes
from ..space.system import System
from .radau import MAX_STRETCH, RETREAT, newton, radau, stages_for, swept
from .stepper import Step, Stepper, log2_scale, scalar


class Collocation(Stepper):
    basis = "legendre"

    def __init__(self, system: System, tolerance_bits: int) -> None:
        super().__init__(system, tolerance_bits)
        self.order = stages_for(tolerance_bits)
        self.degree_seen = 2 * self.order - 2
        self.radau = radau(self.order, system.size)

    def attempt(self, state: Wide, slopes: Slopes, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        equations = _Equations(self, state, slopes.rate, t, h, adapt)
        stages = state.linear(lambda limbs: limbs.repeat(self.order, 1))
        stages = self.system.constrained(stages, equations.data.pinned)
        if (found := newton(equations, stages, self.tolerance_bits)) is None:
            return RETREAT
        polynomial = self.radau.polynomial(state, found.stages)
        sizes, tolerance = polynomial.log2_rows(), equations.log2_tolerance(found.stages)
        tail = float(sizes[-2:].max())
        if adapt and max(tail, found.log2_error) > tolerance:
            return self.radau.shrinkage(tail - tolerance)
        stretch = min(self.radau.stretch(sizes - tolerance), MAX_STRETCH)
        error = max(tail + math.log2(self.order), found.log2_error + 2)
        return Step(h, polynomial, found.stages, equations.data, error, stretch)


class _Equations:
    def __init__(
        self, method: Collocation, start: Wide, rate: np.ndarray, t: fmpq, h: fmpq, adapt: bool
    ) -> None:
        self._method, self._system, self._start, self._rate, self._adapt = (
            method,
            method.system,
            start,
            rate,
            adapt,
        )
        self.data = self._system.data_at([t + h * node for node in method.radau.nodes])
        self._integrals = method.radau.integrals * scalar(h, self._system.size)
        self._doubles, self._modes = self._integrals.doubles(), method.linear.eigenmodes(rate)
        rates = self._modes.decay_rates[:, None, None]
        self._inverses = np.linalg.inv(np.eye(method.order) + rates * self._doubles)

    def _frozen(self, amplitudes: np.ndarray) -> np.ndarray:
        """Solves (1 - h A J) x = amplitudes, with the Jacobian J of the step's start."""
        return np.asarray(self._inverses @ amplitudes.T[:, :, None])[:, :, 0].T

    def correction(self, stages: Wide, accuracy: float, roughly: bool) -> Wide | None:
        system, modes, linear = self._system, self._modes, self._method.linear
        nodal = system.nodal(stages)
        reached = self._start + self._integrals @ system.rates(stages, self.data, nodal, roughly)
        residual = system.constrained(reached, self.data.pinned) - stages
        rate, drift = system.reaction.slopes(nodal, self.data)

        def response(term: np.ndarray) -> np.ndarray:
            change = (term @ modes.values) * (rate - self._rate)
            if drift is not None:
                change += (term @ modes.coefficients @ linear.slopes) * drift
            return self._frozen(self._doubles @ ((change * linear.weights) @ modes.values.T))

        first = self._frozen(residual.doubles(residual.exponent) @ modes.amplitudes)
        if (total := swept(first, response, accuracy)) is None or not np.isfinite(total).all():
            return None
        return Wide.from_doubles(total @ modes.coefficients, residual.exponent, system.size)

    def corrected(self, stages: Wide, change: Wide) -> Wide:
        return self._system.constrained(stages + change, self.data.pinned)

    def log2_tolerance(self, stages: Wide) -> float:
        return log2_scale(stages, self._method.floor) - self._method.tolerance_bits

    def is_hopeless(self, stages: Wide, log2_noise: float) -> bool:
        return (
            self._adapt
            and self._method.radau.polynomial(self._start, stages)[-2:].log2() > log2_noise
        )
