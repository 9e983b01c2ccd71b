"""Cutting an expression in Y into pieces without kinks, jumps or singular points inside."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from .._algebra.domain import Y
from .._errors import DivergenceError, InputError, LimitError
from .._numbers.accuracy import sign_of
from .._numbers.balls import Compiled, NotEnclosable, is_enclosable, to_ball
from .._numbers.cases import case_of, stepped_argument
from .._numbers.compiler import BallExpression
from .._numbers.integrals.charts import beside, is_analytic_at
from .._numbers.integrals.puiseux import limit_of
from .._numbers.precision import ball_precision
from .._numbers.text import brief
from .._sequences.constants import is_undefined
from .properties import divergent_point, is_real_on
from .zeros import BITS, UnknownZeros, cell, compare, ordered, real_ball, zeros

_KINKED = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise, sp.acot, sp.arg)
_STEPPED = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
# The values of the last argument at which a function has a pole or a branch point.
_SINGULAR_AT: dict[type, tuple[int, ...]] = {
    **dict.fromkeys((sp.log, sp.Ei, sp.Ci, sp.Chi, sp.acsch, sp.expint, sp.loggamma), (0,)),
    **dict.fromkeys((sp.besselk, sp.bessely, sp.hankel1, sp.hankel2, sp.yn), (0,)),
    **dict.fromkeys((sp.elliptic_k, sp.elliptic_e, sp.polylog), (1,)),
    **dict.fromkeys((sp.asin, sp.acos, sp.atanh, sp.acosh), (-1, 1)),
    **dict.fromkeys((sp.asec, sp.acsc, sp.acoth, sp.asech, sp.li), (-1, 0, 1)),
}
_MAX_PIECES = 2_000
# A function that hardly moves within 2**-this of a point counts as continuous there.
_TINY_BITS = 512
# SymPy's `limit`, which only parameters and uncommon functions need, gets nothing longer.
_MAX_LIMIT_SIZE = 400


class Piece(NamedTuple):
    start: sp.Expr
    end: sp.Expr
    expr: sp.Expr

    def at_start(self) -> sp.Expr:
        return one_sided(self.expr, self.start, "+")

    def at_end(self) -> sp.Expr:
        return one_sided(self.expr, self.end, "-")


def one_sided(expr: sp.Expr, point: sp.Expr, side: str) -> sp.Expr:
    """The limit at a point, from the side "+" or "-"; NaN if no finite one is established."""
    return sp.nan if (limit := decided_limit(expr, point, side)) is None else limit


@lru_cache(maxsize=256)
def decided_limit(expr: sp.Expr, point: sp.Expr, side: str) -> sp.Expr | None:
    """NaN only if there is shown to be no finite limit, and None if nothing is shown."""
    value = expr.subs(Y, point)
    is_defined = not (is_undefined(value) or value.has(sp.AccumBounds))
    if expr.is_polynomial(Y):
        return value
    with suppress(NotEnclosable):
        function = BallExpression(expr, [Y], real=True)
        if is_defined and is_analytic_at(function, point):
            return value
        if (limit := limit_of(beside(expr, Y, point, 1 if side == "+" else -1))) is not None:
            return limit
        with ball_precision(_TINY_BITS + 32):
            swing = function(to_ball(point) + arb(0, (1, -_TINY_BITS))).rad()
        return value if is_defined and swing < 2.0**-64 else None
    if is_defined:
        return value
    if sp.count_ops(expr) <= _MAX_LIMIT_SIZE:
        with suppress(NotImplementedError, ValueError):
            if not (value := sp.limit(expr, Y, point, side)).has(sp.Limit, sp.nan):
                return sp.nan if is_undefined(value) or value.has(sp.AccumBounds) else value
    return None


def shown(expr: sp.Expr) -> str:
    return brief(expr.xreplace({Y: sp.Symbol("x")}))


def breaking_atoms(expr: sp.Expr) -> list[sp.Expr]:
    """Those with cases, innermost first."""
    kinds = _KINKED + _STEPPED
    return [e for e in sp.postorder_traversal(expr) if isinstance(e, kinds) and e.has(Y)]


def switches(atom: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """Expressions whose signs decide the case that `atom` takes."""
    if isinstance(atom, sp.Piecewise):
        conditions = sp.Tuple(*(piece.cond for piece in atom.args))
        return [r.lhs - r.rhs for r in conditions.atoms(sp.core.relational.Relational) if r.has(Y)]
    if isinstance(atom, sp.Max | sp.Min):
        return [a - b for i, a in enumerate(atom.args) for b in atom.args[:i]]
    if isinstance(atom, _KINKED):
        return [atom.args[0]]
    argument = stepped_argument(atom)
    if argument.free_symbols != {Y} or not is_enclosable(argument):
        raise UnknownZeros(atom)
    with ball_precision(BITS):
        values = Compiled(argument, [Y])(cell(real_ball(start), real_ball(end))).real
        if not values.is_finite() or (argument.diff(Y).has(Y) and values.rad() > _MAX_PIECES // 8):
            raise UnknownZeros(atom)
        low, high = (int(x.fmpq().floor()) for x in (values.lower(), values.upper()))
    if high - low > _MAX_PIECES + 1:
        raise LimitError(f"{shown(atom)} has more than {_MAX_PIECES} pieces; use fewer")
    return [argument - level for level in range(low, high + 1)]


def case_at(atom: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The smooth expression that `atom` equals around a point where it does not switch."""
    case = case_of(
        atom, lambda e: sign_of(sp.expand(e.subs(Y, point))), lambda e: _floor(e.subs(Y, point))
    )
    if case is None:
        raise UnknownZeros(atom)
    if case is sp.nan:
        raise InputError(f"{shown(atom)} leaves a part of the domain out; add a case for it")
    return case


def _floor(number: sp.Expr) -> int | None:
    if not (number.is_number and number.is_real):
        return None
    nearest = int((real_ball(number).mid().fmpq() + fmpq(1, 2)).floor())
    side = sign_of(number - nearest)
    return None if side is None else nearest - (side < 0)


def _cut(piece: Piece, exprs: list[sp.Expr]) -> list[tuple[sp.Expr, sp.Expr]]:
    points = ordered([z for expr in exprs for z in zeros(expr, piece.start, piece.end)])
    return list(pairwise([piece.start, *points, piece.end]))


def _between(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """A rational if one is found, since SymPy is slow on functions of algebraic numbers."""
    if (middle := (a + b) / 2).is_Rational or not middle.is_number:
        return middle
    near = sp.Rational(float(real_ball(a) + real_ball(b)) / 2)
    return near if compare(a, near) < 0 < compare(b, near) else middle


def smooth_pieces(
    expr: sp.Expr, start: sp.Expr = sp.S.NegativeOne, end: sp.Expr = sp.S.One
) -> list[Piece]:
    """Pieces without cases; raises UnknownZeros when a break cannot be located exactly."""
    done, pending = [], [Piece(start, end, expr)]
    while pending:
        piece = pending.pop()
        if not (atoms := breaking_atoms(piece.expr)):
            done.append(piece)
            continue
        deciding = switches(atoms[0], piece.start, piece.end)
        for a, b in reversed(_cut(piece, deciding)):
            if not all(is_real_on(switch, a, b) for switch in deciding):
                raise UnknownZeros(atoms[0])
            inside = _between(a, b)
            pending.append(Piece(a, b, piece.expr.xreplace({atoms[0]: case_at(atoms[0], inside)})))
    return done


def _singular_factors(piece: Piece) -> Iterator[sp.Expr]:
    for node in sp.preorder_traversal(piece.expr):
        if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
            yield node.base
        elif type(node) in _SINGULAR_AT:
            yield from (node.args[-1] - point for point in _SINGULAR_AT[type(node)])
        elif isinstance(node, sp.tan | sp.sec):
            yield sp.cos(node.args[0])
        elif isinstance(node, sp.cot | sp.csc):
            yield sp.sin(node.args[0])
        elif isinstance(node, sp.gamma | sp.polygamma) and any(
            node.args[-1].subs(Y, end).is_negative for end in piece[:2]
        ):
            yield sp.sin(sp.pi * node.args[-1])


def cut_at_singularities(piece: Piece) -> list[Piece]:
    """At the poles and branch points that can be located, removable ones too."""
    locatable = []
    for factor in set(_singular_factors(piece)):
        with suppress(UnknownZeros):
            zeros(factor, piece.start, piece.end)
            locatable.append(factor)
    return [Piece(a, b, piece.expr) for a, b in _cut(piece, locatable)]


def regular_pieces(expr: sp.Expr) -> list[Piece]:
    return [part for piece in smooth_pieces(expr) for part in cut_at_singularities(piece)]


@lru_cache(maxsize=256)
def _pieces_or_whole(expr: sp.Expr) -> tuple[Piece, ...]:
    try:
        return tuple(regular_pieces(expr))
    except UnknownZeros:
        return (Piece(sp.S.NegativeOne, sp.S.One, expr),)


def pieces_or_whole(expr: sp.Expr) -> list[Piece]:
    """For quadrature, which finds by itself the breaks that algebra cannot."""
    return list(_pieces_or_whole(expr))


@lru_cache(maxsize=256)
def _divergent_point(expr: sp.Expr) -> arb | None:
    for piece in pieces_or_whole(expr):
        if (point := divergent_point(piece.expr, piece.start, piece.end)) is not None:
            return point
    return None


def require_integrable(expr: sp.Expr, name: str) -> None:
    """Refuses what is found to diverge. Quadrature later bounds the rest, or fails."""
    if expr.free_symbols == {Y} and (point := _divergent_point(expr)) is not None:
        raise DivergenceError(
            f"{name} has no Legendre expansion: it is not integrable "
            f"{float(point + 1) * 50:.3g}% of the way along the domain; choose a domain that "
            "leaves the singularity out"
        )
