"""Rewriting an expression in N to normal form, with the index from which the rewriting holds."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp

from .._algebra.domain import N
from .._algebra.partial_fractions import eventual_sign, past_integer_roots
from .._algebra.rational_functions import INDEX, ONE, NotInClass, rising
from .._algebra.special_values import (
    HALF,
    WAVES,
    double_factorial_scale,
    harmonic_as_polygamma,
    is_pole,
    power_sum,
    split_offset,
)
from .._numbers.accuracy import constant_ball
from .._numbers.text import brief
from .as_typed import substituted
from .constants import simplest
from .contiguous import LEGENDRE_KINDS, RECURRENCES, from_neighbours
from .evaluation import is_undefined
from .finite_sums import Rewritten, finite_sum
from .nested_sums import without_nested
from .normal_form import Kernel, Terms, line

_MAX_SLOPE = 64
_MAX_SHIFT = 5_000
# Stands for a part that is infinite or NaN on a whole residue class.
_UNDEFINED = sp.Function("undefined")(N)


class Normalizer:
    """Each call returns `Terms` equal to its argument for all N >= `self.start`.

    What has no rule is carried along as a factor and listed in `opaque`.
    """

    def __init__(self, residue: int = 0) -> None:
        # N stands for the class of indices with this residue.
        self.residue = residue
        self.start = 0
        self.opaque: set[sp.Expr] = set()

    def __call__(self, expr: sp.Expr) -> Terms:
        if N not in expr.free_symbols:
            value = simplest(expr)
            return self._carried(_UNDEFINED) if is_undefined(value) else Terms.of(value)
        if expr == N:
            return Terms.of(INDEX)
        if expr.is_Add:
            return Terms.sum(map(self, expr.args))
        if expr.is_Mul:
            return math.prod(map(self, expr.args), start=Terms.of(ONE))
        try:
            return self._node(expr)
        except NotInClass:
            return self._carried(expr)

    def at(self, expr: sp.Expr, index: sp.Symbol, value: sp.Expr) -> Terms:
        """Of `expr` at index = value, heeding the poles that the substitution would drop."""
        moved = substituted(expr, {index: value}, self._known_branch)
        for part in moved.dropped:
            self(part)
        return self(moved.expr)

    def _carried(self, factor: sp.Expr) -> Terms:
        self.opaque.add(factor)
        return Terms.factor(factor)

    def _known_branch(self, cases: sp.Piecewise) -> sp.Expr | None:
        try:
            return self.eventual_form(cases)
        except NotInClass:
            return None

    def shifted(self, terms: Terms, count: int) -> Terms:
        """The sequence at N + count. It holds where the original does at N + count."""
        parts = []
        for kernel, function in terms.items():
            moved = function.shift(count) * kernel.ratio(count)
            part = Terms.of(moved, kernel._replace(others=frozenset()))
            for factor, exponent in kernel.others:
                part *= self(factor.xreplace({N: N + count}) ** exponent)
            parts.append(part)
        return Terms.sum(parts)

    def _from(self, index: int) -> None:
        self.start = max(self.start, index)

    def _node(self, expr: sp.Expr) -> Terms:
        if expr.is_Pow or isinstance(expr, sp.exp):
            return self._power(*expr.as_base_exp() if isinstance(expr, sp.exp) else expr.args)
        if isinstance(expr, WAVES):
            line(expr.args[0])
            return self(expr.rewrite(sp.exp, deep=False))
        if isinstance(expr, sp.Sum):
            terms, start, opaque = finite_sum(expr, rewritten)
            self._from(start)
            self.opaque |= opaque
            return without_nested(terms)
        if (eventual := self.eventual_form(expr)) is not None:
            return self(eventual)
        if type(expr) not in _RULES:
            raise NotInClass(f"{brief(expr)} has no normal form")
        return _RULES[type(expr)](self, *expr.args)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Terms:
        if exponent.is_Integer:
            if exponent < 0 and isinstance(base, sp.gamma | sp.factorial):
                return self._reciprocal_gamma(base.rewrite(sp.gamma).args[0]) ** int(-exponent)
            terms = self._reciprocal(self(base)) if exponent < 0 else self(base)
            return terms ** abs(int(exponent))
        if N in base.free_symbols:
            raise NotInClass("a power of the index is not hypergeometric")
        slope, offset = line(exponent)
        if base == 0:
            self._positive(slope, offset)
            return Terms()
        return Terms.of(simplest(base**offset), Kernel(base**slope))

    def _reciprocal(self, terms: Terms) -> Terms:
        inverse = terms.settled() ** -1
        # Where such factors vanish is unknown.
        self.opaque |= {1 / factor for factor in terms.other_factors()}
        self._from(past_integer_roots(next(iter(inverse.values()))))
        return inverse

    def _positive(self, slope: sp.Expr, offset: sp.Expr) -> None:
        """Start where slope N + offset is positive; a symbolic offset counts as generic."""
        if not (slope.is_Rational and slope > 0):
            raise NotInClass("an argument does not grow with the index")
        if offset.is_Rational:
            self._from(int(sp.floor(-offset / slope)) + 1)
        elif offset.is_number:
            self._from(math.floor(-float(constant_ball(offset / slope, 30).real)) + 2)

    def _sign(self, expr: sp.Expr) -> int:
        function = self(expr).rational()
        if not all(g.is_real for g in function.generators()):
            raise NotInClass("only a real expression has a sign")
        sign, start = eventual_sign(function)
        self._from(start)
        return sign

    def _holds(self, condition: sp.Basic) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or | sp.Not | sp.ITE):
            return bool(condition.func(*map(self._holds, condition.args)))
        if not condition.is_Relational:
            raise NotInClass("a condition is not an inequality")
        return bool(condition.func(self._sign(condition.lhs - condition.rhs), 0))

    def eventual_form(self, expr: sp.Expr) -> sp.Expr | None:
        """The branch that a function with cases takes for large N; None for other functions."""
        first = expr.args[0]
        if isinstance(expr, sp.Piecewise):
            for piece in expr.args:
                if self._holds(piece.cond):
                    return piece.expr
            raise NotInClass("no case holds for large indices")
        if isinstance(expr, sp.Max | sp.Min):
            better = 1 if isinstance(expr, sp.Max) else -1
            for other in expr.args[1:]:
                first = other if self._sign(other - first) == better else first
            return first
        if isinstance(expr, sp.KroneckerDelta):
            return sp.Integer(self._sign(first - expr.args[1]) == 0)
        if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside):
            sign = self._sign(first)
            return sign * first if isinstance(expr, sp.Abs) else expr.func(sign, *expr.args[1:])
        return None

    def _rising(self, base: sp.Expr, slope: int) -> Terms:
        """(base)_(slope N), by Gauss's multiplication formula; `base` is a representative."""
        risings = frozenset((sp.expand_mul((base + i) / slope), 1) for i in range(slope))
        return Terms.of(ONE, Kernel(sp.Integer(slope) ** slope, risings))

    def _gamma(self, argument: sp.Expr) -> Terms:
        slope, offset = line(argument)
        if not slope.is_Integer or abs(slope) > _MAX_SLOPE or (slope < 0 and offset.is_Integer):
            raise NotInClass("the argument of a gamma function must step by integers")
        if slope == 0 and is_pole(offset):
            raise NotInClass("a gamma function is infinite")
        a, whole = split_offset(offset)
        steps = rising(INDEX * slope + a, whole) * sp.gamma(a)
        if slope == 0:
            return Terms.of(steps)
        if slope > 0:
            if offset.is_number and not (offset.is_Rational and offset.q > 1):
                self._positive(slope, offset)
            return self._rising(a, int(slope)) * steps
        # Gamma(a - s N) = Gamma(a) (-1)**(s N) / (1 - a)_(s N).
        below = self._gamma(1 - a - slope * N) * self._gamma(1 - a) ** -1
        return Terms.of(steps, Kernel(sp.S.NegativeOne**slope)) * below**-1

    def _reciprocal_gamma(self, argument: sp.Expr) -> Terms:
        slope, offset = line(argument)
        if slope.is_Integer and offset.is_Integer and (slope < 0 or (slope == 0 and offset <= 0)):
            if slope:
                self._positive(-slope, 1 - offset)
            return Terms()
        return self._gamma(argument) ** -1

    def _rising_factorial(self, base: sp.Expr, count: sp.Expr) -> Terms:
        if count.is_Integer:
            steps = Terms.of(rising(self(base).rational() + min(count, 0), abs(int(count))))
            return steps if count >= 0 else self._reciprocal(steps)
        if is_pole(base) and all(c.is_Integer for c in line(count)):
            self._positive(*line(count + base))
            return Terms()
        return self._gamma(base + count) * self._gamma(base) ** -1

    def _falling_factorial(self, base: sp.Expr, count: sp.Expr) -> Terms:
        if N in base.free_symbols:
            return self._rising_factorial(base - count + 1, count)
        self._whole(count)
        return self._power(sp.S.NegativeOne, count) * self._rising_factorial(-base, count)

    def _whole(self, count: sp.Expr) -> None:
        slope, offset = line(count)
        if not (slope.is_Integer and offset.is_Integer):
            raise NotInClass("a count must be an integer")
        self._positive(slope, offset + 1)

    def _binomial(self, top: sp.Expr, bottom: sp.Expr) -> Terms:
        if bottom.is_Integer or (N not in top.free_symbols and top.is_Integer):
            return self._falling_factorial(top, bottom) * self._reciprocal_gamma(bottom + 1)
        below = self._reciprocal_gamma(bottom + 1) * self._reciprocal_gamma(top - bottom + 1)
        return self._gamma(top + 1) * below

    def _double_factorial(self, n: sp.Expr) -> Terms:
        slope, offset = line(n)
        if not (slope.is_even and offset.is_Integer):
            raise NotInClass("a double factorial needs a known parity")
        self._positive(slope, offset + 2)
        return self(double_factorial_scale(slope * N + offset)) * self._gamma(n / 2 + 1)

    def _polygamma(self, order: sp.Expr, argument: sp.Expr) -> Terms:
        if N not in argument.free_symbols or not (order.is_Integer and order >= 0):
            raise NotInClass("the order of a polygamma function must be a whole number")
        slope, offset = line(argument)
        self._positive(slope, offset)
        a, whole = split_offset(offset)
        if abs(whole) > _MAX_SHIFT or not slope.is_Integer or slope > _MAX_SLOPE:
            raise NotInClass("the argument of a polygamma function must step by integers")
        s = int(order) + 1
        steps = power_sum(INDEX * slope + a, whole, s) * ((-1) ** order * sp.factorial(order))
        # Gauss's multiplication formula, so that equal sequences get equal terms.
        arguments = (sp.expand_mul(N + (a + i) / slope) for i in range(slope))
        parts = (Terms.factor(sp.polygamma(order, z, evaluate=False)) for z in arguments)
        logarithm = simplest(sp.log(slope)) if s == 1 else 0
        return Terms.sum(parts) * slope**-s + Terms.of(steps + logarithm)

    def _harmonic(self, n: sp.Expr, s: sp.Expr = sp.S.One) -> Terms:
        if not (s.is_Integer and s >= 1):
            raise NotInClass("the order of a harmonic number must be a positive integer")
        factor, offset = harmonic_as_polygamma(n, int(s))
        return self._polygamma(s - 1, n + 1) * factor + Terms.of(offset)

    def _contiguous(self, kind: type, order: sp.Expr, x: sp.Expr) -> Terms:
        slope, offset = line(order)
        a, whole = split_offset(offset - self.residue)
        if N in x.free_symbols or abs(whole) > _MAX_SHIFT:
            raise NotInClass("only the order of this function may hold the index")
        if x.is_zero and kind not in LEGENDRE_KINDS:
            raise NotInClass("a Bessel function has no recurrence at 0")
        if kind in LEGENDRE_KINDS:
            # Their recurrence divides by the degree.
            self._positive(slope, offset + 1)
        return from_neighbours(kind, slope * N + self.residue + a - 1, whole + 1, x)

    def _spherical(self, kind: type, order: sp.Expr, x: sp.Expr) -> Terms:
        # The root of x stands alone, since sqrt(pi/(2 x)) has the other sign for negative x.
        return self._contiguous(kind, order + HALF, x) * (sp.sqrt(sp.pi / 2) / sp.sqrt(x))


def rewritten(expr: sp.Expr, index: sp.Symbol, value: sp.Expr) -> Rewritten:
    normalizer = Normalizer()
    terms = normalizer.at(expr, index, value).settled()
    return Rewritten(terms, normalizer.start, frozenset(normalizer.opaque))


def _contiguous(kind: type) -> Callable[..., Terms]:
    return lambda self, order, x: self._contiguous(kind, order, x)


_RULES: dict[type, Callable[..., Terms]] = {
    sp.gamma: Normalizer._gamma,
    sp.factorial: lambda self, n: self._gamma(n + 1),
    sp.factorial2: Normalizer._double_factorial,
    sp.RisingFactorial: Normalizer._rising_factorial,
    sp.FallingFactorial: Normalizer._falling_factorial,
    sp.binomial: Normalizer._binomial,
    sp.catalan: lambda self, n: self(sp.binomial(2 * n, n) / (n + 1)),
    sp.beta: lambda self, a, b: self._gamma(a) * self._gamma(b) * self._reciprocal_gamma(a + b),
    sp.polygamma: Normalizer._polygamma,
    sp.digamma: lambda self, z: self._polygamma(sp.S.Zero, z),
    sp.trigamma: lambda self, z: self._polygamma(sp.S.One, z),
    sp.harmonic: Normalizer._harmonic,
    sp.jn: lambda self, n, x: self._spherical(sp.besselj, n, x),
    sp.yn: lambda self, n, x: self._spherical(sp.bessely, n, x),
    **{kind: _contiguous(kind) for kind in RECURRENCES},
}
