"""Linear recurrences with polynomial coefficients: the public result, and its raw form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpz

from .._algebra.domain import N
from .._algebra.linear_relations import Vector, first_relation
from .._algebra.operators import Operator, unroll
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.rational_functions import INDEX, ONE, NotInClass, Rat
from .._numbers.limits import whole
from .._numbers.text import printable, to_latex, to_text
from .._sequences.constants import at_index, is_zero, tidy
from .._sequences.formula import Formula, best_normal_form
from .._sequences.normal_form import PLAIN
from .._stored import reduced

_MAX_ORDER = 24
# Longer coefficients are unreadable either way, and slow to factor.
_MAX_FACTORED_DEGREE = 60


class Relation(NamedTuple):
    """The sum of operator[j](N) a_(N+j) is `rhs`, an expression in N, for N >= start."""

    operator: Operator
    rhs: sp.Expr
    start: int

    @property
    def coefficients(self) -> list[Rat]:
        return Operator(self.operator).coefficients

    @property
    def regular_start(self) -> int:
        """From here on the relation determines its last entry."""
        return max(self.start, past_integer_roots(self.coefficients[-1]))


@dataclass(frozen=True, repr=False)
class Recurrence:
    """``sum(coefficients[j] * c(k + j)) == rhs`` for all ``k >= start``, proved.

    The last coefficient has no zero from `start` on, so `initial`, the exact values of
    c(0), ..., c(start + order - 1), determines every other.
    """

    k: sp.Symbol
    coefficients: tuple[sp.Expr, ...]
    rhs: sp.Expr
    start: int
    initial: tuple[sp.Expr, ...]

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def equation(self) -> sp.Eq:
        """The recurrence in the function ``c``."""
        c = sp.Function("c")
        left = sp.Add(*(a * c(self.k + j) for j, a in enumerate(self.coefficients)))
        return sp.Eq(left, self.rhs, evaluate=False)

    @property
    def initial_values(self) -> dict[int, sp.Expr]:
        return dict(enumerate(self.initial))

    def terms(self, count: int) -> list[sp.Expr]:
        """The exact values of c(0), ..., c(count - 1)."""

        def equation(last: int) -> tuple[list[sp.Expr], sp.Expr]:
            n = last - self.order
            weights = [a.xreplace({self.k: sp.Integer(n)}) for a in self.coefficients]
            return weights, at_index(self.rhs, self.k, n)

        count = whole(count, "count")
        return unroll(list(self.initial), count, equation, lambda c: printable(tidy(c)))[:count]

    def _text(self, write: Callable[[sp.Basic], str], words: str, comma: str) -> str:
        sides = f"{write(self.equation.lhs)} = {write(self.rhs)}"
        values = [f"c({n}) = {write(value)}" for n, value in enumerate(self.initial)]
        return comma.join(
            [f"{sides} {words} {write(sp.Ge(self.k, self.start, evaluate=False))}", *values]
        )

    def __repr__(self) -> str:
        return self._text(to_text, "for", "\n")

    def _latex(self, printer: Any = None) -> str:
        return self._text(to_latex, r"\ \text{for}\ ", r",\quad ")

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex()}$"

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(
            "Recurrence", (self.k, self.coefficients, self.rhs, self.start, self.initial)
        )

    @classmethod
    def _restore(cls, data: tuple[Any, ...]) -> Recurrence:
        return cls(*data)


def finished(relation: Relation, entry: Callable[[int], sp.Expr], k: sp.Symbol) -> Recurrence:
    """With whole coefficients, and starting as early as the entries allow."""
    numbers = [c for function in relation.coefficients for c in function.num.coeffs()]
    scale = Rat.of(int(reduce(fmpz.lcm, (c.q for c in numbers))))
    scale /= int(reduce(fmpz.gcd, (c.p for c in numbers)))
    scale *= 1 if relation.coefficients[-1].num.leading_coefficient() > 0 else -1
    coefficients = [c * scale for c in relation.coefficients]
    rhs = best_normal_form([relation.rhs * scale.expr()]).classes[0].shown()

    def holds(n: int) -> bool:
        weights = [c.subs(n).expr() for c in coefficients]
        left = sp.Add(*(w * entry(n + j) for j, w in enumerate(weights)))
        return weights[-1] != 0 and bool(is_zero(left - at_index(rhs, N, n)))

    start = relation.regular_start
    while start and holds(start - 1):
        start -= 1
    initial = tuple(printable(entry(n)) for n in range(start + len(coefficients) - 1))
    forms = (c.factored() if c.degree() <= _MAX_FACTORED_DEGREE else c.expr() for c in coefficients)
    shown = tuple(form.xreplace({N: k}) for form in forms)
    return Recurrence(k, shown, rhs.xreplace({N: k}), start, initial)


def of_finite(entries: list[sp.Expr], k: sp.Symbol) -> Recurrence:
    """The recurrence of a sequence that is zero past these entries."""
    return Recurrence(
        k, (sp.S.One,), sp.S.Zero, len(head := tuple(entries) if any(entries) else ()), head
    )


def relation_of(formula: Formula) -> Relation:
    """The first linear dependence among the shifts of a formula."""
    normal = formula.normal()
    step = len(normal.classes)
    if normal.opaque:
        raise NotInClass("the formula is not built from hypergeometric terms and harmonic numbers")
    starts = [normal.start]

    def shift_vector(shift: int) -> Vector:
        moved = normal.applied(Operator({shift: ONE}))
        starts.append(moved.start)
        return {
            (r, kernel, constant): part.subs((INDEX - r) / step)
            for r, terms in enumerate(moved.classes)
            for kernel, function in terms.items()
            for constant, part in function.by_constant().items()
        }

    def is_rational(key: Any) -> bool:
        return step == 1 and key[1] == PLAIN

    found = first_relation(map(shift_vector, range(_MAX_ORDER + 1)), is_rational)
    if found is None:
        raise NotInClass(f"the formula has no recurrence of order up to {_MAX_ORDER}")
    coefficients, right = found
    rhs = sp.Add(*(key[2] * part.expr() for key, part in right.items()))
    return Relation(Operator(coefficients), rhs, max(starts))
