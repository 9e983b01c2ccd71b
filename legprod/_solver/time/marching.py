"""The loop over steps: their lengths, the data within them, and the watch for blow-up."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._errors import AccuracyError, LimitError
from ..._kernels.wide import Wide
from ..._numbers.limits import MAX_SOLVER_STEPS
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import Model
from ..space.coverage import Coverage
from ..space.ellipses import rational
from ..space.reaction import Nodal, Reaction
from .blow_up import TIME_SHARE, Peak, blow_up_error
from .stepper import DEPTH_BITS, Step, short_fraction
from .trajectory import Trajectory

# Steps this short beside the time gone are collapsing, onto a singularity or through a pulse, and
# these have all but stalled.
_COLLAPSE, _STALL = 1e-4, 1e-7
# A runaway has quickened its pace by this factor.
_RUNAWAY = 30
# A solution that still grows by this many bits a step when the steps end is taken as unbounded.
_LASTING_GROWTH = 1e-3
_WATCHED_STEPS = 8
_NEGLIGIBLE_BITS = 18
# The trend of the best step lengths is followed by at most this factor a step.
_MAX_TREND = 8
# The data may err by this many bits more than a step, as their bound is far from sharp.
DATA_SLACK_BITS = 4


class Goal(NamedTuple):
    times: Sequence[sp.Expr]
    tolerance_bits: int
    report: Callable[[float], None]


class March(ABC):
    """Fills `trajectory`, which keeps the steps taken if an error ends the run."""

    trajectory: Trajectory
    reaction: Reaction
    coverage: Coverage
    state: Wide
    # The degree in time to which a step integrates the data exactly.
    degree_seen: int

    def __init__(self, model: Model, goal: Goal) -> None:
        self.model, self.goal, self.bits = model, goal, goal.tolerance_bits
        self.phases = [(rational(end), phase) for end, phase in model.phases(goal.times[-1])]
        self.times = list(map(rational, goal.times))
        # log2 of a size below which the solution is only waiting for data that are still to come.
        self.floor = -math.inf
        self.shortest = fmpq(0)
        self._gains: list[float] = []
        # The peak's value since which the source has driven it, in collapsing steps.
        self._driven_from: arb | None = None
        # log2 of the largest size so far, and of the error carried to here.
        self.largest = self.error = -math.inf
        self._best_length = 0.0

    @abstractmethod
    def enter(self, start: fmpq, end: fmpq, phase: Model) -> fmpq:
        """Take up a span without breaks in the data; returns the length of step to try."""

    @abstractmethod
    def attempt(self, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        """A step, or the factor by which to change it. Without `adapt` its error is accepted."""

    @abstractmethod
    def accept(self, t: fmpq, step: Step) -> fmpq:
        """Store the step and carry the error over it; returns the length to try next."""

    @abstractmethod
    def nodal(self, states: Wide) -> Nodal: ...

    @property
    def least_scale(self) -> float:
        """In a runaway, errors far below the one carried are not worth their cost."""
        is_runaway = len(self._gains) > _WATCHED_STEPS
        return max(
            self.floor, self.error + self.bits - _NEGLIGIBLE_BITS if is_runaway else -math.inf
        )

    def trend(self, best: float) -> float:
        """The factor by which the best length of step has changed, given its newest value."""
        ratio, self._best_length = best / self._best_length if self._best_length else 1, best
        return min(max(ratio, 1 / _MAX_TREND), _MAX_TREND)

    def next_time(self, t: fmpq, end: fmpq) -> fmpq:
        return min(self.times[min(bisect_right(self.times, t), len(self.times) - 1)], end)

    def run(self) -> Trajectory:
        t = fmpq(0)
        with ball_precision(2 * self.bits + 64):
            for end, phase in self.phases:
                self._best_length = 0
                self.shortest, self.peak = end * fmpq(2) ** -self.bits, Peak(phase)
                self.cross(t, end, self.enter(t, end, phase))
                t = end
        return self.trajectory

    def cross(self, t: fmpq, end: fmpq, h: fmpq) -> None:
        self.coverage.require_analytic(self.nodal(self.state), t, self.model.domain)
        horizon = t
        while t < end:
            if t >= horizon:
                horizon, enough = self.next_time(t, end), self.state.log2() + DEPTH_BITS
                forcing = self.coverage.log2_forcing(
                    (t, horizon), min(horizon - t, fmpq(1)), enough
                )
                self.floor = forcing - DEPTH_BITS
            self.floor = self.floor if self.state.log2() < self.floor else -math.inf
            self.largest = max(self.largest, self.state.log2())
            step = self._step(t, h, end)
            self.watch(t, step, end)
            h = max(self.accept(t, step), self.shortest)
            t += step.length
            self.goal.report(float(t / self.times[-1]))
            if len(self.trajectory.segments) > MAX_SOLVER_STEPS:
                raise LimitError(
                    f"{MAX_SOLVER_STEPS} steps reach only t = {float(t):.6g}; ask for earlier times"
                )

    def _step(self, t: fmpq, h: fmpq, end: fmpq) -> Step:
        scale = max(self.state.log2(), self.floor)
        tolerance = scale - self.bits + DATA_SLACK_BITS
        while True:
            if 2 * h > end - t:
                h = end - t if h >= end - t else (end - t) / 2
            is_forced = h <= self.shortest
            if (
                is_forced
                and self._gains
                and min(self._gains[-_WATCHED_STEPS:]) > _LASTING_GROWTH
                and len(self._gains) >= _WATCHED_STEPS
                and self._is_at_pole(t)
            ):
                raise blow_up_error(float(t))
            outcome: Step | float = 0.5
            if (
                is_forced
                or scale == -math.inf
                or self.coverage.sees_signals(
                    (t, t + h), self.degree_seen, tolerance, (scale, scale)
                )
            ):
                outcome = self.attempt(t, h, adapt=not is_forced)
            if isinstance(outcome, Step):
                return outcome
            if (is_forced or float(h) < _STALL * float(t)) and outcome < 1:
                self.coverage.require_analytic(
                    self.nodal(self.state), t, self.model.domain, near=2 ** min(self.largest, 1000)
                )
            if is_forced and outcome < 1:
                raise AccuracyError(
                    f"the steps have stalled at t = {float(t):.6g}, where the solution or the data "
                    "are singular; stop before that time"
                )
            h = h if outcome == 1 else max(short_fraction(float(h) * outcome), self.shortest)

    def _is_at_pole(self, t: fmpq) -> bool:
        return self.coverage.is_unbounded((t, t + self.shortest * 2**DEPTH_BITS))

    def watch(self, t: fmpq, step: Step, end: fmpq) -> None:
        """Blow-up is a peak that rises as the source drives it, with next to no time left."""
        gain = step.end.log2() - self.state.log2()
        self._gains = [*self._gains[-_WATCHED_STEPS:], gain] if gain > 0 else []
        is_short = gain > 0 and float(step.length) < _COLLAPSE * float(t)
        if not is_short or (peak := self.driven_peak(t, step)) is None:
            self._driven_from = None
            return
        y, value = peak
        pace = partial(self.peak.pace, y, arb(t))
        if self._driven_from is None or not pace(value) > pace(self._driven_from):
            self._driven_from = value
        # At a late t any change looks sudden, so the runaway must have gone on for a while.
        if not pace(value) > _RUNAWAY * pace(self._driven_from):
            return
        most = TIME_SHARE * float(t)
        # Other data may take over first.
        most *= TIME_SHARE if float(end - t) < most and end < self.times[-1] else 1
        left = self.peak.time_left(y, arb(t), value, most)
        # The source must keep it up over the time that is left.
        if left < most and self.peak.time_left(y, t + arb(left, left), value, 2 * left) < math.inf:
            raise blow_up_error(float(t) + left / 2)

    def driven_peak(self, t: fmpq, step: Step) -> tuple[float, arb] | None:
        """The place and value of the largest |T|, if it rises at over half the source's rate."""
        before, after = (self.nodal(state).values for state in (self.state, step.end))
        index = int(np.abs(after.doubles(after.exponent)).argmax())
        y = float(self.reaction.points[index])
        start, end = (values[:, index : index + 1].balls()[0] for values in (before, after))
        rate = self.peak.outward_rate(y, arb(t), start)
        return (y, start) if abs(end) - abs(start) > rate * step.length / 2 else None
