"""The product of two infinite series."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb

from .._algebra.rational_functions import NotInClass
from .._errors import DivergenceError, NoClosedFormError
from .._expand.projection import parity_of, spans_of
from .._holonomic.product_recurrence import ProductRecurrence
from .._holonomic.recurrence import Relation
from .._numbers.limits import MAX_DERIVED_INDEX, whole
from .._sequences.formula import Formula
from .._sums.harmonic_formula import harmonic_formula
from .._sums.summation import mu_series
from .combination import Combination
from .expansion import Expansion
from .finite import Finite
from .infinite import Infinite
from .interface import Coefficients, Substitution
from .product_digits import product_ball, require_expansion
from .sampled import projected

# From this index on, deriving the formula for every k once is quicker than summing for each.
_FORMULA_INDEX = 16


class Product(Infinite, tag="product"):
    def __init__(self, f: Infinite, g: Infinite) -> None:
        self.f, self.g = f, g

    @classmethod
    def of(cls, f: Infinite, g: Infinite) -> Coefficients:
        """Numeric weights are multiplied out, so that a product's factors are always exact."""
        for first, second in ((f, g), (g, f)):
            if isinstance(first, Combination) and first.digits is not None:
                total = second.times(first.offset)
                for weight, series in first.terms:
                    total = total.plus(series.times(second).times(weight))
                return total
        product = cls(f, g)
        return product._known if isinstance(product._known, Finite) else product

    def operands(self) -> tuple[Any, ...]:
        return self.f, self.g

    def function(self) -> sp.Expr | None:
        f, g = self.f.function(), self.g.function()
        return None if f is None or g is None else f * g

    @cached_property
    def _known(self) -> Any:
        """The table's expansion of the product of the two functions, if it has one."""
        function = self.function()
        return None if function is None else Expansion(function).known

    @cached_property
    def _formulas(self) -> tuple[Formula, Formula]:
        self._require_expansion()
        try:
            return self.f.formula, self.g.formula
        except NotInClass as reason:
            raise NotInClass(f"a factor has no formula for every k ({reason})") from None

    def _require_expansion(self) -> None:
        require_expansion(self.f, self.g)

    @cached_property
    def _harmonic(self) -> Formula | None:
        try:
            return Formula.from_normal(harmonic_formula(*self._formulas), self.summed)
        except NotInClass:
            return None

    @cached_property
    def _recurrence(self) -> ProductRecurrence:
        return ProductRecurrence(*self._formulas, self.entry)

    def summed(self, k: int) -> sp.Expr:
        """By the paper's series for mu_k."""
        whole(k, "k, for a sum without a formula for every k,", most=MAX_DERIVED_INDEX)
        return mu_series(*self._formulas, k).closed()

    def derive(self, k: int) -> sp.Expr:
        if self._known is not None:
            return self._known.entry(k)
        if k >= _FORMULA_INDEX and self._harmonic is not None:
            return self._harmonic(k)
        try:
            return self.summed(k)
        except NotInClass:
            closed = None if (function := self.function()) is None else Expansion(function).entry(k)
            if closed is None or closed.has(sp.Integral):
                raise
            return closed

    def derive_formula(self) -> Formula:
        if self._known is not None:
            return self._known.formula
        return self._harmonic or self._recurrence.solved()

    def derive_relation(self) -> Relation:
        if self._known is not None or self._harmonic is not None:
            return super().derive_relation()
        return self._shortest

    @cached_property
    def _shortest(self) -> Relation:
        return self._recurrence.shortest()

    def recurrence_entry(self, k: int) -> sp.Expr:
        is_derived = self._known is None and self._harmonic is None
        return self._recurrence.entry(k) if is_derived else self.entry(k)

    def prefers_closed_form(self) -> bool:
        if self._known is not None or self.function() is None:
            return True
        try:
            return not any(t.other_factors() for f in self._formulas for t in f.normal().classes)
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

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        return product_ball(self.f, self.g, k, bits, proved)

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        if self._known is not None:
            return self._known.truncate(degree, digits)
        return super().truncate(degree, digits)

    def estimated_truncation(self, degree: int, digits: int) -> Finite:
        if (function := self.function()) is None:
            return super().estimated_truncation(degree, digits)
        self._require_expansion()
        return projected(spans_of(function), degree, digits, parity_of(function))

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        if self.function() is not None:
            return super().value(y, digits)
        values = [factor.value(y, digits and digits + 10) for factor in (self.f, self.g)]
        left, right = (Finite.of([value], digits) for value in values)
        return values[0] * values[1] if digits is None else left.times(right).entry(0)

    def substituted(self, substitute: Substitution) -> Coefficients:
        return self.f.substituted(substitute).times(self.g.substituted(substitute))
