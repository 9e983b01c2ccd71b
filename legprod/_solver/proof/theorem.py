"""The whole argument, from an equation and an approximation to bounds on their distance."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from ..._expand.zeros import compare
from ..._numbers.balls import NotEnclosable
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import named
from . import smoothing
from .approximation import Approximation, Cell, Mesh, ball
from .barriers import Height
from .comparison import Comparison, TooFar, steady_distance
from .conservation import conserves_mean, distance_at_mean
from .defects import Defects, State, measured
from .hypotheses import Equation, Phase, for_steady_state, phases_of, refusal
from .interpolation import NotAnalytic, Unresolved

# Bounds need few digits; the defects are measured at a precision of their own.
BOUND_BITS = 96


class Bound(NamedTuple):
    """At the time s into a step, |solution - approximation| <= height.after(s) + offset."""

    height: Height
    offset: arb


@contextmanager
def _arguing(equation: Equation) -> Iterator[None]:
    try:
        with ball_precision(BOUND_BITS), np.errstate(all="ignore"):
            yield
    except Unresolved:
        raise TooFar from None
    except NotAnalytic as fault:
        raise refusal(
            "the data must be real and analytic between their breaks, ends included, and near the "
            f"solution, which is not established for {named(fault.part, equation.domain)}"
        ) from None
    except NotEnclosable as fault:
        raise refusal(str(fault).partition(";")[0]) from None


def check_data(equations: Sequence[Equation], initial: State | None = None) -> None:
    """The hypotheses that need no approximation, for refusing before one is computed."""
    with _arguing(equations[0]):
        phases = phases_of(equations)
        fault = next(filter(None, map(smoothing.obstacle, phases)), None)
        if fault and initial is not None and smoothing.has_jump(equations, initial):
            raise refusal(f"the solution starts with a jump, and then {fault}")


def steady_bound(equation: Equation, initial: State, mesh: Mesh, bits: int) -> arb:
    """A steady state exists within this of the mesh; `initial` sets a mean that is conserved."""
    if any(len(element) != 1 for element in mesh.elements):
        raise ValueError("a steady state is constant in time")
    with _arguing(equation):
        is_conserved = conserves_mean(equation)
        (phase,) = phases_of([equation if is_conserved else for_steady_state(equation)])
        found = measured(phase, None, mesh, (sp.S.Zero, sp.S.One), bits, lambda _: arb(1))
        if is_conserved:
            return (distance_at_mean(phase, found, initial, bits) + found.repair).upper()
        return (steady_distance(phase, found) + found.repair).upper()


def bounds(
    equations: Sequence[Equation], initial: State, approximation: Approximation,
    wanted: Sequence[sp.Expr], bits: int, progress: Callable[[float], None],
) -> list[Bound | None]:  # fmt: skip
    """One for each step, but none during an opening, which ends before any `wanted` time.

    Defects are resolved down to 2**-bits of the solution.
    """
    times = approximation.times
    if times[0] != 0 or any(compare(*span) >= 0 for span in pairwise(times)):
        raise ValueError("the times of the steps must rise from 0")
    with _arguing(equations[0]):
        march = _March(initial, approximation, bits, progress)
        for phase in phases_of(equations):
            last = sum(compare(time, phase.equation.until) <= 0 for time in times) - 1
            if compare(times[last], phase.equation.until):
                raise ValueError("a step must end at each break of the data in time")
            start = len(march.bounds)
            due = [time for time in wanted if compare(time, times[start]) > 0]
            early = [t for t in times[start : last + 1] if not due or compare(t, due[0]) < 0]
            march.open(phase, early)
            while len(march.bounds) < last:
                march.advance(phase)
    return march.bounds


class _March:
    def __init__(
        self, initial: State, approximation: Approximation, bits: int,
        progress: Callable[[float], None],
    ) -> None:  # fmt: skip
        self._state, self._approximation, self._bits = initial, approximation, bits
        self._progress, self._horizon = progress, float(approximation.times[-1])
        self._comparison = Comparison(self._horizon)
        self.bounds: list[Bound | None] = []

    def _measure(self, phase: Phase, leniency: Callable[[Cell], arb] | None = None) -> Defects:
        index, (times, mesh) = len(self.bounds), self._approximation
        self._progress(index / (len(times) - 1))
        found = measured(
            phase, self._state, mesh(index), times[index : index + 2], self._bits,
            leniency or (lambda _: arb(1 / max(self._horizon, 1))),
            mends=smoothing.obstacle(phase) is not None,
        )  # fmt: skip
        self._state = found.final
        return found

    def advance(self, phase: Phase) -> None:
        found = self._measure(phase)
        self.bounds.append(Bound(self._comparison.advance(phase, found), found.repair))

    def open(self, phase: Phase, times: Sequence[sp.Expr]) -> None:
        """Cross the first of the steps between `times` by the smoothing lemma, if they need it."""
        comparison = self._comparison
        opening = smoothing.plan_opening(phase, self._state, comparison.distance, times)
        if opening is None:
            return
        integral = exponent = arb(0)
        for start, end in pairwise(times[: opening.middle + 1]):
            cost = opening.gain * ball(end - start)
            found = self._measure(phase, partial(smoothing.leniency, phase, cost))
            integral += smoothing.charge(phase, found)
            exponent += smoothing.slope_bound(phase, found, opening.values) * found.span
            self.bounds.append(None)
        comparison.restart((comparison.distance * exponent.exp()).upper())
        for _ in range(opening.middle, opening.end):
            found = self._measure(phase)
            slope = smoothing.slope_bound(phase, found, opening.values)
            comparison.advance(smoothing.linear_phase(phase, slope), found, is_majorant=True)
            exponent += slope * found.span
            self.bounds.append(None)
        comparison.level = (opening.gain * integral * exponent.exp()).upper()
