"""The germ at infinity of an expression in the index, from a rule for each function."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, reduce

import sympy as sp
from flint import acb, arb

from ..._algebra.domain import N
from ..._algebra.special_values import HALF, LegendreQ
from ..._errors import AccuracyError
from ..._numbers.balls import Compiled, NotEnclosable
from ..._numbers.precision import ball_precision
from ..._numbers.text import brief
from ..._sequences.constants import at_index, simplest
from .definitions import DEFINITIONS, REWRITINGS, Rest
from .germ_functions import (
    erfc_germ,
    exp_germ,
    hurwitz_germ,
    log_gamma_germ,
    log_germ,
    polynomial_range,
    power_germ,
    taylor_germ,
)
from .germs import (
    GERM_BITS,
    Germ,
    Irregular,
    Region,
    ball_of,
    disc,
    power_of_index,
    rational,
    trend,
)
from .legendre_waves import LegendreWave
from .majorants import IN_THE_ARGUMENT, MAJORANTS

_ARGUMENT = sp.Symbol("u_", legprod=True)
_NO_RULE = "no bound is known for all large indices"
# The terms of a partial sum are added one by one up to this index, and may then grow like these.
_RUNNING_START = 64
_SUMMAND_GROWTHS = [*(N**p for p in range(16)), *(sp.Rational(c, 4) ** N for c in range(5, 65))]
# From this many linear factors on, multiplying their germs one by one is slow.
_LONG_PRODUCT = 24
# The rest of a sum is bounded by a geometric series of one of these rates.
_DECAY_RATES = [sp.Rational(1, 4**i) for i in range(7)]


def germ_of(expr: sp.Expr, region: Region) -> Germ:
    """Raises Irregular, which names the part that has no enclosure on the region."""
    with ball_precision(GERM_BITS):
        return _expander(region)(expr)


@lru_cache(maxsize=64)
def _expander(region: Region) -> _Expander:
    return _Expander(region)


@lru_cache(maxsize=4096)
def _linear(factor: sp.Expr, reach: int) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """(a, c, e) of a factor (a (n + c))**e with a rational |c| <= reach and an integer e."""
    base, power = factor.as_base_exp()
    offset, rest = base.as_coeff_Add()
    slope, index = rest.as_coeff_Mul()
    is_near = index == N and power.is_Integer and abs(offset / slope) <= reach
    return (slope, offset / slope, power) if is_near else None


def _is_whole_line(expr: sp.Expr, index: sp.Symbol) -> bool:
    terms = sp.expand_mul(expr).as_coefficients_dict()
    return set(terms) <= {1, N, index} and all(c.is_Integer for c in terms.values())


class _Named(Irregular):
    """Already says which part failed."""


class _Expander:
    def __init__(self, region: Region) -> None:
        self.region, self.zero = region, Germ(region)
        self._germ = lru_cache(maxsize=1024)(self._germ_or_reason)

    def __call__(self, expr: sp.Expr) -> Germ:
        if isinstance(found := self._germ(expr), str):
            raise _Named(found)
        return found

    def _germ_or_reason(self, expr: sp.Expr) -> Germ | str:
        try:
            return self._expand(expr)
        except _Named as reason:
            return str(reason)
        except AccuracyError as reason:
            return f"in {brief(expr.xreplace({N: sp.Symbol('n')}))}, {reason}"

    def _expand(self, expr: sp.Expr) -> Germ:
        if N not in expr.free_symbols:
            return self.zero.term(expr)
        if expr == N:
            return self.zero.term(1, power_of_index(1))
        if expr.is_Add:
            return reduce(operator.add, map(self, expr.args))
        if expr.is_Mul:
            return self._product(expr.args)
        if expr.is_Pow:
            base, exponent = expr.args
            if N in exponent.free_symbols:
                return exp_germ(self(exponent) * self.log(base))
            return self._power(base, exponent)
        if type(expr) in _EVERYWHERE:
            return _EVERYWHERE[type(expr)](self, *expr.args)
        if not expr.is_Function or not all(isinstance(arg, sp.Expr) for arg in expr.args):
            raise Irregular(_NO_RULE)
        if all(self(arg).trend() <= 0 for arg in expr.args):
            return self._bounded(expr)
        if type(expr) in _AT_INFINITY:
            return _AT_INFINITY[type(expr)](self, *expr.args)
        if type(expr) in MAJORANTS:
            return self._majorised(expr)
        if type(expr) in DEFINITIONS:
            return self(DEFINITIONS[type(expr)](*expr.args))
        for kinds, target in REWRITINGS:
            if isinstance(expr, kinds) and (other := expr.rewrite(target)) != expr:
                return self(other)
        raise Irregular(_NO_RULE)

    def _product(self, factors: tuple[sp.Expr, ...]) -> Germ:
        """Many powers of n + c at once, by |log(1 + u) - u| <= |u|**2 / (2 (1 - |u|))."""
        lines = {f: found for f in factors if (found := _linear(f, 2 * len(factors)))}
        if len(lines) < _LONG_PRODUCT:
            return reduce(operator.mul, map(self, factors))
        if (share := max(abs(c) for _, c, _ in lines.values()) / self.region.start) >= 1:
            raise Irregular("a part of it may vanish")
        spread = sum(abs(e) * c**2 for _, c, e in lines.values()) / (2 * (1 - share))
        error = self.zero.ball(disc(abs(ball_of(spread)), self.region.is_ray), power_of_index(-2))
        exponent = self(sum(e * c for _, c, e in lines.values()) / N) + error
        leading = self(sp.Mul(*((slope * N) ** e for slope, _, e in lines.values())))
        others = (self(f) for f in factors if f not in lines)
        return reduce(operator.mul, others, leading * exp_germ(exponent))

    def _majorised(self, expr: sp.Expr) -> Germ:
        self.ray_only()
        first, *others = expr.args
        if isinstance(expr, sp.besselk) and first.is_negative:
            return self(sp.besselk(-first, *others))
        if type(expr) in IN_THE_ARGUMENT and not first.has(N) and first.is_nonnegative:
            if self.sign(others[0] - 1) < 0:
                raise Irregular(_NO_RULE)
            return self(IN_THE_ARGUMENT[type(expr)](*expr.args)) * self.zero.ball(disc(1, True))
        if isinstance(expr, sp.airyai | sp.airybi) and self.sign(first) < 0:
            return self.zero.ball(disc(1, True))
        if sp.Tuple(*others).has(N) or self.sign(first - 2) < 0:
            raise Irregular(_NO_RULE)
        try:
            centre, radius = MAJORANTS[type(expr)](*expr.args)
        except TypeError:
            # A form with further arguments, such as a Bernoulli polynomial.
            raise Irregular(_NO_RULE) from None
        is_real = all(arg.is_positive for arg in others) and not isinstance(expr, LegendreQ)
        return self(centre) + self(radius) * self.zero.ball(disc(1, is_real))

    def on_ray(self, expr: sp.Expr) -> Germ:
        return _expander(self.region._replace(is_ray=True))(expr)

    def ray_only(self) -> None:
        if not self.region.is_ray:
            raise Irregular("the terms are not shown to be analytic in the index")

    def _bounded(self, expr: sp.Expr) -> Germ:
        """A function of bounded arguments: by Taylor's theorem, or else on their hull."""
        varying = [arg for arg in expr.args if arg.has(N)]
        if len(varying) == 1:
            outer = expr.func(*(_ARGUMENT if arg.has(N) else arg for arg in expr.args))
            with suppress(Irregular, NotEnclosable):
                return taylor_germ(outer, _ARGUMENT, self(varying[0]))
        names = sp.symbols(f"u_:{len(varying)}", legprod=True)
        outer = expr.func(*(dict(zip(varying, names)).get(arg, arg) for arg in expr.args))
        hulls = (self(arg).hull() for arg in varying)
        return self.zero.ball(Compiled(outer, names)(*hulls, analytic=not self.region.is_ray))

    def sign(self, expr: sp.Expr) -> int:
        """Of an expression that is real, and keeps its sign, on the ray."""
        germ = self.on_ray(expr)
        if not germ.terms():
            return 0
        if not germ.is_real():
            raise Irregular("a part of it is not shown to be real")
        return 1 if ball_of(germ.factored()[0]).real > 0 else -1

    def _side(self, expr: sp.Expr) -> int:
        """From which side an expression meets the negative axis: 1 for above or on it."""
        with suppress(Irregular):
            germ = self.on_ray(expr)
            if germ.is_real():
                return 1
            c, _, rest = germ.factored()
            if ball_of(c).imag == 0 and rest.trend() < 0:
                tilt, _, other = rest.factored()
                if abs(ball_of(tilt).imag) > abs(ball_of(tilt)) * other.bound():
                    return -1 if ball_of(tilt).imag > 0 else 1
        return 0

    def log(self, argument: sp.Expr) -> Germ:
        if N not in argument.free_symbols:
            return self(simplest(sp.log(argument)))
        try:
            return log_germ(self(argument), self._side(argument))
        except Irregular:
            if (found := self._polynomial(argument)) is None:
                raise
        degree, sizes = found
        # Each linear factor, and the constant, turns it by less than a full circle.
        spread = sum(abs(size.log()) for size in sizes) + 2 * arb.pi() * (degree + 1)
        return self(degree * sp.log(N)) + self.zero.ball(disc(spread))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Germ:
        try:
            return power_germ(self(base), exponent, 1 if exponent.is_Integer else self._side(base))
        except Irregular:
            if not exponent.is_real or (found := self._polynomial(base)) is None:
                raise
        degree, (low, high) = found
        size = (high if exponent > 0 else low) ** ball_of(exponent).real
        return self.zero.ball(disc(size), power_of_index(degree * exponent))

    def _polynomial(self, expr: sp.Expr) -> tuple[int, tuple[arb, arb]] | None:
        """Its degree, and the range of its modulus over that power, long before it is near 1."""
        if not expr.is_polynomial(N):
            return None
        coefficients = sp.Poly(expr, N).all_coeffs()
        return len(coefficients) - 1, polynomial_range(coefficients, self.region)

    def _holds(self, condition: sp.Basic) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if condition.is_Relational:
            return bool(condition.func(self.sign(condition.lhs - condition.rhs), 0))
        if isinstance(condition, sp.And | sp.Or | sp.Not | sp.ITE):
            return bool(condition.func(*map(self._holds, condition.args)))
        raise Irregular("a condition is not an inequality")

    def cases(self, choose: Callable[[], sp.Expr], *branches: sp.Expr) -> Germ:
        """The branch that holds throughout, or on the ray a bound that serves for them all."""
        try:
            chosen = choose()
        except Irregular:
            if not self.region.is_ray:
                raise
            germs = list(map(self, branches))
            spread = disc(1, all(germ.is_real() for germ in germs))
            return reduce(operator.add, (germ * germ.ball(spread) for germ in germs))
        return self(chosen)

    def piecewise(self, *pairs: sp.Tuple) -> Germ:
        def choose() -> sp.Expr:
            return next((value for value, case in pairs if self._holds(case)), sp.nan)

        return self.cases(choose, *(value for value, _ in pairs))

    def extreme(self, better: int, args: tuple[sp.Expr, ...]) -> Germ:
        def choose() -> sp.Expr:
            return reduce(lambda a, b: b if self.sign(b - a) == better else a, args)

        return self.cases(choose, *args)

    def absolute(self, x: sp.Expr) -> Germ:
        germ = self.cases(lambda: self.sign(x) * x, x)
        if not germ.exact and len(germ.rough) == 1 and not germ.rough[germ.top()].real > 0:
            return germ.ball(acb(arb(0).union(germ.bound(germ.top()))), germ.top())
        return germ

    def floor(self, x: sp.Expr) -> Germ:
        germ = self.on_ray(x)
        with suppress(Irregular):
            level = sp.floor(germ.exact.get((), sp.S.Zero))
            for whole in (level, level - 1):
                if self.sign(x - whole) >= 0 > self.sign(x - whole - 1):
                    return self(whole)
        self.ray_only()
        below = arb(0).union(arb(1))
        return germ - germ.ball(acb(below, 0 if germ.is_real() else below))

    def wave(self, x: sp.Expr, kind: type[sp.Function]) -> Germ:
        if self.region.is_ray and self(x).is_real():
            return self.zero.ball(disc(1, True))
        up, down = exp_germ(self(x) * sp.I), exp_germ(self(x) * -sp.I)
        return (up + down) * HALF if kind is sp.cos else (down - up) * (sp.I / 2)

    def erfc(self, x: sp.Expr) -> Germ:
        return erfc_germ(self(x)) if self.sign(x) > 0 else erfc_germ(self(-x)) * -1 + 2

    def exponential_integral(self, x: sp.Expr) -> Germ:
        """|Ei(x)| <= 2 exp(x) / |x| for a real x with |x| >= 2."""
        self.ray_only()
        if self.sign(x**2 - 4) < 0 or not self(x).is_real():
            raise Irregular("its argument is not shown to be real and large")
        return self(sp.exp(x) / x) * self.zero.ball(disc(2, True))

    def polygamma(self, order: sp.Expr, x: sp.Expr) -> Germ:
        if not (order.is_Integer and order >= 0):
            raise Irregular("the order is not a whole number")
        return hurwitz_germ(order + 1, self(x)) * ((-1) ** (order + 1) * sp.factorial(order))

    def harmonic(self, x: sp.Expr, s: sp.Expr = sp.S.One) -> Germ:
        return hurwitz_germ(s, self(x + 1)) * -1 + (sp.EulerGamma if s == 1 else sp.zeta(s))

    def zeta(self, s: sp.Expr, a: sp.Expr = sp.S.One) -> Germ:
        if not s.has(N):
            return hurwitz_germ(s, self(a))
        # For Re s >= 2, the sum from the third term on is at most (a + 3) times that term.
        if not (a.is_positive and not a.has(N) and self(2 ** (2 - s)).bound() < 1):
            raise Irregular("its argument is not shown to be large")
        rest = self.zero.ball(disc(abs(ball_of(a + 3)), self(s).is_real() and self.region.is_ray))
        return self(a**-s + (a + 1) ** -s) + self((a + 2) ** -s) * rest

    def bessel(self, order: sp.Expr, x: sp.Expr, kind: type[sp.Function]) -> Germ:
        if kind is sp.besselj and x.has(N):
            # |J| <= 1 for a positive order and a real argument.
            self.ray_only()
            if self.sign(order) < 0 or self.sign(x) < 0:
                raise Irregular("a part of it is negative")
            return self.zero.ball(disc(1, True))
        if x.has(N) and not order.has(N):
            return self._majorised(kind(order, x))
        if x.has(N) or self.sign(order) < 0:
            raise Irregular(_NO_RULE)
        # |0F1(; v + 1; u) - 1| <= exp(|u / (v + 1)|) - 1 <= |u / (v + 1)| exp(|u / (v + 1)|).
        small = self(x**2 / (4 * order + 4))
        series = small * small.ball(disc(small.bound().exp(), self.region.is_ray and x.is_real)) + 1
        return self((x / 2) ** order / sp.gamma(order + 1)) * series

    def legendre_wave(self, n: sp.Expr, angle: sp.Expr) -> Germ:
        wave = LegendreWave(n, angle)
        small = self(1 / (n * sp.sin(angle)))
        return self(wave.leading_term()) * (small * small.ball(disc(1)) + 1)

    def hyper(self, upper: sp.Tuple, lower: sp.Tuple, z: sp.Expr) -> Germ:
        """With each upper parameter below a lower one, it is at most exp|z| or (1 - |z|)**-a."""
        if not sp.Tuple(*upper, *lower).has(N):
            return taylor_germ(sp.hyper(upper, lower, _ARGUMENT), _ARGUMENT, self(z))
        self.ray_only()
        spare = [a if self.sign(a) >= 0 else -a for a in upper]
        for b in lower:
            below = [a for a in spare if self.sign(b - a) >= 0]
            if below:
                spare.remove(reduce(lambda a, c: a if self.sign(a - c) >= 0 else c, below))
            elif self.sign(b - 1) < 0:
                raise Irregular("a lower parameter is small")
        if len(spare) > 1 or (spare and not self(z).bound() < 1):
            raise Irregular(_NO_RULE)
        size = (1 - sp.Abs(z)) ** -spare[0] if spare else sp.exp(sp.Abs(z))
        return self(size) * self.zero.ball(disc(1, bool(z.is_real)))

    def _running(self, body: sp.Expr, limit: sp.Tuple) -> tuple[list[arb], Germ]:
        """The moduli of the first terms of a sum or product, and the germ of the others."""
        self.ray_only()
        index, low, high = limit
        if body.has(N) or not low.is_Integer or high.is_infinite or self.sign(high - low) < 0:
            raise Irregular(_NO_RULE)
        start = max(_RUNNING_START, int(low))
        first = [abs(ball_of(at_index(body, index, j))) for j in range(low, start)]
        return first, _expander(Region(start, True))(body.xreplace({index: N}))

    def _largest(self, body: sp.Expr, limit: sp.Tuple) -> Germ:
        """|t(j)| <= max(the first terms, g(n) sup |t(j) / g(j)|), for a g >= 1 that grows."""
        index, low, high = limit
        if isinstance(base := body.as_base_exp()[0], sp.binomial) and body.has(N):
            top, power = base.args[0], body.as_base_exp()[1]
            if power.is_positive and power.is_number:
                # C(a, b) <= 2**a, and an `a` that is linear in j is largest at an end.
                ends = [top.subs(index, end) for end in (low, high)]
                is_whole = all(_is_whole_line(part, index) for part in base.args)
                if is_whole and all(self.sign(end) >= 0 for end in ends):
                    return self(2 ** (power * ends[self.sign(ends[1] - ends[0]) > 0]))
        if body.has(N):
            # A function of n - j, as in a convolution, or of n + j, is one of another index.
            if not (mirrored := body.subs(index, high - index)).has(N):
                body, low, high = mirrored, sp.S.Zero, sp.expand(high - low)
            elif low.is_Integer:
                body, high = body.subs(index, index - N), high + N
                low += self.region.start
        first, germ = self._running(body, sp.Tuple(index, low, high))
        for growth in _SUMMAND_GROWTHS:
            if (size := germ.bound(self(growth).top())).is_finite():
                return self(growth.subs(N, abs(high) + 1)) * self.zero.ball(acb(sum(first, size)))
        raise Irregular("the terms of the sum grow")

    def partial_sum(self, body: sp.Expr, *limits: sp.Tuple) -> Germ:
        """At most the number of its terms times the largest of each factor."""
        self.ray_only()
        *inner, limit = limits
        index, low, high = limit
        if high.is_infinite or low.is_infinite or self.sign(high - low) < 0:
            raise Irregular(_NO_RULE)
        body = sp.Sum(body, *inner) if inner else body
        outside, body = body.as_independent(index, as_Add=False)
        plain, mixed = body.as_independent(N, as_Add=False)
        factors = (self._largest(f, limit) for f in {plain, *sp.Mul.make_args(mixed)} - {1})
        reach = self(outside * (high - low + 1)) * self.zero.ball(disc(1))
        bound = reduce(operator.mul, factors, reach)
        if mixed != 1 and not mixed.subs(index, high - index).has(N):
            # A convolution of two sequences that fall like 2**-j falls like that too.
            with suppress(Irregular):
                halves = plain * 2**index, mixed * 2 ** (high - index)
                first, second = (self._largest(half, limit) for half in halves)
                faster = reach * first * second * self(2**-high)
                return faster if trend(faster.top(), bound.top()) < 0 else bound
        return bound

    def rest(self, term: sp.Expr, count: sp.Expr) -> Germ:
        """|t(s)| <= B exp(-c s) gives B exp(-c n) / (1 - exp(-c / m)) <= B exp(-c n) (1 + m/c)."""
        self.ray_only()
        for rate in _DECAY_RATES:
            if (size := self(term).bound(fall := self(sp.exp(-rate * N)).top())).is_finite():
                return self.zero.ball(disc(size * int(1 + count / rate)), fall)
        raise Irregular("the terms of the sum fall slowly")

    def partial_product(self, body: sp.Expr, *limits: sp.Tuple) -> Germ:
        if len(limits) > 1:
            raise Irregular(_NO_RULE)
        first, germ = self._running(body, limits[0])
        if not (size := germ.bound()).is_finite():
            raise Irregular("the factors of the product grow")
        early = math.prod((factor.max(arb(1)) for factor in first), start=arb(1))
        return self(rational(size.max(arb(1))) ** abs(limits[0][2])) * self.zero.ball(disc(early))

    def real_only(self, x: sp.Expr, value: sp.Expr) -> Germ:
        """re, im or conjugate, which is `value` for a real x."""
        return self.cases(lambda: value if self.sign(x) else sp.S.Zero, x)


_Rule = Callable[..., Germ]
_ONE = sp.S.One

_EVERYWHERE: dict[type, _Rule] = {
    sp.exp: lambda self, x: exp_germ(self(x)),
    sp.log: _Expander.log,
    sp.Piecewise: _Expander.piecewise,
    sp.Abs: _Expander.absolute,
    sp.sign: lambda self, x: self.cases(lambda: sp.S(self.sign(x)), _ONE),
    sp.Heaviside: lambda self, x, *zero: self.cases(
        lambda: sp.Heaviside(self.sign(x), *zero), _ONE
    ),
    sp.KroneckerDelta: lambda self, a, b: self.cases(lambda: _ONE - self.sign(a - b) ** 2, _ONE),
    sp.Max: lambda self, *args: self.extreme(1, args),
    sp.Min: lambda self, *args: self.extreme(-1, args),
    sp.floor: _Expander.floor,
    sp.ceiling: lambda self, x: self.floor(-x) * -1,
    sp.frac: lambda self, x: self(x) - self.floor(x),
    sp.Mod: lambda self, a, b: (self(a / b) - self.floor(a / b)) * self(b),
    sp.re: lambda self, x: self.real_only(x, x),
    sp.im: lambda self, x: self.real_only(x, sp.S.Zero),
    sp.conjugate: lambda self, x: self.real_only(x, x),
    sp.acot: lambda self, x: self(sp.atan(1 / x)),
    sp.hyper: _Expander.hyper,
    sp.Sum: _Expander.partial_sum,
    Rest: _Expander.rest,
    sp.Product: _Expander.partial_product,
    LegendreWave: _Expander.legendre_wave,
}
_AT_INFINITY: dict[type, _Rule] = {
    sp.sin: lambda self, x: self.wave(x, sp.sin),
    sp.cos: lambda self, x: self.wave(x, sp.cos),
    sp.atan: lambda self, x: self(self.sign(x) * sp.pi / 2 - sp.atan(1 / x)),
    sp.Ei: _Expander.exponential_integral,
    sp.erfc: _Expander.erfc,
    sp.erf: lambda self, x: self.erfc(x) * -1 + 1,
    sp.gamma: lambda self, x: exp_germ(log_gamma_germ(self(x))),
    sp.loggamma: lambda self, x: log_gamma_germ(self(x)),
    sp.polygamma: _Expander.polygamma,
    sp.digamma: lambda self, x: self.polygamma(sp.S.Zero, x),
    sp.trigamma: lambda self, x: self.polygamma(_ONE, x),
    sp.harmonic: _Expander.harmonic,
    sp.zeta: _Expander.zeta,
    sp.besselj: lambda self, v, x: self.bessel(v, x, sp.besselj),
    sp.besseli: lambda self, v, x: self.bessel(v, x, sp.besseli),
}
