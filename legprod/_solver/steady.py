"""The entry point for steady states."""

from __future__ import annotations

from functools import partial

from .._errors import InputError
from .._numbers.limits import MAX_SOLVER_DIGITS, digit_count
from .._output.progress import watched
from .._series.series import LegendreSeries
from .accuracy.state_series import initial_error
from .accuracy.steady_states import conserves_mean, steady_sample
from .numerics import numerics
from .problem.statement import Problem, read_problem
from .problem.terms import TIME
from .proof.enclosures import enclosed_steady_state
from .solution import sample_series
from .solve import read_degree


@watched("Finding the steady state")
def steady_state(
    problem: Problem, *, digits: int = 40, degree: int | None = None, prove: bool = False
) -> LegendreSeries:
    """The steady state that Newton's method finds from ``problem.initial``; it may be unstable.

    Where the mean of T, weighted by the capacity, is conserved, it is that of the initial data.
    With `prove` the series is enclosed, which needs a stable state.

    >>> T = sp.Symbol("T")
    >>> steady_state(Problem(2 - T**2, 1), digits=20)
    1.4142135623730950488 P0 (20 digits, estimated)
    """
    model, digits = read_problem(problem)._model, digit_count(digits, MAX_SOLVER_DIGITS)
    if any(expr.has(TIME) for expr in model.data):
        raise InputError(
            "the source or a boundary value depends on t; a steady state needs steady data"
        )
    degree = read_degree(degree, problem)
    with numerics():
        if prove:
            find = partial(steady_sample, model, degree=degree)
            enclosed = enclosed_steady_state(model, digits, degree is not None, find)
            return LegendreSeries._of(enclosed, problem._domain)
        sample = steady_sample(model, digits, degree)
        if conserves_mean(model):
            sample = sample._replace(log2_error=max(sample.log2_error, initial_error(model)))
        return sample_series(problem, sample, digits, truncated=degree is not None)
