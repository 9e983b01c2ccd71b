"""Derivatives, antiderivatives, values and other bases, for rationals and balls alike."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_poly

from .exact_product import from_powers, to_powers
from .linearization import central


def derivative(coeffs: Sequence[Any]) -> list[Any]:
    tails = [coeffs[0] * 0] * (len(coeffs) + 1)
    for n in reversed(range(len(coeffs) - 1)):
        tails[n] = tails[n + 2] + coeffs[n + 1]
    return [tails[n] * (2 * n + 1) for n in range(max(len(coeffs) - 1, 1))]


def antiderivative(coeffs: Sequence[Any]) -> list[Any]:
    """The one that vanishes at -1."""
    scaled = [c / (2 * n + 1) for n, c in enumerate(coeffs)] + [coeffs[0] * 0] * 2
    return [scaled[max(n - 1, 0)] - scaled[n + 1] for n in range(len(coeffs) + 1)]


def legendre_values(x: Any) -> Iterator[Any]:
    """P_0(x), P_1(x), ... Ball radii grow by 1.3 bits a degree, although midpoints are stable."""
    previous, current = x * 0, x * 0 + 1
    for n in count():
        yield current
        previous, current = current, (x * current * (2 * n + 1) - previous * n) / (n + 1)


def value_at(coeffs: Sequence[Any], x: Any) -> Any:
    return sum((c * p for c, p in zip(coeffs, legendre_values(x))), coeffs[0] * 0)


def to_polynomial(coeffs: Sequence[fmpq], start: fmpq, end: fmpq) -> fmpq_poly:
    """The series on [start, end] as a polynomial."""
    return to_powers(coeffs)(fmpq_poly([-end, 1]) / (end - start))


def from_monomials(coeffs: Sequence[fmpq]) -> list[fmpq]:
    return from_powers(fmpq_poly(list(coeffs))(fmpq_poly([1, 2])))


def ball_monomials(coeffs: Sequence[arb], line: Sequence[arb]) -> list[arb]:
    """The powers of x in the series at line[0] + line[1] x."""
    total = arb_poly([])
    for n, c in enumerate(coeffs):
        total += arb_poly(fmpq_poly.legendre_p(n).coeffs()) * c
    return list(total(arb_poly(list(line))).coeffs())


def to_chebyshev(coeffs: Sequence[Any]) -> list[Any]:
    """From P_n(cos t) = sum_i lambda_i lambda_(n-i) cos((n - 2i) t)."""
    zero = coeffs[0] * 0
    lambdas = [zero + central(i) for i in range(len(coeffs))]
    return [
        sum((c * lambdas[i] * lambdas[i + j] for i, c in enumerate(coeffs[j::2])), zero)
        * (2 if j else 1)
        for j in range(len(coeffs))
    ]
