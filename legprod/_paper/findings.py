"""What each part of the reproduction hands to the report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

import legprod as lp

from .._output.tables import Cell, Table


class Check(NamedTuple):
    claim: str
    passed: bool


class Exhibit(NamedTuple):
    caption: str
    table: Table
    # The column whose values part the table into several, where it is printed for reading.
    split_by: str | None = None


@dataclass
class Findings:
    exhibits: dict[str, Exhibit] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    # Values that the report's sentences quote.
    quoted: dict[str, Cell] = field(default_factory=dict)

    def check(self, claim: str, passed: object) -> None:
        self.checks.append(Check(claim, bool(passed)))


def as_printed(value: sp.Expr) -> sp.Rational:
    """The decimal that a Float shows, so that a table's columns agree with one another."""
    return sp.Rational(str(value))


def shown(value: sp.Expr, digits: int) -> sp.Expr:
    """An exact value to `digits` digits, rounded once."""
    return lp.LegendreSeries([value]).coeff(0, digits=digits)
