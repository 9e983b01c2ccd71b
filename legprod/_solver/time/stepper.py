"""What the three methods have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.precision import ball_precision
from ..space.jacobian import Linearization
from ..space.reaction import Data, Slopes
from ..space.system import System

# Within a step the solution may fall this far below its largest before errors count against that.
DEPTH_BITS = 16
# Limbs that hold a double.
ROUGH_LIMBS = 4


class Step(NamedTuple):
    length: fmpq
    # The solution over the step: rows are Legendre or power coefficients in time.
    polynomial: Wide
    # States within the step, with its end last, and the data that they met.
    stages: Wide
    data: Data
    log2_error: float
    # The factor by which the next step may be longer.
    stretch: float

    @property
    def end(self) -> Wide:
        return self.stages[-1:]


class Stepper(ABC):
    # "legendre" in the step's time mapped to [-1, 1], or "power" in its time mapped to [0, 1].
    basis = "power"

    def __init__(self, system: System, tolerance_bits: int) -> None:
        self.system, self.tolerance_bits = system, tolerance_bits
        self.linear = Linearization(system)
        self.order = 4
        # The degree in time to which a step integrates the data exactly.
        self.degree_seen = 3
        self.floor = -np.inf

    @abstractmethod
    def attempt(self, state: Wide, slopes: Slopes, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        """A step, or the factor by which to shorten it. Without `adapt` its error is accepted."""

    def check_fixed(self, slopes: Slopes, t: fmpq, h: fmpq) -> None:  # noqa: B027
        """Refuse a fixed step that is unstable."""

    def longest(self, slopes: Slopes) -> float:
        return np.inf


def log2_scale(stages: Wide, floor: float) -> float:
    """What a step's errors count against."""
    return max(stages[-1:].log2(), stages.log2() - DEPTH_BITS, floor)


def scalar(value: fmpq, size: int) -> Wide:
    with ball_precision(LIMB_BITS * (size + 1)):
        return Wide.from_balls([[arb(value)]], size)


def short_fraction(value: float) -> fmpq:
    """Just below `value`, with few bits, so that sums of steps stay short."""
    mantissa, exponent = np.frexp(value)
    return fmpq(int(mantissa * 256)) * fmpq(2) ** (int(exponent) - 8)
