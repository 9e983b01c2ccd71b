"""An infinite series given by the function that it expands."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb

from .._algebra.domain import Y
from .._algebra.rational_functions import NotInClass
from .._errors import LegprodError, NoClosedFormError
from .._expand.matching import match
from .._expand.pieces import Piece, pieces_or_whole, require_integrable
from .._expand.primitives import primitive
from .._expand.projection import function_ball, parity_of, projected_balls, spans_of
from .._numbers.accuracy import constant_ball
from .._numbers.convert import to_parameter
from .._sequences.constants import is_undefined, sample_points, tidy
from .._sequences.formula import Formula
from .combination import Combination
from .finite import Finite, basis_polynomial
from .infinite import ZERO, Infinite
from .interface import Coefficients, Substitution
from .sampled import projected
from .tabulated import Tabulated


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
