"""Marching on elements that follow the solution: cut where it steepens, joined where it spreads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np
import sympy as sp
from flint import fmpq

from ..._errors import AccuracyError
from ..._kernels.cells import Cell
from ..._kernels.wide import Wide
from ..problem.unit_problem import Model
from ..space.elements import Elements, Medium
from ..space.ellipses import bounded
from ..space.mesh import cut, joined, require_few
from ..space.reaction import Nodal
from .element_step import ElementEquations
from .layers import SETTLED_SHARE, Layers
from .marching import DATA_SLACK_BITS, Goal, March
from .radau import MAX_STRETCH, RETREAT, newton, radau, stages_for
from .stepper import ROUGH_LIMBS, Step, log2_scale, short_fraction
from .trajectory import GROWTH_SHARES, Sample, Segment, Trajectory

# Tails in time may be this much larger than in y, so that a finer mesh's transient passes.
_TIME_SLACK_BITS = 6
# Elements are joined only with this much to spare, so that they are not cut again at once.
_JOIN_MARGIN_BITS = 8
# A break that a failed step has made is kept for this many steps.
_KEPT_STEPS = 3
# While a layer is young, a step may be this many times its age, or if no tail shows, the second.
_AGE_FACTORS = (15, 250)
# A layer's errors count for more as it spreads, so steps in full proportion to its age would fail.
_AGEING_SHARE = 0.82
# A tail this far below the tolerance does not show.
_INVISIBLE_BITS = 24
# The stages come in multiples of this, so that few rules are built.
_STAGE_GRAIN = 4
# Near the singularity at age 0, twice the stages allow steps of three times the ratio of ages.
_YOUNG_STAGES, _MATURE_STAGES = 1.9, 1.2
# Past this many, the corrections in doubles lose too many digits for that to pay.
_MOST_EXTRA_STAGES = 56
# A run is given up once its error is within this many bits of the solution.
_LOST_BITS = 6
# Without diffusion, detail finer than this is taken for a jump, which elements cannot hold.
_NARROWEST_UNSMOOTHED = 1e-7


class Lost(AccuracyError):
    """Errors have grown to the size of the solution."""


class ElementMarch(March):
    """With `uniform`, early errors get no credit for their moments, as in a proof."""

    def __init__(self, model: Model, goal: Goal, uniform: bool = False) -> None:
        super().__init__(model, goal)
        self._uniform, self.degree_seen = uniform, 2 * stages_for(self.bits) - 2
        self._medium = self._medium_of(self.phases[0][1], fmpq(0), self.phases[0][0])
        with self._medium.precision():
            self._remesh(self._medium.initial_cells())
        modes = list(range(self._medium.degree + 1))
        self.trajectory = Trajectory(
            self._medium.degree, modes, "legendre", self.state[:, :1], mirror=model.parity
        )
        # The envelope of the errors made so far: log2 of its height, and its shape at some points.
        self.error, self._shape = -math.inf, (np.zeros(1), np.ones(1))
        self._growth, self._last_tail = 0.0, -math.inf

    def _medium_of(self, phase: Model, start: fmpq, end: fmpq) -> Medium:
        medium = Medium(
            phase,
            self.model.parity,
            self.bits,
            float(self.next_time(start, end) - start) * SETTLED_SHARE,
        )
        self.reaction, self.coverage = medium.reaction, medium.coverage
        return medium

    def _remesh(self, cells: Sequence[Cell], points: Sequence[fmpq] = ()) -> None:
        with self._medium.precision():
            self._cells = cut(cells, [*points, *self._medium.breaks])
        require_few(len(self._cells), "the solution")
        breaks = (*(cell.left for cell in self._cells), fmpq(1))
        system = getattr(self, "system", None)
        if system is None or system.medium is not self._medium or system.breaks != breaks:
            self.system = Elements(self._medium, breaks)
        self.system.prepare(0)
        self.state = self.system.state_of(self._cells)

    def nodal(self, states: Wide) -> Nodal:
        return self.system.nodal(states.sized(states.size - self._medium.size + ROUGH_LIMBS))

    def enter(self, start: fmpq, end: fmpq, phase: Model) -> fmpq:
        if start:
            corners, self._medium = self._medium.corners, self._medium_of(phase, start, end)
            self._medium.corners |= corners
            self._remesh(self._cells)
        system, nodal = self.system, self.nodal(self.state)
        self.coverage.require_analytic(nodal, start, self.model.domain)
        rate, drift = self.reaction.slopes(nodal, system.data_at([start + self.shortest]))
        speeds = np.abs(rate).reshape(system.capacity.shape) * system.weights
        fastest = float((speeds.sum(1) / system.masses).max())
        settling = SETTLED_SHARE / max(1 / float(self.next_time(start, end) - start), fastest)
        exponent: float = 3 if drift is None else 2
        if self._uniform:
            initial = self.model.initial
            exponent = 2 if isinstance(initial, sp.Expr) and bounded(initial).is_one_piece else 1
            # With T_x a proof gives narrow errors next to no credit.
            exponent = exponent if drift is None else 1 / 8
        self._start, self._layers = (
            start,
            Layers(self._medium, start, settling, exponent, self._uniform),
        )
        self._born: dict[fmpq, int] = {}
        first = short_fraction(self._layers.first_length)
        self.shortest = min(self.shortest, first / 2**24)
        return first

    def _log2_tolerance(self, stages: Wide) -> float:
        return log2_scale(stages, self.least_scale) - self.bits

    def _stages(self, t: fmpq) -> int:
        youth = self._layers.log2_youth(t)
        wanted = stages_for((self.bits + youth) * (_YOUNG_STAGES if youth < 0 else _MATURE_STAGES))
        wanted = min(wanted, max(_MOST_EXTRA_STAGES, stages_for(self.bits)))
        return -(-wanted // _STAGE_GRAIN) * _STAGE_GRAIN

    def attempt(self, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        count = self._stages(t + h)
        self._ladder = set(self._layers.ladder(t, h, count))
        if not self._ladder.issubset(self.system.breaks):
            self._remesh(self._cells, list(self._ladder))
        self.system.prepare(float(h))
        self.state = self.state.sized(self.system.size)
        weights = np.array(
            [self._layers.log2_weight(a, b, t + h) for a, b in pairwise(self.system.breaks)]
        )
        system, method = self.system, radau(count, self.system.size)

        def tails(stages: Wide) -> tuple[Wide, np.ndarray, np.ndarray]:
            """The step's polynomial, its sizes by degree in time, and its tails in y by stage."""
            polynomial = method.polynomial(self.state, stages)
            sizes = polynomial.reshaped(-1, system.shape[1]).log2_rows().reshape(count + 1, -1)
            return polynomial, sizes - _TIME_SLACK_BITS, system.tails(stages)

        def is_hopeless(stages: Wide, noise: float) -> bool:
            _, in_time, in_space = tails(stages)
            limits = np.maximum(self._log2_tolerance(stages) - weights, noise)
            return adapt and bool((np.vstack([in_time[-2:], in_space]) > limits).any())

        equations = ElementEquations(
            system, method, self.state, t, h, self._log2_tolerance, is_hopeless
        )
        if (found := newton(equations, equations.first_stages(), self.bits)) is None:
            return RETREAT
        polynomial, in_time, in_space = tails(found.stages)
        allowed = self._log2_tolerance(found.stages) - weights
        limits = np.maximum(allowed, found.log2_error)
        late = np.nan_to_num(in_time[-2:].max(0) - allowed, nan=-math.inf)
        is_late, is_wide = in_time[-2:].max(0) > limits, in_space.max(0) > limits
        # A step far too long has tails in y that a shorter one would not have.
        is_wide &= in_space.max(0) > in_time[-2:].max(0) - _JOIN_MARGIN_BITS
        factor = method.shrinkage(late.max()) if (is_late & ~is_wide).any() else 1
        wide = set(np.flatnonzero(is_wide).tolist())
        if factor == 1 and not wide:
            if found.log2_error > allowed.min():
                return RETREAT
            degrees = (self._medium.degree, 2 * count - 2)
            gaps = self.coverage.gaps(
                system.breaks,
                (t, t + h),
                equations.nodal,
                degrees,
                allowed + DATA_SLACK_BITS,
                equations.data,
            )
            factor, wide = 0.5 if gaps.is_too_long else 1, gaps.wide
        if adapt and wide:
            self._cut(wide, t)
        if adapt and (wide or factor < 1):
            return factor
        envelope = np.interp(self.reaction.points, *self._shape).reshape(system.capacity.shape)
        self._carried = (
            equations.carried(envelope) if found.stages.log2() > -math.inf else envelope[None]
        )
        if self._carried is None:
            return 0.5
        self._in_space, self._shares = in_space, np.array([0, *map(float, method.nodes)])
        worst = np.maximum(in_time[-2:].max(0) + _TIME_SLACK_BITS, in_space.max(0))
        self._quiet = worst < self._log2_tolerance(found.stages) - _JOIN_MARGIN_BITS
        self._tail, self._is_invisible = float(worst.max()), late.max() < -_INVISIBLE_BITS
        weighted = np.nan_to_num(worst - allowed, nan=-math.inf).max() + self._log2_tolerance(
            found.stages
        )
        stretch = method.stretch(np.nan_to_num(in_time - allowed, nan=-math.inf).max(1))
        # Joining elements has erred too, by up to its own margin.
        error = max(weighted + 2, self._log2_tolerance(found.stages) - 2)
        return Step(h, polynomial, found.stages, equations.data, error, stretch)

    def _cut(self, elements: set[int], t: fmpq) -> None:
        cells = [self._cells[e] for e in elements]
        y, right, _ = min(cells, key=lambda cell: cell.right - cell.left)
        is_still = self._medium.diffusivity((y + right) / 2) == 0
        if float(right - y) < (_NARROWEST_UNSMOOTHED if is_still else self._medium.narrowest):
            place = float(self.model.domain.from_unit(sp.Float(float(y))))
            raise AccuracyError(
                f"no mesh resolves the solution near x = {place:.4g} "
                f"at t = {float(t):.4g}, where it has a jump or a singularity",
                remedy="lower $digits, or smooth the data",
            )
        points = [y for left, right, _ in cells for y in self._layers.cuts(left, right)]
        self._born |= dict.fromkeys(points, len(self.trajectory.segments))
        self._remesh(self._cells, points)

    def accept(self, t: fmpq, step: Step) -> fmpq:
        self._record(t, step)
        # A source may start a weak layer, which shows only later.
        if t == self._start and self._medium.model.reaction == 0:
            self._layers.forget(compress(pairwise(self.system.breaks), self._quiet))
        self._cells = Sample.of(step.end.balls(), self.system.breaks, None, 0).pieces
        self._adapt(t + step.length, self._log2_tolerance(step.end))
        h, age = float(step.length), float(t + step.length - self._start)
        is_young = self._layers.log2_youth(t + step.length) < 0
        # Only a leap shows that the next leap has no tail either.
        if self._is_invisible and is_young and h > _AGE_FACTORS[0] * (age - h):
            self.trend(0)
            return short_fraction(min(_AGE_FACTORS[1] * h, max(self._layers.settling, h)))
        best = h * min(step.stretch, MAX_STRETCH)
        trend, ageing = self.trend(best), age / float(t - self._start) if t > self._start else 1
        # A layer's steps grow with its age; any other trend is followed only downward.
        trend = _AGEING_SHARE * ageing if is_young else min(trend, ageing)
        return short_fraction(min(best * trend, _AGE_FACTORS[0] * age))

    def _record(self, t: fmpq, step: Step) -> None:
        assert self._carried is not None
        heights = np.log2([1, *self._carried.max(axis=(1, 2))])
        growth = np.interp(
            GROWTH_SHARES, np.linspace(0, 1, 2) if len(heights) == 2 else self._shares, heights
        )
        made = step.log2_error + float((heights - np.minimum.accumulate(heights)).max())
        inner = np.logaddexp2(
            self.error + heights.max(), max(made, self._tail + 4, self._last_tail + 4)
        )
        carried = self.error + heights[-1]
        self.error = float(np.logaddexp2(carried, made))
        if self.error > -math.inf:
            last = self._carried[-1].ravel()
            shape = last / (last.max() or 1) * 2 ** (carried - self.error) + 2 ** (
                made - self.error
            )
            order = np.argsort(self.reaction.points)
            self._shape = self.reaction.points[order], shape[order]
        is_young = self._layers.log2_youth(t + step.length) < 0
        self._last_tail = self._tail if is_young else -math.inf
        grown = tuple((self._growth + growth).tolist())
        self.trajectory.segments.append(
            Segment(
                t,
                t + step.length,
                step.polynomial.packed(),
                float(inner),
                float(inner) if is_young else self.error,
                self.system.breaks,
                grown,
            )
        )
        self._growth, self.largest = grown[-1], max(self.largest, step.end.log2(), self.floor)
        if self.error > self.largest - _LOST_BITS:
            raise Lost(f"errors outgrow the solution by t = {float(t):.4g}; ask for earlier times")

    def _adapt(self, t: fmpq, tolerance: float) -> None:
        """Cut the elements whose tails are about to be too large, and join those with room."""

        def allowed(left: fmpq, right: fmpq) -> float:
            return tolerance - self._layers.log2_weight(left, right, t)

        steps, tails = len(self.trajectory.segments), self._in_space
        kept = {y for y, birth in self._born.items() if steps - birth <= _KEPT_STEPS}
        rises = np.clip(np.nan_to_num(tails[-1] - tails[len(tails) // 2]), 0, _JOIN_MARGIN_BITS)
        points = []
        for (left, right, _), tail, rise in zip(self._cells, tails[-1], rises):
            if tail + 2 * rise > allowed(left, right) - _JOIN_MARGIN_BITS:
                kept |= {left, right}
            if tail + 2 * rise > allowed(left, right) and self._layers.log2_youth(t) == 0:
                points += [(left + right) / 2]
        self._born = {y: self._born[y] for y in kept & self._born.keys()} | dict.fromkeys(
            points, steps
        )
        kept |= self._medium.breaks | self._layers.lasting(self._ladder, t)
        with self._medium.precision():
            cells = joined(self._cells, kept, lambda a, b: allowed(a, b) - _JOIN_MARGIN_BITS)
        self._remesh(cells, points)
