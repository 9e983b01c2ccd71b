"""Steady states by a damped Newton method: residuals at full precision, corrections in doubles."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._errors import AccuracyError
from ..._kernels.cells import WHOLE, Cell
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.precision import BITS_PER_DIGIT, ball_precision
from ..._output.progress import report
from ..problem.terms import GRADIENT, UNKNOWN
from ..problem.unit_problem import Model
from ..space.condensation import Shifted
from ..space.elements import Elements, Medium
from ..space.ellipses import NOWHERE
from ..space.fields import data_degree
from ..space.jacobian import Linearization
from ..space.mesh import cut, require_few
from ..space.reaction import Data, Undefined
from ..space.system import Space, System
from ..time.polynomial_march import working_size
from ..time.trajectory import Sample
from .control import ELEMENT_GUARD, ELEMENT_MARGIN, ELEMENT_RISE, MAX_DISAGREEMENTS, for_elements
from .ladder import DegreeLadder, coefficient_degree, highest_degree
from .runs import digits_of

# Newton's method goes this many digits past those asked for.
_GUARD_DIGITS = 12
_MAX_ITERATIONS = 200
_LEAST_DAMPING = 2.0**-30
# An eigenvalue this far below the Jacobian's largest is lost in the rounding of doubles.
_SINGULAR = 1e-15
# Where the mean is conserved, the Jacobian is shifted by 2**-this of its least other eigenvalue.
# Corrections then leave the mean alone, and magnify the rounding of the balance by as much.
_SHIFT_BITS = 12
# Newton's method may fail on a mesh that misses a layer, so that is halved this often first.
_RETRIES = 3
_NOW = [fmpq(0)]

_Correction: TypeAlias = Callable[[Wide], Wide]


def _failure(reason: str) -> AccuracyError:
    return AccuracyError(
        f"Newton's method found no steady state, so no digit is reached: {reason}; there may be "
        "none, or try another initial, such as a late state from solve"
    )


def conserves_mean(model: Model) -> bool:
    return not model.reaction.has(UNKNOWN, GRADIENT) and all(end.a == 0 for end in model.ends)


def _newton(
    linearized: Callable[[Wide], _Correction], state: Wide, bits: int, model: Model
) -> Wide:
    """`linearized(state)` gives Newton's correction at any point, with the Jacobian at `state`."""
    first = state.log2()
    for _ in range(_MAX_ITERATIONS):
        try:
            correction = linearized(state)
            change, damping = correction(state), 1.0
        except (Undefined, np.linalg.LinAlgError):
            raise _failure("the source or its slope is singular on the way") from None
        if change.is_zero or change.log2() < state.log2() - bits:
            return state + change
        if state.log2() < first - 2 * bits:
            with suppress(Undefined):
                if correction(zero := Wide.zeros(state.shape, state.size)).is_zero:
                    return zero
        while True:
            trial = state + change * Wide.from_doubles(np.array([[damping]]), 0, state.size)
            # Deuflhard's test: the next correction, with the same Jacobian, must be shorter.
            with suppress(Undefined):
                if correction(trial).log2() < change.log2() + math.log2(1 - damping / 4):
                    break
            if conserves_mean(model):
                raise AccuracyError(
                    "there is no steady state: the source and the fluxes at the ends do not add up "
                    "to zero, so the mean drifts for ever; balance them, or hold T at an end"
                )
            if (damping := damping / 2) < _LEAST_DAMPING:
                raise _failure("its corrections stopped shrinking")
        state = trial
    raise _failure(f"it did not converge in {_MAX_ITERATIONS} iterations")


def _linearized(
    model: Model, system: System, linear: Linearization, data: Data, state: Wide
) -> _Correction:
    slopes = system.reaction.slopes(system.nodal(state), data).row(0)
    matrix = linear.matrix(slopes)
    rates = np.linalg.svd(matrix, compute_uv=False)
    if conserves_mean(model):
        matrix += np.eye(len(rates)) * (rates[-2] if len(rates) > 1 else 1) * 2.0**-_SHIFT_BITS
    elif rates[-1] <= _SINGULAR * max(rates[0], float(np.abs(slopes.rate).max())):
        raise _failure("the Jacobian is singular, as when steady states are not isolated")
    inverse = linear.amplitudes @ np.linalg.inv(matrix) @ linear.basis
    unpinned = data.pinned and Wide.zeros(data.pinned.shape, system.size)

    def correction(point: Wide) -> Wide:
        rates = system.constrained(system.rates(point, data), unpinned)
        change = Wide.from_doubles(
            rates.doubles(rates.exponent) @ inverse, rates.exponent, system.size
        )
        return system.constrained(point + change, data.pinned) - point

    return correction


def _with_mean(state: Wide, start: Wide, ones: np.ndarray, mass: Callable[[Wide], Wide]) -> Wide:
    """Plus the constant that restores the start's weighted mean; `ones` is the state T = 1."""
    one = Wide.from_doubles(ones, 0, state.size)
    missing, whole = (mass(part).mapped(ones.T).balls()[0] for part in (start - state, one))
    return state + one * Wide.from_balls([[missing / whole]], state.size)


def _of_degree(
    model: Model, degree: int, digits: int, guess: Sample | None, is_optional: bool = True
) -> Sample:
    bits = math.ceil((digits + _GUARD_DIGITS) * BITS_PER_DIGIT)
    size = working_size(model, degree, bits + 2 * LIMB_BITS, 1.0)
    space = Space(degree, model.parity if degree > 2 else None, "galerkin")
    oversampling = 1
    while True:
        system = System(model, space, size, (fmpq(0), fmpq(1)), oversampling)
        data = system.data_at(_NOW)
        linearized = partial(_linearized, model, system, Linearization(system), data)
        state = start = system.initial_state()
        if guess is not None:
            state = Wide.from_balls(
                [[(guess.balls + [arb(0)] * degree)[n] for n in space.modes]], size
            )
        state = system.constrained(state, data.pinned)
        system.coverage.require_analytic(system.nodal(state), _NOW[0], model.domain)
        state = _newton(linearized, state, bits, model)
        if conserves_mean(model) and space.parity != 1:
            state = _with_mean(state, start, np.eye(1, len(space.modes)), system.weighed)
        tolerance, span = state.log2() - bits, (fmpq(0), fmpq(1))
        degrees = (2 * system.count - degree, system.count)
        gaps = system.coverage.gaps(WHOLE, span, system.nodal(state), degrees, [tolerance], data)
        if (
            state.is_zero
            or not any(gaps)
            and system.log2_aliased(state, data) <= tolerance + LIMB_BITS
        ):
            break
        oversampling = system.finer(oversampling, is_optional)
    held = dict(zip(space.modes, state.balls()))
    return Sample.of([held.get(n, arb(0)) for n in range(degree + 1)], WHOLE, None, tolerance + 4)


def _on_mesh(medium: Medium, cells: Sequence[Cell], bits: int) -> tuple[Elements, Wide]:
    system = Elements(medium, (*(cell.left for cell in cells), fmpq(1)))
    # Diffusion evens out any difference within the whole resistance times the whole capacity.
    slowest = float((1 / system.conductances).sum() * system.masses.sum())
    system.prepare(slowest * 2**_SHIFT_BITS)
    shift = np.array([conserves_mean(medium.model) * 2.0**-_SHIFT_BITS / slowest])
    data, start = system.data_at(_NOW), system.state_of(cells)

    def linearized(state: Wide) -> _Correction:
        slopes = system.reaction.slopes(system.nodal(state), data).row(0)
        solver = Shifted(system.matrices(slopes), shift)

        def correction(point: Wide) -> Wide:
            load, exponent = system.tested(system.rates(point, system.nodal(point), data))
            if not np.isfinite(amplitudes := solver.solve(0, load[0])).all():
                raise Undefined
            return system.expanded(amplitudes[None], exponent)

        return correction

    state = system.constrained(start, data)
    medium.coverage.require_analytic(system.nodal(state), _NOW[0], medium.model.domain)
    state = _newton(linearized, state, bits, medium.model)
    if conserves_mean(medium.model) and medium.model.parity != 1:
        ones = np.eye(1, system.shape[1]).repeat(system.shape[0], 0).reshape(1, -1)
        state = _with_mean(state, start, ones, system.mass)
    return system, state


def _by_elements(model: Model, digits: int, guess: Sample | None) -> Sample:
    bits = math.ceil(digits * BITS_PER_DIGIT)
    medium, retries = Medium(model, model.parity, bits + 2 * _SHIFT_BITS, math.inf), 0
    with medium.precision():
        cells = medium.initial_cells() if guess is None else medium.fitted(guess.pieces)
        points = list(medium.breaks)
        while True:
            cells = cut(cells, points)
            require_few(len(cells), "the steady state")
            report(f"Newton's method on {len(cells)} elements")
            try:
                system, state = _on_mesh(medium, cells, bits)
            except AccuracyError:
                if (retries := retries + 1) > _RETRIES or conserves_mean(model):
                    raise
                points = [(cell.left + cell.right) / 2 for cell in cells]
                continue
            tolerances = np.full(len(cells), state.log2() - bits)
            wide = set(np.flatnonzero(system.tails(state)[0] > tolerances).tolist())
            if not wide and not state.is_zero:
                degrees, data = (medium.degree, 2 * medium.degree), system.data_at(_NOW)
                wide = medium.coverage.gaps(
                    system.breaks,
                    (fmpq(0), fmpq(1)),
                    system.nodal(state),
                    degrees,
                    tolerances,
                    data,
                ).wide
            if not wide:
                return Sample.of(state.balls(), system.breaks, model.parity, tolerances[0] + 2)
            cells = Sample.of(state.balls(), system.breaks, None, 0).pieces
            points = [(cells[e].left + cells[e].right) / 2 for e in wide]
            require_few(len(cells), "the steady state", system.half_widths.min() < medium.narrowest)


def _checked(sample: Sample, previous: Sample) -> Sample:
    return sample._replace(log2_error=max(sample.log2_error, sample.log2_distance(previous) + 2))


def _by_polynomial(model: Model, digits: int) -> Sample | None:
    degree = coefficient_degree(model, digits, sp.S.One)
    # The start picks the steady state, so it must be seen whole, though to few digits.
    start = data_degree(model.initial, min(digits, _GUARD_DIGITS), NOWHERE)
    if degree is None or start is None or max(degree, start) > highest_degree(digits):
        return None
    ladder, previous = DegreeLadder(max(degree, start), digits, highest_degree(digits)), None
    while True:
        sample = _of_degree(model, ladder.degree, digits, previous)
        agreement = previous and digits_of(_checked(sample, previous))
        if previous and agreement and ladder.suffices(agreement):
            return _checked(sample, previous)
        if not ladder.climb([sample], agreement):
            return None
        previous = sample


def steady_sample(model: Model, digits: int, degree: int | None) -> Sample:
    """What Newton's method finds from the initial data, with its estimated error."""
    with ball_precision(math.ceil(2 * (digits + _GUARD_DIGITS) * BITS_PER_DIGIT)):
        if degree is not None:
            return _of_degree(model, degree, digits, None, is_optional=False)
        try:
            if (sample := _by_polynomial(model, digits)) is not None:
                return sample
        except AccuracyError as error:
            # A low degree may miss a layer that elements find; a singular Jacobian stays so.
            if "isolated" in str(error) or conserves_mean(model):
                raise
        model = for_elements(model, digits)
        previous = _by_elements(model, digits + ELEMENT_GUARD, None)
        for rises in range(1, MAX_DISAGREEMENTS + 2):
            sample = _by_elements(model, digits + ELEMENT_GUARD + rises * ELEMENT_RISE, previous)
            if (
                agreement := digits_of(checked := _checked(sample, previous))
            ) >= digits + ELEMENT_MARGIN:
                return checked
            previous = sample
    raise AccuracyError(
        f"only {int(agreement)} of {digits} digits are reached, and finer elements do not promise "
        "the rest: the steady state is singular, or not isolated",
        remedy="lower $digits",
    )
