"""A table of results in each output format. Numbers pass through as text, with every digit."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp
from tabulate import tabulate

from .._numbers.text import to_latex, to_text

Cell: TypeAlias = "int | str | sp.Basic"

_LATEX_ESCAPES = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
    }
)


def cell_text(cell: Cell) -> str:
    return to_text(cell) if isinstance(cell, sp.Basic) else str(cell)


def cell_latex(cell: Cell) -> str:
    if isinstance(cell, sp.Basic):
        return f"${to_latex(cell)}$"
    return str(cell).translate(_LATEX_ESCAPES)


def _cell_json(cell: Cell) -> int | str:
    return cell if isinstance(cell, int) else cell_text(cell)


def _cell_markdown(cell: Cell) -> str:
    is_formula = isinstance(cell, sp.Basic) and not cell.is_Number
    return (f"`{cell_text(cell)}`" if is_formula else cell_text(cell)).replace("|", r"\|")


@dataclass(frozen=True)
class Table:
    """Cells are integers, text or SymPy objects. `facts` describe the table as a whole."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    facts: Mapping[str, Cell] = field(default_factory=dict)

    def as_table(self) -> str:
        rows = [list(map(cell_text, row)) for row in self.rows]
        lines = tabulate(rows, self.columns, disable_numparse=True).splitlines()
        if len(lines) > 1:
            # A rule under a number of a thousand digits would fill the screen.
            lines[1] = lines[1][:100]
        facts = [f"{name}: {cell_text(value)}" for name, value in self.facts.items()]
        parts = ("\n".join(map(str.rstrip, lines)) if rows else "", "\n".join(facts))
        return "\n\n".join(filter(None, parts)) + "\n"

    def as_markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        return "".join(f"| {' | '.join(map(_cell_markdown, line))} |\n" for line in lines)

    def as_csv(self) -> str:
        text = io.StringIO()
        lines = (map(cell_text, line) for line in [self.columns, *self.rows])
        csv.writer(text, lineterminator="\n").writerows(lines)
        return text.getvalue()

    def as_json(self) -> str:
        rows = [dict(zip(self.columns, map(_cell_json, row))) for row in self.rows]
        facts = {name: _cell_json(value) for name, value in self.facts.items()}
        return json.dumps({**facts, "rows": rows}, indent=2) + "\n"

    def as_latex(self) -> str:
        head, *body = (" & ".join(map(cell_latex, r)) + r" \\" for r in [self.columns, *self.rows])
        facts = [f"% {name}: {' '.join(cell_text(v).split())}" for name, v in self.facts.items()]
        opening = rf"\begin{{tabular}}{{{'l' * len(self.columns)}}}"
        lines = [*facts, opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]
        return "\n".join(lines) + "\n"
