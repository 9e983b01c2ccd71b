"""Polynomials in time and space on the square [-1, 1]**2, with balls as Chebyshev coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import flint
import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq
from numpy.typing import NDArray

from ..._numbers.convert import log2_size
from ..._numbers.precision import ball_precision

# Arrays of arb. NumPy's stubs have no way to name the class of an object array's entries.
Balls: TypeAlias = NDArray[Any]
Doubles: TypeAlias = NDArray[np.float64]

IN_TIME, IN_SPACE = 0, 1
# Coefficients below this share of the largest are bounded by their sum, and not sampled.
_NEGLIGIBLE = 2.0**-24
# With this many samples for each coefficient, a range is too wide by 2% of the top one at most.
_OVERSAMPLING = 8
# Sums of n < 2**16 products of doubles err by under 2 n 2**-53 of the sum of their moduli.
_ROUNDING = 2.0**-34


def spread(radius: arb) -> arb:
    """The ball about 0 that holds every number no larger than `radius`."""
    return arb(0, radius.abs_upper())


def largest(balls: Iterable[arb]) -> arb:
    """An exact number that no modulus exceeds. Python's own max would overlook a NaN."""
    sizes = list(map(arb.abs_upper, balls))
    return max(sizes, default=arb(0)) if all(map(arb.is_finite, sizes)) else arb.pos_inf()


def _matrix(balls: Balls) -> arb_mat:
    return arb_mat(balls.tolist())


def _transformed(in_time: arb_mat, balls: Balls, in_space: arb_mat) -> Balls:
    product = in_time * _matrix(balls) * in_space.transpose()
    return np.fromiter(product.entries(), object).reshape(product.nrows(), product.ncols())


@lru_cache(maxsize=24)
def _cosines(nodes: int, terms: int, bits: int) -> arb_mat:
    """T_k at the zeros cos((i + 1/2) pi/nodes) of T_nodes, with a row for each zero."""
    circle = np.array([arb.cos_pi_fmpq(fmpq(i, 2 * nodes)) for i in range(4 * nodes)])
    return _matrix(circle[np.outer(np.arange(1, 2 * nodes, 2), np.arange(terms)) % (4 * nodes)])


@lru_cache(maxsize=64)
def _double_cosines(nodes: int, terms: int) -> Doubles:
    with ball_precision(64):
        circle = np.array([float(arb.cos_pi_fmpq(fmpq(i, 2 * nodes))) for i in range(4 * nodes)])
    return circle[np.outer(np.arange(1, 2 * nodes, 2), np.arange(terms)) % (4 * nodes)]


@lru_cache(maxsize=16)
def _legendre_columns(terms: int, bits: int) -> arb_mat:
    """P_n is the sum over i <= n of l_i l_(n-i) T_|n-2i|, where l_i = binomial(2i, i)/4**i."""
    central = [arb(fmpq(math.comb(2 * i, i), 4**i)) for i in range(terms)]
    columns = arb_mat(terms, terms)
    for n in range(terms):
        for i in range(n // 2 + 1):
            columns[n - 2 * i, n] = central[i] * central[n - i] * (1 + (2 * i < n))
    return columns


def _raised(rows: Balls, order: int) -> Balls:
    """Times T_order along the first axis: 2 T_j T_k = T_(j+k) + T_|j-k|."""
    if not order:
        return rows
    halves, result = rows / 2, np.full((len(rows) + order, rows.shape[1]), arb(0))
    result[order:] = halves
    np.add.at(result, abs(np.arange(len(rows)) - order), halves)
    return result


class Patch:
    """The sum of coeffs[j, k] T_j(time) T_k(space), for every choice of numbers in the balls."""

    def __init__(self, coeffs: Balls | Sequence[Sequence[arb]]) -> None:
        self.coeffs: Balls = np.array(coeffs, dtype=object)

    @classmethod
    def of_legendre(cls, coeffs: Sequence[Sequence[arb]]) -> Patch:
        balls = np.array(coeffs, dtype=object)
        in_time, in_space = (_legendre_columns(terms, flint.ctx.prec) for terms in balls.shape)
        return cls(_transformed(in_time, balls, in_space))

    @classmethod
    def through(cls, values: Balls) -> Patch:
        """The interpolant of values at the zeros of Chebyshev polynomials."""
        in_time, in_space = (_cosines(n, n, flint.ctx.prec).transpose() for n in values.shape)
        rows, columns = (np.array([arb(2 - (k == 0)) / n for k in range(n)]) for n in values.shape)
        return cls(_transformed(in_time, values, in_space) * rows[:, None] * columns)

    @classmethod
    def line(cls, axis: int, start: arb, end: arb) -> Patch:
        """The coordinate that runs from `start` to `end` along an axis."""
        row = np.array([[(start + end) / 2, (end - start) / 2]])
        return cls(row if axis == IN_SPACE else row.T)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coeffs.shape

    def __add__(self, other: Patch) -> Patch:
        total = np.full(np.maximum(self.shape, other.shape), arb(0))
        total[: self.shape[0], : self.shape[1]] = self.coeffs
        total[: other.shape[0], : other.shape[1]] += other.coeffs
        return Patch(total)

    def __sub__(self, other: Patch) -> Patch:
        return self + Patch(-other.coeffs)

    def __mul__(self, factor: arb) -> Patch:
        return Patch(self.coeffs * np.array(factor))

    def times(self, other: Patch) -> Patch:
        """Term by term of `other`, which should have few."""
        terms = (
            Patch(_raised(_raised((self * c).coeffs, j).T, k).T)
            for (j, k), c in np.ndenumerate(other.coeffs)
            if not c.is_zero()
        )
        return sum(terms, next(terms, Patch([[arb(0)]])))

    def widened(self, radius: arb) -> Patch:
        """At each point, holds every value within `radius`. It says nothing of derivatives."""
        return self + Patch([[spread(radius)]])

    def derivative(self, axis: int, width: arb) -> Patch:
        """By a coordinate that changes by `width` across the square."""
        rows, scale = np.moveaxis(self.coeffs, axis, 0), 4 / width
        # d_(k-1) = d_(k+1) + 2 k c_k, with d_0 halved.
        result = np.full((len(rows) + 1, rows.shape[1]), arb(0))
        for k in range(len(rows) - 1, 0, -1):
            result[k - 1] = result[k + 1] + rows[k] * np.array(k * scale)
        result[0] = result[0] / 2
        return Patch(np.moveaxis(result[: max(len(rows) - 1, 1)], 0, axis))

    def edge(self, axis: int, side: int) -> Patch:
        """The values where one coordinate is -1 or 1."""
        rows = np.moveaxis(self.coeffs, axis, 0)
        values = rows[::2].sum(0) + rows[1::2].sum(0) * side
        return Patch(np.expand_dims(values, axis))

    def restricted(self, axis: int, start: arb, end: arb) -> Patch:
        """The part from `start` to `end` along an axis, stretched over the square."""
        terms = self.shape[axis]
        if terms == 1 or (start == -1 and end == 1):
            return self
        # The recurrence widens balls by up to 1 + sqrt(2) for each term, so it gets exact points.
        bits = flint.ctx.prec
        zeros = _cosines(terms, 2, bits)
        points = [(start + end + (end - start) * zeros[i, 1]) / 2 for i in range(terms)]
        centres = np.array([point.mid() for point in points])
        with ball_precision(bits + 2 * terms):
            columns = [np.full(terms, arb(1)), centres]
            for _ in range(terms - 2):
                columns.append(2 * centres * columns[-1] - columns[-2])
        # |T_k'| <= k**2 cosh(k s) on the interval from -cosh s to cosh s.
        shift = largest(point.rad() for point in points)
        reach = largest(points).max(arb(1)).upper().acosh()
        slack = [spread(shift * k**2 * (k * reach).cosh()) for k in range(terms)]
        table = _matrix(np.array(columns).T + np.array(slack))
        other = self.shape[1 - axis]
        tables = [_cosines(other, other, bits)] * 2
        tables[axis] = table
        return Patch.through(_transformed(tables[0], self.coeffs, tables[1]))

    def values(self, nodes: Sequence[int]) -> Balls:
        """At the zeros of T_nodes in each direction; a single one where the patch is constant."""
        in_time, in_space = (
            _cosines(count if terms > 1 else 1, terms, flint.ctx.prec)
            for count, terms in zip(nodes, self.shape)
        )
        return _transformed(in_time, self.coeffs, in_space)

    @cached_property
    def moduli(self) -> tuple[arb_poly, arb_poly]:
        """For each axis, the sum of m_k z**k, where m_k bounds the factor of T_k."""
        with ball_precision(32):
            sizes = np.abs(self.coeffs)
            in_time, in_space = ([m.upper() for m in sizes.sum(axis)] for axis in (1, 0))
        return arb_poly(in_time), arb_poly(in_space)

    @property
    def size(self) -> arb:
        """An exact bound on the modulus, as |T_k| <= 1."""
        return largest([self.moduli[IN_TIME](arb(1))])

    @cached_property
    def _doubles(self) -> tuple[Doubles, int]:
        """The midpoints over 2**exponent, and that exponent."""
        exponent = math.ceil(log2_size(self.size)) if 0 < self.size < arb.pos_inf() else 0
        return (self * arb((1, -exponent))).coeffs.astype(float), exponent

    def samples(self, times: Doubles, places: Doubles) -> Doubles:
        """Values on a grid in doubles, for choices that are checked afterwards."""
        coeffs, exponent = self._doubles
        in_time, in_space = (
            np.cos(np.outer(np.arccos(points), np.arange(terms)))
            for points, terms in zip((times, places), self.shape)
        )
        return in_time @ coeffs @ in_space.T * float(arb((1, exponent)))

    @cached_property
    def range(self) -> tuple[arb, arb]:
        """Exact numbers between which all values lie."""
        if not self.size.is_finite():
            return arb.neg_inf(), arb.pos_inf()
        scaled, exponent = self._doubles
        varying = np.abs(scaled)
        varying[0, 0] = 0
        last = [int(k.max(initial=0)) for k in np.nonzero(varying > _NEGLIGIBLE * varying.max())]
        kept = scaled[: last[0] + 1, : last[1] + 1].copy()
        kept[0, 0] = 0
        varying[: last[0] + 1, : last[1] + 1] *= _ROUNDING
        slack = varying.sum() * (1 + _ROUNDING) + 2.0**-1000
        nodes = [_OVERSAMPLING * (k + 1) if k else 1 for k in last]
        for axis, count in enumerate(nodes):
            # In the angle, linear interpolation at spacing d errs by d**2 max|second derivative|/8.
            bend = np.abs(kept).sum(1 - axis) @ np.arange(kept.shape[axis]) ** 2
            slack += 1.24 * bend / count**2
        in_time, in_space = map(_double_cosines, nodes, kept.shape)
        values, unit = in_time @ kept @ in_space.T, arb((1, exponent))
        radii = sum(map(arb.rad, self.coeffs.flat[1:]), arb(0))
        base = self.coeffs[0, 0] + spread(radii + float(slack) * unit)
        low, high = (base + float(value) * unit for value in (values.min(), values.max()))
        return low.lower(), high.upper()
