"""The real roots of a series."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, fmpq_poly

from .._algebra.domain import UNIT, Axis, Domain, Y
from .._algebra.parts import ONE
from .._coefficients.finite import Finite
from .._coefficients.interface import Coefficients
from .._errors import AccuracyError, DivergenceError, InputError, NoClosedFormError
from .._expand.pieces import Piece, pieces_or_whole
from .._expand.zeros import UnknownZeros, zeros
from .._kernels.calculus import from_monomials
from .._kernels.exact_product import to_monomials
from .._numbers import convert
from .._numbers.accuracy import constant_ball, evaluate, require_number, significant
from .._numbers.integrals.panels import gauss_rule
from .._numbers.precision import BITS_PER_DIGIT, DOUBLE_DIGITS, ball_precision, working_bits
from .._sequences.constants import is_zero
from .domains import cells_between, restricted
from .geometric import summed
from .isolation import Cluster, Curve, TaylorForm, clusters, crosses, merged
from .polynomial import BallPolynomial, error_ball
from .resolving import exact_twin, resolved

# The precision is raised by these factors until the roots are told apart.
_EFFORTS = (1, 2, 4, 16, 64)
# A root is tried as a fraction, times or over pi and under a root, with denominators up to this.
_MAX_DENOMINATOR = 10**6
# Beside a singular point the sign is followed down to distances of 2 to the minus these.
_PROBE_BITS = (256, 1024, 4096, 16384)
# A numeric series that is lost in its error over this share of the domain has no roots to show.
_WIDEST_CLUSTER = 1 / 100


class Root(NamedTuple):
    """On [-1, 1]; `exact` is None where no closed form is found."""

    ball: arb
    exact: sp.Expr | None = None


def roots(series: Coefficients, axis: Axis, digits: int | None) -> list[sp.Expr]:
    """In the domain's own variable, ascending, each once."""
    if series.digits is not None:
        if digits is not None and digits > series.digits:
            raise AccuracyError(
                f"the series holds {series.digits} digits, not {digits}; rebuild it with more"
            )
        if (twin := exact_twin(series)) is not None:
            return roots(twin, axis, digits or series.digits)
        return _of_numeric(series, series.digits, axis, digits)
    if not isinstance(series := summed(series), Finite) and series.function() is None:
        if digits is None:
            raise _needs_digits("the sum of this series has no known closed form")
        return _of_numeric(series, 2 * digits + 5, axis, digits)
    if digits is None:
        found = unit_roots(series, axis, working_bits(DOUBLE_DIGITS) + 32, exactly=True)
        return [_exact_point(root, axis) for root in found]
    for effort in _EFFORTS:
        found = unit_roots(series, axis, bits := effort * (working_bits(digits) + 32))
        balls = [_on_domain(root.ball, axis.domain, bits) for root in found]
        if all(
            r.exact is not None or convert.sure_digits(z) > digits for r, z in zip(found, balls)
        ):
            break
    return [
        significant(ball, digits, "a root", "ask for fewer digits")
        if root.exact is None
        else evaluate(axis.domain.from_unit(root.exact), digits)
        for root, ball in zip(found, balls)
    ]


def unit_roots(series: Coefficients, axis: Axis, bits: int, exactly: bool = False) -> list[Root]:
    """Of an exact series with a known function; `exactly` spends effort on closed forms."""
    if isinstance(series, Finite):
        if not series.parts:
            raise _vanishes()
        if not exactly and set(series.parts) == {ONE} and not any(series.parts[ONE][:-1]):
            return _gauss_nodes(series.degree, bits)
        if (polynomial := _rational_multiple(series)) is not None:
            return _of_rational(polynomial, bits, exactly)
    require_number(sp.Tuple(*series.symbols()))
    for effort in _EFFORTS[:2]:
        with suppress(Unsettled):
            return _of_function(series, axis, effort * bits, exactly)
    return _of_function(series, axis, _EFFORTS[2] * bits, exactly=True)


def _needs_digits(fault: str) -> NoClosedFormError:
    return NoClosedFormError(fault, remedy="give $digits for numeric roots")


def _vanishes() -> InputError:
    return InputError("the series is zero on a whole interval, so its roots cannot be listed")


def rough_place(ball: arb, axis: Axis) -> str:
    if sp.Tuple(*axis.domain).free_symbols:
        return axis.place(convert.show_ball(ball, 6))
    shown = convert.show_ball(_on_domain(ball, axis.domain, 64), 6)
    return Axis(UNIT, axis.variable).place(shown)


def _on_domain(ball: arb, domain: Domain, bits: int) -> acb:
    middle, half = (constant_ball(c, bits) for c in (domain.from_unit(0), domain.half_width))
    with ball_precision(bits):
        return middle + half * ball


def _exact_point(root: Root, axis: Axis) -> sp.Expr:
    if root.exact is None:
        raise _needs_digits(f"the root near {rough_place(root.ball, axis)} has no closed form")
    point = axis.domain.from_unit(root.exact)
    return point if point.has(sp.CRootOf) else sp.expand_mul(point)


def _curve_of(finite: Finite) -> Curve:
    polynomial = BallPolynomial.of(finite)
    return Curve(polynomial, polynomial.slope, error_ball(finite))


def _of_numeric(series: Coefficients, held: int, axis: Axis, digits: int | None) -> list[sp.Expr]:
    """One root for each stretch on which the series cannot be told from zero."""
    bits, stretches, result = working_bits(held) + 64, [], []
    with ball_precision(bits):
        for cell in cells_between(series):
            curve = _curve_of(resolved(restricted(series, cell), held))
            for low, high, is_simple in clusters(curve, arb(-1), arb(1)):
                left, right = (_on_domain(end, cell, bits).real for end in (low, high))
                stretches.append(Cluster(left.lower(), right.upper(), is_simple))
        found = [(cluster, cluster.ball) for cluster in merged(stretches)]
    for cluster, unit in found:
        if cluster.high - cluster.low > 2 * _WIDEST_CLUSTER:
            raise AccuracyError(
                f"around {rough_place(unit.mid(), axis)} the series cannot be told from zero at "
                f"its {held} digits; rebuild it with more"
            )
        ball = _on_domain(unit, axis.domain, bits)
        if digits is None or (ball.contains(0) and unit.rad() < arb(10) ** -digits):
            result.append(convert.show_ball(ball, held))
        else:
            result.append(significant(ball, digits, "a root", "ask for fewer digits"))
    return result


def _rational_multiple(finite: Finite) -> fmpq_poly | None:
    """A polynomial over the rationals with the same real roots, where the atoms show one."""
    polynomials = [to_monomials(vector) for vector in finite.parts.values()]
    common = reduce(fmpq_poly.gcd, polynomials)
    is_common = all(p.degree() == common.degree() for p in polynomials)
    return common if is_common or set(finite.parts) <= {ONE, sp.I} else None


def _gauss_nodes(degree: int, bits: int) -> list[Root]:
    """The roots of one P_n, which FLINT finds at any degree."""
    nodes = [node for node, _ in reversed(gauss_rule(degree, bits))]
    return [Root(node, sp.S.Zero if node == 0 else None) for node in nodes]


def _of_rational(polynomial: fmpq_poly, bits: int, exactly: bool) -> list[Root]:
    factors = [factor for factor, _ in polynomial.factor()[1]]
    for effort in _EFFORTS:
        with suppress(Unsettled), ball_precision(effort * bits):
            found = [root for factor in factors for root in _of_irreducible(factor, exactly)]
            found.sort(key=lambda root: root.ball.mid())
            if all(a.ball < b.ball for a, b in pairwise(found)):
                return found
    raise AccuracyError(
        f"the roots are not told apart at {int(effort * bits / BITS_PER_DIGIT)} digits",
        remedy="give more $digits",
    )


class Unsettled(AccuracyError):
    """More precision may tell."""


def _of_irreducible(factor: fmpq_poly, exactly: bool) -> list[Root]:
    if factor.degree() == 1:
        point = -factor[0] / factor[1]
        return [Root(arb(point), convert.from_fmpq(point))] if abs(point) <= 1 else []
    curve = _curve_of(Finite({ONE: from_monomials(factor.coeffs())}))
    found = clusters(curve, arb(-1), arb(1))
    if not all(c.is_simple and crosses(curve, c) and abs(c.ball) < 1 for c in found):
        raise Unsettled
    if not (exactly and found):
        return [Root(cluster.ball) for cluster in found]
    # A CRootOf counts from the leftmost real root, and those left of -1 are positive ones of this.
    first = len(_sympy_poly(factor(fmpq_poly([-1, -1]))).intervals(inf=0, sqf=True))
    poly = _sympy_poly(factor)
    # SymPy would factor the polynomial again for each root.
    indexed = sp.rootof if poly.degree() == 2 or poly.length() == 2 else sp.CRootOf._new
    return [Root(cluster.ball, indexed(poly, first + i)) for i, cluster in enumerate(found)]


def _sympy_poly(polynomial: fmpq_poly) -> sp.PurePoly:
    integers = (polynomial / polynomial.leading_coefficient()).numer().coeffs()
    return sp.PurePoly([int(c) for c in reversed(integers)], sp.Symbol("x"))


def _of_function(series: Coefficients, axis: Axis, bits: int, exactly: bool) -> list[Root]:
    if isinstance(series, Finite):
        curve = _curve_of(series.at_digits(int(bits / BITS_PER_DIGIT)))
        pieces = [(Piece(*UNIT, series.function()), curve)]
    else:
        pieces = [(p, _compiled_curve(p.expr)) for p in pieces_or_whole(series.function())]
    found: list[Root] = []
    with ball_precision(bits):
        found += _joint(series, UNIT.start, bits)
        for piece, curve in pieces:
            start, end = (constant_ball(point, bits).real for point in piece[:2])
            for cluster in clusters(curve, start.lower(), end.upper()):
                reach = cluster.ball + arb(0, (1, 20 - bits))
                if (reach.overlaps(start) or reach.overlaps(end)) and reach.rad() < 2.0**-32:
                    side = 1 if reach.overlaps(start) else -1
                    found += _beside_joint(piece, curve, cluster, side, bits)
                else:
                    found.append(_settled(piece, curve, cluster, axis, exactly))
            found += _joint(series, piece.end, bits)
    return found


def _compiled_curve(expr: sp.Expr) -> Curve:
    if is_zero(expr) if not expr.has(Y) else sp.expand(expr) == 0:
        raise _vanishes()
    # An exponential has no zero, and a power has those of its base.
    factors = (f for f in sp.Mul.make_args(expr) if not isinstance(f, sp.exp))
    expr = sp.Mul(*(f.base if f.is_Pow and f.exp.is_positive else f for f in factors))
    return Curve(TaylorForm(expr), TaylorForm(expr.diff(Y)))


def _joint(series: Coefficients, point: sp.Expr, bits: int) -> list[Root]:
    """An end, a kink or a jump is a root if the sum of the series is zero there."""
    try:
        vanishes = is_zero(series.value(point, None))
    except DivergenceError:
        return []
    return [Root(constant_ball(point, bits).real, point)] if vanishes else []


def _beside_joint(piece: Piece, curve: Curve, cluster: Cluster, side: int, bits: int) -> list[Root]:
    """A root that is too near the joint for bisection shows as a change of sign on the way in."""
    point = piece.start if side > 0 else piece.end
    outer = curve((cluster.ball.mid() + side * 4 * cluster.ball.rad()).mid())
    for depth in (depth for depth in _PROBE_BITS if arb(2) ** -depth < cluster.ball.rad()):
        with ball_precision(2 * depth):
            inner = curve(constant_ball(point, 2 * depth).real + arb((side, -depth)))
        if inner.imag == 0 == outer.imag and inner.real * outer.real < 0:
            return [Root(cluster.ball + arb(0, 4 * cluster.ball.rad()))]
    return []


def _settled(piece: Piece, curve: Curve, cluster: Cluster, axis: Axis, exactly: bool) -> Root:
    ball = cluster.ball
    is_narrow = ball.rad() < 2.0**-32
    for point in _candidates(piece, ball, axis.domain, exactly) if is_narrow else ():
        is_near = constant_ball(point, 64 + int(-convert.log2_size(ball.rad() + 2.0**-999)))
        if is_near.overlaps(acb(ball)) and is_zero(piece.expr.subs(Y, point)):
            return Root(ball, point)
    if cluster.is_simple and crosses(curve, cluster):
        return Root(ball)
    raise Unsettled(
        f"near {rough_place(ball, axis)} it is not established whether the function reaches zero; "
        "take the roots of each factor, or of a numeric expansion"
    )


def _fraction_near(number: arb) -> sp.Rational:
    return convert.from_fmpq(number.mid().fmpq()).limit_denominator(_MAX_DENOMINATOR)


def _candidates(piece: Piece, ball: arb, domain: Domain, exactly: bool) -> Iterator[sp.Expr]:
    for scale in (UNIT, domain) if not sp.Tuple(*domain).free_symbols else (UNIT,):
        x = _on_domain(ball.mid(), scale, 128).real
        yield scale.to_unit(_fraction_near(x))
        yield scale.to_unit(_fraction_near(x / arb.pi()) * sp.pi)
        yield scale.to_unit(_fraction_near(x * arb.pi()) / sp.pi)
        yield scale.to_unit(sp.sqrt(_fraction_near(x * x)) * (1 if x > 0 else -1))
    if exactly and piece.expr.is_polynomial(Y) and sp.degree(piece.expr, Y) <= 2:
        yield from sp.roots(piece.expr, Y)
    elif exactly:
        with suppress(UnknownZeros):
            yield from zeros(piece.expr, piece.start, piece.end)
