"""Coefficients as values of a pFq, by integrating a hypergeometric series term by term.

The series is in t = x**2, (1 + x)/2, (1 - x)/2 or 1 - x**2. For each of these the integral of
t**s P_k is a multiple of Gamma(s + u) Gamma(s + 1) / (Gamma(s + 1 - n) Gamma(s + n + w)), where n
is k or k/2.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N, Y
from .._algebra.rational_functions import NotInClass
from .._algebra.special_values import HALF, WAVES, is_pole, magnitude_sign
from .._numbers.accuracy import sign_of
from .._sequences.constants import is_undefined, simplest
from .._sequences.formula import Formula, normal_form
from .base_primitives import either_root
from .euler_integrals import with_elementary_series

_T = sp.Symbol("t_", positive=True, legprod=True)
_ONE, _THIRD = sp.S.One, sp.Rational(1, 3)
# Past these a result is of no use in print.
_MAX_SERIES, _MAX_STRIDE, _MAX_CLASSES, _MAX_POWER = 6, 3, 4, 40


def _bessel(order: sp.Expr, u: sp.Expr, sign: int) -> sp.Expr:
    return (u / 2) ** order / sp.gamma(order + 1) * sp.hyper([], [order + 1], sign * u**2 / 4)


def _airy(u: sp.Expr, sign: int) -> sp.Expr:
    even, odd = (sp.hyper([], [b], u**3 / 9) / sp.gamma(b) for b in (2 * _THIRD, 4 * _THIRD))
    return (3**_THIRD * even + sign * 3**-_THIRD * u * odd) / 3


def _odd(upper: list[sp.Expr], lower: list[sp.Expr], z: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda u: u * sp.hyper(upper, [3 * HALF, *lower], z * u**2)


_AS_SERIES: dict[type, Callable[..., sp.Expr]] = {
    sp.exp: lambda u: sp.hyper([], [], u),
    sp.cos: lambda u: sp.hyper([], [HALF], -(u**2) / 4),
    sp.cosh: lambda u: sp.hyper([], [HALF], u**2 / 4),
    sp.sin: _odd([], [], -_ONE / 4),
    sp.sinh: _odd([], [], _ONE / 4),
    sp.sinc: lambda u: sp.hyper([], [3 * HALF], -(u**2) / 4),
    sp.Si: _odd([HALF], [3 * HALF], -_ONE / 4),
    sp.Shi: _odd([HALF], [3 * HALF], _ONE / 4),
    sp.asin: _odd([HALF, HALF], [], _ONE),
    sp.asinh: _odd([HALF, HALF], [], -_ONE),
    sp.atan: _odd([HALF, _ONE], [], -_ONE),
    sp.atanh: _odd([HALF, _ONE], [], _ONE),
    sp.erf: lambda u: 2 / sp.sqrt(sp.pi) * _odd([HALF], [], -_ONE)(u),
    sp.erfi: lambda u: 2 / sp.sqrt(sp.pi) * _odd([HALF], [], _ONE)(u),
    sp.erfc: lambda u: 1 - _AS_SERIES[sp.erf](u),
    sp.acos: lambda u: sp.pi / 2 - _AS_SERIES[sp.asin](u),
    sp.besselj: lambda order, u: _bessel(order, u, -1),
    sp.besseli: lambda order, u: _bessel(order, u, 1),
    sp.airyai: lambda u: _airy(u, -1),
    sp.airybi: lambda u: sp.sqrt(3) * _airy(u, 1),
    sp.elliptic_k: lambda u: sp.pi / 2 * sp.hyper([HALF, HALF], [1], u),
    sp.elliptic_e: lambda u: sp.pi / 2 * sp.hyper([-HALF, HALF], [1], u),
}


class _Series(NamedTuple):
    """The sum over m of z**m t**(power + stride m) times a quotient of rising factorials."""

    power: sp.Expr
    stride: sp.Expr
    upper: tuple[sp.Expr, ...]
    lower: tuple[sp.Expr, ...]
    z: sp.Expr

    def term(self, m: sp.Expr) -> sp.Expr:
        top, bottom = (sp.Mul(*(sp.rf(a, m) for a in side)) for side in (self.upper, self.lower))
        return self.z**m * top / bottom

    def section(self, start: sp.Expr, step: int) -> _Series:
        """The terms start, start + step, ..., over the first of them."""
        upper, lower = (_multiplied([a + start for a in s], step) for s in (self.upper, self.lower))
        z = (self.z * sp.Integer(step) ** (len(self.upper) - len(self.lower))) ** step
        return _Series(self.power + self.stride * start, self.stride * step, upper, lower, z)


def _multiplied(bases: Sequence[sp.Expr], step: int) -> tuple[sp.Expr, ...]:
    """Of the rising factorials that make up (a)_(step m), by Gauss's multiplication formula."""
    return tuple(sp.ordered(sp.expand_mul((a + i) / step) for a in bases for i in range(step)))


def _as_series(node: sp.Expr) -> sp.Expr:
    """With a pFq for the function. A constant is first taken out of its argument."""
    if not node.has(_T) or node == _T or isinstance(node, sp.hyper):
        return node
    if node.is_Pow and node.exp.is_Integer and node.exp > _MAX_POWER:
        raise NotInClass("its series starts too late")
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
        return node.func(*map(_as_series, node.args))
    if node.is_Pow and not node.base.has(_T) and node.base.is_positive:
        return _as_series(sp.exp(node.exp * sp.log(node.base), evaluate=False))
    argument, *others = node.args if node.is_Pow else node.args[::-1]
    if any(other.has(_T) for other in others) or not isinstance(argument, sp.Expr):
        raise NotInClass("it is no hypergeometric series")
    c, u = sp.expand_mul(sp.expand_multinomial(argument)).as_independent(_T, as_Add=True)
    u = sp.factor_terms(u)
    if node.is_Pow:
        return c**node.exp * sp.hyper([-node.exp], [], -u / c) if c != 0 else u**node.exp
    if isinstance(node, sp.log) and c != 0:
        return sp.log(c) + u / c * sp.hyper([1, 1], [2], -u / c)
    if isinstance(node, sp.exp):
        return sp.exp(c) * sp.hyper([], [], u)
    if isinstance(node, WAVES) and c != 0:
        even, odd = (sp.cos, sp.sin) if isinstance(node, sp.cos | sp.sin) else (sp.cosh, sp.sinh)
        slope = node.func(_T).diff(_T).subs(_T, c)
        return node.func(c) * _AS_SERIES[even](u) + slope * _AS_SERIES[odd](u)
    if c != 0 or node.func not in _AS_SERIES or (others and node.func is sp.elliptic_e):
        raise NotInClass("it is no hypergeometric series")
    return _AS_SERIES[node.func](*others, u)


def _monomial(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(c, s) of c t**s."""
    c, rest = sp.powsimp(sp.expand_power_base(expr), combine="exp").as_independent(_T, as_Add=False)
    base, power = (_T, sp.S.Zero) if rest == 1 else rest.as_base_exp()
    if base != _T or power.has(_T) or is_undefined(c):
        raise NotInClass("it is no hypergeometric series")
    return c, power


def _series_in(expr: sp.Expr) -> dict[_Series, sp.Expr]:
    """With whole strides, and each with its multiplier."""
    written = _as_series(expr)
    hidden = {series: sp.Dummy() for series in written.atoms(sp.hyper) if series.has(_T)}
    shown = {symbol: series for series, symbol in hidden.items()}
    found: dict[_Series, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    flat = sp.expand_mul(sp.expand_multinomial(written.xreplace(hidden)))
    for term in sp.Add.make_args(flat) if flat != 0 else ():
        rest, symbol = term.as_independent(*shown, as_Add=False) if shown else (term, _ONE)
        scale, power = _monomial(rest)
        # At a whole value of a symbolic power the pFq has a pole, and SymPy takes 0 times it for 0.
        if not (power.is_number and abs(power) <= _MAX_POWER):
            raise NotInClass("its series starts at a power that is too high, or a parameter")
        if symbol == 1:
            found[_Series(power, _ONE, (), (), sp.S.Zero)] += scale
            continue
        if symbol not in shown:
            raise NotInClass("it is a product of series")
        given = shown[symbol]
        z, stride = _monomial(given.argument)
        if not (stride.is_Rational and 0 < stride.p <= _MAX_STRIDE >= stride.q):
            raise NotInClass("its series has too long a stride")
        whole = _Series(power, stride, tuple(given.ap), (*given.bq, _ONE), z)
        if any(map(is_pole, (*whole.upper, *whole.lower))) or not _can_be_split(whole):
            raise NotInClass("its series does not converge")
        for r in map(sp.Integer, range(stride.q)):
            found[whole.section(r, stride.q)] += scale * whole.term(r)
    kept = {series: c for series, scale in found.items() if (c := simplest(scale)) != 0}
    if len(kept) > _MAX_SERIES:
        raise NotInClass("it is a sum of too many series")
    return kept


def _can_be_split(series: _Series) -> bool:
    """Outside its circle of convergence it is continued in z, off the cut. Its sections are not."""
    if (excess := len(series.upper) - len(series.lower)) != 0:
        return excess < 0
    if series.stride.q > 1:
        return magnitude_sign(series.z) == -1
    return not (series.z.is_number and series.z.is_real and sign_of(series.z - 1) not in (-1, 0))


def _named(upper: list[sp.Expr], lower: list[sp.Expr], z: sp.Expr) -> sp.Expr:
    """0F1 as a Bessel function. The result is even in the root, so either branch will do."""
    if upper or len(lower) != 1:
        return sp.hyper(upper, lower, z)
    kind, square = (sp.besselj, -z) if z.could_extract_minus_sign() else (sp.besseli, z)
    root, order = either_root(square), lower[0] - 1
    return sp.gamma(order + 1) * kind(order, 2 * root) / root**order


class Termwise(NamedTuple):
    """classes[k mod 2] holds the series whose integrals add up to coefficient k."""

    classes: tuple[dict[_Series, sp.Expr], dict[_Series, sp.Expr]]
    # n/k, u, w, and the multiplier of the gamma functions, in N.
    ratio: sp.Expr
    u: sp.Expr
    w: sp.Expr
    scale: sp.Expr

    def _integral(self, series: _Series, k: sp.Expr, residue: int) -> sp.Expr:
        """For an integer k, or for a large one of which `residue` is a remainder."""
        n, stride, start = k * self.ratio, int(series.stride), sp.S.Zero
        if series.z != 0 and (gap := residue * self.ratio - series.power).is_Integer:
            # The terms of lower degree than P_k drop out.
            start = sp.expand_mul((n - series.power + -gap % stride) / stride)
            start = max(start, sp.S.Zero) if start.is_Integer else start
        rest = series.section(start, 1)
        s = sp.expand_mul(rest.power)
        above, below = (s + self.u, s + 1), (sp.expand_mul(s + 1 - n), s + n + self.w)
        first = sp.Mul(*map(sp.gamma, above)) / sp.Mul(*map(sp.gamma, below))
        first *= self.scale.xreplace({N: k}) * (2 * k + 1) / 2
        if series.z == 0:
            return first
        upper = Counter([_ONE, *rest.upper, *_multiplied(above, stride)])
        lower = Counter([*rest.lower, *_multiplied(below, stride)])
        tops, bottoms = (list(sp.ordered(c.elements())) for c in (upper - lower, lower - upper))
        return first * series.term(start) * _named(tops, bottoms, series.z)

    def _sum(self, k: sp.Expr, residue: int) -> sp.Expr:
        parts = self.classes[residue % 2].items()
        return sp.Add(*(c * self._integral(series, k, residue) for series, c in parts))

    def is_entire(self) -> bool:
        return all(len(s.upper) < len(s.lower) or s.z == 0 for part in self.classes for s in part)

    def entry(self, k: int) -> sp.Expr:
        return simplest(with_elementary_series(self._sum(sp.Integer(k), k)))

    def formula(self) -> Formula:
        every = [series for part in self.classes for series in part]
        late = [s for s in every if s.z != 0 and (s.power / self.ratio).is_Integer]
        step = self.ratio.q * math.lcm(*(int(series.stride) for series in late))
        if step > _MAX_CLASSES:
            raise NotInClass("its series has too long a stride")
        normal = normal_form([self._sum(N, r) for r in range(step)], step)
        firsts = (int(s.power / self.ratio) for s in late)
        return Formula.from_normal(normal._replace(start=max(normal.start, *firsts, 0)), self.entry)


@lru_cache(maxsize=32)
def termwise(function: sp.Expr) -> list[Termwise]:
    """In each of the variables in which it has such a series, with integrable terms."""
    return [
        found
        for found in _in_variables(function)
        if all(sign_of(s.power + found.u) not in (-1, 0) for part in found.classes for s in part)
    ]


def _in_variables(function: sp.Expr) -> Iterator[Termwise]:
    def at(y: sp.Expr) -> sp.Expr:
        return function.xreplace({Y: y})

    with suppress(NotInClass):
        right, left = at(sp.sqrt(_T)), at(-sp.sqrt(_T))
        parts = _series_in(right + left), _series_in(right - left)
        yield Termwise(parts, HALF, HALF, 3 * HALF, HALF)
    for side in (1, -1):
        with suppress(NotInClass):
            part = _series_in(at(side * (2 * _T - 1)))
            yield Termwise((part, part), _ONE, _ONE, 2 * _ONE, 2 * sp.Integer(side) ** N)
    with suppress(NotInClass):
        if at(-Y) == function:
            centre = (-1) ** (N / 2) * sp.gamma(N / 2 + HALF) / sp.gamma(N / 2 + 1)
            yield Termwise((_series_in(at(sp.sqrt(1 - _T))), {}), HALF, _ONE, 3 * HALF, centre)
