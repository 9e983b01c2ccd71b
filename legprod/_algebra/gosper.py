"""Gosper's algorithm with parameters: write a term as a difference plus given terms."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .polynomial_images import Image
from .rational_functions import INDEX, ONE, ZERO, K, Rat, common_denominator


def integer_shift(first: Rat, second: Rat) -> int | None:
    """h with first(N) = second(N + h), for monic polynomials."""
    degree = first.degree()
    if degree != second.degree():
        return None
    gap = (first - second).coefficients()[-1] / degree if first - second else ZERO
    if gap.generators() or gap.number().q != 1:
        return None
    shift = int(gap.number().p)
    return None if first - second.shift(shift) else shift


def gosper_form(ratio: Rat) -> tuple[Rat, Rat, Rat]:
    """A, B, C with ratio = A(N)/B(N) C(N+1)/C(N), and no factor of A a forward shift of B's."""
    factors = ratio.factors()
    above = [f for f, count in factors for _ in range(count)]
    below = [f for f, count in factors for _ in range(-count)]
    a, c = Rat.of(ratio.leading()), ONE
    for factor in above:
        shifts = [(integer_shift(factor, other), i) for i, other in enumerate(below)]
        forward = [(shift, i) for shift, i in shifts if shift is not None and shift >= 0]
        if not forward:
            a *= factor
            continue
        shift, i = min(forward)
        other = below.pop(i)
        c = math.prod((other.shift(h) for h in range(shift)), start=c)
    return a, math.prod(below, start=ONE), c


def degree_bound(a: Rat, b: Rat, degree: int) -> int:
    """The highest degree of y for which a y(N+1) - b y(N) can have degree at most `degree`."""
    top = max(a.degree(), b.degree())
    if a - b and (a - b).degree() == top:
        return degree - top
    exceptional = ZERO
    if a - b and (a - b).degree() == top - 1:
        exceptional = (b - a).leading() / a.leading()
    is_whole = not exceptional.generators() and exceptional.number().q == 1
    return max(degree - top + 1, int(exceptional.number().p) if is_whole else 0)


def telescope(ratio: Rat, target: Rat, given: Sequence[Rat]) -> tuple[Rat, list[Rat]] | None:
    """G and constants c with target h = Delta(G h) + sum c_i given_i h, where h has `ratio`.

    Earlier entries of `given` are preferred to later ones. None if there are no such constants.
    """
    denominator = common_denominator([target, *given])
    a, b, c = gosper_form(ratio * denominator / denominator.shift(1))
    b = b.shift(-1)
    wanted, *offered = (function * denominator * c for function in (target, *given))
    highest = max(polynomial.degree() for polynomial in (wanted, *offered))
    # The power of K in a source tells the antidifference from the constants.
    image = Image()
    for j in range(degree_bound(a, b, highest) + 1):
        image.insert(a * (INDEX + 1) ** j - b * INDEX**j, INDEX**j)
    for i, polynomial in enumerate(offered, start=1):
        image.insert(polynomial, Rat.of(K) ** i)
    rest, source = image.divide(wanted)
    if rest:
        return None
    top, *constants = [*source.coefficients(K), *[ZERO] * (len(given) + 1)]
    return top * b / (c * denominator), constants[: len(given)]
