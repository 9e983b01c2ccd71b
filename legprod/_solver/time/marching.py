"""The loop over steps: their lengths, the growth of errors, and the watch for blow-up."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import fmpq

from ..._algebra.domain import Y
from ..._errors import AccuracyError, BlowUpError, LimitError
from ..._kernels.wide import LIMB_BITS, Wide, limbs_for
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size, to_fmpq
from ..._numbers.limits import MAX_SOLVER_STEPS
from ..problem.unit_problem import Model
from ..space.system import Space, System
from .collocation import Collocation
from .explicit import RungeKutta, Taylor
from .stepper import DEPTH_BITS, Step, Stepper, short_fraction
from .trajectory import Segment, Trajectory

METHODS: dict[str, type[Stepper]] = {"auto": Collocation, "taylor": Taylor, "rk4": RungeKutta}
# Blow-up is declared once the time left to it is this share of the time gone.
_BLOW_UP_SHARE = 1e-6
_WATCHED_STEPS = 8
# The growth rate of errors is sampled at this many times in a step.
_GROWTH_SAMPLES = 6


class Plan(NamedTuple):
    space: Space
    method: str
    step: fmpq | None
    tolerance_bits: int


def working_size(model: Model, degree: int, bits: int, duration: float) -> int:
    """Limbs for `bits` bits, after the stiffest mode has magnified each rounding."""
    diffusion = max(
        log2_size(constant_ball(model.diffusion.subs(Y, sp.Rational(y, 7)), 8)) for y in (-6, 1, 5)
    )
    stiffness = diffusion + (4 if model.ends else 2) * math.log2(degree + 1) + math.log2(duration)
    return limbs_for(bits + DEPTH_BITS + 8 + math.ceil(max(stiffness, 0)))


class March:
    """Fills `trajectory`, which keeps the steps taken if an error ends the run."""

    def __init__(
        self, model: Model, plan: Plan, stop: sp.Expr, report: Callable[[float], None]
    ) -> None:
        self.plan, self._report = plan, report
        self._size = working_size(model, plan.space.degree, plan.tolerance_bits, float(stop))
        self._phases = [(self._rational(end), phase) for end, phase in model.phases(stop)]
        self._stop = self._phases[-1][0]
        self._enter(fmpq(0), *self._phases[0])
        self._state = self.system.initial_state()
        modes = [int(n) for n in plan.space.modes]
        self.trajectory = Trajectory(plan.space.degree, modes, self.stepper.basis, self._state)
        # log2 of the error in L2, which bounds that of a coefficient after a factor.
        self._error = self._state.log2() - LIMB_BITS * (self._size - 1) + DEPTH_BITS
        self._norm_factor = math.log2(2 * plan.space.degree + 2) / 2 + 1
        self._time_scales: list[float] = []

    def _rational(self, time: sp.Expr) -> fmpq:
        ball = constant_ball(time, LIMB_BITS * self._size).real
        return to_fmpq(time) if time.is_Rational else ball.mid().fmpq() + 2 * ball.rad().fmpq()

    def _enter(self, start: fmpq, end: fmpq, phase: Model) -> None:
        self.system = System(phase, self.plan.space, self._size, (start, end))
        self.stepper = METHODS[self.plan.method](self.system, self.plan.tolerance_bits)

    def run(self) -> Trajectory:
        t = fmpq(0)
        for i, (end, phase) in enumerate(self._phases):
            if i:
                self._enter(t, end, phase)
            self._cross(t, end)
            t = end
        return self.trajectory

    def _cross(self, t: fmpq, end: fmpq) -> None:
        # Data may be singular at the very start, where the methods that allow it never look.
        shortest = end * fmpq(2) ** -self.plan.tolerance_bits
        data = self.system.data_at([t + shortest / 2**16])
        self._state = self.system.constrained(self._state, data.pinned)
        slope = self.system.slopes(self._state, data)[0]
        fixed = self.plan.step
        if float(end - t) > MAX_SOLVER_STEPS * min(
            self.stepper.longest(slope), float(fixed or math.inf)
        ):
            if fixed:
                self.stepper.check_fixed(slope, t, fixed)
            raise LimitError(
                f"reaching t = {float(end):g} would take over {MAX_SOLVER_STEPS} steps; use "
                "method='auto' without step=, or a shorter time"
            )
        h = fixed or short_fraction(1 / max(float(np.abs(slope).max()), 1.0))
        is_first = True
        while t < end:
            if fixed:
                step = self._fixed_step(slope, t, min((t / fixed).floor() * fixed + fixed, end) - t)
            else:
                step = self._adaptive_step(slope, t, h, end, shortest, is_first)
                h, is_first = (
                    max(short_fraction(float(step.length) * step.stretch), shortest),
                    False,
                )
            slope = self._record(t, step, slope)
            t += step.length
            self._watch(t, step, slope)
            self._report(float(t / self._stop))

    def _fixed_step(self, slope: np.ndarray, t: fmpq, h: fmpq) -> Step:
        self.stepper.check_fixed(slope, t, h)
        step = self.stepper.attempt(self._state, slope, t, h, adapt=False)
        if not isinstance(step, Step):
            raise AccuracyError(
                f"no digit is reached: the step {float(h):g} is too long for Newton's method at "
                f"t = {float(t):.6g}; shorten it, or leave out step="
            )
        return step

    def _adaptive_step(
        self, slope: np.ndarray, t: fmpq, h: fmpq, end: fmpq, shortest: fmpq, is_first: bool
    ) -> Step:
        if (longest := self.stepper.longest(slope)) < float(h):
            h = short_fraction(longest)
        while True:
            if 2 * h > end - t:
                h = end - t if h >= end - t else (end - t) / 2
            may_shrink = h > shortest
            step = self.stepper.attempt(self._state, slope, t, h, adapt=may_shrink)
            if isinstance(step, Step) and not (may_shrink and self._misses_pulse(t, step)):
                return step
            if not may_shrink or len(self.trajectory.segments) > MAX_SOLVER_STEPS:
                raise AccuracyError(
                    f"the steps have stalled at t = {float(t):.6g}, where the solution or the data "
                    "are singular; stop before that time"
                )
            shorter = float(h) * (0.5 if isinstance(step, Step) else step)
            if is_first and self.stepper.linear.diffusion_rate:
                # A first step fails at an initial layer, whose time is that of the fastest mode.
                shorter = min(
                    shorter, self.stepper.order / (2 * self.stepper.linear.diffusion_rate)
                )
            h = max(short_fraction(shorter), shortest)

    def _misses_pulse(self, t: fmpq, step: Step) -> bool:
        tolerance = self.stepper.log2_tolerance(step.polynomial, step.end) - math.log2(step.length)
        tolerance = max(tolerance, -1e6) + 8
        samples = self.stepper.order // 2 + 2
        return any(s.hides_pulse(t, step.length, samples, tolerance) for s in self.system.signals)

    def _record(self, t: fmpq, step: Step, slope: np.ndarray) -> np.ndarray:
        """Store the step and carry the error over it; returns the source's slope at its end."""
        h = step.length
        is_short = self.plan.step is not None or self.stepper.basis == "power"
        shares = np.linspace(0, 1, 2 if is_short else _GROWTH_SAMPLES + 1)[1:]
        if self.stepper.basis == "legendre":
            weights = np.polynomial.legendre.legvander(2 * shares - 1, self.stepper.order)
            states = Wide.from_doubles(weights, 0, 4) @ step.polynomial
        else:
            states = step.end.sized(4)
        data = self.system.data_at([t + h * fmpq(i + 1, len(shares)) for i in range(len(shares))])
        slopes = self.system.slopes(states, data)
        inner = ending = -math.inf
        if self.plan.step is None:
            rates = [self.stepper.linear.extreme_rates(s)[0] for s in (slope, *slopes)]
            growth = (
                np.cumsum([0, *(a + b for a, b in pairwise(rates))]) * float(h) / (2 * len(shares))
            )
            growth /= math.log(2)
            rounding = max(self.system.log2_data(data) + math.log2(h), step.polynomial.log2())
            rounding += DEPTH_BITS - LIMB_BITS * (self._size - 1)
            made = max(step.log2_error, rounding) + self._norm_factor
            rise = float((growth - np.minimum.accumulate(growth)).max())
            inner = float(np.logaddexp2(self._error + growth.max(), made + rise))
            ending = self._error = float(np.logaddexp2(self._error + growth[-1], made + rise))
        segment = Segment(
            t, t + h, step.polynomial, inner + self._norm_factor, ending + self._norm_factor
        )
        self.trajectory.segments.append(segment)
        gain = (step.end.log2() - self._state.log2()) * math.log(2)
        self._time_scales = (
            [*self._time_scales[-_WATCHED_STEPS:], float(h) / gain] if 0 < gain < math.inf else []
        )
        self._state = step.end
        return slopes[-1]

    def _watch(self, t: fmpq, step: Step, slope: np.ndarray) -> None:
        """Blow-up shows as an e-folding time that keeps shrinking, driven by the highest power."""
        scales = self._time_scales
        if self.plan.step is not None:
            is_near = bool(scales) and float(self.plan.step) * float(slope.max()) > 2
        else:
            is_near = len(scales) > _WATCHED_STEPS and scales[-1] < _BLOW_UP_SHARE * float(t)
            is_near = is_near and all(later < earlier for earlier, later in pairwise(scales))
        if not is_near:
            return
        terms, powers = self.system.source_terms(step.end, self.system.data_at([t]))
        degree = len(terms) - 1
        if degree < 2 and self.plan.step is not None:
            return
        time = float(t)
        if degree > 1 and terms[-1] is not None:
            values = powers[0].doubles(powers[0].exponent)[0]
            peak = int(np.abs(values).argmax())
            pushes = [
                0 if term is None else term.doubles(terms[-1].exponent)[0, peak] for term in terms
            ]
            if pushes[-1] * np.sign(values[peak]) < sum(map(abs, pushes[1:-1])):
                return
            # T' = c T**d has (d - 1) c T**(d - 1) (time left) = 1.
            time += degree / ((degree - 1) * float(slope[peak])) if self.plan.step else 0
        error = BlowUpError(
            f"the solution blows up near t = {time:.4g}; ask for earlier times, or take the "
            "error's .solution, which holds it so far"
        )
        error.time = sp.Float(time, 5)
        raise error
