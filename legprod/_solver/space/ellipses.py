"""Proof that an expression hides nothing between samples, from its size on Bernstein ellipses.

If |f| <= M inside the ellipse with foci at an interval's ends and semi-axes that add up to rho
half-widths, then f is within 4 M rho**-n / (rho - 1) of its interpolant of degree n. M is bounded
in ball arithmetic on boxes that cover the ellipse, with the other variables on their whole ranges.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from ..._algebra.domain import Y
from ..._expand.pieces import Piece, pieces_or_whole
from ..._numbers.accuracy import constant_ball
from ..._numbers.balls import Compiled
from ..._numbers.convert import log2_size, to_fmpq
from ..problem.terms import GRADIENT, TIME, UNKNOWN

VARIABLES = (Y, TIME, UNKNOWN, GRADIENT)
Range: TypeAlias = tuple[fmpq, fmpq]
UNIT_RANGE: Range = (fmpq(-1), fmpq(1))
NOWHERE: Range = (fmpq(0), fmpq(0))
# Multiples of the least rho that could do: poles favour the first, entire functions the last.
_WIDENINGS = (1.15, 1.6, 2.8)
# Past this many boxes for one ellipse, a shorter interval is the cheaper way to a bound.
_MAX_BOXES = 64
# What a bound is allowed to exceed the value by, when an ellipse is chosen.
_OVERESTIMATE_BITS = 8
# Irrational breaks are rounded to more bits than any run has.
_BREAK_BITS = 2_200


@lru_cache(maxsize=4096)
def rational(point: sp.Expr) -> fmpq:
    """The point itself, or a dyadic number just above it."""
    if point.is_Rational:
        return to_fmpq(point)
    ball = constant_ball(point, _BREAK_BITS).real
    return ball.mid().fmpq() + 2 * ball.rad().fmpq()


def size_of(ball: acb | arb) -> float:
    return log2_size(ball) if ball.is_finite() else math.inf


def _box(span: Range) -> acb:
    return acb(arb((span[0] + span[1]) / 2, arb((span[1] - span[0]) / 2).upper()))


class _Part(NamedTuple):
    start: fmpq
    end: fmpq
    function: Compiled
    # For each end with a removable pole: its order m, and the function times (y - end)**m.
    removable: dict[fmpq, tuple[int, Compiled]]


def _removable(piece: Piece) -> Iterator[tuple[fmpq, tuple[int, Compiled]]]:
    if piece.expr.free_symbols != {Y} or not any(
        p.exp.is_negative for p in piece.expr.atoms(sp.Pow)
    ):
        return
    numerator, denominator = piece.expr.as_numer_denom()
    for factor in sp.Mul.make_args(denominator):
        base, order = factor.as_base_exp()
        if order.is_Integer and base.has(Y) and not (slope := base.diff(Y)).has(Y):
            for end, value in ((piece.start, piece.at_start), (piece.end, piece.at_end)):
                if base.subs(Y, end) == 0 and value() is not sp.nan:
                    cleared = numerator / (denominator / factor) / slope**order
                    yield rational(end), (int(order), Compiled(cleared, VARIABLES, real=True))


def _degree(expr: sp.Expr, variable: sp.Symbol) -> float:
    """An upper bound that multiplies nothing out; infinite unless a polynomial."""
    if not expr.has(variable) or expr == variable:
        return int(expr == variable)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return int(expr.exp) * _degree(expr.base, variable)
    if expr.is_Add or expr.is_Mul:
        degrees = [_degree(part, variable) for part in expr.args]
        return max(degrees) if expr.is_Add else sum(degrees)
    return math.inf


class Bounded:
    """An expression in VARIABLES, piece by piece in y. Ranges come in the order of VARIABLES."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr, pieces = expr, pieces_or_whole(expr)
        self.is_one_piece = len({piece.expr for piece in pieces}) == 1
        self.degrees = [max(_degree(piece.expr, v) for piece in pieces) for v in VARIABLES]
        self.parts = [
            _Part(
                rational(p.start),
                rational(p.end),
                Compiled(p.expr, VARIABLES, real=True),
                dict(_removable(p)),
            )
            for p in pieces
        ]
        self.breaks = {y for part in self.parts for y in part[:2]}

    def _within(self, ranges: Sequence[Range]) -> Iterator[tuple[_Part, list[Range]]]:
        (left, right), *others = [*ranges, *[NOWHERE] * (len(VARIABLES) - len(ranges))]
        for part in self.parts:
            if part.start < right and left < part.end or part.start <= left == right <= part.end:
                yield part, [(max(left, part.start), min(right, part.end)), *others]

    def log2_bound(self, ranges: Sequence[Range], analytic: bool = False) -> float:
        """Of the largest absolute value; infinite if none is found, or no real `analytic` one."""
        values = (p.function(*map(_box, r), analytic=analytic) for p, r in self._within(ranges))
        return max(math.inf if analytic and not v.imag.contains(0) else size_of(v) for v in values)

    def log2_middle(self, ranges: Sequence[Range]) -> float:
        """Of the absolute value at the middle, where balls can tell it from zero."""
        values = [p.function(*(_box(s).mid() for s in r)) for p, r in self._within(ranges)]
        return max((log2_size(v.abs_lower()) for v in values if v.is_finite()), default=-math.inf)

    def is_resolved(
        self, ranges: Sequence[Range], axis: int, degree: int, tolerance: float
    ) -> bool:
        """Whether interpolation of that degree along one axis errs by less than 2**tolerance."""
        return self.degrees[axis] <= degree or all(
            _is_resolved(part, spans, axis, degree, tolerance)
            for part, spans in self._within(ranges)
        )


@lru_cache(maxsize=256)
def bounded(expr: sp.Expr) -> Bounded:
    return Bounded(expr)


def _is_resolved(part: _Part, spans: list[Range], axis: int, degree: int, tolerance: float) -> bool:
    boxes = list(map(_box, spans))
    whole, radius = part.function(*boxes), boxes[axis].real.rad()
    if whole.is_finite() and log2_size(whole.rad()) + 2 < tolerance:
        return True
    if tolerance == -math.inf:
        return False
    poles = [part.removable[end] for end in spans[0] if axis == 0 and end in part.removable]
    order, function = poles[0] if poles else (0, part.function)
    middle = size_of(part.function(*(box.mid() for box in boxes)))
    sizes = [middle if middle < math.inf else tolerance]
    # Balls overestimate a long polynomial by a steady factor, which a wider ellipse makes up for.
    sizes = (
        [size_of(whole), *sizes]
        if middle + _OVERESTIMATE_BITS < size_of(whole) < math.inf
        else sizes
    )
    for size, widening in product(sizes, _WIDENINGS):
        rho = widening * 2 ** min((max(size - tolerance, 0) + _OVERESTIMATE_BITS) / degree, 100)
        wide, high = (rho + 1 / rho) / 2, (rho - 1 / rho) / 2
        allowed = tolerance + degree * math.log2(rho) + math.log2((rho - 1) / 4)
        # By the maximum principle |f| <= |f (y - end)**m| / (the end's distance to the ellipse)**m.
        allowed += order and order * log2_size(radius * (wide - 1))
        # The function is real, so the upper half of the ellipse will do.
        height = (radius * high / 2).upper()
        around = acb(arb(boxes[axis].real.mid(), (radius * wide).upper()), arb(height, height))
        if _stays_below(function, [*boxes[:axis], around, *boxes[axis + 1 :]], allowed):
            return True
    return False


def _stays_below(function: Compiled, boxes: list[acb], allowed: float) -> bool:
    pending = [(boxes, 0)]
    sides = [
        (i, part) for i, z in enumerate(boxes) for part in (0, 1) if (z.real, z.imag)[part].rad()
    ]
    for _ in range(_MAX_BOXES):
        if not pending:
            break
        boxes, depth = pending.pop()
        if size_of(function(*boxes, analytic=True)) <= allowed:
            continue
        if not sides or allowed < size_of(function(*(z.mid() for z in boxes))) < math.inf:
            return False
        i, part = sides[depth % len(sides)]
        for sign in (-1, 1):
            both = [boxes[i].real, boxes[i].imag]
            half = both[part].rad() / 2
            both[part] = both[part].mid() + sign * half + arb(0, half)
            pending.append(([*boxes[:i], acb(*both), *boxes[i + 1 :]], depth + 1))
    return not pending
