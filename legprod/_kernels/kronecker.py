"""Lists of signed integers packed into one long integer, a field of `width` bits for each.

A packed list is its polynomial's value at 2**width, so one GMP call adds, shifts or convolves
whole lists. Only the entries that are read back have to fit in their fields.
"""

from __future__ import annotations

from collections.abc import Iterable

import gmpy2
from gmpy2 import mpz


def _biases(count: int, width: int) -> mpz:
    return gmpy2.pack([mpz(1) << (width - 1)] * count, width)


def pack(values: Iterable[mpz], width: int) -> mpz:
    half = mpz(1) << (width - 1)
    biased = [value + half for value in values]
    return gmpy2.pack(biased, width) - _biases(len(biased), width)


def unpack(packed: mpz, width: int, count: int, first: int = 0) -> list[mpz]:
    """`count` entries from entry `first` on; those up to there must be below 2**(width - 2)."""
    half, stop = mpz(1) << (width - 1), first + count
    biased = gmpy2.f_mod_2exp(packed + _biases(stop, width), stop * width) >> (first * width)
    return [value - half for value in gmpy2.unpack(biased, width)]
