"""Derivatives and antiderivatives of infinite series."""

from __future__ import annotations

from functools import cached_property, partial
from itertools import pairwise

import sympy as sp
from flint import acb

from .._algebra.domain import Y
from .._algebra.gosper import telescope
from .._algebra.operators import Operator
from .._algebra.rational_functions import INDEX, ONE, NotInClass
from .._errors import DivergenceError, LegprodError
from .._expand.pieces import Piece, smooth_pieces
from .._expand.primitives import primitive
from .._expand.projection import function_ball
from .._expand.zeros import UnknownZeros
from .._holonomic.chain import Chain
from .._holonomic.closure import of_element
from .._holonomic.differential_ring import Element, antiderivative
from .._holonomic.legendre_operators import ANTIDERIVATIVE
from .._numbers.accuracy import constant_ball
from .._numbers.precision import ball_precision
from .._sequences.constants import is_zero, tidy
from .._sequences.formula import Formula, Normal
from .._sequences.normal_form import Terms
from .._sums.summation import InfiniteSum, entry_series
from .combination import Combination, weighted_ball
from .expansion import expansion
from .finite import Finite
from .infinite import Infinite
from .interface import Coefficients, Substitution


def _joined(pieces: list[Piece]) -> sp.Expr:
    *inner, last = pieces
    return sp.Piecewise(*((piece.expr, piece.end > Y) for piece in inner), (last.expr, True))


class Derivative(Infinite, tag="derivative"):
    """Of a series known by its formula: coefficient k sums those of the other parity past k."""

    def __init__(self, series: Infinite) -> None:
        self.series = series

    @classmethod
    def of(cls, series: Infinite) -> Coefficients:
        if isinstance(series, Antiderivative):
            return series.series
        if isinstance(series, Combination) and (
            series.digits is not None or all(isinstance(s, Antiderivative) for _, s in series.terms)
        ):
            total: Coefficients = series.offset.derivative()
            for weight, term in series.terms:
                total = total.plus(term.times(weight.derivative()))
                total = total.plus(term.derivative().times(weight))
            return total
        if (function := series.function()) is None:
            return cls(series)
        try:
            pieces = smooth_pieces(function)
        except UnknownZeros:
            return cls(series)
        for before, after in pairwise(pieces):
            if not is_zero(after.at_start() - before.at_end()):
                raise DivergenceError(
                    "the function jumps, so its derivative has no expansion; truncate it first"
                )
        slopes = [piece._replace(expr=piece.expr.diff(Y)) for piece in pieces]
        return expansion(_joined(slopes), "the derivative")

    def operands(self) -> tuple[Infinite]:
        return (self.series,)

    def function(self) -> None:
        return None

    def is_quick(self) -> bool:
        return False

    def derive_element(self) -> Element:
        for k in (0, 1):
            self._tail(k).check()
        return of_element(self.series.element.derivative())

    def link(self, chain: Chain) -> int:
        source = self.series.link(chain)
        return chain.add("derivative", of_element(chain.functions[source].derivative()), (source,))

    def _tail(self, k: int) -> InfiniteSum:
        return entry_series(
            self.series.formula, k + 1, 2, 1, f"the sum for coefficient {k} of the derivative"
        )

    def derive(self, k: int) -> sp.Expr:
        return tidy((2 * k + 1) * self._tail(k).closed())

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        if proved:
            return super().approximate(k, bits, proved)
        total = self._tail(k).estimate(bits + 32)
        with ball_precision(bits + 32):
            return total * (2 * k + 1)

    def derive_formula(self) -> Formula:
        """Where the tails telescope."""
        step = self.series.formula.step * (1 + self.series.formula.step % 2)
        following = self.series.formula.normal(step).applied(
            Operator(dict.fromkeys(range(1, step, 2), ONE))
        )
        classes = []
        for r, terms in enumerate(following.classes):
            self._tail(r).check()
            tails = Terms()
            for kernel, function in terms.items():
                found = None if kernel.others else telescope(kernel.ratio(), function, [])
                if found is None:
                    raise NotInClass("the tails of its coefficients do not telescope")
                tails += Terms.of(-found[0], kernel)
            # The constant of summation, from one coefficient.
            first = following.start // step + 1
            known = Formula((), (tails.expr(),))(first)
            constant = tidy(self.entry(step * first + r) / (2 * (step * first + r) + 1) - known)
            classes.append((tails + Terms.of(constant)) * (INDEX * 2 * step + 2 * r + 1))
        return Formula.from_normal(Normal(classes, following.start + step), self.entry)

    def substituted(self, substitute: Substitution) -> Coefficients:
        return self.series.substituted(substitute).derivative()


class Antiderivative(Infinite, tag="antiderivative"):
    def __init__(self, series: Infinite) -> None:
        self.series = series
        self.digits, self.estimated = series.digits, series.estimated

    def operands(self) -> tuple[Infinite]:
        return (self.series,)

    def _weights(self, k: int) -> list[tuple[int, sp.Expr]]:
        below = (k - 1, sp.Rational(1, 2 * k - 1)) if k else (0, sp.S.One)
        return [below, (k + 1, sp.Rational(-1, 2 * k + 3))]

    def derive(self, k: int) -> sp.Expr:
        if self.digits is not None:
            return self.truncate(k).entry(k)
        return tidy(sp.Add(*(weight * self.series.entry(n) for n, weight in self._weights(k))))

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        pairs = [
            (partial(constant_ball, weight), partial(self.series.ball, n, proved=proved))
            for n, weight in self._weights(k)
        ]
        return weighted_ball(pairs, bits)

    def prefers_closed_form(self) -> bool:
        return self.series.prefers_closed_form()

    def is_quick(self) -> bool:
        return self.series.is_quick()

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        longer = self.series.truncate(degree + 1, digits and digits + 10)
        return longer.antiderivative().truncate(degree, digits)

    def is_tabulated(self) -> bool:
        return self.series.is_tabulated()

    def derive_element(self) -> Element:
        return antiderivative(self.series.element)

    def link(self, chain: Chain) -> int:
        source = self.series.link(chain)
        return chain.add("antiderivative", antiderivative(chain.functions[source]), (source,))

    def direct(self, k: int) -> sp.Expr:
        terms = (weight * self.series.recurrence_entry(n) for n, weight in self._weights(k))
        return tidy(sp.Add(*terms))

    def derive_formula(self) -> Formula:
        return Formula.from_normal(self.series.formula.normal().applied(ANTIDERIVATIVE), self.entry)

    def function(self) -> sp.Expr | None:
        return self._function

    @cached_property
    def _function(self) -> sp.Expr | None:
        """An antiderivative on each piece, kept only if quadrature confirms it."""
        if (integrand := self.series.function()) is None or self.symbols():
            return None
        try:
            pieces, level = [], sp.S.Zero
            for piece in smooth_pieces(integrand):
                if (found := primitive(piece)) is None:
                    return None
                pieces.append(found._replace(expr=found.expr + (level - found.at_start())))
                level = pieces[-1].at_end()
            function = _joined(pieces)
            agrees = function_ball(function, 0, 48, False).overlaps(self.ball(0, 48))
        except (LegprodError, NotImplementedError):
            return None
        return function if agrees else None

    def substituted(self, substitute: Substitution) -> Coefficients:
        return self.series.substituted(substitute).antiderivative()
