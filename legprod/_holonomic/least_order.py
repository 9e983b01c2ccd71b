"""Shortening a recurrence: guessed modulo primes, then proved by right division."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly, nmod, nmod_poly

from .._algebra.domain import N
from .._algebra.modular import image, residue
from .._algebra.operators import Operator, unroll
from .._algebra.rational_functions import INDEX, ONE, ZERO, Rat, common_denominator, total
from .._output.progress import report
from .guessing import Shape, guessed
from .relations import Relation, Values, on_class

# A right factor may have a higher degree than its multiple, and its right side than itself.
_SPARE_DEGREE, _SPARE_RHS_DEGREE = 8, 4
# The powers of these weigh the components; any that are generic will do.
_MIXERS = (1_000_003, 998_244_353)


class Component(NamedTuple):
    """The rational solution that multiplies one constant: its first entries, and right sides."""

    initial: list[fmpq]
    sides: dict[int, fmpq_poly]


def components(relation: Relation, value: Values) -> dict[sp.Expr, Component]:
    """From index 0 on; the entries reach far enough for the relation to go on."""
    initial = [value(n) for n in range(relation.regular_start + relation.operator.order)]
    below = common_denominator([*initial, *relation.sides.values()])
    entries = [(c * below).by_monomial() for c in initial]
    sides = {sign: (side * below).by_monomial() for sign, side in relation.sides.items()}
    constants = dict.fromkeys(c for parts in (*entries, *sides.values()) for c in parts)
    return {
        constant / below.expr(): Component(
            [parts[constant][0] for parts in entries],
            {sign: parts[constant] for sign, parts in sides.items()},
        )
        for constant in constants
    }


class Shortener:
    """For the solution of `relation` that has these values."""

    def __init__(self, relation: Relation, value: Values) -> None:
        self._relation, self._value = relation, value
        self._is_rational = all(set(c.generators()) <= {N} for c in relation.operator.values())
        self._mixtures: dict[int, list[Callable[[int], list[nmod]]]] = {}

    @cached_property
    def _polynomials(self) -> list[fmpq_poly]:
        return [c.poly() for c in self._relation.coefficients]

    @cached_property
    def _components(self) -> list[Component]:
        return list(components(self._relation, self._value).values())

    def _images(self, prime: int, count: int) -> list[list[nmod]]:
        """Two mixtures of the components stand for them all."""
        if prime not in self._mixtures:
            self._mixtures[prime] = [self._mixture(nmod(base, prime)) for base in _MIXERS]
        return [entries(count) for entries in self._mixtures[prime]]

    def _mixture(self, base: nmod) -> Callable[[int], list[nmod]]:
        operator, prime, zero = self._relation.operator, base.modulus(), base * 0
        weights = [image(c, prime) for c in self._polynomials]
        values = [zero] * (self._relation.regular_start + operator.order)
        sides = dict.fromkeys((1, -1), nmod_poly([], prime))
        for i, part in enumerate(self._components):
            values = [v + base**i * residue(c, prime) for v, c in zip(values, part.initial)]
            for sign, side in part.sides.items():
                sides[sign] = sides[sign] + image(side, prime) * base**i

        def equation(last: int) -> tuple[list[nmod], nmod]:
            n = last - operator.order
            return [c(n) for c in weights], sides[1](n) + sides[-1](n) * (-1) ** n

        return lambda count: unroll(values, count, equation)[:count]

    def _guess(self, step: int, offset: int, order: int) -> Relation | None:
        """For the entries at step N + offset."""
        if not self._is_rational or order < 0:
            return None
        report("seeking a shorter recurrence")
        long = self._relation
        own = max(c.degree() for c in long.operator.values())
        excess = (
            max([0, *(side.degree() - own for side in long.sides.values())]) + _SPARE_RHS_DEGREE
        )
        degree = step * own + _SPARE_DEGREE
        first = long.regular_start + long.operator.order

        def images(prime: int, count: int) -> list[list[nmod]]:
            return [entries[offset::step] for entries in self._images(prime, step * count)]

        if (
            operator := guessed(images, first, Shape(order, degree, degree + excess, 2 // step))
        ) is None:
            return None
        bare = Relation(operator, {}, long.regular_start)
        rhs_degree = max(c.degree() for c in operator.values()) + excess
        return _with_sides(bare, rhs_degree, on_class(self._value, step, offset), 2 // step)

    def least(self) -> Relation:
        short = self._guess(1, 0, self._relation.operator.order - 1)
        return (short and proved(short, self._relation, self._value)) or self._relation

    @cached_property
    def _halves(self) -> list[Relation]:
        return self._relation.on_parities()

    def on_parity(self, parity: int, most: int) -> Relation | None:
        """The least for the entries at 2 N + parity, if one of order up to `most` is found."""
        short = self._guess(2, parity, most)
        return short and proved(short, self._halves[parity], on_class(self._value, 2, parity))

    def on_parities(self) -> list[Relation]:
        return [
            self.on_parity(parity, long.operator.order - 1) or long
            for parity, long in enumerate(self._halves)
        ]


def _with_sides(bare: Relation, degree: int, value: Values, period: int) -> Relation:
    """With the right sides that interpolate the exact entries on each class modulo `period`."""
    first = bare.regular_start + bare.regular_start % period
    classes = [range(at, at + period * (degree + 1), period) for at in range(first, first + period)]
    sides = [_interpolated([bare.residual(value, n) for n in at], at) for at in classes]
    even, odd = sides[0], sides[-1]
    return bare._replace(sides={1: (even + odd) / 2, -1: (even - odd) / 2})


def _interpolated(values: Sequence[Rat], points: range) -> Rat:
    """The polynomial with these values, by Newton's differences."""
    terms, basis = [], ONE
    for j, point in enumerate(points, 1):
        terms.append(basis * values[0])
        basis *= (INDEX - point) / (j * points.step)
        values = [b - a for a, b in zip(values, values[1:])]
    return total(terms)


def proved(short: Relation, long: Relation, value: Values) -> Relation | None:
    """`short`, from where it is proved for this solution of `long`.

    If long = Q short, right sides included, then Q annihilates the residual of `short`. So the
    residual vanishes for good once it does at as many regular indices as Q's order.
    """
    quotient, remainder = divmod(long.operator, short.operator)
    if remainder:
        return None
    for sign in (1, -1):
        twisted = Operator({j: c * sign**j for j, c in quotient.items()})
        if twisted(short.sides.get(sign, ZERO)) - long.sides.get(sign, ZERO):
            return None
    start = max(long.regular_start, short._replace(start=0).regular_start)
    if any(short.residual(value, n) for n in range(start, start + quotient.order)):
        return None
    return short._replace(start=start)
