"""The total variation of a derivative on [-1, 1]: exact where it can be, else a proved bound."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from flint import arb, arb_poly, fmpq

from .._algebra.domain import Domain, Y
from .._algebra.parts import ONE, distribute
from .._errors import AccuracyError, HypothesisError, NoClosedFormError
from .._expand.pieces import Piece, cut_at_singularities, decided_limit, regular_pieces
from .._expand.projection import projected_balls, spans_of
from .._expand.properties import is_analytic_inside, is_real_on, one_signed_reach
from .._expand.zeros import BITS, UnknownZeros, zeros
from .._kernels import calculus
from .._numbers.accuracy import constant_ball, sign_of
from .._numbers.compiler import roots_of
from .._numbers.convert import ball_ends, to_fmpq
from .._numbers.integrals.panels import rule_of
from .._numbers.precision import ball_precision
from .._output.progress import report
from .._sequences.constants import is_undefined, is_zero, tidy
from .._sequences.growth import exponent, geometric_trend
from .finite import Finite
from .infinite import Infinite
from .interface import Coefficients

WANG = sp.sqrt(2 / sp.pi)
# Above this degree a polynomial's critical points are enclosed, not named.
_EXACT_DEGREE = 12
# Above this one, even that takes too long.
_ISOLATED_DEGREE = 256
# A variation that is not exact is integrated to this many bits, and then rounded up.
_INTEGRAL_BITS = 24
# A supplied variation that cannot be checked is held against the coefficients up to this degree.
_PROBED = 256
# A derivative with more operations than the first is multiplied out; past the second, given up.
_LONG_DERIVATIVE, _MAX_DERIVATIVE = 200, 800


class _Unknown(Exception):
    """The hypothesis is neither established nor refuted."""


def unit_variation(f: Coefficients, j: int, domain: Domain) -> sp.Expr:
    """Of the j-th derivative on [-1, 1]."""
    try:
        return _variation(f, j, domain)
    except _Unknown as reason:
        _require_decay(f, j)
        raise HypothesisError(
            f"the variation of derivative {j} cannot be established: {reason}",
            remedy="pass it as $variations",
        ) from None


def least_variation(f: Coefficients, j: int, domain: Domain) -> sp.Expr:
    """A number that the variation is known to reach. HypothesisError if the hypothesis fails."""
    try:
        is_tight = not isinstance(f, Finite) or (f.digits is None and f.degree <= _EXACT_DEGREE)
        found = _variation(f, j, domain) if is_tight else sp.S.Zero
    except _Unknown:
        _require_decay(f, j)
        function = f.function()
        if function is None or function.free_symbols != {Y}:
            return sp.S.Zero
        found = _shown_by_coefficients(function, j)
    return found * (1 - sp.Rational(1, 2 ** (_INTEGRAL_BITS // 2)))


@lru_cache(maxsize=64)
def _shown_by_coefficients(function: sp.Expr, j: int) -> sp.Expr:
    """Wang's corollary turned round: V >= |c_n| (n - j)**(j + 1/2) / sqrt(2/pi)."""
    try:
        balls = projected_balls(spans_of(function), _PROBED, _INTEGRAL_BITS, None, proved=True)
    except AccuracyError:
        return sp.S.Zero
    with ball_precision(BITS):
        shown = (c.abs_lower() * arb(i) ** (j + 0.5) for i, c in enumerate(balls[j:]) if i)
        return ball_ends(max((size.lower() for size in shown), default=arb(0)))[0] / WANG


def _variation(f: Coefficients, j: int, domain: Domain) -> sp.Expr:
    if isinstance(f, Finite):
        return _finite_variation(f, j, domain)
    if (function := f.function()) is not None:
        return _function_variation(function, j, domain)
    raise _Unknown("the series is known only by its coefficients")


def _require_decay(f: Coefficients, j: int) -> None:
    """Wang's bound itself shows that coefficients which fall too slowly break its hypothesis."""
    if not isinstance(f, Infinite):
        return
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
def _function_variation(function: sp.Expr, j: int, domain: Domain) -> sp.Expr:
    """`domain` serves only to name points in errors."""
    scale, shape = sp.factor_terms(function).as_independent(Y, as_Add=False)
    if parameters := shape.free_symbols - {Y}:
        raise _Unknown(f"it depends on {', '.join(sorted(map(str, parameters)))}")
    try:
        pieces = regular_pieces(shape)
        for order in range(j + 1):
            report("finding the variation", order / (j + 1))
            jumps = _jumps(pieces, order, j, domain)
            if order == 0 and not all(is_analytic_inside(f, a, b) for a, b, f in pieces):
                raise _Unknown("the function may have a singularity inside the domain")
            if order < j:
                slopes = (piece._replace(expr=_derivative(piece.expr)) for piece in pieces)
                pieces = [part for slope in slopes for part in cut_at_singularities(slope)]
        return tidy(abs(scale) * sp.Add(*map(_size, jumps), *map(_piece_variation, pieces)))
    except (UnknownZeros, AccuracyError) as reason:
        raise _Unknown(reason._fault.partition(";")[0]) from None


def _derivative(expr: sp.Expr) -> sp.Expr:
    found = expr.diff(Y)
    if sp.count_ops(found) > _LONG_DERIVATIVE:
        found = distribute(found)
    if sp.count_ops(found) > _MAX_DERIVATIVE:
        raise _Unknown("the derivatives grow too long")
    return found


def _value(expr: sp.Expr, point: sp.Expr) -> sp.Expr:
    """With linear parts multiplied out, as the change of domain is undone in them."""
    lines = (part for part in expr.atoms(sp.Add) if not part.diff(Y).has(Y))
    return expr.xreplace({Y: point} | {p: sp.expand_mul(p.xreplace({Y: point})) for p in lines})


def _size(value: sp.Expr) -> sp.Expr:
    sign = sign_of(value)
    return abs(value) if sign is None else sign * value


def _jumps(pieces: list[Piece], order: int, j: int, domain: Domain) -> list[sp.Expr]:
    """Those of one derivative, which must be bounded, and continuous unless it is the last."""
    remedy = f"use j <= {order - 1}" if order else "no bound of this kind applies to it"
    limits = [(piece.at_start(), piece.at_end()) for piece in pieces]
    for piece, ends in zip(pieces, limits):
        for point, side, value in zip(piece, "+-", ends):
            if decided_limit(piece.expr, point, side) is None:
                raise _Unknown(f"no limit of {_name(order)} is found at {domain.from_unit(point)}")
            if value is sp.nan:
                raise HypothesisError(
                    f"the hypothesis for j = {j} fails: {_name(order)} is unbounded, or has no "
                    f"limit, at {domain.from_unit(point)}, so it has no bounded variation; {remedy}"
                )
    jumps = [after[0] - before[1] for before, after in pairwise(limits)]
    for piece, jump in zip(pieces, jumps if order < j else ()):
        if (is_continuous := is_zero(jump)) is None:
            raise _Unknown(f"{_name(order)} may jump at {domain.from_unit(piece.end)}")
        if not is_continuous:
            raise HypothesisError(
                f"the hypothesis for j = {j} fails: {_name(order)} jumps at "
                f"{domain.from_unit(piece.end)}, so it is not absolutely continuous; "
                f"use j <= {order}"
            )
    return jumps


def _piece_variation(piece: Piece) -> sp.Expr:
    slope = piece._replace(expr=_derivative(piece.expr))
    parts = cut_at_singularities(slope)
    return sp.Add(*(_rises(part._replace(expr=piece.expr), slope.expr) for part in parts))


def _rises(piece: Piece, slope: sp.Expr) -> sp.Expr:
    """Those between the turning points, or else the integral of |slope|, rounded up."""
    start, end, expr = piece
    first, last = piece.at_start(), piece.at_end()
    if sp.nan in (first, last):
        raise _Unknown("the function may have a singularity inside the domain")
    low = start + one_signed_reach(slope, start, 1, (end - start) / 2)
    high = end - one_signed_reach(slope, end, -1, (end - start) / 2)
    if sp.count_ops(slope) <= _LONG_DERIVATIVE and is_real_on(expr, low, high):
        with suppress(UnknownZeros):
            turns = zeros(sp.factor_terms(slope), low, high)
            values = [first, *(_value(expr, point) for point in turns), last]
            if not any(map(is_undefined, values)):
                return sp.Add(*(_size(b - a) for a, b in pairwise(values)))
    speed = sp.Abs(slope, evaluate=False)
    total = rule_of([(low, high, speed)], Y, 0, _INTEGRAL_BITS).integral(0).real
    with ball_precision(BITS):
        for point, inner, value in ((start, low, first), (end, high, last)):
            if inner != point:
                total += abs(constant_ball(expr.subs(Y, inner) - value, BITS, proved=True))
    return _rounded_up(total)


def _finite_variation(finite: Finite, j: int, domain: Domain) -> sp.Expr:
    if finite.digits is None and (finite.degree - j <= _EXACT_DEGREE or finite.symbols()):
        return _function_variation(finite.function(), j, domain)
    if finite.symbols():
        raise _Unknown("the coefficients are not numbers")
    if finite.remainder and not finite.estimated:
        raise _Unknown("the series bounds only the size of the terms that it leaves out")
    if finite.digits is None and set(finite.parts) <= {ONE}:
        return _polynomial_variation(list(map(to_fmpq, finite.entries)), [fmpq(0)], j)
    balls = [finite.ball(n, BITS + 4 * finite.length) for n in range(finite.length)]
    parts = [
        _polynomial_variation([x.mid().fmpq() for x in part], [x.rad().fmpq() for x in part], j)
        for part in ([z.real for z in balls], [z.imag for z in balls])
    ]
    return sp.Add(*parts)


def _polynomial_variation(middles: list[fmpq], radii: list[fmpq], j: int) -> sp.Rational:
    bits = BITS + 4 * len(middles)
    for _ in range(j):
        middles, radii = calculus.derivative(middles), calculus.derivative(radii)
    # As |P_n| <= 1, the radii add at most twice the 1-norm of their derivative.
    slack = 2 * sum(calculus.derivative(radii))
    with ball_precision(bits):
        if len(middles) > _ISOLATED_DEGREE:
            # Cauchy-Schwarz: for f = sum a_n cos(n t), V**2 <= pi**2/2 sum (n a_n)**2.
            chebyshev = calculus.to_chebyshev([arb(c) for c in middles])
            squares = sum(((n * a) ** 2 for n, a in enumerate(chebyshev)), arb(0))
            return _rounded_up(arb.pi() * (squares.abs_upper() / 2).sqrt() + slack)
        polynomial = calculus.to_polynomial(middles, fmpq(-1), fmpq(1))
        roots = roots_of(polynomial.derivative()) if polynomial.degree() > 1 else []
        inside = [z.real for z in roots if z.imag == 0 and not abs(z.real) >= 1]
        points = [arb(-1), *sorted(inside, key=arb.mid), arb(1)]
        values = [arb_poly(polynomial.coeffs())(point) for point in points]
        return _rounded_up(sum((abs(b - a) for a, b in pairwise(values)), arb(slack)))


def upper_rational(value: sp.Expr) -> sp.Rational:
    return _rounded_up(constant_ball(value, 64, proved=True).real)
