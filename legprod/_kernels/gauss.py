"""Radau nodes, and Legendre polynomials on many points in fixed point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from flint import arb
from gmpy2 import mpz

from .._numbers.convert import ball_to_fixed
from .._numbers.integrals.panels import gauss_rule as gauss_rule


def fixed_array(balls: Sequence[arb], exponent: int) -> np.ndarray:
    return np.array([mpz(ball_to_fixed(ball, exponent)) for ball in balls], dtype=object)


def legendre_rows(points: np.ndarray, bits: int) -> Iterator[np.ndarray]:
    """P_0, P_1, ... on points of [-1, 1]; points and values are integers in units of 2**-bits."""
    previous = points * 0
    current = previous + (mpz(1) << bits)
    for n in count():
        yield current
        following = ((points * current >> bits) * (2 * n + 1) - previous * n) // (n + 1)
        previous, current = current, following


def radau_nodes(size: int, bits: int) -> np.ndarray:
    """The roots of P_size - P_(size-1), rising to 1, in units of 2**-bits."""
    rough = np.sort(np.polynomial.legendre.legroots([0] * (size - 1) + [-1, 1]).real)[:-1]
    known = 40
    nodes = np.array([mpz(int(x * 2.0**60)) for x in rough], dtype=object) << bits >> 60
    one = mpz(1) << bits
    while known < bits:
        rows = legendre_rows(nodes, bits)
        below, top = [next(rows) for _ in range(size + 1)][-2:]
        # Newton's step, from (1 + x) (P_n - P_(n-1))' = n (P_n + P_(n-1)).
        nodes = nodes - (top - below) * (one + nodes) // ((top + below) * size)
        known = 2 * known - 2 * size.bit_length()
    return np.append(nodes, np.array([one], dtype=object))
