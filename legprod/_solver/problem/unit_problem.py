"""A problem in the solver's own terms: on [-1, 1], in fixed symbols, cut at breaks in time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from ..._algebra.domain import Y
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._errors import InputError
from ..._expand.pieces import pieces_or_whole, shown, smooth_pieces
from ..._expand.projection import parity_of
from ..._expand.zeros import UnknownZeros, compare, ordered

TIME = sp.Symbol("t_", real=True, legprod=True)


def named(expr: sp.Expr) -> str:
    """For an error message."""
    return shown(expr.xreplace({TIME: sp.Symbol("t")}))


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
    """T_t = (diffusion T_y)_y + the sum of source[j] T**j."""

    source: tuple[sp.Expr, ...]
    diffusion: sp.Expr
    ends: tuple[End, ...]
    initial: sp.Expr | Coefficients

    @cached_property
    def parity(self) -> int | None:
        """0 or 1 if the solution stays even or odd, so that half the modes suffice."""
        return next((parity for parity in (0, 1) if self._has_parity(parity)), None)

    def _has_parity(self, parity: int) -> bool:
        def has(expr: sp.Expr, wanted: int) -> bool:
            return expr == 0 or parity_of(expr) == wanted

        if isinstance(self.initial, Finite):
            starts_so = all(c == 0 for c in self.initial.entries[1 - parity :: 2])
        else:
            starts_so = isinstance(self.initial, sp.Expr) and has(self.initial, parity)
        return (
            starts_so
            and has(self.diffusion, 0)
            and all(has(c, parity * (j + 1) % 2) for j, c in enumerate(self.source))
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
        return [*self.source, *(end.value for end in self.ends)]

    def phases(self, stop: sp.Expr) -> list[tuple[sp.Expr, Model]]:
        """(end time, model) for each span on which the data have no cases in time."""
        space = sp.Dummy("x")

        def pieces(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
            try:
                found = smooth_pieces(expr.xreplace({Y: space, TIME: Y}), sp.S.Zero, stop)
            except UnknownZeros:
                raise InputError(
                    f"the breaks of {named(expr)} in time cannot be located; write them as "
                    "conditions on t alone"
                ) from None
            return [(p.end, p.expr.xreplace({Y: TIME, space: Y})) for p in found]

        tables = [pieces(expr) for expr in self.data]
        phases = []
        for _, end in pairwise([0, *ordered([end for table in tables for end, _ in table])]):
            data = [next(e for until, e in table if compare(until, end) >= 0) for table in tables]
            values = data[len(self.source) :]
            ends = tuple(e._replace(value=value) for e, value in zip(self.ends, values))
            phases.append((end, replace(self, source=tuple(data[: len(self.source)]), ends=ends)))
        return phases
