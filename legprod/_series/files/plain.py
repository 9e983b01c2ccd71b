"""A series from a bare list of numbers, whose decimals are known only to the digits written."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import arb

from ..._algebra.parts import ONE
from ..._coefficients.finite import Finite
from ..._errors import LegprodError
from ..._input.formulas import Reader
from ..._input.number_lists import Cell, decimal_parts, is_fraction, mistake, too_long
from ..._numbers.convert import read_number
from ..._numbers.limits import MAX_DEGREE, digit_count
from ..._numbers.precision import ball_precision, working_bits
from ..._numbers.text import brief


def _exact(cell: Cell) -> sp.Expr:
    try:
        if is_fraction(cell.text):
            return read_number(cell.text, "the coefficient")
        if "." not in cell.text:
            return Reader(longest=len(cell.text))(cell.text)
    except LegprodError as error:
        raise error._within(cell.place) from None
    raise mistake(
        cell.place,
        f"{brief(cell.text, 40)} is a formula with a decimal in it",
        "write it as one decimal, or with fractions",
    )


def _significant(mantissa: str) -> int:
    return len(mantissa.replace(".", "").lstrip("+-0"))


def plain_coefficients(cells: Sequence[Cell], digits: int | None) -> Finite:
    """With `digits` the caller vouches for that many, as where zeros at the end were dropped."""
    if len(cells) > MAX_DEGREE + 1:
        raise too_long()
    decimals = {
        n: parts
        for n, cell in enumerate(cells)
        if not is_fraction(cell.text) and (parts := decimal_parts(cell.text))
    }
    exact = [sp.S.Zero if n in decimals else _exact(cell) for n, cell in enumerate(cells)]
    if not decimals:
        return Finite.of(exact, digits)
    written = max(_significant(mantissa) for mantissa, _ in decimals.values())
    count = digit_count(digits or written or 1)
    with ball_precision(working_bits(count)):
        values, radii = [arb(0)] * len(cells), {}
        for n, (mantissa, exponent) in decimals.items():
            values[n] = arb(f"{mantissa}e{exponent}")
            dropped = digits - _significant(mantissa) if digits else 0
            radii[n] = arb(f"0.5e{exponent - len(mantissa.partition('.')[2]) - dropped}").upper()
        # Programs write a zero as 0.0 beside numbers of any length.
        widest = max((r for n, r in radii.items() if not values[n].is_zero()), default=arb(0))
        for n, radius in radii.items():
            values[n] += arb(0, min(radius, widest) if values[n].is_zero() else radius)
    # Rounding may have been one of many errors, so the last digit proves nothing.
    return Finite({ONE: values}, count, estimated=True).plus(Finite.of(exact))
