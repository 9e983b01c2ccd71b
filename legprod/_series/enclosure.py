"""Rational bounds proved to hold a number."""

from __future__ import annotations

from typing import Any, NamedTuple

import sympy as sp
from flint import acb

from .._errors import AccuracyError, InputError
from .._numbers.convert import ball_ends, sure_digits
from .._numbers.text import printable, to_text
from .._stored import reduced


class Enclosure(NamedTuple):
    """Rationals with ``lower <= value <= upper``, proved in ball arithmetic."""

    lower: sp.Rational
    upper: sp.Rational

    @property
    def width(self) -> sp.Rational:
        return self.upper - self.lower

    def __contains__(self, value: object) -> bool:
        return bool(self.lower <= value) and bool(value <= self.upper)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("Enclosure", tuple(self))

    @classmethod
    def _restore(cls, data: tuple[Any, ...]) -> Enclosure:
        return cls(*map(printable, data))

    def __repr__(self) -> str:
        return f"Enclosure(lower={to_text(self.lower)}, upper={to_text(self.upper)})"


def enclosure_of(ball: acb, digits: int, what: str) -> Enclosure:
    """Narrower than 10**-digits of the value, or than 10**(-2 digits) when it may be zero."""
    if not ball.imag.contains(0):
        raise InputError(f"{what} is not real; enclose its real and imaginary series separately")
    enclosure = Enclosure(*ball_ends(ball.real))
    scale = sp.Rational(1, 10**digits) if 0 in enclosure else min(map(abs, enclosure))
    if enclosure.width * 10**digits > scale:
        raise AccuracyError(
            f"{what} could be enclosed to {sure_digits(ball.real)} digits, not {digits}; ask for "
            "fewer, or take coeff(k, digits=...) as an estimate"
        )
    return enclosure
