"""Appendix B: the square of the series with coefficients 1/n."""

from __future__ import annotations

import sympy as sp

import legprod as lp

from .._output.tables import Table
from . import published
from .findings import Exhibit, Findings, as_printed

n, k, m = sp.symbols("n k m")
SERIES = lp.LegendreSeries.from_formula(1 / n, n, head=[0])
SQUARE = SERIES * SERIES
_TRUNCATION = 500


def closed_forms(findings: Findings) -> None:
    rows = [(i, SQUARE.coeff(i), mu, SQUARE.coeff(i, digits=40)) for i, mu in published.MU.items()]
    table = Table(("k", "derived", "paper", "value"), rows)
    findings.exhibits["appendix_b"] = Exhibit("Appendix B: closed forms", table)
    findings.check(
        "The five derived closed forms equal the printed ones",
        all(
            sp.expand(sp.expand_log(ours - theirs, factor=True)) == 0 for _, ours, theirs, _ in rows
        ),
    )


def truncated(findings: Findings) -> None:
    square = SERIES.truncate(_TRUNCATION) ** 2
    rows = [
        (i, square.coeff(i, digits=12), integral, SQUARE.coeff(i, digits=12), mu)
        for i, (integral, mu) in published.TRUNCATED_MU.items()
    ]
    table = Table(("k", "truncated", "paper_truncated", "exact", "paper_exact"), rows)
    caption = f"Appendix B: the square of the series cut at N = {_TRUNCATION}"
    findings.exhibits["appendix_b_truncated"] = Exhibit(caption, table)
    gaps = [abs(as_printed(row[i]) - as_printed(row[i + 1])) for row in rows for i in (1, 3)]
    findings.check(
        f"The N = {_TRUNCATION} table rounds to the printed one", max(gaps) * 2 * 10**6 <= 1
    )


def general_formula(findings: Findings) -> None:
    inner = lp.mu_term(SERIES, SERIES, k, m)
    findings.check(
        "The derived inner sum equals the printed one",
        sp.cancel(inner - published.inner_sum(k, m)) == 0,
    )
    verdict = lp.verify(SQUARE, published.mu_formula(k), k, start=1)
    findings.check(
        "The printed formula is proved for all k >= 1, and the certificate rechecks",
        verdict.status == "proved" and verdict.check(),
    )
    findings.quoted.update(
        inner_sum=inner,
        formula=SQUARE.formula(k).args[-1].expr,
        printed_formula=published.mu_formula(k),
        proof=repr(verdict),
    )
