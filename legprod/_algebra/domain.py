"""Intervals, and the map to [-1, 1], where all the work is done."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple, TypeGuard

import sympy as sp

from .._errors import InputError, InputTypeError
from .._numbers.accuracy import sign_of
from .._numbers.convert import to_parameter
from .._numbers.text import brief
from .._numbers.types import Given
from .kept_legendre import multiplied_out

# The variable on [-1, 1] and the index of a coefficient. No user's symbol equals them, and unlike
# dummies they are the same in every process.
Y = sp.Symbol("y_", real=True, legprod=True)
N = sp.Symbol("n_", integer=True, nonnegative=True, legprod=True)


class Domain(NamedTuple):
    start: sp.Expr
    end: sp.Expr

    @property
    def half_width(self) -> sp.Expr:
        return (self.end - self.start) / 2

    def to_unit(self, x: sp.Expr) -> sp.Expr:
        return (x - (self.start + self.end) / 2) / self.half_width

    def from_unit(self, y: sp.Expr) -> sp.Expr:
        return (self.start + self.end) / 2 + self.half_width * y

    def __repr__(self) -> str:
        return f"({self.start}, {self.end})"


UNIT = Domain(sp.S.NegativeOne, sp.S.One)


class Axis(NamedTuple):
    """A domain and its variable, so that a message can say where in the user's terms."""

    domain: Domain = UNIT
    variable: sp.Expr = sp.Symbol("x")

    def place(self, y: sp.Expr) -> str:
        return f"{self.variable} = {brief(self.domain.from_unit(y))}"


def is_listed(values: Given) -> TypeGuard[Iterable[Given]]:
    """Whether a user's value is a row of things in an order."""
    is_unfit = isinstance(values, str | bytes | dict | set | frozenset)
    return isinstance(values, Iterable) and not is_unfit and getattr(values, "ndim", 1) != 0


def read_domain(domain: Given) -> Domain:
    if isinstance(domain, sp.Interval):
        domain = domain.start, domain.end
    ends = list(islice(domain, 3)) if is_listed(domain) else []
    if len(ends) != 2:
        raise InputTypeError(f"domain must be a pair such as (0, 1), not {brief(domain)}")
    start, end = (to_parameter(point, "an end of the domain") for point in ends)
    is_complex = start.is_real is False or end.is_real is False
    if is_complex or sign_of(end - start) in (-1, 0):
        raise InputError(f"the domain {brief(domain)} must be real and rise from left to right")
    return Domain(start, end)


def read_symbol(symbol: Given, name: str) -> sp.Symbol:
    if not isinstance(symbol, sp.Symbol):
        raise InputTypeError(f"{name} must be a SymPy symbol, not {brief(symbol)}")
    return symbol


def by_name(expr: sp.Expr, name: str, value: sp.Expr) -> sp.Expr:
    """Substitute for every symbol called `name`, whatever its assumptions."""
    expr = multiplied_out(expr)
    for symbol in [s for s in expr.free_symbols if s.name == name]:
        expr = expr.subs(symbol, value)
    return expr


def function_in(function: sp.Expr, y: sp.Expr) -> sp.Expr:
    """A function of Y at y, with the two changes of variable multiplied out again."""

    def is_line(expr: sp.Basic) -> bool:
        return bool(expr.is_Add and expr.has(Y) and not expr.diff(Y).has(Y))

    if y.is_Symbol:
        return function.subs(Y, y)
    lines = {line: sp.expand(line.subs(Y, y)) for line in function.find(is_line)}
    return function.xreplace({**lines, Y: y})
