"""Products of coefficient lists, rational or balls, by whichever method is cheapest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import flint
from flint import arb

from .._errors import LimitError
from .._numbers.convert import ball_to_fixed, dyadic_ball, log2_size
from .._numbers.limits import MAX_DEGREE, MAX_EXACT_PRODUCT_DEGREE, MAX_PRODUCT_BITS
from .exact_product import exact_product
from .linearization import direct_cost, direct_product
from .packed import laurent_to_legendre, legendre_to_laurent, symmetric

_HARMLESS = 16
_RADIUS_BITS = 24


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


def product(a: Sequence[Any], b: Sequence[Any]) -> list[Any]:
    length = len(a) + len(b) - 1
    # A change of basis costs about as much as this many direct terms.
    if direct_cost(a, b) <= 4 * length + length**2 // 50 and length <= MAX_DEGREE + 1:
        return direct_product(a, b)
    is_numeric = isinstance(a[0], arb)
    check_product_size(length - 1, flint.ctx.prec if is_numeric else None)
    return _ball_product(a, b) if is_numeric else exact_product(a, b)


def triangular_product(a: Sequence[Any], b: Sequence[Any], degree: int) -> list[Any]:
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


def _parity(coeffs: Sequence[arb]) -> int | None:
    return next((p for p in (0, 1) if all(c == 0 for c in coeffs[1 - p :: 2])), None)


def _norm(coeffs: Sequence[arb]) -> arb:
    return sum(map(abs, coeffs), arb(0))


def _of_midpoints(a: Sequence[arb], b: Sequence[arb], precision: int) -> tuple[list[arb], arb]:
    """The product of the midpoints, and a bound on the error of each coefficient."""
    length, norms = len(a) + len(b) - 1, (_norm(a), _norm(b))
    if any(norm == 0 for norm in norms):
        return [arb(0)] * length, arb(0)
    error_bits = 3 * length.bit_length() + 6
    bits = precision + error_bits
    units = [math.ceil(log2_size(norm)) - bits for norm in norms]

    def laurent(coeffs: Sequence[arb], unit: int) -> Any:
        return symmetric(legendre_to_laurent([ball_to_fixed(c, unit) for c in coeffs], bits))

    left = laurent(a, units[0])
    both = left.mul_low(left if a is b else laurent(b, units[1]), length)
    middles = laurent_to_legendre([int(both[i]) >> bits for i in reversed(range(length))], bits)
    unit = units[0] + units[1] + bits
    return [dyadic_ball(c, unit) for c in middles], dyadic_ball(1, unit + error_bits)


def _ball_product(a: Sequence[arb], b: Sequence[arb]) -> list[arb]:
    middles, rounding = _of_midpoints(a, b, flint.ctx.prec)
    pairs = [([c.rad() for c in a], b), ([c.rad() for c in b], a)]
    # Each A_jkl is at most 1, so the factors' radii reach a coefficient through 1-norms at worst.
    worst = sum((_norm(radii) * _norm(other) for radii, other in pairs), arb(0))
    if worst < _HARMLESS * rounding:
        error = arb(0, (rounding + worst).upper())
        result = [c + error for c in middles]
    else:
        # That bound would compound over a chain of products. As A_jkl >= 0, two rough products
        # say where the radii really go.
        rough = [
            _of_midpoints(radii, [c.abs_upper() for c in other], _RADIUS_BITS)
            for radii, other in pairs[: 1 if a is b else 2]
        ]
        (first, slack), (second, more) = rough[0], rough[-1]
        spreads = (rounding + slack + more + p + q for p, q in zip(first, second))
        result = [c + arb(0, spread.abs_upper()) for c, spread in zip(middles, spreads)]

    parities = _parity(a), _parity(b)
    if parities[0] is not None and parities[1] is not None:
        absent = (parities[0] + parities[1] + 1) % 2
        result[absent::2] = [arb(0)] * len(result[absent::2])
    return result
