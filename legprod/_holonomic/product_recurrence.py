"""The recurrence of a product: derived by telescoping, then shortened and solved with proof."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import sympy as sp
from flint import fmpq

from .._algebra.domain import N
from .._algebra.gosper import gosper_form
from .._algebra.linear_relations import Vector, add_multiple
from .._algebra.operators import Operator
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.parts import split
from .._algebra.rational_functions import ONE, ZERO, NotInClass, Rat, common_denominator
from .._numbers.convert import from_fmpq
from .._sequences.constants import is_zero, tidy
from .._sequences.formula import Formula, Normal, normal_form
from .._sequences.normal_form import Terms
from .._sequences.rewriting import Normalizer
from .equations import product_operator
from .guessing import Component, Fit, fit
from .recurrence import Relation

_MAX_SHORT_ORDER = 8
Value = dict[sp.Expr, fmpq]


class ProductRecurrence:
    def __init__(self, f: Formula, g: Formula, entry: Callable[[int], sp.Expr]) -> None:
        self._operator, self._rhs = product_operator(f, g)
        self._entry = entry
        self._values: list[Value] = []
        low, high = min(self._operator), max(self._operator)
        shifted = [self._operator.get(s, ZERO).shift(-low) for s in range(low, high + 1)]
        scale = common_denominator(shifted)
        start = max(len(self._rhs) + low, 0)
        self.derived = Relation(Operator(shifted).scaled(scale), sp.S.Zero, start)
        # Past the zeros at both ends, where early entries can leave no trace in later ones.
        self._first = max(self.derived.regular_start, past_integer_roots(shifted[0]))
        self._value(self._first + high - low)
        self._atoms = list(dict.fromkeys(atom for value in self._values for atom in value))

    def _value(self, index: int) -> Value:
        """An entry as rational multiples of constants: by the recurrence wherever it reaches."""
        high = max(self._operator)
        while len(self._values) <= index:
            n = len(self._values) - high
            weights = {s: c.subs(n).number() for s, c in self._operator.items()} if n >= 0 else {}
            leading = weights.pop(high, 0)
            forcing = self._rhs[n] if 0 <= n < len(self._rhs) else sp.S.Zero
            known = forcing if leading else self._entry(n + high)
            pairs = list(split(known, numeric=False))
            for s, weight in weights.items() if leading else ():
                pairs += (
                    [(a, -weight * c) for a, c in self._values[n + s].items()] if n + s >= 0 else []
                )
            value: Value = {}
            for atom, c in pairs:
                value[atom] = value.get(atom, 0) + c / (leading or 1)
            self._values.append({atom: c for atom, c in value.items() if c})
        return self._values[index]

    def entry(self, index: int) -> sp.Expr:
        return tidy(sp.Add(*(atom * from_fmpq(c) for atom, c in self._value(index).items())))

    def _component(self, atom: sp.Expr, step: int, residue: int, index: int) -> fmpq:
        return self._value(step * index + residue).get(atom, fmpq(0))

    def shortest(self) -> Relation:
        """A recurrence of lower order where one is fitted and then proved; else the derived one."""
        components = [partial(self._component, atom, 1, 0) for atom in self._atoms or [sp.S.One]]
        for order in range(min(len(self.derived.coefficients) - 1, _MAX_SHORT_ORDER + 1)):
            if found := fit(components, self._first, order, with_rhs=True):
                rhs = sp.Add(
                    *(
                        atom * ((even + odd).expr() + (even - odd).expr() * (-1) ** N) / 2
                        for atom, (even, odd) in zip(self._atoms, found.sides)
                    )
                )
                relation = Relation(Operator(found.coefficients), rhs, self._first)
                if self._implies_derived(found) and self._agrees(relation):
                    return relation
        return self.derived

    def _implies_derived(self, short: Fit) -> bool:
        """Whether every solution of the short recurrence satisfies the derived one."""
        *lower, leading = short.coefficients
        shifts: list[Vector] = [{j: ONE} for j in range(len(lower))]
        for n in range(len(self.derived.coefficients) - len(lower)):
            vector = {
                (i, parity): sides[(parity + n) % 2].shift(n)
                for i, sides in enumerate(short.sides)
                for parity in (0, 1)
            }
            for c, earlier in zip(lower, shifts[n:]):
                vector = add_multiple(vector, -c.shift(n), earlier)
            shifts.append(add_multiple({}, leading.shift(n) ** -1, vector))
        remainder: Vector = {}
        for c, vector in zip(self.derived.coefficients, shifts):
            remainder = add_multiple(remainder, c, vector)
        return not remainder

    def _window(self, start: int) -> range:
        """Entries that pin a solution of the derived recurrence down, past its singular points."""
        start = max(start, self._first)
        return range(start, start + len(self.derived.coefficients))

    def _agrees(self, relation: Relation) -> bool:
        return all(
            is_zero(
                sp.Add(
                    *(
                        c.subs(n).expr() * self.entry(n + j)
                        for j, c in enumerate(relation.coefficients)
                    )
                )
                - relation.rhs.xreplace({N: sp.Integer(n)})
            )
            for n in self._window(relation.regular_start)
        )

    def solved(self) -> Formula:
        """The formula, when each constant is multiplied by one hypergeometric term a parity."""
        for step in (1, 2):
            first = -(-self._first // step)
            try:
                classes = [
                    sp.Add(
                        *(
                            atom * _hypergeometric(partial(self._component, atom, step, r), first)
                            for atom in self._atoms
                        )
                    ).xreplace({N: (N - r) / step})
                    for r in range(step)
                ]
            except NotInClass:
                continue
            normal = normal_form(classes, step)
            if self._is_solution(normal, Formula((), tuple(classes))):
                start = max(normal.start, self._first + step)
                return Formula.from_normal(normal._replace(start=start), self.entry)
        raise NotInClass("its recurrence has no hypergeometric solution")

    def _is_solution(self, normal: Normal, formula: Formula) -> bool:
        residual = normal.applied(self.derived.operator)
        if normal.opaque or any(terms.settled() for terms in residual.classes):
            return False
        checked = range(max(normal.start, self._first), self._window(residual.start).stop)
        return all(is_zero(formula(n) - self.entry(n)) for n in checked)


def _hypergeometric(component: Component, start: int) -> sp.Expr:
    """A candidate term in N for one rational sequence."""
    found = fit([component], start, 1, with_rhs=False)
    if not any(component(n) for n in range(start, start + 24)):
        return sp.S.Zero
    if found is None or not found.coefficients[0]:
        raise NotInClass("a component is not hypergeometric")
    a, b, above = gosper_form(-found.coefficients[0] / found.coefficients[1])
    b, a, below = gosper_form(b / a)
    ratio = a / b
    if any(factor.degree() > 1 for factor, _ in ratio.factors()):
        raise NotInClass("a component is not hypergeometric in rational parameters")
    gammas = (sp.gamma(factor.expr()) ** count for factor, count in ratio.factors())
    normalizer = Normalizer()
    term = math.prod(map(normalizer, gammas), start=Terms.of(above / below))
    ((kernel, function),) = (term * normalizer(ratio.leading().expr() ** N)).items()
    ((_, function),) = function.by_constant().items()
    n = max(start, normalizer.start, past_integer_roots(function))
    at_n = function.subs(n) * kernel.ratio(n).subs(0)
    return (function * (Rat.of(component(n)) / at_n)).expr() * kernel.expr()
