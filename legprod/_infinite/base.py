"""What all infinite series share, and their sums with polynomial weights."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp
from flint import acb

from .._closed.constants import is_zero, tidy
from .._closed.formula import Formula, common_step, sum_of_normals
from .._closed.operators import times_series
from .._closed.ratfun import NotInClass, Rat
from .._closed.recurrence import Recurrence, Relation, finished, relation_of
from .._errors import AccuracyError, InputError, NoClosedFormError
from .._numbers.accuracy import constant_ball, evaluate, significant, straddles_zero
from .._numbers.convert import show_ball
from .._numbers.precision import ball_precision, working_bits
from .._series.coefficients import Coefficients, Substitution
from .._series.finite import Finite, basis_polynomial, constant, fewest_digits
from .values import value_of

_MAX_FORMULA_WEIGHT_DEGREE = 100
ZERO, ONE = Finite({}), constant(1)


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
                    f"coefficient {k} has no derived closed form: {reason}; ask for its value "
                    f"with coeff({k}, digits=...)"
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
                f"no formula for every k is derived: {reason}; try recurrence(k), or single "
                "coefficients with coeff(k) and coeff(k, digits=...)"
            ) from None

    def recurrence(self, k: sp.Symbol) -> Recurrence:
        self._require_exact()
        try:
            return finished(self.derive_relation(), self.recurrence_entry, k)
        except NotInClass as reason:
            raise NoClosedFormError(
                f"no recurrence is derived: {reason}; take single coefficients with coeff(k) or "
                "coeff(k, digits=...)"
            ) from None

    def recurrence_entry(self, k: int) -> sp.Expr:
        return self.entry(k)

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        return value_of(self, y, digits)

    def as_combination(self) -> Combination:
        return Combination(((ONE, self),), ZERO)

    def plus(self, other: Coefficients) -> Coefficients:
        mine = self.as_combination()
        if isinstance(other, Infinite):
            theirs = other.as_combination()
            return combined(mine.terms + theirs.terms, mine.offset.plus(theirs.offset))
        return combined(mine.terms, mine.offset.plus(other))

    def times(self, other: Coefficients) -> Coefficients:
        if isinstance(other, Infinite):
            return self.kinds["product"].of(self, other)
        mine = self.as_combination()
        return combined([(w.times(other), s) for w, s in mine.terms], mine.offset.times(other))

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
            difference = Combination(((ONE, self), (constant(-1), other)), ZERO).formula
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


def combined(terms: Iterable[tuple[Finite, Infinite]], offset: Finite) -> Coefficients:
    weights: list[Finite] = []
    series: list[Infinite] = []
    for weight, term in terms:
        i = next(
            (i for i, known in enumerate(series) if known is term or known.data() == term.data()),
            None,
        )
        if i is None:
            weights.append(weight)
            series.append(term)
        else:
            weights[i] = weights[i].plus(weight)
    kept = tuple((w, s) for w, s in zip(weights, series) if w.entries != [0])
    if len(kept) == 1 and kept[0][0].equals(ONE) and offset.equals(ZERO):
        return kept[0][1]
    return Combination(kept, offset) if kept else offset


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


class Combination(Infinite, tag="combination"):
    """offset + the sum of weight * series, for finite weights."""

    def __init__(self, terms: tuple[tuple[Finite, Infinite], ...], offset: Finite) -> None:
        self.terms, self.offset = terms, offset
        finites = [offset, *(weight for weight, _ in terms)]
        self.digits = fewest_digits(*(f.digits for f in finites), *(s.digits for _, s in terms))
        self.estimated = self.digits is not None and (
            any(f.estimated for f in finites) or not all(s.is_quick() for _, s in terms)
        )

    def operands(self) -> tuple[Any, ...]:
        return self.terms, self.offset

    def as_combination(self) -> Combination:
        return self

    def _rows(self, k: int) -> Iterable[tuple[Finite, int, sp.Rational, Infinite]]:
        """(row, n, scale, series): coefficient k takes row[n] * scale * series[n]."""
        for weight, series in self.terms:
            row = weight.times(basis_polynomial(k))
            for n in range(max(k - weight.degree, 0), row.degree + 1):
                if row.entry(n) != 0:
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

    def derive_relation(self) -> Relation:
        weight, series = self.terms[0]
        if len(self.terms) > 1 or weight.degree or isinstance(self._formula, Formula):
            return super().derive_relation()
        coefficients, rhs, start = series.derive_relation()
        return Relation(coefficients, rhs * weight.entry(0), max(start, self.offset.degree + 1))

    def function(self) -> sp.Expr | None:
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
