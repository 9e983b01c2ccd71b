"""Steady states by a damped Newton method: residuals at full precision, corrections in doubles."""

from __future__ import annotations

import math

import numpy as np
from flint import arb, fmpq

from .._errors import AccuracyError, InputError
from .._kernels.cells import WHOLE
from .._kernels.wide import LIMB_BITS, Wide
from .._numbers.limits import MAX_AUTOMATIC_DEGREE, MAX_SOLVER_DIGITS, digit_count
from .._numbers.precision import BITS_PER_DIGIT
from .._series.series import LegendreSeries
from .accuracy.control import DegreeLadder, first_degree
from .accuracy.runs import digits_of
from .problem.statement import Problem, read_problem
from .problem.unit_problem import TIME, Model
from .solution import sample_series
from .solve import numerics, read_degree
from .space.jacobian import Eigenmodes, Linearization
from .space.system import Space, System
from .time.marching import working_size
from .time.trajectory import Sample

_GUARD_DIGITS = 12
_MAX_ITERATIONS = 200
_LEAST_DAMPING = 2.0**-30
# An eigenvalue this far below the Jacobian's largest is lost in the rounding of doubles.
_SINGULAR = 1e-15


def steady_state(
    problem: Problem, *, digits: int = 40, degree: int | None = None
) -> LegendreSeries:
    """The steady state that Newton's method finds from ``problem.initial``; it may be unstable.

    >>> T = sp.Symbol("T")
    >>> steady_state(Problem(2 - T**2, 1), digits=20)
    1.4142135623730950488 P0 (20 digits, estimated)
    """
    model, digits = read_problem(problem)._model, digit_count(digits, MAX_SOLVER_DIGITS)
    if any(expr.has(TIME) for expr in model.data):
        raise InputError(
            "the source or a boundary value depends on t; a steady state needs steady data"
        )
    with numerics():
        if (fixed := read_degree(degree, problem)) is not None:
            return sample_series(problem, _newton(model, fixed, digits, None), digits)
        ladder = DegreeLadder(first_degree(model, digits, fmpq(1)), digits)
        previous: Sample | None = None
        while True:
            sample = _newton(model, ladder.degree, digits, previous)
            agreement = None
            if previous is not None:
                gap = sample.log2_distance(previous) + 2
                checked = sample._replace(log2_error=max(sample.log2_error, gap))
                if ladder.suffices(agreement := digits_of(checked)):
                    return sample_series(problem, checked, digits)
            if not ladder.climb([sample], agreement):
                raise AccuracyError(
                    f"only {int(agreement or 0)} of {digits} digits are reached at degree "
                    f"{len(sample.balls) - 1}, and no degree up to {MAX_AUTOMATIC_DEGREE} promises "
                    "the rest: the steady state is not smooth enough; ask for fewer digits, or "
                    "fix degree="
                )
            previous = sample


def _failure(reason: str) -> AccuracyError:
    return AccuracyError(
        f"Newton's method found no steady state, so no digit is reached: {reason}; there may be "
        "none, or try another initial, such as a late state from solve"
    )


def _newton(model: Model, degree: int, digits: int, guess: Sample | None) -> Sample:
    bits = math.ceil((digits + _GUARD_DIGITS) * BITS_PER_DIGIT)
    size = working_size(model, degree, bits + 2 * LIMB_BITS, 1.0)
    space = Space(degree, model.parity if degree > 2 else None, "galerkin")
    system = System(model, space, size, (fmpq(0), fmpq(1)))
    linear, data = Linearization(system), system.data_at([fmpq(0)])
    state = system.initial_state()
    if guess is not None:
        state = Wide.from_balls([[(guess.balls + [arb(0)] * degree)[n] for n in space.modes]], size)
    state = system.constrained(state, data.pinned)
    zero, first = Wide.zeros(state.shape, size), state.log2()
    zero_is_steady = (
        system.rates(zero, data)[0].is_zero and system.constrained(zero, data.pinned).is_zero
    )
    unpinned = data.pinned and Wide.zeros(data.pinned.shape, size)

    def correction(point: Wide, modes: Eigenmodes) -> Wide:
        rates = system.constrained(system.rates(point, data)[0], unpinned)
        amplitudes = rates.doubles(rates.exponent) @ modes.amplitudes / modes.decay_rates
        return Wide.from_doubles(amplitudes @ modes.coefficients, rates.exponent, size)

    for _ in range(_MAX_ITERATIONS):
        if zero_is_steady and (state.is_zero or state.log2() < first - 2 * bits):
            return Sample.of([arb(0)] * (degree + 1), WHOLE, None, -math.inf)
        slope = system.slopes(state, data)[0]
        modes = linear.eigenmodes(slope)
        rates = np.abs(modes.decay_rates)
        if rates.min() <= _SINGULAR * max(rates.max(), float(np.abs(slope).max())):
            raise _failure("the Jacobian is singular, as when steady states are not isolated")
        change, damping = correction(state, modes), 1.0
        if change.log2() < state.log2() - bits:
            balls = [arb(0)] * (degree + 1)
            for n, ball in zip(space.modes, (state + change).balls()):
                balls[n] = ball
            return Sample.of(balls, WHOLE, None, state.log2() - bits + 4)
        while True:
            shortened = change * Wide.from_doubles(np.array([[damping]]), 0, size)
            trial = system.constrained(state + shortened, data.pinned)
            # Deuflhard's test: the next correction, with the same Jacobian, must be shorter.
            if correction(trial, modes).log2() < change.log2() + math.log2(1 - damping / 4):
                break
            if (damping := damping / 2) < _LEAST_DAMPING:
                raise _failure("its corrections stopped shrinking")
        state = trial
    raise _failure(f"it did not converge in {_MAX_ITERATIONS} iterations")
