"""The steps from the equations of the factors to a recurrence, as plain data for a checker.

They go by single differential equations, which is slower than the derivation that users get, and
shares none of its elimination.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N, Y
from .._algebra.effort import limited
from .._algebra.operators import THETA, Operator, annihilator
from .._algebra.rational_functions import ONE, ZERO, NotInClass, Rat, common_denominator
from .differential_ring import Element, X
from .lattice import may_vanish
from .legendre_operators import differential

# Half the order of the last recurrence, which takes seconds to write out at this size.
_MAX_BANDWIDTH = 48


class Link(NamedTuple):
    """One step, from the earlier ones at the positions `inputs`.

    With theta = (1 - Y**2) d/dY, it says that sum coefficients[j] theta**j f = rhs on each smooth
    piece; or, for the rule "legendre", that sum coefficients[j] c(N + j) = rhs from `start` on.
    """

    rule: str
    inputs: tuple[int, ...]
    coefficients: tuple[sp.Expr, ...]
    rhs: sp.Expr
    start: int = 0
    given: tuple[object, ...] = ()


class Chain:
    """Each method adds a link, and returns its position."""

    def __init__(self) -> None:
        self.links: list[Link] = []
        self.functions: list[Element] = []

    def add(
        self,
        rule: str,
        function: Element,
        inputs: tuple[int, ...] = (),
        given: tuple[object, ...] = (),
        equation: tuple[Operator, Rat] | None = None,
    ) -> int:
        """The equation is the least homogeneous one, unless it is given."""
        if (rule, inputs, given) in (made := [(l.rule, l.inputs, l.given) for l in self.links]):
            return made.index((rule, inputs, given))
        operator, rhs = equation or (_equation(function), ZERO)
        *coefficients, right = (c.expr().xreplace({N: Y}) for c in (*operator.coefficients, rhs))
        self.links.append(Link(rule, inputs, tuple(coefficients), right, 0, given))
        self.functions.append(function)
        return len(self.links) - 1

    def polynomial(self, expr: sp.Expr) -> int:
        value = Rat.of(expr.xreplace({Y: N}))
        return self.add("function", Element.of(value), (), (expr,), (Operator([ONE], THETA), value))

    def product(self, *inputs: int) -> int:
        factors = (self.functions[i] for i in inputs)
        return self.add("product", math.prod(factors, start=Element.of(ONE)), inputs)

    def sum(self, *inputs: int) -> int:
        return self.add("sum", sum((self.functions[i] for i in inputs), Element()), inputs)

    def finished(self, last: int) -> tuple[Link, ...]:
        """With the recurrence of the function at that position."""
        function = self.functions[last]
        operator = _equation(function)
        # Where theta**j carries a zero of order j, a break leaves no term behind.
        for factor in filter(may_vanish, function.breaks()):
            poles = common_denominator(c / factor**j for j, c in operator.items())
            operator = operator.scaled(poles)
        if max(c.degree() + j for j, c in operator.items()) > _MAX_BANDWIDTH:
            raise NotInClass(f"the recurrence to check has an order above {2 * _MAX_BANDWIDTH}")
        scaled = self.add("product", function, (last,), (), (operator, ZERO))
        banded = differential(operator.coefficients)
        raised = banded.raised(-min(banded))
        whole = raised.scaled(common_denominator(raised.values()))
        coefficients = tuple(c.expr() for c in whole.coefficients)
        return *self.links, Link("legendre", (scaled,), coefficients, sp.S.Zero, 0, (-min(banded),))


@limited()
def _equation(function: Element) -> Operator:
    rules = {m: rule.scaled(1 - X**2).terms for m, rule in function.system().items()}
    return annihilator(function.terms, rules.__getitem__, THETA)
