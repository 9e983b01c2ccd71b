"""Exact products through the powers of y = (x - 1)/2.

P_n(1 + 2y) = sum_j C(2j, j) C(n + j, 2j) y**j. The matrix C(n + j, 2j) is a chain of running
sums and its inverse a chain of differences, so each change of basis needs only additions of
integers, and FLINT multiplies the polynomials in between.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import gmpy2
from flint import fmpq, fmpq_poly, fmpz_poly


def _central_binomials(count: int) -> list[Any]:
    steps = range(count - 1)
    return list(accumulate(steps, lambda c, j: c * (4 * j + 2) // (j + 1), initial=gmpy2.mpz(1)))


def _integers(polynomial: fmpz_poly, length: int) -> list[Any]:
    return [gmpy2.mpz(int(polynomial[i])) for i in range(length)]


def to_powers(coeffs: Sequence[fmpq]) -> fmpq_poly:
    """The series as a polynomial in y."""
    common = fmpq_poly(list(coeffs))
    sums, powers = _integers(common.numer(), len(coeffs))[::-1], []
    for binomial in _central_binomials(len(coeffs)):
        sums = list(accumulate(sums))
        powers.append(int(sums.pop() * binomial))
        sums = list(accumulate(sums))
    return fmpq_poly(fmpz_poly(powers), common.denom())


def from_powers(polynomial: fmpq_poly) -> list[fmpq]:
    """The Legendre coefficients of a polynomial in y."""
    return _from_integer_powers(polynomial.numer(), polynomial.denom())


def _from_integer_powers(polynomial: fmpz_poly, denominator: Any) -> list[fmpq]:
    length = max(polynomial.length(), 1)
    binomials = _central_binomials(length)
    common = gmpy2.lcm(*binomials)
    sums: list[Any] = []
    for power, binomial in zip(reversed(_integers(polynomial, length)), reversed(binomials)):
        # In place, from the far end, so that each difference still sees the old neighbour.
        _difference(sums)
        sums.append(gmpy2.xmpz(power * (common // binomial)))
        _difference(sums)
    denominator *= int(common)
    return [fmpq(int(c), denominator) for c in reversed(sums)]


def _difference(values: list[Any]) -> None:
    list(map(operator.isub, values[:0:-1], values[-2::-1]))


def exact_product(a: Sequence[fmpq], b: Sequence[fmpq]) -> list[fmpq]:
    left = to_powers(a)
    right = left if a is b else to_powers(b)
    return _from_integer_powers(left.numer() * right.numer(), left.denom() * right.denom())
