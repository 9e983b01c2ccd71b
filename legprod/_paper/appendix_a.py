"""Appendix A: the coefficients of the model problem's solution."""

from __future__ import annotations

import math

import sympy as sp

import legprod as lp

from .._output.tables import Table
from . import model, published
from .findings import Exhibit, Findings, as_printed, shown

PAPER_DIGITS = 30
CONVERGED_DIGITS = 45
_PROMISED_DIGITS = 40
_COLUMNS = ("t", "n", "computed", "exact", "absolute_error")


def _table(solution: lp.Solution, digits: int, error_digits: int) -> Table:
    series, rows = {time: solution(time) for time in model.TABLE_TIMES}, []
    for time, n in model.CELLS:
        computed = series[time].coeff(n, digits=digits)
        exact = shown(model.exact_value(time, n), model.EXACT_DIGITS)
        error = abs(as_printed(computed) - as_printed(exact))
        rows.append((time, n, computed, exact, shown(error, error_digits)))
    return Table(_COLUMNS, rows)


def _relative_gap(ours: sp.Expr, theirs: str | sp.Expr) -> sp.Rational:
    return abs(as_printed(ours) / as_printed(theirs) - 1)


def _correct_digits(value: sp.Expr | str, exact: sp.Expr) -> int:
    gap = _relative_gap(value, exact)
    return int(-math.log10(gap)) if gap else model.EXACT_DIGITS


def paper_settings(findings: Findings) -> lp.Solution:
    solution = model.paper_run(PAPER_DIGITS)
    table = _table(solution, PAPER_DIGITS, 9)
    caption = "Appendix A at the paper's settings: degree 30, triangular truncation"
    findings.exhibits["appendix_a_paper_settings"] = Exhibit(caption, table, "t")

    rows, exact_gaps = [], []
    for (time, n), (_, _, computed, exact, _) in zip(model.CELLS, table.rows):
        printed = published.COMPUTED[time, n]
        gap = shown(_relative_gap(computed, printed), 2)
        rows.append((time, n, printed, computed, gap, _correct_digits(printed, exact)))
        exact_gaps.append(_relative_gap(exact, published.EXACT[time, n]))
    columns = ("t", "n", "paper", "legprod", "relative_difference", "paper_correct_digits")
    caption = "The paper's computed values beside ours at its settings"
    findings.exhibits["appendix_a_comparison"] = Exhibit(caption, Table(columns, rows))

    worst, correct = max(row[4] for row in rows), [row[5] for row in rows]
    findings.check(
        f"At the paper's settings all {len(rows)} printed values agree to a relative 1e-9 "
        f"(the worst: {worst})",
        worst < 1e-9,
    )
    findings.check("The paper's exact values agree to a relative 1e-25", max(exact_gaps) < 1e-25)
    errors = {row[:2]: row[4] for row in table.rows}
    findings.quoted.update(
        fewest_digits=min(correct),
        most_digits=max(correct),
        first_error=sp.N(errors[1, 30], 4),
        last_error=sp.N(errors[40, 0], 4),
        end_slope=solution(1, 20).diff()(1, 6),
    )
    return solution


def galerkin(findings: Findings) -> None:
    table = _table(model.paper_run(PAPER_DIGITS, "galerkin"), PAPER_DIGITS, 2)
    errors = {row[:2]: row[4] for row in table.rows}
    findings.quoted.update(galerkin_first=errors[1, 30], galerkin_last=errors[40, 0])


def converged(findings: Findings) -> lp.Solution:
    solution = model.converged_run(CONVERGED_DIGITS)
    table = _table(solution, CONVERGED_DIGITS, 3)
    findings.exhibits["appendix_a"] = Exhibit("Appendix A, converged", table, "t")
    fewest = min(_correct_digits(computed, exact) for _, _, computed, exact, _ in table.rows)
    findings.check(
        f"Converged, all {len(table.rows)} values have {_PROMISED_DIGITS} correct significant "
        f"digits or more (the fewest: {fewest})",
        fewest >= _PROMISED_DIGITS,
    )
    return solution
