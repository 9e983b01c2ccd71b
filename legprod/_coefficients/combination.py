"""Sums of infinite series with polynomial weights."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce

import sympy as sp
from flint import acb

from .._algebra.domain import N, Y
from .._algebra.rational_functions import NotInClass, Rat
from .._holonomic.chain import Chain
from .._holonomic.differential_ring import Element
from .._holonomic.lattice import require_degree
from .._holonomic.legendre_operators import times_series
from .._numbers.convert import show_ball
from .._numbers.precision import ball_precision, working_bits
from .._sequences.constants import tidy
from .._sequences.formula import Formula, common_step, sum_of_normals
from .finite import Finite, basis_polynomial, fewest_digits
from .infinite import ONE, ZERO, Infinite, WeightedTerms
from .interface import Coefficients, Substitution

_MAX_FORMULA_WEIGHT_DEGREE = 100


def weighted_ball(
    pairs: Sequence[tuple[Callable[[int], acb], Callable[[int], acb]]], bits: int
) -> acb:
    """A sum of products of balls, with more bits when they cancel."""
    for goal in (bits + 16, 2 * bits, 4 * bits):
        balls = [(first(goal), second(goal)) for first, second in pairs]
        with ball_precision(goal):
            total = sum((a * b for a, b in balls), acb(0))
        if total == 0 or total.rel_accuracy_bits() >= bits - 16:
            break
    return total


def _polynomial(weight: Finite) -> Rat:
    require_degree(weight.degree)
    return Rat.of(weight.value(N, None))


class Combination(Infinite, tag="combination"):
    """offset + the sum of weight * series, for finite weights."""

    def __init__(self, terms: WeightedTerms, offset: Finite) -> None:
        self.terms, self.offset = terms, offset
        finites = [offset, *(weight for weight, _ in terms)]
        self.digits = fewest_digits(*(f.digits for f in finites), *(s.digits for _, s in terms))
        self.estimated = self.digits is not None and (
            any(f.estimated for f in finites)
            # A weight's remainder meets every term of its series, but the rows stop at its degree.
            or any(weight.remainder or not series.has_balls() for weight, series in terms)
        )

    @classmethod
    def of(cls, terms: Iterable[tuple[Finite, Infinite]], offset: Finite) -> Finite | Infinite:
        """With like terms gathered, and as a simpler kind where that is all that is left."""
        weights: list[Finite] = []
        series: list[Infinite] = []
        for weight, term in terms:
            i = next(
                (
                    i
                    for i, known in enumerate(series)
                    if known is term or known.data() == term.data()
                ),
                None,
            )
            if i is None:
                weights.append(weight)
                series.append(term)
            else:
                weights[i] = weights[i].plus(weight)
        # A numeric weight that cancels is zero only within its error, so its term stays.
        kept = tuple((w, s) for w, s in zip(weights, series) if w.parts)
        offset = reduce(Finite.plus, (w for w in weights if not w.parts), offset)
        if len(kept) == 1 and kept[0][0].equals(ONE) and offset.equals(ZERO):
            return kept[0][1]
        return cls(kept, offset) if kept else offset

    def operands(self) -> tuple[WeightedTerms, Finite]:
        return self.terms, self.offset

    def as_sum(self) -> tuple[WeightedTerms, Finite]:
        return self.terms, self.offset

    def _rows(self, k: int) -> Iterable[tuple[Finite, int, sp.Rational, Infinite]]:
        """(row, n, scale, series): coefficient k takes row[n] * scale * series[n]."""
        for weight, series in self.terms:
            row = weight.times(basis_polynomial(k))
            for n in range(max(k - weight.length + 1, 0), row.length):
                if any(n < len(part) and not part[n].is_zero() for part in row.parts.values()):
                    yield row, n, sp.Rational(2 * k + 1, 2 * n + 1), series

    def derive(self, k: int) -> sp.Expr:
        if self.digits is not None:
            if self.symbols():
                return self.truncate(k).entry(k)
            return show_ball(self.approximate(k, working_bits(self.digits), False), self.digits)
        terms = (row.entry(n) * scale * s.entry(n) for row, n, scale, s in self._rows(k))
        return tidy(sp.Add(self.offset.entry(k), *terms))

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        def ball_of(
            series: Coefficients, n: int, scale: sp.Expr = sp.S.One
        ) -> Callable[[int], acb]:
            def ball(goal: int) -> acb:
                value = series.ball(n, goal, proved=proved)
                with ball_precision(goal):
                    return value * scale.p / scale.q

            return ball

        pairs = [(ball_of(row, n, scale), ball_of(s, n)) for row, n, scale, s in self._rows(k)]
        return weighted_ball([*pairs, (ball_of(self.offset, k), ball_of(ONE, 0))], bits)

    def quick_ball(self, k: int, bits: int) -> acb | None:
        ball = self.approximate(k, bits + 16, True)
        return ball if ball.rel_accuracy_bits() >= bits else None

    def prefers_closed_form(self) -> bool:
        return all(series.prefers_closed_form() for _, series in self.terms)

    def is_quick(self) -> bool:
        return all(series.is_quick() for _, series in self.terms)

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        digits = fewest_digits(digits, self.digits)
        if digits is None and degree < 64:
            return super().truncate(degree)
        # Terms may cancel, so numeric ones are taken with spare digits until enough remain.
        for spare in (10, 2 * (digits or 0) + 30, 8 * (digits or 0) + 200):
            total = self.offset
            for weight, series in self.terms:
                part = series.truncate(degree + weight.degree, digits and digits + spare)
                total = total.plus(weight.times(part))
            total = total.truncate(degree, digits)
            if digits is None or (total.digits == digits and total.entries != [0]):
                break
        return total

    def derive_formula(self) -> Formula:
        if self.digits is not None:
            raise NotInClass("a factor has numeric coefficients")
        if max(weight.degree for weight, _ in self.terms) > _MAX_FORMULA_WEIGHT_DEGREE:
            raise NotInClass(f"a finite factor has a degree above {_MAX_FORMULA_WEIGHT_DEGREE}")
        step = common_step(*(series.formula for _, series in self.terms))
        normal = sum_of_normals(
            [
                series.formula.normal(step).applied(times_series(list(map(Rat.of, weight.entries))))
                for weight, series in self.terms
            ]
        )
        start = max(normal.start, self.offset.degree + 1)
        return Formula.from_normal(normal._replace(start=start), self.entry)

    def is_tabulated(self) -> bool:
        return all(series.is_tabulated() for _, series in self.terms)

    def derive_element(self) -> Element:
        parts = (series.element.scaled(_polynomial(weight)) for weight, series in self.terms)
        return sum(parts, Element.of(_polynomial(self.offset)))

    def link(self, chain: Chain) -> int:
        parts = [
            chain.product(chain.polynomial(w.value(Y, None)), s.link(chain)) for w, s in self.terms
        ]
        return chain.sum(chain.polynomial(self.offset.value(Y, None)), *parts)

    def direct(self, k: int) -> sp.Expr:
        rows = self._rows(k)
        terms = (row.entry(n) * scale * s.recurrence_entry(n) for row, n, scale, s in rows)
        return tidy(sp.Add(self.offset.entry(k), *terms))

    def summed_function(self) -> sp.Expr:
        terms = (weight.value(Y, None) * series.summed_function() for weight, series in self.terms)
        return sp.Add(self.offset.value(Y, None), *terms)

    def antiderivative(self) -> Coefficients:
        """Numeric factors stay outside, so that what they multiply remains exact."""
        if self.digits is None or any(weight.degree for weight, _ in self.terms):
            return super().antiderivative()
        total: Coefficients = self.offset.antiderivative()
        for weight, series in self.terms:
            total = total.plus(series.antiderivative().times(weight))
        return total

    def function(self) -> sp.Expr | None:
        if any(series.function() is None for _, series in self.terms):
            return None
        pairs = [(w.function(), s.function()) for w, s in (*self.terms, (self.offset, ONE))]
        if any(part is None for pair in pairs for part in pair):
            return None
        return sp.Add(*(sp.Mul(*pair) for pair in pairs))

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        if self.digits is None:
            return super().value(y, digits)
        digits = min(digits or self.digits, self.digits)
        if y.free_symbols:
            products = (w.value(y, None) * s.value(y, None) for w, s in self.terms)
            return sp.Add(self.offset.value(y, None), *products)
        total = self.offset.point_series(y, digits)
        for weight, series in self.terms:
            exact = Finite.of([series.value(y, digits + 20)], digits)
            total = total.plus(weight.point_series(y, digits).times(exact))
        return total.entry(0)

    def substituted(self, substitute: Substitution) -> Coefficients:
        total: Coefficients = self.offset.substituted(substitute)
        for weight, series in self.terms:
            total = total.plus(series.substituted(substitute).times(weight.substituted(substitute)))
        return total
