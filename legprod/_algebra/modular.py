"""Working modulo primes. What is lifted from them is a candidate, which callers check exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import islice
from operator import mul

from flint import fmpq, fmpq_poly, fmpz, nmod, nmod_mat, nmod_poly

from .rational_functions import Rat

# Enough for numbers of 900 digits in a result.
_MAX_PRIMES = 100
# Interpolation takes twice as many points as the result's degree.
_MAX_POINTS = 512
# A residue passes for a small number by chance once in 2**this.
_SPARE_BITS = 36
# Far from the small integers, where denominators vanish.
FIRST_POINT = 1_000_003

Polynomials = Sequence[nmod_poly]


def primes() -> Iterator[int]:
    """The largest that FLINT's word arithmetic is quick for."""
    return (n for n in range(2**62 - 1, 0, -2) if fmpz(n).is_prime())


PRIME = next(primes())


def residue(value: fmpq, prime: int) -> nmod:
    return nmod(value.p, prime) / value.q


def image(polynomial: fmpq_poly, prime: int) -> nmod_poly:
    return nmod_poly(polynomial.numer(), prime) * (1 / nmod(polynomial.denom(), prime))


def _fractions(residues: Sequence[int], modulus: int) -> list[fmpq] | None:
    """Small fractions with these residues.

    They share a denominator, which the leading coefficients reveal with few digits; the others
    then need no more than their own length.
    """
    found, common, bound = [], 1, modulus >> _SPARE_BITS
    for value in reversed(residues):
        if min(top := value * common % modulus, modulus - top) > bound:
            factor = Fraction(top, modulus).limit_denominator(math.isqrt(bound)).denominator
            common *= factor
            if min(top := value * common % modulus, modulus - top) * factor > bound:
                return None
        found.append(fmpq(top if top <= bound else top - modulus, common))
    return found[::-1]


def lifted(modulo: Callable[[int], Polynomials | None]) -> list[fmpq_poly] | None:
    """The rational polynomials with these images, by Chinese remainders."""
    modulus, residues, lengths = 1, [0], [1]
    for prime in islice(primes(), _MAX_PRIMES):
        if (images := modulo(prime)) is None:
            return None
        values = [int(c) for polynomial in images for c in polynomial.coeffs()]
        if lengths != (lengths := [len(polynomial) for polynomial in images]) or modulus == 1:
            modulus, residues = prime, values
        else:
            inverse = pow(modulus, -1, prime)
            residues = [r + (v - r) * inverse % prime * modulus for r, v in zip(residues, values)]
            modulus *= prime
        if (fractions := _fractions(residues, modulus)) is not None:
            remaining = iter(fractions)
            return [fmpq_poly(list(islice(remaining, length))) for length in lengths]
    return None


def _denominator(interpolant: nmod_poly, nodes: nmod_poly) -> nmod_poly | None:
    """Of the rational function with the same values: Euclid's algorithm takes a long step there."""
    previous, current, before, cofactor = nodes, interpolant, nodes * 0, nodes * 0 + 1
    while current:
        quotient, remainder = divmod(previous, current)
        if quotient.degree() > 2:
            return cofactor * (1 / cofactor.leading_coefficient())
        previous, current, before, cofactor = (
            current,
            remainder,
            cofactor,
            before - quotient * cofactor,
        )
    return None


def kernel_vector(columns: Sequence[Sequence[Rat]]) -> list[fmpq_poly] | None:
    """Polynomial weights that take n + 1 columns of n rational functions of N to zero."""
    size, count = len(columns) - 1, 4
    tops = [column[i].top.poly() for i in range(size) for column in columns]
    bottoms = [column[i].bottom.poly() for i in range(size) for column in columns]
    # One denominator for each column halves the evaluations.
    scales = []
    for j in range(size + 1):
        scale = fmpq_poly([1])
        for bottom in bottoms[j :: size + 1]:
            scale *= bottom // scale.gcd(bottom)
        scales.append(scale)
    entries = [top * (scale // bottom) for top, bottom, scale in zip(tops, bottoms, scales * size)]

    def modulo(prime: int) -> Polynomials | None:
        nonlocal count
        reduced, factors = ([image(p, prime) for p in part] for part in (entries, scales))
        values: list[list[nmod]] = []
        while count <= _MAX_POINTS:
            points = [nmod(FIRST_POINT + i, prime) for i in range(count)]
            for point in points[len(values) :]:
                echelon, _ = nmod_mat(size, size + 1, [p(point) for p in reduced], prime).rref()
                last = -1 / factors[size](point)
                values.append([echelon[i, size] * factors[i](point) * last for i in range(size)])
            powers = nmod_mat([[point**e for e in range(count)] for point in points], prime)
            rows = powers.solve(nmod_mat(values, prime)).transpose().tolist()
            interpolants = [nmod_poly(row, prime) for row in rows]
            nodes = reduce(mul, (nmod_poly([-point, 1], prime) for point in points))
            mixed = reduce(lambda total, p: total * FIRST_POINT + p, interpolants)
            if (denominator := _denominator(mixed, nodes)) is not None:
                weights = [*(p * denominator % nodes for p in interpolants), denominator]
                count = max(map(len, weights[:-1])) + len(denominator) + 2
                return weights
            count += count // 2
        return None

    return lifted(modulo)
