"""Results in parameters that are integers, or degrees of polynomials.

For an integer l SymPy turns sin(pi l)/(l - 2) into 0, pole and all. So results are derived for a
real twin of each such symbol, and get a case for each integer at which a denominator vanishes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import NotInClass
from .._holonomic.recurrence import Recurrence
from .._numbers.text import brief
from .._sequences.constants import is_undefined
from .._sequences.special_parameters import limit_at
from .interface import Coefficients

_SIGNS = ("positive", "nonnegative", "negative", "nonpositive")


def whole_symbols(function: sp.Expr) -> set[sp.Symbol]:
    degrees = {s for node in function.atoms(sp.legendre) for s in node.args[0].free_symbols}
    whole = {s for s in function.free_symbols if s.is_integer or s in degrees}
    return {s for s in whole if s.is_integer or not s.is_Dummy}


def _twin(symbol: sp.Symbol) -> sp.Symbol:
    signs = {sign: True for sign in _SIGNS if symbol.assumptions0.get(sign)}
    return sp.Dummy(symbol.name, real=True, **signs)


def _poles(
    expr: sp.Expr, originals: Mapping[sp.Symbol, sp.Symbol]
) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """(twin, value) for each factor below the line that can vanish at integers."""
    bases = {p.base for p in expr.atoms(sp.Pow) if p.exp.is_negative and p.base.has(*originals)}
    factors = {f.as_base_exp()[0] for base in bases for f in sp.Mul.make_args(sp.factor(base))}
    for factor in sorted(factors, key=sp.default_sort_key):
        twins = sorted(factor.free_symbols & originals.keys(), key=sp.default_sort_key)
        given = factor.xreplace(originals)
        if not (twins and factor.is_polynomial(*twins)) or given.is_zero is False:
            continue
        if any(not s.is_integer for s in factor.free_symbols - set(twins)) or factor.has(sp.pi):
            continue
        if (slope := factor.diff(twins[0])).is_Rational:
            yield twins[0], sp.expand(twins[0] - factor / slope)
        elif len(factor.free_symbols) > 1:
            raise NotInClass(f"the integers at which {brief(given)} vanishes are unknown")


def _with_cases(
    generic: sp.Expr,
    originals: Mapping[sp.Symbol, sp.Symbol],
    special: Callable[[sp.Symbol, sp.Expr], sp.Expr],
) -> sp.Expr:
    """`generic`, in the original symbols; `special(twin, value)` is the result at a pole."""
    vanishing = (w for w in generic.atoms(sp.sin, sp.cos) if w.xreplace(originals) == 0)
    if any(vanishing):
        for node in generic.atoms(sp.gamma, sp.polygamma, sp.harmonic, sp.cot, sp.csc):
            if node.has(*originals) and not node.args[-1].xreplace(originals).is_positive:
                raise NotInClass(f"{brief(node)} has poles at integers")
    cases = []
    for symbol, value in _poles(generic, originals):
        if value.is_integer is False or (value.is_Rational and not value.is_Integer):
            continue
        if (condition := sp.Eq(originals[symbol], value.xreplace(originals))) is not sp.false:
            cases.append((special(symbol, value), condition))
    cases.append((generic.xreplace(originals), True))
    if any(is_undefined(value) for value, _ in cases):
        raise NotInClass("its general form is not defined at integer values of the parameters")
    return sp.Piecewise(*cases)


class AtIntegers:
    """The exact results of a series with such symbols."""

    def __init__(self, series: Coefficients, symbols: set[sp.Symbol]) -> None:
        twins = {symbol: _twin(symbol) for symbol in sorted(symbols, key=sp.default_sort_key)}
        self._series, self._originals = series, {twin: symbol for symbol, twin in twins.items()}
        self._generic = series.substituted(lambda expr: expr.xreplace(twins))

    def _at(self, twin: sp.Symbol, value: sp.Expr) -> Coefficients:
        values = {self._originals[twin]: value.xreplace(self._originals)}
        return self._series.substituted(lambda expr: expr.xreplace(values))

    def entry(self, k: int) -> sp.Expr:
        generic = self._generic.entry(k)
        return _with_cases(generic, self._originals, lambda *at: self._at(*at).entry(k))

    def general_term(self, k: sp.Symbol) -> sp.Expr:
        return self._term(self._generic.general_term(N)).xreplace({N: k})

    def _term(self, generic: sp.Expr) -> sp.Expr:
        if isinstance(generic, sp.Piecewise):
            return sp.Piecewise(*((self._term(expr), case) for expr, case in generic.args))

        def special(twin: sp.Symbol, value: sp.Expr) -> sp.Expr:
            if value.has(N):
                return self._term(limit_at(generic, {twin: value}))
            return self._at(twin, value).general_term(N)

        return _with_cases(generic, self._originals, special)

    def recurrence(self, k: sp.Symbol) -> Recurrence:
        generic, originals = self._generic.recurrence(k), self._originals
        poles = _poles(1 / generic.coefficients[-1].xreplace({k: N}), originals)
        if any(value.has(N) for _, value in poles):
            raise NotInClass("its last coefficient would vanish at integer parameters")
        return replace(
            generic,
            coefficients=tuple(c.xreplace(originals) for c in generic.coefficients),
            rhs=_with_cases(generic.rhs, originals, lambda s, v: limit_at(generic.rhs, {s: v})),
            initial=tuple(map(self._series.entry, range(len(generic.initial)))),
        )
