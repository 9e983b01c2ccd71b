"""Arrays of long fixed-point numbers whose arithmetic runs on BLAS.

A number is a row of 20-bit limbs, each held exactly in a double, and one exponent serves a whole
array. Products of limbs and their sums stay below 2**53, so no double operation ever rounds.
An array is accurate relative to its largest entry, which is just what "digits" means for a series.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from .._numbers.convert import dyadic_ball
from .._numbers.precision import ball_precision

_Index: TypeAlias = int | slice | list[int] | np.ndarray | None
_Product: TypeAlias = Callable[[slice, slice, np.ndarray], None]

LIMB_BITS = 20
_BASE = float(1 << LIMB_BITS)
# After two carries a limb is below 0.52 * 2**20, so this many products of two sum exactly.
_EXACT_TERMS = 28_000
# Past this many entries, one carry limb by limb from the lowest is quicker than two of all at once.
_LONG_LIMB = 2_000
_ZERO_EXPONENT = -(10**15)


def limbs_for(bits: int) -> int:
    """One more than the bits fill, since the top limb may hold a single bit."""
    return -(-bits // LIMB_BITS) + 1


def _carry(limbs: np.ndarray) -> None:
    high = limbs[1:] * (1 / _BASE)
    np.rint(high, out=high)
    limbs[:-1] += high
    high *= _BASE
    limbs[1:] -= high


class Wide:
    """The sum of limbs[i] * 2**(20 (exponent - i)); results keep `size` limbs."""

    __slots__ = ("exponent", "limbs", "size")

    def __init__(self, limbs: np.ndarray, exponent: int, size: int) -> None:
        self.limbs, self.exponent, self.size = limbs, exponent, size

    @classmethod
    def _settled(cls, raw: np.ndarray, exponent: int, size: int, carries: int = 2) -> Wide:
        """From sums that have room for their carries at the top."""
        if carries and raw[0].size > _LONG_LIMB:
            for i in reversed(range(len(raw) - 1)):
                _carry(raw[i : i + 2])
        else:
            for _ in range(carries):
                _carry(raw)
        for top, limb in enumerate(raw):
            if np.count_nonzero(limb):
                return cls(raw[top : top + size], exponent - top, size)
        return cls(raw[:1], _ZERO_EXPONENT, size)

    @classmethod
    def zeros(cls, shape: tuple[int, ...], size: int) -> Wide:
        return cls(np.zeros((1, *shape)), _ZERO_EXPONENT, size)

    @classmethod
    def from_integers(cls, integers: ArrayLike, unit: int, size: int) -> Wide:
        """From an array of integers in units of 2**unit."""
        array = np.asarray(integers, dtype=object)
        exponent, shift = divmod(unit, LIMB_BITS)
        values = [int(value) << shift for value in array.flat]
        # Five bytes are two limbs.
        pairs = max(map(int.bit_length, values), default=0) // (2 * LIMB_BITS) + 1
        data = b"".join([abs(value).to_bytes(5 * pairs, "big") for value in values])
        both = np.frombuffer(data, np.uint8).reshape(-1, pairs, 5) @ 256.0 ** np.arange(4, -1, -1)
        raw = np.zeros((2 * pairs + 1, len(values)))
        raw[1::2], raw[2::2] = np.divmod(both.T, _BASE)
        raw *= [-1.0 if value < 0 else 1.0 for value in values]
        return cls._settled(raw.reshape(-1, *array.shape), exponent + 2 * pairs, size)

    @classmethod
    def from_balls(cls, balls: Sequence[Sequence[object]] | np.ndarray, size: int) -> Wide:
        """From the midpoints."""
        array = np.asarray(balls, dtype=object)
        pairs = [tuple(map(int, ball.mid().man_exp())) for ball in array.flat]
        if not (tops := [m.bit_length() + e for m, e in pairs if m]):
            return cls.zeros(array.shape, size)
        unit = max(tops) - 1 - LIMB_BITS * size
        shifted = [m << e - unit if e >= unit else m >> unit - e for m, e in pairs]
        integers = np.array(shifted, dtype=object)
        return cls.from_integers(integers.reshape(array.shape), unit, size)

    @classmethod
    def from_doubles(cls, values: np.ndarray, exponent: int, size: int) -> Wide:
        """values * 2**(20 exponent)."""
        largest = float(np.abs(values).max())
        if largest == 0:
            return cls.zeros(values.shape, size)
        top = math.frexp(largest)[1] // LIMB_BITS + 1
        rest, raw = np.ldexp(values, -LIMB_BITS * top), np.empty((5, *values.shape))
        for limb in raw:
            np.rint(rest, out=limb)
            rest = (rest - limb) * _BASE
        return cls._settled(raw, exponent + top, size, carries=0)

    @classmethod
    def stack(cls, rows: Sequence[Wide]) -> Wide:
        """Joined along the first axis."""
        exponent, size = max(row.exponent for row in rows), min(row.size for row in rows)
        return cls(np.concatenate([row.aligned(exponent, size) for row in rows], 1), exponent, size)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.limbs.shape[1:]

    @property
    def is_zero(self) -> bool:
        return self.exponent < _ZERO_EXPONENT // 2

    def aligned(self, exponent: int, count: int) -> np.ndarray:
        """`count` limbs from a given exponent down, which is at least the array's own."""
        limbs, gap = np.zeros((count, *self.shape)), exponent - self.exponent
        if gap < count:
            kept = self.limbs[: count - gap]
            limbs[gap : gap + len(kept)] = kept
        return limbs

    def sized(self, size: int) -> Wide:
        return Wide(self.limbs[:size], self.exponent, size)

    def packed(self) -> Wide:
        """For storage: single precision holds a limb exactly."""
        return Wide(self.limbs.astype(np.float32), self.exponent, self.size)

    def reshaped(self, *shape: int) -> Wide:
        return Wide(self.limbs.reshape(len(self.limbs), *shape), self.exponent, self.size)

    def mapped(self, matrix: np.ndarray) -> Wide:
        """Rows times a matrix of small integers."""
        return self.linear(lambda limbs: limbs @ matrix)

    def doubles(self, exponent: int = 0, limbs: int = 5) -> np.ndarray:
        """The values over 2**(20 exponent), from the top limbs: by default a double's worth."""
        top = self.limbs[:limbs]
        values = (_BASE ** -np.arange(len(top)) @ top.reshape(len(top), -1)).reshape(self.shape)
        return np.ldexp(values, max(min(LIMB_BITS * (self.exponent - exponent), 4000), -4000))

    def balls(self) -> list[arb]:
        """The entries row by row, exactly."""
        limbs = self.limbs.reshape(len(self.limbs), -1).astype(np.int64)
        # Three limbs fit a machine integer.
        limbs = np.pad(limbs, ((-len(limbs) % 3, 0), (0, 0)))
        integers = np.zeros(limbs.shape[1], dtype=object)
        for a, b, c in limbs.reshape(-1, 3, limbs.shape[1]):
            word = (((a << LIMB_BITS) + b) << LIMB_BITS) + c
            integers = (integers << 3 * LIMB_BITS) + word.astype(object)
        unit = 0 if self.is_zero else LIMB_BITS * (self.exponent - len(self.limbs) + 1)
        scale = dyadic_ball(1, unit)
        with ball_precision(LIMB_BITS * (len(limbs) + 1)):
            return [arb(integer) * scale for integer in integers]

    def log2_rows(self) -> np.ndarray:
        """log2 of the largest entry of each row, however far below the array's largest."""
        sizes = np.abs(self.limbs).reshape(len(self.limbs), self.shape[0], -1).max(axis=2)
        with np.errstate(divide="ignore"):
            logs = (
                np.log2(sizes, dtype=float)
                + LIMB_BITS * (self.exponent - np.arange(len(sizes)))[:, None]
            )
        return np.asarray(logs.max(axis=0))

    def log2(self) -> float:
        """log2 of the largest entry."""
        largest = float(np.abs(self.doubles(self.exponent)).max())
        return math.log2(largest) + LIMB_BITS * self.exponent if largest else -math.inf

    def __getitem__(self, index: _Index | tuple[_Index, ...]) -> Wide:
        index = index if isinstance(index, tuple) else (index,)
        return Wide(self.limbs[(slice(None), *index)], self.exponent, self.size)

    def transposed(self) -> Wide:
        return Wide(np.ascontiguousarray(self.limbs.swapaxes(1, 2)), self.exponent, self.size)

    def linear(self, operation: Callable[[np.ndarray], np.ndarray]) -> Wide:
        """Apply sums or small integer multiples to all limbs; axes count the limb axis too."""
        limbs = operation(self.limbs)
        raw = np.concatenate([np.zeros((2, *limbs.shape[1:])), limbs])
        return self._settled(raw, self.exponent + 2, self.size)

    def __neg__(self) -> Wide:
        return Wide(-self.limbs, self.exponent, self.size)

    def _added(self, other: Wide, operation: np.ufunc) -> Wide:
        exponent, size = max(self.exponent, other.exponent) + 1, min(self.size, other.size)
        raw = operation(self.aligned(exponent, size + 2), other.aligned(exponent, size + 2))
        return self._settled(raw, exponent, size, carries=1)

    def __add__(self, other: Wide) -> Wide:
        return self._added(other, np.add)

    def __sub__(self, other: Wide) -> Wide:
        return self._added(other, np.subtract)

    def _convolved(
        self, other: Wide, shape: tuple[int, ...], terms: int, product: _Product
    ) -> Wide:
        """`product(mine, theirs, out)` sums over pairs of limbs; mine count from the lowest."""
        size = min(self.size, other.size)
        if self.is_zero or other.is_zero:
            return self.zeros(shape, size)
        count, others, batch = len(self.limbs), len(other.limbs), _EXACT_TERMS // terms - 1
        raw = np.zeros((min(size + 1, count + others - 1) + 2, *shape))
        for first in range(0, min(others, size + 1), batch):
            part = np.zeros(raw.shape) if first else raw
            for k in range(first, len(raw) - 2):
                low, high = max(first, k - count + 1), min(k + 1, others, first + batch)
                if low < high:
                    shift = count - 1 - k
                    product(slice(low + shift, high + shift), slice(low, high), part[k + 2])
            if first:
                _carry(raw)
                raw += part
        return self._settled(raw, self.exponent + other.exponent + 2, size)

    def _summed(self, other: Wide, shape: tuple[int, ...], terms: int, subscripts: str) -> Wide:
        rising = self.limbs[::-1]

        def product(mine: slice, theirs: slice, out: np.ndarray) -> None:
            np.einsum(subscripts, rising[mine], other.limbs[theirs], out=out)

        return self._convolved(other, shape, terms, product)

    def __mul__(self, other: Wide) -> Wide:
        """Entry by entry, with broadcasting between arrays of as many axes."""
        shape = np.broadcast_shapes(self.shape, other.shape)
        return self._summed(other, shape, 1, "l...,l...->...")

    def __matmul__(self, other: Wide) -> Wide:
        """Limbs join the inner axis, so that one call of BLAS gives a limb of the product."""
        rows, columns = self.shape[0], other.shape[1]
        left = np.ascontiguousarray(self.limbs[::-1].swapaxes(0, 1), float)
        right = np.ascontiguousarray(other.limbs, float)

        def product(mine: slice, theirs: slice, out: np.ndarray) -> None:
            np.matmul(left[:, mine].reshape(rows, -1), right[theirs].reshape(-1, columns), out=out)

        return self._convolved(other, (rows, columns), self.shape[1], product)

    def dot_rows(self, other: Wide) -> Wide:
        """The sum over the first axis of the entrywise product, as a single row."""
        rows, *shape = np.broadcast_shapes(self.shape, other.shape)
        return self._summed(other, tuple(shape), rows, "lk...,lk...->...")[None]
