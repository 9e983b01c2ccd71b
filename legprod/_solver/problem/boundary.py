"""Boundary conditions."""

from __future__ import annotations

import sympy as sp

from ..._errors import InputError
from ..._numbers.accuracy import sign_of
from ..._numbers.convert import to_parameter, to_real
from ..._numbers.types import Given
from ..._stored import reduced


class Robin:
    """``a*T + b*T_x == value`` at one end. `a` and `b` are numbers; `value` may depend on t.

    >>> Robin(2, 1, "1/2").value
    1/2
    """

    def __init__(self, a: Given, b: Given, value: Given) -> None:
        self._data = to_real(a, "a"), to_real(b, "b"), to_parameter(value, "a boundary value")
        if sign_of(self.a) == sign_of(self.b) == 0:
            raise InputError("Robin(0, 0, ...) says nothing about T; make a or b nonzero")

    @property
    def a(self) -> sp.Expr:
        return self._data[0]

    @property
    def b(self) -> sp.Expr:
        return self._data[1]

    @property
    def value(self) -> sp.Expr:
        return self._data[2]

    def _arguments(self) -> tuple[sp.Expr, ...]:
        return self._data if type(self) is Robin else (self.value,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Robin) and self._data == other._data

    def __hash__(self) -> int:
        return hash(self._data)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(str, self._arguments()))})"

    def __reduce__(self) -> tuple[object, ...]:
        return reduced(type(self).__name__, self._arguments())

    @classmethod
    def _restore(cls, data: tuple[sp.Expr, ...]) -> Robin:
        return cls(*data)


class Dirichlet(Robin):
    """``T == value`` at one end; `value` may depend on t.

    >>> Dirichlet(sp.sin(sp.Symbol("t")))
    Dirichlet(sin(t))
    """

    def __init__(self, value: Given) -> None:
        super().__init__(1, 0, value)


class Neumann(Robin):
    """``T_x == value`` at one end, with T_x along rising x at either end.

    >>> Neumann(0) == Robin(0, 1, 0)
    True
    """

    def __init__(self, value: Given) -> None:
        super().__init__(0, 1, value)
