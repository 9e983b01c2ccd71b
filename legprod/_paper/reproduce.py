"""The whole reproduction, stage by stage."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from .._output.files import make_folder, write_figure, write_file
from . import appendix_a, appendix_b, methods, proved_tables, tail_bounds
from .documents import documents
from .figures import figures
from .findings import Check, Findings

STAGE_COUNT = 6


def reproduce(folder: Path, announce: Callable[[str], None]) -> list[Check]:
    """Write the tables, figures and report into `folder`; `announce` hears of each stage."""
    make_folder(folder / "figures")
    findings = Findings()

    announce("Appendix A at the paper's settings")
    solution = appendix_a.paper_settings(findings)
    appendix_a.galerkin(findings)

    announce("Appendix A, converged and proved")
    proved_tables.enclose(findings, appendix_a.converged(findings))

    announce("Taylor, RK4 and the default method")
    methods.compare(findings, solution)

    announce("Appendix B")
    appendix_b.closed_forms(findings)
    appendix_b.truncated(findings)
    appendix_b.general_formula(findings)

    announce("Bounds")
    bounds = tail_bounds.compare(findings)

    announce("Figures and report")
    drawn = dict(figures(solution, bounds))
    for name, figure in drawn.items():
        write_figure(folder / "figures" / f"{name}.png", figure)
    for name, text in documents(findings, drawn):
        write_file(folder / name, text)
    return findings.checks
