"""One sequence that obeys a recurrence, in closed form, by reduction of order.

If L = Q R, then z = R y obeys Q z = rhs, which is of lower order, and y follows from z by one
summation. Each step is an identity past the poles in it, and each constant is set by an exact entry
there, so the result is derived and not guessed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple, Protocol

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.effort import limited
from ..._algebra.operators import Operator
from ..._algebra.partial_fractions import past_integer_roots
from ..._algebra.rational_functions import INDEX, ONE, NotInClass, Rat
from ..._errors import LegprodError
from ..._numbers.accuracy import constant_ball
from ..._sequences.constants import is_zero, sample_points, tidy
from ..._sequences.finite_sums import nested
from ..._sequences.formula import Formula, Normal, normal_form
from ..._sequences.nested_sums import (
    Nested,
    antidifference,
    following,
    previous,
    regular_from,
    split_sums,
    value_of,
    whole_sum,
)
from ..._sequences.normal_form import Terms
from ..._sequences.readable import readable
from ..._sequences.rewriting import rewritten
from .petkovsek import Hypergeometric, hypergeometric_solutions
from .rational_solutions import particular_solution, twisted
from .special_factors import SpecialFactor, special_factors

Entries = Callable[[int], sp.Expr]
# Of order times degree. The search takes seconds there, and a formula fills a page.
_MAX_SIZE = 600
# The printed formula is compared with so many entries past those that it was made from.
_CHECKED_ENTRIES = 2
_CHECKED_BITS = 16
# If the normal form of one sum adds more kinds of sum than this, it is shorter as it stands.
_MAX_NEW_SUMS = 1


class TooLarge(NotInClass):
    """A recurrence is past the limit, and those of its parities are larger still."""


class Relation(Protocol):
    """The sum of coefficients[j](N) a_(N+j) is `rhs`, an expression in N, for N >= start."""

    @property
    def coefficients(self) -> list[Rat]: ...
    @property
    def rhs(self) -> sp.Expr: ...
    @property
    def start(self) -> int: ...


class Equation(NamedTuple):
    """operator(entries) = rhs for N >= start."""

    operator: Operator
    rhs: Terms
    start: int
    entries: Entries

    def primitive(self) -> Equation:
        """With polynomial coefficients from the power 0 on, and a start past all singularities."""
        lowest = min(self.operator)
        if lowest and self.rhs.other_factors():
            raise NotInClass("its recurrence is degenerate")
        moved = Terms({k: f.shift(-lowest) * k.ratio(-lowest) for k, f in self.rhs.items()})
        operator = self.operator.raised(-lowest)
        whole = operator.primitive()
        rhs = moved * (whole.leading / operator.leading)
        ends = [whole.leading, whole[0], whole.leading / operator.leading]
        start = max(self.start + lowest, regular_from(rhs), *map(past_integer_roots, ends))
        return Equation(whole, rhs, start, self.entries)

    def quotient(self, factor: Operator) -> Equation:
        """The equation of z = factor(entries), for a right factor of the operator."""
        quotient = divmod(self.operator, factor)[0]
        poles = (c.bottom for operator in (quotient, factor) for c in operator.values())

        def entry(n: int) -> sp.Expr:
            return tidy(
                sp.Add(*(c.subs(n).expr() * self.entries(n + j) for j, c in factor.items()))
            )

        start = max(self.start, *map(past_integer_roots, poles))
        return Equation(quotient, self.rhs, start, cache(entry))


class Solution(NamedTuple):
    """The entries from N = start on, with `Nested` sums."""

    terms: Terms
    start: int


def solve(relation: Relation, entry: Entries) -> Formula:
    """The formula of the sequence with these entries; NotInClass if it has none."""
    coefficients = relation.coefficients
    if len(coefficients) < 3 or any(coefficients[1::2]):
        return _formula([_equation(relation, entry)], entry)
    normal = _right_side(relation.rhs, 2)
    halves = [
        Equation(
            Operator([c.subs(INDEX * 2 + r) for c in coefficients[::2]]),
            nested(terms, rewritten),
            (max(relation.start, normal.start) + 1 - r) // 2,
            _on_class(entry, 2, r),
        )
        for r, terms in enumerate(normal.classes)
    ]
    try:
        return _formula(halves, entry)
    except NotInClass:
        return _formula([_equation(relation, entry)], entry)


def solve_classes(relations: Sequence[Relation], entry: Entries) -> Formula:
    """As `solve`, where relations[r] holds for the entries at len(relations) N + r."""
    step = len(relations)
    return _formula(
        [_equation(c, _on_class(entry, step, r)) for r, c in enumerate(relations)], entry
    )


def _on_class(entry: Entries, step: int, residue: int) -> Entries:
    return lambda n: entry(step * n + residue)


def _right_side(rhs: sp.Expr, step: int) -> Normal:
    if (normal := normal_form([rhs], step)).opaque:
        raise NotInClass("the right side of its recurrence has no normal form")
    return normal


def _equation(relation: Relation, entry: Entries) -> Equation:
    (terms,), start, _ = _right_side(relation.rhs, 1)
    operator = Operator(relation.coefficients)
    return Equation(operator, nested(terms, rewritten), max(relation.start, start), entry)


@limited()
def _formula(equations: Sequence[Equation], entry: Entries) -> Formula:
    order = max(equation.operator.order for equation in equations)
    degree = max(c.degree() for equation in equations for c in equation.operator.values())
    if order * degree > _MAX_SIZE:
        raise TooLarge(
            f"its recurrence has order {order} and degree {degree}, whose product is past the "
            f"limit of {_MAX_SIZE}"
        )
    step, solutions = len(equations), list(map(_solution, equations))
    start = max(0, *(step * (s.start - 1) + r + 1 for r, s in enumerate(solutions)))
    formula = Formula.from_normal(Normal([s.terms for s in solutions], start), entry)
    first = max(start, len(formula.head)) + step * order
    for n in range(first, first + _CHECKED_ENTRIES):
        if _differ(formula(n), entry(n)):
            raise NotInClass(f"the solution of its recurrence fails at index {n}")
    return formula


def _differ(first: sp.Expr, second: sp.Expr) -> bool:
    """Whether a ball shows that they do, at a sample of any parameters."""
    if (gap := tidy(first - second)) == 0:
        return False
    with suppress(LegprodError):
        point = next(sample_points(gap.free_symbols), {})
        return not constant_ball(gap.xreplace(point), _CHECKED_BITS, proved=True).contains(0)
    return False


def _solution(equation: Equation) -> Solution:
    equation = equation.primitive()
    operator, rhs, start, entries = equation
    if operator.order == 0:
        return Solution(rhs * operator[0] ** -1, start)
    if not rhs and all(is_zero(entries(start + j)) for j in range(operator.order)):
        return Solution(Terms(), start)
    if term := next(hypergeometric_solutions(operator), None):
        return _by_summation(equation, term)
    if (particular := _particular(operator, rhs)) is not None:
        start = max(start, regular_from(particular))
        rest = cache(lambda n: tidy(entries(n) - value_of(particular, n)))
        if all(is_zero(rest(start + j)) for j in range(operator.order)):
            return Solution(particular, start)
        if rhs:
            found = _solution(Equation(operator, Terms(), start, rest))
            return Solution(found.terms + particular, found.start)
    for factor in special_factors(operator):
        with suppress(NotInClass):
            return _by_special_functions(equation, factor)
    raise NotInClass(
        f"its recurrence has a factor of order {operator.order} that neither hypergeometric terms "
        "nor Legendre, Bessel or Gauss functions solve"
    )


def _by_special_functions(equation: Equation, factor: SpecialFactor) -> Solution:
    *_, start, entries = equation
    image = _solution(equation.quotient(factor.operator))
    start = max(start, image.start, factor.start)
    if (particular := _particular(factor.operator, image.terms)) is None:
        particular = factor.by_variation(image.terms, start)
    start = max(start, regular_from(particular))
    fitted = factor.fitted(lambda n: tidy(entries(n) - value_of(particular, n)), start)
    return Solution(particular + fitted, start)


def _by_summation(equation: Equation, term: Hypergeometric) -> Solution:
    """y(N + 1) - ratio y(N) = z(N) makes y/term a sum of z(j - 1)/term(j)."""
    image = _solution(equation.quotient(Operator([-term.ratio(), ONE])))
    solution = Terms.of(term.function, term.kernel)
    first = max(image.start, past_integer_roots(term.function), equation.start)
    summand = previous(image.terms) * solution**-1
    total = antidifference(summand, first + 1)
    first = max(first, regular_from(total), regular_from(summand))
    if _long_sums(total) > _long_sums(summand) + _MAX_NEW_SUMS:
        printed = readable(summand)
        first = max(first, rewritten(printed, N, N).start - 1)
        total = whole_sum(printed, first + 1)
    constant = tidy(equation.entries(first) / value_of(solution, first) - value_of(total, first))
    return Solution(solution * (total + Terms.of(0 if is_zero(constant) else constant)), first)


def _long_sums(terms: Terms) -> int:
    """How many kinds it holds, but for harmonic numbers and their alternating and nested kin."""
    words = (factor.word for factor in terms.other_factors() if isinstance(factor, Nested))
    kinds = {tuple(letter.kernel for letter in word) for word in words}
    return sum(any(k.risings or k.others or k.base**2 != 1 for k in kind) for kind in kinds)


def _particular(operator: Operator, rhs: Terms) -> Terms | None:
    """A solution in the kernels and sums of `rhs`, for an operator without hypergeometric ones."""
    found = Terms()
    while rhs:
        kernel = max(rhs, key=lambda kernel: len(split_sums(kernel)[1]))
        if split_sums(kernel)[0].others:
            return None
        function = particular_solution(twisted(operator, kernel), rhs[kernel])
        if function is None:
            return None
        term = Terms.of(function, kernel)
        found += term
        for power in range(operator.order + 1):
            rhs, term = rhs - term * operator[power], following(term)
    return found
