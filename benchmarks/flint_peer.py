"""A product as an expert would write it in python-flint: to monomials, multiply, and back."""

from __future__ import annotations

import flint
from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz


def exact(a: list[fmpq], b: list[fmpq]) -> list[fmpq]:
    """On integer polynomials, so that no step looks for a common divisor."""
    x = flint.fmpz_poly([0, 1])

    def basis(count: int) -> list[flint.fmpz_poly]:
        """2**n P_n, by the three-term recurrence."""
        rows = [flint.fmpz_poly([1]), 2 * x]
        for n in range(1, count - 1):
            rows.append((rows[n].left_shift(1) * (4 * n + 2) - rows[n - 1] * (4 * n)) // (n + 1))
        return rows

    def monomials(coeffs: list[fmpq]) -> fmpq_poly:
        scaled = fmpq_poly([c / 2**n for n, c in enumerate(coeffs)])
        total = sum((row * c for row, c in zip(rows, scaled.numer().coeffs())), 0 * x)
        return fmpq_poly(total, scaled.denom())

    length = len(a) + len(b) - 1
    rows = basis(length)
    both = monomials(a) * monomials(b)
    common = fmpz(1)
    for n in range(length):
        common = common.lcm(rows[n][n])
    rest, denominator, coeffs = both.numer() * common * 2**length, both.denom() * common, []
    for n in reversed(range(length)):
        c = rest[n] // rows[n][n]
        rest -= rows[n] * c
        coeffs.append(fmpq(c, denominator << (length - n)))
    return coeffs[::-1]


def numeric(a: list[fmpq], b: list[fmpq], bits: int) -> list[arb]:
    """The monomials cancel up to 1.3 bits for each degree of the product."""
    length = len(a) + len(b) - 1
    with flint.ctx.workprec(bits + 13 * length // 10 + 10):
        rows = [arb_poly(fmpq_poly.legendre_p(n)) for n in range(length)]
        left, right = (
            sum((row * arb(c) for row, c in zip(rows, side)), arb_poly([])) for side in (a, b)
        )
        rest, coeffs = left * right, []
        for n in reversed(range(length)):
            coeffs.append((rest[n] / rows[n][n]).mid())
            rest = rest.truncate(n + 1) - rows[n] * coeffs[-1]
    return coeffs[::-1]
