"""Marching one polynomial on the whole domain, by any of the three methods."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._algebra.domain import Y
from ..._errors import AccuracyError, LimitError
from ..._kernels.cells import WHOLE
from ..._kernels.wide import LIMB_BITS, Wide, limbs_for
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size
from ..._numbers.limits import MAX_SOLVER_STEPS
from ..problem.unit_problem import Model
from ..space.reaction import Nodal, Undefined
from ..space.system import Space, System
from .blow_up import blow_up_error
from .collocation import Collocation
from .explicit import RungeKutta, Taylor
from .marching import DATA_SLACK_BITS, Goal, March
from .stepper import DEPTH_BITS, ROUGH_LIMBS, Step, Stepper, log2_scale, short_fraction
from .trajectory import GROWTH_SHARES, Segment, Trajectory

METHODS: dict[str, type[Stepper]] = {"auto": Collocation, "taylor": Taylor, "rk4": RungeKutta}
# Roundings in one residual add up to less than this many bits.
_ROUNDING_BITS = 8
# A fixed step is past a blow-up when the source's slope times the step exceeds this.
_OVERRUN = 2
# Points on no grid, at which the diffusion's size is read.
_PROBES = [sp.Rational(y, 7) for y in (-6, 1, 5)]


def working_size(model: Model, degree: int, bits: int, duration: float) -> int:
    """Limbs for `bits` bits, after the stiffest mode has magnified each rounding."""
    ratio = model.diffusion / model.capacity
    diffusion = max(log2_size(constant_ball(ratio.subs(Y, y + sp.pi / 1000), 8)) for y in _PROBES)
    # The fastest rate grows as degree**4, or as degree**2 if the diffusion vanishes at the ends.
    power = (4 if model.ends else 2) + (0 if model.capacity == 1 else 6)
    stiffness = diffusion + power * math.log2(degree + 1) + math.log2(duration)
    return limbs_for(bits + DEPTH_BITS + _ROUNDING_BITS + math.ceil(max(stiffness, 0)))


class PolynomialMarch(March):
    """With `is_optional`, data that suit elements better end the run."""

    def __init__(
        self, model: Model, goal: Goal, space: Space, method: str, step: fmpq | None,
        is_optional: bool = False,
    ) -> None:  # fmt: skip
        super().__init__(model, goal)
        self._space, self._method, self._fixed = space, method, step
        self._size = working_size(model, space.degree, self.bits, float(self.times[-1]))
        # Above 1 once the data have shown detail in y that the degree was not chosen for.
        self._oversampling, self._is_optional = 1, is_optional
        self._build(self.phases[0][1], (fmpq(0), self.phases[0][0]))
        self.state = self.system.initial_state()
        self.trajectory = Trajectory(
            space.degree, space.modes.tolist(), self.stepper.basis, self.state
        )
        # log2 of the error in L2; |c_n| <= sqrt(n + 1/2) times that, with the least weight besides.
        self.error = self.state.log2() - LIMB_BITS * (self._size - 1) + DEPTH_BITS
        self._norm_factor = math.log2(2 * space.degree + 2) / 2 + 1
        self._norm_factor += (
            math.log2(np.ptp(self.system.capacity) / np.abs(self.system.capacity).min() + 1) / 4
        )
        self._growth = 0.0

    def _build(self, phase: Model, span: tuple[fmpq, fmpq]) -> None:
        self._phase, self._span = phase, span
        self.system = System(phase, self._space, self._size, span, self._oversampling)
        self.stepper = METHODS[self._method](self.system, self.bits)
        self.reaction, self.coverage = self.system.reaction, self.system.coverage
        self.degree_seen = self.stepper.degree_seen

    def nodal(self, states: Wide) -> Nodal:
        return self.system.nodal(states.sized(ROUGH_LIMBS))

    def _read_slopes(self, t: fmpq) -> None:
        # Data may be singular at the very start, where the methods that allow it never look.
        data = self.system.data_at([t + self.shortest / 2**DEPTH_BITS])
        self.state = self.system.constrained(self.state, data.pinned)
        self._slopes = self.reaction.slopes(self.nodal(self.state), data).row(0)

    def enter(self, start: fmpq, end: fmpq, phase: Model) -> fmpq:
        if start:
            self._build(phase, (start, end))
        self._read_slopes(start)
        self._is_first = True
        self.coverage.require_analytic(self.nodal(self.state), start, self.model.domain)
        longest = min(self.stepper.longest(self._slopes), float(self._fixed or math.inf))
        if float(end - start) > MAX_SOLVER_STEPS * longest:
            if self._fixed:
                self.stepper.check_fixed(self._slopes, start, self._fixed)
            raise LimitError(
                f"reaching t = {float(end):g} would take over {MAX_SOLVER_STEPS} steps; use "
                "method='auto' without step=, or a shorter time"
            )
        return self._fixed or self._stable(1 / max(float(np.abs(self._slopes.rate).max()), 1.0))

    def _stable(self, length: float) -> fmpq:
        return short_fraction(min(length, self.stepper.longest(self._slopes)))

    def cross(self, t: fmpq, end: fmpq, h: fmpq) -> None:
        if not self._fixed:
            return super().cross(t, end, h)
        while t < end:
            length = min((t / h).floor() * h + h, end) - t
            self.stepper.check_fixed(self._slopes, t, length)
            step = self._stepped(t, length, adapt=False)
            if not isinstance(step, Step):
                raise AccuracyError(
                    f"no digit is reached: the step {float(h):g} is too long for the source at "
                    f"t = {float(t):.6g}; shorten it, or leave out step="
                )
            is_steep = float(h) * float(self._slopes.rate.max()) > _OVERRUN
            if is_steep and (peak := self.driven_peak(t, step)):
                y, value = peak
                if self.peak.time_left(y, arb(t), value, _OVERRUN * float(h)) < math.inf:
                    raise blow_up_error(float(t))
            self.accept(t, step)
            t += length
            self.goal.report(float(t / self.times[-1]))
        return None

    def _stepped(self, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        self.stepper.floor = self.least_scale
        try:
            return self.stepper.attempt(self.state, self._slopes, t, h, adapt)
        except Undefined:
            return 0.5

    def attempt(self, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        step = self._stepped(t, h, adapt)
        if not isinstance(step, Step):
            # A first step fails at an initial layer, whose time is that of the fastest mode.
            fastest = self._is_first * self.stepper.linear.diffusion_rate * float(h)
            return min(step, self.stepper.order / (2 * fastest)) if fastest > 0 else step
        if not adapt:
            return step
        tolerance = log2_scale(step.stages, self.least_scale) - self.bits + DATA_SLACK_BITS
        degrees = (2 * self.system.count - self._space.degree, self.degree_seen)
        gaps = self.coverage.gaps(
            WHOLE, (t, t + step.length), self.nodal(step.stages), degrees, [tolerance], step.data
        )
        if gaps.is_too_long:
            return float(step.length / h) / 2
        if not gaps.wide and self.reaction.has_kernel:
            aliased = self.system.log2_aliased(step.end, self.system.data_at([t + step.length]))
            gaps.wide.update([0] * (aliased + math.log2(step.length) > tolerance + DEPTH_BITS))
        if gaps.wide:
            self._oversampling = self.system.finer(self._oversampling, self._is_optional)
            self._build(self._phase, self._span)
            self._read_slopes(t)
            return 1
        return step

    def accept(self, t: fmpq, step: Step) -> fmpq:
        h, is_sampled = step.length, self._fixed is None and self.stepper.basis == "legendre"
        shares = GROWTH_SHARES[1:] if is_sampled else GROWTH_SHARES[-1:]
        states = step.end
        if is_sampled:
            weights = np.polynomial.legendre.legvander(2 * shares - 1, self.stepper.order)
            states = Wide.from_doubles(weights, 0, ROUGH_LIMBS) @ step.polynomial
        data = self.system.data_at([t + h * fmpq(i + 1, len(shares)) for i in range(len(shares))])
        slopes = self.reaction.slopes(self.nodal(states), data)
        rows = [self._slopes, *map(slopes.row, range(len(shares)))]
        inner = ending = -math.inf
        growth = np.zeros(2)
        if self._fixed is None:
            rates = [self.stepper.linear.extreme_rates(row)[0] for row in rows]
            growth = np.cumsum([0, *(a + b for a, b in pairwise(rates))])
            growth *= float(h) / (2 * len(shares) * math.log(2))
            rounding = max(self.system.log2_data(data) + math.log2(h), step.polynomial.log2())
            rounding += DEPTH_BITS - LIMB_BITS * (self._size - 1)
            made = max(step.log2_error, rounding) + self._norm_factor
            made += float((growth - np.minimum.accumulate(growth)).max())
            inner = float(np.logaddexp2(self.error + growth.max(), made))
            ending = self.error = float(np.logaddexp2(self.error + growth[-1], made))
        errors = (inner + self._norm_factor, ending + self._norm_factor)
        grown = tuple((self._growth + growth).tolist())
        self.trajectory.segments.append(Segment(t, t + h, step.polynomial, *errors, WHOLE, grown))
        self.state, self._slopes, self._growth, self._is_first = (
            step.end,
            rows[-1],
            grown[-1],
            False,
        )
        best = float(h) * step.stretch
        return self._stable(best * min(self.trend(best), 1) if is_sampled else best)
