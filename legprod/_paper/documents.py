"""The tables as CSV, Markdown and LaTeX, and the report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from .._output.tables import Table, cell_latex, cell_text
from .findings import Exhibit, Findings

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{amsmath}
\setlength{\parindent}{0pt}
\renewcommand{\arraystretch}{1.2}
\begin{document}
\small
"""

_REPORT = """\
# The paper, regenerated

Written by `legprod reproduce`, for R. Djellouli, D. Klein and M. Levy, *Legendre Expansions of
Products of Functions with Applications to Nonlinear Partial Differential Equations*,
arXiv:2110.01372. All tables are in [tables.md](tables.md) and [tables.tex](tables.tex), and each
has a CSV file.

## Checks

{checks}
## What the paper leaves unsaid

1. **Its computed values are those of degree 30 with the triangular truncation**, which keeps a pair
   a_p a_q only if p + q <= 30. That system, integrated accurately, has the printed errors:
   {first_error} at t = 1, n = 30, and {last_error} at t = 40, n = 0. With all pairs kept
   (Galerkin) the same degree errs by {galerkin_first} and {galerkin_last} there.
2. **Its count of 15 to 40 digits is one of decimal places.** The printed values have
   {fewest_digits} to {most_digits} correct significant digits. Diffusion does not damp a_0, so an
   early error stays in it while the solution falls like exp(-t).
3. **Classical RK4 cannot have run with the step 0.01**, which can only be the spacing of the
   output. legprod answers: {rk4_refusal}.
4. **The solution does not meet the stated Neumann condition**: T_x(1, 1) = {end_slope}. What the
   method imposes is a bounded solution, that is, zero flux (1 - x^2) T_x.
5. **The bounds need a derivative of bounded variation**, which a continuous derivative need not
   have. `legprod.bounds` checks the variation itself.

## Appendix A

"Exact" values are proved integrals of exp(x^2 - t - 2), which the integrator never sees. An
`absolute_error` is the difference between the two columns as printed; in the converged table it is
the rounding of the last digit.

{appendix_a_comparison}
## Appendix A, proved

The converged run is made with `prove=True`, which sees only the equation and the initial value. It
proves, by the comparison principle in ball arithmetic, that the equation has a solution up to
t = 40, within {error_bound} of the computed series at every x and each tabulated time. That
encloses each coefficient. The ends are rounded outward, and the exact value is put between them
afterwards.

{appendix_a_proved}
The same enclosures bound the error of each value computed at the paper's settings.

{appendix_a_proved_errors}
## The three methods

Errors are relative to the largest coefficient, against the run behind the table above.

{methods}
## Appendix B

{appendix_b}
{appendix_b_truncated}
The inner sum is derived as `{inner_sum}`, and for k >= 1 the coefficient as

```text
{formula}
```

The paper's formula leaves a finite sum open:

```text
{printed_formula}
```

`verify` answers:

```text
{proof}
```

## Figures

{figures}
"""


def _parts(exhibit: Exhibit) -> Iterator[tuple[str, Table]]:
    caption, table, split_by = exhibit
    if split_by is None:
        yield caption, table
        return
    for value, rows in groupby(table.rows, lambda row: row[table.columns.index(split_by)]):
        yield f"{caption}; {split_by} = {value}", Table(table.columns, list(rows))


def documents(findings: Findings, figure_names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """(file name, text) pairs."""
    for name, exhibit in findings.exhibits.items():
        yield f"{name}.csv", exhibit.table.as_csv()

    parts = [part for exhibit in findings.exhibits.values() for part in _parts(exhibit)]
    sections = (f"## {caption}\n\n{table.as_markdown()}" for caption, table in parts)
    yield "tables.md", "\n".join(["# Tables\n", *sections])
    blocks = (f"\\subsection*{{{cell_latex(c)}}}\n{table.as_latex()}\n" for c, table in parts)
    yield "tables.tex", "".join([_PREAMBLE, *blocks, "\\end{document}\n"])

    checks = [("passed" if passed else "**FAILED**", claim) for claim, passed in findings.checks]
    fields = {
        "checks": Table(("result", "check"), checks).as_markdown(),
        "figures": "\n\n".join(f"![{name}](figures/{name}.png)" for name in figure_names),
        **{name: exhibit.table.as_markdown() for name, exhibit in findings.exhibits.items()},
        **{name: cell_text(value) for name, value in findings.quoted.items()},
    }
    yield "report.md", _REPORT.format(**fields)
