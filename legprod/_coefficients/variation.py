"""The total variation of a derivative on [-1, 1]: exact where it can be, else a proved bound."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import acb, arb, arb_poly, fmpq

from .._algebra.domain import Domain, Y
from .._algebra.parts import ONE
from .._errors import HypothesisError, NoClosedFormError
from .._expand.pieces import Piece, regular_pieces
from .._expand.zeros import BITS, UnknownZeros, cell, real_ball, zeros
from .._kernels import calculus
from .._numbers.accuracy import constant_ball, excludes_zero, sign_of
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.convert import ball_ends
from .._numbers.precision import ball_precision
from .._sequences.constants import is_zero, tidy
from .._sequences.growth import exponent, geometric_trend
from .finite import Finite
from .interface import Coefficients

WANG = sp.sqrt(2 / sp.pi)
# Above this degree a polynomial's critical points are enclosed, not named.
_EXACT_DEGREE = 12
_MAX_CELLS = 50_000
_MAX_DEPTH = 60
_SUPPLY = "pass the variation yourself"


def unit_variation(f: Coefficients, j: int, domain: Domain) -> sp.Expr:
    """Of the j-th derivative on [-1, 1]."""
    if isinstance(f, Finite):
        return finite_variation(f, j, domain)
    if (function := f.function()) is not None:
        return function_variation(function, j, domain)
    require_decay(f, j)
    raise HypothesisError(
        f"the series is known only by its coefficients, so the variation of derivative {j} of its "
        "function is unknown",
        remedy="pass it as $variations",
    )


def require_decay(f: Any, j: int) -> None:
    """Wang's bound itself shows that coefficients which fall too slowly break its hypothesis."""
    with suppress(NoClosedFormError):
        for terms in f.formula.normal().classes:
            for kernel, function in terms.items():
                rivals = [other for other in terms if other.base == kernel.base]
                if kernel.others or len(rivals) > 1 or geometric_trend(kernel) != 0:
                    continue
                power = exponent(kernel, function)
                is_unbounded = (
                    f.formula.step == 1 and kernel.base in (1, -1) and sign_of(power + 1) in (0, 1)
                )
                if is_unbounded or sign_of(power + j + sp.S.Half) == 1:
                    why = (
                        "the function is unbounded at an end"
                        if is_unbounded
                        else (f"derivative {j} of the function has no bounded variation")
                    )
                    raise HypothesisError(
                        f"the hypothesis for j = {j} fails: {why}, as its coefficients fall only "
                        f"like n^({power}); "
                        + ("no bound of this kind applies" if is_unbounded else "lower j")
                    )


def _name(order: int) -> str:
    return "the function" if order == 0 else f"derivative {order} of the function"


def _rounded_up(ball: arb) -> sp.Rational:
    with ball_precision(48):
        return ball_ends((+ball).upper())[1]


@lru_cache(maxsize=256)
def function_variation(function: sp.Expr, j: int, domain: Domain) -> sp.Expr:
    """`domain` serves only to name points in errors."""
    scale, shape = sp.factor_terms(function).as_independent(Y, as_Add=False)
    if shape.free_symbols - {Y}:
        names = ", ".join(sorted(map(str, shape.free_symbols - {Y})))
        raise HypothesisError(f"the variation depends on {names}; give them values, or {_SUPPLY}")
    try:
        pieces = regular_pieces(shape)
        for piece in pieces:
            _require_analytic_inside(piece)
        for order in range(j + 1):
            jumps = _jumps(pieces, order, j, domain)
            if order < j:
                pieces = [piece._replace(expr=piece.expr.diff(Y)) for piece in pieces]
        return tidy(abs(scale) * sp.Add(*map(_size, jumps), *map(_piece_variation, pieces)))
    except (UnknownZeros, NotEnclosable) as reason:
        raise HypothesisError(f"the variation cannot be established: {reason}; {_SUPPLY}") from None


def _size(value: sp.Expr) -> sp.Expr:
    sign = sign_of(value)
    return abs(value) if sign is None else sign * value


def _jumps(pieces: list[Piece], order: int, j: int, domain: Domain) -> list[sp.Expr]:
    """Those of one derivative, which must be bounded, and continuous unless it is the last."""
    remedy = f"use j <= {order - 1}" if order else "no bound of this kind applies to it"
    limits = [(piece.at_start(), piece.at_end()) for piece in pieces]
    for piece, ends in zip(pieces, limits):
        for point, value in zip(piece, ends):
            if value is sp.nan:
                raise HypothesisError(
                    f"the hypothesis for j = {j} fails: {_name(order)} is unbounded, or has no "
                    f"limit, at {domain.from_unit(point)}, so it has no bounded variation; {remedy}"
                )
    jumps = [after[0] - before[1] for before, after in pairwise(limits)]
    for piece, jump in zip(pieces, jumps if order < j else ()):
        if not is_zero(jump):
            raise HypothesisError(
                f"the hypothesis for j = {j} fails: {_name(order)} jumps at "
                f"{domain.from_unit(piece.end)}, so it is not absolutely continuous; "
                f"use j <= {order}"
            )
    return jumps


def _require_analytic_inside(piece: Piece) -> None:
    function = Compiled(piece.expr, [Y])
    with ball_precision(BITS):
        start, end = real_ball(piece.start), real_ball(piece.end)
        if not function(acb((2 * start + end) / 3)).imag.contains(0):
            raise HypothesisError(f"the function is not real; {_SUPPLY}")
        stack = [(start, end, 0)]
        for _ in range(_MAX_CELLS):
            if not stack:
                return
            low, high, depth = stack.pop()
            is_settled = function(cell(low, high), analytic=True).is_finite()
            if is_settled or (depth == _MAX_DEPTH and (low is start or high is end)):
                continue
            if depth == _MAX_DEPTH:
                break
            middle = ((low + high) / 2).mid()
            stack += [(low, middle, depth + 1), (middle, high, depth + 1)]
    raise HypothesisError(f"the function may have a singularity inside the domain; {_SUPPLY}")


def _piece_variation(piece: Piece) -> sp.Expr:
    start, end, expr = piece
    try:
        turns = zeros(sp.factor_terms(expr.diff(Y)), start, end)
    except UnknownZeros:
        return _bounded_variation(piece)
    values = [piece.at_start(), *(expr.subs(Y, point) for point in turns), piece.at_end()]
    return sp.Add(*(_size(b - a) for a, b in pairwise(values)))


def _bounded_variation(piece: Piece) -> sp.Rational:
    """The rise over cells where the slope keeps its sign, and width * steepest over the rest."""
    function, slope = Compiled(piece.expr, [Y]), Compiled(piece.expr.diff(Y), [Y])
    with ball_precision(BITS):
        total, stack = arb(0), [(real_ball(piece.start), real_ball(piece.end), 0)]
        for _ in range(_MAX_CELLS):
            if not stack:
                return _rounded_up(total)
            low, high, depth = stack.pop()
            steepness = slope(cell(low, high))
            rough = abs(steepness).upper() * (high - low)
            if excludes_zero(steepness):
                total += abs(function(acb(high)) - function(acb(low)))
            elif steepness.is_finite() and (depth >= _MAX_DEPTH // 2 or rough * 2**40 < total):
                total += rough
            elif depth == _MAX_DEPTH:
                break
            else:
                middle = ((low + high) / 2).mid()
                stack += [(low, middle, depth + 1), (middle, high, depth + 1)]
    raise UnknownZeros(piece.expr.diff(Y))


def finite_variation(finite: Finite, j: int, domain: Domain) -> sp.Expr:
    is_rational = finite.digits is None and set(finite.parts) <= {ONE}
    if finite.digits is None and (finite.degree - j <= _EXACT_DEGREE or finite.symbols()):
        return function_variation(finite.function(), j, domain)
    if finite.symbols() or sp.I in finite.parts:
        raise HypothesisError(f"the coefficients are not real numbers; {_SUPPLY}")
    balls = [finite.ball(n, BITS + 4 * finite.length).real for n in range(finite.length)]
    middles = finite.parts[ONE] if is_rational else [ball.mid().fmpq() for ball in balls]
    radii = [fmpq(0) if is_rational else ball.rad().fmpq() for ball in balls]
    for _ in range(j):
        middles, radii = calculus.derivative(middles), calculus.derivative(radii)
    polynomial = calculus.to_polynomial(middles, fmpq(-1), fmpq(1))
    with ball_precision(BITS + 4 * finite.length):
        roots = polynomial.derivative().complex_roots() if polynomial.degree() > 1 else []
        inside = [z.real for z, _ in roots if z.imag == 0 and not abs(z.real) >= 1]
        points = [arb(-1), *sorted(inside, key=arb.mid), arb(1)]
        values = [arb_poly(polynomial.coeffs())(point) for point in points]
        # As |P_n| <= 1, the radii add at most twice the 1-norm of their derivative.
        slack = 2 * sum(calculus.derivative(radii))
        return _rounded_up(sum((abs(b - a) for a, b in pairwise(values)), arb(slack)))


def upper_rational(value: sp.Expr) -> sp.Rational:
    return _rounded_up(constant_ball(value, 64, proved=True).real)
