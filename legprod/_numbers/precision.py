"""Working precision, set for the length of a block and then restored."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from types import FunctionType
from typing import ParamSpec, TypeVar

import flint
import mpmath
from mpmath.libmp import dps_to_prec

# Carried beyond the digits shown, so that ordinary chains of operations lose none of them.
GUARD_BITS = 48
DOUBLE_DIGITS = 15
BITS_PER_DIGIT = math.log2(10)

# FLINT and mpmath keep one precision for all threads, so blocks that set it take turns.
_TURN = threading.RLock()

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def working_bits(digits: int) -> int:
    return int(dps_to_prec(digits)) + GUARD_BITS


@contextmanager
def ball_precision(bits: int, terms: int | None = None) -> Iterator[None]:
    """Run FLINT at `bits`, with power series of `terms` terms."""
    with _TURN:
        saved = flint.ctx.prec, flint.ctx.cap
        try:
            flint.ctx.prec = bits
            if terms is not None:
                flint.ctx.cap = terms
            yield
        finally:
            flint.ctx.prec, flint.ctx.cap = saved


@contextmanager
def mpmath_precision(bits: int) -> Iterator[None]:
    with _TURN, mpmath.mp.workprec(bits):
        yield


@contextmanager
def exclusive() -> Iterator[None]:
    """Take the turn for some other setting that all threads share."""
    with _TURN:
        yield


def in_turn(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For a public function: any SymPy call, even a test of sign, may set mpmath's precision."""

    @wraps(call)
    def locked(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with _TURN:
            return call(*args, **options)

    return locked


def methods_in_turn(kind: type[_Result]) -> type[_Result]:
    """`in_turn` for the public and special methods and the properties of a public class."""
    for name, member in list(vars(kind).items()):
        if name.startswith("_") and not name.endswith("_"):
            continue
        if isinstance(member, FunctionType):
            setattr(kind, name, in_turn(member))
        elif isinstance(member, classmethod):
            setattr(kind, name, classmethod(in_turn(member.__func__)))
        elif isinstance(member, property) and member.fget:
            setattr(kind, name, member.getter(in_turn(member.fget)))
    return kind
