"""The recurrence of a sum whose terms hold the index, from a telescoping identity.

If the sum of p_j(n) F(n + j, i) is G(n, i + 1) - G(n, i), then the sum of p_j(n) S(n + j) is what
remains at the ends. The identity is used only where every step of it holds: the terms near each
end are added one by one.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from ..._numbers.balls import Compiled
from ..._numbers.precision import ball_precision
from .function_field import Exponential, Monomial, Quotient, Unproved, i, monomial_expr, n
from .reading import Reader, SumClass
from .shift_rules import At, Rule, nu, outermost
from .validity import Span


class Telescoper(NamedTuple):
    """The p_j and G, in `n` and `i`, for one class of a sum."""

    total: SumClass
    coefficients: tuple[sp.Expr, ...]
    antidifference: sp.Expr


class Summand:
    """Reads the terms of a sum, between its ends."""

    def __init__(self, total: SumClass, room: int = 1) -> None:
        whole, self.slope, self.residue = total
        if not isinstance(whole, sp.Sum):
            raise Unproved("a telescoper belongs to no sum")
        self._term, self._index, self._low, self._high = outermost(whole)
        self.read = Reader(room)
        self.values = {v: self.read.field.variable(v) for v in (n, i)}
        self.read.validity.span = self.span = Span(*self.ends(0))

    def _shifted(self, expr: sp.Expr, shift: int) -> sp.Expr:
        return At(expr, n, self.slope * (n + shift) + self.residue)

    def ends(self, shift: int) -> tuple[Quotient, Quotient | None]:
        def end(expr: sp.Expr) -> Quotient:
            return self.read.quotient(self._shifted(expr, shift), self.values)

        return end(self._low), None if self._high is sp.oo else end(self._high)

    def term(self, shift: int) -> sp.Expr:
        """F(n + shift, i)."""
        return self._shifted(At(self._term, self._index, i), shift)


@lru_cache(maxsize=64)
def rule_of(telescoper: Telescoper) -> Rule:
    summand = Summand(telescoper.total)
    read, span, values = summand.read, summand.span, summand.values
    weights, antidifference = telescoper.coefficients, telescoper.antidifference
    terms = [summand.term(j) for j in range(len(weights))]
    left = sp.Add(*(p * term for p, term in zip(weights, terms)))
    if read(left + antidifference - At(antidifference, i, i + 1), values):
        raise Unproved("a sum does not telescope")
    if not weights or any(read.quotient(p, values).holds(i) for p in weights):
        raise Unproved("a recurrence holds the index of a sum")
    rest = []
    if span.high is None:
        for powers, c in read(terms[0], values).terms.items():
            _limit(read, powers, c, is_summed=True)
        pairs = read(antidifference, values).terms.items()
        rest += [_limit(read, powers, c, is_summed=False) for powers, c in pairs]
    ends = [summand.ends(j) for j in range(len(weights))]
    for low, high in ends:
        span.margins[0] = max(span.margins[0], _count(low - span.low))
        if high is not None and span.high is not None:
            span.margins[1] = max(span.margins[1], _count(span.high - high))
    first, *last = span.ends(values[i])
    for line in span.positives:
        for value in span.ends(line):
            read.validity.positive(value)
    rest.append(-At(antidifference, i, first.expr()))
    for end in last:
        read.validity.positive(end - first + 1)
        rest.append(At(antidifference, i, end.expr() + 1))
    for p, term, (low, high) in zip(weights, terms, ends):
        edge = [low + j for j in range(_count(first - low))]
        if high is not None:
            edge += [high - j for j in range(_count(high - last[0]))]
        rest += [p * At(term, i, index.expr()) for index in edge]
    if read.doubtful:
        raise Unproved("a term of a sum may be infinite")
    coefficients = tuple(At(p, n, nu) for p in weights)
    return Rule(coefficients, At(sp.Add(*rest), n, nu), read.validity.start)


def _count(value: Quotient) -> int:
    if (count := value.integer()) is None:
        raise Unproved("the ends of a sum do not step by integers")
    return count


def _limit(read: Reader, powers: Monomial, c: Quotient, is_summed: bool) -> sp.Expr:
    """The limit of a term as i grows; with `is_summed`, its series must converge.

    By Stirling's formula gamma(b i + a) is like i!**b (b**b)**i i**(a - b/2 - 1/2), for b of either
    sign, and harmonic numbers grow more slowly than any power.
    """
    degree, leading = c.leading(i)
    read.validity.nonzero(Quotient(c.field, c.bottom).leading(i)[1])
    values = {v: c.field.variable(v) for v in (n, i)}
    factorials, ratio, exponent = fmpq(0), sp.S.One, c.field.number(degree)
    growing = [(g, e) for g, e in powers if i in (g if isinstance(g, Exponential) else g.atoms())]
    for g, e in growing:
        if isinstance(g, Exponential):
            ratio *= g.base ** sp.Rational(int(e.p), int(e.q))
        elif isinstance(g, sp.gamma):
            argument = read.quotient(g.args[0], values)
            b = _count(argument.derivative(i))
            factorials, ratio = factorials + b * e, ratio * sp.Integer(b) ** (b * int(e))
            exponent += (argument - values[i] * b - fmpq(1, 2)) * e
        elif not (
            isinstance(g, sp.harmonic)
            and (len(g.args) == 1 or g.args[1].is_Integer and g.args[1] > 0)
        ):
            raise Unproved("the growth of the terms of a sum is unknown")
    if not (growing or degree or is_summed):
        return leading.expr() * monomial_expr(powers)
    if factorials < 0 or (not factorials and _is_small(ratio)):
        return sp.S.Zero
    if factorials or abs(ratio) != 1:
        raise Unproved("a sum diverges")
    read.validity.positive(exponent * -1 - int(is_summed and ratio == 1))
    return sp.S.Zero


def _is_small(ratio: sp.Expr) -> bool:
    """With parameters, the sum is defined where this is so, and continuous up to the boundary."""
    with ball_precision(64):
        return bool(ratio.free_symbols or abs(Compiled(ratio)()) < 1)
