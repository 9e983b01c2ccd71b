"""The command that solves a problem file."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import sympy as sp

import legprod as lp

from .._errors import InputError
from .._output.files import write_figure
from .._output.tables import Cell, Table
from .._solver.solution import LISTED_DEGREE
from .problem_file import Arguments, read_problem_file
from .reports import coefficient_table, print_table, read_points, value_table

_PICTURES = (".png", ".pdf", ".svg")


def _listed(series: lp.LegendreSeries) -> lp.LegendreSeries:
    """A solution with a kink has no last coefficient."""
    return series.truncate(LISTED_DEGREE, series.digits) if series.degree is sp.oo else series


def _solution_table(solution: lp.Solution, points: list[sp.Expr]) -> Table:
    states = {t: solution(t) for t in solution.times}
    proved = solution.error_bound is not None
    facts: dict[str, Cell] = {
        "kind": "enclosed" if proved else "estimated",
        "degree": solution.degree,
    }
    if solution.elements > 1:
        facts["elements"] = solution.elements
    # A fixed step, or a run cut short, may have fewer than were asked for.
    if solution.error_estimate * 10**solution.digits <= 1:
        facts["digits"] = solution.digits
    facts |= (
        {"error_bound": solution.error_bound}
        if proved
        else {"error_estimate": solution.error_estimate}
    )
    if points:
        return Table(
            ("t", "x", "value"), [(t, x, s(x)) for t, s in states.items() for x in points], facts
        )
    if any(series.degree is sp.oo for series in states.values()):
        facts["cut_at_degree"] = LISTED_DEGREE
    rows = [(t, n, c) for t, s in states.items() for n, c in enumerate(_listed(s).coeffs)]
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
    if options.prove:
        settings["prove"] = True
    points = read_points(options)
    if options.plot:
        _check_picture(options.plot)
    result: lp.Solution | lp.LegendreSeries
    if options.steady:
        accuracy = {key: settings[key] for key in ("digits", "degree", "prove") if key in settings}
        result = last = lp.steady_state(problem, **accuracy)
        degree = LISTED_DEGREE if last.degree is sp.oo else int(last.degree)
        print_table(
            value_table(last, points) if points else coefficient_table(last, degree), options
        )
    else:
        result = _solved(problem, settings, options)
        last = result(result.end)
        print_table(_solution_table(result, points), options)
    if options.save:
        _listed(last).save(options.save)
    if options.plot:
        _draw(result, options.plot)
    return 0


def _solved(problem: lp.Problem, settings: Arguments, options: Namespace) -> lp.Solution:
    if "times" not in settings:
        raise InputError(
            f"{options.file}: the key times is missing; add a line such as times = [1]"
        )
    try:
        return lp.solve(problem, **settings)
    except (lp.BlowUpError, lp.SolveInterrupted) as error:
        if error.solution is not None and error.solution.times:
            print_table(_solution_table(error.solution, read_points(options)), options)
        if isinstance(error, lp.BlowUpError):
            raise InputError(f"{str(error).partition(';')[0]}; ask for earlier times") from None
        raise
