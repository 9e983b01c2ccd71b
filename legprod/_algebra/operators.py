"""Linear operators with rational coefficients, in a shift or a derivation.

The variable is N for both: it is the index of a sequence, and stands for x under a derivation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, Protocol, Self, TypeVar

from flint import fmpq, fmpz

from .linear_relations import Key, add_multiple, combination, first_relation
from .rational_functions import INDEX, ONE, ZERO, Rat, common_denominator, total


class Generator(NamedTuple):
    """The shift N -> N + 1 if `weight` is None, and otherwise the derivation weight * d/dN."""

    weight: Rat | None

    def __call__(self, function: Rat) -> Rat:
        return function.shift(1) if self.weight is None else self.weight * function.derivative()

    def on_vector(
        self, vector: Mapping[Key, Rat], on_basis: Callable[[Key], Mapping[Key, Rat]]
    ) -> dict[Key, Rat]:
        """The image of the sum of vector[key] * key, given the image of each key."""
        moved = {key: image for key, c in vector.items() if (image := self(c))}
        result, weights = ({}, moved) if self.weight is None else (moved, vector)
        return add_multiple(result, ONE, combination((c, on_basis(k)) for k, c in weights.items()))


SHIFT = Generator(None)
DERIVATIVE = Generator(ONE)
THETA = Generator(1 - INDEX**2)


class Operator(Mapping[int, Rat]):
    """The sum of self[j](N) * generator**j. Powers of the shift may be negative."""

    def __init__(
        self, terms: Mapping[int, Rat] | Sequence[Rat], generator: Generator = SHIFT
    ) -> None:
        pairs = terms.items() if isinstance(terms, Mapping) else enumerate(terms)
        self._terms = {power: c for power, c in pairs if c}
        self.generator = generator

    def __getitem__(self, power: int) -> Rat:
        return self._terms.get(power, ZERO)

    def __contains__(self, power: object) -> bool:
        return power in self._terms

    def __iter__(self) -> Iterator[int]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operator) and not self - other

    def __repr__(self) -> str:
        return f"Operator({self._terms})"

    @property
    def order(self) -> int:
        """The highest power; -1 for the zero operator."""
        return max(self, default=-1)

    @property
    def leading(self) -> Rat:
        return self[self.order]

    @property
    def coefficients(self) -> list[Rat]:
        """Of the powers from 0 to the order."""
        return [self[power] for power in range(self.order + 1)]

    def _like(self, terms: Mapping[int, Rat] | Sequence[Rat]) -> Operator:
        return Operator(terms, self.generator)

    def __add__(self, other: Operator) -> Operator:
        return self._like(add_multiple(self._terms, ONE, other._terms))

    def __sub__(self, other: Operator) -> Operator:
        return self._like(add_multiple(self._terms, -ONE, other._terms))

    def scaled(self, factor: Rat) -> Operator:
        """With a function as a factor on the left."""
        return self._like(add_multiple({}, factor, self._terms))

    def raised(self, count: int) -> Operator:
        """generator**count * self."""
        if self.generator.weight is None:
            return self._like({j + count: c.shift(count) for j, c in self.items()})
        terms = self._terms
        for _ in range(count):
            terms = self.generator.on_vector(terms, lambda j: {j + 1: ONE})
        return self._like(terms)

    def __mul__(self, other: Operator) -> Operator:
        """The composition: `other` acts first."""
        terms: dict[int, Rat] = {}
        for power, c in self.items():
            terms = add_multiple(terms, c, other.raised(power)._terms)
        return self._like(terms)

    def __call__(self, function: Rat) -> Rat:
        if self.generator.weight is None:
            return total(c * function.shift(power) for power, c in self.items())
        return (self * self._like([function]))[0]

    def __divmod__(self, divisor: Operator) -> tuple[Operator, Operator]:
        """Right division: self = quotient * divisor + remainder, for powers from 0 on."""
        quotient, remainder = {}, self
        while remainder and (gap := remainder.order - divisor.order) >= 0:
            multiple = divisor.raised(gap)
            quotient[gap] = remainder.leading / multiple.leading
            remainder -= multiple.scaled(quotient[gap])
        return self._like(quotient), remainder

    def primitive(self) -> Operator:
        """The multiple whose coefficients are whole polynomials without a common factor."""
        monic = self.scaled(self.leading**-1)
        whole = monic.scaled(common_denominator(monic.values()))
        numbers = [c for function in whole.values() for c in function.num.coeffs()]
        above = reduce(fmpz.lcm, (c.q for c in numbers))
        below = reduce(fmpz.gcd, (c.p for c in numbers), fmpz(0))
        return whole.scaled(Rat.of(fmpq(above, below)))

    def next_power(self, power: int) -> dict[int, Rat]:
        """generator**(power + 1) on a solution, in the powers below the order."""
        if power + 1 < self.order:
            return {power + 1: ONE}
        return {j: -c / self.leading for j, c in self.items() if j < self.order}

    def lclm(self, other: Operator) -> Operator:
        """The least common left multiple, which annihilates sums of solutions of the two."""
        sides = self, other

        def on_basis(key: tuple[int, int]) -> dict[tuple[int, int], Rat]:
            side, power = key
            return {(side, j): c for j, c in sides[side].next_power(power).items()}

        start = {(side, 0): ONE for side in (0, 1) if sides[side].order}
        return annihilator(start, on_basis, self.generator)

    def symmetric_product(self, other: Operator) -> Operator:
        """The least operator that annihilates every product of solutions of the two."""

        def on_basis(key: tuple[int, int]) -> dict[tuple[int, int], Rat]:
            left, right = self.next_power(key[0]), other.next_power(key[1])
            if self.generator.weight is None:
                return {(i, j): a * b for i, a in left.items() for j, b in right.items()}
            first = {(i, key[1]): a for i, a in left.items()}
            return add_multiple(first, ONE, {(key[0], j): b for j, b in right.items()})

        start = {(0, 0): ONE} if self.order and other.order else {}
        return annihilator(start, on_basis, self.generator)


def orbit(
    vector: Mapping[Key, Rat], on_basis: Callable[[Key], Mapping[Key, Rat]], generator: Generator
) -> Iterator[Mapping[Key, Rat]]:
    """The vector's images under the powers of the generator."""
    while True:
        yield vector
        vector = generator.on_vector(vector, on_basis)


def annihilator(
    vector: Mapping[Key, Rat], on_basis: Callable[[Key], Mapping[Key, Rat]], generator: Generator
) -> Operator:
    """The least operator that takes a vector of a space of finite dimension to zero."""
    found = first_relation(orbit(vector, on_basis, generator))
    assert found is not None
    return Operator(found[0], generator).primitive()


class FieldElement(Protocol):
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


Entry = TypeVar("Entry", bound=FieldElement)


def unroll(
    values: list[Entry],
    count: int,
    equation: Callable[[int], tuple[Sequence[Entry], Entry]],
    settle: Callable[[Entry], Entry] = lambda value: value,
) -> list[Entry]:
    """Extend `values`, in place, to `count` entries of a recurrence's solution.

    `equation(n)` gives the weights of the entries that end with entry n, and their weighted sum.
    """
    for n in range(len(values), count):
        (*weights, leading), rest = equation(n)
        for weight, value in zip(weights, values[n - len(weights) :]):
            rest = rest - weight * value
        values.append(settle(rest / leading))
    return values
