"""Infinite series given outright: by a formula, or by the function that they expand."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb

from .._closed.constants import is_undefined, sample_points, tidy
from .._closed.formula import Formula
from .._closed.ratfun import NotInClass
from .._closed.terms import for_users
from .._errors import InputError, LegprodError, NoClosedFormError
from .._expand.matching import match
from .._expand.numeric import parity_of, projected, projected_balls, spans_of
from .._expand.pieces import Piece, pieces_or_whole, require_integrable
from .._expand.primitives import primitive
from .._expand.rigorous import enclosed_coefficient
from .._numbers.accuracy import constant_ball, refine
from .._numbers.balls import Compiled
from .._numbers.convert import to_parameter
from .._numbers.limits import choice
from .._series.coefficients import Coefficients, Substitution
from .._series.domain import N, Y, by_name, read_symbol
from .._series.finite import Finite, basis_polynomial, read_list
from .base import ZERO, Infinite
from .combination import Combination


class Tabulated(Infinite, tag="formula"):
    def __init__(self, head: tuple[sp.Expr, ...], classes: tuple[sp.Expr, ...]) -> None:
        self._given = Formula(head, classes)

    def operands(self) -> tuple[Any, ...]:
        return self._given.head, tuple(for_users(c, N) for c in self._given.classes)

    def derive(self, k: int) -> sp.Expr:
        return self._given(k)

    def derive_formula(self) -> Formula:
        return self._given

    @cached_property
    def _compiled(self) -> list[Compiled]:
        return [Compiled(for_users(expr, N), [N]) for expr in self._given.classes]

    def closed_ball(self, k: int, bits: int) -> acb:
        """Straight from the formula in balls, which skips the long rationals of a high index."""
        if k >= len(self._given.head):
            function = self._compiled[k % len(self._compiled)]
            if (ball := refine(lambda: function(acb(k)), bits, 1024)).rel_accuracy_bits() >= bits:
                return ball
        return super().closed_ball(k, bits)

    def function(self) -> None:
        return None

    def substituted(self, substitute: Substitution) -> Coefficients:
        head, classes = (tuple(map(substitute, part)) for part in self.operands())
        return checked_formula(head, classes)


def checked_formula(head: tuple[sp.Expr, ...], classes: tuple[sp.Expr, ...]) -> Coefficients:
    """Refuses a formula with a pole past its head; one that is eventually zero is finite."""
    series = Tabulated(head, classes)
    normal = series.formula.normal()
    entries = [series.entry(n) for n in range(normal.start + (4 if normal.opaque else 0))]
    if any(map(is_undefined, entries)):
        raise InputError("a coefficient in the head is infinite for these values; choose others")
    return series if any(normal.classes) else Finite.of(entries)


def from_formula(expr: Any, n: Any, head: Any, parity: Any) -> Coefficients:
    choice(parity, "parity", (None, "even", "odd"))
    first = tuple(to_parameter(c, f"head[{i}]") for i, c in enumerate(read_list(head, "head")))
    name = read_symbol(n, "n").name
    if any(symbol.name == name for symbol in sp.Tuple(*first).free_symbols):
        raise InputError(f"the head holds the index {name}; give its coefficients as values")
    formula = by_name(to_parameter(expr, "the formula"), name, N)
    classes = {None: (formula,), "even": (formula, sp.S.Zero), "odd": (sp.S.Zero, formula)}
    return checked_formula(first, classes[parity])


def tabulated_expansion(function: sp.Expr) -> Coefficients:
    """From the table alone; NoClosedFormError if the function is not in it."""
    terms, offset = [], ZERO
    for polynomial, formula in match(function):
        weight = Finite.of_polynomial(polynomial)
        if formula is None:
            offset = offset.plus(weight)
        else:
            terms.append((weight, Tabulated(formula.head, formula.classes)))
    return Combination.of(terms, offset)


def expansion(function: sp.Expr, name: str = "the function") -> Coefficients:
    series = Expansion(function)
    if isinstance(series.known, Finite):
        return series.known
    if series.known is None:
        require_integrable(function, name)
    return series


class Expansion(Infinite, tag="expansion"):
    def __init__(self, function: sp.Expr) -> None:
        self._function = function

    def operands(self) -> tuple[Any, ...]:
        return (self._function,)

    def function(self) -> sp.Expr:
        return self._function

    @cached_property
    def known(self) -> Any:
        try:
            return tabulated_expansion(self._function)
        except NoClosedFormError:
            return None

    @cached_property
    def parity(self) -> int | None:
        return parity_of(self._function)

    def prefers_closed_form(self) -> bool:
        return self.known is not None

    is_quick = prefers_closed_form

    def derive_formula(self) -> Formula:
        if self.known is None:
            raise NotInClass("the function is not among those with a known expansion")
        formula = self.known.formula
        if isinstance(self.known, Tabulated) and not self.symbols():
            # For given numbers, the table's general form cancels down.
            return Formula.from_normal(formula.normal(), formula)
        return formula

    def derive(self, k: int) -> sp.Expr:
        if self.known is not None:
            return self.known.entry(k)
        if self.parity not in (None, k % 2):
            return sp.S.Zero
        weight = basis_polynomial(k).function() * sp.Rational(2 * k + 1, 2)
        pieces = [p._replace(expr=p.expr * weight) for p in pieces_or_whole(self._function)]
        if (closed := _integral(pieces)) is not None and self._confirms(closed, k):
            return tidy(closed)
        x = (sp.Dummy if "x" in map(str, self.symbols()) else sp.Symbol)("x", real=True)
        return sp.Add(*(sp.Integral(expr.xreplace({Y: x}), (x, a, b)) for a, b, expr in pieces))

    def _confirms(self, closed: sp.Expr, k: int) -> bool:
        if is_undefined(closed):
            return False
        point = next(sample_points(self.symbols()), {})
        try:
            numeric = projected_balls(spans_of(self._function.xreplace(point)), k, 64, None)[k]
            return bool(constant_ball(closed.xreplace(point), 64).overlaps(numeric))
        except LegprodError:
            return False

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        return function_ball(self._function, k, bits, proved)

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        if self.known is not None:
            return self.known.truncate(degree, digits)
        return super().truncate(degree, digits)

    def estimated_truncation(self, degree: int, digits: int) -> Finite:
        return projected(spans_of(self._function), degree, digits, self.parity)

    def substituted(self, substitute: Substitution) -> Coefficients:
        return expansion(to_parameter(substitute(self._function), "the function"))


def _integral(pieces: list[Piece]) -> sp.Expr | None:
    total = sp.S.Zero
    for piece in pieces:
        if (found := primitive(piece)) is None:
            return None
        total += found.at_end() - found.at_start()
    return total


def function_ball(function: sp.Expr, k: int, bits: int, proved: bool) -> acb:
    """One coefficient of a function by integration, proved or estimated."""
    if parity_of(function) not in (None, k % 2):
        return acb(0)
    if proved:
        return enclosed_coefficient(function, k, bits)
    spans, goal = spans_of(function), bits
    for _ in range(3):
        ball = projected_balls(spans, k, goal, None)[k]
        if (missing := bits - 16 - ball.rel_accuracy_bits()) <= 0:
            break
        goal = 3 * goal + 2 * k if ball.contains(0) else goal + missing + 32
    return ball
