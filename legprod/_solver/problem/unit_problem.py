"""A problem in the solver's own terms: on [-1, 1], in fixed symbols, cut at breaks in time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from ..._algebra.domain import UNIT, Domain, Y
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._errors import InputError
from ..._expand.pieces import pieces_or_whole, smooth_pieces
from ..._expand.projection import parity_of
from ..._expand.zeros import UnknownZeros, compare, ordered
from ..._numbers.text import brief
from .terms import GRADIENT, TIME, UNKNOWN, Monomial, Terms, terms_of

# What makes an expression piecewise.
CASES = (
    sp.Abs,
    sp.sign,
    sp.Heaviside,
    sp.Max,
    sp.Min,
    sp.floor,
    sp.ceiling,
    sp.frac,
    sp.Mod,
    sp.core.relational.Relational,
)


def named(expr: sp.Expr, domain: Domain | None = None) -> str:
    """For an error message. A function of y can be shown only with the domain that gives x."""
    if domain is None and expr.has(Y):
        return "a function of x in the problem"
    x, t, value, slope = sp.symbols("x t T T_x")
    domain = domain or UNIT
    names = {Y: domain.to_unit(x), TIME: t, UNKNOWN: value, GRADIENT: slope * domain.half_width}
    return brief(expr.xreplace(names))


def diffusion_at(diffusion: sp.Expr, side: int) -> sp.Expr:
    pieces = pieces_or_whole(diffusion)
    return pieces[0].at_start() if side < 0 else pieces[-1].at_end()


class End(NamedTuple):
    """a T + b T_y = value at y = side."""

    side: int
    a: sp.Expr
    b: sp.Expr
    value: sp.Expr


@dataclass(frozen=True, eq=False)
class Model:
    """capacity T_t = (diffusion T_y)_y + reaction, which is in UNKNOWN, GRADIENT, Y and TIME."""

    reaction: sp.Expr
    diffusion: sp.Expr
    ends: tuple[End, ...]
    initial: sp.Expr | Coefficients
    capacity: sp.Expr = sp.S.One
    # Only for naming places to the user.
    domain: Domain = UNIT

    @cached_property
    def terms(self) -> Terms:
        return terms_of(self.reaction)

    @property
    def is_polynomial(self) -> bool:
        """Whether the source is a polynomial in T, without T_y."""
        return all(m == Monomial(m.power) for m in self.terms)

    @cached_property
    def source(self) -> tuple[sp.Expr, ...]:
        """The coefficients of 1, T, T**2, ... in a polynomial model."""
        degree = max((monomial.power for monomial in self.terms), default=0)
        return tuple(self.terms.get(Monomial(j), sp.S.Zero) for j in range(degree + 1))

    @cached_property
    def parity(self) -> int | None:
        """0 or 1 if the solution stays even or odd, so that half the modes suffice."""
        return next((parity for parity in (0, 1) if self._has_parity(parity)), None)

    def _has_parity(self, parity: int) -> bool:
        def has(expr: sp.Expr, wanted: int) -> bool:
            return expr == 0 or parity_of(expr) == wanted

        def keeps(monomial: Monomial, coefficient: sp.Expr) -> bool:
            sign, (a, b, kernel) = (-1) ** parity, monomial
            image = kernel.xreplace({Y: -Y, UNKNOWN: sign * UNKNOWN, GRADIENT: -sign * GRADIENT})
            flips = parity * (a + 1) + (1 - parity) * b + (image != kernel)
            return image in (kernel, -kernel) and has(coefficient, flips % 2)

        if isinstance(self.initial, Finite):
            # Exact zeros only: an error of the other parity may outlast the solution.
            absent = range(1 - parity, self.initial.length + 2, 2)
            starts_so = all(self.initial.ball(n, 8) == 0 for n in absent)
        else:
            starts_so = isinstance(self.initial, sp.Expr) and has(self.initial, parity)
        return (
            starts_so
            and has(self.diffusion, 0)
            and has(self.capacity, 0)
            and all(keeps(*term) for term in self.terms.items())
            and self._ends_mirror((-1) ** parity)
        )

    def _ends_mirror(self, sign: int) -> bool:
        if len(self.ends) != 2:
            return not self.ends
        left, right = self.ends
        mirrored, given = (sign * left.a, -sign * left.b, left.value), right[1:]
        minors = (
            mirrored[i] * given[j] - mirrored[j] * given[i] for i, j in ((0, 1), (0, 2), (1, 2))
        )
        return all(sp.expand(minor) == 0 for minor in minors)

    @property
    def data(self) -> list[sp.Expr]:
        """Everything that may depend on time."""
        return [self.reaction, *(end.value for end in self.ends)]

    def phases(self, stop: sp.Expr) -> list[tuple[sp.Expr, Model]]:
        """(end time, model) for each span on which the data have no cases in time."""
        space = sp.Dummy("x")

        def pieces(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
            if not any(atom.has(TIME) for atom in expr.atoms(*CASES)):
                return [(stop, expr)]
            # As steps, conditions on t are settled before those on x that they are joined with.
            relations = expr.atoms(
                sp.StrictLessThan, sp.LessThan, sp.StrictGreaterThan, sp.GreaterThan
            )
            on_time = [r for r in relations if r.free_symbols == {TIME}]
            if len(on_time) < len(relations):
                expr = expr.xreplace({r: sp.Heaviside(r.gts - r.lts) > sp.S.Half for r in on_time})
            try:
                found = smooth_pieces(expr.xreplace({Y: space, TIME: Y}), sp.S.Zero, stop)
            except UnknownZeros:
                raise InputError(
                    f"the breaks of {named(expr, self.domain)} in time cannot be located; write "
                    "them as conditions on t alone"
                ) from None
            return [(p.end, p.expr.xreplace({Y: TIME, space: Y})) for p in found]

        tables = [pieces(expr) for expr in self.data]
        if [table[0][1] for table in tables] == self.data and max(map(len, tables)) == 1:
            return [(stop, self)]
        phases = []
        for _, end in pairwise([0, *ordered([end for table in tables for end, _ in table])]):
            data = [next(e for until, e in table if compare(until, end) >= 0) for table in tables]
            values = data[1:]
            ends = tuple(e._replace(value=value) for e, value in zip(self.ends, values))
            phases.append((end, replace(self, reaction=data[0], ends=ends)))
        return phases
