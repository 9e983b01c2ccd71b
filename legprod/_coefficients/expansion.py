"""An infinite series given by the function that it expands."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import combinations

import sympy as sp
from flint import acb
from sympy.core.assumptions import check_assumptions

from .._algebra.domain import Y
from .._algebra.rational_functions import NotInClass
from .._errors import DivergenceError, InputError, LegprodError, NoClosedFormError
from .._expand.euler_integrals import integral
from .._expand.matching import exact_pieces, match
from .._expand.pieces import Piece, pieces_or_whole, require_integrable
from .._expand.projection import function_ball, parity_of, projected_balls, spans_of
from .._expand.termwise import termwise
from .._holonomic.chain import Chain
from .._holonomic.closure import of_pieces
from .._holonomic.differential_ring import Element
from .._numbers.accuracy import constant_ball
from .._numbers.convert import to_parameter
from .._sequences.constants import simplest
from .._sequences.formula import Formula
from .._sequences.readable import size
from .._sums.summation import mu_series
from .combination import Combination
from .finite import Finite, basis_polynomial
from .infinite import ZERO, Infinite, integral_of
from .interface import Coefficients, Substitution
from .sampled import projected
from .tabulated import Tabulated
from .whole_parameters import whole_symbols

_SAMPLES = tuple(map(sp.Rational, ("2/7", "-3/11", "17/5", "-19/7")))
# Of a product that is split in all ways in search of two factors with formulas.
_MAX_SPLIT_FACTORS = 4
# Past this index an antiderivative is too slow to seek for one coefficient.
_MAX_INTEGRATED_INDEX = 40


def tabulated_expansion(function: sp.Expr) -> Finite | Infinite:
    """From the table alone; NoClosedFormError if the function is not in it."""
    terms, offset = [], ZERO
    for polynomial, formula in match(function):
        weight = Finite.of_polynomial(polynomial)
        if formula is None:
            offset = offset.plus(weight)
        else:
            terms.append((weight, Tabulated(formula.head, formula.classes)))
    return Combination.of(terms, offset)


def _sample_points(symbols: set[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Small and large values of both signs, since a branch may be right for some only."""
    ordered = sorted(symbols, key=sp.default_sort_key)
    for value in _SAMPLES if symbols else _SAMPLES[:1]:
        options = (value * (1 + sp.Rational(i, 13)) for i in range(len(ordered)))
        point = {
            symbol: next((v for v in (near, -near) if check_assumptions(v, symbol)), None)
            for symbol, near in zip(ordered, options)
        }
        if None not in point.values():
            yield point


def expansion(function: sp.Expr, name: str = "the function") -> Coefficients:
    if any(power.base == 0 and power.exp.has(Y) for power in function.atoms(sp.Pow)):
        raise InputError(f"{name} holds a varying power of 0", remedy="write it as a Piecewise")
    series = Expansion(function)
    if isinstance(series.known, Finite):
        return series.known
    if series.known is None:
        require_integrable(function, name)
    return series


class Expansion(Infinite, tag="expansion"):
    def __init__(self, function: sp.Expr) -> None:
        self._function = function

    def operands(self) -> tuple[sp.Expr]:
        return (self._function,)

    def function(self) -> sp.Expr:
        return self._function

    @cached_property
    def whole_symbols(self) -> set[sp.Symbol]:
        return whole_symbols(self._function)

    @cached_property
    def known(self) -> Finite | Infinite | None:
        """The table's expansion. With integer symbols it serves only through their twins."""
        try:
            known = tabulated_expansion(self._function)
        except NoClosedFormError:
            return None
        return None if self.whole_symbols and not self._function.is_polynomial(Y) else known

    @cached_property
    def parity(self) -> int | None:
        return parity_of(self._function)

    def is_tabulated(self) -> bool:
        return self.known is not None

    prefers_closed_form = is_quick = is_tabulated

    def derive_formula(self) -> Formula:
        if not isinstance(self.known, Infinite):
            raise NotInClass("the function is not among those with a known expansion")
        formula = self.known.formula
        if isinstance(self.known, Tabulated) and not self.symbols():
            # For given numbers, the table's general form cancels down.
            return Formula.from_normal(formula.normal(), formula)
        return formula

    def derive_element(self) -> Element:
        if self.symbols() and not any(self._integrable_samples()):
            raise NotInClass("no values of the parameters are found at which it is integrable")
        try:
            return of_pieces(exact_pieces(self._function))
        except NoClosedFormError as reason:
            raise NotInClass(str(reason)) from None

    def link(self, chain: Chain) -> int:
        return chain.add("function", self.element, given=(self._function,))

    def derive(self, k: int) -> sp.Expr:
        if self.known is not None:
            return self.known.entry(k)
        if self.parity in (None, k % 2):
            with suppress(NotInClass):
                return self.sequence.closed_entry(k)
        return self.direct(k)

    def derive_at_integers(self, k: int) -> sp.Expr:
        try:
            return super().derive_at_integers(k)
        except NoClosedFormError:
            if not self.whole_symbols:
                raise
            return self.unevaluated(k)

    def direct(self, k: int) -> sp.Expr:
        if self.known is not None:
            return self.known.entry(k)
        finders = self.integrated, self._summed, self._termwise
        for find in finders if k <= _MAX_INTEGRATED_INDEX else ():
            if (value := find(k)) is not None:
                return value
        return self.unevaluated(k) if self.parity in (None, k % 2) else sp.S.Zero

    def _pieces(self) -> list[Piece]:
        with suppress(NoClosedFormError):
            if self.symbols():
                # The logarithm of a square needs no break, at which the pieces would be infinite.
                squares = {
                    log: sp.log(size.args[0] ** 2) / 2
                    for log in self._function.atoms(sp.log)
                    if isinstance(size := log.args[0], sp.Abs) and size.free_symbols - {Y}
                }
                return exact_pieces(self._function.xreplace(squares))
        return pieces_or_whole(self._function)

    def unevaluated(self, k: int) -> sp.Expr:
        if self._function.has(sp.Sum):
            # To print several such integrals SymPy sorts them by value, which takes minutes.
            return integral_of(self._function, k, self.symbols())
        pieces = pieces_or_whole(self._function)
        return sp.Add(*(integral_of(expr, k, self.symbols(), (a, b)) for a, b, expr in pieces))

    def integrated(self, k: int) -> sp.Expr | None:
        """By integration in closed form, if quadrature confirms it."""
        if self.parity not in (None, k % 2):
            return sp.S.Zero
        weight, total = basis_polynomial(k).value(Y, None) * sp.Rational(2 * k + 1, 2), sp.S.Zero
        for piece in self._pieces():
            if (value := integral(piece._replace(expr=piece.expr * weight))) is None:
                return None
            total += value
        return closed if self._confirms(closed := simplest(total), k) else None

    def _integrable_samples(self) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        for point in _sample_points(self.symbols()):
            try:
                require_integrable(self._function.xreplace(point), "the function")
            except LegprodError:
                continue
            yield point

    def _confirms(self, closed: sp.Expr, k: int) -> bool:
        """At every sample of the parameters where the function can be integrated, and at one."""
        agreed = []
        for point in self._integrable_samples():
            try:
                numeric = projected_balls(spans_of(self._function.xreplace(point)), k, 48, None)[k]
            except LegprodError:
                continue
            try:
                agreed.append(constant_ball(closed.xreplace(point), 48).overlaps(numeric))
            except LegprodError:
                return False
        return bool(agreed) and all(agreed)

    @cached_property
    def _factor_formulas(self) -> tuple[Formula, Formula] | None:
        """Of two factors, with hypergeometric terms, so that the paper's series closes."""
        constant, rest = self._function.as_independent(Y, as_Add=False)
        factors = list(sp.Mul.make_args(rest))
        if rest.is_Pow and rest.exp == 2:
            factors = [rest.base] * 2
        if len(factors) > _MAX_SPLIT_FACTORS:
            return None
        splits = (
            c for size in range(1, len(factors) // 2 + 1) for c in combinations(factors, size)
        )
        for part in (sp.Mul(*split) for split in splits):
            if part.is_polynomial(Y) or (rest / part).is_polynomial(Y):
                continue
            with suppress(NoClosedFormError, DivergenceError):
                first, second = (expansion(f) for f in (constant * part, rest / part))
                if isinstance(first, Infinite) and isinstance(second, Infinite):
                    return first.summable_formula(), second.summable_formula()
        return None

    def _summed(self, k: int) -> sp.Expr | None:
        with suppress(NotInClass, DivergenceError):
            if self._factor_formulas is not None:
                return mu_series(*self._factor_formulas, k).closed()
        return None

    def _termwise(self, k: int) -> sp.Expr | None:
        return min((series.entry(k) for series in termwise(self._function)), key=size, default=None)

    def quick_ball(self, k: int, bits: int) -> acb | None:
        return self.known.quick_ball(k, bits) if isinstance(self.known, Infinite) else None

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
