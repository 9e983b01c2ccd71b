"""An infinite sum of hypergeometric terms, as values of pFq."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from .function_field import Form, Quotient, Unproved, n
from .reading import Finer, Reader

# With more parameters than this, one value of pFq takes seconds.
_MAX_PARAMETERS = 40


class Tail(NamedTuple):
    """`first`, at n = the number of terms that are skipped, times the series of pFq."""

    first: sp.Expr
    upper: list[sp.Expr]
    lower: list[sp.Expr]
    argument: sp.Expr

    def series(self) -> sp.Expr:
        return sp.hyper([*self.upper, 1], self.lower, self.argument)

    def diverges(self) -> bool:
        """Whether that is certain: pFq itself goes on past its disc."""
        if len(self.upper) != len(self.lower):
            return len(self.upper) > len(self.lower) and self.argument.is_zero is False
        excess, growth = abs(self.argument) - 1, sp.re(sp.Add(*self.upper) - sp.Add(*self.lower))
        is_slow = (growth + int(self.argument == 1)).is_nonnegative
        return bool(excess.is_positive or (excess == 0 and is_slow))


def tails(
    term: sp.Expr, index: sp.Symbol, first: int, given: Mapping[sp.Symbol, sp.Expr]
) -> tuple[int, list[Tail]]:
    """How many terms from `first` on are irregular, and the series that make up the rest."""
    read, found = Reader(), []
    try:
        known = {v: read.quotient(c, {}) for v, c in given.items() if v in term.free_symbols}
        start = read.field.variable(n) + first
        now, following = (read(term, {**known, index: start + j}) for j in (0, 1))
    except Finer:
        raise Unproved("the terms of a series are periodic") from None
    if read.doubtful or now.terms.keys() != following.terms.keys():
        raise Unproved("a series is not hypergeometric")
    for c in now.terms.values():
        read.validity.nonzero(c)
    skipped = read.validity.start
    for powers, c in now.terms.items():
        ratio = following.terms[powers] / c
        upper, lower = (_offsets(Quotient(c.field, p), skipped) for p in (ratio.top, ratio.bottom))
        found.append(Tail(Form.of(c, *powers).expr(), upper, lower, ratio.leading(n)[1].expr()))
    return skipped, found


def _offsets(polynomial: Quotient, shift: int) -> list[sp.Expr]:
    """The a with polynomial(n + shift) = c prod(n + a)."""
    if polynomial.top.degrees()[0] > _MAX_PARAMETERS:
        raise Unproved("a series has too many parameters")
    found = []
    for factor, count in polynomial.top.factor()[1]:
        if factor.degrees()[0]:
            slope, _, offset = Quotient(polynomial.field, factor).line()
            found += [(offset / slope + shift).expr()] * count
    return found
