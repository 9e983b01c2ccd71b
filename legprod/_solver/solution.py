"""The result of `solve`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import sympy as sp
from flint import arb, fmpq
from mpmath.libmp import dps_to_prec

from .._algebra.domain import Y, by_name
from .._algebra.parts import ONE
from .._coefficients.finite import Finite
from .._errors import AccuracyError, InputError
from .._expand.samplers import expression_sampler
from .._kernels.calculus import legendre_values
from .._kernels.resolution import tail_digits
from .._numbers.accuracy import sign_of
from .._numbers.convert import ball_to_float, from_fmpq, log2_size, to_parameter, to_real
from .._numbers.limits import digit_count, whole
from .._numbers.precision import BITS_PER_DIGIT, ball_precision, working_bits
from .._numbers.text import brief
from .._series.interop import axes_for
from .._series.series import LegendreSeries
from .._stored import reduced
from .accuracy.control import Controller, Settings
from .accuracy.runs import Runs, digits_of
from .problem.statement import Problem
from .time.trajectory import Sample, Trajectory

_GRID_POINTS = 401
_UNCHECKED_BITS = 10


def sample_series(problem: Problem, sample: Sample, digits: int) -> LegendreSeries:
    with ball_precision(working_bits(digits) + 64):
        radius = (
            arb(0, arb(2) ** math.ceil(sample.log2_error)) if sample.log2_error > -math.inf else 0
        )
        balls = [ball if ball == 0 else ball + radius for ball in sample.balls]
    return LegendreSeries._of(Finite({ONE: balls}, digits, estimated=True), problem._domain)


class Solution:
    """A solution from t = 0 to its last time; calling it with a time gives a series.

    ``error_estimate`` is the largest error at the requested times, in space and in time,
    relative to the largest coefficient. With a fixed degree it refers to the truncated system.
    """

    def __init__(
        self,
        problem: Problem,
        times: Sequence[sp.Expr],
        settings: Settings,
        runs: Runs,
        complete: bool,
    ) -> None:
        self.problem, self.times = problem, tuple(times)
        self._settings, self._runs, self._complete = settings, runs, complete

    @property
    def digits(self) -> int:
        return self._settings.digits

    @property
    def method(self) -> str:
        return self._settings.method

    @property
    def degree(self) -> int:
        return self._runs.main.degree

    @property
    def steps(self) -> int:
        return len(self._runs.main.segments)

    @property
    def end(self) -> sp.Expr:
        """The last time at which the solution is known."""
        return self.times[-1] if self._complete else from_fmpq(self._runs.main.reached)

    def _sample(self, t: sp.Expr) -> Sample:
        sample = self._runs.at(t) if t != 0 else self._runs.main.at(t)
        check = self._runs.check
        is_checked = check is not None and float(t) <= float(check.reached)
        if t != 0 and not is_checked and self._settings.degree is None:
            # A run cut short has only its own last coefficients to judge its degree by.
            tail = (
                sample.log2_size - tail_digits(list(map(log2_size, sample.balls))) * BITS_PER_DIGIT
            )
            return sample._replace(log2_error=max(sample.log2_error, tail + _UNCHECKED_BITS))
        return sample

    @property
    def error_estimate(self) -> sp.Expr:
        samples = [self._sample(t) for t in self.times or (self.end,)]
        if self._settings.step is not None and self._runs.check is None:
            return sp.oo
        if all(sample.log2_size == sample.log2_error == -math.inf for sample in samples):
            return sp.S.Zero
        # The Floats that are handed out round too.
        bits = min(min(map(digits_of, samples)) * BITS_PER_DIGIT, dps_to_prec(self.digits) - 2)
        with ball_precision(53):
            return ball_to_float(arb(2) ** (0.01 - bits), 3)

    def __call__(self, t: Any, digits: int | None = None) -> LegendreSeries:
        """The series at time `t`, to the solution's digits or to fewer.

        Between the requested times the accuracy is checked again, and the problem is solved anew
        for `t` if it falls short there.
        """
        time = to_real(t, "t")
        if sign_of(time) == -1 or sign_of(self.end - time) == -1:
            raise InputError(
                f"the solution is known for 0 <= t <= {float(self.end):.8g}, not at t = "
                f"{brief(t)}; solve again with that among the times"
            )
        digits = self.digits if digits is None else digit_count(digits, self.digits)
        if self._settings.step is not None:
            return sample_series(self.problem, self._runs.main.at(time), digits)
        sample = self._sample(time)
        if self._complete and digits_of(sample) < digits + 0.5:
            settings = self._settings._replace(digits=digits)
            sample = (
                Controller(self.problem._model, [time], settings, lambda *_: None).runs().at(time)
            )
        return sample_series(self.problem, sample, digits)

    def _grid_errors(self, t: Any, reference: Any, points: int) -> list[arb]:
        """The relative error of each partial sum, by degree."""
        series, count = self(t), whole(points, "points", least=2)
        coeffs = [series._coefficients.ball(n, 0).real.mid() for n in range(self.degree + 1)]
        bits = working_bits(self.digits) + 2 * self.degree
        if reference is not None:
            expr = by_name(to_parameter(reference, "reference"), "t", to_real(t, "t"))
            exact = expression_sampler(by_name(expr, "x", self.problem._domain.from_unit(Y)))
        with ball_precision(bits):
            squares, norm = [arb(0)] * len(coeffs), arb(0)
            for i in range(count):
                y = arb(fmpq(2 * i, count - 1) - 1)
                sums = list(accumulate(c * p for c, p in zip(coeffs, legendre_values(y))))
                value = sums[-1] if reference is None else exact(y).real
                norm += value.mid() ** 2
                squares = [
                    total + (value - partial).mid() ** 2 for total, partial in zip(squares, sums)
                ]
            return [(total / norm).sqrt() if norm != 0 else total for total in squares]

    def relative_errors(
        self, t: Any, *, reference: Any = None, points: int = _GRID_POINTS
    ) -> list[sp.Expr]:
        """The paper's relative error of the sum cut at N' = 0, 1, ..., degree, to 6 digits.

        It is the 2-norm over `points` equally spaced points, against the expression `reference`
        in x and t, or else against the whole computed series.
        """
        return [ball_to_float(error, 6) for error in self._grid_errors(t, reference, points)]

    def relative_error(
        self, t: Any, degree: int, *, reference: Any = None, points: int = _GRID_POINTS
    ) -> sp.Expr:
        """One entry of `relative_errors`."""
        errors = self.relative_errors(t, reference=reference, points=points)
        return errors[min(whole(degree, "degree"), self.degree)]

    def least_degree(
        self, t: Any, tolerance: Any, *, reference: Any = None, points: int = _GRID_POINTS
    ) -> int:
        """The paper's N': the least degree whose relative error is within `tolerance`."""
        limit = to_real(tolerance, "tolerance")
        errors = self.relative_errors(t, reference=reference, points=points)
        if limit < self.error_estimate or limit <= 0 or min(errors) > limit:
            raise AccuracyError(
                f"the tolerance {brief(tolerance)} is below the error reached, "
                f"{max(self.error_estimate, min(errors))}; raise it, or solve with more digits"
            )
        return next(n for n, error in enumerate(errors) if error <= limit)

    def plot(self, ax: Any = None, *, times: Any = None) -> Any:
        """Draw T against x at the requested times, or at `times`, and return the ``Axes``."""
        ax = axes_for(ax)
        for t in (self.times or (self.end,)) if times is None else times:
            self(t, min(self.digits, 6)).plot(ax, label=f"t = {float(to_real(t, 't')):g}")
        ax.set_ylabel("T")
        ax.legend()
        return ax

    def __repr__(self) -> str:
        accuracy = f"{self.digits} digits"
        if self._settings.step is not None:
            accuracy = f"fixed step {self._settings.step}"
        elif not self._complete:
            accuracy = "incomplete"
        return (
            f"<Solution to t = {float(self.end):g}: {accuracy}, degree {self.degree}, "
            f"method {self.method!r}, estimated error {self.error_estimate}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        runs = [None if run is None else run.data() for run in self._runs]
        return reduced(
            "Solution",
            (self.problem, self.times, tuple(self._settings), runs, self._complete, None),
        )

    @classmethod
    def _restore(cls, data: tuple[Any, ...]) -> Solution:
        problem, times, settings, (main, check), complete, _ = data
        runs = Runs(Trajectory.restore(main), check and Trajectory.restore(check))
        return cls(problem, times, Settings(*settings), runs, complete)
