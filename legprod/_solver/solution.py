"""The result of `solve`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import sympy as sp
from flint import arb, fmpq
from mpmath.libmp import dps_to_prec

from .._algebra.domain import Y, by_name
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite, read_list
from .._errors import AccuracyError, InputError
from .._expand.samplers import expression_sampler
from .._kernels.calculus import legendre_values
from .._kernels.cells import WHOLE
from .._numbers.accuracy import sign_of
from .._numbers.convert import ball_to_float, float_to_ball, from_fmpq, to_parameter, to_real
from .._numbers.limits import digit_count, whole
from .._numbers.precision import BITS_PER_DIGIT, ball_precision, methods_in_turn, working_bits
from .._numbers.text import brief
from .._numbers.types import Given
from .._output.progress import report, watched
from .._series.interop import axes_for
from .._series.series import LegendreSeries
from .._stored import reduced
from .accuracy.control import Controller, Settings
from .accuracy.ladder import damping_degree, spectrum_digits
from .accuracy.runs import Runs, digits_of
from .accuracy.state_series import initial_error, series_of
from .numerics import numerics
from .problem.statement import Problem
from .proof.enclosures import Proof
from .proof.snapshots import StoredBounds
from .space.ellipses import NOWHERE
from .space.fields import data_degree, resolved
from .time.trajectory import Sample, StoredRun, Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The paper's grid.
_GRID_POINTS = 401
# A run without a check is taken to err by this much more than its last coefficients.
_UNCHECKED_BITS = 10
# A series with a kink has no last term; its partial sums are listed up to this degree.
LISTED_DEGREE = 200
_PLOT_DIGITS = 6
_Stored: TypeAlias = tuple[
    Problem, tuple[sp.Expr, ...], tuple[int, int | None, str, sp.Rational | None, str],
    tuple[StoredRun, StoredRun | None], bool, StoredBounds | None,
]  # fmt: skip


def sample_series(
    problem: Problem, sample: Sample, digits: int, *, truncated: bool = False,
) -> LegendreSeries:  # fmt: skip
    parity = problem._model.parity
    found = series_of(sample, digits, parity, truncated=truncated)
    return LegendreSeries._of(found, problem._domain)


@methods_in_turn
class Solution:
    """A solution from t = 0 to its last time; calling it with a time gives a series.

    ``error_estimate`` is the largest error at the requested times, in space and in time,
    relative to the largest coefficient. With a fixed degree it refers to the truncated system.

    >>> from legprod import solve
    >>> sol = solve(Problem(0, sp.Symbol("x")), [1, 2], digits=6)
    >>> sol.end, sol(1)
    (2, 0.135335 P1 (6 digits, estimated))
    """

    def __init__(
        self,
        problem: Problem,
        times: Sequence[sp.Expr],
        settings: Settings,
        runs: Runs,
        complete: bool,
        proof: Proof | None = None,
    ) -> None:
        self.problem, self.times = problem, tuple(times)
        self._settings, self._runs, self._complete = settings, runs, complete
        self._proof = proof

    @property
    def digits(self) -> int:
        return self._settings.digits

    @property
    def method(self) -> str:
        return self._settings.method

    @property
    def degree(self) -> int:
        """Of the polynomial, or of that on each element."""
        return self._runs.main.degree

    @property
    def elements(self) -> int:
        """How many the last step had; 1 for a single polynomial."""
        return len(self._runs.main.at(self.end).pieces)

    @property
    def steps(self) -> int:
        return len(self._runs.main.segments)

    @property
    def end(self) -> sp.Expr:
        """The last time at which the solution is known."""
        return self.times[-1] if self._complete else from_fmpq(self._runs.main.reached)

    def _own_sample(self, t: sp.Expr) -> Sample:
        """With the error of the computation, but not that of the initial data."""
        sample = self._runs.at(t) if t != 0 else self._runs.main.at(t)
        check = self._runs.check
        is_checked = check is not None and float(t) <= float(check.reached)
        if t != 0 and not is_checked and self._settings.degree is None:
            # A run cut short has only its own last coefficients to judge its degree by.
            tail = sample.log2_size - spectrum_digits(sample) * BITS_PER_DIGIT
            tail = tail if len(sample.pieces) == 1 else sample.log2_error
            return sample._replace(log2_error=max(sample.log2_error, tail + _UNCHECKED_BITS))
        return sample

    def _with_inherited(self, sample: Sample, t: sp.Expr) -> Sample:
        inherited = initial_error(self.problem._model) + self._runs.main.log2_growth(t)
        return sample._replace(log2_error=float(np.logaddexp2(sample.log2_error, inherited)))

    def _log2_proved(self, t: sp.Expr) -> float:
        series = self(t)
        if series.digits is None:
            return -math.inf
        return self._runs.main.at(t).log2_size - (series.digits + 0.5) * BITS_PER_DIGIT

    def _samples(self) -> list[Sample]:
        if self._proof:
            return [
                self._runs.main.at(t)._replace(log2_error=self._log2_proved(t)) for t in self.times
            ]
        times = [t for t in self.times or (self.end,) if t != 0] or [
            from_fmpq(self._runs.main.reached)
        ]
        return [self._with_inherited(self._own_sample(t), t) for t in times]

    def _digits_held(self) -> float:
        return min(map(digits_of, self._samples()))

    @property
    def error_bound(self) -> sp.Expr | None:
        """With ``prove=True``, a proved bound on the error at every x and requested time."""
        return self._proof and self._proof.error_bound

    @property
    def error_estimate(self) -> sp.Expr:
        samples = self._samples()
        if self._settings.step is not None and self._runs.check is None and not self._proof:
            return sp.oo
        if all(sample.log2_size == sample.log2_error == -math.inf for sample in samples):
            return sp.S.Zero
        # The Floats that are handed out round too.
        bits = min(min(map(digits_of, samples)) * BITS_PER_DIGIT, dps_to_prec(self.digits) - 2)
        with ball_precision(53):
            return ball_to_float(arb(2) ** (0.01 - bits), 3)

    @watched("Evaluating the solution")
    def __call__(self, t: Given, digits: int | None = None) -> LegendreSeries:
        """The series at time `t`, to the solution's digits or to fewer.

        Between the requested times the accuracy is checked again, and the problem is solved anew
        for `t` if it falls short there. A solution with a kink gives an infinite series, whose
        values come from its polynomial pieces.

        >>> from legprod import solve
        >>> solve(Problem(-sp.Symbol("T"), 1), [1], digits=10)("1/2")
        0.6065306597 P0 (10 digits, estimated)
        """
        time = to_real(t, "t")
        if sign_of(time) == -1 or sign_of(self.end - time) == -1:
            raise InputError(
                f"the solution is known for 0 <= t <= {float(self.end):.8g}, not at t = "
                f"{brief(t)}; solve again with that among the times"
            )
        digits = self.digits if digits is None else digit_count(digits, self.digits)
        if self._proof:
            with numerics():
                return LegendreSeries._of(
                    self._proof.coefficients(time, digits), self.problem._domain
                )
        is_truncated = self._settings.degree is not None or self._settings.step is not None
        if time == 0 and self._settings.degree is None:
            return self._initial(digits)
        if self._settings.step is not None:
            return sample_series(self.problem, self._runs.main.at(time), digits, truncated=True)
        sample = self._own_sample(time)
        if self._complete and (
            digits_of(sample) < digits + 0.5 or self._is_too_early(time, digits)
        ):
            settings = self._settings._replace(digits=digits)
            with numerics():
                sample = Controller(self.problem._model, [time], settings, report).runs().at(time)
        sample = self._with_inherited(sample, time)
        return sample_series(self.problem, sample, digits, truncated=is_truncated)

    def _is_too_early(self, t: sp.Expr, digits: int) -> bool:
        """Whether rough data still hold terms that both polynomials lack, and so agree on."""
        model, check = self.problem._model, self._runs.check
        if check is None or t in self.times or check.segments[0].breaks != WHOLE:
            return False
        is_rough = data_degree(model.initial, self.digits, NOWHERE) is None
        return is_rough and damping_degree(model, digits, t) > check.degree

    def _initial(self, digits: int) -> LegendreSeries:
        """The initial data themselves: infinite if no polynomial has their digits."""
        initial = self.problem._model.initial
        if isinstance(initial, sp.Expr):
            initial = resolved(initial, digits) or expansion(initial)
        if isinstance(initial, Finite):
            initial = initial.at_digits(digits).as_estimate()
        return LegendreSeries._of(initial, self.problem._domain).evalf(digits)

    def _grid_errors(self, t: Given, reference: Given, points: int) -> list[arb]:
        """The relative error of each partial sum, by degree."""
        series, count = self(t), whole(points, "points", least=2)
        is_finite = series.degree is not sp.oo
        degree = max(self.degree, series.degree if is_finite else LISTED_DEGREE)
        finite = series._coefficients.truncate(degree, self.digits)
        coeffs = [finite.ball(n, 0).real.mid() for n in range(degree + 1)]
        bits = working_bits(self.digits) + 2 * degree
        if reference is not None:
            expr = by_name(to_parameter(reference, "reference"), "t", to_real(t, "t"))
            exact = expression_sampler(by_name(expr, "x", self.problem._domain.from_unit(Y)))
        with ball_precision(bits):
            squares, norm = [arb(0)] * len(coeffs), arb(0)
            for i in range(count):
                y = arb(fmpq(2 * i, count - 1) - 1)
                sums = list(accumulate(c * p for c, p in zip(coeffs, legendre_values(y))))
                value = sums[-1] if reference is None else exact(y).real
                if reference is None and not is_finite:
                    point = sp.Rational(2 * i, count - 1) - 1
                    value = float_to_ball(sp.Float(series._coefficients.value(point, self.digits)))
                norm += value.mid() ** 2
                squares = [
                    total + (value - partial).mid() ** 2 for total, partial in zip(squares, sums)
                ]
            return [(total / norm).sqrt() if norm != 0 else total for total in squares]

    def relative_errors(
        self, t: Given, *, reference: Given = None, points: int = _GRID_POINTS
    ) -> list[sp.Expr]:
        """The paper's relative error of the sum cut at N' = 0, 1, ..., degree, to 6 digits.

        It is the 2-norm over `points` equally spaced points, against the expression `reference`
        in x and t, or else against the whole computed series.

        >>> from legprod import solve
        >>> sol = solve(Problem(0, sp.exp(sp.Symbol("x"))), [1], digits=8)
        >>> sol.relative_errors(1)[:2]
        [0.0733635, 0.000338290]
        """
        return [ball_to_float(error, 6) for error in self._grid_errors(t, reference, points)]

    def relative_error(
        self, t: Given, degree: int, *, reference: Given = None, points: int = _GRID_POINTS
    ) -> sp.Expr:
        """One entry of `relative_errors`.

        >>> from legprod import solve
        >>> sol = solve(Problem(0, sp.exp(sp.Symbol("x"))), [1], digits=8)
        >>> sol.relative_error(1, 1)
        0.000338290
        """
        errors = self.relative_errors(t, reference=reference, points=points)
        return errors[min(whole(degree, "degree"), len(errors) - 1)]

    def least_degree(
        self, t: Given, tolerance: Given, *, reference: Given = None, points: int = _GRID_POINTS
    ) -> int:
        """The paper's N': the least degree whose relative error is within `tolerance`.

        >>> from legprod import solve
        >>> sol = solve(Problem(0, sp.exp(sp.Symbol("x"))), [1], digits=8)
        >>> sol.least_degree(1, 1e-6)
        2
        """
        limit = to_real(tolerance, "tolerance")
        errors = self.relative_errors(t, reference=reference, points=points)
        if limit < self.error_estimate or limit <= 0 or min(errors) > limit:
            raise AccuracyError(
                f"the tolerance {brief(tolerance)} is below the error reached, "
                f"{max(self.error_estimate, min(errors))}; raise it, or solve with more digits"
            )
        return next(n for n, error in enumerate(errors) if error <= limit)

    def plot(self, ax: Given = None, *, times: Given = None) -> Axes:
        """Draw T against x at the requested times, or at `times`, and return the ``Axes``.

        >>> from legprod import solve
        >>> sol = solve(Problem(0, sp.exp(sp.Symbol("x"))), [1], digits=8)
        >>> len(sol.plot(times=[0, 1]).lines)
        2
        """
        times = (self.times or (self.end,)) if times is None else times
        is_one = isinstance(times, str) or not isinstance(times, Iterable)
        axes = axes_for(ax)
        for t in read_list([times] if is_one else times, "times"):
            label = f"t = {float(to_real(t, 't')):g}"
            self(t, min(self.digits, _PLOT_DIGITS)).plot(axes, label=label)
        axes.set_ylabel("T")
        axes.legend()
        return axes

    def __repr__(self) -> str:
        accuracy = f"{self.digits} digits"
        if self._settings.step is not None:
            accuracy = f"fixed step {self._settings.step}"
        elif not self._complete:
            accuracy = "incomplete"
        elif (held := self._digits_held()) < self.digits:
            accuracy = f"{int(held)} digits"
        mesh = f" on {self.elements} elements" if self.elements > 1 else ""
        error = (
            f"proved error {self.error_bound}"
            if self._proof
            else f"estimated error {self.error_estimate}"
        )
        return (
            f"<Solution to t = {float(self.end):g}: {accuracy}, degree {self.degree}{mesh}, "
            f"method {self.method!r}, {error}>"
        )

    def __reduce__(self) -> tuple[object, ...]:
        runs = [None if run is None else run.data() for run in self._runs]
        return reduced(
            "Solution",
            (
                self.problem,
                self.times,
                tuple(self._settings),
                runs,
                self._complete,
                self._proof and self._proof.data(),
            ),
        )

    @classmethod
    def _restore(cls, data: _Stored) -> Solution:
        problem, times, settings, (main, check), complete, bounds = data
        runs = Runs(Trajectory.restore(main), check and Trajectory.restore(check))
        proof = bounds and Proof.restore(
            problem._model, times, Settings(*settings), runs.main, bounds
        )
        return cls(problem, times, Settings(*settings), runs, complete, proof or None)
