"""Fixed-point changes between the Legendre basis and z**j + z**-j, where x = (z + 1/z)/2.

Both run Legendre's recurrence on a whole vector at once. The vector is packed into one long
integer, a field for each entry, so a step is a handful of GMP calls. The recurrence is that of
Q_k = 2**k k! P_k, whose multipliers are integers:

    Q_(k+1) = (2k + 1) (z + 1/z) Q_k - 4 k**2 Q_(k-1).

Entries grow by a few bits a step, and are cut back after each block of steps. Both functions are
stable: for input of 1-norm below 2**bits they err by less than 16 (n + 1)**3 units.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gmpy2
from flint import fmpz_poly
from gmpy2 import mpz

# Longer blocks need wider fields, and shorter ones more cutting; six measured fastest.
_BLOCK = 6


class _Fields:
    """Signed fields wide enough for `bits` bits and a block of growth."""

    def __init__(self, bits: int, count: int) -> None:
        growth = (2 * count + 2).bit_length()
        self.width = bits + (_BLOCK + 3) * growth + 4
        self._half = mpz(1) << (self.width - 1)
        self._ones = gmpy2.pack([1] * (count + 1), self.width)

    def _units(self, count: int) -> Any:
        return gmpy2.f_mod_2exp(self._ones, count * self.width)

    def pack(self, values: Sequence[Any]) -> Any:
        biased = gmpy2.pack([value + self._half for value in values], self.width)
        return biased - (self._units(len(values)) << (self.width - 1))

    def unpack(self, vector: Any, count: int) -> list[Any]:
        biased = vector + (self._units(count) << (self.width - 1))
        return [value - self._half for value in gmpy2.unpack(biased, self.width)[:count]]

    def lowest(self, vector: Any) -> Any:
        low = gmpy2.t_mod_2exp(vector, self.width) + self._half
        return gmpy2.f_mod_2exp(low, self.width) - self._half

    def cut(self, vectors: Sequence[Any], shift: int, count: int) -> list[Any]:
        """Shift the first `count` fields of each vector right, and drop the others."""
        units = self._units(count)
        bias = units << (self.width - 1)
        shifted_bias = bias >> shift
        mask = (shifted_bias << 1) - units
        return [(((vector + bias) >> shift) & mask) - shifted_bias for vector in vectors]


def _step(current: Any, lowered: Any, previous: Any, edge: Any, width: int, a: int, b: int) -> Any:
    """a (z + 1/z) current - b previous + edge, in place to spare copies."""
    result = gmpy2.xmpz(current << width)
    result += lowered
    result *= a
    result -= previous * b
    result += edge
    return result.make_mpz()


def legendre_to_laurent(coeffs: Sequence[int], bits: int) -> list[Any]:
    """Clenshaw's sum: the coefficients of z**0, z**1, ..., which z**-j shares with z**j."""
    count = len(coeffs)
    fields = _Fields(bits, count)
    width, precision = fields.width, bits + count.bit_length() + 8
    # weight / 2**precision is the power of two still to be cut, over 2**k k!.
    norm = gmpy2.fac(count - 1) << (count - 1)
    uncut = norm.bit_length()
    weight = (mpz(1) << (uncut + precision)) // norm
    # A vector H stands for H(z) + H(1/z), so what 1/z moves below z**0 returns at z**1.
    current = previous = mpz(0)
    for k in reversed(range(count)):
        edge = (weight * coeffs[k] >> precision) + ((2 * k + 1) * fields.lowest(current) << width)
        lowered = gmpy2.t_div_2exp(current, width)
        following = _step(current, lowered, previous, edge, width, 2 * k + 1, 4 * (k + 1) ** 2)
        current, previous = following, current
        if k and k % _BLOCK == 0:
            # `previous` is 2k + 2 times smaller, so that many bits are left uncut.
            shift = max(weight.bit_length() - precision - count.bit_length() - 2, 0)
            current, previous = fields.cut((current, previous), shift, count - k)
            weight >>= shift
            uncut -= shift
        weight *= 2 * k
    first, *others = fields.unpack(current, count)
    return [c >> (uncut + 1) for c in (2 * first, *others)]


def laurent_to_legendre(laurent: Sequence[Any], bits: int) -> list[Any]:
    """The transposed sum: carry the means of h z**j Q_k from k = 0 upwards."""
    count = len(laurent)
    fields = _Fields(bits, count)
    width, precision = fields.width, bits + count.bit_length() + 8
    current, previous = fields.pack(_means(laurent, bits)), mpz(0)
    # An entry is the mean of h z**j P_k times scale / 2**precision.
    scale, coeffs = mpz(1) << precision, []
    for k in range(count):
        coeffs.append(((2 * k + 1) * fields.lowest(current) << precision) // scale)
        lowered = gmpy2.t_div_2exp(current, width)
        edge = (2 * k + 1) * fields.lowest(lowered)
        following = _step(current, lowered, previous, edge, width, 2 * k + 1, 4 * k * k)
        current, previous = following, current
        scale *= 2 * k + 2
        if (k + 1) % _BLOCK == 0:
            shift = max(scale.bit_length() - precision - count.bit_length() - 2, 0)
            current, previous = fields.cut((current, previous), shift, count - k)
            scale >>= shift
    return coeffs


def symmetric(laurent: Sequence[Any]) -> fmpz_poly:
    """The Laurent polynomial times z**degree."""
    half = [int(c) for c in laurent]
    return fmpz_poly(half[:0:-1] + half)


def _means(laurent: Sequence[Any], bits: int) -> list[Any]:
    """The mean of h(x) T_j(x) over [-1, 1]; that of T_i alone is 1/(1 - i**2) for even i."""
    count = len(laurent)
    kernel = [(1 << bits) // (1 - 4 * i * i) for i in range(count)]
    # Only indices of like parity meet, so each parity is a convolution of half the length.
    means: list[Any] = [0] * count
    for parity in (0, 1):
        half = [int(c) for c in laurent[parity::2]]
        if not any(half):
            means[parity::2] = half
            continue
        size = len(half)
        both = fmpz_poly((half[::-1] if parity else half[:0:-1]) + half)
        # Entry `offset + i` of the product pairs index 2i + parity with every other.
        window = fmpz_poly(kernel[size - 1 : 0 : -1] + kernel[: 2 * size - 1 + parity])
        offset = 2 * size - 2 + parity
        product = both.mul_low(window, offset + size)
        means[parity::2] = [int(product[offset + i]) >> bits for i in range(size)]
    return means
