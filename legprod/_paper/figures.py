"""Every figure of the paper, and one of the sharp bound."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import legprod as lp

from .._output.tables import Table
from . import model
from .appendix_b import SERIES, SQUARE

_GRID = np.linspace(-1, 1, 401)
# Denser towards the ends, where a sum of high degree oscillates fastest.
_FINE_GRID = np.cos(np.linspace(np.pi, 0, 4001))
_FIGURE_DIGITS = 30


def _panels(title: str, rows: int, columns: int, x_label: str) -> tuple[Figure, Sequence[Axes]]:
    size = (7, 4.4) if columns == 1 else (3.9 * columns, 3.1 * rows + 0.4)
    figure = Figure(size, layout="constrained")
    figure.suptitle(title)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax in panels:
        ax.set_xlabel(x_label)
        ax.grid(alpha=0.3)
    return figure, list(panels)


def _corollary(j: int) -> Figure:
    title = rf"Bound on $|\mu_2 - \mathrm{{partial\ sum}}|\,/\,(A_{j} B_{j})$ for $j = {j}$"
    figure, (plain, logarithmic) = _panels(title, 1, 2, "$M$")
    terms = range(j + 2, 51)
    values = [float(lp.bounds.mu_tail_factor(2, M, j)) for M in terms]
    plain.plot(terms, values, ".-")
    plain.set_ylabel("bound")
    logarithmic.plot(terms, np.log(values), ".-")
    logarithmic.set_ylabel("natural logarithm of the bound")
    return figure


def _coefficients(solution: lp.Solution) -> Figure:
    figure, panels = _panels("Coefficients at the paper's settings", 2, 3, "$t$")
    times, smooth = range(0, 41, 2), np.linspace(0, 40, 81)
    series = [solution(time, _FIGURE_DIGITS) for time in times]
    for ax, n in zip(panels, model.MODES):
        ax.semilogy(smooth, float(model.exact_coefficient(n)) * np.exp(-smooth), label="exact")
        ax.semilogy(times, [float(s.coeff(n)) for s in series], "o", markersize=4, label="computed")
        ax.set_ylabel(f"$a_{{{n}}}(t)$")
    panels[0].legend()
    return figure


def _truncated_sums(solution: lp.Solution) -> Figure:
    figure, panels = _panels("The exact solution and the computed sums cut at $N'$", 2, 3, "$x$")
    exact = sp.lambdify((model.x, model.t), model.EXACT_SOLUTION)
    for ax, time in zip(panels, model.FIGURE_TIMES):
        ax.plot(_GRID, exact(_GRID, time), color="0.75", linewidth=5, label="exact")
        series = solution(time)
        for degree, style in ((0, ":"), (2, "-."), (4, "--"), (6, "-")):
            values = series.truncate(degree)(_GRID)
            ax.plot(_GRID, values, style, linewidth=1.2, label=f"$N' = {degree}$")
        ax.set(title=f"$t = {time}$", ylabel="$T$")
    panels[0].legend()
    return figure


def _relative_errors(solution: lp.Solution) -> Figure:
    figure, panels = _panels(
        "Relative error of the sum cut at $N'$, at the paper's settings", 2, 3, "$N'$"
    )
    for ax, time in zip(panels, model.FIGURE_TIMES):
        errors = solution.relative_errors(time, reference=model.EXACT_SOLUTION)
        ax.semilogy(list(map(float, errors)), ".-")
        ax.set(title=f"$t = {time}$", ylabel="relative error", ylim=(1e-21, 10))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def _values(series: lp.LegendreSeries) -> np.ndarray:
    return np.asarray(series(_FINE_GRID))


def _graph(title: str, *curves: tuple[np.ndarray, str, str]) -> Figure:
    figure, (ax,) = _panels(title, 1, 1, "$x$")
    for values, colour, label in curves:
        ax.plot(_FINE_GRID, values, color=colour, linewidth=1.3, label=label)
    ax.legend()
    return figure


def _appendix_b() -> Iterator[tuple[str, Figure]]:
    long_sum = SERIES.truncate(1000, digits=17)
    label = r"$\sum_{n=1}^{1000} P_n(x)/n$"
    yield "appendix_b_f", _graph("The function $f$", (_values(long_sum), "C0", label))

    sizes = np.abs(np.polynomial.legendre.legvander(_FINE_GRID, 1000)) @ long_sum.to_numpy().coef
    label = r"$\sum_{n=1}^{1000} |P_n(x)|/n$"
    yield "appendix_b_g", _graph("The dominating function $g$", (sizes, "C0", label))

    squared = _values(long_sum.truncate(200)) ** 2
    figure = _graph(
        "The square of $f$, directly and from its coefficients",
        (squared, "C1", r"$\left(\sum_{n=1}^{200} P_n(x)/n\right)^2$"),
        (_values(SQUARE.truncate(40)), "C0", r"$\sum_{k=0}^{40} \mu_k P_k(x)$"),
    )
    figure.axes[0].set_ylim(-0.3, 6)
    yield "appendix_b_square", figure


def _sharp_bound(table: Table) -> Figure:
    title = r"Error of the partial sums for $\mu_2$, with $f = g = |x|$"
    figure, (ax,) = _panels(title, 1, 1, "$M$")
    terms, error, paper, sharp = np.array(table.rows, dtype=float).T
    for values, label in (
        (paper, "the paper's bound"),
        (sharp, "sharp bound"),
        (error, "true error"),
    ):
        ax.loglog(terms, values, "o-", markersize=4, label=label)
    ax.legend()
    return figure


def figures(solution: lp.Solution, tail_bounds: Table) -> Iterator[tuple[str, Figure]]:
    for j in (1, 2):
        yield f"corollary_j{j}", _corollary(j)
    yield "coefficients", _coefficients(solution)
    yield "truncated_sums", _truncated_sums(solution)
    yield "relative_error", _relative_errors(solution)
    yield from _appendix_b()
    yield "sharp_bound", _sharp_bound(tail_bounds)
