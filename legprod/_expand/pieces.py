"""Cutting an expression in Y into pieces without kinks, jumps or singular points inside."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Y
from .._errors import DivergenceError, InputError, LimitError
from .._numbers.accuracy import refine, sign_of
from .._numbers.balls import Compiled, NotEnclosable, to_ball
from .._numbers.text import brief
from .._sequences.constants import is_undefined
from .zeros import UnknownZeros, ordered, real_ball, zeros

_KINKED = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise)
_STEPPED = (sp.floor, sp.ceiling, sp.frac)
_MAX_PIECES = 2_000


class Piece(NamedTuple):
    start: sp.Expr
    end: sp.Expr
    expr: sp.Expr

    def at_start(self) -> sp.Expr:
        return one_sided(self.expr, self.start, "+")

    def at_end(self) -> sp.Expr:
        return one_sided(self.expr, self.end, "-")


def one_sided(expr: sp.Expr, point: sp.Expr, side: str) -> sp.Expr:
    """The limit at a point; NaN if there is no finite one."""
    value = expr.subs(Y, point)
    if is_undefined(value) or value.has(sp.AccumBounds):
        try:
            value = sp.limit(expr, Y, point, side)
        except (NotImplementedError, ValueError):
            return sp.nan
    return sp.nan if is_undefined(value) or value.has(sp.AccumBounds, sp.Limit) else value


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
    argument = atom.args[0]
    if isinstance(atom, _KINKED):
        return [argument]
    if argument.diff(Y).free_symbols or argument.free_symbols != {Y}:
        raise UnknownZeros(atom)
    low, high = sorted(int(sp.floor(argument.subs(Y, point))) for point in (start, end))
    if high - low > _MAX_PIECES:
        raise LimitError(f"{shown(atom)} has more than {_MAX_PIECES} pieces; use fewer")
    return [argument - level for level in range(low, high + 1)]


def case_at(atom: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The smooth expression that `atom` equals around a point where it does not switch."""

    def sign(expr: sp.Expr) -> int:
        if (found := sign_of(sp.expand(expr.subs(Y, point)))) is None:
            raise UnknownZeros(expr)
        return found

    first = atom.args[0]
    if isinstance(atom, sp.Piecewise):
        for piece in atom.args:
            relations = piece.cond.atoms(sp.core.relational.Relational)
            if piece.cond.xreplace({r: r.func(sign(r.lhs - r.rhs), 0) for r in relations}):
                return piece.expr
        raise InputError(f"{shown(atom)} leaves a part of the domain out; add a case for it")
    if isinstance(atom, sp.Max | sp.Min):
        for other in atom.args[1:]:
            first = other if sign(other - first) == (1 if atom.func is sp.Max else -1) else first
        return first
    if isinstance(atom, _STEPPED):
        value = first.subs(Y, point)
        return first - sp.floor(value) if isinstance(atom, sp.frac) else atom.func(value)
    return (
        sign(first) * first if isinstance(atom, sp.Abs) else atom.func(sign(first), *atom.args[1:])
    )


def _cut(piece: Piece, exprs: list[sp.Expr]) -> list[tuple[sp.Expr, sp.Expr]]:
    points = ordered([z for expr in exprs for z in zeros(expr, piece.start, piece.end)])
    return list(pairwise([piece.start, *points, piece.end]))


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
        for a, b in reversed(_cut(piece, switches(atoms[0], piece.start, piece.end))):
            inside = (a + b) / 2
            pending.append(Piece(a, b, piece.expr.xreplace({atoms[0]: case_at(atoms[0], inside)})))
    return done


def _singular_factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    for node in sp.preorder_traversal(expr):
        if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
            yield node.base
        elif isinstance(node, sp.log):
            yield node.args[0]
        elif isinstance(node, sp.tan | sp.sec):
            yield sp.cos(node.args[0])
        elif isinstance(node, sp.cot | sp.csc):
            yield sp.sin(node.args[0])
        elif isinstance(node, sp.elliptic_k | sp.elliptic_e):
            yield node.args[-1] - 1


def regular_pieces(expr: sp.Expr) -> list[Piece]:
    """Smooth pieces, cut again at the poles and branch points that can be located."""
    result = []
    for piece in smooth_pieces(expr):
        locatable = []
        for factor in set(_singular_factors(piece.expr)):
            with suppress(UnknownZeros):
                zeros(factor, piece.start, piece.end)
                locatable.append(factor)
        result += [Piece(a, b, piece.expr) for a, b in _cut(piece, locatable)]
    return result


def pieces_or_whole(expr: sp.Expr) -> list[Piece]:
    """For quadrature, which finds by itself the breaks that algebra cannot."""
    try:
        return regular_pieces(expr)
    except UnknownZeros:
        return [Piece(sp.S.NegativeOne, sp.S.One, expr)]


def require_integrable(expr: sp.Expr, name: str) -> None:
    """At each end of each piece, distance * |value| must fall as the distance does."""
    for piece in pieces_or_whole(expr) if expr.free_symbols <= {Y} else ():
        try:
            function = Compiled(piece.expr, [Y])
        except NotEnclosable:
            return
        for point, side in ((piece.start, 1), (piece.end, -1)):
            near, nearer = (_mass(function, point, side, bits) for bits in (100, 200))
            if nearer.is_finite() and near.real > 0 and 3 * nearer.real > near.real:
                raise DivergenceError(
                    f"{name} has no Legendre expansion: it is not integrable, or too nearly so, "
                    f"at the point {float(real_ball(point) + 1) / 2:.3g} of the way along the "
                    "domain; choose a domain that leaves the singularity out"
                )


def _mass(function: Compiled, point: sp.Expr, side: int, bits: int) -> acb:
    distance = arb((side, -bits))
    return refine(lambda: acb(abs(function(to_ball(point) + distance) * distance)), 8, 4096)
