"""The equation in the form that the theorem takes, and the hypotheses on its coefficients."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from ..._algebra.domain import UNIT, Domain, Y
from ..._errors import HypothesisError
from ..._expand.pieces import Piece, smooth_pieces
from ..._expand.zeros import UnknownZeros, compare, ordered, real_ball
from ..._numbers.accuracy import sign_of
from ..._numbers.balls import Compiled
from ..._numbers.precision import ball_precision
from ..problem.terms import GRADIENT, UNKNOWN
from ..problem.unit_problem import End

_MAX_ZERO_ORDER = 16
_MAX_BOXES = 20_000


class Equation(NamedTuple):
    """capacity T_t = (diffusion T_y)_y + source up to a time, with no cases in time."""

    until: sp.Expr
    capacity: sp.Expr
    diffusion: sp.Expr
    source: sp.Expr
    ends: Sequence[End]
    # Only for naming the data to the user.
    domain: Domain = UNIT


class Layer(NamedTuple):
    """C T_t = A T_yy + B T_y + C f on an interval where the data have no cases."""

    start: sp.Expr
    end: sp.Expr
    C: sp.Expr
    A: sp.Expr
    B: sp.Expr
    f: sp.Expr


class Trace(NamedTuple):
    """p T + q T_y at the left (-1) or right (1) end of a layer."""

    layer: int
    side: int
    p: sp.Expr
    q: sp.Expr


class Condition(NamedTuple):
    """The traces add up to `value`, and to more than that for an upper solution."""

    traces: tuple[Trace, ...]
    value: sp.Expr


class Envelope(NamedTuple):
    """A coefficient, divided by (1 + y)**orders[-1] (1 - y)**orders[1], lies in [low, high]."""

    orders: dict[int, int]
    low: arb
    high: arb


class Phase(NamedTuple):
    equation: Equation
    layers: list[Layer]
    conditions: list[Condition]
    capacity: Envelope
    diffusion: Envelope


def refusal(fault: str, remedy: str = "leave out $prove for estimated digits") -> HypothesisError:
    return HypothesisError(f"nothing is proved: {fault}", remedy=remedy)


def pieces_of(expr: sp.Expr, name: str) -> list[Piece]:
    try:
        return smooth_pieces(expr)
    except UnknownZeros:
        raise refusal(f"the breaks of the {name} in x cannot be located exactly") from None


def case_before(pieces: Sequence[Piece], point: sp.Expr) -> sp.Expr:
    return next(piece.expr for piece in pieces if compare(piece.end, point) >= 0)


def phases_of(equations: Sequence[Equation]) -> list[Phase]:
    """All phases have the same layers."""
    names = ("capacity", "diffusion", "source")
    tables = [[pieces_of(getattr(e, name), name) for name in names] for e in equations]
    breaks = ordered([piece.end for phase in tables for table in phase for piece in table])
    return [_phase(equation, breaks, *phase) for equation, phase in zip(equations, tables)]


def _phase(equation: Equation, breaks: list[sp.Expr], *tables: list[Piece]) -> Phase:
    capacity, diffusion = _envelope(tables[0], "capacity"), _envelope(tables[1], "diffusion")
    has_diffusion = equation.diffusion != 0
    needed = [side for side in (-1, 1) if has_diffusion and not diffusion.orders[side]]
    if sorted(end.side for end in equation.ends) != needed:
        raise refusal("an end must have a condition exactly when the diffusion is not zero there")
    layers, conditions = [], [_boundary(end, len(breaks)) for end in equation.ends]
    for i, (start, end) in enumerate(pairwise([sp.S.NegativeOne, *breaks])):
        zeros = {s: capacity.orders[s] for s in (-1, 1) if s in (start, end) and capacity.orders[s]}
        c, a, source = (case_before(table, end) for table in tables)
        layers.append(_layer(start, end, c, a, source, zeros))
        if i and has_diffusion:
            left, right = (case_before(tables[1], point).subs(Y, start) for point in (start, end))
            fluxes = Trace(i - 1, 1, sp.S.Zero, left), Trace(i, -1, sp.S.Zero, -right)
            conditions.append(Condition(fluxes, sp.S.Zero))
    phase = Phase(equation, layers, conditions, capacity, diffusion)
    if equation.source.has(GRADIENT):
        _require_tame_drift(phase)
    return phase


def _require_tame_drift(phase: Phase) -> None:
    """With f = p T_y + ..., the energy estimate needs a bound on capacity p**2/diffusion."""
    drifts = [layer.f.diff(GRADIENT) for layer in phase.layers]
    if any(sp.expand_mul(p.diff(GRADIENT)) != 0 for p in drifts):
        raise refusal("the source must be linear in T_x")
    if phase.equation.diffusion == 0:
        raise refusal("with T_x in the source, the diffusion must not vanish")
    for side, p in ((-1, drifts[0]), (1, drifts[-1])):
        m, k = phase.capacity.orders[side], phase.diffusion.orders[side]
        if (m or k) and (p.has(UNKNOWN) or k > m + (p.subs(Y, side) == 0)):
            raise refusal(
                "at an end where the diffusion or the capacity is zero, the factor of T_x must be "
                "free of T, and must vanish as fast as the diffusion does"
            )


def for_steady_state(equation: Equation) -> Equation:
    """The capacity has no say in it, so it may take on a multiple zero of the diffusion."""
    (phase,), capacity = phases_of([equation]), equation.capacity
    for side, layer in ((-1, phase.layers[0]), (1, phase.layers[-1])):
        m, k = phase.capacity.orders[side], phase.diffusion.orders[side]
        if k > max(m, 1) and (layer.C * layer.f).subs(Y, side) == 0:
            capacity *= (1 - side * Y) ** (k - m)
    return equation._replace(capacity=capacity)


def _boundary(end: End, layers: int) -> Condition:
    """Scaled so that the outward derivative, or else the value, has the factor 1."""
    scale = end.a if end.b == 0 else end.side * end.b
    trace = Trace(0 if end.side < 0 else layers - 1, end.side, end.a / scale, end.b / scale)
    return Condition((trace,), end.value / scale)


def _layer(
    start: sp.Expr, end: sp.Expr, c: sp.Expr, a: sp.Expr, source: sp.Expr, zeros: dict[int, int]
) -> Layer:
    if not zeros:
        return Layer(start, end, c, a, a.diff(Y), source / c)
    # Dividing by all but one power of the distance leaves a simple zero, as in a cylinder.
    excess = sp.Mul(*((1 - side * Y) ** (order - 1) for side, order in zeros.items()))
    C, A, B = (_quotient(term, excess) for term in (c, a, a.diff(Y)))
    return Layer(start, end, C, A, B, _quotient(source, c))


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """With common factors cancelled, and the functions inside left as they are."""
    names = {f: sp.Dummy() for f in sp.Tuple(top, bottom).atoms(sp.Function)}
    quotient = sp.cancel(top.xreplace(names) / bottom.xreplace(names))
    return quotient.xreplace({name: f for f, name in names.items()})


def _envelope(pieces: Sequence[Piece], name: str) -> Envelope:
    """With low > 0, unless the diffusion is 0 throughout."""
    if name == "diffusion" and all(piece.expr == 0 for piece in pieces):
        return Envelope({-1: 0, 1: 0}, arb(0), arb(0))
    orders, leading = {}, {}
    for side, piece in ((-1, pieces[0]), (1, pieces[-1])):
        term, order = piece.expr, 0
        while order < _MAX_ZERO_ORDER and sign_of(term.subs(Y, side)) == 0:
            term, order = -side * term.diff(Y) / (order + 1), order + 1
        orders[side], leading[side] = order, Compiled(term, [Y])
    with ball_precision(128):
        values = [value for piece in pieces for value in _cover(piece, orders, leading, name)]
        return Envelope(orders, min(map(arb.lower, values)), max(map(arb.upper, values)))


def _cover(
    piece: Piece, orders: dict[int, int], leading: dict[int, Compiled], name: str
) -> Iterator[arb]:
    """Positive balls that together hold all values of the quotient in an envelope."""
    function = Compiled(piece.expr, [Y])
    pending = [(real_ball(piece.start).lower(), real_ball(piece.end).upper())]
    for _ in range(_MAX_BOXES):
        low, high = pending.pop()
        box = low.union(high)
        # By Taylor's theorem, the quotient by d**k beside a zero is a value of f^(k)/k!.
        beside = -1 if low == -1 else 1 if high == 1 else 0
        value = leading.get(beside, function)(acb(box), analytic=True)
        for side in {-1, 1} - {beside}:
            value /= (1 - side * box) ** orders[side] if orders[side] else 1
        if value.is_finite() and value.imag.contains(0) and value.real > value.real.rad():
            yield value.real
        elif high - low < 2.0**-60:
            break
        else:
            middle = ((low + high) / 2).mid()
            pending += [(low, middle), (middle, high)]
        if not pending:
            return
    raise refusal(
        f"the {name} must be analytic between its breaks and positive but for zeros at the ends, "
        f"which is not established {float(low + 1) / 2:.0%} of the way along the domain"
    )
