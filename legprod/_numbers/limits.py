"""The stated limits, and the checks of whole-number arguments against them."""

from __future__ import annotations

import operator
from collections.abc import Collection

from .._errors import InputError, InputTypeError, LimitError
from .text import brief
from .types import Given

MAX_DIGITS = 100_000
MAX_DEGREE = 100_000
MAX_EXACT_PRODUCT_DEGREE = 20_000
MAX_DERIVED_INDEX = 2_000
MAX_QUADRATURE_DEGREE = 5_000
MAX_QUADRATURE_DIGITS = 2_000
MAX_SMOOTHNESS = 100
MAX_SOLVER_DEGREE = 1_024
MAX_AUTOMATIC_DEGREE = 512
MAX_SOLVER_DIGITS = 300
MAX_SOLVER_STEPS = 200_000
# Size of the coefficients of one product: 500 MB.
MAX_PRODUCT_BITS = 4 * 10**9


def integer(value: Given, name: str) -> int:
    if hasattr(value, "__index__") and not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise InputTypeError(f"{name} must be an integer, not {brief(value)}")


def whole(value: Given, name: str, *, least: int = 0, most: int = MAX_DEGREE) -> int:
    number = integer(value, name)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {brief(number)}")
    if number > most:
        raise LimitError(f"{name} is {brief(number)}, past the limit; use at most {most}")
    return number


def digit_count(value: Given, most: int = MAX_DIGITS) -> int:
    return whole(value, "digits", least=1, most=most)


def choice(value: Given, name: str, options: Collection[str | None]) -> None:
    if not (isinstance(value, str | None) and value in options):
        listed = ", ".join(map(repr, options))
        raise InputError(f"{name} must be one of {listed}, not {brief(value)}")
