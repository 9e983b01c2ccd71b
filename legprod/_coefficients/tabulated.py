"""An infinite series given by a formula for its coefficients."""

from __future__ import annotations

from functools import cached_property

import sympy as sp
from flint import acb

from .._algebra.domain import N, read_symbol
from .._errors import InputError
from .._numbers.accuracy import refine
from .._numbers.balls import Compiled
from .._numbers.convert import to_parameter
from .._numbers.limits import choice
from .._numbers.types import Given
from .._sequences.as_typed import TYPED, in_typed_index, substituted
from .._sequences.constants import is_zero
from .._sequences.evaluation import evaluated, is_undefined
from .._sequences.formula import MAX_HEAD, Formula, finite_from, no_value
from .._sequences.normal_form import for_users
from .._sequences.special_parameters import formula_at
from .finite import Finite, read_list
from .infinite import Infinite
from .interface import Coefficients, Substitution

# A formula without a normal form is tried at so many indices at once, and elsewhere when read.
_PROBES = 4
# Enough for every residue modulo 2, 3, 4 and 6.
_COMPARED = 12


class Tabulated(Infinite, tag="formula"):
    def __init__(self, head: tuple[sp.Expr, ...], classes: tuple[sp.Expr, ...]) -> None:
        self._given = Formula(head, classes)

    def operands(self) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
        return self._given.head, self._classes

    @cached_property
    def _classes(self) -> tuple[sp.Expr, ...]:
        return tuple(for_users(c, N) for c in self._given.classes)

    def derive(self, k: int) -> sp.Expr:
        return self._given(k)

    def derive_formula(self) -> Formula:
        return self._given

    @cached_property
    def _compiled(self) -> list[Compiled]:
        return [Compiled(expr, [N]) for expr in self._classes]

    def quick_ball(self, k: int, bits: int) -> acb | None:
        if k < len(self._given.head):
            return None
        ball = refine(lambda: self._compiled[k % len(self._classes)](acb(k)), bits, 1024)
        return ball if ball.rel_accuracy_bits() >= bits else None

    def closed_ball(self, k: int, bits: int) -> acb:
        return super().closed_ball(k, bits) if (ball := self.quick_ball(k, bits)) is None else ball

    def function(self) -> None:
        return None

    def substituted(self, substitute: Substitution) -> Coefficients:
        values = {symbol: substitute(symbol) for symbol in self._given.symbols()}
        changed = {symbol: value for symbol, value in values.items() if value != symbol}
        special = formula_at(Formula(*self.operands()), changed)
        for n, value in enumerate(special.head):
            if is_undefined(value):
                raise InputError(
                    f"coefficient {n} has no finite value at these values of the parameters",
                    remedy="choose others",
                )
        return checked_formula(special.head, special.classes)


def checked_formula(head: tuple[sp.Expr, ...], classes: tuple[sp.Expr, ...]) -> Coefficients:
    """Refuses a formula with a pole past its head; one that is eventually zero is finite."""
    series = Tabulated(head, classes)
    normal = series.formula.late_normal()
    start, step = normal.start, len(normal.classes)
    if start > MAX_HEAD:
        # A pole that delays the normal form lies just before its start.
        for n in range(start - _PROBES * step, start):
            series.entry(n)
        return series
    entries = [series.entry(n) for n in range(start + (max(_PROBES, step) if normal.opaque else 0))]
    return series if normal.opaque or any(normal.classes) else Finite.of(entries)


def from_formula(expr: Given, n: Given, head: Given, parity: Given) -> Coefficients:
    choice(parity, "parity", (None, "even", "odd"))
    first = tuple(to_parameter(c, f"head[{i}]") for i, c in enumerate(read_list(head, "head")))
    name = read_symbol(n, "n").name
    if any(symbol.name == name for symbol in sp.Tuple(*first).free_symbols):
        raise InputError(f"the head holds the index {name}; give its coefficients as values")
    given, zero = to_parameter(expr, "the formula"), sp.S.Zero
    formula = in_typed_index(given, name)
    typed = (formula, zero) if parity == "even" else (zero, formula) if parity else (formula,)
    parts = [substituted(part, {TYPED: N}) for part in typed]
    for i in range(len(first), finite_from([part.dropped for part in parts])):
        if is_undefined(evaluated(typed[i % len(typed)], {TYPED: sp.Integer(i)})):
            raise no_value(given, i)
    classes = tuple(part.expr for part in parts)
    if tuple(part.xreplace({N: TYPED}) for part in classes) != typed:
        _compare(typed, Formula(first, classes))
    return checked_formula(first, classes)


def _compare(typed: tuple[sp.Expr, ...], rewritten: Formula) -> None:
    """A guard against wrong rules of SymPy's beyond those that the substitution avoids."""
    for i in range(len(rewritten.head), len(rewritten.head) + _COMPARED):
        value = evaluated(typed[i % len(typed)], {TYPED: sp.Integer(i)})
        if is_zero(value - rewritten(i)) is False:
            raise InputError(
                f"SymPy changes the formula's value at index {i} once the index is an integer",
                remedy="write it with other functions",
            )
