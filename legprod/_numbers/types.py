"""Names for the kinds of number that the code passes around."""

from __future__ import annotations

from typing import TypeAlias, TypeVar

from flint import acb, arb, fmpq

# What a caller typed, before it is checked: a number in any library, text, a list, an expression.
Given: TypeAlias = object

Ball: TypeAlias = arb | acb
# The entries of one coefficient list are all rationals or all real balls.
Coefficient = TypeVar("Coefficient", fmpq, arb)
