"""The opening after rough data, where defects are large but narrow, and diffusion flattens them.

They are charged by their integrals, weighted by the distance to a Dirichlet end.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb

from ..._algebra.domain import Y
from ..._numbers.convert import from_fmpq
from ..problem.terms import GRADIENT, TIME, UNKNOWN
from .approximation import Cell, Mesh, ball
from .comparison import Comparison
from .defects import Defects, State, measured
from .hypotheses import Equation, Phase, pieces_of
from .interpolation import NotAnalytic, crude_bound, enclose, real_values
from .patches import IN_SPACE, IN_TIME, Patch, largest, spread

# Steps that begin this much shorter than the opening are graded toward a singularity.
_GRADED = 2.0**-10
# A smaller share of the data than this may be rounding, which costs only digits.
_JUMP = 2.0**-20
# The range of the data, and the effect of Neumann data, are needed only roughly.
_SHARE = 2.0**-10
_BITS = 20


class Opening(NamedTuple):
    """Defects are charged by their integrals up to times[middle], and the sum is due at the end."""

    middle: int
    end: int
    # The solution's values lie in this ball throughout.
    values: arb
    # The largest error at the end that a unit of weighted integral can cause, without a source.
    gain: arb


def obstacle(phase: Phase) -> str | None:
    """The hypothesis of the smoothing lemma that fails."""
    orders = zip(phase.capacity.orders.values(), phase.diffusion.orders.values())
    if phase.equation.source.has(GRADIENT):
        return "the source must not hold T_x"
    if not all(ball(condition.traces[0].p) >= 0 for condition in phase.conditions):
        return "no end may gain heat as it warms"
    if not phase.diffusion.low > 0 or any(m + 2 < 2 * k for m, k in orders):
        return "the diffusion must not vanish to so high an order"
    return None


def has_jump(equations: Sequence[Equation], initial: State) -> bool:
    """Plainly, in the initial data, or in time at a Dirichlet end."""
    gaps: list[arb] = []
    if isinstance(initial, Sequence):
        cells = {-1: initial[0], 1: initial[-1]}
        before = {
            side: cell.patch.edge(IN_SPACE, side).coeffs[0, 0] for side, cell in cells.items()
        }
    else:
        pieces = pieces_of(initial, "initial data")
        gaps += [_limit(a.at_end()) - _limit(b.at_start()) for a, b in pairwise(pieces)]
        before = {-1: _limit(pieces[0].at_start()), 1: _limit(pieces[-1].at_end())}
    for start, equation in zip([sp.S.Zero, *(e.until for e in equations)], equations):
        for side, a, _, value in (end for end in equation.ends if end.b == 0):
            gaps.append(_limit(value.subs(TIME, start) / a) - before[side])
            before[side] = _limit(value.subs(TIME, equation.until) / a)
    return any(abs(gap) > 0 and abs(gap) > _JUMP * abs(_hull(initial)).upper() for gap in gaps)


def _limit(value: sp.Expr) -> arb:
    return ball(value) if value.is_finite else arb.nan()


def plan_opening(
    phase: Phase, state: State, distance: arb, times: Sequence[sp.Expr]
) -> Opening | None:
    """Over some of the steps between `times`; None where it is not needed or does not apply."""
    if obstacle(phase):
        return None
    elapsed = [float(time - times[0]) for time in times]
    end = len(times) - 1
    while end and elapsed[1] < _GRADED * elapsed[end]:
        middle = bisect_right(elapsed, elapsed[end] / 2) - 1
        values = _values(phase, _hull(state) + spread(distance), times[0], times[end])
        if values is not None:
            return Opening(middle, end, values, _gain(phase, ball(times[end] - times[middle])))
        end = middle
    return None


def _hull(state: State) -> arb:
    if isinstance(state, Sequence):
        return _union([cell.patch for cell in state])
    patches = []
    for start, end, expr in pieces_of(state, "initial data"):
        place = {Y: Patch.line(IN_SPACE, ball(start), ball(end))}
        try:
            patches.append(enclose(expr, place, _SHARE))
        except NotAnalytic:
            patches.append(real_values(expr, place))
    return _union(patches)


def _union(patches: Sequence[Patch]) -> arb:
    return min(patch.range[0] for patch in patches).union(max(p.range[1] for p in patches))


def _largest(phase: Phase, order: int, clock: Patch, values: arb) -> arb:
    """A bound on |f| or on a derivative of it in T."""
    return largest(
        crude_bound(
            layer.f.diff(UNKNOWN, order),
            {
                Y: Patch.line(IN_SPACE, ball(layer.start), ball(layer.end)),
                TIME: clock,
                UNKNOWN: Patch([[values]]),
            },
        )
        for layer in phase.layers
    )


def _values(phase: Phase, hull: arb, start: sp.Expr, end: sp.Expr) -> arb | None:
    """By the maximum principle, if the source can move neither the values nor the errors far."""
    clock, span = Patch.line(IN_TIME, ball(start), ball(end)), ball(end - start)
    try:
        for (trace, *_), value in phase.conditions:
            if trace.p != 0:
                hull = hull.union(_union([enclose(value / trace.p, {TIME: clock}, _SHARE)]))
        hull += spread(_inflow(phase, start, end))
        margin = (2 * span * _largest(phase, 0, clock, hull)).upper()
        values = hull + spread(margin)
        drift, growth = (span * _largest(phase, order, clock, values) for order in (0, 1))
    except NotAnalytic:
        return None
    return values if drift <= margin and growth <= 1 else None


def _inflow(phase: Phase, start: sp.Expr, end: sp.Expr) -> arb:
    """A bound on the solution that the Neumann data alone cause."""
    conditions = [
        c if c.traces[0].p == 0 else c._replace(value=sp.S.Zero) for c in phase.conditions
    ]
    if all(condition.value == 0 for condition in conditions):
        return arb(0)
    bare = linear_phase(phase, arb(0))._replace(conditions=conditions)
    zero = Mesh([sp.S.NegativeOne, sp.S.One], [[[arb(0)]]])
    found = measured(bare, sp.S.Zero, zero, (start, end), _BITS, lambda _: arb(1))
    growth = Comparison(float(end - start)).advance(bare, found, is_majorant=True)
    return growth.first.max(growth.after(found.span))


def linear_phase(phase: Phase, slope: arb) -> Phase:
    """With the source f = slope T."""
    source = from_fmpq(slope.upper().fmpq()) * UNKNOWN
    return phase._replace(layers=[layer._replace(f=source) for layer in phase.layers])


def _gain(phase: Phase, time: arb) -> arb:
    """A bound on the heat kernel over the weight, from those on g = S(time/2) h with |h|_2 = 1."""
    c, a = phase.capacity, phase.diffusion
    # By the spectral theorem, the integral of a g'**2 <= energy, and |L g|_2 <= 2 energy.
    energy, doubling = 1 / (arb.const_e() * time), arb(2) ** sum(c.orders.values())
    if doubling == 1 and not any(a.orders.values()):
        value = (1 / (2 * c.low) + 2 * (energy / (a.low * c.low)).sqrt()).sqrt()
        slope = (
            a.high * energy / 2 + 4 * energy * (a.high * c.high * energy).sqrt()
        ).sqrt() / a.low
    else:
        slope = (2 * energy * doubling * (2 * c.high).sqrt() + (a.high * energy / 2).sqrt()) / a.low
        value = (doubling / c.low).sqrt() + 4 * slope
    is_pinned = any(end.b == 0 for end in phase.equation.ends)
    return value * (value.max(slope) if is_pinned else value)


def _weighted_width(phase: Phase, cell: Cell) -> arb:
    """At least the integral over a cell of the weight: the distance to a Dirichlet end, or 1."""
    sides = [end.side for end in phase.equation.ends if end.b == 0]
    distances = (ball(1 + cell.end if side < 0 else 1 - cell.start).upper() for side in sides)
    return cell.width * min([arb(1), *distances])


def leniency(phase: Phase, cost: arb, cell: Cell) -> arb:
    """The residual on a cell that causes a unit error, if a unit of width causes `cost`."""
    return (1 / (cost * _weighted_width(phase, cell))).mid()


def slope_bound(phase: Phase, found: Defects, values: arb) -> arb:
    """A bound on |f_T| between the solution and the approximation."""
    between = values.union(_union([cell.patch for cell in found.cells]))
    # Only to show that f is analytic there, which its slope need not tell.
    _largest(phase, 0, found.clock, between)
    return _largest(phase, 1, found.clock, between)


def charge(phase: Phase, found: Defects) -> arb:
    """At least the weighted integral of all defects of a step."""
    doubling = arb(2) ** sum(phase.capacity.orders.values())
    jumps = sum((gap * _weighted_width(phase, cell) for cell, gap in found.jumps), arb(0))
    cells = zip(found.cells, found.residuals)
    rate = doubling * sum(residual * _weighted_width(phase, cell) for cell, residual in cells)
    # A defect at an end acts through the diffusion there; one between layers is a flux already.
    conductance = phase.diffusion.high * 2 ** sum(phase.diffusion.orders.values())
    for (traces, _), mismatch in zip(phase.conditions, found.mismatches):
        rate += mismatch * (conductance if len(traces) == 1 else 1)
    return doubling * phase.capacity.high * jumps + rate * found.span
