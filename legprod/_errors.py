"""Every error that legprod raises on purpose."""

from __future__ import annotations

from typing import Any


class LegprodError(Exception):
    """Base of all errors raised on purpose."""


class InputError(LegprodError, ValueError):
    """An argument has a value that legprod cannot use."""


class InputTypeError(LegprodError, TypeError):
    """An argument has a type that legprod cannot use."""


class LimitError(InputError):
    """An argument is past one of the stated limits."""


class DivergenceError(InputError):
    """A series or an integral does not converge."""


class HypothesisError(InputError):
    """A hypothesis of the theorem behind a bound fails or cannot be established."""


class NoClosedFormError(LegprodError):
    """The input lies outside the classes for which a closed form is derived."""


class AccuracyError(LegprodError, ArithmeticError):
    """The accuracy asked for was not reached.

    From the solver, ``solution`` holds the best result found; otherwise it is None.
    """

    solution: Any = None


class BlowUpError(LegprodError, ArithmeticError):
    """The solution becomes infinite near ``time``; ``solution`` holds it up to there."""

    time: Any = None
    solution: Any = None


class SolveInterrupted(LegprodError, KeyboardInterrupt):
    """Ctrl-C stopped the solver at ``time``; ``solution`` holds it up to there."""

    time: Any = None
    solution: Any = None
