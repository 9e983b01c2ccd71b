"""Refusing a derivation: for its class, or for its arithmetic, which every machine counts alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

from .._errors import NoClosedFormError

# In terms of polynomials handled, each weighted by its length in words: some seconds.
MAX_EFFORT = 6_000_000

_Result = TypeVar("_Result")
_LEFT: ContextVar[list[int] | None] = ContextVar("effort", default=None)


class NotInClass(NoClosedFormError):
    """An expression lies outside the class that an algorithm handles."""


class Attempt(Generic[_Result]):
    """A derivation that is made once, whether it succeeds or is refused."""

    def __init__(self, derive: Callable[[], _Result]) -> None:
        self._result: _Result | NoClosedFormError
        try:
            self._result = derive()
        except NoClosedFormError as error:
            self._result = error

    def __call__(self) -> _Result:
        if isinstance(self._result, NoClosedFormError):
            raise NotInClass(str(self._result))
        return self._result


def too_large() -> NotInClass:
    return NotInClass("the polynomials of its derivation grow past the limit")


def spend(effort: int) -> None:
    if (left := _LEFT.get()) is not None:
        left[0] -= effort
        if left[0] < 0:
            raise too_large()


@contextmanager
def limited() -> Iterator[None]:
    """Raise NotInClass from within, once the arithmetic passes the limit."""
    token = _LEFT.set([MAX_EFFORT])
    try:
        yield
    finally:
        _LEFT.reset(token)
