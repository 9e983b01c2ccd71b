"""What a series asks of its coefficients, which always live on [-1, 1]."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp
from flint import acb

from .._holonomic.recurrence import Recurrence

if TYPE_CHECKING:
    from .finite import Finite

Substitution: TypeAlias = Callable[[sp.Expr], sp.Expr]
# Plain data for a pickle: a tag, and then whatever the kind with that tag keeps.
Stored: TypeAlias = tuple[Any, ...]


class Coefficients(ABC):
    # None when exact.
    digits: int | None = None
    # Whether the radii of numeric coefficients rest on an estimate instead of a proof.
    estimated: bool = False

    @property
    @abstractmethod
    def degree(self) -> int | sp.Expr:
        """An integer, or sympy.oo."""

    @abstractmethod
    def entry(self, k: int) -> sp.Expr:
        """Coefficient k in the series' own form: exact, or a Float."""

    @abstractmethod
    def number(self, k: int, digits: int) -> sp.Expr:
        """Coefficient k to `digits` significant digits."""

    @abstractmethod
    def ball(self, k: int, bits: int, *, proved: bool = False) -> acb:
        """Coefficient k with `bits` bits where it has them; `proved` rules estimates out."""

    @abstractmethod
    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        """The finite series up to `degree`."""

    @abstractmethod
    def function(self) -> sp.Expr | None:
        """The sum as an expression in Y, if that is known."""

    @abstractmethod
    def general_term(self, k: sp.Symbol) -> sp.Expr: ...

    @abstractmethod
    def recurrence(self, k: sp.Symbol) -> Recurrence: ...

    @abstractmethod
    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr: ...

    @abstractmethod
    def plus(self, other: Coefficients) -> Coefficients: ...

    @abstractmethod
    def times(self, other: Coefficients) -> Coefficients: ...

    @abstractmethod
    def derivative(self) -> Coefficients: ...

    @abstractmethod
    def antiderivative(self) -> Coefficients: ...

    @abstractmethod
    def substituted(self, substitute: Substitution) -> Coefficients: ...

    @abstractmethod
    def symbols(self) -> set[sp.Symbol]: ...

    @abstractmethod
    def equals(self, other: Coefficients) -> bool: ...

    @abstractmethod
    def data(self) -> Stored: ...

    def is_quick(self) -> bool:
        """Whether the first coefficients are cheap and certain enough to compute for display."""
        return True
