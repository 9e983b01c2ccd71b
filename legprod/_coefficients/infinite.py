"""What all infinite series share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp
from flint import acb

from .._algebra.rational_functions import NotInClass
from .._errors import AccuracyError, InputError, NoClosedFormError
from .._holonomic.recurrence import Recurrence, Relation, finished, relation_of
from .._numbers.accuracy import constant_ball, evaluate, significant, straddles_zero
from .._numbers.balls import is_enclosable
from .._numbers.precision import working_bits
from .._sequences.constants import is_zero
from .._sequences.formula import Formula
from .finite import Finite, constant
from .interface import Coefficients
from .values import value_of

ZERO, ONE = Finite({}), constant(1)
WeightedTerms = tuple[tuple[Finite, "Infinite"], ...]


class Infinite(Coefficients):
    degree = sp.oo
    # The kinds that operations build, by tag. Each registers itself, since they build each other.
    kinds: ClassVar[dict[str, Any]] = {}
    tag: ClassVar[str]

    def __init_subclass__(cls, tag: str) -> None:
        cls.tag = tag
        Infinite.kinds[tag] = cls

    @abstractmethod
    def derive(self, k: int) -> sp.Expr:
        """The exact coefficient; NoClosedFormError if there is none."""

    @abstractmethod
    def derive_formula(self) -> Formula:
        """NoClosedFormError if there is none."""

    @abstractmethod
    def operands(self) -> tuple[Any, ...]:
        """The arguments of the constructor: coefficients, expressions and tuples of them."""

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        """The coefficient without its closed form."""
        return constant_ball(self.entry(k), bits, proved=proved)

    def prefers_closed_form(self) -> bool:
        return True

    def has_balls(self) -> bool:
        """Whether numeric coefficients come from closed forms in ball arithmetic."""
        return self.is_quick() and all(is_enclosable(self.entry(k)) for k in range(4))

    def derive_relation(self) -> Relation:
        return relation_of(self.formula)

    @cached_property
    def _entries(self) -> dict[int, sp.Expr]:
        return {}

    @cached_property
    def _formula(self) -> Formula | NoClosedFormError:
        try:
            return self.derive_formula()
        except NoClosedFormError as error:
            return error

    @property
    def formula(self) -> Formula:
        if isinstance(self._formula, NoClosedFormError):
            raise NotInClass(str(self._formula))
        return self._formula

    def entry(self, k: int) -> sp.Expr:
        if k not in self._entries:
            try:
                self._entries[k] = self.derive(k)
            except NotInClass as reason:
                raise NoClosedFormError(
                    f"coefficient {k} has no derived closed form: {reason}",
                    remedy="ask for its value with $coeff_digits",
                ) from None
        return self._entries[k]

    def ball(self, k: int, bits: int, *, proved: bool = False) -> acb:
        if self.digits is None and self.prefers_closed_form():
            try:
                ball = constant_ball(self.entry(k), bits, proved=True)
                return acb(0) if ball.contains(0) and is_zero(self.entry(k)) else ball
            except (NoClosedFormError, AccuracyError):
                pass
        return self.approximate(k, bits, proved)

    def number(self, k: int, digits: int) -> sp.Expr:
        if self.digits is not None and digits > self.digits:
            return self.truncate(k).number(k, digits)
        ball = self.ball(k, working_bits(digits))
        if straddles_zero(ball) and self.digits is None:
            try:
                return evaluate(self.entry(k), digits)
            except (NoClosedFormError, AccuracyError):
                pass
        return significant(ball, digits, f"coefficient {k}", "ask for fewer digits")

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        if digits is None:
            return Finite.of([self.entry(n) for n in range(degree + 1)])
        if self.symbols():
            return self.truncate(degree).at_digits(digits)
        bits = working_bits(digits)
        try:
            return Finite.of_balls([self.closed_ball(n, bits) for n in range(degree + 1)], digits)
        except (NoClosedFormError, AccuracyError):
            return self.estimated_truncation(degree, digits)

    def closed_ball(self, k: int, bits: int) -> acb:
        if not self.prefers_closed_form():
            raise NotInClass("quadrature is quicker")
        return constant_ball(self.entry(k), bits, proved=True)

    def estimated_truncation(self, degree: int, digits: int) -> Finite:
        balls = [self.ball(n, working_bits(digits)) for n in range(degree + 1)]
        return Finite.of_balls(balls, digits, estimated=True)

    def _require_exact(self) -> None:
        if self.digits is not None:
            raise InputError("a numeric series has no exact formula; build it without floats")

    def general_term(self, k: sp.Symbol) -> sp.Expr:
        self._require_exact()
        try:
            return self.formula.piecewise(k)
        except NotInClass as reason:
            raise NoClosedFormError(
                f"no formula for every k is derived: {reason}",
                remedy="try $recurrence, or single coefficients with $coeff and $coeff_digits",
            ) from None

    def recurrence(self, k: sp.Symbol) -> Recurrence:
        self._require_exact()
        try:
            return finished(self.derive_relation(), self.recurrence_entry, k)
        except NotInClass as reason:
            raise NoClosedFormError(
                f"no recurrence is derived: {reason}",
                remedy="take single coefficients with $coeff or $coeff_digits",
            ) from None

    def recurrence_entry(self, k: int) -> sp.Expr:
        return self.entry(k)

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        return value_of(self, y, digits)

    def as_sum(self) -> tuple[WeightedTerms, Finite]:
        """As a sum of weight * series, and an offset."""
        return ((ONE, self),), ZERO

    def plus(self, other: Coefficients) -> Coefficients:
        terms, offset = self.as_sum()
        more, rest = other.as_sum() if isinstance(other, Infinite) else ((), other)
        return self.kinds["combination"].of(terms + more, offset.plus(rest))

    def times(self, other: Coefficients) -> Coefficients:
        if isinstance(other, Infinite):
            return self.kinds["product"].of(self, other)
        terms, offset = self.as_sum()
        scaled = [(weight.times(other), series) for weight, series in terms]
        return self.kinds["combination"].of(scaled, offset.times(other))

    def derivative(self) -> Coefficients:
        return self.kinds["derivative"].of(self)

    def antiderivative(self) -> Coefficients:
        return self.kinds["antiderivative"](self)

    def symbols(self) -> set[sp.Symbol]:
        return self._symbols

    @cached_property
    def _symbols(self) -> set[sp.Symbol]:
        def symbols_in(part: Any) -> set[sp.Symbol]:
            if isinstance(part, tuple):
                return set().union(*map(symbols_in, part))
            if isinstance(part, Coefficients):
                return part.symbols()
            return {
                s for s in getattr(part, "free_symbols", ()) if not s.assumptions0.get("legprod")
            }

        return symbols_in(self.operands())

    def data(self) -> tuple[Any, ...]:
        def plain(part: Any) -> Any:
            if isinstance(part, tuple):
                return tuple(map(plain, part))
            return list(part.data()) if isinstance(part, Coefficients) else part

        return self.tag, *map(plain, self.operands())

    def equals(self, other: Coefficients) -> bool:
        if not isinstance(other, Infinite) or self.digits != other.digits:
            return False
        if self is other or self.data() == other.data():
            return True
        if self.digits is not None:
            return False
        mine, theirs = self.function(), other.function()
        if mine is not None and theirs is not None and sp.expand(mine - theirs) == 0:
            return True
        try:
            difference = self.kinds["combination"](
                ((ONE, self), (constant(-1), other)), ZERO
            ).formula
        except NoClosedFormError:
            return False
        return all(is_zero(c) for c in difference.head) and not any(difference.normal().classes)


def restore(data: Sequence[Any]) -> Coefficients:
    """The inverse of `data`, in which lists hold coefficients and tuples are plain."""

    def rebuilt(part: Any) -> Any:
        if isinstance(part, tuple):
            return tuple(map(rebuilt, part))
        return restore(part) if isinstance(part, list) else part

    if data[0] not in Infinite.kinds:
        return Finite.restore(tuple(data))
    return Infinite.kinds[data[0]](*map(rebuilt, data[1:]))
