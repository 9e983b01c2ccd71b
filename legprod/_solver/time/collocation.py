"""Radau IIA collocation of any order, solved by Newton's method in mixed precision.

Only residuals are taken at full precision. Each correction is solved in doubles, mode by mode in
the Jacobian's eigenbasis, and gains up to 14 digits. The method is L-stable, so accuracy alone
limits its steps, and the last Legendre coefficients in time measure that accuracy.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._kernels.gauss import legendre_rows, radau_nodes
from ..._kernels.wide import LIMB_BITS, Wide, limbs_for
from ..space.jacobian import Eigenmodes
from ..space.system import System
from .stepper import Step, Stepper

# A stage for this many bits measured fastest: fewer stages shorten steps, more cost cubically.
_BITS_PER_STAGE = 3.6
_MAX_STAGES = 128
_MAX_STRETCH = 4.0
_MAX_SWEEPS = 50


class Radau(NamedTuple):
    nodes: list[fmpq]
    # From values at the nodes to their integrals from 0, and to Legendre coefficients in time.
    integrals: Wide
    transform: Wide


@lru_cache(maxsize=8)
def _radau(stages: int, size: int) -> Radau:
    bits = LIMB_BITS * size + 20
    one, nodes = 1 << bits, radau_nodes(stages, bits)
    table = np.array(list(islice(legendre_rows(nodes, bits), stages + 1)))
    weights = ((one + nodes) << 2 * bits) // (stages**2 * table[stages - 1] ** 2)
    odd = np.arange(1, 2 * stages, 2).astype(object)[:, None]
    transform = Wide.from_integers((table[:-1] * weights * odd) >> bits, -bits - 1, size)
    lower = np.vstack([-table[:1], table[:-2]])
    integrals = Wide.from_integers(((table[1:] - lower) // odd).T, -bits - 1, size) @ transform
    return Radau([fmpq(int(one + node), 2 * one) for node in nodes], integrals, transform)


class Collocation(Stepper):
    basis = "legendre"

    def __init__(self, system: System, tolerance_bits: int) -> None:
        super().__init__(system, tolerance_bits)
        self.order = min(max(round(tolerance_bits / _BITS_PER_STAGE), 10), _MAX_STAGES)
        self._radau = _radau(self.order, system.size)
        self._signs = (-1.0) ** np.arange(self.order)[None]

    def attempt(
        self, state: Wide, slope: np.ndarray, t: fmpq, h: fmpq, adapt: bool
    ) -> Step | float:
        system, size = self.system, self.system.size
        data = system.data_at([t + h * node for node in self._radau.nodes])
        integrals = self._radau.integrals * self.scalar(h)
        solver = _CorrectionSolver(
            self.linear.eigenmodes(slope), integrals.doubles(), slope, self.linear.weights
        )
        stages = system.constrained(
            state.linear(lambda limbs: limbs.repeat(self.order, 1)), data.pinned
        )
        known, previous = 0.0, math.inf
        for iteration in range(self.tolerance_bits // 4 + 10):
            # Newton's method at most doubles the bits, so early residuals need few limbs.
            limbs = min(size, size - limbs_for(self.tolerance_bits) + limbs_for(int(known) + 50))
            rates, slopes = system.rates(stages.sized(limbs), data)
            residual = system.constrained(state + integrals @ rates, data.pinned) - stages
            correction = solver.solve(residual.doubles(residual.exponent), slopes)
            if correction is None:
                return 0.25
            change = Wide.from_doubles(correction, residual.exponent, size)
            stages = system.constrained(stages + change, data.pinned)
            moved, scale = change.log2(), stages.log2()
            if moved == -math.inf and limbs < size:
                # The residual vanishes only in the limbs looked at so far.
                known = self.tolerance_bits
                continue
            # Once corrections shrink steadily, the next one is estimated from the last two.
            gain = min(max(moved - previous, -40) + 6, 0) if previous < math.inf else 0
            remaining = moved + gain
            tolerance = self.log2_tolerance(stages, stages[-1:])
            if moved == -math.inf or (remaining < tolerance - 6 and limbs == size):
                return self._finished(state, stages, h, remaining, adapt)
            if moved > previous - 0.5 and iteration > 3 and limbs == size:
                return 0.25
            if moved > previous + 8:
                return 0.25
            known, previous = max(scale - remaining, known + 2), moved
            if adapt and iteration and iteration % 2 == 0:
                tail = self._polynomial(state, stages.sized(limbs)).log2_rows()[-2:].max()
                if tail > max(tolerance, moved, scale - known - 20) + 8:
                    return self._shrinkage(tail - tolerance)
        return 0.25

    def _polynomial(self, start: Wide, stages: Wide) -> Wide:
        """Through the stages, plus the multiple of P_s - P_(s-1) that meets the start."""
        through = self._radau.transform @ stages
        gap = start - through.linear(lambda limbs: self._signs @ limbs)
        top = gap * Wide.from_integers([[(-1) ** self.order]], -1, gap.size)
        return Wide.stack([through[:-1], through[-1:] - top, top])

    def _shrinkage(self, excess: float) -> float:
        return min(max(0.85 * 2 ** (-excess / (0.7 * self.order)), 0.1), 0.7)

    def _finished(
        self, start: Wide, stages: Wide, h: fmpq, remaining: float, adapt: bool
    ) -> Step | float:
        polynomial, end = self._polynomial(start, stages), stages[-1:]
        sizes, tolerance = polynomial.log2_rows(), self.log2_tolerance(stages, end)
        tail = float(sizes[-2:].max())
        if adapt and tail > tolerance:
            return self._shrinkage(tail - tolerance)
        stretch = _MAX_STRETCH
        significant = np.flatnonzero(sizes > tolerance - 4)
        if len(significant) and (last := significant[-1]) > 4:
            # Carry the decay of the last significant coefficients on to the highest order.
            decay = max(sizes[last - 4 : last - 2].max() - sizes[last - 1 : last + 1].max(), 0) / 3
            predicted = sizes[last - 1 : last + 1].max() - decay * max(self.order - last, 0)
            stretch = min(0.93 * 2 ** ((tolerance - predicted) / self.order), _MAX_STRETCH)
        error = max(tail + math.log2(self.order), remaining + 2)
        return Step(h, polynomial, end, error, stretch)


class _CorrectionSolver:
    """Solves (1 - h A J) correction = residual, for the Jacobians J at the stages."""

    def __init__(
        self, modes: Eigenmodes, integrals: np.ndarray, slope: np.ndarray, weights: np.ndarray
    ) -> None:
        self._modes, self._integrals, self._slope, self._weights = modes, integrals, slope, weights
        self._inverses = np.linalg.inv(
            np.eye(len(integrals)) + modes.decay_rates[:, None, None] * integrals
        )

    def _frozen(self, amplitudes: np.ndarray) -> np.ndarray:
        return np.asarray(self._inverses @ amplitudes.T[:, :, None])[:, :, 0].T

    def solve(self, residual: np.ndarray, slopes: np.ndarray) -> np.ndarray | None:
        """With the Jacobian frozen at the step's start, and sweeps for how it has changed."""
        modes, change = self._modes, (slopes - self._slope) * self._weights
        total = term = self._frozen(residual @ modes.amplitudes)
        first = np.abs(term).max()
        for _ in range(_MAX_SWEEPS if change.any() else 0):
            term = self._frozen(
                self._integrals @ (((term @ modes.values) * change) @ modes.values.T)
            )
            total = total + term
            if not 1e-15 * first < (size := np.abs(term).max()) < 1e6 * first:
                break
        if not np.isfinite(total).all() or (change.any() and not size <= 1e-3 * first):
            return None
        return np.asarray(total @ modes.coefficients)
