"""Fixed-point changes between the Legendre basis and z**j + z**-j, where x = (z + 1/z)/2.

Degrees of like parity p form a system of their own. With lambda_i = C(2i, i)/4**i, the
coefficient of z**(2J + p) in P_(2N + p) is Toeplitz times Hankel:

    M[J, N] = lambda_(N - J) lambda_(N + J + p).

Column N holds the residues, at the points (J + p/2)**2, of a rational function, and each column's
function is the one before times one more linear fraction. So by partial fractions, whatever the
columns from m on put into the rows J < m follows from what they put into the rows I >= m:

    c_J = mu_(m - J) mu_(m + J + p) sum_I c_I lambda_(I - m)/mu_(I + m + p)
          * (1/(I - J) + 1/(I + J + p)),        mu_i = i lambda_i.

That is two convolutions. Halving the indices again and again gives either change of basis in
log n levels of them, and as all factors are positive, the precision need not grow with n.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import add, mul, sub

import gmpy2
from flint import fmpz
from gmpy2 import mpz

from .._output.progress import report
from .kronecker import pack, unpack

# Blocks up to this size are summed directly; from 12 to 24 measured alike.
_LEAF = 16
# Smaller blocks are done before anyone could read of their progress.
_REPORTED_BLOCK = 1024


def error_bits(count: int) -> int:
    """For L = `count` entries of 1-norm below 2**bits, a change errs by less than 2**this in sum.

    On each of log2 L levels, rounding c_I lambda/mu costs an entry at most L (ln L + 1) units, as
    mu mu <= L/2 and the two kernels sum to at most 2 ln L + 2. The tables are within 8L/2**bits
    of their size, a column of the coupling sums to at most 2 sqrt(L), and a block's entries to
    at most 4 sqrt(L) 2**bits. So a level errs by at most L**2 (ln L + 65) in sum. Later levels
    act on that error as one coupling, or as a block of the inverse of M, and multiply its sum by
    at most 4 sqrt(L). The total is below 2**9 L**3.
    """
    return 3 * count.bit_length() + 9


class _Change:
    """The tables for lists of up to `count` entries, in units of 2**-bits."""

    def __init__(self, count: int, bits: int) -> None:
        guard = count.bit_length() + 2
        self._bits, self._width = bits, 2 * bits + 2 * guard + 4
        one = mpz(1) << (bits + guard)
        fine = [one]
        for i in range(1, count + 1):
            fine.append(fine[-1] * (2 * i - 1) // (2 * i))
        self._lambdas = [value >> guard for value in fine]
        self._mus = [i * value >> guard for i, value in enumerate(fine)]
        self._over_mus = [mpz(0), *((mpz(1) << 2 * bits) // mu for mu in self._mus[1:])]
        self._reciprocals = [mpz(0), *((one >> guard) // i for i in range(1, count + 1))]

    def _coupling(self, upper: list[mpz], low: int, middle: int, parity: int) -> list[mpz]:
        """What the rows from `middle` on, which hold `upper`, imply for those from `low` on."""
        size, below, width, shift = len(upper), middle - low, self._width, 2 * self._bits
        centre = 2 * middle + parity
        weights = map(mul, self._lambdas, self._over_mus[centre : centre + size])
        terms = [term >> shift for term in map(mul, upper, weights)]
        toeplitz = gmpy2.pack(self._reciprocals[below + size - 1 : 0 : -1], width)
        hankel = gmpy2.pack(self._reciprocals[centre - below : centre + size - 1], width)
        both = pack(terms, width) * toeplitz + pack(terms[::-1], width) * hankel
        factors = map(mul, self._mus[below:0:-1], self._mus[centre - below : centre])
        shift += self._bits
        return [c >> shift for c in map(mul, unpack(both, width, below, size - 1), factors)]

    def _row(self, row: int, count: int, parity: int) -> Iterator[mpz]:
        """M[row, N] for `count` N from `row` on, in units of 2**(-2 bits)."""
        return map(mul, self._lambdas, self._lambdas[2 * row + parity : 2 * row + parity + count])

    def forward(self, block: list[mpz], low: int, parity: int) -> list[mpz]:
        size = len(block)
        if not any(block):
            return block
        if size <= _LEAF:
            return [
                sum(map(mul, self._row(low + i, size - i, parity), block[i:])) >> 2 * self._bits
                for i in range(size)
            ]
        half = size // 2
        lower = self.forward(block[:half], low, parity)
        upper = self.forward(block[half:], low + half, parity)
        if size >= _REPORTED_BLOCK:
            self._report("to Chebyshev's basis", low + size, parity)
        return [*map(add, lower, self._coupling(upper, low, low + half, parity)), *upper]

    def backward(self, block: list[mpz], low: int, parity: int) -> list[mpz]:
        size = len(block)
        if not any(block):
            return block
        if size <= _LEAF:
            solved: list[mpz] = []
            for i in reversed(range(size)):
                row = self._row(low + i, size - i, parity)
                diagonal = next(row)
                rest = (block[i] << 2 * self._bits) - sum(map(mul, row, solved))
                solved.insert(0, rest // diagonal)
            return solved
        half = size // 2
        if size >= _REPORTED_BLOCK:
            self._report("to Legendre's basis", low, parity)
        upper = block[half:]
        lower = list(map(sub, block, self._coupling(upper, low, low + half, parity)))
        return self.backward(lower, low, parity) + self.backward(upper, low + half, parity)

    def _report(self, stage: str, done: int, parity: int) -> None:
        report(f"changing {stage}", parity / 2 + done / len(self._lambdas))

    def to_laurent(self, coeffs: Sequence[fmpz]) -> list[mpz]:
        values = [mpz(int(c)) for c in coeffs]
        for parity in (0, 1):
            values[parity::2] = self.forward(values[parity::2], 0, parity)
        return values

    def to_legendre(self, laurent: Sequence[int]) -> list[mpz]:
        values = list(map(mpz, laurent))
        for parity in (0, 1):
            values[parity::2] = self.backward(values[parity::2], 0, parity)
        return values


def laurent_to_legendre(laurent: Sequence[int], bits: int) -> list[mpz]:
    """From the coefficients of z**0, z**1, ..., which z**-j shares with z**j."""
    return _Change(len(laurent), bits).to_legendre(laurent)


def _laurent_product(a: list[mpz], b: list[mpz], bits: int) -> list[mpz]:
    """From T_i T_j = (T_(i+j) + T_|i-j|)/2, over 2**bits."""
    length, width = len(a) + len(b) - 1, 2 * bits + 8
    a, b = ([side[0], *(2 * c for c in side[1:])] for side in (a, b))
    left = pack(a, width)
    twice = unpack(left * pack(b, width), width, length)
    differences = unpack(left * pack(b[::-1], width), width, length)
    twice[: len(a)] = map(add, twice, differences[len(b) - 1 :])
    twice[1 : len(b)] = map(add, twice[1:], differences[: len(b) - 1][::-1])
    return [twice[0] >> bits + 1, *(c >> bits + 2 for c in twice[1:])]


def product_error_bits(length: int) -> int:
    """`fixed_product` errs by less than 2**this, in sum over its `length` entries.

    A factor's change errs by E = 2**error_bits for z**j and again for z**-j, so the product by
    4E and a little. The inverse of M multiplies that by at most 2 sqrt(L), and adds its own E.
    """
    return error_bits(length) + (length.bit_length() + 1) // 2 + 4


def fixed_product(a: Sequence[fmpz], b: Sequence[fmpz], bits: int) -> list[fmpz]:
    """The product over 2**bits, for Legendre coefficients of 1-norm below 2**bits."""
    change = _Change(len(a) + len(b) - 1, bits)
    left = change.to_laurent(a)
    right = left if a is b else change.to_laurent(b)
    return [fmpz(int(c)) for c in change.to_legendre(_laurent_product(left, right, bits))]
