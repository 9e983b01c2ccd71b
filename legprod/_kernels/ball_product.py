"""Products of lists of balls: midpoints in fixed point, and a proved bound on all the rest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import flint
from flint import arb, arb_mat, fmpz

from .._numbers.convert import dyadic_ball
from .chebyshev import fixed_product, product_error_bits
from .exact_product import integer_product
from .linearization import pair_product

# Up to so many pairs of terms, a table of the A_jkl is measured quicker than a change of basis.
_MAX_PAIRS = 200
# Tables are kept, so their numbers must be short.
_MAX_TABLE_BITS = 4_000
# Radii whose worst effect is within this many roundings are not worth following one by one.
_HARMLESS = 16
# The precision of the products that do follow them.
_RADIUS_BITS = 24


@lru_cache(maxsize=128)
def _pair_table(first: int, second: int, precision: int) -> arb_mat:
    """A row for each P_m P_n. Its balls have the working precision, which is thus in the key."""
    table = arb_mat(first * second, first + second - 1)
    for m in range(first):
        for n in range(second):
            for degree, weight in pair_product(m, n):
                table[m * second + n, degree] = weight
    return table


def is_short(a: Sequence[arb], b: Sequence[arb]) -> bool:
    return len(a) * len(b) <= _MAX_PAIRS and flint.ctx.prec <= _MAX_TABLE_BITS


def short_product(a: Sequence[arb], b: Sequence[arb]) -> list[arb]:
    """The sum over all pairs, in one call of FLINT."""
    pairs = arb_mat(1, len(a) * len(b), [left * right for left in a for right in b])
    return (pairs * _pair_table(len(a), len(b), flint.ctx.prec)).entries()


def _parity(coeffs: Sequence[arb]) -> int | None:
    return next((p for p in (0, 1) if all(map(arb.is_zero, coeffs[1 - p :: 2]))), None)


def _norm(coeffs: Sequence[arb]) -> arb:
    return sum(map(abs, coeffs), arb(0))


def _exponent(norm: arb) -> int:
    """An e with norm < 2**e."""
    mantissa, exponent = norm.upper().man_exp()
    return int(exponent) + mantissa.bit_length()


def _fixed(coeffs: Sequence[arb], unit: int) -> list[fmpz]:
    """The midpoints in units of 2**unit, rounded down."""
    shifts = ((m, int(e) - unit) for m, e in map(arb.man_exp, map(arb.mid, coeffs)))
    return [m << shift if shift >= 0 else m >> -shift for m, shift in shifts]


def _of_midpoints(
    a: Sequence[arb], b: Sequence[arb], norms: tuple[arb, arb], precision: int
) -> tuple[list[fmpz], arb, arb]:
    """The product of the midpoints as integers, their unit, and a bound on the error of each."""
    length = len(a) + len(b) - 1
    if norms[0].is_zero() or norms[1].is_zero():
        return [fmpz(0)] * length, arb(0), arb(0)
    # An exact product lengthens the integers by some bits a degree, and is measured to be the
    # quicker one while they have more bits than there are degrees.
    is_exact = length <= max(precision, 200)
    # As the A_jkl of a pair sum to 1, rounding the factors costs at most `length` + 2 units.
    error_bits = length.bit_length() + 2 if is_exact else product_error_bits(length) + 1
    bits = precision + error_bits
    first, second = _exponent(norms[0]) - bits, _exponent(norms[1]) - bits
    left = _fixed(a, first)
    right = left if a is b else _fixed(b, second)
    error = dyadic_ball(1, first + second + bits + error_bits)
    if is_exact:
        middles, denominator = integer_product(left, right)
        middles += [fmpz(0)] * (length - len(middles))
        return middles, dyadic_ball(1, first + second) / denominator, error
    return fixed_product(left, right, bits), dyadic_ball(1, first + second + bits), error


def _spread(radii: list[arb], other: Sequence[arb]) -> list[arb]:
    """Bounds on what one factor's radii do to each coefficient, since A_jkl >= 0."""
    sizes = [c.abs_upper() for c in other]
    middles, unit, error = _of_midpoints(radii, sizes, (_norm(radii), _norm(sizes)), _RADIUS_BITS)
    return [unit * c + error for c in middles]


def ball_product(a: Sequence[arb], b: Sequence[arb]) -> list[arb]:
    norms, radii = (_norm(a), _norm(b)), (list(map(arb.rad, a)), list(map(arb.rad, b)))
    middles, unit, rounding = _of_midpoints(a, b, norms, flint.ctx.prec)
    # Each A_jkl is at most 1, so the factors' radii reach a coefficient through 1-norms at worst.
    worst = norms[1] * sum(radii[0]) + norms[0] * sum(radii[1])
    if worst < _HARMLESS * rounding:
        error = arb(0, (rounding + worst).upper())
        result = [unit * c + error for c in middles]
    else:
        # That bound would compound over a chain of products.
        first = _spread(radii[0], b)
        second = first if a is b else _spread(radii[1], a)
        result = [
            unit * c + arb(0, (rounding + p + q).abs_upper())
            for c, p, q in zip(middles, first, second)
        ]

    parities = _parity(a), _parity(b)
    if parities[0] is not None and parities[1] is not None:
        absent = (parities[0] + parities[1] + 1) % 2
        result[absent::2] = [arb(0)] * len(result[absent::2])
    return result
