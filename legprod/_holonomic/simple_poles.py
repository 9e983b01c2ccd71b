"""The sum of a rational formula whose poles are simple and move with parameters.

The general equation serves too, but elimination in its dense system swells with two parameters.
Here u = sum of P_n / (n + a) is described directly: with t = sqrt((1 - x)/2) and v = (1 - x**2) u',

    v' = a (1 - a) u - (1/2 - a) t / (1 - x),

and near x = 1, u = -log(t) - digamma(a) - EulerGamma + o(1). All three are at most logarithmic.
"""

from __future__ import annotations

from functools import cache

import sympy as sp
from flint import fmpq_poly

from .._algebra.partial_fractions import partial_fractions
from .._algebra.rational_functions import ONE, ZERO, Rat, from_poly, total
from .._algebra.special_values import HALF, is_pole, lerch_value
from .._sequences.formula import Formula
from .._sequences.normal_form import PLAIN
from .differential_ring import Atom, Element, X


@cache
def _half_chord(sign: int) -> Element:
    """t, at sign * x. All series share it, so that its square is seen to be a polynomial."""
    atom = Atom()
    atom.root_of = 2, Element.of((1 - X * sign) / 2)
    atom.derivative = Element.of(atom).scaled((X - sign) ** -1 / 2)
    atom.ends = {sign: ZERO, -sign: ONE}
    return Element.of(atom)


def _pole_sum(a: sp.Expr, sign: int) -> Element:
    """u, at sign * x. Its atoms leave out the factor 1/2 - a, and so depend on a (1 - a) alone."""
    u, v, strength = Atom(), Atom(), Rat.of(HALF - a)
    scale = strength or ONE
    u.derivative = Element.of(v).scaled((1 - X**2) ** -1)
    forcing = _half_chord(sign).scaled(strength / scale / (X * sign - 1))
    v.derivative = Element.of(u).scaled(Rat.of(a * (1 - a))) + forcing
    # Where it is infinite, the constant term stands in: logarithms cancel in any true limit.
    finite_part = lerch_value(sp.S.One, 1, a) - sp.EulerGamma
    u.ends = {
        sign: Rat.of(finite_part) / scale,
        -sign: Rat.of(lerch_value(-sp.S.One, 1, a)) / scale,
    }
    v.ends = {sign: scale**-1 * sign, -sign: ZERO}
    return Element.of(u).scaled(scale)


def of_simple_poles(formula: Formula) -> Element | None:
    """None unless the formula is of this kind, or such a one times (-1)**n."""
    normal = formula.normal()
    if len(normal.classes) > 1 or len(normal.classes[0]) != 1 or normal.opaque:
        return None
    ((kernel, function),) = normal.classes[0].items()
    if kernel not in (PLAIN, PLAIN._replace(base=sp.S.NegativeOne)) or function.degree() >= 0:
        return None
    sign, poles = int(kernel.base), partial_fractions(function)[1]
    if any(len(p.weights) > 1 or p.factor.degree() > 1 or is_pole(-p.root.expr()) for p in poles):
        return None
    if not any(pole.root.expr().free_symbols for pole in poles):
        return None
    departures = (Rat.of(formula(n)) - function.subs(n) * sign**n for n in range(normal.start))
    head = total(c * from_poly(fmpq_poly.legendre_p(n)) for n, c in enumerate(departures))
    parts = (_pole_sum(-pole.root.expr(), sign).scaled(pole.weights[0]) for pole in poles)
    return sum(parts, Element.of(head))
