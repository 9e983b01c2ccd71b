"""The steady state with a conserved mean, which is only neutrally stable and so has no barrier.

Its flux is the integral of the source, so the error's gradient is bounded by that of the defects.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import arb

from ..._algebra.domain import Y
from ..._coefficients.expansion import expansion
from ..._errors import NoClosedFormError
from ..._numbers.precision import ball_precision
from ..._numbers.vanishing import vanishes
from ..problem.terms import GRADIENT, UNKNOWN
from .approximation import Cell, ball, cut
from .defects import Defects, State
from .hypotheses import Equation, Phase, case_before, pieces_of, refusal
from .interpolation import enclose
from .patches import IN_SPACE, Patch, largest

# For the rounding of sums over the nodes.
_GUARD_BITS = 64


def conserves_mean(equation: Equation) -> bool:
    is_insulated = equation.diffusion != 0 and all(end.a == 0 for end in equation.ends)
    return is_insulated and not equation.source.has(UNKNOWN, GRADIENT)


def _require_balance(equation: Equation) -> None:
    """Exactly, since any imbalance leaves no steady state at all."""
    diffusion = pieces_of(equation.diffusion, "diffusion")
    inflows = (
        side * diffusion[0 if side < 0 else -1].expr.subs(Y, side) * value / b
        for side, _, b, value in equation.ends
    )
    try:
        is_balanced = vanishes(sum(inflows, 2 * expansion(equation.source).entry(0)))
    except NoClosedFormError:
        is_balanced = False
    if not is_balanced:
        raise refusal(
            "the source and the fluxes at the ends must add up to exactly 0, which is not "
            "established in closed form"
        )


def _mass(capacity: sp.Expr, state: State, share: arb) -> arb:
    """The integral of the capacity times a function."""
    if not isinstance(state, Sequence):
        unit = Cell(sp.S.NegativeOne, sp.S.One, Patch([[arb(1)]]))
        return _mass(capacity * state, [unit], share)
    pieces, total = pieces_of(capacity, "data"), arb(0)
    for cell in cut(state, [piece.end for piece in pieces]):
        fields = {Y: Patch.line(IN_SPACE, ball(cell.start), ball(cell.end)), UNKNOWN: cell.patch}
        (row,) = enclose(case_before(pieces, cell.end) * UNKNOWN, fields, share).coeffs
        total += cell.width * sum(c / (1 - k**2) for k, c in enumerate(row) if k % 2 == 0)
    return total


def distance_at_mean(phase: Phase, found: Defects, initial: State, bits: int) -> arb:
    """From the approximation to the steady state that has the mass of `initial`."""
    c, a = phase.capacity, phase.diffusion
    if any(a.orders[side] > max(c.orders[side], 1) for side in (-1, 1)):
        raise refusal("with a conserved mean, the diffusion must not vanish faster than a sphere's")
    _require_balance(phase.equation)
    # On each half, the flux of the error e is the sum of the defects from the end of that half.
    slope = 2 ** sum(c.orders.values()) * largest(found.residuals)
    slope += sum(found.mismatches) * (a.high * 2 ** sum(a.orders.values())).max(arb(1))
    # Within the layer at an end, that flux vanishes as fast as the diffusion does.
    nearest = largest(1 / ball(1 - abs(layer.end)) for layer in phase.layers[:-1]).max(arb(1))
    slope *= nearest ** max(a.orders.values())
    share, capacity = arb((1, -bits)), phase.equation.capacity
    with ball_precision(bits + _GUARD_BITS):
        excess = _mass(capacity, initial, share) - _mass(capacity, found.cells, share)
        mean = excess / _mass(capacity, sp.S.One, share)
    # |e| <= |its mean| + the integral of |e'|.
    return largest([abs(mean) + 2 * slope / a.low])
