"""The command that solves a problem file."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import legprod as lp

from .._errors import InputError
from .._output.files import write_figure
from .._output.tables import Table
from .problem_file import read_problem_file
from .results import coefficient_table, print_table

_PICTURES = (".png", ".pdf", ".svg")


def _solution_table(solution: lp.Solution) -> Table:
    rows = [(t, n, c) for t in solution.times for n, c in enumerate(solution(t).coeffs)]
    facts = {"kind": "estimated", "degree": solution.degree}
    # A fixed step, or a run cut short, may have fewer than were asked for.
    if solution.error_estimate * 10**solution.digits <= 1:
        facts["digits"] = solution.digits
    facts["error_estimate"] = solution.error_estimate
    return Table(("t", "n", "coefficient"), rows, facts)


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot draw into {path}; end its name in {', '.join(_PICTURES)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot draw into {path}: no such folder; choose another place")


def _draw(result: lp.Solution | lp.LegendreSeries, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    result.plot(figure.subplots()).set_ylabel("T")
    write_figure(path, figure)


def solve(options: Namespace) -> int:
    problem, settings = read_problem_file(options.file)
    if options.digits is not None:
        settings["digits"] = options.digits
    if options.plot:
        _check_picture(options.plot)
    result: lp.Solution | lp.LegendreSeries
    if options.steady:
        accuracy = {key: settings[key] for key in ("digits", "degree") if key in settings}
        result = lp.steady_state(problem, **accuracy)
        print_table(coefficient_table(result, result.degree), options)
    else:
        result = _solved(problem, settings, options)
        print_table(_solution_table(result), options)
    if options.plot:
        _draw(result, options.plot)
    return 0


def _solved(problem: lp.Problem, settings: dict[str, Any], options: Namespace) -> lp.Solution:
    if "times" not in settings:
        raise InputError(
            f"{options.file}: the key times is missing; add a line such as times = [1]"
        )
    try:
        return lp.solve(problem, **settings)
    except (lp.BlowUpError, lp.SolveInterrupted) as error:
        if error.solution is not None and error.solution.times:
            print_table(_solution_table(error.solution), options)
        if isinstance(error, lp.BlowUpError):
            raise InputError(f"{str(error).partition(';')[0]}; ask for earlier times") from None
        raise
