"""The collocation equations of one step on elements, and the linear equation that errors obey."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from flint import fmpq

from ..._kernels.wide import Wide
from ..space.condensation import Matrices, Shifted, Staged
from ..space.elements import Elements
from ..space.reaction import Slopes
from .radau import Radau, swept
from .stepper import scalar

# A step follows errors that grow by e**(this share of its stages); longer ones would damp them.
_FOLLOWED_GROWTH = 0.5
# The response to a positive load dips this far below zero only if errors outgrow the shift.
_NEGATIVE_SHARE = 0.1
# The envelope of errors is wanted to a few digits.
_ENVELOPE_ACCURACY = 1e-4


class ElementEquations:
    """mass (stages - start) = h A rates(stages), tested against the continuous functions."""

    def __init__(
        self, system: Elements, method: Radau, start: Wide, t: fmpq, h: fmpq,
        log2_tolerance: Callable[[Wide], float], is_hopeless: Callable[[Wide, float], bool],
    ) -> None:  # fmt: skip
        self._system, self._method, self._start, self._length = system, method, start, float(h)
        self.log2_tolerance, self.is_hopeless = log2_tolerance, is_hopeless
        self.data = system.data_at([t + h * node for node in method.nodes])
        self._integrals = method.integrals * scalar(h, system.size)
        self._frozen: tuple[Slopes, Matrices, Staged] | None = None

    def first_stages(self) -> Wide:
        repeated = self._start.linear(lambda limbs: limbs.repeat(self._method.stages, 1))
        return self._system.constrained(repeated, self.data)

    def correction(self, stages: Wide, accuracy: float, roughly: bool) -> Wide | None:
        system = self._system
        self.nodal = system.nodal(stages)
        rates = system.rates(stages, self.nodal, self.data, roughly)
        load, exponent = system.tested(system.mass(self._start - stages) + self._integrals @ rates)
        self.slopes = system.reaction.slopes(self.nodal, self.data)
        amplitudes = self._solved(load, accuracy)
        return None if amplitudes is None else system.expanded(amplitudes, exponent)

    def corrected(self, stages: Wide, change: Wide) -> Wide:
        return stages + change

    def _solved(self, load: np.ndarray, accuracy: float) -> np.ndarray | None:
        """With the Jacobian frozen at its first mean over the step, and sweeps for the rest."""
        rate, drift = self.slopes
        if not (np.isfinite(rate).all() and (drift is None or np.isfinite(drift).all())):
            return None
        if self._frozen is None:
            mean = Slopes(rate.mean(0), None if drift is None else drift.mean(0))
            matrices, (triangle, vectors) = self._system.matrices(mean), self._method.schur
            self._frozen = mean, matrices, Staged(matrices, triangle / self._length, vectors)
        mean, _, staged = self._frozen
        change = Slopes(rate - mean.rate, None if drift is None else drift - mean.drift)
        first = staged.solve(np.tensordot(self._method.derivative / self._length, load, 1))
        total: np.ndarray | None = first
        if (
            drift is not None
            or np.ptp(rate, axis=0).any()
            or np.abs(change.rate).max() * self._length > accuracy
        ):
            total = swept(
                first, lambda x: staged.solve(self._system.linear_load(x, change)), accuracy
            )
        return total if total is not None and np.isfinite(total).all() else None

    def carried(self, envelope: np.ndarray) -> np.ndarray | None:
        """Values at the nodes, carried to each stage by the linearized equation.

        By the comparison principle they go on bounding any error that they bound at the start.
        None if the step is too long for that.
        """
        assert self._frozen is not None
        system, shift = self._system, _FOLLOWED_GROWTH * self._method.stages / self._length
        if (self.slopes.rate > shift * system.capacity.ravel()).any() or system.gains_at_ends:
            shifted = Shifted(self._frozen[1], np.array([shift]))
            response = system.values_of(shifted.solve(0, system.load_of(system.capacity)))
            if not response.min() > -_NEGATIVE_SHARE * response.max():
                return None
        load = system.load_of(envelope * system.capacity)
        amplitudes = self._solved(np.tile(load, (self._method.stages, 1, 1)), _ENVELOPE_ACCURACY)
        return None if amplitudes is None else np.abs(system.values_of(amplitudes))
