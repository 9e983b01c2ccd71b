"""Exact products, through the powers of w = x/2, in which FLINT multiplies.

Both changes of basis keep parity, and factor into a convolution, a chain of additions and a
scaling. With n - m = 2d, and [t**d] for the coefficient of t**d,

    P_n holds w**m with the weight  C(2m, m) [t**d] (1 + t)**(-m - 1/2),
    w**n holds P_m with the weight  (2m + 1)/((2n + 1) C(2n, n)) [t**d] (1 + t)**(n + 1/2).

Short lists take the same changes from stored matrices.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

import gmpy2
from flint import fmpq, fmpq_poly, fmpz, fmpz_mat, fmpz_poly
from gmpy2 import mpz, xmpz

from .._output.progress import report
from .kronecker import unpack

# Integers, and the denominator that they share.
Fractions = tuple[list[fmpz], fmpz]

# A product of up to so many coefficients uses the matrices, which take milliseconds to make.
_MAX_TABULATED = 100
# Lengths are rounded up to a multiple of this, so that a few matrices serve them all.
_TABLE_STEP = 4


def _central_binomials(count: int) -> list[mpz]:
    steps = range(count - 1)
    return list(accumulate(steps, lambda c, j: c * (4 * j + 2) // (j + 1), initial=mpz(1)))


def _square_root(count: int) -> fmpz_poly:
    """The first terms of (1 + t)**(1/2), scaled to integers: the first is their denominator."""
    terms = [fmpz(4) ** (count - 1)]
    for i in range(count - 1):
        terms.append(terms[-1] * (1 - 2 * i) // (2 * i + 2))
    return fmpz_poly(terms)


def _summed_to_powers(coeffs: Sequence[fmpz]) -> tuple[fmpz_poly, fmpz]:
    length = len(coeffs)
    root, powers = _square_root((length + 1) // 2), [mpz(0)] * length
    for parity in (0, 1):
        falling = list(coeffs[parity::2])[::-1]
        if not any(falling):
            continue
        values = root.mul_low(fmpz_poly(falling), len(falling))
        # What is left, (1 + t)**(-m - 1), makes U_n with U_(n+2) = (w**2 - 2) U_n - U_(n-2). Its
        # weights sum to a Fibonacci number, and those to less than 2**(0.7 n + 2).
        width = values.height_bits() + 3 * length // 4 + 5
        # Clenshaw's sum on packed polynomials in w**2; `pair` is the sum of its last two values.
        last = pair = mpz(0)
        for i in range(len(falling)):
            pair = (last << width) - pair + int(values[i])
            last = pair - last
        powers[parity::2] = unpack(last if parity else pair, width, len(falling))
    return fmpz_poly([int(c * b) for c, b in zip(powers, _central_binomials(length))]), root[0]


def _add_neighbours(values: list[xmpz]) -> None:
    """Times 1 + t, in place and from the far end, so that each sum sees the old neighbour."""
    list(map(operator.iadd, values[:0:-1], values[-2::-1]))


def _summed_from_powers(polynomial: fmpz_poly) -> Fractions:
    length = max(polynomial.length(), 1)
    divisors = [(2 * n + 1) * binomial for n, binomial in enumerate(_central_binomials(length))]
    common, root = gmpy2.lcm(*divisors), _square_root((length + 1) // 2)
    coeffs = [fmpz(0)] * length
    for parity in (0, 1):
        degrees = range(parity, length, 2)[::-1]
        if not any(polynomial[n] for n in degrees):
            continue
        # Horner's rule in (1 + t)**2, on the first half of a list that is its own mirror image.
        sums: list[xmpz] = []
        for n in degrees:
            _add_neighbours(sums)
            sums.append(sums[-1].copy() if sums else xmpz(0))
            _add_neighbours(sums)
            sums[-1] += int(polynomial[n]) * (common // divisors[n])
            report("multiplying exactly", (parity + (1 - n / length) ** 3) / 2)
        if parity:
            _add_neighbours(sums)
        values = root.mul_low(fmpz_poly(list(map(int, sums))), len(sums))
        for i, n in enumerate(degrees):
            coeffs[n] = values[i] * (2 * n + 1)
    return coeffs, root[0] * int(common)


@cache
def _matrix_to_powers(size: int) -> fmpz_mat:
    """Row n is P_n(2w) times 2**size."""
    twice, zeros = fmpq_poly([0, 2]), [0] * size
    rows = (
        (fmpq_poly.legendre_p(n)(twice) * 2**size).numer().coeffs() + zeros for n in range(size)
    )
    return fmpz_mat([row[:size] for row in rows])


@cache
def _matrix_from_powers(size: int) -> tuple[fmpz_mat, fmpz]:
    """Row n is w**n in Legendre's basis, times the denominator."""
    divisors = [(2 * n + 1) * int(binomial) for n, binomial in enumerate(_central_binomials(size))]
    denominator, matrix = fmpz(math.lcm(*divisors) << size), fmpz_mat(size, size)
    for n, divisor in enumerate(divisors):
        weight = denominator // divisor
        for d in range(n // 2 + 1):
            matrix[n, n - 2 * d] = weight * (2 * n - 4 * d + 1)
            weight = weight * (2 * (n - d) + 1) // (2 * d + 2)
    return matrix, denominator


def _padded_row(values: list[fmpz]) -> fmpz_mat:
    values = values + [fmpz(0)] * (-len(values) % _TABLE_STEP)
    return fmpz_mat(1, len(values), values)


def _to_powers(coeffs: list[fmpz]) -> tuple[fmpz_poly, fmpz | int]:
    if len(coeffs) > _MAX_TABULATED:
        return _summed_to_powers(coeffs)
    row = _padded_row(coeffs)
    return fmpz_poly((row * _matrix_to_powers(row.ncols())).entries()), 1 << row.ncols()


def _from_powers(polynomial: fmpz_poly) -> Fractions:
    length = max(polynomial.length(), 1)
    if length > _MAX_TABULATED:
        return _summed_from_powers(polynomial)
    row = _padded_row(polynomial.coeffs() or [fmpz(0)])
    matrix, denominator = _matrix_from_powers(row.ncols())
    return (row * matrix).entries()[:length], denominator


def to_monomials(coeffs: Sequence[fmpq]) -> fmpq_poly:
    """The series as a polynomial in x."""
    common = fmpq_poly(list(coeffs))
    powers, denominator = _to_powers(common.numer().coeffs() or [fmpz(0)])
    return fmpq_poly(powers, common.denom() * denominator)(fmpq_poly([0, 1], 2))


def from_monomials(polynomial: fmpq_poly) -> list[fmpq]:
    """The Legendre coefficients of a polynomial in x."""
    numerators, denominator = _from_powers(polynomial.numer()(fmpz_poly([0, 2])))
    denominator *= polynomial.denom()
    return [fmpq(c, denominator) for c in numerators]


def integer_product(a: list[fmpz], b: list[fmpz]) -> Fractions:
    """Without the zeros at its end."""
    left, first = _to_powers(a)
    right, second = (left, first) if a is b else _to_powers(b)
    numerators, denominator = _from_powers(left * right)
    return numerators, denominator * first * second


def exact_product(a: Sequence[fmpq], b: Sequence[fmpq]) -> list[fmpq]:
    first, second = fmpq_poly(list(a)), fmpq_poly(list(b))
    if not (first and second):
        return [fmpq(0)]
    left = first.numer().coeffs()
    numerators, denominator = integer_product(left, left if a is b else second.numer().coeffs())
    denominator *= first.denom() * second.denom()
    return [fmpq(c, denominator) for c in numerators]
