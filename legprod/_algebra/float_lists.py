"""How many digits a list of numbers holds."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import arb

from .._numbers import convert
from .._numbers.precision import DOUBLE_DIGITS, ball_precision, working_bits
from .._numbers.types import Given
from .parts import ONE, Parts


def list_digits(given: Sequence[Given], entries: Sequence[sp.Expr]) -> int | None:
    """Those of the least precise float; None if there is none."""
    declared: list[int] = []
    loose: list[int] = []
    for value, entry in zip(given, entries):
        if (count := convert.float_digits(entry)) is not None:
            (declared if convert.declares_precision(value) else loose).append(count)
    return min([*declared, *([max(DOUBLE_DIGITS, *loose)] if loose else [])], default=None)


def rounded_ball(number: sp.Float) -> arb:
    """A Float as the rounding of something: known to its last bit, and no further."""
    _, mantissa, exponent, length = number._mpf_
    last_bit = (1, exponent + length - number._prec) if mantissa else 0
    return arb(convert.float_to_ball(number), last_bit)


def rounded_parts(given: Sequence[Given], least: int) -> tuple[Parts, int] | None:
    """The balls and digits of a list such as a numeric series shows; None for any other list.

    In it each SymPy Float has only the digits that are known, so small ones are short. What the
    list holds is then told by the largest error, not by the `least` digits of one entry.
    """
    if not all(isinstance(value, sp.Expr) for value in given):
        return None
    entries = sp.Tuple(*given)
    most = max(convert.float_digits(number) or 0 for number in entries.atoms(sp.Float))
    if most == least:
        return None
    parts: Parts = {}
    with ball_precision(working_bits(most)):
        for n, entry in enumerate(entries):
            for term in sp.Add.make_args(entry):
                number, atom = term.as_coeff_Mul()
                if atom.is_number and atom not in (ONE, sp.I):
                    return None
                ball = rounded_ball(number) if number.is_Float else arb(convert.to_fmpq(number))
                parts.setdefault(atom, [arb(0)] * len(entries))[n] += ball
    held = convert.digits_held([ball for vector in parts.values() for ball in vector])
    return (parts, most) if held is not None and held > least else None
