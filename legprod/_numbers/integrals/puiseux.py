"""An expression beside a point: exact leading terms, and a proved bound on all the rest.

With d the distance from the point and L = -log d, the terms are multiples of d**p L**-q. The
bound holds on the whole of 0 < d <= exp(cut), so nothing can hide there, however narrow.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import islice, pairwise, product, starmap
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_series, arb, fmpq

from ..cases import CASES, case_of
from ..compiler import BallExpression, NotEnclosable
from ..functions import BY_LOGARITHMS
from ..powers import disc, hull, is_real, modulus, power
from ..precision import ball_precision
from ..taylor import coefficients_at_zero, nth_derivative
from ..vanishing import unsealed, vanishes
from .singular_forms import PLAINER, SOME, at_infinity, at_point

DISTANCE = sp.Symbol("d_", positive=True, legprod=True)
_Z = sp.Dummy("z")
_BITS = 128
# Tried in turn: a nearer cut keeps other singularities out, and more terms survive cancellation.
_TRIES = [*product((-32, -512, -16_384), (2, 4, 8)), (-32, 20)]
_MAX_NODES = 200
# exp(-1/d) is bounded by a power of d no higher than this.
_FLAT = 1_000
# An irrational exponent is rounded down to a multiple of 1 / this.
_EXPONENT_GRID = 2**20


class Order(NamedTuple):
    """Of d**p L**-q. The greater order is the smaller function."""

    p: Fraction = Fraction(0)
    q: Fraction = Fraction(0)

    def plus(self, other: Order, times: Fraction | int = 1) -> Order:
        return Order(self.p + times * other.p, self.q + times * other.q)


_ONE, _LOG = Order(), Order(q=Fraction(-1))
# 1/(d L) is the smallest of them that is not integrable.
_LAST_DIVERGENT = Order(Fraction(-1), Fraction(1))
Bound = tuple[Order, acb]


class Expansion(NamedTuple):
    """The terms in rising order, plus a function within ball * d**p L**-q if there is a rest."""

    terms: dict[Order, sp.Expr]
    rest: Bound | None = None


class Undecided(Exception):
    """No expansion is found with this cut and this many terms."""


def _real(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


@lru_cache(maxsize=4096)
def _ball(number: sp.Expr) -> acb:
    function = BallExpression(number)
    for bits in (_BITS, 8 * _BITS, 64 * _BITS):
        with ball_precision(bits):
            if (ball := function()).rel_accuracy_bits() > _BITS // 2:
                break
    if not ball.is_finite():
        raise Undecided
    return ball


@lru_cache(maxsize=4096)
def _is_short(number: sp.Expr) -> bool:
    """Nested constants double in size with each product, so long ones are left to the rest."""
    return len(list(islice(sp.preorder_traversal(number), _MAX_NODES))) < _MAX_NODES


def _constant(number: sp.Expr) -> Expansion:
    return Expansion({} if number == 0 else {_ONE: number})


@lru_cache(maxsize=256)
def _taylor_coefficients(function: sp.Expr, point: sp.Expr, count: int) -> list[sp.Expr]:
    if point == 0 and (known := coefficients_at_zero(function, count)) is not None:
        return known
    derivatives = [function, *(nth_derivative(function, _Z, n) for n in range(1, count))]
    if None in derivatives:
        raise Undecided
    values = (g.subs(_Z, point) / math.factorial(n) for n, g in enumerate(map(sp.S, derivatives)))
    return [
        value.xreplace({h: sp.S.One for h in value.atoms(sp.hyper) if h.argument == 0})
        for value in values
    ]


class Near:
    """Expansions of expressions in DISTANCE, with up to `length` exact terms."""

    def __init__(self, cut: int, length: int) -> None:
        self.cut, self.length = cut, length
        self._known: dict[sp.Expr, Expansion] = {}

    def of(self, expr: sp.Expr) -> Expansion:
        if expr not in self._known:
            with ball_precision(_BITS):
                try:
                    self._known[expr] = self._expanded(expr)
                except NotEnclosable:
                    raise Undecided from None
        return self._known[expr]

    def _values(self, order: Order) -> arb:
        """Those of d**p L**-q within the cut, for an order of at least 1's."""
        if order == _ONE:
            return arb(1)
        # The largest is at the cut, or where the slope in L, which is -p - q/L, vanishes.
        at = _real(max(Fraction(-self.cut), -order.q / order.p if order.p else Fraction(0)))
        return hull(arb(0), (-_real(order.p) * at).exp() * at ** -_real(order.q))

    def _merged(self, bounds: list[Bound]) -> Bound:
        lead = min((order for order, _ in bounds), default=Order(Fraction(_FLAT)))
        total = sum((ball * self._values(order.plus(lead, -1)) for order, ball in bounds), acb(0))
        if not total.is_finite():
            raise Undecided
        return lead, total

    def bound(self, g: Expansion) -> Bound:
        """The whole as a ball times its leading power."""
        bounds = [(order, _ball(c)) for order, c in g.terms.items()]
        return self._merged(bounds + ([g.rest] if g.rest else []))

    def range_of(self, g: Expansion) -> acb:
        return self._merged([self.bound(g), (_ONE, acb(0))])[1]

    def sign(self, expr: sp.Expr) -> int | None:
        _, ball = self.bound(self.of(expr))
        if not is_real(ball):
            return None
        return 1 if ball.real > 0 else -1 if ball.real < 0 else 0 if ball.is_zero() else None

    def _collected(self, terms: Iterable[tuple[Order, sp.Expr]], rests: list[Bound]) -> Expansion:
        sums: dict[Order, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for order, c in terms:
            sums[order] += c
        kept: dict[Order, sp.Expr] = {}
        for order, c in sorted(sums.items()):
            if c == 0 or ((ball := _ball(c)).contains(0) and vanishes(c)):
                continue
            is_wanted = len(kept) < self.length and (not kept or c.is_Atom or _is_short(c))
            if is_wanted and all(order < other for other, _ in rests):
                kept[order] = c
            else:
                rests = [*rests, (order, ball)]
        return Expansion(kept, self._merged(rests) if rests else None)

    def _sum(self, *parts: Expansion) -> Expansion:
        terms = (term for part in parts for term in part.terms.items())
        return self._collected(terms, [part.rest for part in parts if part.rest])

    def _product(self, f: Expansion, g: Expansion) -> Expansion:
        terms = ((m.plus(n), a * b) for m, a in f.terms.items() for n, b in g.terms.items())
        pairs = [(f.rest, self.bound(g))] if f.rest else []
        pairs += [(self.bound(Expansion(f.terms)), g.rest)] if g.rest and f.terms else []
        return self._collected(terms, [(m.plus(n), a * b) for (m, a), (n, b) in pairs])

    def _expanded(self, expr: sp.Expr) -> Expansion:
        if not expr.free_symbols:
            return self._sum(_constant(expr))
        if expr == DISTANCE:
            return Expansion({Order(Fraction(1)): sp.S.One})
        if expr == SOME:
            return Expansion({}, (_ONE, acb(hull(arb(0), arb(1)))))
        if expr.is_Add:
            return self._sum(*map(self.of, expr.args))
        if expr.is_Mul:
            return reduce(self._product, map(self.of, expr.args))
        if expr.is_Pow and expr.exp.free_symbols:
            return self._exp(self._product(self.of(expr.exp), self._log(self.of(expr.base))))
        if expr.is_Pow:
            return self._power(self.of(expr.base), expr.exp)
        if isinstance(expr, sp.exp | sp.log):
            return (self._exp if expr.func is sp.exp else self._log)(self.of(expr.args[0]))
        if isinstance(expr, sp.asec | sp.acsc | sp.acoth | sp.asech):
            return self.of(BY_LOGARITHMS[type(expr)](*expr.args))
        if type(expr) in PLAINER:
            return self.of(PLAINER[type(expr)](*expr.args))
        if type(expr) in CASES or isinstance(expr, sp.Piecewise):
            return self._cases(expr)
        if isinstance(expr, sp.Function):
            return self._call(expr)
        raise Undecided

    def _unit(self, g: Expansion) -> tuple[Order, Expansion]:
        """g as its leading power times a function that stays away from zero."""
        lead, ball = self.bound(g)
        if ball.contains(0):
            raise Undecided
        return lead, self._product(g, Expansion({_ONE.plus(lead, -1): sp.S.One}))

    def _monomial(self, order: Order, w: sp.Expr) -> Expansion:
        """(d**p L**-q)**w."""
        if w.is_Rational or order == _ONE:
            exact = Fraction(w.p, w.q) if w.is_Rational else 0
            return Expansion({_ONE.plus(order, exact): sp.S.One})
        ball = _ball(w)
        shift = -1 if order > _ONE else 2
        steps = int((ball.real.mid() * _EXPONENT_GRID).floor().fmpq().p) + shift
        left = self._values(order if order > _ONE else _ONE.plus(order, -1)).upper().max(arb(1))
        size = acb(hull(arb(0), left)) if is_real(ball) else disc(left)
        return Expansion({}, (_ONE.plus(order, Fraction(steps, _EXPONENT_GRID)), size))

    def _power(self, g: Expansion, w: sp.Expr) -> Expansion:
        if w.is_Integer and 0 < w <= self.length:
            return reduce(self._product, [g] * int(w))
        lead, ball = self.bound(g)
        if ball.contains(0) and w.is_positive:
            return self._product(self._monomial(lead, w), self._within(power(ball, _ball(w))))
        lead, unit = self._unit(g)
        turn, unit = self._off_cut(unit)
        scale = self._product(self._monomial(lead, w), _constant(sp.exp(turn * w)))
        return self._product(scale, self._regular(_Z**w, unit))

    def _off_cut(self, unit: Expansion) -> tuple[sp.Expr, Expansion]:
        """(t, u) with log(unit) = t + log(u), for one that nears the negative axis from a side."""
        if (values := self.range_of(unit)).real < 0 and values.imag.contains(0):
            height = self.bound(self._part(unit, sp.im))[1].real
            if height != 0:
                turn = sp.I * sp.pi * (1 if height > 0 else -1)
                return turn, self._product(unit, _constant(sp.S.NegativeOne))
        return sp.S.Zero, unit

    def _part(self, g: Expansion, part: type) -> Expansion:
        """The real or the imaginary one."""
        rests = [(o, acb(z.real if part is sp.re else z.imag)) for o, z in filter(None, [g.rest])]
        terms = ((order, part(c)) for order, c in g.terms.items())
        return self._collected(terms, [rest for rest in rests if not rest[1].is_zero()])

    def _log(self, g: Expansion) -> Expansion:
        lead, unit = self._unit(g)
        # 0 < log L < sqrt(L).
        slow = Order(q=Fraction(-1, 2)), acb(-_real(lead.q) * hull(arb(0), arb(1)))
        outer = Expansion({_LOG: -sp.Rational(lead.p)}, slow if lead.q else None)
        turn, unit = self._off_cut(unit)
        return self._sum(outer, _constant(turn), self._regular(sp.log(_Z), unit))

    def _exp(self, g: Expansion) -> Expansion:
        lead, ball = self.bound(g)
        if lead >= _ONE:
            return self._regular(sp.exp(_Z), g)
        if lead == _LOG and lead in g.terms:
            others = self._sum(g, Expansion({_LOG: -g.terms[_LOG]}))
            return self._product(
                self._monomial(Order(Fraction(1)), -g.terms[_LOG]), self._exp(others)
            )
        if not ball.real <= 0:
            raise Undecided
        # Re g <= -rate L, so |exp g| <= d**rate.
        rate = -ball.real.upper() / self._values(_LOG.plus(lead, -1)).upper() if lead < _LOG else 0
        whole = int(arb(rate).min(arb(_FLAT)).lower().floor().max(arb(0)).mid().fmpq().p)
        size = acb(hull(arb(0), arb(1))) if is_real(ball) else disc(arb(1))
        return Expansion({}, (Order(Fraction(whole)), size))

    def _within(self, ball: acb) -> Expansion:
        return Expansion({}, self._merged([(_ONE, ball)]))

    def _regular(self, function: sp.Expr, g: Expansion) -> Expansion:
        """function(g) for a bounded g, by Taylor's theorem if g has a limit."""
        compiled, values = BallExpression(function, [_Z]), self.range_of(g)
        if g.rest and g.rest[0] <= _ONE:
            return self._within(compiled(values))
        limit = g.terms.get(_ONE, sp.S.Zero)
        step = self._sum(g, _constant(-limit))
        coefficients = _taylor_coefficients(function, limit, self.length)
        with ball_precision(_BITS, self.length + 1):
            around = acb_series([values.union(_ball(limit)), 1])
            last = acb_series(compiled(around))[self.length]
        total = self._within(last)
        for coefficient in reversed(coefficients):
            total = self._sum(self._product(total, step), _constant(coefficient))
        return total

    def _call(self, expr: sp.Expr) -> Expansion:
        places = [i for i, arg in enumerate(expr.args) if arg.free_symbols]
        if len(places) > 1 or not isinstance(expr.args[places[0]], sp.Expr):
            return self._bounded(expr)
        args, argument = list(expr.args), expr.args[places[0]]
        args[places[0]], g = _Z, self.of(argument)
        (lead, ball), is_last = self.bound(g), places[0] == len(args) - 1
        if lead < _ONE:
            form = at_infinity(expr, self.sign(argument)) if is_real(ball) and is_last else None
        else:
            function, limit = expr.func(*args), g.terms.get(_ONE, sp.S.Zero)
            is_regular = BallExpression(function, [_Z], real=is_real(ball))(
                _ball(limit), analytic=True
            ).is_finite()
            # The derivatives of a spherical Bessel function are 0/0 at 0.
            is_regular &= not (limit == 0 and isinstance(expr, sp.jn))
            if is_regular or (g.rest and g.rest[0] <= _ONE):
                return self._regular(function, g)
            form = at_point(expr, limit, self.sign) if is_last else None
        if form is None and type(expr) in BY_LOGARITHMS:
            form = BY_LOGARITHMS[type(expr)](argument)
        return self._bounded(expr) if form is None else self.of(form)

    def _bounded(self, expr: sp.Expr) -> Expansion:
        """From the ranges of the arguments alone."""
        varying = {arg: sp.Dummy() for arg in expr.args if arg.free_symbols}
        if not all(isinstance(a, sp.Expr) and self.bound(self.of(a))[0] >= _ONE for a in varying):
            raise Undecided
        function = BallExpression(expr.xreplace(varying), list(varying.values()))
        return self._within(function(*(self.range_of(self.of(arg)) for arg in varying)))

    def _cases(self, expr: sp.Expr) -> Expansion:
        if (case := case_of(expr, self.sign, self._floor)) is not None:
            return self.of(case)
        if isinstance(expr, sp.re | sp.im):
            return self._part(self.of(expr.args[0]), expr.func)
        if isinstance(expr, sp.arg):
            with suppress(Undecided):
                return self._part(self._log(self.of(expr.args[0])), sp.im)
        if isinstance(expr, sp.Abs):
            lead, ball = self.bound(self.of(expr.args[0]))
            return Expansion({}, (lead, modulus(ball)))
        return self._bounded(expr)

    def _floor(self, expr: sp.Expr) -> int | None:
        if self.bound(g := self.of(expr))[0] < _ONE:
            return None
        near = math.floor(float(self.range_of(g).real.mid()) + 0.5)
        levels = (
            n for n in (near, near - 1) if self.sign(expr - n) == self.sign(n + 1 - expr) == 1
        )
        return next(levels, None)


def expansions(expr: sp.Expr) -> Iterator[tuple[Near, Expansion]]:
    """Those that are found, the cheapest first."""
    for near in starmap(Near, _TRIES):
        try:
            found = near.of(expr)
        except Undecided:
            continue
        yield near, found


def limit_of(expr: sp.Expr) -> sp.Expr | None:
    """As DISTANCE falls to 0: NaN if there is shown to be no finite one, None if undecided."""
    for near, g in expansions(expr):
        lead, ball = near.bound(g)
        if lead < _ONE and not ball.contains(0):
            return sp.nan
        if lead >= _ONE and not (g.rest and g.rest[0] <= _ONE):
            return unsealed(g.terms.get(_ONE, sp.S.Zero))
    return sp.nan if _keeps_swinging(expr) else None


def _keeps_swinging(expr: sp.Expr) -> bool:
    """A continuous phase that grows without bound passes each angle again and again."""
    for phase in sp.ordered({wave.args[0] for wave in expr.atoms(sp.sin, sp.cos)}):
        if phase.has(sp.Piecewise, *CASES) or not phase.has(DISTANCE):
            continue
        bounds = (near.bound(g) for near, g in islice(expansions(phase), 1))
        if any(lead < _ONE and is_real(ball) and ball != 0 for lead, ball in bounds):
            angles = (sp.pi * n / 2 for n in range(3))
            waves = ({wave(phase): wave(a) for wave in (sp.sin, sp.cos)} for a in angles)
            if expr in (frozen := [expr.xreplace(values) for values in waves]):
                continue
            limits = [limit for limit in map(limit_of, frozen) if limit is not None]
            return sp.nan in limits or any(_differ(a, b) for a, b in pairwise(limits))
    return False


def _differ(a: sp.Expr, b: sp.Expr) -> bool:
    with suppress(Undecided):
        return _ball(a - b) != 0
    return False


def order_of(expr: sp.Expr) -> int | None:
    """The order of the zero that an analytic expression has at the point."""
    return next((int(min(g.terms).p) for _, g in expansions(expr) if g.terms), None)


def is_integrable(expr: sp.Expr) -> bool | None:
    for near, g in expansions(expr):
        lead, ball = near.bound(g)
        if lead > _LAST_DIVERGENT or not ball.contains(0):
            return lead > _LAST_DIVERGENT
    return None


def mass_within(expr: sp.Expr, near: Near) -> arb:
    """A bound on the integral of |expr| within the cut; NaN if there is none."""
    (p, q), ball = near.bound(near.of(expr))
    if p <= -1:
        return arb.nan()
    # In L it is the integral of exp(-(p + 1) L) L**-q from -cut on.
    rate, logs = _real(p + 1), _real(max(1 - q, Fraction(1)))
    return (abs(ball) * (-near.cut * rate).gamma_upper(logs) / rate**logs).upper()


def swing_within(expr: sp.Expr, near: Near) -> arb:
    """A bound on how far two values within the cut can differ; NaN if there is none."""
    g = near.of(expr)
    moving = Expansion({order: c for order, c in g.terms.items() if order != _ONE}, g.rest)
    return 2 * near.range_of(moving).rad() if near.bound(g)[0] >= _ONE else arb.nan()
