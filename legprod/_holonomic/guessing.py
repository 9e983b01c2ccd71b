"""Fitting an operator to terms modulo primes. A fit is only a candidate, for callers to prove.

An operator of least order has a high degree, and its multiples of higher order have low ones. So
those are fitted, and their greatest common right divisor is taken.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from operator import add, mul
from typing import NamedTuple, TypeAlias

from flint import nmod, nmod_mat, nmod_poly

from .._algebra.modular import PRIME, lifted
from .._algebra.operators import Operator
from .._algebra.rational_functions import from_poly

# (prime, count) gives the first `count` entries of each sequence that the operator must suit.
Images: TypeAlias = Callable[[int, int], list[list[nmod]]]
# The coefficients of a shift operator modulo a prime.
_Shifts: TypeAlias = list[nmod_poly]

# The sizes of the linear systems that are tried; the last takes about a second.
_UNKNOWNS = (250, 600)
_SPARE_EQUATIONS = 12
# Of what clears the denominator of a right side.
_MULTIPLIER_DEGREE = 40


class Shape(NamedTuple):
    order: int
    degree: int
    rhs_degree: int
    # The right side is a polynomial on each residue class modulo this.
    period: int

    def of_degree(self, degree: int) -> Shape:
        return self._replace(degree=degree, rhs_degree=degree + self.rhs_degree - self.degree)

    def length(self, first: int) -> int:
        """Of the sequences. There are two, and each gives over half of the equations."""
        equations = (self.order + 1) * (self.degree + 1) * 3 // 5 + _SPARE_EQUATIONS
        return first + self.period * (self.rhs_degree + 1) + equations + self.order


def _fits(sequences: list[list[nmod]], first: int, shape: Shape, prime: int) -> list[_Shifts]:
    """Up to three operators of the least degrees that leave such a right side."""
    # As power series in z, z d/dz multiplies entry n by n, and this removes the right side.
    z, width = nmod_poly([0, 1], prime), shape.order + 1
    differences = (1 - z**shape.period) ** (shape.rhs_degree + 1)
    low, high = first + differences.degree(), shape.length(first) - shape.order
    series = [
        [nmod_poly(entries[j : high + j], prime) for entries in sequences] for j in range(width)
    ]
    columns = []
    for _ in range(shape.degree + 1):
        for shifted in series:
            # A last term keeps the list of coefficients at its full length.
            padded = (s.mul_low(differences, high) + z.left_shift(high) for s in shifted)
            columns.append([c for s in padded for c in s.right_shift(low).coeffs()[: high - low]])
        series = [[s.derivative().left_shift(1) for s in shifted] for shifted in series]
    echelon, rank = nmod_mat(columns, prime).transpose().rref()
    pivots: list[int] = []
    found: list[_Shifts] = []
    for column in range(len(columns)):
        if len(pivots) < rank and echelon[len(pivots), column]:
            pivots.append(column)
        elif len(found) < 3:
            weights = [nmod(int(i == column), prime) for i in range(column + width)]
            for row, pivot in enumerate(pivots):
                weights[pivot] = -echelon[row, column]
            found.append([nmod_poly(weights[j::width], prime) for j in range(width)])
    return found


def _primitive(operator: _Shifts) -> _Shifts:
    """Without vanishing ends and without a common factor."""
    used = [j for j, c in enumerate(operator) if c]
    if not used:
        return []
    back = nmod_poly([-used[0], 1], operator[0].modulus())
    common = reduce(nmod_poly.gcd, operator)
    return [(c // common).compose(back) for c in operator[used[0] : used[-1] + 1]]


def _common_divisor(first: _Shifts, second: _Shifts) -> _Shifts:
    """Euclid's algorithm without fractions."""
    first, second = _primitive(first), _primitive(second)
    while second:
        if (gap := len(first) - len(second)) < 0:
            first, second = second, first
            continue
        forward = nmod_poly([gap, 1], first[0].modulus())
        raised = [forward * 0] * gap + [c.compose(forward) for c in second]
        rest = _primitive([a * raised[-1] - b * first[-1] for a, b in zip(first, raised)])
        first, second = (rest, second) if rest else (second, rest)
    return first


def _least(images: Images, first: int, shape: Shape, prime: int) -> tuple[_Shifts, Shape] | None:
    """The operator, with a monic last coefficient, and a shape that is enough to find it."""
    if not (fits := _fits(images(prime, shape.length(first)), first, shape, prime)):
        return None
    operator = _primitive(reduce(_common_divisor, fits))
    excess = shape.rhs_degree - shape.degree
    own = max(c.degree() for c in operator)
    scalar = Shape(0, _MULTIPLIER_DEGREE, own + _MULTIPLIER_DEGREE + excess, shape.period)
    count = scalar.length(first)
    weights = [[c(n) for c in operator] for n in range(count)]
    residuals = [
        [reduce(add, map(mul, row, entries[n : n + len(row)])) for n, row in enumerate(weights)]
        for entries in images(prime, count + len(operator))
    ]
    if not (multipliers := _fits(residuals, first, scalar, prime)):
        return None
    multiplier = multipliers[0][0]
    multiplier *= 1 / (multiplier * operator[-1]).leading_coefficient()
    degree = max(c.degree() for fit in fits for c in fit)
    return [c * multiplier for c in operator], shape.of_degree(degree)


def guessed(images: Images, first: int, most: Shape) -> Operator | None:
    """The least operator that takes each sequence, from `first` on, to a polynomial right
    side, if it or a multiple lies within `most` and within the unknowns allowed."""
    degrees = sorted({min(most.degree, unknowns // (most.order + 1)) for unknowns in _UNKNOWNS})
    shapes = map(most.of_degree, degrees)
    if (
        start := next(filter(None, (_least(images, first, s, PRIME) for s in shapes)), None)
    ) is None:
        return None

    def modulo(prime: int) -> _Shifts | None:
        found = start if prime == PRIME else _least(images, first, start[1], prime)
        return found and found[0]

    return None if (found := lifted(modulo)) is None else Operator(list(map(from_poly, found)))
