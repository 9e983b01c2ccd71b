"""Functions as polynomials in atoms whose derivatives are known, over the rational functions of x.

Sums, products and antiderivatives of such functions are such functions: that is closure. Atoms
need not be independent. A relation between them that goes unseen only makes an equation longer.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from .._algebra.linear_relations import add_multiple, first_relation
from .._algebra.rational_functions import INDEX, ONE, ZERO, NotInClass, Rat

# Here N plays the part of x.
X = INDEX
ENDS = (-1, 1)
# The number of first-order equations in a system, which bounds the order of its single equation.
MAX_RANK = 20

_SERIALS = itertools.count()


class Atom:
    """A function that is meromorphic on [-1, 1], except at the zeros of its `breaks`."""

    def __init__(self, breaks: Iterable[Rat] = ()) -> None:
        self.serial = next(_SERIALS)
        self.breaks = list(breaks)
        self.derivative = Element()
        # For a radical: its degree, and what it is the root of.
        self.root_of: tuple[int, Element] | None = None
        # Its values at those ends where it is analytic.
        self.ends: dict[int, Rat] = {}

    def __lt__(self, other: Atom) -> bool:
        return self.serial < other.serial


Monomial: TypeAlias = tuple[tuple[Atom, int], ...]


class Element:
    """The sum of terms[monomial](x) * monomial."""

    def __init__(self, terms: Mapping[Monomial, Rat] | None = None) -> None:
        self.terms = {monomial: c for monomial, c in (terms or {}).items() if c}

    @staticmethod
    def of(value: Atom | Rat) -> Element:
        return Element({((value, 1),): ONE} if isinstance(value, Atom) else {(): value})

    def __add__(self, other: Element) -> Element:
        return Element(add_multiple(self.terms, ONE, other.terms))

    def scaled(self, factor: Rat) -> Element:
        return Element(add_multiple({}, factor, self.terms))

    def __mul__(self, other: Element) -> Element:
        terms: dict[Monomial, Rat] = {}
        for (first, a), (second, b) in itertools.product(self.terms.items(), other.terms.items()):
            powers = Counter(dict(first)) + Counter(dict(second))
            terms = add_multiple(terms, a * b, _monomial(powers).terms)
            _require_rank(len(terms))
        return Element(terms)

    def __pow__(self, exponent: int) -> Element:
        if set(self.terms) == {()}:
            return Element.of(self.terms[()] ** exponent)
        if exponent < 0:
            return self._inverse() ** -exponent
        if exponent < 2:
            return self if exponent else Element.of(ONE)
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    def is_algebraic(self) -> bool:
        return all(atom.root_of for monomial in self.terms for atom, _ in monomial)

    def _inverse(self) -> Element:
        """From the polynomial equation that an algebraic element satisfies."""
        if not self.is_algebraic():
            raise NotInClass("it divides by a function that is not algebraic")
        found = first_relation((self**j).terms for j in range(MAX_RANK))
        if found is None or not found[0][0]:
            raise NotInClass("it divides by a function that may vanish on an interval")
        constant, *others = found[0]
        parts = ((self**j).scaled(-c / constant) for j, c in enumerate(others))
        return sum(parts, Element())

    def derivative(self) -> Element:
        result = Element({monomial: c.derivative() for monomial, c in self.terms.items()})
        for monomial, c in self.terms.items():
            for atom, power in monomial:
                rest = _monomial(Counter(dict(monomial)) - Counter([atom]))
                result += (rest * atom.derivative).scaled(c * power)
        return result

    def system(self) -> dict[Monomial, Element]:
        """The derivative of each monomial that the element and its derivatives hold."""
        found: dict[Monomial, Element] = {}
        pending = list(self.terms)
        while pending:
            if (monomial := pending.pop(0)) not in found:
                found[monomial] = Element({monomial: ONE}).derivative()
                pending += found[monomial].terms
                _require_rank(len(found))
        return found

    def breaks(self) -> list[Rat]:
        """Irreducible polynomials, off whose zeros it and its derivatives are meromorphic."""
        atoms = {atom for monomial in self.system() for atom, _ in monomial}
        return distinct_factors(factor for atom in sorted(atoms) for factor in atom.breaks)

    def at_end(self, end: int) -> Rat | None:
        """The value at an end, if each term is analytic there."""
        value = ZERO
        for monomial, c in self.terms.items():
            if not (c.bottom.subs(end) and all(end in atom.ends for atom, _ in monomial)):
                return None
            value += math.prod((atom.ends[end] ** e for atom, e in monomial), start=c.subs(end))
        return value


def _monomial(powers: Counter[Atom]) -> Element:
    for atom, power in powers.items():
        if atom.root_of and power >= atom.root_of[0]:
            degree, base = atom.root_of
            return _monomial(powers - Counter({atom: degree})) * base
    return Element({tuple(sorted(powers.items())): ONE})


def _require_rank(rank: int) -> None:
    if rank > MAX_RANK:
        raise NotInClass(f"its differential equation would have an order above {MAX_RANK}")


def growth_at_infinity(system: Mapping[Monomial, Element]) -> dict[Monomial, int]:
    """Powers of x to count each monomial as, so that differentiating raises the power least."""
    edges = [(m, n, c.degree()) for m, rule in system.items() for n, c in rule.terms.items()]
    for rise in itertools.count(-1):
        powers = dict.fromkeys(system, 0)
        # Bellman and Ford's relaxation settles unless some cycle rises faster than `rise`.
        for _ in range(len(system) + 1):
            is_settled = True
            for m, n, degree in edges:
                if powers[n] + degree > powers[m] + rise:
                    powers[n], is_settled = powers[m] + rise - degree, False
            if is_settled:
                lowest = min(powers.values(), default=0)
                return {m: power - lowest for m, power in powers.items()}
    raise AssertionError


def distinct_factors(polynomials: Iterable[Rat]) -> list[Rat]:
    found: list[Rat] = []
    for factor, _ in itertools.chain.from_iterable(p.factors() for p in polynomials):
        if all(factor - known for known in found):
            found.append(factor)
    return found


def denominators(*elements: Element) -> Iterator[Rat]:
    return (c.bottom for element in elements for c in element.terms.values())


def antiderivative(element: Element) -> Element:
    """The one that vanishes at -1."""
    atom = Atom(element.breaks())
    atom.derivative, atom.ends = element, {-1: ZERO}
    return Element.of(atom)
