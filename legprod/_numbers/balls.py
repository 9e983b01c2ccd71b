"""Expressions as functions of balls: proved, or estimated where a function has no ball form."""

from __future__ import annotations

from functools import lru_cache

import flint
import sympy as sp
from flint import acb, arb
from sympy.core.function import AppliedUndef

from .._errors import AccuracyError
from .compiler import BallExpression, Node, NotEnclosable, Scope
from .convert import ball_to_float, float_to_ball, from_fmpq, to_fmpq
from .integrals.panels import Unproved, rule_of
from .powers import NAN, is_real
from .precision import BITS_PER_DIGIT, mpmath_precision
from .taylor import centre
from .text import brief

__all__ = ["NAN", "Compiled", "Estimated", "NotEnclosable", "is_enclosable", "to_ball"]

_VARIABLE = sp.Dummy(real=True)
# A sum of integrals that is zero would otherwise be pursued for minutes.
_MAX_INTEGRAL_BITS = 1_024
# SymPy's value is taken again with this many more digits, and the gap counts as its error.
_CHECK_DIGITS = 10
# A number with so few bits may be one of a function's special points, so SymPy gets it exactly.
_SPECIAL_BITS = 24
_DOUBLE_BITS = 53


class Compiled(BallExpression):
    """A `BallExpression` that may also hold definite integrals."""

    def _other(self, expr: sp.Expr) -> Node:
        if not isinstance(expr, sp.Integral):
            return super()._other(expr)
        (variable, *ends), *others = expr.limits
        if expr.free_symbols or others or len(ends) != 2 or not all(end.is_real for end in ends):
            raise NotEnclosable(f"{brief(expr)} needs one variable, finite limits and no symbols")
        middle, half = (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2
        integrand = half * expr.function.xreplace({variable: middle + half * _VARIABLE})
        BallExpression(integrand, [_VARIABLE])

        def node(scope: Scope, analytic: bool) -> acb:
            try:
                return _unit_integral(integrand, min(flint.ctx.prec, _MAX_INTEGRAL_BITS))
            except Unproved:
                raise NotEnclosable(
                    f"no digit of {brief(expr)} is established, as it may diverge",
                    remedy="if it is a coefficient, ask the infinite series for it with $digits",
                ) from None

        return node


@lru_cache(maxsize=256)
def _unit_integral(integrand: sp.Expr, bits: int) -> acb:
    return rule_of([(sp.S.NegativeOne, sp.S.One, integrand)], _VARIABLE, 0, bits).integral(0)


class Estimated(Compiled):
    """For points only. SymPy evaluates each function without ball arithmetic by itself.

    All the rest stays in balls, so cancellation shows as a radius and not as SymPy's 0.
    """

    def _new_node(self, expr: sp.Expr) -> Node:
        try:
            return super()._new_node(expr)
        except NotEnclosable:
            if isinstance(expr, sp.Integral) and expr.free_symbols:
                return self._varying_integral(expr)
            if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Limit):
                # SymPy gives these digits that are wrong, even when they diverge.
                raise AccuracyError(
                    f"no digit of {brief(expr)} is established",
                    remedy="give its closed form, or if it is a coefficient, ask the infinite "
                    "series for it with $digits",
                ) from None
        is_call = isinstance(expr, sp.Function)
        inputs = expr.args if is_call else expr.free_symbols
        parts = {
            part: self._compile(part)
            for part in inputs
            if isinstance(part, sp.Expr) and not part.is_Rational and not part.has(sp.exp_polar)
        }

        def node(scope: Scope, analytic: bool) -> acb:
            balls = {key: centre(part(scope, False)) for key, part in parts.items()}
            return _by_sympy(expr, balls) if all(z.is_finite() for z in balls.values()) else NAN

        return node

    def _varying_integral(self, expr: sp.Integral) -> Node:
        parts = {symbol: self._compile(symbol) for symbol in expr.free_symbols}

        def node(scope: Scope, analytic: bool) -> acb:
            points = {s: centre(part(scope, False)).real.mid() for s, part in parts.items()}
            return Compiled(expr.subs({s: from_fmpq(x.fmpq()) for s, x in points.items()}))()

        return node


def _as_number(x: arb, digits: int) -> sp.Expr:
    is_special = x.bits() <= _SPECIAL_BITS and abs(x.man_exp()[1]) <= _SPECIAL_BITS
    return from_fmpq(x.fmpq()) if is_special else ball_to_float(x, digits)


def _by_sympy(expr: sp.Expr, balls: dict[sp.Expr, acb]) -> acb:
    """At a far corner of the balls, and then with more digits at their middle."""
    bits, values = flint.ctx.prec, []
    for more, point in ((0, arb.upper), (_CHECK_DIGITS, arb.mid)):
        digits = int(flint.ctx.prec / BITS_PER_DIGIT) + 1 + more
        numbers = {
            key: _as_number(point(z.real), digits) + sp.I * _as_number(point(z.imag), digits)
            for key, z in balls.items()
        }
        try:
            with mpmath_precision(int((digits + 1) * BITS_PER_DIGIT)):
                exact = expr.xreplace(numbers)
                parts = exact.evalf(digits).as_real_imag()
        except (ArithmeticError, ValueError, TypeError, NotImplementedError):
            return NAN
        if isinstance(exact, AppliedUndef) and not all(part.is_Number for part in parts):
            raise AccuracyError(f"the function {expr.func} has no values; write it out")
        # evalf also gives 0 for a value that it cannot resolve.
        if not all(p.is_Float or p == 0 for p in parts) or not (any(parts) or exact == 0):
            return NAN
        # SymPy shortens a Float whose digits it could not find.
        bits = min([bits, *(part._prec for part in parts if part)])
        values.append(acb(*(float_to_ball(part) if part else 0 for part in parts)))
    rough, fine = values
    if isinstance(expr, AppliedUndef) and _SPECIAL_BITS < fine.bits() <= _DOUBLE_BITS:
        # The user's own implementation may work in doubles.
        bits = min(bits, _DOUBLE_BITS - 2)
    gap = arb(0, (2 * abs(rough - fine) + abs(fine) * arb(2) ** -bits).upper())
    return fine + acb(gap, 0 if is_real(fine) else gap)


def is_enclosable(expr: sp.Expr) -> bool:
    try:
        return bool(expr.is_Number or Compiled(expr, list(expr.free_symbols)))
    except NotEnclosable:
        return False


def to_ball(expr: sp.Expr) -> acb:
    return acb(to_fmpq(expr)) if expr.is_Rational else Compiled(expr)()
