"""The classical summation theorems, searched for instances with a given kernel."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, islice, product
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import INDEX, Rat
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

    def value(self) -> sp.Expr:
        gammas = [sp.gamma(a) for a in self.above] + [1 / sp.gamma(b) for b in self.below]
        return simplest(sp.Mul(self.scale, *gammas))


def gauss(c: sp.Expr, a: sp.Expr, b: sp.Expr) -> Instance:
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


class _Theorem(NamedTuple):
    instance: Callable[..., Instance]
    parameters: int
    # How many of the last parameters it is symmetric in.
    alike: int


# By argument.
_THEOREMS: dict[sp.Expr, list[_Theorem]] = {
    sp.S.One: [
        _Theorem(gauss, 3, 2),
        _Theorem(_dougall, 4, 3),
        _Theorem(_dixon, 3, 2),
        _Theorem(_watson, 3, 2),
        _Theorem(_whipple, 3, 1),
    ],
    sp.S.NegativeOne: [_Theorem(_kummer, 2, 1), _Theorem(_dougall, 3, 2)],
    HALF: [_Theorem(_gauss_second, 2, 2), _Theorem(_bailey, 2, 1)],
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
        upper, lower, above, _, _ = instance = theorem(*first, *last)
        classes = Counter(map(_class_of, upper))
        classes.subtract(map(_class_of, (sp.S.One, *lower)))
        if {pair for pair in classes.items() if pair[1]} != kernel.risings:
            continue
        if any(map(is_pole, (*upper, *lower, *above))):
            continue
        risings = [sp.rf(a, N) for a in upper] + [1 / sp.rf(b, N) for b in (1, *lower)]
        (function,) = math.prod(map(Normalizer(), risings), start=Terms.of(1)).values()
        if divergence(kernel, function.settled()) is None:
            yield function.settled(), instance.value()


def _beta_sums(kernel: Kernel, poles: dict[sp.Expr, int]) -> Iterator[tuple[Rat, sp.Expr]]:
    """The sum of (a)_N / (N! (N + b)) is B(b, 1 - a); its derivatives in b give repeated poles."""
    upper = kernel.risings - {(sp.S.One, -1)}
    if kernel.base != 1 or len(kernel.risings) != 2 or [e for _, e in upper] != [1]:
        return
    ((a, _),) = upper
    for b in sorted(poles, key=sp.default_sort_key):
        if is_pole(b + 1 - a) or divergence(kernel, (INDEX + b) ** -1):
            continue
        # The Taylor coefficients of B(b - t, 1 - a), from those of its logarithmic derivative.
        taylor, slopes = [sp.gamma(b) * sp.gamma(1 - a) / sp.gamma(b + 1 - a)], []
        # Telescoping may raise the order of a pole by one.
        for s in range(poles[b] + 1):
            yield (INDEX + b) ** -(s + 1), simplest(taylor[s])
            slope = sp.polygamma(s, b + 1 - a) - sp.polygamma(s, b)
            slopes.append(slope * (-1) ** s / math.factorial(s))
            taylor.append(sp.Add(*(c * d for c, d in zip(slopes, reversed(taylor)))) / (s + 1))


@lru_cache(maxsize=1)
def _binomial_sums() -> dict[Kernel, list[tuple[Rat, sp.Expr]]]:
    """The classical series in lambda_N = C(2N, N) / 4**N with Catalan's constant or zeta(3)."""
    pi, log, catalan, zeta = sp.pi, sp.log(2), sp.Catalan, sp.zeta(3)
    odd, next_ = INDEX * 2 + 1, INDEX + 1
    # lambda_(N + 1) / lambda_N.
    ratio = odd / (next_ * 2)
    by_power = {
        2: [(odd**-1, 4 * catalan / pi), (ratio**2 / next_, 4 * log - 8 * catalan / pi)],
        -1: [
            (odd**-2, 2 * catalan),
            (ratio**-1 / next_**2, pi**2 / 2),
            (ratio**-1 / next_**3, pi**2 * log - 7 * zeta / 2),
        ],
        -2: [
            (odd**-3, 7 * zeta / 2 - pi * catalan),
            (ratio**-2 / next_**3, 8 * pi * catalan - 14 * zeta),
        ],
    }
    return {
        Kernel(risings=frozenset({(HALF, e), (sp.S.One, -e)})): sums for e, sums in by_power.items()
    }


@lru_cache(maxsize=64)
def known_sums(kernel: Kernel, poles: frozenset[tuple[sp.Expr, int]]) -> list[tuple[Rat, sp.Expr]]:
    """Rational functions R, each with the sum of R * kernel over N >= 0."""
    own = sorted({a for a, _ in kernel.risings}, key=sp.default_sort_key)
    classes = list(
        dict.fromkeys([*own, sp.S.One, HALF, *sorted(dict(poles), key=sp.default_sort_key)])
    )
    pool = [a + shift for shift in (0, 1, -1) for a in classes[:_MAX_CLASSES]]
    pool = [a for a in pool if not is_pole(a)]
    return [*_beta_sums(kernel, dict(poles)), *_binomial_sums().get(kernel, ())] + [
        instance
        for entry in _THEOREMS.get(kernel.base, ())
        for instance in islice(_instances(kernel, pool, *entry), _INSTANCES_PER_THEOREM)
    ]
