"""The Legendre coefficients of a function that satisfies a linear differential equation."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property

import sympy as sp
from flint import acb

from .._algebra.effort import Attempt
from .._algebra.rational_functions import NotInClass, Rat, total
from .._numbers.accuracy import constant_ball
from .._numbers.limits import MAX_DERIVED_INDEX, whole
from .._output.progress import report
from .._sequences.constants import in_real_form, tidy
from .._sequences.formula import Formula
from .differential_ring import Element
from .far_entries import FarEntries
from .least_order import Shortener
from .relations import Relation, earliest
from .solutions import TooLarge, solve, solve_classes
from .telescoping import Moments, System, Telescoping

# Up to this index, integration by parts gives a coefficient sooner than its recurrence does.
_BY_PARTS_INDEX = 16
# In terms of its polynomials; a formula for a longer recurrence would be of no use.
_MAX_SOLVED_SIZE = 1500
# An exact entry has digits in proportion to its index, or more, and needs all those before it.
MAX_UNROLLED_INDEX = 2 * MAX_DERIVED_INDEX + 1000


def is_unevaluated(value: sp.Expr) -> bool:
    return bool(value.has(sp.Integral, sp.Sum))


class HolonomicSequence:
    """`direct(k)` is coefficient k, exactly; it is asked for as few as possible of the first."""

    def __init__(self, function: Element, direct: Callable[[int], sp.Expr]) -> None:
        self._system, self._direct = System(function), cache(direct)
        self._moments = Moments(self._system, cache(self._initial_value))
        # A symbol stands for each coefficient that is only known as an integral or a sum.
        self._open: dict[sp.Symbol, int] = {}
        self._values: list[Rat] = []
        self._unrolling: Relation | None = None

    def _initial_value(self, k: int) -> Rat:
        report(f"coefficient {k}")
        if not is_unevaluated(value := self._direct(k)):
            return Rat.of(value)
        symbol = sp.Symbol(f"coefficient{k}", legprod=True)
        self._open[symbol] = k
        return Rat.of(symbol)

    def _is_open(self, value: Rat) -> bool:
        return not self._open.keys().isdisjoint(value.generators())

    def _has_closed_sides(self, relation: Relation) -> bool:
        """A longer recurrence is of more use than one with integrals on its right side."""
        return not any(map(self._is_open, relation.sides.values()))

    @property
    def derived(self) -> Relation:
        return self._derived()

    @cached_property
    def _derived(self) -> Attempt[Relation]:
        return Attempt(self._derive)

    def _derive(self) -> Relation:
        telescoping = Telescoping(self._system, self._moments)
        relation = telescoping.relation(with_unknown_ends=True)
        is_closed = self._has_closed_sides(relation)
        return relation if is_closed else telescoping.relation(with_unknown_ends=False)

    def _seeded(self, relation: Relation) -> Relation:
        """Store the entries that the relation needs to go on."""
        count = relation.regular_start + relation.operator.order
        self._values += [self.value(n) for n in range(len(self._values), count)]
        return relation

    def value(self, k: int) -> Rat:
        if k < len(self._values):
            return self._values[k]
        if self._unrolling is None:
            return self._moments.coefficient(k)
        return self._unrolling.unroll(self._values, k + 1)[k]

    def entry(self, k: int) -> sp.Expr:
        """It may hold those of the first coefficients that have no closed form."""
        whole(k, "k, for an exact coefficient from a recurrence,", most=MAX_UNROLLED_INDEX)
        if k > _BY_PARTS_INDEX:
            _ = self.least
        parts = self.value(k).by_constant(symbolic=True).items()
        value = tidy(sp.Add(*(constant * part.factored() for constant, part in parts)))
        return in_real_form(value.xreplace({s: self._direct(n) for s, n in self._open.items()}))

    def closed_entry(self, k: int) -> sp.Expr:
        if k > _BY_PARTS_INDEX and any(self._is_open(self.value(n)) for n in (k % 2, 8 + k % 2)):
            raise NotInClass("the first coefficients have no closed form")
        if is_unevaluated(value := self.entry(k)):
            raise NotInClass("the first coefficients have no closed form")
        return value

    @cached_property
    def _parity(self) -> int | None:
        """That of the entries, if all the others vanish."""
        derived = self.derived
        if any(j % 2 for j in derived.operator):
            return None
        for parity in (0, 1):
            others = range(1 - parity, derived.regular_start + derived.operator.order + 1, 2)
            side = total(side * sign ** (1 - parity) for sign, side in derived.sides.items())
            if not side and not any(map(self.value, others)):
                return parity
        return None

    @cached_property
    def least(self) -> Relation:
        self._unrolling = self._seeded(self.derived)
        shortener, order = Shortener(self.derived, self.value), self.derived.operator.order
        if self._parity is None:
            short = shortener.least()
        else:
            half = shortener.on_parity(self._parity, order // 2 - 1)
            short = self.derived if half is None else half.of_one_parity(self._parity)
            short = short._replace(start=max(short.start, self.derived.regular_start))
        short = short if self._has_closed_sides(short) else self.derived
        self._unrolling = self._seeded(short)
        return short.earliest(self.value)

    def relations(self) -> list[Relation]:
        """The least recurrence, or those of the even and odd entries if they are shorter."""
        most = (self.least.operator.order - 1) // 2
        shortener, halves = Shortener(self.least, self.value), []
        for parity in (0, 1):
            if (
                self._parity is not None
                or most < 1
                or not (half := shortener.on_parity(parity, most))
            ):
                return [self.least]
            halves.append(half)
        is_closed = all(map(self._has_closed_sides, halves))
        return earliest(halves, self.value) if is_closed else [self.least]

    def formula(self) -> Formula:
        if any(
            self._is_open(self.value(n))
            for n in range(self.least.start + self.least.operator.order)
        ):
            raise NotInClass("the first coefficients have no closed form")
        if sum(c.size for c in self.least.coefficients) > _MAX_SOLVED_SIZE:
            raise NotInClass("its recurrence is too long to be solved")
        try:
            return solve(self.least, self.entry)
        except NotInClass as reason:
            if self._parity is not None or isinstance(reason, TooLarge):
                raise
            halves = Shortener(self.least, self.value).on_parities()
            return solve_classes(earliest(halves, self.value), self.entry)

    @cached_property
    def _far(self) -> FarEntries:
        return FarEntries(self.least, self.value)

    def ball(
        self,
        k: int,
        bits: int,
        proved: bool,
        first: Callable[[int, int], acb],
        function: sp.Expr | None,
    ) -> acb:
        """By the recurrence. `first(n, bits)` gives the early entries without a closed form."""

        def constant(expr: sp.Expr, goal: int) -> acb:
            factor, symbol = expr.as_independent(*self._open, as_Add=False)
            ball = constant_ball(factor, goal, proved=proved)
            return ball if symbol == 1 else ball * first(self._open[symbol], goal)

        far = self._far
        estimated = {c for c in far.constants if c.free_symbols & self._open.keys()}
        if estimated and proved:
            raise NotInClass("the first coefficients have no closed form")
        return far.ball(k, bits, constant, estimated, function)
