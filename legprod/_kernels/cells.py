"""Piecewise polynomials as Legendre series on adjoining cells, and their passage to other cells.

All work goes through powers of the cell's own variable, at a precision raised to cover that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import flint
from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision
from .calculus import derivative, legendre_values

Breaks: TypeAlias = tuple[fmpq, ...]
WHOLE: Breaks = (fmpq(-1), fmpq(1))
# The powers in P_n add up to less than (1 + sqrt(2))**n, and they are passed through twice.
_CANCELLED_BITS_PER_DEGREE = 3


class Cell(NamedTuple):
    """The sum of coeffs[n] P_n, with [left, right] mapped to [-1, 1]."""

    left: fmpq
    right: fmpq
    coeffs: list[arb]

    def local(self, y: fmpq) -> fmpq:
        return (2 * y - self.left - self.right) / (self.right - self.left)


def _guarded(count: int) -> AbstractContextManager[None]:
    return ball_precision(flint.ctx.prec + _CANCELLED_BITS_PER_DEGREE * count + 16)


@lru_cache(maxsize=16)
def _legendre_powers(count: int) -> arb_mat:
    """Row n holds the powers in P_n, exactly."""
    with ball_precision(_CANCELLED_BITS_PER_DEGREE * count + 16):
        rows = (
            fmpq_poly.legendre_p(n).coeffs() + [fmpq(0)] * (count - n - 1) for n in range(count)
        )
        return arb_mat([list(map(arb, row)) for row in rows])


@lru_cache(maxsize=16)
def _moments(rows: int, columns: int, bits: int) -> arb_mat:
    """The mean of P_n(z) z**j over [-1, 1], over j!."""
    table = arb_mat(rows, columns)
    with ball_precision(bits):
        for n in range(min(rows, columns)):
            entry = 1 / arb(math.prod(range(1, 2 * n + 2, 2)))
            for j in range(n, columns, 2):
                table[n, j] = entry
                entry /= (j - n + 2) * (j + n + 3)
    return table


def _moment_table(rows: int, columns: int) -> arb_mat:
    return _moments(rows, columns, -(-flint.ctx.prec // 256) * 256)


@lru_cache(maxsize=16)
def _factorials(count: int) -> list[flint.fmpz]:
    return [flint.fmpz(math.factorial(j)) for j in range(count)]


def restricted(cell: Cell, left: fmpq, right: fmpq) -> Cell:
    """The same polynomial, as a series on a part of its cell."""
    if (left, right) == cell[:2]:
        return cell
    count, a, b = len(cell.coeffs), cell.local(left), cell.local(right)
    with _guarded(count):
        powers = arb_poly((arb_mat([cell.coeffs]) * _legendre_powers(count)).entries())
        moved = powers(arb_poly([arb((a + b) / 2), arb((b - a) / 2)]))
        column = arb_mat([[moved[j] * f] for j, f in enumerate(_factorials(count))])
        means = (_moment_table(count, count) * column).entries()
        return Cell(left, right, [c * (2 * n + 1) for n, c in enumerate(means)])


def parts(cells: Sequence[Cell], left: fmpq, right: fmpq) -> Iterator[Cell]:
    """The cells, cut down to an interval."""
    for cell in cells:
        if cell.left < right and left < cell.right:
            yield restricted(cell, max(left, cell.left), min(right, cell.right))


def projected(cells: Sequence[Cell], degree: int) -> Cell:
    """The nearest polynomial in L2 over all the cells, which keeps their moments."""
    count, whole = degree + 1, Cell(cells[0].left, cells[-1].right, [])
    if len(cells) == 1:
        return whole._replace(coeffs=(cells[0].coeffs + [arb(0)] * count)[:count])
    with _guarded(count):
        total, factorials = arb_poly([]), _factorials(count)
        for cell in cells:
            # For z = c + r s, the series of (moments in z)/k! is exp(c w) times that in r s.
            a, b = whole.local(cell.left), whole.local(cell.right)
            centre, radius = arb((a + b) / 2), arb((b - a) / 2)
            means = (arb_mat([cell.coeffs]) * _moment_table(len(cell.coeffs), count)).entries()
            own = arb_poly([m * radius ** (j + 1) for j, m in enumerate(means)])
            total += own * arb_poly([centre**j / f for j, f in enumerate(factorials)])
        column = arb_mat([[total[j] * f] for j, f in enumerate(factorials)])
        means = (_legendre_powers(count) * column).entries()
        return whole._replace(coeffs=[c * (2 * n + 1) for n, c in enumerate(means)])


def aligned(first: Sequence[Cell], second: Sequence[Cell]) -> Iterator[tuple[Cell, Cell]]:
    """Both functions on the cells that their breaks make together."""
    for left, right in pairwise(sorted({y for cell in (*first, *second) for y in cell[:2]})):
        yield next(parts(first, left, right)), next(parts(second, left, right))


def height(coeffs: Sequence[arb]) -> arb:
    """max |sum c_n P_n| <= sum |c_n|."""
    return sum(map(abs, coeffs), arb(0)).upper()


def distance(first: Sequence[Cell], second: Sequence[Cell]) -> arb:
    """A bound on the largest difference."""
    gaps = (arb_poly(a.coeffs) - arb_poly(b.coeffs) for a, b in aligned(first, second))
    return max(height(gap.coeffs()) for gap in gaps)


def mirrored(cells: Sequence[Cell], parity: int) -> list[Cell]:
    """The even or odd function that the cells give for y >= 0."""
    images = [
        Cell(-b, -a, [c.neg(exact=True) if (n + parity) % 2 else c for n, c in enumerate(coeffs)])
        for a, b, coeffs in reversed(cells)
    ]
    return [*images, *cells]


def coefficients_of(cells: Sequence[Cell], degree: int) -> list[arb]:
    """Of the Legendre series on [-1, 1], in time linear in the degree.

    As (2k + 1) P_k = (P_(k+1) - P_(k-1))', repeated integration by parts leaves only the jumps of
    the derivatives, times the antiderivatives of P_k. They are summed by Horner's rule.
    """
    order = max(len(cell.coeffs) for cell in cells)
    narrowest = max(-math.floor(log2_size(arb(cell.right - cell.left))) for cell in cells)
    count = degree + order + 2
    with ball_precision(flint.ctx.prec + order * (narrowest + 2 * order.bit_length() + 4)):
        jumps = {y: [arb(0)] * order for cell in cells for y in cell[:2]}
        for left, right, coeffs in cells:
            for j in range(len(coeffs)):
                jumps[left][j] -= sum(coeffs[::2], arb(0)) - sum(coeffs[1::2], arb(0))
                jumps[right][j] += sum(coeffs, arb(0))
                coeffs = [c * (2 / (right - left)) for c in derivative(coeffs)]
        bits = flint.ctx.prec
        with ball_precision(bits + 2 * count):
            values = arb_mat([list(islice(legendre_values(arb(y)), count)) for y in jumps])
        terms = (arb_mat(list(jumps.values())).transpose() * values).tolist()
        total = [arb(0)] * count
        for row in reversed(terms):
            inner = [arb(0), *(a - b for a, b in zip(row, total)), arb(0)]
            total = [(inner[k + 2] - inner[k]) / (2 * k + 1) for k in range(count)]
        return [c * (k + 0.5) for k, c in enumerate(total[: degree + 1])]
