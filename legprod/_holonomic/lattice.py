"""Rewriting a function in atoms that are no more singular than the function itself.

Let w be a polynomial that vanishes wherever f is singular. The functions (w d/dx)**j f span a
module over the polynomials, which is closed after a few steps. Its members can be integrated by
parts like f, and a reduced basis of it has none of the spurious singular points that make the
single differential equation of f long.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from .._algebra.effort import limited, spend
from .._algebra.linear_relations import Key, add_multiple
from .._algebra.rational_functions import ONE, NotInClass, Rat
from .._numbers.accuracy import constant_ball, sign_of
from .._numbers.compiler import roots_of
from .._sequences.constants import is_zero
from .differential_ring import ENDS, MAX_RANK, Atom, Element, Monomial, X, growth_at_infinity

# Of the polynomials in a system; each unit of it adds two to the order of a recurrence, or more.
MAX_DEGREE = 60
# A term costs about this many times more in SymPy than in FLINT.
_SETTLING_EFFORT = 20


def settled(vector: Mapping[Key, Rat]) -> dict[Key, Rat]:
    """Without the entries that vanish by a relation between constants, such as I**2 + 1."""

    def is_hidden_zero(entry: Rat) -> bool:
        if not entry.has_constants() or len(entry.num) == 1:
            return False
        answers = (is_zero(c.expr()) for c in reversed(entry.top.coefficients()))
        if (answer := next((a for a in answers if a is not True), True)) is None:
            raise NotInClass("a constant in its equation cannot be told from zero")
        return answer

    if not any(entry.has_constants() for entry in vector.values()):
        return dict(vector)
    spend(_SETTLING_EFFORT * sum(entry.size for entry in vector.values()))
    entries = ((key, entry.settled()) for key, entry in vector.items())
    return {key: entry for key, entry in entries if entry and not is_hidden_zero(entry)}


def may_vanish(factor: Rat, start: sp.Expr = sp.S.NegativeOne, end: sp.Expr = sp.S.One) -> bool:
    """False if an irreducible monic polynomial is shown to have no zero strictly between.

    Parameters are taken as real.
    """
    if factor.degree() == 1:
        root = -factor.subs(0).expr()
        is_outside = sign_of(root - start) in (-1, 0) or sign_of(root - end) in (0, 1)
        return not (root.is_real is False or is_outside)
    if factor.degree() == 2:
        c, b, _ = factor.coefficients()
        discriminant = (b**2 - c * 4).factored()
        real = {symbol: sp.Dummy(real=True, zero=False) for symbol in discriminant.free_symbols}
        if discriminant.xreplace(real).is_negative:
            return False
    if factor.generators() != X.generators() or not (start.is_number and end.is_number):
        return True
    low, high = (constant_ball(point, 64).real for point in (start, end))
    roots = [root.real for root in roots_of(factor.poly()) if root.imag == 0]
    return not all(root < low or root > high for root in roots)


class _Basis:
    """Of a module over the polynomials, in Popov's form: no two members lead at one monomial."""

    def __init__(self, growth: Mapping[Monomial, int]) -> None:
        self._growth = growth
        self.members: dict[Monomial, Element] = {}

    def divided(self, element: Element) -> tuple[dict[Monomial, Rat], Element]:
        """The multiple taken of each member, and the remainder."""
        quotients: dict[Monomial, Rat] = {}
        while reducible := [
            (c.degree() + self._growth[monomial], monomial)
            for monomial, c in element.terms.items()
            if monomial in self.members
            and c.degree() >= self.members[monomial].terms[monomial].degree()
        ]:
            _, monomial = max(reducible)
            member = self.members[monomial]
            gap = element.terms[monomial].degree() - member.terms[monomial].degree()
            factor = element.terms[monomial].leading() * X**gap
            quotients = add_multiple(quotients, factor, {monomial: ONE})
            element += member.scaled(-factor)
        return quotients, Element(settled(element.terms))

    def insert(self, element: Element) -> None:
        while (element := self.divided(element)[1]).terms:
            degree, monomial = max(
                (c.degree() + self._growth[m], m) for m, c in element.terms.items()
            )
            require_degree(degree - self._growth[monomial])
            monic = element.scaled(element.terms[monomial].leading() ** -1)
            element, self.members[monomial] = self.members.get(monomial, Element()), monic

    def reduce_members(self) -> None:
        for monomial in list(self.members):
            member = self.members.pop(monomial)
            self.members[monomial] = self.divided(member)[1]


def require_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise NotInClass(f"its differential equation would have a degree above {MAX_DEGREE}")


@limited()
def tamed(element: Element, weight: Rat, breaks: Sequence[Rat]) -> Element:
    """The same function, as a sum of polynomial * atom, for the basis that `weight` gives."""
    require_degree(weight.degree())
    basis, latest = _Basis(growth_at_infinity(element.system())), element
    for _ in range(2 * MAX_RANK):
        if not (latest := basis.divided(latest)[1]).terms:
            break
        basis.insert(latest)
        basis.reduce_members()
        latest = latest.derivative().scaled(weight)
    else:
        raise NotInClass("its differential equation has a singular point that is not understood")
    atoms = {monomial: Atom(breaks) for monomial in basis.members}

    def in_atoms(function: Element) -> Element:
        quotients, remainder = basis.divided(function)
        if remainder.terms:
            raise NotInClass("its constants are related in a way that the algebra cannot see")
        return Element({((atoms[monomial], 1),): c for monomial, c in quotients.items()})

    for monomial, member in basis.members.items():
        atom = atoms[monomial]
        atom.derivative = in_atoms(member.derivative().scaled(weight)).scaled(weight**-1)
        atom.ends = {end: value for end in ENDS if (value := member.at_end(end)) is not None}
    return in_atoms(element)
