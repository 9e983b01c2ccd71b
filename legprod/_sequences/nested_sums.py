"""Indefinite sums of sequences in normal form, so that equal sequences get equal terms.

Each term that does not telescope is a letter, and a word of letters stands for an iterated sum.
These sums are linearly independent, and a product of two is a combination of others. By Radford's
theorem they are all polynomials, in one way, in the sums of the Lyndon words: those that are
smaller than each of their proper endings. So the sum of H_j/j becomes (H_N**2 + H_N^(2))/2, while
that of H_j/j**2 is a new factor.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.rational_functions import ONE, Rat
from .._algebra.special_values import HALF, polygamma_value
from .constants import tidy
from .evaluation import evaluated
from .normal_form import PLAIN, Kernel, Terms
from .reduction import reduced


class Letter(NamedTuple):
    """function * kernel, which is finite from the index `first` on."""

    function: sp.Expr
    kernel: Kernel
    first: int = 1

    def power(self) -> tuple[sp.Expr, int] | None:
        """(a, s) if the letter is a multiple of 1/(N + a - 1)**s."""
        function = Rat.of(self.function)
        if self.kernel != PLAIN or len(factors := function.factors()) != 1:
            return None
        ((factor, exponent),) = factors
        return ((factor.subs(1)).expr(), -exponent) if factor.degree() == 1 else None


Word = tuple[Letter, ...]


@lru_cache(maxsize=4096)
def _rank(letter: Letter) -> tuple[bool, int, str]:
    """Small letters go outside. These are the ones least like the terms of a harmonic number."""
    text = str((letter.function, letter.kernel.expr(), letter.first))
    return letter.kernel == PLAIN, Rat.of(letter.function).degree(), text


def _order(word: Word) -> list[tuple[bool, int, str]]:
    return list(map(_rank, word))


def _lyndon_factors(word: Word) -> list[Word]:
    """The Lyndon words, in falling order, that make up `word`. The last is its least ending."""
    if not word:
        return []
    cut = min(range(len(word)), key=lambda i: _order(word[i:]))
    return [*_lyndon_factors(word[:cut]), word[cut:]]


class Nested(sp.AtomicExpr):
    """The sum up to N of the first letter of a Lyndon word, times the sums of the word's rest."""

    is_commutative = True
    word: Word

    def __new__(cls, word: Word) -> Nested:
        self: Nested = super().__new__(cls)
        self.word = word
        return self

    def _hashable_content(self) -> tuple[str, ...]:
        return tuple(text for *_, text in _order(self.word))

    def _sympystr(self, printer: object) -> str:
        return f"Nested{self._hashable_content()}"

    @property
    def first(self) -> int:
        return max(letter.first for letter in self.word)

    def summand(self) -> Terms:
        letter = self.word[0]
        return Terms.of(letter.function, letter.kernel) * _monomial(self.word[1:])

    def written(self, end: sp.Expr) -> sp.Expr:
        """With `end` for N, in harmonic numbers and SymPy's sums."""
        letter = self.word[0]
        if len(self.word) == 1 and (power := letter.power()) and power[0] in (1, HALF):
            (a, s), scale = power, Rat.of(letter.function).leading().expr()
            whole = sp.harmonic(end, s) if s > 1 else sp.harmonic(end)
            return scale * (
                whole if a == 1 else 2**s * whole.func(2 * end, *whole.args[1:]) - whole
            )
        inner = (Nested(word).written(N) for word in _lyndon_factors(self.word[1:]))
        return sum_over(sp.Mul(letter.function, letter.kernel.expr(), *inner), self.first, end)


def sum_index(depth: int) -> sp.Symbol:
    return sp.Symbol(f"j{depth}_", integer=True, positive=True, legprod=True)


def sum_over(term: sp.Expr, first: int, end: sp.Expr) -> sp.Sum:
    """The sum of a term in N, over an index that no sum inside it uses."""
    used = term.atoms(sp.Symbol)
    index = next(index for index in map(sum_index, count(1)) if index not in used)
    return sp.Sum(term.xreplace({N: index}), (index, first, end))


def whole_sum(term: sp.Expr, first: int) -> Terms:
    """The sum of a term in N as one factor, which later steps leave as it is."""
    return Terms.factor(Nested((Letter(sp.S.One, Kernel(others=frozenset({(term, 1)})), first),)))


def _monomial(word: Word) -> Terms:
    factors = (Terms.factor(Nested(part)) for part in _lyndon_factors(word))
    return math.prod(factors, start=Terms.of(ONE))


def split_sums(kernel: Kernel) -> tuple[Kernel, Word]:
    """The kernel without its sums, and the word of their product."""
    sums = frozenset((f, e) for f, e in kernel.others if isinstance(f, Nested) and e > 0)
    words = sorted((f.word for f, e in sums for _ in range(e)), key=_order, reverse=True)
    return kernel._replace(others=kernel.others - sums), sum(words, ())


def replaced(terms: Terms, rule: Callable[[sp.Expr], Terms | None]) -> Terms:
    """With rule(factor), where there is one, for each other factor above the line."""

    def term(kernel: Kernel, function: Rat) -> Terms:
        pairs = (((f, e), rule(f)) for f, e in kernel.others if e > 0)
        images = {power: image for power, image in pairs if image is not None}
        rest = Terms.of(function, kernel._replace(others=kernel.others.difference(images)))
        return math.prod((image**e for (_, e), image in images.items()), start=rest)

    return Terms.sum(term(*item) for item in terms.items())


def previous(terms: Terms) -> Terms:
    """The sequence at N - 1."""
    return _moved(terms, -1, lambda total: Terms.factor(total) - total.summand())


def following(terms: Terms) -> Terms:
    """The sequence at N + 1."""
    return _moved(terms, 1, lambda total: Terms.factor(total) + following(total.summand()))


def _moved(terms: Terms, count: int, rule: Callable[[Nested], Terms]) -> Terms:
    def term(kernel: Kernel, function: Rat) -> Terms:
        powers = ((f.xreplace({N: N + count}), e) for f, e in kernel.others)
        moved = kernel._replace(others=frozenset(powers))
        return Terms.of(function.shift(count) * kernel.ratio(count), moved)

    moved = Terms.sum(term(*item) for item in terms.items())
    return replaced(moved, lambda factor: rule(factor) if isinstance(factor, Nested) else None)


def antidifference(terms: Terms, first: int = 1) -> Terms:
    """G with G(N) - G(N - 1) = `terms`, wherever these three are finite and past `regular_from`.

    Harmonic numbers must be `Nested`. Terms with any other factor are summed as they stand, from
    `first` on.
    """
    found: list[Terms] = []
    while terms:
        length = max(len(split_sums(kernel)[1]) for kernel in terms)
        layer = Terms({k: f for k, f in terms.items() if len(split_sums(k)[1]) == length})
        terms -= layer
        weights: dict[Word, Rat] = {}
        for kernel, function in layer.items():
            plain, word = split_sums(kernel)
            part, letters = _in_letters(function, plain, first)
            sums = _monomial(word)
            found.append(part * sums)
            # Summation by parts.
            terms -= previous(part) * (sums - previous(sums))
            weights |= {(letter, *word): weight for letter, weight in letters}
        products = [word for word in weights if len(_lyndon_factors(word)) > 1]
        highest = max(products, key=_order, default=None)
        for word, weight in weights.items():
            factors = _lyndon_factors(word)
            terms += Terms.of(weight * word[0].function, word[0].kernel) * _monomial(word[1:])
            if len(factors) == 1 or word == highest:
                # Its difference holds this word, and otherwise only smaller or shorter ones.
                found.append(total := _monomial(word) * (weight / factors.count(factors[0])))
                terms -= total - previous(total)
    return Terms.sum(found)


def _in_letters(
    function: Rat, kernel: Kernel, first: int
) -> tuple[Terms, list[tuple[Letter, Rat]]]:
    if not kernel.others:
        part, weights = reduced(function, kernel)
        letters = [(Letter(term, kernel), weight) for term, weight in weights.items()]
        return Terms.of(part, kernel), letters
    monic = function / function.leading()
    first = max(first, past_integer_roots(function.bottom))
    return Terms(), [(Letter(monic.factored(), kernel, first), function.leading())]


def regular_from(*sequences: Terms) -> int:
    """An index from which the terms are finite, and their sums obey the rule of their shift."""

    def bounds() -> Iterator[int]:
        for terms in sequences:
            yield from (past_integer_roots(function.bottom) for function in terms.values())
            yield from (f.first - 1 for f in terms.other_factors() if isinstance(f, Nested))

    return max(bounds(), default=0)


def _as_polygamma(s: int, a: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(psi, c, d) with psi = d + c * the sum of 1/(j + a - 1)**s over 1 <= j <= N."""
    psi = sp.polygamma(s - 1, sp.expand_mul(N + a), evaluate=False)
    return psi, (-1) ** (s - 1) * sp.factorial(s - 1), polygamma_value(s - 1, a)


def with_nested(terms: Terms, sums: Callable[[sp.Sum], Terms]) -> Terms:
    """With `Nested` for the polygamma values of slope 1, and `sums` for SymPy's sums."""

    def rule(factor: sp.Expr) -> Terms | None:
        if isinstance(factor, sp.Sum):
            return sums(factor)
        if not isinstance(factor, sp.polygamma) or (a := factor.args[1] - N).has(N):
            return None
        s = int(factor.args[0]) + 1
        _, scale, offset = _as_polygamma(s, a)
        function = Rat.of((N + a - 1) ** -s).factored()
        scale /= Rat.of(function).leading().expr()
        return Terms.factor(Nested((Letter(function, PLAIN),))) * scale + Terms.of(offset)

    return replaced(terms, rule)


def without_nested(terms: Terms) -> Terms:
    """With polygamma values and SymPy's sums, which are the factors of the normal form."""

    def rule(factor: sp.Expr) -> Terms | None:
        if not isinstance(factor, Nested):
            return None
        if len(factor.word) > 1 or not (power := factor.word[0].power()):
            return Terms.factor(factor.written(N))
        psi, scale, offset = _as_polygamma(power[1], power[0])
        leading = Rat.of(factor.word[0].function).leading()
        return (Terms.factor(psi) - Terms.of(offset)) * (leading / scale)

    return replaced(terms, rule)


def value_of(terms: Terms, n: int) -> sp.Expr:
    """The exact entry at N = n >= regular_from(terms)."""
    at_n = {N: sp.Integer(n)}

    def term(kernel: Kernel, function: Rat) -> sp.Expr:
        powers = ((f.written(N) if isinstance(f, Nested) else f) ** e for f, e in kernel.others)
        rational = function.subs(n) * kernel.ratio(n).subs(0)
        return sp.Mul(rational.expr(), *(evaluated(power, at_n) for power in powers))

    return tidy(sp.Add(*(term(*item) for item in terms.items())))
