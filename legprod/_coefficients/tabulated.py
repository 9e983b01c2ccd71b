"""An infinite series given by a formula for its coefficients."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb

from .._algebra.domain import N, by_name, read_symbol
from .._errors import InputError
from .._numbers.accuracy import refine
from .._numbers.balls import Compiled
from .._numbers.convert import to_parameter
from .._numbers.limits import choice
from .._sequences.constants import is_undefined
from .._sequences.formula import Formula
from .._sequences.normal_form import for_users
from .finite import Finite, read_list
from .infinite import Infinite
from .interface import Coefficients, Substitution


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
