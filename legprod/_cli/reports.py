"""Printing and saving a command's results."""

from __future__ import annotations

import sys
from argparse import Namespace

import sympy as sp

import legprod as lp

from .._errors import InputError
from .._numbers.text import brief
from .._output.tables import Cell, Table
from .._series.files import check_target
from .typed_values import check_spaced, read_formula


def print_table(table: Table, options: Namespace) -> int:
    sys.stdout.write(getattr(table, f"as_{options.format}")())
    return 0


def kind_facts(series: lp.LegendreSeries) -> dict[str, Cell]:
    return {"kind": series.kind, **({"digits": series.digits} if series.digits else {})}


def coefficient_table(series: lp.LegendreSeries, degree: int) -> Table:
    rows = [(n, series[n]) for n in range(degree + 1)]
    return Table(("n", "coefficient"), rows, kind_facts(series))


def read_points(options: Namespace) -> list[sp.Expr]:
    """Those of --at. Called before the work, so that a slip there or in --save costs no time."""
    if options.save is not None:
        check_target(options.save)
    check_spaced("--at", options.at or ())
    return [read_formula(text, getattr(options, "symbols", ())) for text in options.at or ()]


def value_table(
    series: lp.LegendreSeries, points: list[sp.Expr], digits: int | None = None
) -> Table:
    variable = series.variable
    if isinstance(variable, sp.cos):
        (angle,) = variable.args
        for point in points:
            if point.is_negative or (point - sp.pi).is_positive:
                raise InputError(
                    f"the angle {brief(point)} is outside 0 to pi; give it in radians, as in pi/3"
                )
        rows = [(point, series(sp.cos(point), digits)) for point in points]
        name = str(angle)
    else:
        rows, name = [(point, series(point, digits)) for point in points], str(variable)
    facts = {"digits": digits} if digits and series.digits is None else kind_facts(series)
    return Table((name if name != "value" else "point", "value"), rows, facts)
