"""A hypergeometric term as a difference plus a remainder that is unique.

This is the reduction of Abramov and Petkovsek, with the polynomial part reduced as by Chen, Huang,
Kauers and Li (2015). The remainder is a combination of fixed terms, none of which telescopes.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from .._algebra.gosper import degree_bound
from .._algebra.polynomial_images import Image, residue
from .._algebra.rational_functions import INDEX, ZERO, NotInClass, Rat, total
from .._algebra.special_values import split_offset
from .normal_form import Kernel

# A pole is moved one step at a time, and each step lengthens the difference.
_MAX_POLE_DISTANCE = 500


class Reduced(NamedTuple):
    """function * kernel = G(N) - G(N - 1) + the sum of weight * term * kernel, G = part * kernel.

    The keys of `weights` are the terms. None has a pole at a positive integer.
    """

    part: Rat
    weights: dict[sp.Expr, Rat]


def centred(factor: Rat) -> tuple[Rat, int]:
    """(p, h) with factor(N) = p(N + h), where p is one and the same for all shifts of `factor`.

    The mean of p's roots has a rational part in [0, 1).
    """
    mean = factor.coefficients()[-2] / factor.degree()
    distance = int(mean.number().ceil()) if mean.is_number() else split_offset(mean.expr())[1] + 1
    return factor.shift(-distance), distance


def reduced(function: Rat, kernel: Kernel) -> Reduced:
    forward = kernel.ratio()
    backward = forward.shift(-1) ** -1
    # The poles of a class gather one step further on if the ratio has a zero in it, so that they
    # cross that zero; those that the ratio's own denominator can hold are left to the polynomial.
    homes = {centred(f)[0].expr(): 1 for f, count in forward.factors() if count > 0}
    parts: list[Rat] = []
    weights: dict[sp.Expr, Rat] = defaultdict(lambda: ZERO)
    while poles := (function * forward.bottom).bottom.factors():
        places = [(centred(factor), factor) for factor, _ in poles]
        gaps = [(distance - homes.get(p.expr(), 0), factor) for (p, distance), factor in places]
        gap, factor = max(gaps, key=lambda pair: abs(pair[0]))
        if abs(gap) > _MAX_POLE_DISTANCE:
            raise NotInClass(f"a pole of a sum lies more than {_MAX_POLE_DISTANCE} from its start")
        order = next(count for f, count in function.bottom.factors() if not f - factor)
        top = residue(function * factor**order, factor)
        polar = top / factor**order
        function -= polar
        if gap > 0:
            parts.append(polar)
            function += polar.shift(-1) * backward
        elif gap < 0:
            parts.append(-(moved := polar.shift(1) * forward))
            function += moved
        else:
            for power, weight in enumerate(top.coefficients()):
                weights[(INDEX**power / factor**order).factored()] += weight
    rest, source = _reduced_polynomial(function * forward.bottom, forward)
    for power, weight in rest.items():
        weights[(INDEX**power / forward.bottom).factored()] += weight
    parts.append(source.shift(1) * forward)
    return Reduced(total(parts), {term: weight for term, weight in weights.items() if weight})


def _reduced_polynomial(polynomial: Rat, ratio: Rat) -> tuple[dict[int, Rat], Rat]:
    """The powers of N left, and x, when u x(N + 1) - v x(N) is taken away, for ratio = u/v."""
    u, v = ratio.top, ratio.bottom
    space, left, source = Image(), {}, ZERO
    for i in range(degree_bound(u, v, polynomial.degree()) + 1 if polynomial else 0):
        space.insert(u * (INDEX + 1) ** i - v * INDEX**i, INDEX**i)
    while polynomial:
        polynomial, taken = space.divide(polynomial)
        source += taken
        if polynomial:
            left[polynomial.degree()] = polynomial.leading()
            polynomial -= polynomial.leading() * INDEX ** polynomial.degree()
    return left, source
