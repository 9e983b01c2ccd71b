"""Linear recurrences as algebra handles them, and the recurrence of a formula."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import reduce
from itertools import islice
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq, fmpz

from .._algebra.domain import N
from .._algebra.effort import limited
from .._algebra.linear_relations import first_relation
from .._algebra.operators import SHIFT, Operator, orbit, unroll
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.rational_functions import INDEX, ONE, ZERO, NotInClass, Rat, total
from .._sequences.constants import is_zero, tidy
from .._sequences.formula import Formula
from .._sequences.normal_form import PLAIN, Kernel

# Exact entries, whose constants are generators.
Values: TypeAlias = Callable[[int], Rat]

_MAX_FORMULA_ORDER = 24
# Longer polynomials are unreadable either way, and slow to factor.
_MAX_FACTORED_DEGREE = 60


def written(polynomial: Rat) -> sp.Expr:
    is_short = polynomial.degree() <= _MAX_FACTORED_DEGREE
    return polynomial.factored() if is_short else polynomial.expr()


class Relation(NamedTuple):
    """operator c = the sum of sign**N sides[sign], for N >= start; all are polynomials in N."""

    operator: Operator
    sides: dict[int, Rat]
    start: int

    @property
    def coefficients(self) -> list[Rat]:
        return self.operator.coefficients

    @property
    def rhs(self) -> sp.Expr:
        return sp.Add(
            *(
                tidy(constant) * written(part) * sign**N
                for sign, side in self.sides.items()
                for constant, part in side.settled().by_constant(symbolic=True).items()
            )
        )

    @property
    def regular_start(self) -> int:
        """From here on the relation determines its last entry."""
        return max(self.start, past_integer_roots(self.operator.leading))

    def side(self, n: int) -> Rat:
        return total(side.subs(n) * sign**n for sign, side in self.sides.items()).unabbreviated()

    def residual(self, value: Values, n: int) -> Rat:
        left = total(c.subs(n).unabbreviated() * value(n + j) for j, c in self.operator.items())
        return left - self.side(n)

    def unroll(self, values: list[Rat], count: int) -> list[Rat]:
        """Extend the values, which reach past the regular start, in place."""

        def equation(last: int) -> tuple[list[Rat], Rat]:
            n = last - self.operator.order
            return [c.subs(n).unabbreviated() for c in self.coefficients], self.side(n)

        return unroll(values, count, equation)

    def earliest(self, value: Values) -> Relation:
        """From the least index after which it holds and determines its last entry."""
        start = self.regular_start
        while start and is_zero(self.operator.leading.subs(start - 1).expr()) is False:
            if (residual := self.residual(value, start - 1)) and not is_zero(residual.expr()):
                break
            start -= 1
        return self._replace(start=start)

    def at(self, index: Rat) -> Relation:
        """With `index` for N in the polynomials."""
        operator = Operator({j: c.subs(index) for j, c in self.operator.items()})
        return Relation(
            operator, {s: side.subs(index) for s, side in self.sides.items()}, self.start
        )

    def raised(self, count: int) -> Relation:
        """The same at N + count."""
        sides = {sign: side.shift(count) * sign**count for sign, side in self.sides.items()}
        return Relation(self.operator.raised(count), sides, max(self.start - count, 0))

    def with_whole_numbers(self) -> Relation:
        numbers = [c for function in self.operator.values() for c in function.num.coeffs()]
        above = reduce(fmpz.lcm, (c.q for c in numbers))
        below = reduce(fmpz.gcd, (c.p for c in numbers), fmpz(0))
        sign = 1 if self.operator.leading.num.leading_coefficient() > 0 else -1
        scale = Rat.of(fmpq(sign * above, below))
        sides = {sign: side * scale for sign, side in self.sides.items()}
        return Relation(self.operator.scaled(scale), sides, self.start)

    def on_parities(self) -> list[Relation]:
        """Its consequences for the entries at 2 N, and for those at 2 N + 1."""
        doubled = self._in_steps_of_two()
        relations = []
        for residue in (0, 1):
            operator, sides, start = doubled.at(INDEX * 2 + residue)
            side = total(side * sign**residue for sign, side in sides.items())
            halved = Operator({j // 2: c for j, c in operator.items()})
            relations.append(Relation(halved, {1: side}, max(start - residue + 1, 0) // 2))
        return relations

    def of_one_parity(self, parity: int) -> Relation:
        """From that of the entries at 2 N + parity, for a sequence whose other entries vanish."""
        operator, sides, start = self.at((INDEX - parity) / 2)
        halves = {sign: sides[1] * sign**parity / 2 for sign in (1, -1)}
        return Relation(
            Operator({2 * j: c for j, c in operator.items()}), halves, 2 * start + parity
        )

    @limited()
    def _in_steps_of_two(self) -> Relation:
        operator = self.operator
        if not any(j % 2 for j in operator):
            return self

        # The keys from 0 on are shifts of the sequence; -1 stands for (-1)**N, and -2 for 1.
        signs = {-1: -1, -2: 1}

        def shifted(key: int) -> dict[int, Rat]:
            if key < 0:
                return {key: Rat.of(signs[key])}
            forcing = {key: self.sides.get(s, ZERO) / operator.leading for key, s in signs.items()}
            return operator.next_power(key) | (forcing if key + 1 == operator.order else {})

        vectors = islice(orbit({0: ONE}, shifted, SHIFT), 0, None, 2)
        found = first_relation(vectors, lambda key: key < 0)
        assert found is not None
        weights, sides = Operator({2 * j: c for j, c in enumerate(found[0])}), found[1]
        return Relation(weights, {signs[key]: c for key, c in sides.items()}, self.regular_start)


def earliest(relations: list[Relation], value: Values) -> list[Relation]:
    """Of one relation for the whole sequence, or of one for each parity."""
    step = len(relations)
    return [relation.earliest(on_class(value, step, r)) for r, relation in enumerate(relations)]


def on_class(value: Values, step: int, residue: int) -> Values:
    return lambda n: value(step * n + residue)


@limited()
def relations_of(formula: Formula) -> list[Relation]:
    """The first dependence among the shifts of a formula, or one for each parity if shorter."""
    whole = _dependence(formula, 1, 0, _MAX_FORMULA_ORDER)
    most = _MAX_FORMULA_ORDER if whole is None else (whole.operator.order - 1) // 2
    halves = [found for r in (0, 1) if (found := _dependence(formula, 2, r, most))]
    if len(halves) == 2 and (whole is None or most > 0):
        return halves
    if whole is None:
        raise NotInClass(f"the formula has no recurrence of order up to {_MAX_FORMULA_ORDER}")
    return [whole]


def _dependence(formula: Formula, stride: int, residue: int, most: int) -> Relation | None:
    """Among the entries at stride N + residue."""
    normal = formula.normal(formula.step * (stride if formula.step % stride else 1))
    if normal.opaque:
        raise NotInClass("the formula is not built from hypergeometric terms and harmonic numbers")
    step, starts = len(normal.classes) // stride, [normal.start]

    def shift_vector(shift: int) -> dict[tuple[int, Kernel, sp.Expr], Rat]:
        moved = normal.applied(Operator({stride * shift: ONE}))
        starts.append(moved.start)
        return {
            (r, kernel, constant): part.subs((INDEX - r) / step)
            for r, terms in enumerate(moved.classes[residue::stride])
            for kernel, function in terms.items()
            for constant, part in function.by_constant().items()
        }

    def is_rational(key: tuple[Hashable, ...]) -> bool:
        return step == 1 and key[1] == PLAIN

    if (found := first_relation(map(shift_vector, range(most + 1)), is_rational)) is None:
        return None
    side = total(part * key[2] for key, part in found[1].items())
    return Relation(Operator(found[0]), {1: side}, -((residue - max(starts)) // stride))
