"""How the order of a zero can change as a solution crosses the singularities at one root's shifts.

With N = root + n + epsilon, the recurrence carries power series in epsilon from left to right. A
hypergeometric solution gains as many orders of epsilon as its ratio has zeros on the way, so
that number is at least the least gain of any solution (van Hoeij, 1999).
"""

from __future__ import annotations

from flint import nmod_poly

from ..._algebra.domain import N
from ..._algebra.operators import Operator
from ..._algebra.rational_functions import INDEX, Rat

_PRIME = 2**61 - 1
# Constants become its multiples, for which no two roots differ by a small integer modulo the prime.
_GENERIC = 0x1D3F_A6C9_5B27_E841


def gains(operator: Operator, root: Rat, places: range) -> range:
    """The possible gains, if the end coefficients vanish only at root + n for n in `places`."""
    moved = [c.subs(INDEX + root) for c in operator.coefficients]
    constants = sorted({g for c in moved for g in c.generators()} - {N}, key=str)
    for i, constant in enumerate(constants, start=1):
        moved = [c.subs(pow(_GENERIC, i, _PRIME), constant) for c in moved]
    polynomials = [nmod_poly([_residue(e) for e in c.coefficients()], _PRIME) for c in moved]
    rows = [[p.compose(nmod_poly([n, 1], _PRIME)) for p in polynomials] for n in places]
    return range(_least_gain(rows), 1 - _least_gain([row[::-1] for row in reversed(rows)]))


def _residue(number: Rat) -> int:
    value = number.number()
    return int(value.p) * pow(int(value.q), -1, _PRIME) % _PRIME


def _valuation(series: nmod_poly, most: int) -> int:
    return next((i for i, c in enumerate(series.coeffs()) if c), most)


def _least_gain(rows: list[list[nmod_poly]]) -> int:
    """Each row is the recurrence at one index. Division by its last entry is left to the end."""
    lost = sum(_valuation(row[-1], 0) for row in rows)
    length = lost + sum(_valuation(row[0], 0) for row in rows) + 1
    order, zero, least = len(rows[0]) - 1, nmod_poly([], _PRIME), length
    for unit in range(order):
        window = [zero + int(i == unit) for i in range(order)]
        for *lower, leading in rows:
            new = -sum((c.mul_low(value, length) for c, value in zip(lower, window)), zero)
            window = [*(leading.mul_low(value, length) for value in window[1:]), new]
        least = min(least, *(_valuation(value, length) for value in window))
    return least - lost
