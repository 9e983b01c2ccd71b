"""Antiderivatives in Y, by parts and by a few base cases.

They may have jumps or wrong branches, so callers hold what they derive against quadrature.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress

import sympy as sp

from .._algebra.domain import Y
from .._algebra.parts import distribute
from .._algebra.special_values import WAVES, with_waves
from .._numbers.accuracy import sign_of
from .._sequences.constants import is_undefined
from .base_primitives import (
    Term,
    arctangent,
    is_line,
    is_quadratic,
    is_solvable,
    of_series,
    over_radical,
    over_roots,
    polynomial_by_exponential,
)
from .pieces import Piece, breaking_atoms, one_sided

# Functions with a simpler derivative, which integration by parts therefore removes.
_PRIMITIVES = (
    sp.log, sp.polylog, sp.atan, sp.asin, sp.acos, sp.asinh, sp.acosh, sp.erf, sp.erfc, sp.erfi,
    sp.Si, sp.Ci, sp.Shi, sp.Chi, sp.Ei, sp.fresnels, sp.fresnelc,
)  # fmt: skip
# Each step removes one such function, and more than this many rarely close.
_MAX_STEPS = 5
# Of what SymPy is given to factor or to integrate.
_MAX_DEGREE_BELOW, _MAX_TERMS = 8, 400


class NoPrimitive(Exception):
    pass


def primitive(piece: Piece) -> Piece | None:
    if breaking_atoms(piece.expr):
        return None
    try:
        found = _Integrator((piece.start + piece.end) / 2)(piece.expr, _MAX_STEPS)
    except NoPrimitive:
        return None
    return piece._replace(expr=with_waves(found) if found.has(sp.I) else found)


def increment(piece: Piece) -> sp.Expr:
    """Of an antiderivative over its piece; NaN if a limit is not found."""
    return _limit(piece.expr, piece.end, -1) - _limit(piece.expr, piece.start, 1)


def _limit(expr: sp.Expr, point: sp.Expr, side: int) -> sp.Expr:
    """With a symbol for the logarithm of the distance, which must cancel."""
    logarithm, singular = sp.Dummy(), {}
    for node in expr.atoms(sp.log, sp.Ei, sp.Ci, sp.Chi):
        argument = node.args[0]
        if is_line(argument) and sp.expand(argument.subs(Y, point)) == 0:
            slope = argument.diff(Y) * side
            is_negative_ei = isinstance(node, sp.Ei) and slope.could_extract_minus_sign()
            constant = 0 if isinstance(node, sp.log) else sp.EulerGamma
            singular[node] = logarithm + sp.log(-slope if is_negative_ei else slope) + constant
    value = sp.nan
    if singular or is_undefined(expr.subs(Y, point)):
        with suppress(NoPrimitive):
            terms = _multiplied_out(expr.xreplace(singular))
            value = sp.Add(*(_finite_part(term, point) for term in terms))
    if is_undefined(value) or (value := distribute(value)).has(logarithm):
        return one_sided(expr, point, "+" if side > 0 else "-")
    return value


def _finite_part(term: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The constant term at a pole. The poles of all terms cancel, if the integral exists."""
    for order in range(_MAX_DEGREE_BELOW):
        if not is_undefined(term.subs(Y, point)):
            return term.diff(Y, order).subs(Y, point) / sp.factorial(order)
        rational = sp.Mul(*(f for f in sp.Mul.make_args(term) if f.is_rational_function(Y)))
        if sp.expand(sp.denom(sp.together(rational)).subs(Y, point)) != 0:
            break
        term = term / rational * sp.cancel(rational * (Y - point))
    return sp.nan


def _multiplied_out(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of `expr`, with its rational functions and the arguments of others left whole."""
    if expr.is_rational_function(Y):
        return [expr]
    if expr.is_Add:
        return [term for arg in expr.args for term in _multiplied_out(arg)]
    is_power = expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer and expr.exp > 1
    if not (is_power or expr.is_Mul):
        return [expr]
    terms = [sp.S.One]
    for factor in [expr.base] * int(expr.exp) if is_power else expr.args:
        terms = [a * b for a in terms for b in _multiplied_out(factor)]
        if len(terms) > _MAX_TERMS:
            raise NoPrimitive
    return terms


def terms_of(expr: sp.Expr) -> list[Term]:
    """Gathered by their exponential and their kernel; waves count as exponentials."""
    waves = {
        w: w.rewrite(sp.exp) for w in expr.atoms(*WAVES) if w.has(Y) and is_quadratic(w.args[0])
    }
    groups: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in _multiplied_out(expr.xreplace(waves)):
        rational, power, kernel = sp.S.One, sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if factor.is_rational_function(Y):
                rational *= factor
            elif not base.has(Y) and is_quadratic(exponent):
                power += (exponent - exponent.subs(Y, 0)) * sp.log(base)
                rational *= factor.subs(Y, 0)
            else:
                kernel *= factor
        groups[sp.expand(power), kernel] += rational
    return [Term(rational, *key) for key, rational in groups.items() if rational != 0]


def _fractions(rational: sp.Expr) -> list[sp.Expr]:
    """Partial fractions. Constants are kept out of SymPy's sight, for it is slow on them."""
    if rational.is_polynomial(Y):
        return [rational]
    top, bottom = sp.fraction(sp.together(rational))
    constant, bottom = bottom.as_independent(Y, as_Add=False)
    if sp.degree(bottom, Y) > _MAX_DEGREE_BELOW:
        raise NoPrimitive
    weights: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for (e,), c in sp.Poly(top, Y).terms():
        for fraction in sp.Add.make_args(sp.apart(Y**e / bottom, Y)):
            weight, shape = fraction.as_independent(Y, as_Add=False)
            weights[shape] += c * weight / constant
    return [distribute(weight) * shape for shape, weight in weights.items()]


def _pole(fraction: sp.Expr) -> tuple[sp.Expr, sp.Expr, int] | None:
    """(c, root, order) of c / (Y - root)**order."""
    c, shape = fraction.as_independent(Y, as_Add=False)
    base, exponent = shape.as_base_exp()
    if not (is_line(base) and exponent < 0):
        return None
    return c * base.diff(Y) ** exponent, sp.expand(Y - base / base.diff(Y)), int(-exponent)


class _Integrator:
    """On one piece, whose midpoint chooses the real branches."""

    def __init__(self, middle: sp.Expr) -> None:
        self._middle = middle
        self._arguments: list[sp.Expr] = []

    def _positive(self, expr: sp.Expr) -> sp.Expr:
        """`expr` or its negative, whichever is positive on the piece."""
        return -expr if sign_of(expr.subs(Y, self._middle)) == -1 else expr

    def _logarithm(self, root: sp.Expr) -> sp.Expr:
        """Of 1/(Y - root). A root that moves gets the integrand's own branch, if that has one."""
        for argument in self._arguments if root.free_symbols else ():
            line, count = argument.as_base_exp()
            if is_line(line) and sp.cancel(line.subs(Y, root)) == 0:
                return sp.log(argument) / count
        return sp.log(1 - Y / root if root.free_symbols else self._positive(Y - root))

    def __call__(self, expr: sp.Expr, steps: int) -> sp.Expr:
        if not steps:
            raise NoPrimitive
        plain = expr.replace(
            lambda e: isinstance(e, sp.log | sp.atanh | sp.polylog | sp.sinc), self._plainer
        )
        self._arguments += [log.args[0] for log in sp.ordered(plain.atoms(sp.log))]
        return sp.Add(*(self._term(term, steps) for term in terms_of(plain)))

    def _plainer(self, node: sp.Expr) -> sp.Expr:
        """With logarithms of single factors."""
        argument = node.args[-1]
        if isinstance(node, sp.sinc):
            return sp.sin(argument) / argument
        if isinstance(node, sp.atanh):
            return (sp.log(1 + argument) - sp.log(1 - argument)) / 2
        if isinstance(node, sp.polylog):
            return -sp.log(sp.expand(1 - argument)) if node.args[0] == 1 else node
        if (
            is_line(argument)
            or argument.free_symbols != {Y}
            or not argument.is_rational_function(Y)
        ):
            return node
        if not self._middle.is_number or sign_of(argument.subs(Y, self._middle)) != 1:
            return node
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(argument)))
        return sp.Add(*(count * sp.log(self._positive(base)) for base, count in powers))

    def _term(self, term: Term, steps: int) -> sp.Expr:
        rational, power, kernel = term
        if kernel == 1:
            return sp.Add(*(self._exponential(part, power) for part in _fractions(rational)))
        factors = sp.Mul.make_args(kernel)
        outer = sp.Mul(*(f for f in factors if _is_primitive(*f.as_base_exp())))
        if outer == 1:
            return of_series(term) or self._algebraic(term)
        rest = kernel / outer * sp.exp(power)
        base, count = outer.as_base_exp()
        if not outer.is_Mul and not (ratio := sp.cancel(rational * rest / base.diff(Y))).has(Y):
            return ratio * base ** (count + 1) / (count + 1)
        total = sp.S.Zero
        if rest == 1:
            poles = [(part, _pole(part)) for part in _fractions(rational)]
            total = sp.Add(
                *(p[0] * self._over_line(outer, p[1]) for _, p in poles if p and p[2] == 1)
            )
            rational = sp.Add(*(part for part, pole in poles if not (pole and pole[2] == 1)))
        inner = self(rational * rest, steps - 1)
        return total + inner * outer - self(inner * outer.diff(Y), steps - 1)

    def _over_line(self, function: sp.Expr, root: sp.Expr) -> sp.Expr:
        """Of a polylogarithm, or a power of a logarithm, over Y - root."""
        base, count = function.as_base_exp()
        if function.is_Mul or not is_line(u := base.args[-1]):
            raise NoPrimitive
        at_root = sp.expand(u.subs(Y, root))
        if isinstance(function, sp.polylog) and at_root == 0:
            return sp.polylog(function.args[0] + 1, u)
        if not isinstance(base, sp.log):
            raise NoPrimitive
        power = base ** (count + 1) / (count + 1)
        if at_root == 0:
            return power
        # Of u/d and d/u, the one that stays off the polylogarithms' cut.
        side = sign_of(1 - u.subs(Y, self._middle) / at_root) or 1
        z = sp.expand(u / at_root) ** side
        terms = (
            (-side) ** j * sp.ff(count, j) * base ** (count - j) * sp.polylog(j + 1, z)
            for j in range(1, count + 1)
        )
        first = base**count * self._plainer(sp.log(sp.together(1 - z)))
        return first - sp.Add(*terms) + (power if side < 0 else 0)

    def _exponential(self, fraction: sp.Expr, power: sp.Expr) -> sp.Expr:
        """Of one partial fraction times exp(power)."""
        if fraction.is_polynomial(Y):
            return polynomial_by_exponential(fraction, power)
        if (pole := _pole(fraction)) is None:
            if power == 0 and (found := over_roots(fraction) or arctangent(fraction)):
                return found
            return self._algebraic(Term(fraction, power, sp.S.One))
        c, root, order = pole
        if order > 1:
            lower = c / (Y - root) ** (order - 1) / (1 - order)
            parts = _fractions(lower * power.diff(Y)) if power != 0 else []
            return lower * sp.exp(power) - sp.Add(*(self._exponential(p, power) for p in parts))
        if power == 0:
            return c * self._logarithm(root)
        if not is_line(power):
            raise NoPrimitive
        rate, scale = power.diff(Y), c * sp.exp(power.subs(Y, root))
        if (frequency := rate.as_coefficient(sp.I)) is None:
            return scale * sp.Ei(sp.expand(rate * (Y - root)))
        size = -frequency if frequency.could_extract_minus_sign() else frequency
        cosine = sp.Ci(sp.expand(size * self._positive(Y - root)))
        return scale * (cosine + sp.I * sp.Si(sp.expand(frequency * (Y - root))))

    def _algebraic(self, term: Term) -> sp.Expr:
        """By SymPy, for a rational function, or a polynomial times one power of a quadratic: on
        others it can search for minutes in vain."""
        rational, power, kernel = term
        base, exponent = kernel.as_base_exp()
        is_root = rational.is_polynomial(Y) and exponent.is_Rational and is_quadratic(base)
        below = sp.denom(rational).as_independent(Y, as_Add=False)[1].as_base_exp()[0]
        is_fraction = kernel == 1 and is_solvable(below)
        if power != 0 or not (is_fraction or is_root):
            raise NoPrimitive
        is_half = is_root and exponent.q == 2 and exponent > -1 and not is_line(base)
        if is_half and base.free_symbols - {Y}:
            return over_radical(rational * base ** (exponent + sp.S.Half), base)
        found = sp.S.Zero
        for part in sp.Add.make_args(sp.expand(rational) if kernel != 1 else rational):
            constant, shape = part.as_independent(Y, as_Add=False)
            try:
                found += constant * sp.integrate(
                    shape * kernel, Y, heurisch=False, meijerg=False, conds="none"
                )
            except (NotImplementedError, sp.PolynomialError, TypeError, ValueError):
                raise NoPrimitive from None
        if found.has(sp.Integral, sp.Piecewise, sp.exp_polar, sp.RootSum):
            raise NoPrimitive
        return found.replace(sp.log, lambda argument: sp.log(self._positive(argument)))


def _is_primitive(base: sp.Expr, exponent: sp.Expr) -> bool:
    return bool(isinstance(base, _PRIMITIVES) and exponent.is_Integer and exponent > 0)
