"""Coordinates for a stretch of [-1, 1]: linear, or beside a singular end logarithmic."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from typing import Protocol

import flint
import sympy as sp
from flint import acb, acb_series, arb

from ..cases import CASES
from ..compiler import BallExpression, Node, NotEnclosable, Scope
from ..powers import integer_power
from ..precision import ball_precision
from ..taylor import Value
from ..text import longest_number
from .puiseux import DISTANCE, Near, Undecided, expansions

_T = sp.Dummy("t", real=True)
# A sum with fewer correct bits than this is taken again by Taylor's theorem.
_LOOSE_BITS = 2
# Multiplying out a rational function of higher degree costs more than the panels that it saves.
_MAX_FACTORED_BITS = 6


class Enclosing(Protocol):
    """Holds a function's values on a box; with `analytic`, NaN unless it is analytic there."""

    def __call__(self, z: acb, /, *, analytic: bool) -> acb: ...


class Centred(BallExpression):
    """For one real variable. Sums whose terms cancel are bounded around the middle of the box."""

    def __init__(self, expr: sp.Expr, variable: sp.Symbol) -> None:
        inner = (part for part in sp.preorder_traversal(expr) if not (part.is_Add or part.is_Mul))
        self._sums = {
            factor
            for part in inner
            for arg in part.args
            for factor in (arg.args if arg.is_Mul else [arg])
            if factor.is_Add and factor.free_symbols == {variable}
            if sum(bool(term.free_symbols) for term in factor.args) > 1
            if not factor.has(sp.Piecewise, *CASES)
        }
        super().__init__(expr, [variable], real=True)

    def _new_node(self, expr: sp.Expr) -> Node:
        plain = super()._new_node(expr)
        if expr not in self._sums:
            return plain

        def node(scope: Scope, analytic: bool) -> Value:
            value, box = plain(scope, analytic), scope[0]
            if isinstance(value, acb) and isinstance(box, acb) and value.is_finite():
                with suppress(NotEnclosable):
                    is_loose = value.rel_accuracy_bits() < _LOOSE_BITS
                    if is_loose and (other := _second_order(plain, box)).rad() < value.rad():
                        return other
            return value

        return node


def _second_order(node: Node, box: acb) -> acb:
    """f(m) + f'(m) h + f''(box) h**2 / 2, with h = box - m."""
    with ball_precision(flint.ctx.prec, 3):
        at, over = (acb_series(node({0: acb_series([z, 1])}, True)) for z in (box.mid(), box))
    step = box - box.mid()
    return at[0] + at[1] * step + over[2] * integer_power(step, 2)


class Chart:
    """y = origin + scale * t for 0 <= t <= 1, and the function as one of t."""

    def __init__(
        self, function: Enclosing, origin: sp.Expr, scale: sp.Expr, reach: int = 0
    ) -> None:
        self._function = function
        self._origin, self._scale = BallExpression(origin), BallExpression(scale)
        # How many bits the numbers of the expression span, and so how narrow its features may be.
        self.reach = reach

    def position(self, t: acb) -> acb:
        return self._origin() + self._scale() * t

    def stretch(self, t: acb) -> acb:
        """|dy/dt| on the real line, and analytic."""
        return self._scale()

    def value(self, t: acb, analytic: bool = False) -> acb:
        return self._function(self.position(t), analytic=analytic)

    def lost_bits(self, t: arb) -> int:
        """How much precision the function may cancel from `t` on."""
        return 0


class EndChart(Chart):
    """y = point + side * length * exp(t) for t <= 0, in which powers and logarithms are entire."""

    def __init__(self, shifted: sp.Expr, point: sp.Expr, side: int, length: sp.Expr) -> None:
        self._shifted, self._side, logarithm = shifted, side, sp.log(length) + _T
        forms = {sp.log(DISTANCE): logarithm, DISTANCE: length * sp.exp(_T)}

        def in_t(expr: sp.Expr) -> sp.Expr:
            powers = (power for power in expr.atoms(sp.Pow) if power.base == DISTANCE)
            return expr.xreplace(forms | {p: sp.exp(in_t(p.exp) * logarithm) for p in powers})

        super().__init__(Centred(in_t(shifted), _T), point, length, _reach(shifted))

    def position(self, t: acb) -> acb:
        return self._origin() + self._side * self.stretch(t)

    def stretch(self, t: acb) -> acb:
        return self._scale() * t.exp()

    def value(self, t: acb, analytic: bool = False) -> acb:
        return self._function(t, analytic=analytic)

    def lost_bits(self, t: arb) -> int:
        return int(-3 * float(t))

    @cached_property
    def _nears(self) -> dict[Callable[[sp.Expr, Near], arb], Near | None]:
        return {}

    def within(self, measure: Callable[[sp.Expr, Near], arb], cut: int) -> arb | None:
        """A bound for t <= cut: NaN if a nearer cut is needed, None if none will do."""
        if measure not in self._nears:
            found = (near for near, _ in expansions(self._shifted))
            finite = (near for near in found if measure(self._shifted, near).is_finite())
            self._nears[measure] = next(finite, None)
        if (first := self._nears[measure]) is None:
            return None
        try:
            return measure(self._shifted, first if cut == first.cut else Near(cut, first.length))
        except Undecided:
            return arb.nan()


def _reach(expr: sp.Expr) -> int:
    constants = (e for e in sp.preorder_traversal(expr) if isinstance(e, sp.exp | sp.Pow))
    exponents = [abs(e.exp) for e in constants if e.is_number and e.exp.is_Rational]
    return longest_number(expr) + 2 * int(min(max(exponents, default=0), 1_000))


def _apart(node: sp.Expr) -> sp.Expr:
    """A power or logarithm of d**n * rest, as that of d and that of the rest."""
    base = node.args[0]
    if not (base.is_Add or base.is_Mul) or not base.has(DISTANCE):
        return node
    if not base.is_rational_function(DISTANCE) or (
        node.is_Pow and node.exp.is_Integer and node.exp > 0
    ):
        return node
    if any(longest_number(power.exp) > _MAX_FACTORED_BITS for power in base.atoms(sp.Pow)):
        return node
    factors = sp.Mul.make_args(sp.factor_terms(sp.cancel(base)))
    order = sp.Add(*(f.as_base_exp()[1] for f in factors if f.as_base_exp()[0] == DISTANCE))
    if order == 0:
        return node
    rest = reduce(operator.mul, factors) / DISTANCE**order
    if node.is_Pow:
        return DISTANCE ** (order * node.exp) * rest**node.exp
    return order * sp.log(DISTANCE) + sp.log(rest)


@lru_cache(maxsize=256)
def beside(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int) -> sp.Expr:
    """The expression as one of the DISTANCE from `point`, towards `side`."""
    shifted = expr.xreplace({variable: point + side * DISTANCE})
    shifted = shifted.replace(sp.atanh, lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2)
    return shifted.replace(lambda e: e.is_Pow or isinstance(e, sp.log), _apart)


def is_analytic_at(function: Enclosing, point: sp.Expr, bits: int = 256) -> bool:
    with ball_precision(bits + 32):
        return function(BallExpression(point)() + arb(0, (1, -bits)), analytic=True).is_finite()


def charts_of(expr: sp.Expr, variable: sp.Symbol, start: sp.Expr, end: sp.Expr) -> list[Chart]:
    """NotEnclosable if the expression has no ball arithmetic."""
    function, half, reach = Centred(expr, variable), (end - start) / 2, _reach(expr)
    regular = [is_analytic_at(function, point, 64 + 2 * reach) for point in (start, end)]
    if all(regular):
        return [Chart(function, start, 2 * half, reach)]
    return [
        Chart(function, start if side > 0 else start + half, half, reach)
        if is_regular
        else EndChart(beside(expr, variable, point, side), point, side, half)
        for point, side, is_regular in zip((start, end), (1, -1), regular)
    ]
