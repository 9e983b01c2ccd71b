"""The classical summation theorems, searched for instances with a given kernel."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, islice, product
from typing import Any, NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import Rat
from .._algebra.special_values import HALF, is_pole, split_offset
from .._sequences.constants import simplest
from .._sequences.growth import divergence
from .._sequences.normal_form import Kernel, Terms
from .._sequences.rewriting import Normalizer

Parameters = Sequence[sp.Expr]
# Instances of one theorem soon repeat each other modulo differences.
_INSTANCES_PER_THEOREM = 12
_MAX_CLASSES = 5


class Instance(NamedTuple):
    """pFq(upper; lower; z) = scale * prod Gamma(above) / prod Gamma(below)."""

    upper: Parameters
    lower: Parameters
    above: Parameters
    below: Parameters
    scale: sp.Expr = sp.S.One


def _gauss(c: sp.Expr, a: sp.Expr, b: sp.Expr) -> Instance:
    return Instance((a, b), (c,), (c, c - a - b), (c - a, c - b))


def _kummer(a: sp.Expr, b: sp.Expr) -> Instance:
    return Instance((a, b), (1 + a - b,), (1 + a - b, 1 + a / 2), (1 + a, 1 + a / 2 - b))


def _gauss_second(a: sp.Expr, b: sp.Expr) -> Instance:
    c = (a + b + 1) / 2
    return Instance((a, b), (c,), (HALF, c), ((a + 1) / 2, (b + 1) / 2))


def _bailey(a: sp.Expr, c: sp.Expr) -> Instance:
    return Instance((a, 1 - a), (c,), (c / 2, (c + 1) / 2), ((c + a) / 2, (c - a + 1) / 2))


def _dixon(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> Instance:
    lower, h = (1 + a - b, 1 + a - c), 1 + a / 2
    return Instance((a, b, c), lower, (*lower, h, h - b - c), (1 + a, h - b, h - c, 1 + a - b - c))


def _watson(c: sp.Expr, a: sp.Expr, b: sp.Expr) -> Instance:
    d, e = (a + b + 1) / 2, c + HALF
    below = ((a + 1) / 2, (b + 1) / 2, e - a / 2, e - b / 2)
    return Instance((a, b, c), (d, 2 * c), (HALF, e, d, e - (a + b) / 2), below)


def _whipple(a: sp.Expr, c: sp.Expr, d: sp.Expr) -> Instance:
    lower = d, 2 * c + 1 - d
    below = [(top + bottom) / 2 for top in (a, 1 - a) for bottom in lower]
    return Instance((a, 1 - a, c), lower, lower, below, sp.pi * 2 ** (1 - 2 * c))


def _dougall(a: sp.Expr, *rest: sp.Expr) -> Instance:
    """The very well poised 5F4 at 1 or, with one parameter fewer, 4F3 at -1."""
    lower, total = [1 + a - b for b in rest], 1 + a - sum(rest)
    above, below = ([total], [total + b for b in rest]) if len(rest) == 3 else ([], [total])
    return Instance((a, 1 + a / 2, *rest), (a / 2, *lower), (*lower, *above), (1 + a, *below))


# By argument: the theorem, its number of parameters, and how many last ones it is symmetric in.
_THEOREMS: dict[sp.Expr, list[tuple[Any, int, int]]] = {
    sp.S.One: [(_gauss, 3, 2), (_dougall, 4, 3), (_dixon, 3, 2), (_watson, 3, 2), (_whipple, 3, 1)],
    sp.S.NegativeOne: [(_kummer, 2, 1), (_dougall, 3, 2)],
    HALF: [(_gauss_second, 2, 2), (_bailey, 2, 1)],
}


@lru_cache(maxsize=4096)
def _class_of(parameter: sp.Expr) -> sp.Expr:
    return split_offset(parameter)[0]


def _instances(
    kernel: Kernel, pool: list[sp.Expr], theorem: Callable[..., Instance], count: int, alike: int
) -> Iterator[tuple[Rat, sp.Expr]]:
    choices = product(
        product(pool, repeat=count - alike), combinations_with_replacement(pool, alike)
    )
    for first, last in sorted(choices, key=lambda pair: sum(map(pool.index, pair[0] + pair[1]))):
        upper, lower, above, below, scale = theorem(*first, *last)
        classes = Counter(map(_class_of, upper))
        classes.subtract(map(_class_of, (sp.S.One, *lower)))
        if {pair for pair in classes.items() if pair[1]} != kernel.risings:
            continue
        if any(map(is_pole, (*upper, *lower, *above))):
            continue
        risings = [sp.rf(a, N) for a in upper] + [1 / sp.rf(b, N) for b in (1, *lower)]
        (function,) = math.prod(map(Normalizer(), risings), start=Terms.of(1)).values()
        if divergence(kernel, function.settled()) is None:
            gammas = [sp.gamma(a) for a in above] + [1 / sp.gamma(b) for b in below]
            yield function.settled(), simplest(sp.Mul(scale, *gammas))


@lru_cache(maxsize=64)
def known_sums(kernel: Kernel, poles: frozenset[sp.Expr]) -> list[tuple[Rat, sp.Expr]]:
    """Rational functions R, each with the sum of R * kernel over N >= 0."""
    own = sorted({a for a, _ in kernel.risings}, key=sp.default_sort_key)
    classes = list(dict.fromkeys([*own, sp.S.One, HALF, *sorted(poles, key=sp.default_sort_key)]))
    pool = [a + shift for shift in (0, 1, -1) for a in classes[:_MAX_CLASSES]]
    pool = [a for a in pool if not is_pole(a)]
    return [
        instance
        for entry in _THEOREMS.get(kernel.base, ())
        for instance in islice(_instances(kernel, pool, *entry), _INSTANCES_PER_THEOREM)
    ]
