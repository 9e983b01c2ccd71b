"""Sequences in normal form: sums of a rational function of N times a kernel.

A kernel is base**N, times powers of rising factorials (a)_N with `a` fixed modulo 1, times other
factors such as polygamma values. Shifts and products of such sums are such sums again.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, count
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq

from .._algebra.domain import N
from .._algebra.rational_functions import INDEX, ONE, NotInClass, Rat, rising, total
from .._algebra.special_values import LegendreQ
from .._numbers.text import brief

Scalar: TypeAlias = Rat | sp.Expr | fmpq | int
Powers = frozenset[tuple[sp.Expr, int]]


def line(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(slope, offset) of an expression that is linear in N."""
    offset, rest = sp.expand_mul(expr).as_independent(N, as_Add=True)
    slope = sp.expand_mul(rest / N)
    # Multiplying out N (1 + 1/N) would lose its pole.
    if slope.has(N) or not expr.is_polynomial(N):
        raise NotInClass(f"{brief(expr)} is not linear in the index")
    return slope, offset


def _merged(first: Powers, second: Powers) -> Powers:
    if not (first and second):
        return first or second
    counts = Counter(dict(first))
    counts.update(dict(second))
    return frozenset(pair for pair in counts.items() if pair[1])


def _rationalized(polynomial: Rat) -> Rat:
    """Conjugate factors multiply to a polynomial without their radical."""
    settled = polynomial.settled()
    return settled if len(settled.generators()) < len(polynomial.generators()) else polynomial


class Kernel(NamedTuple):
    base: sp.Expr = sp.S.One
    risings: Powers = frozenset()
    others: Powers = frozenset()

    def times(self, other: Kernel) -> Kernel:
        base = self.base * other.base
        return Kernel(
            base if base.is_Rational else sp.expand_mul(base),
            _merged(self.risings, other.risings),
            _merged(self.others, other.others),
        )

    def inverse(self) -> Kernel:
        risings, others = (frozenset((x, -e) for x, e in p) for p in (self.risings, self.others))
        return Kernel(1 / self.base, risings, others)

    def ratio(self, count: int = 1) -> Rat:
        """kernel(N + count) / kernel(N), without the other factors."""
        steps = (rising(INDEX + a, count) ** e for a, e in self.risings)
        product = math.prod(steps, start=ONE)
        return (
            _rationalized(product.top) / _rationalized(product.bottom) * Rat.of(self.base) ** count
        )

    def expr(self) -> sp.Expr:
        risings = (sp.rf(a, N) ** e for a, e in self.risings)
        return sp.Mul(self.base**N, *risings, *(factor**e for factor, e in self.others))


PLAIN = Kernel()


class Terms(dict[Kernel, Rat]):
    @classmethod
    def of(cls, value: Scalar, kernel: Kernel = PLAIN) -> Terms:
        function = Rat.of(value)
        return cls({kernel: function} if function else {})

    @classmethod
    def factor(cls, expr: sp.Expr) -> Terms:
        """A factor that is carried along as it stands."""
        return cls.of(ONE, Kernel(others=frozenset({(expr, 1)})))

    @classmethod
    def sum(cls, parts: Iterable[Terms]) -> Terms:
        grouped = defaultdict(list)
        for part in parts:
            for kernel, function in part.items():
                grouped[kernel].append(function)
        return cls({kernel: f for kernel, group in grouped.items() if (f := total(group))})

    def __add__(self, other: Terms) -> Terms:
        return Terms.sum((self, other))

    def __sub__(self, other: Terms) -> Terms:
        return self + other * -1

    def __mul__(self, other: Terms | Scalar) -> Terms:
        if not isinstance(other, Terms):
            other = Terms.of(other)
        return Terms.sum(
            Terms({a.times(b): f * g}) for a, f in self.items() for b, g in other.items()
        )

    def __pow__(self, exponent: int) -> Terms:
        if exponent < 0:
            if len(self) != 1:
                raise NotInClass(f"the reciprocal of {brief(self.expr())} has no normal form")
            ((kernel, function),) = self.items()
            return Terms({kernel.inverse(): function**-1}) ** -exponent
        if set(self) == {PLAIN}:
            return Terms.of(self[PLAIN] ** exponent)
        if exponent < 2:
            return self if exponent else Terms.of(ONE)
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    def settled(self) -> Terms:
        return Terms({kernel: f for kernel, function in self.items() if (f := function.settled())})

    def rational(self) -> Rat:
        if set(self) - {PLAIN}:
            raise NotInClass(f"{brief(self.expr())} is not a rational function")
        return total(self.values())

    def other_factors(self) -> set[sp.Expr]:
        return {factor for kernel in self for factor, _ in kernel.others}

    def expr(self) -> sp.Expr:
        return sp.Add(*(function.expr() * kernel.expr() for kernel, function in self.items()))


def for_users(expr: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """With the user's index, plain names for those of sums, and only functions that SymPy knows."""
    taken = {symbol.name for symbol in (index, *expr.atoms(sp.Symbol))}
    names = (name for name in chain("jilmpq", map("j{}".format, count(1))) if name not in taken)
    own = {v for s in expr.atoms(sp.Sum) for v in s.variables if v.assumptions0.get("legprod")}
    renamed = {v: sp.Symbol(next(names), integer=True) for v in sorted(own, key=str, reverse=True)}
    known = expr.replace(lambda e: isinstance(e, LegendreQ), LegendreQ.as_hyper)
    return known.xreplace({**renamed, N: index})
