"""Alternating multiple zeta values, reduced to pi, log 2, zeta values and polylogarithms at 1/2.

The word (s1, s2, ...) of integers other than zero stands for the sum over n1 > n2 > ... >= 1 of the
products of sign(s)**n / n**|s|. Words multiply in two ways, as sums and as iterated integrals.
Equating the two, splitting sums by parity and mirroring the path give linear relations, which are
solved exactly.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product
from typing import TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mat

from .._algebra.rational_functions import NotInClass
from .._numbers.convert import from_fmpq

Word: TypeAlias = tuple[int, ...]
# A rational combination of words.
Words: TypeAlias = dict[Word, fmpq]
# From the weight 6 on there are constants that SymPy has no name for.
MAX_WEIGHT = 5
# What t -> (1 - t) / (1 + t), which reverses the path, makes of each form: (form, sign) pairs.
_MIRRORED = {0: ((1, 1), (-1, -1)), 1: ((0, 1), (-1, 1)), -1: ((-1, 1),)}


def combined(parts: Iterable[tuple[fmpq | int, Words]]) -> Words:
    total: Words = defaultdict(fmpq)
    for scale, words in parts:
        for word, c in words.items():
            total[word] += scale * c
    return {word: c for word, c in total.items() if c}


def _merged(s: int, t: int) -> int:
    """The letter of the product of two terms."""
    return (abs(s) + abs(t)) * (1 if s * t > 0 else -1)


@lru_cache(maxsize=1 << 14)
def interleaved(u: Word, v: Word, may_merge: bool) -> Words:
    """All ways to interleave two words: the stuffle if letters may merge, else the shuffle."""
    if not (u and v):
        return {u or v: fmpq(1)}
    cases = [(u[0], u[1:], v), (v[0], u, v[1:])]
    cases += [(_merged(u[0], v[0]), u[1:], v[1:])] if may_merge else []
    return combined(
        (1, {(first, *word): c for word, c in interleaved(left, right, may_merge).items()})
        for first, left, right in cases
    )


def stuffle(first: Words, second: Words) -> Words:
    """The product of nested sums with one upper limit."""
    pairs = product(first.items(), second.items())
    return combined((a * b, interleaved(u, v, True)) for (u, a), (v, b) in pairs)


def forms_of(word: Word) -> Word:
    """As an iterated integral of dt / t for 0, and of dt / (a - t) for a = 1 or -1."""
    forms, sign = list[int](), 1
    for s in word:
        sign *= 1 if s > 0 else -1
        forms += [0] * (abs(s) - 1) + [sign]
    return tuple(forms)


def _word(forms: Word) -> Word:
    word, order, sign = [], 1, 1
    for form in forms:
        if form:
            word.append(order * form * sign)
        order, sign = (1, form) if form else (order + 1, sign)
    return tuple(word)


def _shuffle(u: Word, v: Word) -> Words:
    return {_word(forms): c for forms, c in interleaved(forms_of(u), forms_of(v), False).items()}


def _convergent(weight: int) -> list[Word]:
    return [_word(f) for f in product((0, 1, -1), repeat=weight) if f[0] != 1 and f[-1] != 0]


def _relations(weight: int) -> Iterator[Words]:
    for low in range(1, weight // 2 + 1):
        # With the divergent word (1,) the divergent parts of the two products cancel.
        for u, v in product(_convergent(low) + [(1,)] * (low == 1), _convergent(weight - low)):
            yield combined([(1, interleaved(u, v, True)), (-1, _shuffle(u, v))])
    for word in _convergent(weight):
        images = product(*(_MIRRORED[form] for form in reversed(forms_of(word))))
        pairs = (zip(*image) for image in images)
        dual = [(math.prod(signs), {_word(forms): fmpq(1)}) for forms, signs in pairs]
        yield combined([*dual, (-1, {word: fmpq(1)})])
    for word in (word for word in _convergent(weight) if min(word) > 0):
        signed = dict.fromkeys(product(*((s, -s) for s in word)), fmpq(1))
        yield combined([(2 ** (weight - len(word)), signed), (-1, {word: fmpq(1)})])


def _generators() -> Iterator[tuple[sp.Expr, Word]]:
    """Constants, each with the word that equals it."""
    yield -sp.log(2), (-1,)
    yield from ((sp.zeta(s), (s,)) for s in (2, 3, 5))
    yield from ((-sp.polylog(s, sp.S.Half), (-1, -1) + (1,) * (s - 2)) for s in (4, 5))


def _monomials(
    weight: int, generators: list[tuple[sp.Expr, Word]]
) -> Iterator[tuple[sp.Expr, Words]]:
    if weight == 0:
        yield sp.S.One, {(): fmpq(1)}
    for i, (constant, word) in enumerate(generators):
        if (rest := weight - sum(map(abs, word))) >= 0:
            for other, words in _monomials(rest, generators[i:]):
                yield constant * other, stuffle({word: fmpq(1)}, words)


@lru_cache(maxsize=MAX_WEIGHT)
def _values(weight: int) -> dict[Word, sp.Expr]:
    """Row reduction leaves each word as a combination of the monomials, whose columns come last."""
    words = _convergent(weight)
    constants, definitions = zip(*_monomials(weight, list(_generators())))
    rows = [(relation, -1) for relation in _relations(weight)]
    rows += [(definition, i) for i, definition in enumerate(definitions)]
    matrix = fmpq_mat(
        [
            [*(row.get(word, 0) for word in words), *(int(i == j) for j in range(len(constants)))]
            for row, i in rows
        ]
    )
    reduced, rank = matrix.rref()
    assert rank == len(words) and reduced[rank - 1, rank - 1] == 1
    return {
        word: sp.Add(*(from_fmpq(reduced[i, rank + j]) * c for j, c in enumerate(constants)))
        for i, word in enumerate(words)
    }


@lru_cache(maxsize=1024)
def zeta_value(word: Word) -> sp.Expr:
    """For a divergent word, the constant term of its partial sums as a polynomial in H_n."""
    if (weight := sum(map(abs, word))) > MAX_WEIGHT:
        raise NotInClass(f"it is an Euler sum of weight {weight}, past the limit of {MAX_WEIGHT}")
    if not word:
        return sp.S.One
    if word[0] != 1:
        return _values(weight)[word]
    others = dict(interleaved((1,), word[1:], True))
    count = others.pop(word)
    return -sp.Add(*(from_fmpq(c / count) * zeta_value(other) for other, c in others.items()))
