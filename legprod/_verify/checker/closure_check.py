"""From the differential equations of the factors to a recurrence for the coefficients.

An equation says that the sum of coefficients[j] theta**j f is `rhs`, with theta = (1 - y**2) d/dy.
In the checker's field, `n` stands for y in an equation, and for the index in a recurrence.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly

from .function_field import CONTEXT, Form, Quotient, Unproved, n
from .reading import Reader

# (L c)(n) is the sum of operator[shift](n) c(n + shift).
Operator = dict[int, Quotient]


class Link(NamedTuple):
    """An equation or a recurrence, and the `rule` by which it follows from earlier links."""

    rule: str
    inputs: tuple[int, ...]
    coefficients: tuple[sp.Expr, ...]
    rhs: sp.Expr
    start: int
    given: tuple[sp.Basic, ...]


class Equations:
    """The links of one chain, over one field."""

    def __init__(self, links: Sequence[Link], variable: sp.Symbol) -> None:
        self.links, self.read, self._variable = links, Reader(), variable
        self.y = self.read.field.variable(n)
        self.zero, self._weight = self.read.one * 0, (self.y**2 - 1) * -1
        self._rates: dict[sp.Expr, Form] = {}

    def quotient(self, expr: sp.Expr) -> Quotient:
        return self.read.quotient(sp.S(expr), {self._variable: self.y})

    def _solution(self, position: int) -> Form:
        """Any solution of a link's equation. Its derivatives below the order are generators."""
        link = self.links[position]
        *lower, leading = map(self.quotient, link.coefficients)
        names = [sp.Symbol(f"f{position}_{j}") for j in range(len(lower))]
        forms = [Form.of(self.y**0, (name, fmpq(1))) for name in names]
        rest = sum((form * c for form, c in zip(forms, lower)), self.zero)
        forms.append((Form.of(self.quotient(link.rhs)) - rest) * leading**-1)
        self._rates |= dict(zip(names, forms[1:]))
        return forms[0]

    def _theta(self, form: Form) -> Form:
        terms = []
        for powers, c in form.terms.items():
            terms.append((powers, c.derivative(n) * self._weight))
            for name, e in powers:
                terms += (
                    Form.of(c * e, *powers, (name, fmpq(-1))) * self._rates[name]
                ).terms.items()
        return Form(self.read.field, terms)

    def follows(self, position: int) -> bool:
        """Whether a link's equation holds for all solutions of the equations of its inputs."""
        link = self.links[position]
        parts = list(map(self._solution, link.inputs))
        if link.rule == "product":
            f = math.prod(parts, start=self.read.one)
        elif link.rule == "sum":
            f = sum(parts, self.zero)
        elif link.rule == "derivative" and len(parts) == 1:
            f = self._theta(parts[0]) * self._weight**-1
        elif link.rule == "antiderivative" and len(parts) == 1:
            self._rates[name := sp.Symbol(f"F{position}")] = parts[0] * self._weight
            f = Form.of(self.y**0, (name, fmpq(1)))
        else:
            return False
        total = Form.of(self.quotient(link.rhs)) * -1
        for j, c in enumerate(link.coefficients):
            f = self._theta(f) if j else f
            total += f * self.quotient(c)
        return not total and bool(self.quotient(link.coefficients[-1]))

    def operator(self, link: Link) -> Operator:
        """How the left side of an equation acts on Legendre coefficients.

        y P_m = ((m + 1) P_(m+1) + m P_(m-1)) / (2m + 1), and theta P_m is
        m (m + 1) (P_(m-1) - P_(m+1)) / (2m + 1).
        """
        columns = [_by_power(self.quotient(c)) for c in link.coefficients]
        thetas: list[Operator] = [{0: self.y**0}]
        for _ in columns[1:]:
            thetas.append(self._then(thetas[-1], is_theta=True))
        total: Operator = {}
        for power in reversed(range(max(map(len, columns)))):
            total = self._then(total, is_theta=False)
            for column, theta in zip(columns, thetas):
                for shift, c in theta.items() if power < len(column) else ():
                    total[shift] = c * column[power] + total.get(shift, 0)
        return {shift: c for shift, c in total.items() if c}

    def _then(self, operator: Operator, is_theta: bool) -> Operator:
        """The operator, and then theta or the product with y, both transposed from the right."""
        index, result = self.y, dict[int, Quotient]()
        below, above = index / (index * 2 - 1), (index + 1) / (index * 2 + 3)
        if is_theta:
            below, above = below * (index - 1) * -1, above * (index + 2)
        for step, weight in ((-1, below), (1, above)):
            for shift, c in operator.items():
                result[shift + step] = weight * shifted(c, step) + result.get(shift + step, 0)
        return result

    def is_transform(self, link: Link, index: sp.Symbol) -> bool:
        """Whether a recurrence is the action of its input, past the degree of the right side."""
        (position,), (shift,) = link.inputs, map(int, link.given)
        equation = self.links[position]
        action = {s + shift: shifted(c, shift) for s, c in self.operator(equation).items()}
        given = {j: self.read.quotient(c, {index: self.y}) for j, c in enumerate(link.coefficients)}
        given = {j: c for j, c in given.items() if c}
        if link.rhs != 0 or given.keys() != action.keys():
            return False
        scale = given[max(given)] / action[max(given)]
        self.read.validity.nonzero(scale**-1)
        least = max(len(_by_power(self.quotient(equation.rhs))) - shift, self.read.validity.start)
        return link.start >= least and not any(c - action[j] * scale for j, c in given.items())

    def degree(self, polynomial: sp.Expr) -> int:
        return len(_by_power(self.quotient(polynomial))) - 1


def shifted(c: Quotient, count: int) -> Quotient:
    first, *others = CONTEXT.gens()

    def moved(polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return polynomial.compose(first + count, *others)

    return Quotient(c.field, moved(c.top), moved(c.bottom))


def _by_power(polynomial: Quotient) -> list[Quotient]:
    if polynomial.bottom.degrees()[0]:
        raise Unproved("a coefficient of an equation is not a polynomial")
    found, top = [], polynomial.top
    while not top.is_zero():
        top, rest = divmod(top, CONTEXT.gen(0))
        found.append(Quotient(polynomial.field, rest, polynomial.bottom))
    return found
