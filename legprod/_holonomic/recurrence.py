"""Linear recurrences with polynomial coefficients, as users get them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from .._algebra.domain import N
from .._algebra.operators import unroll
from .._algebra.rational_functions import INDEX
from .._numbers.limits import whole
from .._numbers.text import printable, to_latex, to_text
from .._sequences.constants import at_index, tidy
from .._stored import reduced
from .relations import Relation, written

_Fields = tuple[sp.Symbol, tuple[sp.Expr, ...], sp.Expr, int, tuple[sp.Expr, ...]]


@dataclass(frozen=True, repr=False)
class Recurrence:
    """``sum(coefficients[j] * c(k + j)) == rhs`` for all ``k >= start``, proved.

    The last coefficient has no zero from `start` on, so `initial`, the exact values of
    c(0), ..., c(start + order - 1), determines every other. Where the even and the odd
    coefficients each have a shorter recurrence, (-1)**k selects between the two.

    >>> import legprod as lp
    >>> x, k = sp.symbols("x k")
    >>> lp.legendre_series(sp.sqrt(abs(x)), x).recurrence(k).terms(5)
    [2/3, 0, 10/21, 0, -18/77]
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
        equation, lines = self.equation, []
        sign, condition = (-1) ** self.k, write(sp.Ge(self.k, self.start, evaluate=False))
        cases = {"even ": {sign: 1}, "odd ": {sign: -1}} if equation.lhs.has(sign) else {"": {}}
        for parity, value in cases.items():
            left, right = (write(side.xreplace(value)) for side in equation.args)
            lines.append(f"{left} = {right} {words % parity}{condition}")
        values = [f"c({n}) = {write(_inert(value))}" for n, value in enumerate(self.initial)]
        return comma.join([*lines, *values])

    def __repr__(self) -> str:
        return self._text(to_text, "for %s", "\n")

    def _latex(self, printer: object = None) -> str:
        return self._text(to_latex, r"\ \text{for %s}\ ", r",\quad ")

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex()}$"

    def __reduce__(self) -> tuple[object, ...]:
        return reduced(
            "Recurrence", (self.k, self.coefficients, self.rhs, self.start, self.initial)
        )

    @classmethod
    def _restore(cls, data: _Fields) -> Recurrence:
        return cls(*data)


def _inert(value: sp.Expr) -> sp.Expr:
    """SymPy sorts the terms that it prints by their values, and is very slow to find these."""
    return value.xreplace({e: sp.UnevaluatedExpr(e) for e in value.atoms(sp.Integral, sp.Sum)})


def finished(
    relations: Sequence[Relation], entry: Callable[[int], sp.Expr], k: sp.Symbol
) -> Recurrence:
    """From one relation, or from one for each parity; each determines its last entry."""
    step, order = len(relations), max(relation.operator.order for relation in relations)
    coefficients, rhs, start = [sp.S.Zero] * (step * order + 1), sp.S.Zero, 0
    for residue, given in enumerate(relations):
        relation = given.raised(order - given.operator.order)
        share = (1 + (-1) ** residue * (-1) ** N) / 2 if step > 1 else sp.S.One
        in_k = relation.at((INDEX - residue) / step).with_whole_numbers()
        for j, c in in_k.operator.items():
            coefficients[step * j] += share * written(c)
        rhs += share * in_k.rhs
        start = max(start, step * (relation.start - 1) + residue + 1)
    initial = tuple(printable(entry(n)) for n in range(start + step * order))
    shown = tuple(c.xreplace({N: k}) for c in coefficients)
    return Recurrence(k, shown, rhs.xreplace({N: k}), start, initial)


def of_finite(entries: list[sp.Expr], k: sp.Symbol) -> Recurrence:
    """The recurrence of a sequence that is zero past these entries."""
    head = tuple(entries) if any(entry != 0 for entry in entries) else ()
    return Recurrence(k, (sp.S.One,), sp.S.Zero, len(head), head)
