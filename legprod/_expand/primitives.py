"""Antiderivatives in Y, for the kinds of expression where one is found quickly.

They may have jumps or wrong branches, so callers hold what they derive against quadrature.
"""

from __future__ import annotations

from collections import defaultdict

import sympy as sp

from .._algebra.domain import Y
from .._algebra.parts import distribute
from .._algebra.special_values import WAVES, with_waves
from .pieces import Piece


def primitive(piece: Piece) -> Piece | None:
    if (found := _of_exponentials(piece.expr)) is not None:
        return piece._replace(expr=found)
    terms = sp.Add.make_args(sp.expand_mul(piece.expr, deep=False))
    if not all(map(_is_plain, terms)):
        return None
    # SymPy does better on one side of zero if it knows the variable's sign.
    side = -1 if piece.end.is_nonpositive else 1
    variable = sp.Dummy(positive=True) if side < 0 or piece.start.is_nonnegative else Y
    integrand = sp.expand_mul(piece.expr.subs(Y, side * variable))
    try:
        found = sp.integrate(integrand, variable, heurisch=False, meijerg=False, conds="none")
    except (NotImplementedError, sp.PolynomialError, TypeError, ValueError):
        return None
    if found.has(sp.Integral, sp.Piecewise, sp.exp_polar, sp.RootSum):
        return None
    found = side * found.xreplace({variable: side * Y})
    return piece._replace(expr=_with_real_logarithms(found, (piece.start + piece.end) / 2))


def _is_plain(term: sp.Expr) -> bool:
    """Rational, or a polynomial times one function of a quadratic: on others SymPy can search for
    minutes in vain."""
    factors = [factor for factor in sp.Mul.make_args(term) if not factor.is_polynomial(Y)]
    if all(factor.is_rational_function(Y) for factor in factors):
        return True
    factor = factors[0]
    if factor.is_Pow and factor.exp.is_Integer and factor.exp > 0:
        factor = factor.base
    arguments = [arg for arg in factor.args if arg.has(Y)]
    return len(factors) == 1 and all(map(_is_quadratic, arguments))


def _is_quadratic(expr: sp.Expr) -> bool:
    return bool(expr.is_polynomial(Y) and sp.degree(expr, Y) <= 2)


def _with_real_logarithms(expr: sp.Expr, point: sp.Expr) -> sp.Expr:
    """Changing the sign inside constant * log(...) changes an antiderivative by a constant."""
    terms = []
    for term in sp.Add.make_args(expr):
        constant, rest = term.as_independent(Y, as_Add=False)
        is_negative = isinstance(rest, sp.log) and rest.args[0].subs(Y, point).is_negative
        terms.append(constant * sp.log(-rest.args[0]) if is_negative else term)
    return sp.Add(*terms)


def _of_exponentials(expr: sp.Expr) -> sp.Expr | None:
    """For sums of polynomial * exp(polynomial of degree 2 at most)."""
    by_power: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    waves = {wave: wave.rewrite(sp.exp) for wave in expr.atoms(*WAVES) if wave.has(Y)}
    for term in sp.Add.make_args(distribute(expr.xreplace(waves))):
        power, rest = sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if _is_quadratic(exponent) and exponent.has(Y) and not base.has(Y):
                power += (exponent - exponent.subs(Y, 0)) * sp.log(base)
                factor = factor.subs(Y, 0)
            rest *= factor
        if not rest.is_polynomial(Y):
            return None
        by_power[sp.expand(power)] += rest
    total = sp.Add(*(_by_parts(rest, power) for power, rest in by_power.items()))
    return None if total.has(sp.Integral) else with_waves(total)


def _by_parts(polynomial: sp.Expr, power: sp.Expr) -> sp.Expr:
    """Each step takes c Y**n exp(power) out, with c chosen to remove the highest term left."""
    if power == 0:
        return sp.Poly(polynomial, Y).integrate().as_expr()
    slope = sp.Poly(power.diff(Y), Y).all_coeffs()[::-1]
    rest, total = sp.Poly(polynomial, Y).all_coeffs()[::-1], sp.S.Zero
    inverse = sp.expand_complex(1 / slope[-1]) if slope[-1].is_number else 1 / slope[-1]
    while len(rest) >= len(slope):
        n, c = len(rest) - len(slope), distribute(rest.pop() * inverse)
        total += c * Y**n * sp.exp(power)
        if len(slope) == 2:
            rest[n] -= c * slope[0]
        if n:
            rest[n - 1] -= c * n
    return total + (rest[0] * sp.integrate(sp.exp(power), Y, conds="none") if rest else 0)
