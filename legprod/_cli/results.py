"""Printing a command's results."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import legprod as lp

from .._output.tables import Table


def print_table(table: Table, options: Namespace) -> int:
    sys.stdout.write(getattr(table, f"as_{options.format}")())
    return 0


def kind_facts(series: lp.LegendreSeries) -> dict[str, Any]:
    return {"kind": series.kind, **({"digits": series.digits} if series.digits else {})}


def coefficient_table(series: lp.LegendreSeries, degree: int) -> Table:
    rows = [(n, series[n]) for n in range(degree + 1)]
    return Table(("n", "coefficient"), rows, kind_facts(series))
