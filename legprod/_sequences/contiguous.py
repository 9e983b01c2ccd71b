"""Legendre and Bessel functions of any degree, from two neighbouring ones by their recurrence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import ONE, Rat
from .._algebra.special_values import LegendreQ, split_offset
from .nested_sums import replaced
from .normal_form import Terms

# (up, middle, down) at degree n and argument x, with up f(n + 1) = middle f(n) - down f(n - 1).
ThreeTerm = Callable[[Rat, Rat], tuple[Rat, Rat, Rat]]
LEGENDRE_KINDS = (sp.legendre, LegendreQ)
RECURRENCES: dict[type, ThreeTerm] = {
    **dict.fromkeys(LEGENDRE_KINDS, lambda n, x: (n + 1, (n * 2 + 1) * x, n)),
    **dict.fromkeys((sp.besselj, sp.bessely), lambda n, x: (ONE, n * 2 / x, ONE)),
    sp.besseli: lambda n, x: (ONE, n * -2 / x, -ONE),
    sp.besselk: lambda n, x: (ONE, n * 2 / x, -ONE),
}


def from_neighbours(kind: type, lowest: sp.Expr, distance: int, x: sp.Expr) -> Terms:
    """The function of degree lowest + distance, in those of degrees lowest and lowest + 1."""
    pair = [Terms.factor(kind(lowest + i, x, evaluate=False)) for i in (0, 1)]
    step = 1 if distance > 0 else -1
    previous, current = pair[::step]
    for i in range(1, distance) if distance > 0 else range(0, distance, -1):
        up, middle, down = RECURRENCES[kind](Rat.of(lowest) + i, Rat.of(x))
        ahead, behind = (up, down)[::step]
        previous, current = current, (current * middle - previous * behind) * ahead**-1
    return current


def in_best_neighbours(terms: Terms) -> Terms:
    """With each function at the two neighbouring degrees that leave the fewest terms."""
    groups = defaultdict(list)
    for factor in sp.ordered(terms.other_factors()):
        if factor.func in RECURRENCES and not (factor.args[1] == 0 or factor.args[1].has(N)):
            degree, whole = split_offset(factor.args[0])
            groups[factor.func, degree, factor.args[1]].append((whole, factor))
    for (kind, degree, x), members in groups.items():
        wholes = [whole for whole, _ in members]
        if len(members) > 1 and degree.is_polynomial(N):
            images = (
                {f: from_neighbours(kind, degree + low, whole - low, x) for whole, f in members}
                for low in range(min(wholes), max(wholes) + 1)
            )
            forms = [terms, *(replaced(terms, image.get).settled() for image in images)]
            terms = min(forms, key=lambda form: sum(function.size for function in form.values()))
    return terms


def with_other_neighbours(terms: Terms) -> Iterator[Terms]:
    """`terms`, and then in other pairs of nearby degrees, if it holds just f(n) and f(n + 1)."""
    yield terms
    pair = [factor for factor in terms.other_factors() if factor.func in RECURRENCES]
    if len(pair) != 2 or len({(factor.func, factor.args[1]) for factor in pair}) > 1:
        return
    low, high = pair if pair[1].args[0] - pair[0].args[0] == 1 else pair[::-1]
    n, x = low.args
    if high.args[0] - n != 1 or x == 0 or x.has(N) or not n.is_polynomial(N):
        return
    for centre in (n, n + 1):
        up, middle, down = RECURRENCES[low.func](Rat.of(centre), Rat.of(x))
        weights = {
            low.func(centre + i, x, evaluate=False): w
            for i, w in ((1, up), (0, -middle), (-1, down))
        }
        vanishing = Terms.sum(Terms.factor(f) * weight for f, weight in weights.items())
        for old in (low, high):
            yield replaced(terms, {old: Terms.factor(old) - vanishing * weights[old] ** -1}.get)
