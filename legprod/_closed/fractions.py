"""Partial fractions, and the places past which a rational function is regular or keeps its sign."""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp
from flint import fmpq_poly

from .._numbers.accuracy import constant_ball, sign_of
from .._numbers.text import brief
from .._series.domain import N
from .ratfun import ZERO, NotInClass, Rat

# Stands for any root of a pole's factor, where that is not linear.
ROOT = sp.Symbol("root", legprod=True)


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
    poles = []
    for factor, order in function.bottom.factors(variable) if function else ():
        root = x - factor if factor.degree(variable) == 1 else Rat.of(ROOT)
        cofactor = (factor - factor.subs(root, variable)) / (x - root)
        regular = function * factor**order / cofactor**order
        taylor = [regular.subs(root, variable)]
        for i in range(1, order):
            regular = regular.derivative(variable) / i
            taylor.append(regular.subs(root, variable))
        poles.append(Pole(factor, root, taylor[::-1]))
    return polynomial, poles


def _root_bound(factor: Rat) -> int:
    """An integer above the real part of every root of a monic polynomial with numeric terms."""
    if factor.generators() == [N]:
        roots = fmpq_poly(factor.poly()).complex_roots()
        return max(math.floor(float(root.real.upper())) + 2 for root, _ in roots)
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
