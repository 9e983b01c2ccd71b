"""Coordinates for a stretch of [-1, 1]: linear, or beside a singular end logarithmic."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Protocol

import flint
import sympy as sp
from flint import acb, acb_series, arb

from ..cases import CASES, case_of
from ..compiler import BallExpression, Node, NotEnclosable, Scope
from ..powers import NAN, integer_power, is_real
from ..precision import ball_precision
from ..taylor import Value
from ..text import longest_number
from ..vanishing import sealed
from .dominant import steep_exponents, without_dominant
from .puiseux import DISTANCE, Near, Undecided, expansions, order_of

_T, _D = sp.Dummy("t", real=True), sp.Dummy("d")
# A sum with fewer correct bits than this is taken again by Taylor's theorem.
_LOOSE_BITS = 2
_ORDERS = (2, 10)
# Multiplying out a rational function of higher degree costs more than the panels that it saves.
_MAX_FACTORED_BITS = 6
# Enough to reach the distance at which g itself no longer cancels.
_DEFLATED_TERMS = 12
# Each level of a floor gets a chart of its own, so there must not be too many.
_MAX_LEVEL = 4_096


class Enclosing(Protocol):
    """Holds a function's values on a box; with `analytic`, NaN unless it is analytic there."""

    def __call__(self, z: acb, /, *, analytic: bool) -> acb: ...


class Deflated(sp.Function):
    """g(d) / d**n, with the arguments (Lambda for g, n, d), where g has a zero of order n at 0."""

    is_commutative = True


class Centred(BallExpression):
    """For one real variable. Sums whose terms cancel are bounded around the middle of the box.

    With `whole`, so is the expression itself, whose sign then shows close to its zeros.
    """

    def __init__(self, expr: sp.Expr, variable: sp.Symbol, *, whole: bool = False) -> None:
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
        if whole and expr.has(sp.Function) and not expr.has(sp.Piecewise, *CASES):
            self._sums.add(expr)
        super().__init__(expr, [variable], real=True)

    def _new_node(self, expr: sp.Expr) -> Node:
        if isinstance(expr, Deflated):
            return self._deflated(*expr.args)
        plain = super()._new_node(expr)
        if expr not in self._sums:
            return plain

        def node(scope: Scope, analytic: bool) -> Value:
            value, box = plain(scope, analytic), scope[0]
            if isinstance(value, acb) and isinstance(box, acb) and value.is_finite():
                with suppress(NotEnclosable):
                    for order in _ORDERS:
                        if value.rel_accuracy_bits() >= _LOOSE_BITS:
                            break
                        other, is_cut_short = _by_taylor(plain, box, order)
                        value = other if other.rad() < value.rad() else value
                        if not is_cut_short:
                            break
            return value

        return node

    def _deflated(self, g: sp.Lambda, order: sp.Integer, distance: sp.Expr) -> Node:
        """By Taylor's theorem at 0, with the last coefficient taken between 0 and d."""
        function, part, n = BallExpression(g.expr, g.variables), self._compile(distance), int(order)
        last = n + _DEFLATED_TERMS

        def node(scope: Scope, analytic: bool) -> Value:
            if not isinstance(d := part(scope, analytic), acb):
                return NAN
            plain = function(d, analytic=True) * integer_power(d, -n)
            if plain.rel_accuracy_bits() > max(d.rel_accuracy_bits() // 2, _LOOSE_BITS):
                return plain
            with ball_precision(flint.ctx.prec, last + 1):
                at, over = (acb_series(function(acb_series([z, 1]))) for z in (0, d.union(acb(0))))
            series = over[last]
            for i in reversed(range(n, last)):
                series = series * d + at[i]
            return plain if plain.is_finite() and not series.rad() < plain.rad() else series

        return node


def _by_taylor(node: Node, box: acb, order: int) -> tuple[acb, bool]:
    """Around the middle, and whether it is the remainder alone that leaves the ball so wide."""
    with ball_precision(flint.ctx.prec, order + 1):
        at, over = (acb_series(node({0: acb_series([z, 1])}, True)) for z in (box.mid(), box))
    step = box - box.mid()
    head = sum((at[i] * integer_power(step, i) for i in range(order)), acb(0))
    rest = over[order] * integer_power(step, order)
    return head + rest, rest.is_finite() and head.rel_accuracy_bits() >= _LOOSE_BITS


def enclosing(expr: sp.Expr, variable: sp.Symbol, first: sp.Expr | None = None) -> Enclosing:
    """By its `first` form; where that is loose, with the dominant exponentials taken out."""
    plain, steep = Centred(expr if first is None else first, variable), steep_exponents(expr)
    if sp.Tuple(*steep).free_symbols != {variable}:
        return plain
    compiled = cache(lambda g: BallExpression(g, [variable]))
    rivals = [sp.S.Zero, *steep, *(-g for g in steep)]
    forms: dict[tuple[sp.Expr, ...], Centred] = {}

    def function(z: acb, /, *, analytic: bool) -> acb:
        if (value := plain(z, analytic=analytic)).rel_accuracy_bits() >= _LOOSE_BITS:
            return value

        def height(g: sp.Expr) -> arb:
            return compiled(g)(z.real.mid()).real.mid()

        if (ranking := tuple(sorted(rivals, key=height))) not in forms:
            form = without_dominant(expr, lambda exponents: max(exponents, key=height))
            forms[ranking] = Centred(form, variable)
        other = forms[ranking](z, analytic=analytic)
        return value if value.is_finite() and not other.rad() < value.rad() else other

    return function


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

    def density(self, t: acb, analytic: bool = False) -> acb:
        """The value times |dy/dt|."""
        return self.value(t, analytic) * self._scale()

    def value(self, t: acb, analytic: bool = False) -> acb:
        return self._function(self.position(t), analytic=analytic)

    def lost_bits(self, t: arb) -> int:
        """How much precision the function may cancel from `t` on."""
        return 0

    def narrowed(self, t: acb) -> Chart:
        """A chart that agrees with this one on the real ball `t`, and may be smoother around it."""
        return self


class _Cases:
    """Beside a kink with no exact place, the case that holds on a cell is analytic far past it."""

    def __init__(
        self, expr: sp.Expr, variable: sp.Symbol, chart_of: Callable[[sp.Expr], Chart]
    ) -> None:
        atoms = sp.ordered(expr.atoms(sp.Piecewise, *CASES))
        self._atoms = [atom for atom in atoms if atom.free_symbols == {variable}]
        # Parts that were found to leave the real line, and are not worth trying again.
        self._complex: set[sp.Expr] = set()
        self._part = cache(lambda part: Centred(part, variable, whole=True))
        self._chart = cache(lambda atom, case: chart_of(expr.xreplace({atom: case})))

    def chart_on(self, place: Callable[[acb], acb], t: acb) -> Chart | None:
        """With the cases that are decided where the variable is `place(t)`, if there are any."""

        def values(part: sp.Expr) -> arb:
            found = NAN if part in self._complex else self._part(part)(place(t))
            if not found.imag.contains(0):
                self._complex.add(part)
            return found.real if is_real(found) else arb.nan()

        def sign(part: sp.Expr) -> int | None:
            return 1 if (found := values(part)) > 0 else -1 if found < 0 else None

        def floor(part: sp.Expr) -> int | None:
            is_between = abs(found := values(part)) < _MAX_LEVEL and not found.contains_integer()
            return int(found.mid().fmpq().floor()) if is_between else None

        for atom in self._atoms:
            if (case := case_of(atom, sign, floor)) not in (None, sp.nan):
                return self._chart(atom, case).narrowed(t)
        return None


class LinearChart(Chart):
    def __init__(
        self, expr: sp.Expr, variable: sp.Symbol, origin: sp.Expr, scale: sp.Expr, reach: int
    ) -> None:
        super().__init__(enclosing(expr, variable), origin, scale, reach)
        self._cases = _Cases(
            expr, variable, lambda case: LinearChart(case, variable, origin, scale, reach)
        )

    def narrowed(self, t: acb) -> Chart:
        return self._cases.chart_on(self.position, t) or self


class EndChart(Chart):
    """y = point + side * length * exp(t) for t <= 0, in which powers and logarithms are entire."""

    def __init__(self, shifted: sp.Expr, point: sp.Expr, side: int, length: sp.Expr) -> None:
        self._shifted, self._side = shifted, side
        self._nears: dict[Callable[[sp.Expr, Near], arb], Near | None] = {}
        forms = [shifted, shifted.replace(_is_sensitive, _without_zeros)]
        # Multiplied in term by term, so that SymPy cancels it against the singular powers.
        weighted = [sp.Add(*(term * DISTANCE for term in sp.Add.make_args(f))) for f in forms]
        function, self._density = (
            enclosing(_in_logarithm(f, length), _T, _in_logarithm(deflated, length))
            for f, deflated in (forms, weighted)
        )
        super().__init__(function, point, length, _reach(shifted))
        self._cases = _Cases(shifted, DISTANCE, lambda case: EndChart(case, point, side, length))

    def narrowed(self, t: acb) -> Chart:
        return self._cases.chart_on(lambda t: self._scale() * t.exp(), t) or self

    def position(self, t: acb) -> acb:
        return self._origin() + self._side * self._scale() * t.exp()

    def density(self, t: acb, analytic: bool = False) -> acb:
        return self._density(t, analytic=analytic)

    def value(self, t: acb, analytic: bool = False) -> acb:
        return self._function(t, analytic=analytic)

    def lost_bits(self, t: arb) -> int:
        return int(-3 * float(t))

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


def _in_logarithm(expr: sp.Expr, length: sp.Expr) -> sp.Expr:
    logarithm = sp.log(length) + _T
    powers = (power for power in expr.atoms(sp.Pow) if power.base == DISTANCE)
    forms = {p: sp.exp(_in_logarithm(p.exp, length) * logarithm) for p in powers}
    return expr.xreplace(forms | {sp.log(DISTANCE): logarithm, DISTANCE: length * sp.exp(_T)})


def _reach(expr: sp.Expr) -> int:
    constants = (e for e in sp.preorder_traversal(expr) if isinstance(e, sp.exp | sp.Pow))
    exponents = [abs(e.exp) for e in constants if e.is_number and e.exp.is_Rational]
    return longest_number(expr) + 2 * int(min(max(exponents, default=0), 1_000))


def _is_sensitive(node: sp.Basic) -> bool:
    """Whether the node is singular where its first argument vanishes."""
    if node.is_Pow:
        return not (node.exp.is_Integer and node.exp > 0) and node.base.has(DISTANCE)
    return isinstance(node, sp.log | sp.Abs) and node.has(DISTANCE)


def _power_in(product: sp.Expr) -> sp.Expr:
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return sp.Add(*(exponent for base, exponent in pairs if base == DISTANCE and exponent.is_real))


def _split(node: sp.Expr, argument: sp.Expr) -> sp.Expr:
    """The node of an `argument` d**n * rest, as that of d**n and that of the rest."""
    if (order := _power_in(argument)) == 0:
        return node
    rest = argument / DISTANCE**order
    if node.is_Pow:
        return DISTANCE ** (order * node.exp) * rest**node.exp
    if isinstance(node, sp.Abs):
        return DISTANCE**order * sp.Abs(rest, evaluate=False)
    return order * sp.log(DISTANCE) + sp.log(rest)


def _apart(node: sp.Expr) -> sp.Expr:
    base = node.args[0]
    if base == DISTANCE or not base.is_rational_function(DISTANCE):
        return node
    if any(longest_number(power.exp) > _MAX_FACTORED_BITS for power in base.atoms(sp.Pow)):
        return node
    return _split(node, sp.factor_terms(sp.cancel(base)))


def _deflate(expr: sp.Expr) -> sp.Expr:
    """A product in which each factor that is analytic at d = 0 shows its zero as a power of d."""
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*map(_deflate, expr.args))
    if expr == DISTANCE or not expr.has(DISTANCE) or expr.has(Deflated):
        return expr
    pole = min(0, *map(_power_in, sp.Add.make_args(expr)))
    regular = sp.Add(*(term / DISTANCE**pole for term in sp.Add.make_args(expr)))
    if not is_analytic_at(BallExpression(regular, [DISTANCE]), sp.S.Zero):
        return expr
    if not (order := order_of(regular)):
        return expr
    g = sp.Lambda(_D, regular.xreplace({DISTANCE: _D}))
    return DISTANCE ** (order + pole) * Deflated(g, order, DISTANCE)


def _without_zeros(node: sp.Expr) -> sp.Expr:
    """So that a difference such as 1 - cos(d) is bounded away from zero on wide boxes."""
    if (argument := _deflate(node.args[0])) == node.args[0]:
        return node
    return _split(node.func(argument, *node.args[1:], evaluate=False), argument)


@lru_cache(maxsize=256)
def beside(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int) -> sp.Expr:
    """The expression as one of the DISTANCE from `point`, towards `side`."""
    shifted = sealed(expr).xreplace({variable: sealed(point) + side * DISTANCE})
    shifted = shifted.replace(sp.atanh, lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2)
    return shifted.replace(_is_sensitive, _apart)


def is_analytic_at(function: Enclosing, point: sp.Expr, bits: int = 256) -> bool:
    with ball_precision(bits + 32):
        return function(BallExpression(point)() + arb(0, (1, -bits)), analytic=True).is_finite()


def charts_of(expr: sp.Expr, variable: sp.Symbol, start: sp.Expr, end: sp.Expr) -> list[Chart]:
    """NotEnclosable if the expression has no ball arithmetic."""
    function, half, reach = (
        enclosing(expr, variable),
        (sealed(end) - sealed(start)) / 2,
        _reach(expr),
    )
    regular = [is_analytic_at(function, point, 64 + 2 * reach) for point in (start, end)]
    if all(regular):
        return [LinearChart(expr, variable, start, 2 * half, reach)]
    return [
        LinearChart(expr, variable, start if side > 0 else start + half, half, reach)
        if is_regular
        else EndChart(beside(expr, variable, point, side), point, side, half)
        for point, side, is_regular in zip((start, end), (1, -1), regular)
    ]
