"""The comparison theorem: the approximation plus and minus a barrier enclose the solution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from flint import arb

from ..._errors import HypothesisError
from .barriers import Barrier, Height, Margins, height, linearised
from .defects import Defects
from .hypotheses import Phase, refusal
from .interpolation import NotAnalytic
from .patches import Doubles, largest
from .shapes import Linearised, Operator, best_shape, steady_shape

# The first tube is this share of the solution: too thin to alter the rates, and rarely outgrown.
_THIN_TUBE = 2.0**-36
_MAX_WIDENINGS = 6
# A new shape is sought once the change in the operator may have cost this much growth, in log.
_PATIENCE = 0.5


class TooFar(Exception):
    """The barrier leaves every tube that was tried, so the approximation is too rough."""


class _Tubes:
    """Radii about the approximation, each twice as far as the barrier reached in the last."""

    def __init__(self, phase: Phase, found: Defects, reach: arb) -> None:
        self._phase, self._found, self._reach = phase, found, reach
        self._thin = self._radius = (_THIN_TUBE * found.size.min(arb(1))).upper()

    def __iter__(self) -> Iterator[list[list[Linearised]]]:
        for _ in range(_MAX_WIDENINGS):
            self._radius = max((2 * self._reach).upper(), self._thin)
            if not self._radius.is_finite():
                break
            with self.blaming_width(NotAnalytic):
                operators = _operators(self._phase, self._found, self._radius)
            yield operators

    @contextmanager
    def blaming_width(self, fault: type[Exception]) -> Iterator[None]:
        """What fails only in a widened tube is the approximation's fault, not the equation's."""
        try:
            yield
        except fault:
            if self._radius > self._thin:
                raise TooFar from None
            raise

    def holds(self, reach: arb) -> bool:
        self._reach = reach.upper()
        return bool(self._reach <= self._radius)


def _operators(phase: Phase, found: Defects, radius: arb) -> list[list[Linearised]]:
    return [
        [linearised(layer, cell, found.clock, radius) for cell in cells]
        for layer, cells in zip(phase.layers, found.layers)
    ]


def steady_distance(phase: Phase, found: Defects) -> arb:
    """A steady state lies within this of an approximation that is constant in time."""
    tubes = _Tubes(phase, found, arb(0))
    for operators in tubes:
        shape = steady_shape(phase, operators)
        barrier = Barrier(shape, phase.layers) if shape else None
        margins = barrier.margins(phase, found.layers, operators, True) if barrier else None
        if barrier is None or margins is None:
            with tubes.blaming_width(HypothesisError):
                raise refusal(
                    "the steady state must be stable, and no positive function was found on which "
                    "the linearised operator is negative: it is unstable, neutral or too nearly so"
                )
        floor = height(margins, found.residuals, found.mismatches, arb(0), arb(0)).first
        if tubes.holds(reach := floor * barrier.most):
            return reach.upper()
    raise TooFar


class Comparison:
    """Carries a bound from step to step: |solution - v| <= level + height w, at the last end."""

    def __init__(self, horizon: float) -> None:
        self._horizon = horizon
        self.level = self._height = arb(0)
        self._barrier: Barrier | None = None
        self._profile: Doubles = np.zeros(0)
        self._regret = math.inf

    @property
    def distance(self) -> arb:
        return (self.level + (self._height * self._barrier.most if self._barrier else 0)).upper()

    def restart(self, level: arb) -> None:
        self.level, self._height = level, arb(0)

    def advance(self, phase: Phase, found: Defects, is_majorant: bool = False) -> Height:
        """The bound over a step. A majorant's source is linear, so it needs no tube."""
        jump = self.level + largest(gap for _, gap in found.jumps)
        reach = arb(0) if is_majorant else self.distance + jump
        tubes, old = _Tubes(phase, found, reach), self._barrier
        for operators in tubes:
            with tubes.blaming_width(HypothesisError):
                barrier, margins = self._barrier_for(phase, found, operators)
            carried = self._height * (barrier.covering(old) if old and old is not barrier else 1)
            entry = (carried + jump / barrier.least).upper()
            growth = height(margins, found.residuals, found.mismatches, entry, found.span)
            last = growth.after(found.span)
            if is_majorant or tubes.holds(growth.first.max(last) * barrier.most):
                self.level, self._height = arb(0), last
                return growth.scaled(barrier.most)
        raise TooFar

    def _barrier_for(
        self, phase: Phase, found: Defects, operators: list[list[Linearised]]
    ) -> tuple[Barrier, Margins]:
        """The last one, for as long as it serves, since each change of shape costs a factor."""

        def profile(barrier: Barrier) -> Doubles:
            terms = barrier.shape.coeffs.shape[1]
            return Operator(phase, operators, terms).rates(barrier.shape).mean(axis=1)

        if barrier := self._barrier:
            self._regret += float(np.ptp(profile(barrier) - self._profile)) * float(found.span)
            if self._regret < _PATIENCE and (
                margins := barrier.margins(phase, found.layers, operators, is_steady=False)
            ):
                return barrier, margins
        if shape := best_shape(phase, operators, self._horizon):
            barrier = Barrier(shape, phase.layers)
            if margins := barrier.margins(phase, found.layers, operators, is_steady=False):
                self._barrier, self._profile, self._regret = barrier, profile(barrier), 0
                return barrier, margins
        raise refusal("a barrier must exist, and none was found for these coefficients")
