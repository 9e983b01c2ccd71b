"""One run of an integrator: a polynomial in time for each step, with error estimates."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._kernels.calculus import legendre_values
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size, to_fmpq
from ..._numbers.precision import ball_precision


class Segment(NamedTuple):
    start: fmpq
    end: fmpq
    polynomial: Wide
    # log2 of bounds on the error of any coefficient: within the step, and at its end.
    inner_error: float
    end_error: float


class Sample(NamedTuple):
    """All coefficients at one time, and log2 of their largest error."""

    balls: list[arb]
    log2_error: float

    @property
    def log2_size(self) -> float:
        return max(map(log2_size, self.balls))

    def log2_distance(self, other: Sample) -> float:
        longest = max(len(self.balls), len(other.balls))
        mine, theirs = (s.balls + [arb(0)] * (longest - len(s.balls)) for s in (self, other))
        with ball_precision(64):
            return max(log2_size(a - b) for a, b in zip(mine, theirs))


@dataclass
class Trajectory:
    degree: int
    modes: list[int]
    basis: str
    initial: Wide
    segments: list[Segment] = field(default_factory=list)

    @property
    def reached(self) -> fmpq:
        return self.segments[-1].end if self.segments else fmpq(0)

    def at(self, t: sp.Expr) -> Sample:
        bits = LIMB_BITS * self.initial.size
        if t == 0:
            return self._sample(self.initial, self.initial.log2() - bits + 2 * LIMB_BITS)
        time = to_fmpq(t) if t.is_Rational else constant_ball(t, 2 * bits).real.mid().fmpq()
        index = min(bisect_left(self.segments, time, key=lambda s: s.end), len(self.segments) - 1)
        start, end, polynomial, inner_error, end_error = self.segments[index]
        count = polynomial.shape[0]
        with ball_precision(bits + 2 * count):
            share = arb((time - start) / (end - start))
            if self.basis == "legendre":
                weights = list(islice(legendre_values(2 * share - 1), count))
            else:
                weights = [share**k for k in range(count)]
        row = Wide.from_balls([weights], polynomial.size) @ polynomial
        rounding = polynomial.log2() - bits + LIMB_BITS + math.log2(count)
        return self._sample(row, max(end_error if time == end else inner_error, rounding))

    def _sample(self, row: Wide, log2_error: float) -> Sample:
        balls = [arb(0)] * (self.degree + 1)
        for n, ball in zip(self.modes, row.balls()):
            balls[n] = ball
        return Sample(balls, log2_error)

    def data(self) -> tuple[Any, ...]:
        segments = [
            (_pair(s.start), _pair(s.end), _plain(s.polynomial), s.inner_error, s.end_error)
            for s in self.segments
        ]
        return self.degree, self.modes, self.basis, _plain(self.initial), segments

    @classmethod
    def restore(cls, data: tuple[Any, ...]) -> Trajectory:
        degree, modes, basis, initial, segments = data
        steps = [Segment(fmpq(*a), fmpq(*b), _wide(p), *errors) for a, b, p, *errors in segments]
        return cls(degree, modes, basis, _wide(initial), steps)


def _pair(number: fmpq) -> tuple[int, int]:
    return int(number.p), int(number.q)


def _plain(array: Wide) -> tuple[Any, ...]:
    """Limbs of 20 bits, as little-endian 32-bit integers."""
    return array.limbs.astype("<i4").tobytes(), array.limbs.shape, array.exponent, array.size


def _wide(data: tuple[Any, ...]) -> Wide:
    limbs, shape, exponent, size = data
    return Wide(np.frombuffer(limbs, "<i4").reshape(shape).astype(float), exponent, size)
