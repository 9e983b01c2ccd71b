"""Whether a growing solution becomes infinite, or is only passing through large values."""

from __future__ import annotations

import math

import sympy as sp
from flint import arb

from ..._errors import BlowUpError
from ..._numbers.balls import Compiled
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import Model
from ..space.ellipses import VARIABLES

# Blow-up is declared once the time left is this share of the time gone, below the digits shown.
TIME_SHARE = 1e-7
_SHOWN_DIGITS = 6
# The source is followed through this many doublings of T, in so many steps each.
_DOUBLINGS, _SUBSTEPS = 1_000, 2
_LARGE, _ANYWHERE = 2**20, 0.1234


def blow_up_error(time: float) -> BlowUpError:
    error = BlowUpError(
        f"the solution blows up near t = {time:.{_SHOWN_DIGITS}g}; ask for earlier times, or take "
        "the error's .solution, which holds it so far"
    )
    error.time = sp.Float(time, _SHOWN_DIGITS)
    return error


class Peak:
    """The equation without diffusion, capacity T' = source, at the place of the largest |T|."""

    def __init__(self, model: Model) -> None:
        self._rate = Compiled(model.reaction / model.capacity, VARIABLES)

    def outward_rate(self, y: float, t: arb, value: arb) -> arb:
        """The least over a ball of times."""
        return (self._rate(arb(y), t, value, 0).real * value.sgn()).lower()

    def pace(self, y: float, t: arb, value: arb) -> arb:
        return self.outward_rate(y, t, value) / abs(value)

    def time_left(self, y: float, t: arb, value: arb, most: float) -> float:
        """Above the integral of dT/T' to infinity; infinite if that is past `most`, or diverges."""
        total = term = arb(0)
        with ball_precision(96):
            ratio = arb(2).root(_SUBSTEPS).mid()
            for _ in range(_DOUBLINGS * _SUBSTEPS):
                rate = self.outward_rate(y, t, value)
                if not rate > 0:
                    # Balls give up only on a growth far faster than exponential.
                    return float(total) if term < total * TIME_SHARE and not rate < 0 else math.inf
                term = abs(value) * (ratio - 1) / rate
                total, value = total + term, (value * ratio).mid()
                if not total < most:
                    return math.inf
            # Terms that have settled on a size, however small, mean exponential growth.
            earlier = abs(value.sqrt() if value > 0 else (-value).sqrt()) * value.sgn()
            settled = abs(earlier) * (ratio - 1) / self.outward_rate(y, t, earlier)
            return float(total) if term < settled / 3 else math.inf


def can_run_away(model: Model) -> bool:
    """A guess, for planning only: whether the source takes a large T to infinity."""
    peak, large = Peak(model), arb(_LARGE)
    return any(peak.time_left(_ANYWHERE, arb(1), v, math.inf) < math.inf for v in (large, -large))
