"""Integration by parts as linear algebra: the recurrence of the integrals of f P_k.

Write f = sum of f_i(x) F_i in tame atoms, and let w vanish at the breaks inside the interval. For
G = w x**m F_i times P_k or P_k', the integral of G' is G(1) - G(-1). These relations leave a space
of integrals of finite dimension, in which those of f P_k, f P_(k+1), ... must become dependent.
With 1 in place of P_k they reduce every coefficient to a few of the first. docs/closed-forms.md
has the proof that no other boundary term arises.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

import sympy as sp
from flint import fmpq_poly

from .._algebra.domain import N
from .._algebra.effort import limited
from .._algebra.linear_relations import Echelon, add_multiple, first_relation
from .._algebra.operators import SHIFT, Operator, orbit
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.rational_functions import (
    INDEX,
    ONE,
    NotInClass,
    Rat,
    abbreviation,
    common_denominator,
    divided,
    from_poly,
    total,
)
from .._output.progress import report
from .differential_ring import ENDS, Element, X, growth_at_infinity
from .lattice import MAX_DEGREE, may_vanish, require_degree, settled
from .relations import Relation

MAX_ORDER = 40
# The levels of the other terms: a pole that must cancel, and those below 0. Elimination
# runs from high levels to low.
_POLAR, _AT_END, _COEFFICIENT, _KNOWN_AT_END = 10**6, -1, -2, -3


class Term(NamedTuple):
    """The integral of F_which, test function `part`, and the power of x that gives the `level`.

    At the levels below 0: F_which at the end `part`, or the coefficient c(which).
    """

    level: int
    which: int
    part: int


Integrals = dict[Term, Rat]


class _Tests(NamedTuple):
    """Test functions: each derivative as (which, function of x, function of k), and end values."""

    derivatives: tuple[tuple[tuple[int, Rat, Rat], ...], ...]
    ends: tuple[dict[int, Rat], ...]


_EIGENVALUE = INDEX * (INDEX + 1)
_CONSTANT = _Tests(((),), ({-1: ONE, 1: ONE},))
# P_k and P_k'. Their values at -1 leave the factor (-1)**k out.
_LEGENDRE = _Tests(
    (((1, ONE, ONE),), ((1, X * 2 / (1 - X**2), ONE), (0, (1 - X**2) ** -1, -_EIGENVALUE))),
    ({-1: ONE, 1: ONE}, {-1: -_EIGENVALUE / 2, 1: _EIGENVALUE / 2}),
)


class System:
    """F' = A F for the monomials F of a function in tame atoms."""

    def __init__(self, function: Element) -> None:
        rules = function.system()
        places = {monomial: i for i, monomial in enumerate(rules)}
        self.growth = list(growth_at_infinity(rules).values())
        self.function = {places[monomial]: c for monomial, c in function.terms.items()}
        self.matrix = [{places[m]: c for m, c in rule.terms.items()} for rule in rules.values()]
        self.inner = math.prod(filter(may_vanish, function.breaks()), start=ONE)
        self._abbreviate()
        entries = (c for row in self.matrix for c in row.values())
        self.weight = common_denominator([((1 - X**2) * self.inner) ** -1, *entries])
        degree = max(map(Rat.degree, self.function.values()), default=0)
        require_degree(self.weight.degree() + degree)
        self.ends = {
            (i, end): value
            for (monomial, i), end in product(places.items(), ENDS)
            if (value := Element({monomial: ONE}).at_end(end)) is not None
        }

    def integrand(self, coordinates: Mapping[int, Rat], polynomial: Rat) -> Integrals:
        """A function times a polynomial and the first test function."""
        parts = (self.spread(c * polynomial, i, 0) for i, c in coordinates.items())
        return {term: c for part in parts for term, c in part.items()}

    def by_constant(self) -> dict[sp.Expr, dict[int, Rat]]:
        """The function as a sum of constant * function, so that one recurrence with rational
        coefficients serves them all. Parameters stay in, unless they are a common factor."""
        scale = next(iter(self.function.values()), ONE).leading()
        scale /= common_denominator(c / scale for c in self.function.values())
        parts: dict[sp.Expr, dict[int, Rat]] = defaultdict(dict)
        for i, c in self.function.items():
            for constant, polynomial in (c / scale).by_monomial().items():
                parts[constant * scale.factored()][i] = from_poly(polynomial)
                if constant.free_symbols:
                    return {sp.S.One: self.function}
        return parts

    def _abbreviate(self) -> None:
        """One variable for a (1 - a), where a enters in no other way; that halves its degree."""
        entries = [c for row in self.matrix for c in row.values()]
        others = [c for part in self.by_constant().values() for c in part.values()]
        generators = {g for c in (*entries, *others, self.inner) for g in c.generators()}
        for a in sorted((g for g in generators if g.is_Symbol and g != N), key=str):
            slopes = (c.derivative(a) / (1 - 2 * a) for c in entries)
            is_alone = not any(g.has(a) for g in generators - {a})
            if is_alone and all(a not in c.generators() for c in (*slopes, *others, self.inner)):
                unit = abbreviation(a * (1 - a)) / (1 - 2 * a)
                self.matrix = [
                    {j: c.subs(0, a) + c.derivative(a) * unit for j, c in row.items()}
                    for row in self.matrix
                ]

    def level(self, index: int, part: int) -> int:
        """How fast the monomial times that test function grows, as a power of x."""
        return self.growth[index] + 1 - part

    def spread(self, polynomial: Rat, index: int, part: int) -> Integrals:
        powers = enumerate(polynomial.coefficients(), self.level(index, part))
        return {Term(level, index, part): c for level, c in powers if c}


class _ByParts:
    """Integrals modulo those of derivatives, which are brought in as far as they matter."""

    @limited()
    def __init__(self, system: System, tests: _Tests) -> None:
        self._system, self._tests = system, tests
        self._pairs = list(product(range(len(system.matrix)), range(len(tests.ends))))
        self.echelon: Echelon[Term] = Echelon()
        self._level, self._covered = 0, -1
        # From this k on, nothing that was divided by vanishes.
        self.start = 0
        rows = [row for pole in system.weight.factors() for row in self._without_pole(*pole)]
        self._cover(max((term.level for row in rows for term in row), default=0))
        self._eliminate(rows, self.echelon, _AT_END)

    def _relation(self, factor: Rat, i: int, part: int, pole: Rat = ONE) -> Integrals:
        """For G = factor F_i times a test function, whose derivative has `pole` below the line."""
        system = self._system
        pieces = [(factor.derivative(), i, part, ONE)]
        pieces += [(factor * c, j, part, ONE) for j, c in system.matrix[i].items()]
        pieces += [(factor * c, i, other, k) for other, c, k in self._tests.derivatives[part]]
        row = {}
        for end, value in self._tests.ends[part].items():
            level = _KNOWN_AT_END if (i, end) in system.ends else _AT_END
            row[Term(level, i, end)] = value * factor.subs(end) * -end
        for function, j, other, scale in pieces:
            polynomial, rest = divided(function * pole, pole)
            polar = {Term(_POLAR, j, other + 2 * e): c for e, c in enumerate(rest.coefficients())}
            row = add_multiple(row, scale, system.spread(polynomial, j, other) | polar)
        return row

    def _without_pole(self, factor: Rat, order: int) -> list[Integrals]:
        """The relations whose G need not vanish at one singular point, since the poles cancel."""
        system, pole = self._system, factor**order
        kept = ONE if (system.inner / factor).bottom.degree() else factor
        factors = [system.weight / pole * kept * X**m for m in range((pole / kept).degree())]
        rows = [self._relation(f, i, part, pole) for f in factors for i, part in self._pairs]
        return self._eliminate(rows, Echelon(), _POLAR)[1]

    def _cover(self, level: int) -> None:
        """Until one more power of x yields no relation between integrals up to `level`."""
        system = self._system
        while self._covered < level:
            if self._level > level + 2 * MAX_DEGREE:
                raise NotInClass("integration by parts does not lower its integrals")
            rows = [
                self._relation(system.weight * X**power, i, part)
                for i, part in self._pairs
                if (power := self._level - system.level(i, part)) >= 0
            ]
            levels, unused = self._eliminate(rows, self.echelon, _AT_END)
            reached = self._level + system.weight.degree() - 1
            self._level, self._covered = self._level + 1, -1 if unused else min([reached, *levels])

    def _eliminate(
        self, rows: list[Integrals], echelon: Echelon[Term], lowest: int
    ) -> tuple[list[int], list[Integrals]]:
        """Each time for the smallest entry at the highest level, down to `lowest`.

        Returns the levels reached, and the rows that are left.
        """
        levels, left, pending = [], [], rows[::-1]
        # Among numbers one pivot is as good as another, so rows are then taken one at a time.
        is_numeric = all(c.is_number() for row in rows for c in row.values())
        while pending:
            taken = [pending.pop()] if is_numeric else [pending.pop() for _ in range(len(pending))]
            rows = [settled(echelon.reduced(row)) for row in taken]
            entries = ((-t.level, c.size, i, t) for i, r in enumerate(rows) for t, c in r.items())
            _, _, i, pivot = min(entries, default=(0, 0, 0, Term(_KNOWN_AT_END, 0, 0)))
            if pivot.level < lowest:
                left += rows
                continue
            levels.append(pivot.level)
            self.start = max(self.start, past_integer_roots(rows[i][pivot]))
            echelon.add(rows.pop(i), pivot)
            pending += rows[::-1]
        return levels, left

    def reduced(self, integrals: Integrals) -> Integrals:
        self._cover(max((term.level for term in integrals), default=0))
        return self.echelon.reduced(integrals)


class Moments:
    """Exact coefficients, in terms of end values and of as few as possible from `direct`."""

    def __init__(self, system: System, direct: Callable[[int], Rat]) -> None:
        self._system, self._direct = system, direct
        self._by_parts = _ByParts(system, _CONSTANT)
        self._coefficients: list[Integrals] = []

    def _value(self, known: Mapping[Term, Rat]) -> Rat:
        def value(term: Term) -> Rat:
            if term.level == _COEFFICIENT:
                return self._direct(term.which)
            return self._system.ends[term.which, term.part]

        return total(c * value(term) for term, c in known.items())

    def _extend(self) -> None:
        k = len(self._coefficients)
        polynomial = from_poly(fmpq_poly.legendre_p(k) * (2 * k + 1) / 2)
        row = settled(
            self._by_parts.reduced(self._system.integrand(self._system.function, polynomial))
        )
        if not _is_known(row):
            itself = {Term(_COEFFICIENT, k, 0): ONE}
            self._by_parts.echelon.add(add_multiple(row, -ONE, itself), max(row))
            row = itself
        self._coefficients.append(row)

    @limited()
    def coefficient(self, k: int) -> Rat:
        while len(self._coefficients) <= k:
            self._extend()
        return self._value({term: c.unabbreviated() for term, c in self._coefficients[k].items()})

    def of_end_values(self, combination: Integrals) -> Rat:
        """A combination that a recurrence holds, and that the coefficients therefore determine."""
        while not _is_known(rest := settled(self._by_parts.echelon.reduced(combination))):
            if len(self._coefficients) > 4 * MAX_ORDER:
                raise NotInClass("the terms that the ends contribute are not determined")
            self._extend()
        return self._value(rest)


def _is_known(integrals: Integrals) -> bool:
    return all(term.level < _AT_END for term in integrals)


class Telescoping:
    def __init__(self, system: System, moments: Moments) -> None:
        self._system, self._moments = system, moments
        self._by_parts = _ByParts(system, _LEGENDRE)
        self._shifted = cache(self._shift)

    def _shift(self, term: Term) -> Integrals:
        """By P_(k+1) = x P_k - (1 - x**2) P_k'/(k + 1) and P_(k+1)' = (k + 1) P_k + x P_k'."""
        level, i, part = term
        if level < 0:
            return {term: Rat.of(part)}
        if part:
            return self._by_parts.reduced(
                {Term(level + 1, i, 0): INDEX + 1, Term(level + 1, i, 1): ONE}
            )
        ratio = (INDEX + 1) ** -1
        image = {
            Term(level + 1, i, 0): ONE,
            Term(level - 1, i, 1): -ratio,
            Term(level + 1, i, 1): ratio,
        }
        return self._by_parts.reduced(image)

    def _coefficients(self) -> Iterator[dict[tuple[sp.Expr, Term], Rat]]:
        """c(N), c(N + 1), c(N - 1), c(N + 2), ..., reduced. Half are free, as P_(-1-k) = P_k."""
        orbits = {}
        for constant, part in self._system.by_constant().items():
            first = add_multiple({}, INDEX + ONE / 2, self._system.integrand(part, ONE))
            orbits[constant] = orbit(self._by_parts.reduced(first), self._shifted, SHIFT)
        for shift in range(MAX_ORDER // 2 + 1):
            report(f"seeking a recurrence of order {2 * shift}")
            vector = {
                (key, t): c for key, images in orbits.items() for t, c in next(images).items()
            }
            yield vector
            if shift:
                yield {key: -c.subs(-1 - INDEX) for key, c in vector.items()}

    @limited()
    def relation(self, *, with_unknown_ends: bool) -> Relation:
        """The shortest that integration by parts gives. Its right side holds values at the ends;
        if `with_unknown_ends`, also those that only the coefficients determine."""
        highest = _AT_END if with_unknown_ends else _KNOWN_AT_END
        found = first_relation(self._coefficients(), lambda key: key[1].level <= highest)
        if found is None:
            raise NotInClass(f"its recurrence would have an order above {MAX_ORDER}")
        weights, at_ends = found[0], Integrals()
        for (constant, term), c in found[1].items():
            at_ends = add_multiple(at_ends, Rat.of(constant), {term: c})
        terms = {(j + 1) // 2 * (1 if j % 2 else -1): c for j, c in enumerate(weights) if c}
        if len(operator := Operator(settled(terms))) < len(terms):
            raise NotInClass("its constants are related in a way that the algebra cannot see")
        parts = {end: {t: c for t, c in at_ends.items() if t.part == end} for end in ENDS}
        sides = {end: self._side(part) for end, part in parts.items()}
        back = max(-min(operator), 0)
        return Relation(operator, sides, self._by_parts.start + back).raised(back)

    def _side(self, at_end: Integrals) -> Rat:
        by_power: dict[int, Integrals] = {}
        for term, polynomial in at_end.items():
            for e, c in enumerate(polynomial.coefficients()):
                by_power.setdefault(e, {})[term] = c
        values = (self._moments.of_end_values(part) * INDEX**e for e, part in by_power.items())
        return total(values)
