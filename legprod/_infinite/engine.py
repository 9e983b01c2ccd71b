"""Hands the mathematics of infinite series to the series class, which cannot import it."""

from __future__ import annotations

from typing import Any

import sympy as sp

from .._closed.ratfun import ONE
from .._closed.recurrence import Recurrence, Relation, finished
from .._errors import InputError
from .._expand.rigorous import compile_integral
from .._numbers.balls import SPECIAL_FORMS
from .._series.coefficients import Coefficients
from . import base, calculus, leaves, product  # noqa: F401  (each kind registers itself)


class Engine:
    def from_formula(self, expr: Any, n: Any, head: Any, parity: Any) -> Coefficients:
        return leaves.from_formula(expr, n, head, parity)

    def restore(self, data: tuple[Any, ...]) -> Coefficients:
        return base.restore(data)

    def recurrence(self, coefficients: Coefficients, k: sp.Symbol) -> Recurrence:
        if isinstance(coefficients, base.Infinite):
            return coefficients.recurrence(k)
        if coefficients.digits is not None:
            raise InputError("a numeric series has no exact recurrence; build it without floats")
        return finished(Relation([ONE], sp.S.Zero, coefficients.degree + 1), coefficients.entry, k)


def install() -> None:
    Coefficients.engine = Engine()
    SPECIAL_FORMS[sp.Integral] = compile_integral
