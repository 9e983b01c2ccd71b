"""The entry point for time-dependent problems."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import closing, suppress

import sympy as sp

from .._coefficients.finite import Finite, read_list
from .._errors import AccuracyError, BlowUpError, InputError, SolveInterrupted
from .._expand.zeros import ordered
from .._numbers.accuracy import sign_of
from .._numbers.convert import to_real
from .._numbers.limits import MAX_SOLVER_DEGREE, MAX_SOLVER_DIGITS, choice, digit_count, whole
from .._numbers.precision import in_turn
from .._numbers.text import brief
from .._numbers.types import Given
from .._output.progress import Progress
from .._series.multiply import TRUNCATIONS
from .accuracy.control import Controller, Settings
from .accuracy.runs import Runs
from .accuracy.state_series import initial_error
from .numerics import numerics
from .problem.statement import Problem, read_problem
from .proof.enclosures import Proof
from .solution import Solution
from .time.element_march import Lost
from .time.polynomial_march import METHODS

_LONGEST_TIME = 10**100
# A start with just the digits asked for may cost this many of them; the results say so.
_INHERITED_LOSS = 3


def read_degree(degree: Given, problem: Problem) -> int | None:
    if degree is None:
        return None
    pinned = sum(end.b == 0 for end in problem._model.ends)
    return whole(degree, "degree", least=pinned, most=MAX_SOLVER_DEGREE)


def _require_initial_digits(problem: Problem, digits: int) -> None:
    held = getattr(problem.initial, "digits", None)
    if isinstance(initial := problem._model.initial, Finite) and held:
        held = initial.digits_held() or digits
    if held and held < digits:
        raise AccuracyError(
            f"initial holds {problem.initial.digits} digits, not {digits}; ask for fewer, or give "
            "it as an expression or a series with more"
        )


def _require_inherited_digits(solution: Solution) -> None:
    if initial_error(solution.problem._model) == -math.inf or solution._settings.step is not None:
        return
    if (held := solution._digits_held()) < solution.digits - _INHERITED_LOSS:
        error = AccuracyError(
            f"only {int(held)} of {solution.digits} digits are reached, since the error of initial "
            "outgrows the solution; ask for fewer, or give a series with more"
        )
        error.solution = solution
        raise error


def _read_times(times: Given) -> list[sp.Expr]:
    is_one = isinstance(times, str) or not isinstance(times, Iterable)
    values = [to_real(t, "a time") for t in read_list([times] if is_one else times, "times")]
    if not values:
        raise InputError("times is empty; give at least one time")
    for t in values:
        if sign_of(t) == -1 or (t != 0 and not 1 / sp.Integer(_LONGEST_TIME) <= t <= _LONGEST_TIME):
            raise InputError(f"the time {brief(t)} must be 0 or lie between 1e-100 and 1e100")
    return ordered(values)


def _read_step(step: Given, method: str) -> sp.Rational | None:
    if step is None:
        if method == "rk4":
            raise InputError("method='rk4' takes a fixed step; give step=, or use method='auto'")
        return None
    value = to_real(step, "step")
    if not (value.is_Rational and value > 0):
        raise InputError(f"step must be a positive rational number, not {brief(step)}")
    return value


@in_turn
def solve(
    problem: Problem, times: Given, *, digits: int = 40, degree: int | None = None,
    method: str = "auto", step: Given = None, truncation: str = "galerkin",
    progress: bool | None = None, prove: bool = False,
) -> Solution:  # fmt: skip
    """Solve `problem` up to the last of `times`, with `digits` digits at each of them.

    The mesh, degree, order, step and working precision are chosen so that this holds. With `degree`
    the digits are those of the truncated system, and with `step` nothing is promised. `method` is
    ``"auto"`` (stiff collocation), ``"taylor"`` or ``"rk4"``. `progress` forces the bar on or off.
    With `prove` the series are enclosed, and ``error_bound`` holds for the equation itself.

    >>> T = sp.Symbol("T")
    >>> solve(Problem(-T**2, 1), [2], digits=25)(2)
    0.3333333333333333333333333 P0 (25 digits, estimated)
    """
    problem, requested = read_problem(problem), _read_times(times)
    choice(method, "method", METHODS)
    choice(truncation, "truncation", TRUNCATIONS)
    digits = digit_count(digits, MAX_SOLVER_DIGITS)
    _require_initial_digits(problem, digits)
    settings = Settings(
        digits, read_degree(degree, problem), method, _read_step(step, method), truncation
    )
    with closing(Progress(progress)) as bar, numerics():
        controller = Controller(problem._model, requested, settings, bar)
        try:
            if prove:
                try:
                    proof = Proof.of(problem._model, requested, settings, bar)
                except BlowUpError:
                    # A plain run gives the error its solution so far.
                    controller.runs()
                    raise
                return Solution(problem, requested, settings, Runs(proof.run), True, proof)
            solution = Solution(problem, requested, settings, controller.runs(), complete=True)
        except BlowUpError as error:
            error.solution = _before_blow_up(problem, requested, settings, controller, bar)
            raise
        except Lost as lost:
            # Only public errors may be shown or pickled.
            failure = AccuracyError(str(lost))
            failure.solution = _so_far(problem, requested, settings, controller)
            raise failure from None
        except AccuracyError as error:
            error.solution = _so_far(problem, requested, settings, controller)
            raise
        except KeyboardInterrupt:
            raise _interruption(_so_far(problem, requested, settings, controller)) from None
    _require_inherited_digits(solution)
    return solution


def _so_far(
    problem: Problem, times: list[sp.Expr], settings: Settings, controller: Controller
) -> Solution | None:
    runs = controller.so_far
    if not runs or not runs.main.segments:
        return None
    reached = [t for t in times if float(t) <= float(runs.main.reached)]
    return Solution(problem, reached, settings, runs, complete=False)


def _before_blow_up(
    problem: Problem,
    times: list[sp.Expr],
    settings: Settings,
    controller: Controller,
    bar: Progress,
) -> Solution | None:
    """The run up to the blow-up, or if that misses the digits at earlier times, one for those."""
    partial = _so_far(problem, times, settings, controller)
    if (
        partial
        and partial.times
        and settings.step is None
        and partial.error_estimate * 10**settings.digits > 1
    ):
        with suppress(AccuracyError, BlowUpError):
            runs = Controller(problem._model, partial.times, settings, bar).runs()
            return Solution(problem, partial.times, settings, runs, complete=True)
    return partial


def _interruption(solution: Solution | None) -> SolveInterrupted:
    time = 0.0 if solution is None else float(solution.end)
    error = SolveInterrupted(
        f"interrupted at t = {time:.6g}; the error's .solution holds the solution so far "
        "(after a traceback, sys.last_value.solution)"
    )
    error.time, error.solution = sp.Float(time, 6), solution
    return error
