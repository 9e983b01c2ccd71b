"""What a numeric series leaves out of its function, bounded over all of [-1, 1].

The function is polynomial + remainder. A remainder is kept like coefficients are, as atom * vector.
Its vector has three balls around zero, which hold every value of an even function, of an odd one
and of one with no symmetry. So sums of remainders are sums of vectors, and the coefficients that
symmetry makes zero stay exactly zero.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import sympy as sp
from flint import acb, arb

from .parts import Parts, Vector

_EVEN, _ODD, _MIXED = range(3)
# Beside a short series, a remainder is still taken to vary like a polynomial of this degree.
_LEAST_REMAINDER_DEGREE = 8


def around_zero(size: arb | acb) -> arb:
    return arb(0, size.abs_upper())


def of_bound(bound: arb, parity: int | None) -> list[arb]:
    return [arb(0)] * (_MIXED if parity is None else parity) + [around_zero(bound)]


def largest_value(bounds: Sequence[arb]) -> arb:
    return sum((bound.abs_upper() for bound in bounds), arb(0))


def _padded(bounds: Sequence[arb]) -> list[arb]:
    return [*bounds, *[arb(0)] * (3 - len(bounds))]


def share_of(bounds: Sequence[arb], k: int) -> arb:
    """Of coefficient k: |(k + 1/2) integral of r P_k| <= sqrt(2k + 1) max|r|, by Cauchy-Schwarz."""
    bounds = _padded(bounds)
    return (bounds[k % 2] + bounds[_MIXED]) * arb(2 * k + 1).sqrt()


def folded(parts: Parts, remainder: Parts, length: int) -> Parts:
    """The first `length` coefficients of polynomial + remainder."""
    result = {atom: vector[:length] for atom, vector in parts.items()}
    for atom, bounds in remainder.items():
        vector = result.get(atom, [])
        padded = vector + [arb(0)] * (length - len(vector))
        shares = (share_of(bounds, k) for k in range(length))
        # Setting the radius, unlike adding, does not round the midpoint.
        result[atom] = [
            arb(c.mid(), (c.rad() + share.rad()).upper()) for c, share in zip(padded, shares)
        ]
    return result


def _times(first: Sequence[arb], second: Sequence[arb]) -> list[arb]:
    result = [arb(0)] * 3
    for (i, a), (j, b) in product(enumerate(first), enumerate(second)):
        result[_MIXED if _MIXED in (i, j) else (i + j) % 2] += a * b
    return result


def _values_of(parts: Parts) -> Parts:
    """A polynomial bounded as a remainder is, from |P_n| <= 1."""
    return {a: [around_zero(largest_value(v[p::2])) for p in (0, 1)] for a, v in parts.items()}


def of_product(p: Parts, r: Parts, q: Parts, s: Parts) -> Iterator[tuple[sp.Expr, Vector]]:
    """(p + r)(q + s) - pq = ps + rq + rs."""
    for left, right in ((_values_of(p), s), (r, _values_of(q)), (r, s)):
        for (a, u), (b, v) in product(left.items(), right.items()):
            yield a * b, _times(u, v)


def of_antiderivative(bounds: Sequence[arb]) -> list[arb]:
    """The integral from -1 is at most 2 max|r|; that of an odd r is even, and at most max|r|."""
    even, odd, mixed = _padded(bounds)
    return [odd, arb(0), 2 * (even + mixed)]


def as_next_terms(bounds: Sequence[arb], length: int) -> list[arb]:
    """Values bound no slope. For an estimate, the remainder is the first two terms left out."""
    first = max(length, _LEAST_REMAINDER_DEGREE)
    return [arb(0)] * first + [share_of(bounds, k) for k in (first, first + 1)]


def of_derivative(bounds: Sequence[arb], length: int) -> list[arb]:
    """For the terms past those two, whose leading coefficients grow by about twice their degree."""
    even, odd, mixed = _padded(bounds)
    return [bound * 2 * max(length, _LEAST_REMAINDER_DEGREE) for bound in (odd, even, mixed)]


def ellipse_radius(z: acb) -> arb:
    """A rho with |P_n(z)| <= rho**n: that of a Bernstein ellipse around z (Laplace's integral)."""
    if z.imag == 0 and abs(z.real) <= 1:
        return arb(1)
    half_axis = (abs(z - 1) + abs(z + 1)).upper() / 2
    return (half_axis + abs(half_axis**2 - 1).upper().sqrt()).upper()


def at_point(bounds: Sequence[arb], z: acb, length: int) -> acb:
    """Off [-1, 1] an estimate: the remainder grows as the first polynomials left out do."""
    error = around_zero(largest_value(bounds) * ellipse_radius(z) ** (length + 2))
    return acb(error, 0 if z.imag == 0 else error)
