"""One run of an integrator: a polynomial in time for each step, with error estimates."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._kernels.calculus import legendre_values
from ..._kernels.cells import WHOLE, Breaks, Cell, distance, mirrored
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size, to_fmpq
from ..._numbers.precision import ball_precision

_Pair: TypeAlias = tuple[int, int]
_Limbs: TypeAlias = tuple[bytes, tuple[int, ...], int, int]
_StoredSegment: TypeAlias = tuple[
    _Pair, _Pair, _Limbs, float, float, list[_Pair], tuple[float, ...]
]
StoredRun: TypeAlias = tuple[int, list[int], str, _Limbs, list[_StoredSegment], int | None]
# The growth of errors is sampled at these shares of a step.
GROWTH_SHARES = np.linspace(0, 1, 7)


class Segment(NamedTuple):
    start: fmpq
    end: fmpq
    polynomial: Wide
    # log2 of bounds on the error of any coefficient: within the step, and at its end.
    inner_error: float
    end_error: float
    breaks: Breaks
    # log2 of the factor by which an error of the initial data has grown, at evenly spaced times.
    growth: tuple[float, ...]


class Sample(NamedTuple):
    """The solution at one time, element by element, and log2 of its largest error."""

    pieces: list[Cell]
    log2_error: float

    @classmethod
    def of(cls, row: list[arb], breaks: Breaks, mirror: int | None, log2_error: float) -> Sample:
        """From the elements' coefficients in one row; with `mirror`, they cover y >= 0 only."""
        count = len(row) // (len(breaks) - 1)
        cells = [
            Cell(a, b, row[i * count : (i + 1) * count])
            for i, (a, b) in enumerate(pairwise(breaks))
        ]
        return cls(cells if mirror is None else mirrored(cells, mirror), log2_error)

    def cells(self) -> list[Cell]:
        return self.pieces

    @property
    def balls(self) -> list[arb]:
        return [ball for cell in self.pieces for ball in cell.coeffs]

    @property
    def log2_size(self) -> float:
        return max(map(log2_size, self.balls))

    def log2_distance(self, other: Sample) -> float:
        with ball_precision(max(ball.bits() for ball in self.balls) + 64):
            return log2_size(distance(self.pieces, other.pieces))


@dataclass
class Trajectory:
    degree: int
    modes: list[int]
    basis: str
    initial: Wide
    segments: list[Segment] = field(default_factory=list)
    # The parity of a solution that is held for y >= 0 only.
    mirror: int | None = None

    @property
    def reached(self) -> fmpq:
        return self.segments[-1].end if self.segments else fmpq(0)

    def _segment(self, time: fmpq) -> Segment:
        index = bisect_left(self.segments, time, key=lambda s: s.end)
        return self.segments[min(index, len(self.segments) - 1)]

    def log2_growth(self, t: sp.Expr) -> float:
        """Of the factor on an error of the initial data."""
        if not self.segments:
            return 0
        segment = self._segment(time := to_fmpq(sp.Rational(float(t))))
        share = float((time - segment.start) / (segment.end - segment.start))
        return float(np.interp(share, np.linspace(0, 1, len(segment.growth)), segment.growth))

    def at(self, t: sp.Expr) -> Sample:
        bits = LIMB_BITS * self.initial.size
        if t == 0 or not self.segments:
            return self._sample(self.initial, WHOLE, self.initial.log2() - bits + 2 * LIMB_BITS)
        time = to_fmpq(t) if t.is_Rational else constant_ball(t, 2 * bits).real.mid().fmpq()
        start, end, polynomial, inner_error, end_error, breaks, _ = self._segment(time)
        bits = LIMB_BITS * polynomial.size
        count = polynomial.shape[0]
        with ball_precision(bits + 2 * count):
            share = arb((time - start) / (end - start))
            if self.basis == "legendre":
                weights = list(islice(legendre_values(2 * share - 1), count))
            else:
                weights = [share**k for k in range(count)]
        row = Wide.from_balls([weights], polynomial.size) @ polynomial
        rounding = polynomial.log2() - bits + LIMB_BITS + math.log2(count)
        return self._sample(row, breaks, max(end_error if time == end else inner_error, rounding))

    def _sample(self, row: Wide, breaks: Breaks, log2_error: float) -> Sample:
        balls = row.balls()
        if len(self.modes) <= self.degree:
            held = dict(zip(self.modes, balls))
            balls = [held.get(n, arb(0)) for n in range(self.degree + 1)]
        return Sample.of(balls, breaks, None if breaks == WHOLE else self.mirror, log2_error)

    def cells(self, segment: Segment) -> list[tuple[fmpq, fmpq, list[list[arb]]]]:
        """Each element's ends, and its exact coefficients by degree in time and then in y."""
        count = segment.polynomial.shape[0]
        rows = [self._sample(segment.polynomial[k], segment.breaks, 0).pieces for k in range(count)]
        return [(same[0].left, same[0].right, [c.coeffs for c in same]) for same in zip(*rows)]

    def data(self) -> StoredRun:
        segments = [
            (_pair(a), _pair(b), _plain(polynomial), inner, last, list(map(_pair, breaks)), growth)
            for a, b, polynomial, inner, last, breaks, growth in self.segments
        ]
        return self.degree, self.modes, self.basis, _plain(self.initial), segments, self.mirror

    @classmethod
    def restore(cls, data: StoredRun) -> Trajectory:
        degree, modes, basis, initial, segments, mirror = data
        steps = [
            Segment(
                fmpq(*a), fmpq(*b), _wide(p), inner, last, tuple(fmpq(*y) for y in breaks), growth
            )
            for a, b, p, inner, last, breaks, growth in segments
        ]
        return cls(degree, modes, basis, _wide(initial), steps, mirror)


def _pair(number: fmpq) -> tuple[int, int]:
    return int(number.p), int(number.q)


def _plain(array: Wide) -> _Limbs:
    """Limbs of 20 bits, as little-endian 32-bit integers."""
    return array.limbs.astype("<i4").tobytes(), array.limbs.shape, array.exponent, array.size


def _wide(data: _Limbs) -> Wide:
    limbs, shape, exponent, size = data
    return Wide(np.frombuffer(limbs, "<i4").reshape(shape).astype(float), exponent, size)
