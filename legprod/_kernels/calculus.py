"""Derivatives, antiderivatives, values and other bases, for rationals and balls alike."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import TypeVar

from flint import acb, arb, arb_poly, fmpq, fmpq_poly

from .._numbers.types import Coefficient
from . import exact_product
from .linearization import central

Point = TypeVar("Point", fmpq, arb, acb)


def derivative(coeffs: Sequence[Coefficient]) -> list[Coefficient]:
    tails = [coeffs[0] * 0] * (len(coeffs) + 1)
    for n in reversed(range(len(coeffs) - 1)):
        tails[n] = tails[n + 2] + coeffs[n + 1]
    return [tails[n] * (2 * n + 1) for n in range(max(len(coeffs) - 1, 1))]


def antiderivative(coeffs: Sequence[Coefficient]) -> list[Coefficient]:
    """The one that vanishes at -1."""
    scaled = [c / (2 * n + 1) for n, c in enumerate(coeffs)] + [coeffs[0] * 0] * 2
    return [scaled[max(n - 1, 0)] - scaled[n + 1] for n in range(len(coeffs) + 1)]


def legendre_values(x: Point) -> Iterator[Point]:
    """P_0(x), P_1(x), ... Ball radii grow by 1.3 bits a degree, although midpoints are stable."""
    previous, current = x * 0, x * 0 + 1
    for n in count():
        yield current
        previous, current = current, (x * current * (2 * n + 1) - previous * n) / (n + 1)


def value_at(coeffs: Sequence[Point], x: Point) -> Point:
    return sum((p * c for c, p in zip(coeffs, legendre_values(x))), x * 0)


def to_polynomial(coeffs: Sequence[fmpq], start: fmpq, end: fmpq) -> fmpq_poly:
    """The series on [start, end] as a polynomial."""
    powers = exact_product.to_monomials(coeffs)
    return (
        powers if (start, end) == (-1, 1) else powers(fmpq_poly([-start - end, 2]) / (end - start))
    )


def from_monomials(coeffs: Sequence[fmpq]) -> list[fmpq]:
    return exact_product.from_monomials(fmpq_poly(list(coeffs)))


def ball_monomials(coeffs: Sequence[arb], line: Sequence[arb]) -> list[arb]:
    """The powers of x in the series at line[0] + line[1] x."""
    total = arb_poly([])
    for n, c in enumerate(coeffs):
        total += arb_poly(fmpq_poly.legendre_p(n).coeffs()) * c
    return list(total(arb_poly(list(line))).coeffs())


def to_chebyshev(coeffs: Sequence[Coefficient]) -> list[Coefficient]:
    """From P_n(cos t) = sum_i lambda_i lambda_(n-i) cos((n - 2i) t)."""
    zero = coeffs[0] * 0
    lambdas = [zero + central(i) for i in range(len(coeffs))]
    return [
        sum((c * lambdas[i] * lambdas[i + j] for i, c in enumerate(coeffs[j::2])), zero)
        * (2 if j else 1)
        for j in range(len(coeffs))
    ]
