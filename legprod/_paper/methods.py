"""The three methods on the paper's truncated system, against the run behind the tables."""

from __future__ import annotations

import math
from functools import partial

import sympy as sp

import legprod as lp

from .._output.tables import Cell, Table
from . import model
from .findings import Exhibit, Findings, shown

_DIGITS = 40
_SHORT_TIME = sp.Rational(1, 25)
_RK4_STEPS = [sp.Rational(1, 500 << i) for i in range(3)]
_PAPER_STEP = sp.Rational(1, 100)

_solve = partial(
    lp.solve, model.PROBLEM, digits=_DIGITS, degree=model.PAPER_DEGREE, truncation="triangular"
)


def _distance(series: lp.LegendreSeries, reference: lp.LegendreSeries) -> sp.Rational:
    """Relative to the largest coefficient."""
    modes = range(model.PAPER_DEGREE + 1)
    pairs = [(sp.Rational(series[n]), sp.Rational(reference[n])) for n in modes]
    return max(abs(a - b) for a, b in pairs) / max(abs(b) for _, b in pairs)


def compare(findings: Findings, reference: lp.Solution) -> None:
    rows: list[tuple[Cell, ...]] = []
    for method in ("auto", "taylor"):
        solution = _solve([_SHORT_TIME, 1], method=method)
        errors = {time: _distance(solution(time), reference(time)) for time in solution.times}
        for time, error in errors.items():
            bound = f"<1e-{_DIGITS}" if error * 10**_DIGITS < 1 else shown(error, 3)
            rows.append((method, "adaptive", time, solution(time)[0], bound, ""))
        findings.check(
            f"Method {method} agrees with the tables' run to {_DIGITS} digits",
            max(errors.values()) * 10**_DIGITS < 1,
        )

    previous = None
    orders: list[float] = []
    for step in _RK4_STEPS:
        series = _solve([_SHORT_TIME], method="rk4", step=step)(_SHORT_TIME)
        error = _distance(series, reference(_SHORT_TIME))
        orders += [math.log2(previous / error)] if previous else []
        order = f"{orders[-1]:.2f}" if previous else ""
        rows.append(("rk4", step, _SHORT_TIME, series[0], shown(error, 3), order))
        previous = error
    findings.check("RK4 converges with order 4", all(abs(order - 4) < 0.2 for order in orders))

    columns = ("method", "step", "t", "a_0", "relative_error", "observed_order")
    caption = f"The three methods at the paper's settings, with {_DIGITS} digits"
    findings.exhibits["methods"] = Exhibit(caption, Table(columns, rows))

    refusal = ""
    try:
        _solve([1], method="rk4", step=_PAPER_STEP)
    except lp.InputError as reason:
        refusal = str(reason).partition(";")[0]
    findings.check("RK4 with the paper's step 0.01 is refused as unstable", "unstable" in refusal)
    findings.quoted["rk4_refusal"] = refusal
