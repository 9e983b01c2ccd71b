"""The product of two infinite series."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import sympy as sp
from flint import acb

from ..._algebra.domain import N
from ..._algebra.rational_functions import K, NotInClass
from ..._errors import AccuracyError, DivergenceError, NoClosedFormError
from ..._expand.projection import parity_of, spans_of
from ..._holonomic.chain import Chain
from ..._holonomic.differential_ring import Element
from ..._holonomic.sequence import MAX_UNROLLED_INDEX, is_unevaluated
from ..._numbers.convert import show_ball
from ..._numbers.limits import MAX_DERIVED_INDEX, whole
from ..._numbers.precision import working_bits
from ..._sequences.formula import Formula
from ..._sums.inner_sums import general_inner_sum, rational_pair
from ..._sums.summation import mu_series
from ..combination import Combination
from ..expansion import Expansion
from ..finite import Finite, fewest_digits
from ..infinite import Infinite, integral_of
from ..interface import Coefficients, Substitution
from ..sampled import projected
from .partial_sums import fresh_index, symbolic_term
from .product_digits import product_ball, require_expansion

# From this index on, deriving the recurrence is quicker than summing for each coefficient.
_RECURRENCE_INDEX = 24


class Product(Infinite, tag="product"):
    def __init__(self, f: Infinite, g: Infinite) -> None:
        self.f, self.g = f, f if f.data() == g.data() else g
        self.digits = fewest_digits(f.digits, g.digits)
        self.estimated = self.digits is not None

    @classmethod
    def of(cls, f: Infinite, g: Infinite) -> Coefficients:
        """Numeric weights are multiplied out, so that a product's factors stay exact."""
        for first, second in ((f, g), (g, f)):
            if isinstance(first, Combination) and first.digits is not None:
                total = second.times(first.offset)
                for weight, series in first.terms:
                    total = total.plus(series.times(second).times(weight))
                return total
        product = cls(f, g)
        return product._known if isinstance(product._known, Finite) else product

    def operands(self) -> tuple[Infinite, Infinite]:
        return self.f, self.g

    def function(self) -> sp.Expr | None:
        f, g = self.f.function(), self.g.function()
        return None if f is None or g is None else f * g

    def summed_function(self) -> sp.Expr:
        return self.f.summed_function() * self.g.summed_function()

    @cached_property
    def _expansion(self) -> Expansion | None:
        function = self.function()
        return None if function is None else Expansion(function)

    @property
    def _known(self) -> Finite | Infinite | None:
        """The table's expansion of the product of the two functions, if it has one."""
        return None if self._expansion is None else self._expansion.known

    @cached_property
    def _converges(self) -> bool:
        require_expansion(self.f, self.g)
        return True

    @cached_property
    def _formulas(self) -> tuple[Formula, Formula]:
        _ = self._converges
        try:
            return self.f.formula, self.g.formula
        except NotInClass as reason:
            raise NotInClass(f"a factor has no formula for every k ({reason})") from None

    def is_tabulated(self) -> bool:
        return self._known is not None

    def summed(self, k: int) -> sp.Expr:
        """By the paper's series for mu_k."""
        whole(k, "k, for a sum without a formula for every k,", most=MAX_DERIVED_INDEX)
        return mu_series(*self._formulas, k).closed()

    def _closed(self, k: int) -> sp.Expr:
        """Without the recurrence."""
        try:
            return self.summed(k)
        except NotInClass:
            if self._expansion is not None:
                if not is_unevaluated(value := self._expansion.direct(k)):
                    return value
            elif not (self.f.is_tabulated() and self.g.is_tabulated()):
                with suppress(NotInClass):
                    return mu_series(
                        self.f.summable_formula(), self.g.summable_formula(), k
                    ).closed()
            raise

    def direct(self, k: int) -> sp.Expr:
        with suppress(NotInClass):
            return self._closed(k)
        if self._expansion is not None:
            return self._expansion.unevaluated(k)
        return integral_of(self.summed_function(), k, self.symbols())

    def derive(self, k: int) -> sp.Expr:
        if self.digits is not None:
            return show_ball(self.approximate(k, working_bits(self.digits), False), self.digits)
        if self._known is not None:
            return self._known.entry(k)
        if k > MAX_UNROLLED_INDEX:
            with suppress(NotInClass):
                return self.formula(k)
        if k >= (_RECURRENCE_INDEX if self._expansion is None else 2) and not self._is_summed:
            with suppress(NotInClass):
                return self.sequence.closed_entry(k)
        try:
            return self._closed(k)
        except NotInClass:
            if self._expansion is None:
                raise
            with suppress(NotInClass):
                return self.sequence.closed_entry(k)
            raise

    def recurrence_entry(self, k: int) -> sp.Expr:
        return self.direct(k) if self._is_summed else super().recurrence_entry(k)

    @property
    def _is_summed(self) -> bool:
        """With parameters in formulas, each sum is far quicker than a step of the recurrence."""
        return self._expansion is None and bool(self.symbols())

    def derive_element(self) -> Element:
        _ = self._converges
        if self._expansion is not None:
            return self._expansion.element
        element = self.f.element * self.g.element
        if not (self.symbols() or (self.f.is_tabulated() and self.g.is_tabulated())):
            # Only the numeric sum establishes that such factors have an integrable product.
            try:
                self.approximate(0, working_bits(1), False)
            except AccuracyError as reason:
                raise NotInClass(f"its convergence is not established ({reason})") from None
        return element

    def link(self, chain: Chain) -> int:
        try:
            return chain.product(self.f.link(chain), self.g.link(chain))
        except NotInClass:
            if self._expansion is None:
                raise
            return self._expansion.link(chain)

    def derive_formula(self) -> Formula:
        if isinstance(self._known, Infinite):
            return self._known.formula
        return self.sequence.formula()

    def solved_formula(self) -> Formula:
        return self.formula

    def printed_formula(self, k: sp.Symbol) -> sp.Expr:
        with suppress(NotInClass):
            # Poles that move with parameters leave a recurrence of pages, without a solution.
            pair = rational_pair(*self._formulas) if self._is_summed else None
            if pair and (pair.a.bottom * pair.b.bottom).expr().free_symbols - {N}:
                return self._single_sum(k)
        return super().printed_formula(k)

    def other_formulas(self, k: sp.Symbol) -> Iterator[sp.Expr]:
        yield from super().other_formulas(k)
        with suppress(NotInClass):
            yield self._single_sum(k)

    def _single_sum(self, k: sp.Symbol) -> sp.Expr:
        """The paper's series, if its inner sum closes."""
        pair, m = rational_pair(*self._formulas), fresh_index("m", k, *self.symbols())
        term = general_inner_sum(pair).xreplace({K: k, N: m})
        early = (symbolic_term(self.f, self.g, k, sp.S(i), False) for i in range(pair.start))
        return sp.Add(*early, sp.Sum(term, (m, pair.start, sp.oo)))

    def prefers_closed_form(self) -> bool:
        if self._known is not None or self.function() is None:
            return self.digits is None
        try:
            is_plain = self.f.is_tabulated() and self.g.is_tabulated()
            formulas = self._formulas if is_plain else ()
            return is_plain and not any(
                t.other_factors() for f in formulas for t in f.normal().classes
            )
        except NoClosedFormError:
            return False

    def is_quick(self) -> bool:
        if self._known is not None:
            return True
        if not (self.f.is_quick() and self.g.is_quick()) or Product in map(type, self.operands()):
            return False
        try:
            return self.prefers_closed_form() and all(self.entry(k) is not None for k in (0, 1))
        except (NoClosedFormError, DivergenceError):
            return False

    def quick_ball(self, k: int, bits: int) -> acb | None:
        return None if self._expansion is None else self._expansion.quick_ball(k, bits)

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        return product_ball(self.f, self.g, k, bits, proved)

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        if self._known is not None:
            return self._known.truncate(degree, digits)
        return super().truncate(degree, fewest_digits(digits, self.digits))

    def estimated_truncation(self, degree: int, digits: int) -> Finite:
        if (function := self.function()) is None:
            return super().estimated_truncation(degree, digits)
        _ = self._converges
        return projected(spans_of(function), degree, digits, parity_of(function))

    def substituted(self, substitute: Substitution) -> Coefficients:
        return self.f.substituted(substitute).times(self.g.substituted(substitute))
