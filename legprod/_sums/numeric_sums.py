"""Estimated sums of smooth terms, however slowly they converge.

The first terms are added up. The tail of z**N T(N) comes from Euler's transformation for z != 1,
and for z = 1 from Gregory's formula: the integral of T, corrected by its forward differences.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import flint
import sympy as sp
from flint import acb, arb, fmpq

from .._algebra.domain import N
from .._algebra.special_values import magnitude_sign
from .._errors import AccuracyError, DivergenceError
from .._numbers.accuracy import constant_ball, refine
from .._numbers.balls import Compiled
from .._numbers.convert import log2_size
from .._numbers.limits import MAX_QUADRATURE_DIGITS
from .._numbers.precision import BITS_PER_DIGIT, ball_precision
from .._sequences.normal_form import Terms, for_users

_MAX_TERMS = 200_000
_MAX_LEVELS = 12
# The integral is followed out to N = 2**(this many times the bits), enough for N**-1.05.
_REACH = 24


def _refusal(reason: str) -> AccuracyError:
    return AccuracyError(
        f"no digit of the sum could be established: {reason}; a partial sum is the most that "
        "this formula allows"
    )


def numeric_sum(terms: Terms, bits: int, what: str) -> acb:
    """The sum over N >= 0, to `bits` bits of its largest terms."""
    if bits > MAX_QUADRATURE_DIGITS * BITS_PER_DIGIT:
        raise _refusal(f"without a closed form the limit is {MAX_QUADRATURE_DIGITS} digits")
    by_base: dict[sp.Expr, Terms] = defaultdict(Terms)
    for kernel, function in terms.items():
        by_base[kernel.base][kernel._replace(base=sp.S.One)] = function
    with ball_precision(3 * bits):
        parts = (_Mode(z, for_users(t.expr(), N), bits, what).total() for z, t in by_base.items())
        return sum(parts, acb(0))


class _Mode:
    def __init__(self, z: sp.Expr, smooth: sp.Expr, bits: int, what: str) -> None:
        self.exact_z, self.z = z, constant_ball(z, 3 * bits)
        self.function, self.bits, self.what = Compiled(smooth, [N]), bits, what
        self.tolerance = arb(0)

    def at(self, n: arb | int, analytic: bool = False) -> acb:
        # Terms far out may cancel as many bits as the index has, several times over.
        value = refine(
            lambda: self.function(acb(n), analytic=analytic), self.bits, 8 * flint.ctx.prec
        )
        if not value.is_finite():
            raise _refusal("its terms are not a smooth function of the index")
        return value

    def total(self) -> acb:
        gap = 1.0 if self.exact_z == 1 else min(float(abs(1 - self.z)), 1.0)
        count = math.ceil(4 * self.bits / gap)
        if count > _MAX_TERMS:
            raise _refusal("its ratio is too close to 1")
        total, power, quiet = acb(0), acb(1), 0
        for n in range(count):
            term = self.at(n) * power
            total, power = total + term, self.z ** (n + 1)
            self.tolerance = self.tolerance.max(abs(term).upper() * arb(2) ** -self.bits)
            quiet = quiet + 1 if abs(term) * count < self.tolerance else 0
            if quiet == 32 and self._stays_negligible(n):
                return total + self._error()
        if self._stays_negligible(count):
            return total + self._error()
        return total + power * self._tail(count) + self._error()

    def _error(self) -> acb:
        radius = arb(0, (64 * self.tolerance).upper())
        return acb(radius, radius)

    def _stays_negligible(self, n: int) -> bool:
        probes = (math.ceil(n * 1.25**i) for i in range(50))
        sizes = (abs(self.function(acb(p)) * self.z**p) * p for p in probes)
        return all(size < self.tolerance or not size.is_finite() for size in sizes)

    def _tail(self, start: int) -> acb:
        if self.exact_z == 1:
            tail, weights = self._integral(start), _gregory_weights()
        else:
            self._require_decay()
            ratio = self.z / (1 - self.z)
            tail, weights = acb(0), (ratio**j / (1 - self.z) for j in range(self.bits))
        diagonal: list[acb] = []
        quiet = 0
        for j, weight in zip(range(self.bits), weights):
            # Each difference costs a bit, so the values are taken at the full working precision.
            value = self.function(acb(start + j), analytic=True)
            for i, earlier in enumerate(diagonal):
                diagonal[i], value = value, value - earlier
            diagonal.append(value)
            tail += value * weight
            quiet = quiet + 1 if abs(value * weight) < self.tolerance else 0
            if quiet == 4:
                return tail
        raise _refusal("its terms are not a smooth function of the index")

    def _require_decay(self) -> None:
        near, far = (abs(self.at(1 << e) * self.z ** (1 << e)) for e in (24, 48))
        if magnitude_sign(self.exact_z) != -1 and not far < near * fmpq(3, 4):
            raise DivergenceError(f"{self.what} diverges: its terms do not tend to zero")

    def _integral(self, start: int) -> acb:
        """From `start` on, with N = start exp(u) and the double exponential rule in u."""

        def integrand(u: arb) -> acb:
            n = (start * u.exp()).mid()
            return self.at(n, analytic=True) * n

        reach, previous = 8, abs(integrand(arb(4)))
        while not (size := abs(integrand(arb(reach)))) * reach < self.tolerance:
            if reach >= 64 and not size < previous * fmpq(2, 5):
                raise DivergenceError(
                    f"{self.what} diverges, or too nearly so to be summed: its terms fall hardly "
                    "faster than 1/m"
                )
            if reach > _REACH * self.bits:
                raise _refusal("its terms fall too slowly")
            reach, previous = 2 * reach, size
        return _double_exponential(integrand, reach, self.tolerance, self.bits)


def _double_exponential(
    integrand: Callable[[arb], acb], reach: int, tolerance: arb, bits: int
) -> acb:
    low, high = -math.log(bits) - 1, math.log(reach) + 0.2
    total, previous = acb(0), None
    for level in range(2, _MAX_LEVELS):
        for i in range(math.floor(low * 2**level), math.ceil(high * 2**level)):
            if i % 2 or previous is None:
                t = arb(i) / 2**level
                u = (t - (-t).exp()).exp()
                total += integrand(u) * u * (1 + (-t).exp())
        estimate = total / 2**level
        if (
            previous is not None
            and log2_size((estimate - previous).mid()) < log2_size(tolerance) + 4
        ):
            return estimate
        previous = estimate
    raise _refusal("the integral of its tail does not settle")


def _gregory_weights() -> Iterator[fmpq]:
    """1/2, -1/12, 1/24, ...: the coefficients of x / log(1 + x) after the first."""
    coefficients = [fmpq(1)]
    while True:
        pairs = enumerate(reversed(coefficients), start=1)
        coefficients.append(sum((c * fmpq((-1) ** (i + 1), i + 1) for i, c in pairs), fmpq(0)))
        yield coefficients[-1]
