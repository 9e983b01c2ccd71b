"""A run with the run that it is checked against, and the accuracy that the two establish."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..._numbers.precision import BITS_PER_DIGIT
from ..time.trajectory import Sample, Trajectory

# The difference of two runs is the error of the worse; this covers convergence as slow as h**1.
_SAFETY_BITS = 2


class Runs(NamedTuple):
    main: Trajectory
    # At a lower degree, or at half the step.
    check: Trajectory | None = None

    def at(self, t: sp.Expr) -> Sample:
        sample = self.main.at(t)
        if self.check is None or float(t) > float(self.check.reached):
            return sample
        gap = sample.log2_distance(self.check.at(t)) + _SAFETY_BITS
        return sample._replace(log2_error=float(np.logaddexp2(sample.log2_error, gap)))

    def digits(self, times: Iterable[sp.Expr]) -> float:
        """The fewest correct digits at any of the times, relative to the largest coefficient."""
        return min((digits_of(self.at(t)) for t in times if t != 0), default=math.inf)


def digits_of(sample: Sample) -> float:
    if sample.log2_error == -math.inf:
        return math.inf
    return max((sample.log2_size - sample.log2_error) / BITS_PER_DIGIT, 0)
