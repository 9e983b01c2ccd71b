"""Working precision, set for the length of a block and then restored."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint
import mpmath
from mpmath.libmp import dps_to_prec

# Carried beyond the digits shown, so that ordinary chains of operations lose none of them.
GUARD_BITS = 48
DOUBLE_DIGITS = 15
BITS_PER_DIGIT = math.log2(10)

# FLINT and mpmath keep one precision for all threads, so blocks that set it take turns.
_TURN = threading.RLock()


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
