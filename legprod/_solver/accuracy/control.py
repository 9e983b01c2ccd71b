"""Choosing the tolerance and the degree, until the digits hold at every requested time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from ..._errors import AccuracyError, BlowUpError
from ..._kernels.resolution import tail_digits
from ..._numbers.convert import log2_size, to_fmpq
from ..._numbers.limits import MAX_AUTOMATIC_DEGREE, MAX_SOLVER_DIGITS
from ..._numbers.precision import BITS_PER_DIGIT
from ..problem.unit_problem import Model
from ..space.fields import data_degree
from ..space.system import Space
from ..time.marching import March, Plan
from ..time.trajectory import Sample, Trajectory
from .runs import Runs

# Digits of tolerance beyond those asked for, on the first try, and those that must be left over.
_GUARD_DIGITS = 12
_TIME_MARGIN = 3
_SPACE_MARGIN = 1
_FIRST_DEGREE = 12
# Below this degree a front may be unresolved, so slow convergence says nothing yet.
_ASYMPTOTIC_DEGREE = 96


class Settings(NamedTuple):
    digits: int
    degree: int | None
    method: str
    step: sp.Rational | None
    truncation: str


def first_degree(model: Model, digits: int, stop: fmpq) -> int:
    """High enough for the data, so that no feature of theirs escapes two runs alike."""
    functions = [model.initial, model.diffusion, *model.source]
    needed = max(data_degree(function, digits, stop) for function in functions)
    return min(max(needed, _FIRST_DEGREE), MAX_AUTOMATIC_DEGREE * 4 // 5)


class DegreeLadder:
    """The degrees to try, from the spectrum of each run and the agreement of each pair."""

    def __init__(self, degree: int, digits: int) -> None:
        self.degree, self._goal = degree, digits + _SPACE_MARGIN
        self._degrees: list[int] = []
        self._agreements: list[float] = []

    def suffices(self, agreement: float) -> bool:
        return agreement >= self._goal

    def _extrapolated(self) -> tuple[float, float]:
        """The degree that geometric convergence needs, and the least that may be hoped for."""
        # An agreement measures the lower degree of its pair.
        points = list(zip(self._degrees, self._agreements))[-3:]
        degree, missing = points[-1][0], self._goal - points[-1][1]
        rises = [(m, n, max(b - a, 1e-9)) for (m, a), (n, b) in pairwise(points)]
        gains = [rise / (n - m) for m, n, rise in rises]
        needed = degree + missing / gains[-1]
        if gains[-1] > 0.75 * gains[0]:
            return needed, needed
        # A fading gain means a power law, which is granted a quarter more than its best slope.
        slope = max(rise / math.log(n / m) for m, n, rise in rises)
        return needed, degree * math.exp(min(missing / (1.25 * slope), 10))

    def climb(self, samples: Sequence[Sample], agreement: float | None) -> bool:
        """Move to the next degree; False if the goal is out of reach."""
        self._degrees.append(self.degree)
        tail = min(tail_digits([log2_size(b) for b in sample.balls]) for sample in samples)
        wanted = self.degree * (self._goal + 1) / max(tail, 1)
        if agreement is not None:
            self._agreements.append(agreement)
        if len(self._agreements) > 1:
            needed, hoped_for = self._extrapolated()
            if hoped_for > 1.25 * MAX_AUTOMATIC_DEGREE and self.degree >= _ASYMPTOTIC_DEGREE:
                return False
            wanted = needed + 2
        lowest = self.degree + max(self.degree // 4, 6)
        self.degree = min(max(int(min(wanted, 2 * self.degree)), lowest), MAX_AUTOMATIC_DEGREE)
        return self.degree >= lowest - self._degrees[-1] // 20


class Controller:
    """`best` is always the most trustworthy result so far, for an error to carry."""

    def __init__(
        self, model: Model, times: Sequence[sp.Expr], settings: Settings,
        progress: Callable[[str, float], None],
    ) -> None:  # fmt: skip
        self._model, self._times, self._settings, self._progress = model, times, settings, progress
        self._stop = times[-1] or sp.Rational(1, 2**40)
        self._guard = _GUARD_DIGITS
        self.best: Runs | None = None
        self.running: Trajectory | None = None

    def _run(self, degree: int, method: str, step: fmpq | None) -> Trajectory:
        settings, parity = self._settings, self._model.parity
        # Even powers of an odd solution are even, which the triangular product must project.
        if parity == 1 and (
            settings.truncation == "triangular" or degree < 1 + 2 * bool(self._model.ends)
        ):
            parity = None
        bits = math.ceil((settings.digits + self._guard) * BITS_PER_DIGIT)
        plan = Plan(Space(degree, parity, settings.truncation), method, step, bits)
        label = f"degree {degree}"
        march = March(self._model, plan, self._stop, lambda share: self._progress(label, share))
        self.running = march.trajectory
        return march.run()

    def _accurate_in_time(self, degree: int, method: str) -> Trajectory:
        wanted = self._settings.digits + _TIME_MARGIN
        while True:
            trajectory = self._run(degree, method, None)
            reached = Runs(trajectory).digits(self._times)
            if reached >= wanted:
                return trajectory
            if self._guard >= MAX_SOLVER_DIGITS:
                self.best = self.best or Runs(trajectory)
                raise AccuracyError(
                    f"only {int(reached)} of {self._settings.digits} digits are reached with "
                    f"{self._guard} guard digits: errors outgrow the solution, because it is "
                    "unstable, has decayed too far or is zero at a requested time; ask for "
                    "earlier or other times"
                )
            self._guard = min(self._guard + self._shortfall(trajectory, wanted), MAX_SOLVER_DIGITS)

    def _shortfall(self, trajectory: Trajectory, wanted: int) -> int:
        samples = [trajectory.at(t) for t in self._times if t != 0]
        excess = max(s.log2_error - s.log2_size for s in samples) / BITS_PER_DIGIT
        # With no digit left, the solution's true size is unknown too.
        return math.ceil(
            min(wanted + excess + 2 + (self._guard if excess > -1 else 0), MAX_SOLVER_DIGITS)
        )

    def _resolved(self, method: str) -> Runs:
        digits = self._settings.digits
        span = to_fmpq(sp.Rational(float(self._stop)))
        ladder = DegreeLadder(first_degree(self._model, digits, span), digits)
        previous, blow_up = None, None
        while True:
            try:
                trajectory = self._accurate_in_time(ladder.degree, method)
            except BlowUpError as error:
                # An unresolved system can blow up by itself, so two degrees must agree.
                assert self.running is not None
                self.best = Runs(self.running, previous)
                agrees = blow_up is not None and abs(error.time - blow_up) < error.time / 100
                if agrees or ladder.degree >= 2 * _ASYMPTOTIC_DEGREE:
                    raise
                previous, blow_up = self.running, error.time
                ladder = DegreeLadder(ladder.degree * 3 // 2, digits)
                continue
            runs = Runs(trajectory, previous if blow_up is None else None)
            agreement = None if runs.check is None else runs.digits(self._times)
            self.best = self.best if agreement is None else runs
            if agreement is not None and ladder.suffices(agreement):
                return runs
            if not ladder.climb([trajectory.at(t) for t in self._times], agreement):
                raise AccuracyError(
                    f"only {int(agreement or 0)} of {digits} digits are reached at degree "
                    f"{trajectory.degree}, and no degree up to {MAX_AUTOMATIC_DEGREE} promises the "
                    "rest: the solution has steep fronts, or its data are rough or disagree with "
                    "the boundary conditions; ask for fewer digits, or fix degree="
                )
            previous, blow_up = trajectory, None

    def runs(self) -> Runs:
        if not self._model.is_polynomial:
            raise AccuracyError("the source must be a polynomial in T, and the capacity 1")
        _, degree, method, step, _ = self._settings
        if step is None:
            return (
                self._resolved(method)
                if degree is None
                else Runs(self._accurate_in_time(degree, method))
            )
        if degree is None:
            reference = self._resolved("auto")
            assert reference.check is not None
            self.best = None
            return Runs(self._run(reference.check.degree, method, to_fmpq(step)), reference.main)
        main = self._run(degree, method, to_fmpq(step))
        self.best = Runs(main)
        return Runs(main, self._run(degree, method, to_fmpq(step) / 2))
