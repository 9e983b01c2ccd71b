"""Nested sums with a factor x**n1, as logarithms, dilogarithms and trilogarithms, for |x| <= 1.

Each is an iterated integral from 0 to x. So is Li_s(R(x)), whenever R and 1 - R have their zeros
and poles at 0, 1 and -1; up to the weight 3, those and their products span all the others.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mat

from .._algebra.rational_functions import NotInClass
from .._algebra.special_values import polylog_value
from .._numbers.convert import from_fmpq, to_fmpq
from .multiple_zeta import Word, forms_of, interleaved

X = sp.Symbol("x_", legprod=True)
# A combination of iterated integrals, by their forms.
_Integrals: TypeAlias = dict[Word, sp.Expr]
# Each maps the unit disc to the left of 1, so that no cut is crossed.
_ARGUMENTS = (
    X, -X, 2 * X / (1 + X), X / (1 + X), X / (X - 1), 2 * X / (X - 1), (1 - X) / 2, (1 + X) / 2
)  # fmt: skip
_MAX_WEIGHT = 3


@lru_cache(maxsize=2 * len(_ARGUMENTS))
def _logarithmic_derivative(function: sp.Expr) -> dict[int, sp.Expr]:
    """In the forms dt / t and dt / (a - t)."""
    slope = sp.cancel(function.diff(X) / function)
    return {a: sp.cancel(slope * (a - X if a else X)).subs(X, a) for a in (0, 1, -1)}


def _polylog(s: int, argument: sp.Expr) -> _Integrals:
    below = _polylog(s - 1, argument) if s > 1 else {(): sp.S.NegativeOne}
    slopes = _logarithmic_derivative(argument if s > 1 else 1 - argument)
    terms = {(a, *forms): e * c for a, e in slopes.items() for forms, c in below.items() if e * c}
    return {(): polylog_value(s, argument.subs(X, 0)), **terms}


def _shuffled(first: _Integrals, second: _Integrals) -> _Integrals:
    result: _Integrals = defaultdict(lambda: sp.S.Zero)
    for (u, a), (v, b) in product(first.items(), second.items()):
        for forms, count in interleaved(u, v, False).items():
            result[forms] += a * b * from_fmpq(count)
    return result


def _candidates(weight: int) -> Iterator[tuple[sp.Expr, _Integrals]]:
    """The simplest first."""
    for s in range(1, weight + 1):
        for signs in combinations_with_replacement((1, -1), weight - s):
            for argument in _ARGUMENTS[: (2, 3, 8)[s - 1]]:
                expr, integrals = polylog_value(s, argument), _polylog(s, argument)
                for a in signs:
                    expr *= -sp.log(1 - a * X)
                    integrals = _shuffled(integrals, {(a,): sp.S.One})
                yield expr, integrals


@lru_cache(maxsize=_MAX_WEIGHT + 1)
def _values(weight: int) -> dict[Word, sp.Expr]:
    if weight == 0:
        return {(): sp.S.One}
    words = [forms for forms in product((0, 1, -1), repeat=weight) if forms[-1]]
    exprs, expansions = zip(*_candidates(weight))
    rows = [
        [
            *(to_fmpq(terms.get(w, sp.S.Zero)) for terms in expansions),
            *(fmpq(int(w == v)) for v in words),
        ]
        for w in words
    ]
    reduced = fmpq_mat(rows).rref()[0].tolist()
    values = dict.fromkeys(words, sp.S.Zero)
    for row in reduced:
        pivot = next(i for i, entry in enumerate(row) if entry)
        lower = (c * _values(len(w))[w] for w, c in expansions[pivot].items() if len(w) < weight)
        top = exprs[pivot] - sp.Add(*lower)
        for word, c in zip(words, row[len(exprs) :]):
            values[word] += from_fmpq(c) * top
    return values


def polylog_form(word: Word) -> sp.Expr:
    """The nested sum of the word, with a factor X**n1."""
    forms = forms_of(word)
    if len(word) == 1:
        return polylog_value(len(forms), forms[-1] * X)
    if len(forms) > _MAX_WEIGHT:
        raise NotInClass(f"it is a polylogarithm of weight {len(forms)} in several variables")
    return _values(len(forms))[forms]
