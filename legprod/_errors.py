"""Every error that legprod raises on purpose."""

from __future__ import annotations

from collections.abc import Mapping
from string import Template
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import sympy as sp

# How Python spells each feature that a remedy may name as $feature. The command line has its own.
PYTHON_SPELLING = {
    "digits": "digits=",
    "degree": "degree=",
    "head": "head=",
    "variations": "variation= (variations= for a pair)",
    "prove": "prove=True",
    "coeff": "coeff(k)",
    "coeff_digits": "coeff(k, digits=...)",
    "value_digits": "s(x, digits=...)",
    "formula": "formula(k)",
    "recurrence": "recurrence(k)",
    "subs": "subs",
    "save": "save(path)",
}


class LegprodError(Exception):
    """Base of all errors raised on purpose. Its text gives the fault, and then the remedy."""

    def __init__(self, *args: object, remedy: str | None = None) -> None:
        self._fault, self._remedy = "".join(map(str, args[:1])), remedy
        super().__init__(*(args if remedy is None else [self._worded(PYTHON_SPELLING)]))

    def _within(self, place: str) -> LegprodError:
        """The same error, said to be in a file or a part of one."""
        return type(self)(f"{place}: {self._fault}", remedy=self._remedy)

    def _worded(self, spelling: Mapping[str, str]) -> str:
        """The text, with the features that the remedy names as `spelling` has them."""
        if self._remedy is None:
            return str(self)
        return f"{self._fault}; {Template(self._remedy).safe_substitute(spelling)}"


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

    time: sp.Expr | None = None
    solution: Any = None


class SolveInterrupted(LegprodError, KeyboardInterrupt):
    """Ctrl-C stopped the solver at ``time``; ``solution`` holds it up to there."""

    time: sp.Expr | None = None
    solution: Any = None
