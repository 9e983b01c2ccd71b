"""A coefficient sequence given by its first values and a formula on each residue class."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.operators import Operator
from .._algebra.rational_functions import INDEX, NotInClass
from .._algebra.special_values import LegendreQ
from .._errors import InputError
from .._numbers.text import brief
from .as_typed import period, value_at
from .constants import simplest, tidy
from .evaluation import evaluated, is_undefined
from .normal_form import Terms, for_users
from .readable import readable
from .rewriting import Normalizer

STEPS = (1, 2, 3, 4, 6, 12)
# Each residue class is rewritten on its own, and a product pairs them all.
_MAX_PERIOD = 60
MAX_HEAD = 5_000


class Normal(NamedTuple):
    """classes[r] at N is the entry at len(classes) N + r, for all entries from `start`."""

    classes: list[Terms]
    start: int
    opaque: frozenset[sp.Expr] = frozenset()

    def applied(self, operator: Operator) -> Normal:
        step = len(self.classes)
        normalizers = [Normalizer(r) for r in range(step)]
        classes = [
            Terms.sum(
                normalizer.shifted(self.classes[(r + shift) % step], (r + shift) // step)
                * function.subs(INDEX * step + r)
                for shift, function in operator.items()
            )
            for r, normalizer in enumerate(normalizers)
        ]
        start = max(self.start - min(operator), *(step * n.start for n in normalizers))
        return Normal(classes, start, self.opaque)


def normal_form(
    exprs: Sequence[sp.Expr], step: int, rules: type[Normalizer] = Normalizer, index: sp.Symbol = N
) -> Normal:
    """Of the sequence that is exprs[n mod len(exprs)] at index = n.

    Unless a factor is opaque, the expressions are finite from its start on, as they are written.
    """
    classes, start, opaque = [], 0, set()
    for r in range(step):
        normalizer = rules(r)
        classes.append(normalizer.at(exprs[r % len(exprs)], index, step * N + r).settled())
        start = max(start, step * (normalizer.start - 1) + r + 1)
        opaque |= normalizer.opaque
    return Normal(classes, start, frozenset(opaque))


def best_normal_form(
    exprs: Sequence[sp.Expr], rules: type[Normalizer] = Normalizer, index: sp.Symbol = N
) -> Normal:
    """On the fewest residue classes that leave the fewest factors without a rule."""
    best = None
    whole = math.lcm(len(exprs), *(period(expr, index) for expr in exprs))
    steps = {s for s in (*STEPS, whole, 2 * whole) if s % len(exprs) == 0 and s <= _MAX_PERIOD}
    for step in sorted(steps) or [len(exprs)]:
        normal = normal_form(exprs, step, rules, index)
        if not normal.opaque:
            return normal
        unknown = len({type(factor) for factor in normal.opaque})
        if best is None or unknown < best[0]:
            best = unknown, normal
    assert best is not None
    return best[1]


def finite_from(parts: Sequence[Sequence[sp.Expr]]) -> int:
    """An index from which parts[n mod len(parts)] are all finite at n."""
    start = 0
    for r, group in enumerate(parts):
        for part in group:
            normal = best_normal_form([part if i == r else sp.S.Zero for i in range(len(parts))])
            if normal.opaque:
                raise InputError(
                    f"the factor {brief(for_users(part, sp.Symbol('n')))} drops out of the "
                    "formula, but where it is infinite is unknown",
                    remedy="write the formula without it",
                )
            start = max(start, normal.start)
    return _within_limit(start)


@dataclass(frozen=True)
class Formula:
    head: tuple[sp.Expr, ...]
    # Expressions in N; entry n >= len(head) is classes[n mod len(classes)] at n.
    classes: tuple[sp.Expr, ...]
    _values: dict[int, sp.Expr] = field(default_factory=dict, compare=False, repr=False)
    _normals: dict[int, Normal] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def from_normal(cls, normal: Normal, entry: Callable[[int], sp.Expr]) -> Formula:
        """The formula of a normal form, with the entries before its start from `entry`."""
        tail = cls((), _written_classes(normal))
        # Tidying may have left a pole, or a factorial of a negative number, before the start.
        head = [entry(n) for n in range(_within_limit(max(normal.start, tail.normal().start)))]
        return cls(tuple(head), tail.classes).trimmed()

    def trimmed(self, least: int = 0) -> Formula:
        """Without the last entries of the head that the formula gives too, but for `least`."""
        length = len(self.head)
        while length > least and self._gives_head(length - 1):
            length -= 1
        return Formula(self.head[:length], self.classes)

    def _gives_head(self, n: int) -> bool:
        expr = self.classes[n % len(self.classes)]
        # A reader takes a sum whose range is reversed for empty, and SymPy for negated.
        lengths = (high - low + 1 for s in expr.atoms(sp.Sum) for _, low, high in s.limits)
        if any(length.xreplace({N: sp.Integer(n)}).is_negative for length in lengths):
            return False
        return bool(simplest(value_at(expr, N, n) - self.head[n]) == 0)

    def tail_value(self, n: int) -> sp.Expr:
        return tidy(evaluated(self.classes[n % len(self.classes)], {N: sp.Integer(n)}))

    def __call__(self, n: int) -> sp.Expr:
        if n < len(self.head):
            return self.head[n]
        if n not in self._values:
            value = self.tail_value(n)
            if is_undefined(value):
                raise no_value(for_users(self.classes[n % len(self.classes)], sp.Symbol("n")), n)
            self._values[n] = value
        return self._values[n]

    @cached_property
    def step(self) -> int:
        normal = best_normal_form(self.classes)
        self._normals[len(normal.classes)] = normal
        return len(normal.classes)

    def normal(self, step: int | None = None) -> Normal:
        """On `step` residue classes, a multiple of its own; it starts by MAX_HEAD."""
        normal = self.late_normal(step)
        return normal._replace(start=_within_limit(normal.start))

    def late_normal(self, step: int | None = None) -> Normal:
        """The same, however late it starts."""
        step = step or self.step
        if step not in self._normals:
            self._normals[step] = normal_form(self.classes, step)
        normal = self._normals[step]
        return normal._replace(start=max(normal.start, len(self.head)))

    def piecewise(self, index: sp.Symbol) -> sp.Expr:
        step = len(self.classes)
        cases = [
            (value, sp.Eq(index, n)) for n, value in enumerate(self.head) if not self._gives_head(n)
        ]
        for r, expr in enumerate(self.classes):
            condition = sp.Eq(sp.Mod(index, step), r) if r < step - 1 else True
            cases.append((for_users(_with_gauss_functions(expr, r, step), index), condition))
        return sp.Piecewise(*cases)

    def symbols(self) -> set[sp.Symbol]:
        return set(sp.Tuple(*self.head, *self.classes).free_symbols) - {N}


def _written_classes(normal: Normal) -> tuple[sp.Expr, ...]:
    step = len(normal.classes)
    if step == 1 and (parities := _on_one_parity(normal.classes[0])):
        return parities
    classes = [readable(terms, (N - r) / step) for r, terms in enumerate(normal.classes)]
    # One formula with harmonic(k/2) may serve both parities.
    first = classes[0]
    if len(set(classes)) > 1:
        if normal.opaque or not first.has(sp.harmonic) or first.has(sp.Sum):
            return tuple(classes)
        alone, given = (normal_form(exprs, len(classes)) for exprs in ([first], classes))
        if alone.opaque or any((a - b).settled() for a, b in zip(alone.classes, given.classes)):
            return tuple(classes)
    return (first,)


def _on_one_parity(terms: Terms) -> tuple[sp.Expr, ...] | None:
    """The even and the odd class, if `terms` has a factor 1 + (-1)**N or 1 - (-1)**N."""
    half = Terms({k: f for k, f in terms.items() if not k.base.could_extract_minus_sign()})
    mirrored = Terms({k._replace(base=-k.base): f for k, f in half.items()})
    for sign in (1, -1) if half else ():
        if not half + mirrored * sign - terms:
            return (readable(half * 2), sp.S.Zero)[::sign]
    return None


def _with_gauss_functions(expr: sp.Expr, residue: int, step: int) -> sp.Expr:
    """With 2F1 for Legendre's Q, which SymPy lacks, and its factorials merged with the others."""
    if not expr.has(LegendreQ) or expr.has(sp.Sum):
        return expr
    terms = Normalizer().at(for_users(expr, N), N, step * N + residue)
    return readable(terms, (N - residue) / step)


def no_value(formula: sp.Expr, n: int) -> InputError:
    return InputError(
        f"the formula {brief(formula)} has no finite value at index {n}",
        remedy=f"give the first {n + 1} coefficients in $head",
    )


def _within_limit(start: int) -> int:
    if start > MAX_HEAD:
        raise NotInClass(f"the formula settles only at index {start}, past the limit of {MAX_HEAD}")
    return start


def common_step(*formulas: Formula) -> int:
    return math.lcm(*(formula.step for formula in formulas))


def sum_of_normals(normals: Sequence[Normal]) -> Normal:
    classes = [Terms.sum(group) for group in zip(*(normal.classes for normal in normals))]
    opaque = frozenset().union(*(normal.opaque for normal in normals))
    return Normal(classes, max(normal.start for normal in normals), opaque)
