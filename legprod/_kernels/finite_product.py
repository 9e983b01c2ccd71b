"""Products of coefficient lists, rational or balls, by whichever method is cheapest."""

from __future__ import annotations

from collections.abc import Sequence

import flint
from flint import arb

from .._errors import LimitError
from .._numbers.limits import MAX_DEGREE, MAX_EXACT_PRODUCT_DEGREE, MAX_PRODUCT_BITS
from .._numbers.types import Coefficient
from .ball_product import ball_product, is_short, short_product
from .exact_product import exact_product
from .linearization import direct_cost, direct_product

# An exact product this short is over before its terms could be counted.
_SHORT_EXACT = 32


def check_product_size(degree: int, bits: int | None) -> None:
    """Refuse a dense product that is past the limits; `bits` is None for an exact one."""
    if bits is None and degree > MAX_EXACT_PRODUCT_DEGREE:
        raise LimitError(
            f"an exact product of degree {degree} is past the limit of {MAX_EXACT_PRODUCT_DEGREE}",
            remedy="truncate the factors or give them $digits",
        )
    if degree > MAX_DEGREE or degree * (bits or 0) > MAX_PRODUCT_BITS:
        raise LimitError(
            f"a product of degree {degree} at this precision is past the limit; keep the degree "
            f"within {MAX_DEGREE}, and degree times bits within {MAX_PRODUCT_BITS}"
        )


def _basis_cost(length: int, is_numeric: bool) -> int:
    """How many direct terms are measured to take as long as the changes of basis."""
    if is_numeric:
        return length * min(4 + length // 50, 40)
    return 8 * length + min(length, MAX_EXACT_PRODUCT_DEGREE) ** 3 // 40_000


def product(a: Sequence[Coefficient], b: Sequence[Coefficient]) -> list[Coefficient]:
    length = len(a) + len(b) - 1
    if len(a) == 1 or len(b) == 1:
        return [left * right for left in a for right in b]
    if isinstance(a[0], arb) and is_short(a, b):
        return short_product(a, b)
    if not isinstance(a[0], arb) and length <= _SHORT_EXACT:
        return exact_product(a, b)
    if direct_cost(a, b) <= _basis_cost(length, isinstance(a[0], arb)) and length <= MAX_DEGREE + 1:
        return direct_product(a, b)
    if isinstance(a[0], arb):
        check_product_size(length - 1, flint.ctx.prec)
        return ball_product(a, b)
    check_product_size(length - 1, None)
    return exact_product(a, b)


def triangular_product(
    a: Sequence[Coefficient], b: Sequence[Coefficient], degree: int
) -> list[Coefficient]:
    """The sum of a_p b_q P_p P_q over p + q <= degree: a square block and two triangles."""
    zero = a[0] * 0
    total = [zero] * (min(degree, len(a) + len(b) - 2) + 1)

    def add_triangle(p: int, q: int) -> None:
        if p >= len(a) or q >= len(b) or p + q > degree:
            return
        side = (degree - p - q) // 2 + 1
        block = product([zero] * p + list(a[p : p + side]), [zero] * q + list(b[q : q + side]))
        for i, c in enumerate(block):
            total[i] = total[i] + c
        add_triangle(p + side, q)
        add_triangle(p, q + side)

    add_triangle(0, 0)
    return total
