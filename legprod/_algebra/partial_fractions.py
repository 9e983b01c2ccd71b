"""Partial fractions, and the places past which a rational function is regular or keeps its sign."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly

from .._numbers.accuracy import constant_ball, sign_of
from .._numbers.compiler import roots_of
from .._numbers.powers import disc
from .._numbers.precision import ball_precision
from .._numbers.text import brief
from .domain import N
from .rational_functions import ROOT, ZERO, NotInClass, Rat, total

# Enough to tell a root from the nearest integer, unless it is one.
_ROOT_BITS = 256


class Pole(NamedTuple):
    """The sum of weights[e - 1] / (variable - root)**e, over the roots of `factor`."""

    factor: Rat
    root: Rat
    weights: list[Rat]


def partial_fractions(function: Rat, variable: sp.Symbol = N) -> tuple[list[Rat], list[Pole]]:
    """The coefficients of the polynomial part, and the poles."""
    x, polynomial = Rat.of(variable), [ZERO] * max(function.degree(variable) + 1, 0)
    while function and (degree := function.degree(variable)) >= 0:
        polynomial[degree] = function.leading(variable)
        function -= polynomial[degree] * x**degree
    factors = function.bottom.factors(variable) if function else []
    highest = max((order for _, order in factors), default=0)
    tops = _taylor_polynomials(function.top, highest, variable)
    bottoms = _taylor_polynomials(function.bottom, 2 * highest, variable)
    poles = []
    for factor, order in factors:
        root = x - factor if factor.degree(variable) == 1 else Rat.of(ROOT)
        # Divide the two Taylor series at the root; the denominator's starts at `order`.
        below = [p.subs(root, variable) for p in bottoms[order : 2 * order]]
        laurent: list[Rat] = []
        for top in tops[:order]:
            known = total(c * b for c, b in zip(reversed(laurent), below[1:]))
            laurent.append((top.subs(root, variable) - known) / below[0])
        poles.append(Pole(factor, root, laurent[::-1]))
    return polynomial, poles


def _taylor_polynomials(polynomial: Rat, count: int, variable: sp.Symbol) -> list[Rat]:
    result = [polynomial]
    for i in range(1, count):
        result.append(result[-1].derivative(variable) / i)
    return result


def _roots(factor: Rat) -> list[acb]:
    """Balls that between them hold all roots of a monic polynomial with numeric terms."""
    if factor.generators() == [N]:
        with ball_precision(_ROOT_BITS):
            is_linear = factor.degree() == 1
            return [acb(-factor.subs(0).number())] if is_linear else roots_of(factor.poly())
    balls = [constant_ball(c.expr(), _ROOT_BITS) for c in factor.coefficients()]
    with ball_precision(_ROOT_BITS):
        try:
            return acb_poly(balls).roots(tol=2.0**-32)
        except ValueError:
            # A multiple root that the algebra cannot see; Cauchy's bound holds it too.
            return [disc(1 + max(ball.abs_upper() for ball in balls))]


def _past(roots: list[acb]) -> int:
    """The least index that is above the real part of each of these roots."""
    return max((int(root.real.upper().fmpq().floor()) + 1 for root in roots), default=0)


def _is_symbolic(function: Rat) -> bool:
    return any(g.free_symbols for g in function.generators() if g != N)


def past_integer_roots(function: Rat) -> int:
    """The least index from which `function` has no zero or pole at an integer.

    Factors with parameters count as having none, which is right for generic values.
    """
    if function.generators() == [N]:
        polynomials = function.top.poly(), function.bottom.poly()
        # Coefficients of one sign leave no positive root, and spare the factoring.
        if all(len({c > 0 for c in p.coeffs() if c}) == 1 for p in polynomials):
            return int(not all(p[0] for p in polynomials))
    bound = 0
    for factor, _ in function.factors():
        if factor.generators() != [N]:
            roots = [] if _is_symbolic(factor) else _roots(factor)
            bound = max(bound, _past([root for root in roots if root.contains_integer()]))
        elif factor.degree() == 1 and (root := -factor.subs(0).number()).q == 1:
            bound = max(bound, int(root.p) + 1)
    return bound


def eventual_sign(function: Rat) -> tuple[int, int]:
    """The sign for large N, and an index from which it holds."""
    function = function.settled()
    if not function:
        return 0, 0
    sign = None if _is_symbolic(function) else sign_of(function.leading().expr())
    if not sign:
        raise NotInClass(f"the sign of {brief(function.expr())} is unknown")
    return sign, max([0, *(_past(_roots(factor)) for factor, _ in function.factors())])
