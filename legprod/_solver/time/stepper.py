"""What the three methods have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.precision import ball_precision
from ..space.jacobian import Linearization
from ..space.system import System

# Within a step the solution may fall this far below its largest before errors count against that.
DEPTH_BITS = 16


class Step(NamedTuple):
    length: fmpq
    # The solution over the step: rows are Legendre or power coefficients in time.
    polynomial: Wide
    end: Wide
    log2_error: float
    # The factor by which the next step may be longer.
    stretch: float


class Stepper(ABC):
    # "legendre" in the step's time mapped to [-1, 1], or "power" in its time mapped to [0, 1].
    basis = "power"

    def __init__(self, system: System, tolerance_bits: int) -> None:
        self.system, self.tolerance_bits = system, tolerance_bits
        self.linear = Linearization(system)
        self.order = 4

    @abstractmethod
    def attempt(
        self, state: Wide, slope: np.ndarray, t: fmpq, h: fmpq, adapt: bool
    ) -> Step | float:
        """A step, or the factor by which to shorten it. Without `adapt` its error is accepted."""

    def check_fixed(self, slope: np.ndarray, t: fmpq, h: fmpq) -> None:  # noqa: B027
        """Refuse a fixed step that is unstable."""

    def longest(self, slope: np.ndarray) -> float:
        return np.inf

    def log2_tolerance(self, polynomial: Wide, end: Wide) -> float:
        return max(end.log2(), polynomial.log2() - DEPTH_BITS) - self.tolerance_bits

    def scalar(self, value: fmpq) -> Wide:
        with ball_precision(LIMB_BITS * self.system.size + 20):
            return Wide.from_balls([[arb(value)]], self.system.size)


def short_fraction(value: float) -> fmpq:
    """Just below `value`, with few bits, so that sums of steps stay short."""
    mantissa, exponent = np.frexp(value)
    return fmpq(int(mantissa * 256)) * fmpq(2) ** (int(exponent) - 8)
