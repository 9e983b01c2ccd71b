"""The paper's bound on the tail of mu_k, and the sharp one, against the true error."""

from __future__ import annotations

import sympy as sp

import legprod as lp

from .._output.tables import Table
from .findings import Exhibit, Findings, shown

_K = 2
_TERMS = (4, 6, 10, 20, 40, 60, 100, 200, 400)


def compare(findings: Findings) -> Table:
    x = sp.Symbol("x")
    g, rows = lp.legendre_series(abs(x), x), []
    for M in _TERMS:
        error = abs((g * g).coeff(_K) - lp.mu_partial(g, g, _K, M))
        bounds = (lp.bounds.mu_tail(g, g, _K, M, 1, sharp=sharp) for sharp in (False, True))
        rows.append((M, *(shown(value, 4) for value in (error, *bounds))))
    table = Table(("M", "true_error", "paper_bound", "sharp_bound"), rows)
    caption = f"The error of the partial sums for k = {_K}, with f = g = abs(x) and j = 1"
    findings.exhibits["tail_bounds"] = Exhibit(caption, table)
    findings.check(
        "The sharp bound lies between the true error and the paper's bound",
        all(error <= sharp <= paper for _, error, paper, sharp in rows),
    )
    return table
