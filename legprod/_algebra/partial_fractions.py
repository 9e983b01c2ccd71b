"""Partial fractions, and the places past which a rational function is regular or keeps its sign."""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp

from .._numbers.accuracy import constant_ball, sign_of
from .._numbers.compiler import roots_of
from .._numbers.text import brief
from .domain import N
from .rational_functions import ROOT, ZERO, NotInClass, Rat, total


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


def _root_bound(factor: Rat) -> int:
    """An integer above the real part of every root of a monic polynomial with numeric terms."""
    if factor.generators() == [N]:
        roots = roots_of(factor.poly())
        return max(math.floor(float(root.real.upper())) + 2 for root in roots)
    sizes = [float(abs(constant_ball(c.expr(), 30)).upper()) for c in factor.coefficients()]
    return math.ceil(max(sizes)) + 2


def _is_symbolic(function: Rat) -> bool:
    return any(g.free_symbols for g in function.generators() if g != N)


def past_integer_roots(function: Rat) -> int:
    """The least index from which `function` has no zero or pole at an integer.

    Factors with parameters count as having none, which is right for generic values.
    """
    bound = 0
    for factor, _ in function.factors():
        if factor.generators() != [N]:
            bound = max(bound, 0 if _is_symbolic(factor) else _root_bound(factor))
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
    bounds = [
        int((-f.subs(0).number()).floor()) + 1
        if f.generators() == [N] and f.degree() == 1
        else _root_bound(f)
        for f, _ in function.factors()
    ]
    return sign, max([0, *bounds])
