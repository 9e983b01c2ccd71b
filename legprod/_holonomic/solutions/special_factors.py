"""A right factor of a recurrence whose solutions are classical functions, or products of two.

A solution is sought as a combination, with rational weights, of the functions at N and N + 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice, product
from typing import NamedTuple

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.operators import SHIFT, Operator, annihilator, orbit, unroll
from ..._algebra.partial_fractions import past_integer_roots
from ..._algebra.polynomial_images import Image
from ..._algebra.rational_functions import ONE, ZERO, K, NotInClass, Rat, common_denominator, total
from ..._sequences.constants import is_zero
from ..._sequences.nested_sums import antidifference, previous
from ..._sequences.normal_form import Terms
from ..._sequences.rewriting import rewritten
from .candidates import Candidate, candidates
from .families import Basis, Family
from .rational_solutions import solution_space, universal_denominator

# Of the weights. Multiplying a function by a polynomial or differentiating it leaves them lower.
_MAX_WEIGHT_DEGREE = 8
# For each factor of a product, whether it is taken at N or at N + 1.
Place = tuple[int, ...]


class Products(NamedTuple):
    """The products of one solution from each family, as a space on which the shift acts."""

    families: Candidate

    @property
    def places(self) -> list[Place]:
        return list(product((0, 1), repeat=len(self.families)))

    def shifted(self, place: Place) -> dict[Place, Rat]:
        rows = [{0: -f.down, 1: f.middle} if i else {1: ONE} for f, i in zip(self.families, place)]
        images = {
            key: math.prod((row[i] for row, i in zip(rows, key)), start=ONE)
            for key in product(*rows)
        }
        return {key: c for key, c in images.items() if c}

    def shifts(self, vector: Mapping[Place, Rat]) -> Iterator[Mapping[Place, Rat]]:
        return orbit(vector, self.shifted, SHIFT)

    def weights(self, operator: Operator) -> dict[Place, Rat] | None:
        """Rational weights of the places whose sum obeys `operator`, whichever solutions enter."""
        places, order = self.places, operator.order
        images = [list(islice(self.shifts({place: ONE}), order + 1)) for place in places]
        operators = [
            Operator(
                [operator[j] * _packed(v.get(p, ZERO) for p in places) for j, v in enumerate(row)]
            )
            for row in images
        ]
        scale = common_denominator(c for op in operators for c in op.values())
        singular = (f.down.top.shift(j) for f in self.families for j in range(order))
        leading = math.prod(singular, start=operator.leading * scale).shift(-order)
        for denominator in (ONE, universal_denominator(operator[0] * scale, leading)):
            if found := solution_space(operators, denominator, _MAX_WEIGHT_DEGREE)[0]:
                return {place: c for place, c in zip(places, found[0].coefficients(K)) if c}
        return None


def _packed(entries: Iterator[Rat]) -> Rat:
    return total(entry * Rat.of(K) ** i for i, entry in enumerate(entries))


class SpecialFactor:
    """The solutions of `operator` are the sums of weights[place] * the product at that place."""

    def __init__(self, space: Products, weights: dict[Place, Rat]) -> None:
        self._space, self._weights = space, weights
        self.operator = annihilator(weights, space.shifted, SHIFT)
        singular = [self.operator.leading, *(c.bottom for c in weights.values())]
        self.start = max(map(past_integer_roots, singular))

    def _terms(self, solutions: list[sp.Expr]) -> Terms:
        def term(place: Place, weight: Rat) -> Terms:
            parts = (rewritten(expr, N, N + i).terms for expr, i in zip(solutions, place))
            return math.prod(parts, start=Terms.of(weight))

        return Terms.sum(term(*item) for item in self._weights.items())

    def _multiples(self, entries: Callable[[int], sp.Expr], start: int) -> list[sp.Expr]:
        """How much the entries hold of each product of the solutions with the `_starts`."""
        indices = range(start, start + self.operator.order)
        tables = [
            [_values(f, first, indices.stop + 1) for first in _starts(f)]
            for f in self._space.families
        ]
        space = Image()
        for i, chosen in enumerate(product(*tables)):
            column = (
                total(
                    math.prod((row[n + b] for row, b in zip(chosen, place)), start=c.subs(n))
                    for place, c in self._weights.items()
                )
                for n in indices
            )
            space.insert(_packed(column), Rat.of(K) ** i)
        rest, source = space.divide(_packed(Rat.of(entries(n)) for n in indices))
        if rest and not all(is_zero(c.expr()) for c in rest.coefficients(K)):
            raise NotInClass("its recurrence has solutions that are not classical functions")
        return [c.expr() for c in source.coefficients(K)]

    def fitted(self, entries: Callable[[int], sp.Expr], start: int) -> Terms:
        """The solution with these entries from `start` on, in the first bases that can hold it."""
        families, multiples = self._space.families, self._multiples(entries, start)
        choices = product(*(family.bases for family in families))
        for bases in sorted(choices, key=lambda bases: -sum(map(_is_partial, bases))):
            changes = [
                [basis.coordinates(a.expr(), b.expr()) for a, b in _starts(family)]
                for family, basis in zip(families, bases)
            ]
            parts = []
            for place in self._space.places:
                shares = (
                    sp.Mul(*(row[i] for row, i in zip(rows, place))) for rows in product(*changes)
                )
                constant = bases[0].settle(sp.Add(*(a * b for a, b in zip(multiples, shares))))
                solutions = [basis.solutions[i].expr for basis, i in zip(bases, place)]
                if constant == 0:
                    continue
                if None in solutions:
                    break
                parts.append(self._terms(solutions) * constant)
            else:
                return Terms.sum(parts)
        raise NotInClass("its recurrence has solutions that are not classical functions")

    def by_variation(self, rhs: Terms, start: int) -> Terms:
        """A solution of operator(y) = rhs from `start` on, by variation of the constants."""
        family, *others = self._space.families
        basis = next((b for b in family.bases if not _is_partial(b)), None)
        if others or basis is None or self.operator.order != 2:
            raise NotInClass("its recurrence leaves a sum over products of special functions")
        first, second = (self._terms([solution.expr]) for solution in basis.solutions)
        (a, b), (c, d) = (
            [v.get((i,), ZERO) for i in (0, 1)]
            for v in islice(self._space.shifts(self._weights), 2)
        )
        casoratian = rewritten(family.growth, N, N).terms * ((a * d - b * c) * basis.casoratian)
        forcing = previous(rhs * self.operator.leading**-1) * casoratian**-1
        sums = [antidifference(solution * forcing, start + 1) for solution in (first, second)]
        return second * sums[0] - first * sums[1]


def _is_partial(basis: Basis) -> bool:
    return any(solution.expr is None for solution in basis.solutions)


def _starts(family: Family) -> list[tuple[Rat, Rat]]:
    return [(ONE, family.slope), (ZERO, ONE)]


def _values(family: Family, first: tuple[Rat, Rat], count: int) -> list[Rat]:
    def equation(n: int) -> tuple[list[Rat], Rat]:
        return [family.down.subs(n - 2), -family.middle.subs(n - 2), ONE], ZERO

    return unroll(list(first), count, equation)


def special_factors(operator: Operator) -> Iterator[SpecialFactor]:
    for families in candidates(operator):
        space = Products(families)
        if len(families) < operator.order and (weights := space.weights(operator)):
            yield SpecialFactor(space, weights)
