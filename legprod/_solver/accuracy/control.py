"""Choosing the discretization and the tolerance, until the digits hold at every requested time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, NoReturn

import sympy as sp
from flint import fmpq

from ..._coefficients.finite import Finite
from ..._coefficients.piecewise import PiecewisePolynomial
from ..._errors import AccuracyError, BlowUpError, InputError
from ..._functions.resolving import resolved
from ..._numbers.convert import from_fmpq, to_fmpq
from ..._numbers.limits import MAX_SOLVER_DIGITS
from ..._numbers.precision import BITS_PER_DIGIT
from ..problem.unit_problem import Model
from ..space.system import Space, Unsuited
from ..time.blow_up import can_run_away
from ..time.element_march import ElementMarch, Lost
from ..time.marching import Goal, March
from ..time.polynomial_march import PolynomialMarch
from ..time.trajectory import Trajectory
from .ladder import (
    DegreeLadder,
    first_degree,
    highest_degree,
    is_linear,
    spectrum_digits,
)
from .runs import Runs, digits_of

# Digits of tolerance beyond those asked for on a polynomial's first run, and those to be left over.
_GUARD_DIGITS = 12
_TIME_MARGIN = 3
# On elements: the first run's digits beyond those asked for, and the least rise to the next run.
ELEMENT_GUARD, ELEMENT_RISE = 4, 2
# More digits take more steps, whose errors add up.
_LONGER_RUNS = 1.04
# Digits beyond those asked for on which two runs on elements must agree.
ELEMENT_MARGIN = 2
# A tolerance that places a blow-up to the digits shown, and is quick enough to scout with.
_SCOUT_DIGITS = 13
# Past this tolerance a scout pays even where nothing blows up.
_WORTH_SCOUTING = 28
# Elements are given up after this many runs whose gap is not their own estimated error.
MAX_DISAGREEMENTS = 3
# A polynomial's blow-up is the equation's if its tail, and its error, are this many digits down.
_RESOLVED_DIGITS, _TRUSTED_DIGITS = 10, 2
# Stands for the last time when only t = 0 is asked for.
_INSTANT = sp.Rational(1, 2**40)


class Settings(NamedTuple):
    digits: int
    degree: int | None
    method: str
    step: sp.Rational | None
    truncation: str


def for_elements(model: Model, digits: int) -> Model:
    """With initial data that can be cut into cells: a series known by its terms alone is summed."""
    if isinstance(model.initial, sp.Expr | Finite | PiecewisePolynomial):
        return model
    return replace(model, initial=resolved(model.initial, digits + ELEMENT_GUARD + ELEMENT_RISE))


class Controller:
    """`so_far` is always the most trustworthy result so far, for an error to carry."""

    def __init__(
        self, model: Model, times: Sequence[sp.Expr], settings: Settings,
        progress: Callable[[str, float], None],
    ) -> None:  # fmt: skip
        self._model, self._settings, self._progress = model, settings, progress
        self._times = [t for t in times if t != 0] or [_INSTANT]
        self._guard = _GUARD_DIGITS
        self.best: Runs | None = None
        self.running: Trajectory | None = None

    @property
    def so_far(self) -> Runs | None:
        return self.best or (Runs(self.running) if self.running else None)

    def _goal(self, digits: float, label: str) -> Goal:
        return Goal(self._times, math.ceil(digits * BITS_PER_DIGIT), partial(self._progress, label))

    def _marched(self, march: March) -> Trajectory:
        self.running = march.trajectory
        return march.run()

    def _run(
        self, degree: int, method: str, step: fmpq | None, is_optional: bool = False
    ) -> Trajectory:
        settings, parity = self._settings, self._model.parity
        # Even powers of an odd solution are even, which the triangular product must project.
        if parity == 1 and (
            settings.truncation == "triangular" or degree < 1 + 2 * bool(self._model.ends)
        ):
            parity = None
        goal = self._goal(settings.digits + self._guard, f"degree {degree}")
        space = Space(degree, parity, settings.truncation)
        return self._marched(PolynomialMarch(self._model, goal, space, method, step, is_optional))

    def _accurate_in_time(self, degree: int, method: str, is_optional: bool = False) -> Trajectory:
        while True:
            trajectory = self._run(degree, method, None, is_optional)
            if Runs(trajectory).digits(self._times) >= self._settings.digits + _TIME_MARGIN:
                return trajectory
            self._guard += self._shortfall(trajectory, self._guard)

    def _shortfall(self, trajectory: Trajectory, guard: float) -> int:
        """How many more guard digits the run's own estimate of its error asks for."""
        samples = [trajectory.at(t) for t in self._times]
        if guard >= MAX_SOLVER_DIGITS:
            self.best = self.best or Runs(trajectory)
            raise Lost(
                f"only {int(min(map(digits_of, samples)))} of {self._settings.digits} digits are "
                f"reached with {guard:.0f} guard digits: errors outgrow the solution, because it "
                "is unstable, has decayed too far or is zero at a requested time; ask for "
                "earlier or other times"
            )
        excesses = (s.log2_error - s.log2_size for s in samples if s.log2_error > -math.inf)
        excess = max(excesses, default=-math.inf) / BITS_PER_DIGIT
        # With no digit left, the solution's true size is unknown too.
        missing = self._settings.digits + _TIME_MARGIN + 1 + excess + (guard if excess > -1 else 0)
        return math.ceil(min(max(missing, 0), MAX_SOLVER_DIGITS - guard))

    def _by_polynomial(self, method: str, uniform: bool = False) -> Runs | None:
        """None if no degree within reach resolves the solution."""
        digits, previous = self._settings.digits, None
        has_no_choice = method != "auto" or self._settings.step is not None
        is_forgiving = has_no_choice or (is_linear(self._model) and not uniform)
        if (degree := first_degree(self._model, digits, self._times, is_forgiving)) is None:
            return None
        ladder = DegreeLadder(degree, digits, highest_degree(digits, is_forgiving))
        while True:
            try:
                trajectory = self._accurate_in_time(
                    ladder.degree, method, not (has_no_choice or uniform)
                )
            except Unsuited:
                return None
            except (BlowUpError, AccuracyError) as error:
                # An unresolved polynomial may blow up, or leave the source's domain, by itself.
                if self._is_resolved() or isinstance(error, Lost):
                    raise
                return None
            times = self._times
            if uniform:
                times = [from_fmpq(segment.end) for segment in trajectory.segments]
            runs = Runs(trajectory, previous)
            agreement = None if previous is None else runs.digits(times)
            self.best = self.best if agreement is None else runs
            if agreement is not None and ladder.suffices(agreement):
                return runs
            if not ladder.climb([trajectory.at(t) for t in times], agreement):
                return None
            previous = trajectory

    def _is_resolved(self) -> bool:
        """Whether the last run holds the solution as far as it got."""
        if self.running is None:
            return False
        last = self.running.at(from_fmpq(self.running.reached))
        return spectrum_digits(last) > _RESOLVED_DIGITS and digits_of(last) > _TRUSTED_DIGITS

    def _element_run(self, digits: float, uniform: bool = False) -> tuple[Trajectory, float]:
        """With a tolerance of `digits`, or more if errors get large; and the digits used."""
        model = for_elements(self._model, self._settings.digits)
        while True:
            goal = self._goal(digits, f"elements, tolerance 1e-{digits:.0f}")
            try:
                return self._marched(ElementMarch(model, goal, uniform)), digits
            except BlowUpError:
                self.best = None
                raise
            except Lost:
                assert self.running is not None
                # Errors have had no time to grow, and more digits only dig deeper into the data.
                if len(self.running.segments) == 1:
                    raise AccuracyError(
                        "no digit is reached: the data are too singular at t = 0",
                        remedy="smooth them, or fix $degree",
                    ) from None
                if digits >= self._settings.digits + MAX_SOLVER_DIGITS:
                    raise
                # Errors are taken to go on growing as they have, for at most as long again.
                digits *= min(float(self._times[-1]) / float(self.running.reached), 2)
                digits += self._settings.digits

    def _by_elements(self) -> Runs:
        digits = self._settings.digits
        tolerance: float = max(digits * _LONGER_RUNS + ELEMENT_GUARD, _SCOUT_DIGITS)
        least = _SCOUT_DIGITS + ELEMENT_GUARD if can_run_away(self._model) else _WORTH_SCOUTING
        if tolerance > least and not is_linear(self._model):
            # A cheap run finds a blow-up, or the digits that the growth of errors takes.
            scout, used = self._element_run(_SCOUT_DIGITS)
            if 1 < (held := Runs(scout).digits(self._times)) < used:
                tolerance = max(tolerance, digits + ELEMENT_MARGIN + used - held)
        previous, disagreements = None, 0
        while True:
            trajectory, tolerance = self._element_run(tolerance)
            runs = Runs(trajectory, previous)
            agreement = runs.digits(self._times)
            self.best = self.best if previous is None else runs
            if previous is not None and agreement >= digits + ELEMENT_MARGIN:
                return runs
            shortfall = self._shortfall(trajectory, tolerance - digits)
            disagreements += previous is not None and shortfall <= ELEMENT_RISE
            if disagreements > MAX_DISAGREEMENTS:
                raise AccuracyError(
                    f"only {int(agreement)} of {digits} digits are reached, and finer elements do "
                    "not promise the rest: the solution is singular",
                    remedy="lower $digits",
                )
            previous, tolerance = trajectory, tolerance + max(ELEMENT_RISE, shortfall - 1)

    def _resolved(self, method: str) -> Runs:
        if (runs := self._by_polynomial(method)) is not None:
            return runs
        if method != "auto" or self._settings.step is not None:
            with suppress(AccuracyError):
                self._find_blow_up()
            raise AccuracyError(
                "no single polynomial within the limits resolves the solution, and only "
                "method='auto' without a step can use elements",
                remedy="use that, or fix $degree",
            )
        return self._by_elements()

    def _find_blow_up(self) -> None:
        """Raises the equation's own, if it has one by the last time."""
        quick = Settings(2, None, "auto", None, "galerkin")
        Controller(self._model, self._times[-1:], quick, self._progress).runs()

    def _not_the_equations(self, error: BlowUpError) -> NoReturn:
        self._find_blow_up()
        raise AccuracyError(
            f"no digit is reached past t = {float(error.time or 0):.2g}: the discretized system "
            "grows without bound there, but the equation's solution does not",
            remedy="raise $degree, shorten the step, or leave both out",
        ) from None

    def runs(self) -> Runs:
        _, degree, method, step, truncation = self._settings
        if not self._model.is_polynomial and (method == "taylor" or truncation == "triangular"):
            raise InputError(
                "method='taylor' and the triangular truncation need a source that is a polynomial "
                "in T, without T_x; leave them out"
            )
        if step is None and degree is None:
            return self._resolved(method)
        reference = self._resolved("auto") if degree is None else None
        try:
            if reference is not None and reference.check is not None and step is not None:
                self.best = None
                return Runs(
                    self._run(reference.check.degree, method, to_fmpq(step)), reference.main
                )
            assert degree is not None
            if step is None:
                return Runs(self._accurate_in_time(degree, method))
            self.best = Runs(self._run(degree, method, to_fmpq(step)))
            # A run at half the step could alias the data just as this one; an adaptive one cannot.
            return Runs(self.best.main, self._run(degree, "auto", None))
        except BlowUpError as error:
            self._not_the_equations(error)

    def uniform_run(self) -> Trajectory:
        if self._settings.degree is not None:
            return self.runs().main
        if (runs := self._by_polynomial("auto", uniform=True)) is not None:
            return runs.main
        return self._element_run(self._settings.digits + ELEMENT_GUARD, uniform=True)[0]


def uniform_run(
    model: Model,
    times: Sequence[sp.Expr],
    settings: Settings,
    progress: Callable[[str, float], None],
) -> Trajectory:
    """A run that is accurate from t = 0 on, as a proof needs, and not only at the times."""
    return Controller(model, times, settings, progress).uniform_run()
