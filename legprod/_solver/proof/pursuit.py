"""Asking the solver for more digits until the proof gives those that are wanted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import sympy as sp

from ..._errors import AccuracyError
from ..._kernels.cells import projected
from ..._numbers.convert import log2_size
from ..._numbers.limits import MAX_SOLVER_DIGITS
from ..._numbers.precision import BITS_PER_DIGIT, ball_precision
from ..accuracy.control import Settings, uniform_run
from ..problem.unit_problem import Model
from ..time.trajectory import Sample, Trajectory
from . import adapter
from .comparison import TooFar
from .conservation import conserves_mean
from .snapshots import Bounds, Snapshot
from .theorem import BOUND_BITS, bounds, check_data, steady_bound

_Result = TypeVar("_Result")

# A residual holds two derivatives of the error, which costs about this many digits.
_FIRST_GUARD = 5
# Where the diffusion vanishes, the heat kernel's bound is this much cruder.
_DEGENERATE_GUARD = 2
# Left over, for the rounding of the digits and for the coefficients below the largest.
_MARGIN = 1
# A further attempt aims this far past the digits wanted, so that it is the last.
_AIM = 3
_MAX_ATTEMPTS = 4
_LEAST_GAIN = 1 / 3
_MAX_DIGITS = MAX_SOLVER_DIGITS + 50
# Defects are resolved this many digits below those of the approximation.
_RESOLUTION = 12
# Of a run's working precision, about this many bits hold only rounding.
_NOISE_BITS = 36
# The largest coefficient of a piecewise solution is sought up to this degree.
_LEADING_DEGREE = 32


def digits_proved(snapshot: Snapshot | None) -> float:
    """Of the largest coefficient; that of P_n errs by sqrt(2n + 1) times the error."""
    if snapshot is None or not snapshot.error.is_finite():
        return -math.inf
    if snapshot.error == 0:
        return math.inf
    pieces, error = snapshot.pieces(), snapshot.error
    with ball_precision(64):
        coeffs = pieces[0].coeffs if len(pieces) == 1 else projected(pieces, _LEADING_DEGREE).coeffs
    lost = math.log2(2 * len(coeffs) * len(pieces)) / 2
    return (max(map(log2_size, coeffs)) - log2_size(error) - lost) / BITS_PER_DIGIT


def _pursued(
    attempt: Callable[[int], tuple[_Result, float]], digits: int, guard: int, is_fixed: bool
) -> _Result:
    """`attempt` takes the digits to ask of the solver, and gives those that it proves."""
    asked, most, best, cause, rise = digits + guard, -math.inf, None, None, 1
    for count in range(1 if is_fixed else _MAX_ATTEMPTS):
        try:
            result, reached = attempt(asked)
        except TooFar:
            result, reached = None, -math.inf
        except AccuracyError as error:
            if not count:
                raise
            cause = error
            break
        if result is not None and reached >= digits + _MARGIN:
            return result
        has_stalled = -math.inf < reached <= most + 1
        # On rough data a digit asked for may yield only part of one proved.
        gain = min(max((reached - most) / rise, _LEAST_GAIN), 1) if reached > -math.inf else 1
        if reached > most:
            most, best = reached, result
        if has_stalled or asked == _MAX_DIGITS:
            break
        shortfall = digits + _AIM - reached if reached > -math.inf else max(asked // 2, 10)
        rise = min(math.ceil(shortfall / gain), _MAX_DIGITS - asked)
        asked += rise
    if best is not None and most >= (1 if is_fixed else digits):
        return best
    proved = f"only {int(most)} of {digits} digits are" if most >= 1 else "no digit is"
    if is_fixed:
        raise AccuracyError(
            f"{proved} proved: the truncated solution is too far from solving the equation",
            remedy="raise $degree or shorten the step, or leave them to the solver",
        )
    raise AccuracyError(
        f"{proved} proved, even from runs with more: errors may outgrow the solution, "
        "or it is too rough for the maximum principle",
        remedy="ask for fewer $digits or earlier times, or leave out $prove",
    ) from cause


def proved_run(
    model: Model, times: Sequence[sp.Expr], settings: Settings,
    progress: Callable[[str, float], None],
) -> tuple[Trajectory, Bounds]:  # fmt: skip
    """A run to `stop_of(times)`, and its bounds."""
    stop = stop_of(times)
    equations = adapter.equations_of(model, stop)
    check_data(equations, adapter.initial_of(model, BOUND_BITS))

    def attempt(asked: int) -> tuple[tuple[Trajectory, Bounds], float]:
        trajectory = uniform_run(model, times, settings._replace(digits=asked), progress)
        held = adapter.working_bits_of(trajectory)
        bits = max(math.ceil((asked + _RESOLUTION) * BITS_PER_DIGIT), held - _NOISE_BITS)
        approximation = adapter.approximation_of(model, stop, trajectory)
        initial, report = adapter.initial_of(model, bits + 64), partial(progress, "proof")
        steps = bounds(equations, initial, approximation, times, bits, report)
        found = Bounds(approximation, steps, bits)
        reached = [digits_proved(found.at(time)) for time in times if time != 0]
        return (trajectory, found), min(reached, default=math.inf)

    guard = _FIRST_GUARD + (_DEGENERATE_GUARD if len(model.ends) < 2 else 0)
    is_fixed = settings.degree is not None or settings.step is not None
    return _pursued(attempt, settings.digits, guard, is_fixed)


def stop_of(times: Sequence[sp.Expr]) -> sp.Expr:
    return times[-1] or sp.Rational(1, 2**40)


def proved_steady_state(
    model: Model, digits: int, is_fixed: bool, find: Callable[[int], Sample]
) -> Snapshot:
    """`find` gives an approximation with the digits that it is asked for."""
    equation = adapter.equation_of(model, sp.S.One)
    check_data([equation])
    breaks = adapter.breaks_of([equation])

    def attempt(asked: int) -> tuple[Snapshot, float]:
        sample, bits = find(asked), math.ceil((asked + 2 * _RESOLUTION) * BITS_PER_DIGIT)
        mesh = adapter.mesh_of(sample.pieces, breaks)
        # Otherwise it is only a start for Newton's method, which may be of any kind.
        initial = adapter.initial_of(model, bits) if conserves_mean(equation) else sp.S.Zero
        snapshot = Snapshot(mesh, steady_bound(equation, initial, mesh, bits), bits)
        return snapshot, digits_proved(snapshot)

    return _pursued(attempt, digits, _FIRST_GUARD, is_fixed)
