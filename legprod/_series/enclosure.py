"""Rational bounds proved to hold a number."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from flint import acb

from .._errors import AccuracyError, InputError
from .._numbers.accuracy import constant_ball
from .._numbers.convert import ball_ends, sure_digits, to_expr
from .._numbers.precision import in_turn
from .._numbers.text import brief, printable, to_text
from .._sequences.constants import is_zero
from .._stored import reduced

_SIGN_BITS = 8


class Enclosure(NamedTuple):
    """Rationals with ``lower <= value <= upper``, proved in ball arithmetic.

    ``number in enclosure`` is decided exactly, for a closed form too.

    >>> box = lp.LegendreSeries([sp.E]).enclose(0, digits=100)
    >>> sp.E in box, box.width < 1e-100
    (True, True)
    """

    lower: sp.Rational
    upper: sp.Rational

    @property
    def width(self) -> sp.Rational:
        return self.upper - self.lower

    @in_turn
    def __contains__(self, value: object) -> bool:
        number = to_expr(value, "the value")
        number = number.xreplace({f: sp.Rational(f) for f in number.atoms(sp.Float)})
        return _at_most(self.lower, number) and _at_most(number, self.upper)

    def __reduce__(self) -> tuple[object, ...]:
        return reduced("Enclosure", tuple(self))

    @classmethod
    def _restore(cls, data: tuple[sp.Rational, sp.Rational]) -> Enclosure:
        return cls(*map(printable, data))

    def __repr__(self) -> str:
        return f"Enclosure(lower={to_text(self.lower)}, upper={to_text(self.upper)})"


def _at_most(a: sp.Expr, b: sp.Expr) -> bool:
    """Decided in balls, with as many digits as the two share; False unless both are real."""
    gap = b - a
    if gap.is_Rational:
        return bool(gap >= 0)
    ball = constant_ball(gap, _SIGN_BITS)
    if not ball.imag.contains(0) or not ball.real.contains(0):
        return bool(ball.imag.contains(0) and ball.real > 0)
    if ball == 0 or is_zero(gap):
        return True
    raise AccuracyError(f"{brief(a)} cannot be told from {brief(b)}; enclose to fewer digits")


def enclosure_of(ball: acb, digits: int, what: str) -> Enclosure:
    """Narrower than 10**-digits of the value, or than 10**(-2 digits) when it may be zero."""
    if not ball.imag.contains(0):
        raise InputError(f"{what} is not real; enclose its real and imaginary series separately")
    enclosure = Enclosure(*ball_ends(ball.real))
    scale = sp.Rational(1, 10**digits) if 0 in enclosure else min(map(abs, enclosure))
    if enclosure.width * 10**digits > scale:
        raise AccuracyError(
            f"{what} could be enclosed to {sure_digits(ball.real)} digits, not {digits}",
            remedy="ask for fewer, or take $coeff_digits as an estimate",
        )
    return enclosure
