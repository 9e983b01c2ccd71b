"""Appendix A proved: enclosures made without the exact solution, and then held against it."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import sympy as sp

import legprod as lp

from .._output.tables import Table
from . import model
from .findings import Exhibit, Findings, as_printed, shown

_PROVED_DIGITS = 40
# Enough to show that the ends agree to the proved digits, and that the exact value is between.
_END_DIGITS = 41
_EXACT_DIGITS = 43
_POINTS = [sp.Rational(i, 10) for i in range(-10, 11)]


def _rounded(value: sp.Rational, digits: int, direction: str) -> sp.Expr:
    return sp.Float(str(Context(digits, direction).divide(value.p, value.q)), digits)


def _farthest(value: sp.Expr, enclosure: lp.Enclosure) -> sp.Rational:
    return max(abs(as_printed(value) - end) for end in enclosure)


def enclose(findings: Findings, solution: lp.Solution) -> None:
    """`solution` is the proved run behind the converged table."""
    enclosures = {(t, n): solution(t).enclose(n, _END_DIGITS) for t, n in model.CELLS}
    bound = f"{float(_rounded(sp.Rational(solution.error_bound), 1, ROUND_CEILING)):.0e}"
    findings.quoted["error_bound"] = bound
    converged, truncated = (
        {
            cell: (row[2], row[4])
            for cell, row in zip(model.CELLS, findings.exhibits[name].table.rows)
        }
        for name in ("appendix_a", "appendix_a_paper_settings")
    )
    findings.check(
        f"Proved without the exact solution: the converged run errs by at most {bound}, and each "
        f"of its {len(enclosures)} values by less than a relative 1e-{_PROVED_DIGITS}",
        all(
            _farthest(converged[cell][0], ends) * 10**_PROVED_DIGITS < ends.lower
            for cell, ends in enclosures.items()
        ),
    )

    exact = {cell: model.rational(model.exact_value(*cell)) for cell in enclosures}
    distance = max(
        abs(sp.Rational(solution(t)(x)) - model.rational(model.exact_at(x, t)))
        for t in model.TABLE_TIMES
        for x in _POINTS
    )
    findings.check(
        f"The exact solution lies in each enclosure, and within the bound at {len(_POINTS)} points "
        "for each time",
        distance <= solution.error_bound
        and all(ends.lower <= exact[cell] <= ends.upper for cell, ends in enclosures.items()),
    )

    rows = [
        (
            *cell,
            _rounded(ends.lower, _END_DIGITS, ROUND_FLOOR),
            shown(exact[cell], _EXACT_DIGITS),
            _rounded(ends.upper, _END_DIGITS, ROUND_CEILING),
        )
        for cell, ends in enclosures.items()
    ]
    table = Table(("t", "n", "proved_lower", "exact", "proved_upper"), rows)
    findings.exhibits["appendix_a_proved"] = Exhibit("Appendix A, proved", table, "t")
    errors = [
        (*cell, _rounded(_farthest(computed, enclosures[cell]), 3, ROUND_CEILING), error)
        for cell, (computed, error) in truncated.items()
    ]
    findings.exhibits["appendix_a_proved_errors"] = Exhibit(
        "The errors at the paper's settings, as proved and against the exact solution",
        Table(("t", "n", "proved_bound", "absolute_error"), errors),
    )
