"""Proved integrals of an expression in Y against P_k."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import flint
import sympy as sp
from flint import acb, arb

from .._algebra.domain import Domain, Y
from .._numbers.accuracy import constant_ball
from .._numbers.balls import NAN, SPECIAL_FORMS, Compiled, NotEnclosable, to_ball
from .._numbers.convert import log2_size
from .._numbers.integration import ball_integral
from .._numbers.precision import ball_precision
from .._numbers.text import brief
from .endpoint import NearEnd
from .pieces import Piece, pieces_or_whole, shown

_PROBE_EVALUATIONS_PER_BIT = (20, 300)
# A sum of integrals that is zero would otherwise be pursued for minutes.
_MAX_INTEGRAL_BITS = 1_024


def _integral(piece: Piece, k: int, bits: int, tolerance: arb, evaluations: int) -> acb:
    function = Compiled(_for_balls(piece.expr), [Y], real=True)
    start, end = (acb(constant_ball(point, bits + 32).real) for point in piece[:2])
    options = {"rel_tol": arb(2) ** -bits, "abs_tol": tolerance}
    options |= {"eval_limit": evaluations, "depth_limit": 4 * bits}

    def integrand(z: acb, analytic: bool) -> acb:
        return function(z, analytic=analytic) * _legendre(k, z)

    if all(function(point + arb((0, 0), (1, -bits))).is_finite() for point in (start, end)):
        return ball_integral(integrand, start, end, **options)
    return _from_end(piece, 1, k, options) + _from_end(piece, -1, k, options)


def _for_balls(expr: sp.Expr) -> sp.Expr:
    """The same function, in forms that are finite and analytic on more balls.

    RealAbs is analytic beside a kink that algebra could not locate, where Abs is not, and sinc
    lets sin(g)/g cancel its pole.
    """
    if any(power.exp.is_negative for power in expr.atoms(sp.Pow)):
        expr = sp.factor_terms(expr.replace(sp.sin, lambda g: g * sp.sinc(g)))
    return expr


def _from_end(piece: Piece, side: int, k: int, options: dict[str, Any]) -> acb:
    """Half a piece, in the logarithm of the distance from an end that may be singular."""
    point = piece.start if side > 0 else piece.end
    near = NearEnd(piece.expr, point, side)
    origin, half = to_ball(point), to_ball((piece.end - piece.start) / 2)

    def integrand(u: acb, analytic: bool) -> acb:
        distance = u.exp()
        weight = distance * _legendre(k, origin + side * distance)
        return near.function(distance, analytic=analytic) * weight

    cut, rest = near.negligible_from(options["abs_tol"])
    if not rest.is_finite():
        return NAN
    return ball_integral(integrand, cut, half.log(), **options) + acb(rest, rest)


def _legendre(k: int, z: acb) -> acb:
    if z.imag == 0 and z.rel_accuracy_bits() > 16:
        return acb(z.real.legendre_p(k))
    # Laplace's integral: |P_k| is at most the k-th power of the Bernstein ellipse's radius.
    half_axis = (abs(z - 1) + abs(z + 1)).upper() / 2
    bound = arb(0, ((half_axis + abs(half_axis**2 - 1).upper().sqrt()) ** k).upper())
    return acb(1) if k == 0 else acb(bound, 0 if z.imag == 0 else bound)


def enclosed_coefficient(
    expr: sp.Expr, k: int, bits: int, efforts: Sequence[int] = (1, 2, 4)
) -> acb:
    """To `bits` bits of itself, or if it is tiny to about three times as many absolute ones."""
    pieces = pieces_or_whole(expr)
    for goal in (effort * bits for effort in efforts):
        with ball_precision(goal + 32 + 2 * k.bit_length()):
            tolerance = arb(2) ** -goal
            parts = (_integral(piece, k, goal, tolerance, 1000 * goal + 20 * k) for piece in pieces)
            total = sum(parts, acb(0)) * (2 * k + 1) / 2
        if not total.is_finite():
            raise NotEnclosable(
                f"the integral of {shown(expr)} cannot be proved, as it may have a singularity "
                "other than a power or a logarithm",
                remedy="take $coeff_digits as an estimate",
            )
        if total.rel_accuracy_bits() >= bits - 24 or log2_size(total.rad()) > 64 - goal:
            break
    return total


def compile_integral(integral: sp.Integral) -> Callable[..., acb]:
    """For ball arithmetic on coefficients that are left as integrals."""
    (variable, *ends), *others = integral.limits
    is_plain = len(ends) == 2 and all(end.is_real for end in ends) and not others
    if integral.free_symbols or not is_plain:
        raise NotEnclosable(f"{brief(integral)} needs one variable, finite limits and no symbols")
    domain = Domain(*ends)
    integrand = 2 * domain.half_width * integral.function.subs(variable, domain.from_unit(Y))
    return lambda *_: _mean(integrand, min(flint.ctx.prec, _MAX_INTEGRAL_BITS))


@lru_cache(maxsize=256)
def _mean(expr: sp.Expr, bits: int) -> acb:
    return enclosed_coefficient(expr, 0, bits, efforts=(1,))


def probe_weight(y: Any) -> Any:
    """Lopsided, so that a feature of zero mean still changes the weighted integral."""
    return ((y + 3) / 4) ** 4


def rough_probe(expr: sp.Expr, low: arb, high: arb, tolerance: arb, evaluations: int) -> acb:
    """The integral of expr * probe_weight, proved but only as tight as the effort allows."""
    try:
        function = Compiled(expr, [Y])
    except NotEnclosable:
        return NAN

    def integrand(z: acb, analytic: bool) -> acb:
        return function(z, analytic=analytic) * probe_weight(z)

    return ball_integral(integrand, low, high, abs_tol=tolerance, eval_limit=evaluations)


def misses_feature(expr: sp.Expr | None, low: arb, high: arb, sampled: acb, slack: arb) -> bool:
    """Whether proof contradicts the same integral from samples, as when they miss a spike."""
    if expr is None:
        return False
    for effort in _PROBE_EVALUATIONS_PER_BIT:
        proved = rough_probe(expr, low, high, slack, effort * flint.ctx.prec)
        # A small radius is rounding, which more effort does not cure.
        if proved.rad() < slack * arb(2) ** (flint.ctx.prec // 3):
            break
    return bool(abs(proved - sampled) > slack)


SPECIAL_FORMS[sp.Integral] = compile_integral
