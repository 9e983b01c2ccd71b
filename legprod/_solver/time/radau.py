"""Radau IIA collocation of any order, and Newton's method for it in mixed precision.

Only residuals are taken at full precision. Each correction is solved in doubles, and gains up to
14 digits. The method is L-stable, so accuracy alone limits its steps, and the last Legendre
coefficients in time measure that accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from flint import fmpq

from ..._kernels.gauss import legendre_rows, radau_nodes
from ..._kernels.wide import LIMB_BITS, Wide, limbs_for
from ..space.reaction import Undefined

# A stage for this many bits measured fastest: fewer stages shorten steps, more cost cubically.
_BITS_PER_STAGE = 3.6
_STAGES = (10, 128)
MAX_STRETCH = 4.0
# The factor on a step for which Newton's method fails.
RETREAT = 0.25
# A correction in doubles gains at most this many bits, so residuals need no more than those.
_DOUBLE_BITS = 50
# Until the stages have this many bits, doubles do for the functions of T.
_ROUGH_BITS = 22
# Newton's method stops this many bits below the tolerance, and its rate is trusted less by as many.
_NEWTON_MARGIN = 6
# Corrections that grow by this many bits have diverged; so large a tail cannot be their noise.
_CLEAR_BITS = 8
# Sweeps for the Jacobian's change in a step: their number, the growth at which they have failed,
# and the least fall that is of use.
_MAX_SWEEPS, _SWEEP_GROWTH, _SWEEP_FALL = 50, 1e6, 1e-3
# A tail is taken to fall as length**(this share of the order), as it does before it is asymptotic.
_EFFECTIVE_ORDER = 0.7
# Rejected steps shrink by a factor in this range, and all lengths keep a margin from the predicted.
_SHRINKAGE, _RETRY_SAFETY, _SAFETY = (0.1, 0.7), 0.85, 0.93


def stages_for(bits: float) -> int:
    return min(max(round(bits / _BITS_PER_STAGE), _STAGES[0]), _STAGES[1])


class Radau:
    def __init__(self, stages: int, size: int) -> None:
        self.stages, bits = stages, LIMB_BITS * (size + 1)
        one, nodes = 1 << bits, radau_nodes(stages, bits)
        table = np.array(list(islice(legendre_rows(nodes, bits), stages + 1)))
        weights = ((one + nodes) << 2 * bits) // (stages**2 * table[stages - 1] ** 2)
        odd = np.arange(1, 2 * stages, 2).astype(object)[:, None]
        lower = np.vstack([-table[:1], table[:-2]])
        self.nodes = [fmpq(int(one + node), 2 * one) for node in nodes]
        # From values at the nodes to Legendre coefficients in time, and to their integrals from 0.
        self._transform = Wide.from_integers((table[:-1] * weights * odd) >> bits, -bits - 1, size)
        primitives = Wide.from_integers(((table[1:] - lower) // odd).T, -bits - 1, size)
        self.integrals = primitives @ self._transform

    @cached_property
    def derivative(self) -> np.ndarray:
        return np.linalg.inv(self.integrals.doubles())

    @cached_property
    def schur(self) -> tuple[np.ndarray, np.ndarray]:
        from scipy.linalg import schur

        triangle, vectors = schur(self.derivative)
        return triangle, vectors

    def polynomial(self, start: Wide, stages: Wide) -> Wide:
        """Through the stages, plus the multiple of P_s - P_(s-1) that meets the start."""
        through = self._transform @ stages
        gap = start - through.linear(lambda limbs: (-1.0) ** np.arange(self.stages)[None] @ limbs)
        top = gap * Wide.from_integers([[(-1) ** self.stages]], -1, gap.size)
        return Wide.stack([through[:-1], through[-1:] - top, top])

    def shrinkage(self, excess: float) -> float:
        """The factor on a step whose tail is `excess` bits too large."""
        factor = _RETRY_SAFETY * 2 ** (-excess / (_EFFECTIVE_ORDER * self.stages))
        return min(max(factor, _SHRINKAGE[0]), _SHRINKAGE[1])

    def stretch(self, excess: np.ndarray) -> float:
        """The factor on the next step, from log2 of each coefficient in time over the tolerance."""
        significant = np.flatnonzero(excess > -4)
        if not len(significant) or (last := significant[-1]) <= 4:
            return math.inf
        # Carry the decay of the last significant coefficients on to the highest order.
        latest = excess[last - 1 : last + 1].max()
        decay = max(excess[last - 4 : last - 2].max() - latest, 0) / 3
        predicted = latest - decay * max(self.stages - last, 0)
        return float(_SAFETY * 2 ** (-predicted / self.stages))


@lru_cache(maxsize=64)
def radau(stages: int, size: int) -> Radau:
    return Radau(stages, size)


class StageEquations(Protocol):
    def correction(self, stages: Wide, accuracy: float, roughly: bool) -> Wide | None:
        """Newton's, to a relative `accuracy`; None if it cannot be found."""

    def corrected(self, stages: Wide, change: Wide) -> Wide: ...

    def log2_tolerance(self, stages: Wide) -> float: ...

    def is_hopeless(self, stages: Wide, log2_noise: float) -> bool:
        """Whether the step shows already that it will be rejected."""


class Iterate(NamedTuple):
    stages: Wide
    # Above the tolerance only if the step is hopeless.
    log2_error: float


def newton(equations: StageEquations, stages: Wide, bits: int) -> Iterate | None:
    """The stages to `bits` bits; None if the method fails."""
    size, known, previous = stages.size, 0.0, math.inf
    for iteration in range(bits // 4 + 10):
        limbs = min(size, size - limbs_for(bits) + limbs_for(int(known) + _DOUBLE_BITS))
        roughly = known < _ROUGH_BITS
        is_full = limbs == size and not roughly
        try:
            accuracy = 2.0 ** -min(known + 2 * _CLEAR_BITS, _DOUBLE_BITS)
            change = equations.correction(stages.sized(limbs), accuracy, roughly)
        except Undefined:
            return None
        if change is None:
            return None
        stages = equations.corrected(stages, change)
        moved, scale = change.log2(), stages.log2()
        if moved == -math.inf and not is_full:
            # The residual vanishes only in the limbs looked at so far.
            known = max(bits, _ROUGH_BITS)
            continue
        # Once corrections shrink steadily, the next one is estimated from the last two.
        rate = max(moved - previous, 10 - _DOUBLE_BITS) if previous < math.inf else 0
        remaining = moved + min(rate + _NEWTON_MARGIN, 0)
        tolerance = equations.log2_tolerance(stages)
        if moved == -math.inf or (remaining < tolerance - _NEWTON_MARGIN and is_full):
            return Iterate(stages, remaining)
        is_stuck = moved > previous - 0.5 and iteration > 3 and is_full
        if is_stuck or moved > max(previous + _CLEAR_BITS, scale - 0.8 * _DOUBLE_BITS):
            return None
        # Doubles, and the limbs left out, put a floor under what the next correction can be.
        floor = scale - known - _DOUBLE_BITS + _CLEAR_BITS if not is_full else -math.inf
        known, previous = max(scale - remaining, known + 2), max(moved, floor)
        noise = max(tolerance, moved, floor, scale - known - LIMB_BITS) + _CLEAR_BITS
        if iteration and iteration % 2 == 0 and equations.is_hopeless(stages.sized(limbs), noise):
            return Iterate(stages, noise)
    return None


def swept(
    first: np.ndarray, response: Callable[[np.ndarray], np.ndarray], accuracy: float
) -> np.ndarray | None:
    """The sum of first, response(first), ...: what the Jacobian's change in a step adds."""
    total = term = first
    start = size = np.abs(first).max()
    for _ in range(_MAX_SWEEPS):
        term = response(term)
        total = total + term
        if not accuracy * start < (size := np.abs(term).max()) < _SWEEP_GROWTH * start:
            break
    return total if size <= _SWEEP_FALL * start else None
