"""What all infinite series share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import sympy as sp
from flint import acb

from .._algebra.domain import UNIT, Y
from .._algebra.effort import Attempt
from .._algebra.rational_functions import NotInClass, Rat
from .._errors import AccuracyError, InputError, NoClosedFormError
from .._expand.matching import in_lines
from .._expand.pieces import breaking_atoms
from .._expand.termwise import termwise
from .._holonomic.chain import Chain, Link
from .._holonomic.differential_ring import Element
from .._holonomic.formula_equations import Equation, equation_of, of_equation
from .._holonomic.recurrence import Recurrence, finished
from .._holonomic.relations import earliest, relations_of
from .._holonomic.sequence import HolonomicSequence
from .._holonomic.simple_poles import of_simple_poles
from .._numbers.accuracy import constant_ball, evaluate, significant, straddles_zero
from .._numbers.balls import is_enclosable
from .._numbers.precision import working_bits
from .._sequences.constants import is_zero
from .._sequences.formula import Formula
from .._sequences.readable import size
from .finite import Finite, basis_polynomial, constant
from .interface import Coefficients, Stored
from .values import value_of
from .whole_parameters import AtIntegers

ZERO, ONE = Finite({}), constant(1)
WeightedTerms: TypeAlias = tuple[tuple[Finite, "Infinite"], ...]

# From this index on, digits come sooner from the recurrence than from quadrature or summation.
_FAR_INDEX = 200
# In characters, about.
_LONG_FORMULA = 500
# Past this degree a Legendre polynomial in an integral is not written out.
_MAX_WRITTEN_DEGREE = 40


def integral_of(
    function: sp.Expr, k: int, taken: set[sp.Symbol], ends: tuple[sp.Expr, sp.Expr] = UNIT
) -> sp.Expr:
    """The integral between the ends that coefficient k stands for, unevaluated."""
    x = (sp.Dummy if "x" in map(str, taken) else sp.Symbol)("x", real=True)
    is_short = k <= _MAX_WRITTEN_DEGREE
    basis = basis_polynomial(k).value(x, None) if is_short else sp.legendre(k, x, evaluate=False)
    weight = basis * sp.Rational(2 * k + 1, 2)
    return sp.Integral(function.xreplace({Y: x}) * weight, (x, *ends))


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
    def operands(self) -> tuple[object, ...]:
        """The arguments of the constructor: coefficients, expressions and tuples of them."""

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        """The coefficient without its closed form."""
        return constant_ball(self.entry(k), bits, proved=proved)

    def quick_ball(self, k: int, bits: int) -> acb | None:
        """Straight from a tabulated formula in balls, which skips the long exact coefficient."""
        return None

    def prefers_closed_form(self) -> bool:
        return True

    def has_balls(self) -> bool:
        """Whether numeric coefficients come from closed forms in ball arithmetic."""
        return self.is_quick() and all(is_enclosable(self.entry(k)) for k in range(4))

    def is_tabulated(self) -> bool:
        """Whether `formula`, if there is one, comes without a recurrence being solved."""
        return True

    def derive_element(self) -> Element:
        """The sum, as a solution of linear differential equations."""
        return of_simple_poles(self.formula) or of_equation(self._equation(), self.formula)

    def direct(self, k: int) -> sp.Expr:
        """A value to start the recurrence with; an integral or a sum if there is no closed form."""
        return self.entry(k)

    def link(self, chain: Chain) -> int:
        """Add the steps to its differential equation."""
        given = self.formula.head, self.formula.classes
        function = of_equation(self._equation(), self.formula)
        return chain.add("formula", function, (), given, self._equation())

    @cached_property
    def _entries(self) -> dict[int, sp.Expr]:
        return {}

    @cached_property
    def _formula(self) -> Attempt[Formula]:
        return Attempt(self.derive_formula)

    @cached_property
    def _solution(self) -> Attempt[Formula]:
        return Attempt(lambda: self.sequence.formula())

    @cached_property
    def _equation(self) -> Attempt[Equation]:
        return Attempt(lambda: equation_of(self.formula))

    @cached_property
    def _element(self) -> Attempt[Element]:
        return Attempt(self.derive_element)

    @cached_property
    def _sequence(self) -> Attempt[HolonomicSequence]:
        return Attempt(lambda: HolonomicSequence(self.element, self.direct))

    @property
    def formula(self) -> Formula:
        return self._formula()

    @property
    def element(self) -> Element:
        if self.digits is not None or self._at_integers:
            raise NotInClass("the series has numeric coefficients or integer parameters")
        return self._element()

    @property
    def sequence(self) -> HolonomicSequence:
        return self._sequence()

    def solved_formula(self) -> Formula:
        """`formula`, or else the solution of the recurrence."""
        with suppress(NotInClass):
            if self.is_tabulated():
                return self.formula
        return self._solution()

    def printed_formula(self, k: sp.Symbol) -> sp.Expr:
        """The solution of the recurrence, unless there is none, or only one in long sums."""
        if not self.is_tabulated() and (function := self.function()) is not None:
            for series in termwise(function):
                with suppress(NotInClass):
                    # The solution would hold sums over Bessel functions, or start from a pFq.
                    is_broken = series.is_entire() and breaking_atoms(function)
                    if is_broken or any(self.entry(n).has(sp.hyper) for n in (0, 1)):
                        return series.formula().piecewise(k)
        try:
            solved = self.solved_formula().piecewise(k)
        except NotInClass:
            if not (others := list(self.other_formulas(k))):
                raise
            return min(others, key=size)
        if not (solved.has(sp.Sum) and size(solved) > _LONG_FORMULA):
            return solved
        return min([solved, *(f for f in self.other_formulas(k) if not f.has(sp.Sum))], key=size)

    def other_formulas(self, k: sp.Symbol) -> Iterator[sp.Expr]:
        """Those that come from no recurrence, and that later steps cannot build on."""
        if (function := self.function()) is None:
            return
        for series in termwise(function):
            with suppress(NotInClass):
                yield series.formula().piecewise(k)
        if (split := in_lines(function)) != function:
            with suppress(NoClosedFormError):
                if isinstance(known := self.kinds["expansion"](split).known, Infinite):
                    head = tuple(map(self.entry, range(len(known.formula.head))))
                    yield Formula(head, known.formula.classes).piecewise(k)

    def summable_formula(self) -> Formula:
        """The formula, if it is a sum of hypergeometric terms."""
        formula = self.solved_formula()
        if any(terms.other_factors() for terms in formula.normal().classes):
            raise NotInClass("a factor's coefficients are not hypergeometric")
        return formula

    def summed_function(self) -> sp.Expr:
        """The function in Y, as an unevaluated sum if it is unknown."""
        return self.value(Y, None)

    def chain(self) -> tuple[Link, ...]:
        """The steps from the equations of its parts to a recurrence, for `verify` to recheck."""
        chain = Chain()
        return chain.finished(self.link(chain))

    @cached_property
    def whole_symbols(self) -> set[sp.Symbol]:
        """The integer parameters of its functions."""
        parts = (part for part in _leaves(self.operands()) if isinstance(part, Infinite))
        return {symbol for part in parts for symbol in part.whole_symbols}

    @cached_property
    def _at_integers(self) -> AtIntegers | None:
        is_plain = self.digits is not None or not self.whole_symbols
        return None if is_plain else AtIntegers(self, self.whole_symbols)

    def derive_at_integers(self, k: int) -> sp.Expr:
        return self.derive(k) if self._at_integers is None else self._at_integers.entry(k)

    def entry(self, k: int) -> sp.Expr:
        if k not in self._entries:
            try:
                self._entries[k] = self.derive_at_integers(k)
            except NotInClass as reason:
                raise NoClosedFormError(
                    f"coefficient {k} has no derived closed form: {reason}",
                    remedy="ask for its value with $coeff_digits",
                ) from None
        return self._entries[k]

    def ball(self, k: int, bits: int, *, proved: bool = False) -> acb:
        if k >= _FAR_INDEX and self.digits is None and not self.symbols():
            with suppress(NoClosedFormError, AccuracyError):
                if not self.is_tabulated():
                    return self.sequence.ball(k, bits, proved, self.ball, self.function())
                if (quick := self.quick_ball(k, bits)) is not None:
                    return quick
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
            if self._at_integers:
                return self._at_integers.general_term(k)
            return self.printed_formula(k)
        except NotInClass as reason:
            raise NoClosedFormError(
                f"no formula for every k is derived: {reason}",
                remedy="try $recurrence, or single coefficients with $coeff and $coeff_digits",
            ) from None

    def recurrence(self, k: sp.Symbol) -> Recurrence:
        self._require_exact()
        try:
            if self._at_integers:
                return self._at_integers.recurrence(k)
            with suppress(NotInClass):
                if self.is_tabulated():
                    relations = earliest(
                        relations_of(self.formula), lambda n: Rat.of(self.entry(n))
                    )
                    return finished(relations, self.entry, k)
            return finished(self.sequence.relations(), self.recurrence_entry, k)
        except NotInClass as reason:
            raise NoClosedFormError(
                f"no recurrence is derived: {reason}",
                remedy="take single coefficients with $coeff or $coeff_digits",
            ) from None

    def recurrence_entry(self, k: int) -> sp.Expr:
        """The exact coefficient, in terms of the first ones where those have no closed form."""
        with suppress(NoClosedFormError):
            if not self.is_tabulated():
                return self.sequence.entry(k)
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
        found: set[sp.Symbol] = set()
        for part in _leaves(self.operands()):
            if isinstance(part, Coefficients):
                found |= part.symbols()
            elif isinstance(part, sp.Basic):
                found |= {s for s in part.free_symbols if not s.assumptions0.get("legprod")}
        return found

    def data(self) -> Stored:
        def plain(part: object) -> object:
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


def _leaves(part: object) -> Iterator[object]:
    if isinstance(part, tuple):
        for item in part:
            yield from _leaves(item)
    else:
        yield part


def restore(data: Stored | list[object]) -> Coefficients:
    """The inverse of `data`, in which lists hold coefficients and tuples are plain."""

    def rebuilt(part: object) -> object:
        if isinstance(part, tuple):
            return tuple(map(rebuilt, part))
        return restore(part) if isinstance(part, list) else part

    if data[0] not in Infinite.kinds:
        return Finite.restore(tuple(data))
    return Infinite.kinds[data[0]](*map(rebuilt, data[1:]))
