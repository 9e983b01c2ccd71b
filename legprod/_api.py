"""The public names, gathered from the layers that define them."""

from . import bounds
from ._errors import (
    AccuracyError,
    BlowUpError,
    DivergenceError,
    HypothesisError,
    InputError,
    InputTypeError,
    LegprodError,
    LimitError,
    NoClosedFormError,
    SolveInterrupted,
)
from ._holonomic.recurrence import Recurrence
from ._series.enclosure import Enclosure
from ._series.expand import legendre_series
from ._series.mu_series import mu_partial, mu_term
from ._series.multiply import linearization_coefficient, linearize, multiply
from ._series.series import LegendreSeries
from ._series.symbolic_degrees import legendre_integral
from ._solver.problem import Dirichlet, Neumann, Problem, Robin
from ._solver.solution import Solution
from ._solver.solve import solve
from ._solver.steady import steady_state
from ._verify.certificate import Certificate, Verdict
from ._verify.verify import verify

A = linearization_coefficient

__all__ = [
    "A",
    "AccuracyError",
    "BlowUpError",
    "Certificate",
    "Dirichlet",
    "DivergenceError",
    "Enclosure",
    "HypothesisError",
    "InputError",
    "InputTypeError",
    "LegendreSeries",
    "LegprodError",
    "LimitError",
    "Neumann",
    "NoClosedFormError",
    "Problem",
    "Recurrence",
    "Robin",
    "Solution",
    "SolveInterrupted",
    "Verdict",
    "bounds",
    "legendre_integral",
    "legendre_series",
    "linearization_coefficient",
    "linearize",
    "mu_partial",
    "mu_term",
    "multiply",
    "solve",
    "steady_state",
    "verify",
]

# Tracebacks and pickles then name an error as users import it.
for _public in map(globals().get, __all__):
    if isinstance(_public, type) and issubclass(_public, LegprodError):
        _public.__module__ = __package__
