"""Ball arithmetic at infinity: enclosures that hold for every s from some index on.

A germ is a sum of coefficient * monomial, where a monomial is exp(sum of c * scale) over the scales
s**a log(s)**b and log(log(s)). Its leading coefficients are exact, so that they can cancel; the
others are balls, each of which holds its (varying) coefficient on the whole region.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from ..._errors import AccuracyError
from ..._numbers.accuracy import constant_ball
from ..._numbers.text import brief
from ..._sequences.constants import is_zero, simplest

# (a, b) stands for s**a log(s)**b, and (0, 0) for log(log(s)); larger pairs grow faster.
Scale: TypeAlias = tuple[Fraction, Fraction]
Monomial: TypeAlias = tuple[tuple[Scale, sp.Expr], ...]
LOG: Scale = (Fraction(0), Fraction(1))
LOG_LOG: Scale = (Fraction(0), Fraction(0))
UNIT: Monomial = ()

# Bounds need few digits; these leave room for the exponents of a Stirling formula.
GERM_BITS = 96
# The sector is |arg s| <= this, a little over 30 degrees; exp(-s**2) still decays in it.
SECTOR = fmpq(17, 32)
# Exact terms kept: enough for two to cancel, and for a polynomial inside an exponential.
_DECAYING_TERMS, _EXACT_TERMS = 4, 12
# Balls kept apart, since none is shown to bound another.
_ROUGH_TERMS = 8


class Irregular(AccuracyError):
    """No enclosure was found on this region. One that starts later may have one."""


class Region(NamedTuple):
    """|s| >= start, on the real axis or in the sector. On the sector, enclosed means analytic."""

    start: int
    is_ray: bool


@lru_cache(maxsize=8192)
def ball_of(constant: sp.Expr) -> acb:
    return constant_ball(constant, GERM_BITS)


@lru_cache(maxsize=8192)
def _settled(constant: sp.Expr) -> sp.Expr | None:
    if constant.is_Rational or not ball_of(constant := sp.expand_mul(constant)).contains(0):
        return constant
    return sp.S.Zero if is_zero(constant) else None


def settled(constant: sp.Expr) -> sp.Expr:
    """The constant, which is then plainly zero or has a ball that excludes zero."""
    if (value := _settled(constant)) is None:
        raise Irregular(f"{brief(constant)} cannot be told from zero")
    return value


@lru_cache(maxsize=8192)
def real_part(constant: sp.Expr) -> arb:
    """A ball that is exactly zero or excludes it."""
    part = ball_of(constant).real
    if part.contains(0) and not part.is_exact():
        return ball_of(settled(simplest(sp.re(constant)))).real
    return part


def power_of_index(power: sp.Expr | int, logs: sp.Expr | int = 0) -> Monomial:
    """s**power log(s)**logs."""
    return tuple((scale, sp.S(c)) for scale, c in ((LOG, power), (LOG_LOG, logs)) if c != 0)


def scale_monomial(scale: Scale) -> Monomial:
    return power_of_index(*(sp.Rational(part.numerator, part.denominator) for part in scale))


@lru_cache(maxsize=1 << 15)
def times(first: Monomial, second: Monomial, exponent: sp.Expr | int = 1) -> Monomial:
    """first * second**exponent."""
    coefficients = dict(first)
    for scale, c in second:
        coefficients[scale] = settled(coefficients.get(scale, 0) + exponent * c)
    return tuple(sorted(((s, c) for s, c in coefficients.items() if c != 0), reverse=True))


def leading_scale(monomial: Monomial) -> tuple[Scale, arb]:
    """The scale that decides the size on the real axis, and the real part of its coefficient."""
    parts = ((scale, real_part(c)) for scale, c in monomial)
    return next(((scale, part) for scale, part in parts if part != 0), (LOG_LOG, arb(0)))


@lru_cache(maxsize=1 << 15)
def trend(monomial: Monomial, over: Monomial = UNIT) -> int:
    """1 if monomial / over grows along the real axis, -1 if it decays, else 0."""
    rate = leading_scale(times(monomial, over, -1))[1]
    return (rate > 0) - (rate < 0)


def is_real(monomial: Monomial) -> bool:
    return all(ball_of(c).imag == 0 for _, c in monomial)


def _power_supremum(monomial: Monomial, region: Region) -> arb:
    """Of |s**p log(s)**q|, for the p and q of the monomial."""
    p, q = (dict(monomial).get(scale, sp.S.Zero) for scale in (LOG, LOG_LOG))
    power, logs, first = real_part(p), real_part(q), arb(region.start).log()
    if power > 0 or (power == 0 and logs > 0):
        return arb.pos_inf()
    # r**p log(r)**q has its only maximum at log(r) = -q/p.
    peak = first.max(-logs / power) if logs > 0 else first
    size = (power * peak + logs * peak.log()).exp()
    if region.is_ray:
        return size
    # |s**p| <= r**Re(p) exp(|arg s Im p|), and log(r) <= |log s| <= log(r) + |arg s|.
    turning = abs(ball_of(p).imag) + abs(ball_of(q).imag) + abs(logs) / first
    return size * (turning * SECTOR).exp()


def _exponential_supremum(parts: Monomial, region: Region) -> arb:
    """Of |exp(sum of c g)| <= exp(rate |g0|), where the first scale g0 must have a rate below 0."""
    first, rate = scale_monomial(parts[0][0]), arb(0)
    for i, (scale, c) in enumerate(parts):
        # |log(log(s))| <= |log(s)|**(1/2), and its argument is below that of s.
        a, b = (Fraction(0), Fraction(1, 2)) if scale == LOG_LOG else scale
        angle = 0 if region.is_ray else float(SECTOR) * float(a + abs(b))
        if i == 0 and a and not region.is_ray:
            angle = float(SECTOR) * (float(a) + abs(float(b)) / float(arb(region.start).log()))
        along = real_part(c) * arb(0, angle).cos() + abs(ball_of(c).imag) * arb(0, angle).sin()
        if i == 0:
            rate = along.upper()
        elif not along < 0:
            rate += along.upper() * _power_supremum(
                times(scale_monomial((a, b)), first, -1), region
            )
    if not rate < 0:
        return arb.pos_inf()
    return (rate.upper() / _power_supremum(times(UNIT, first, -1), region).upper()).exp()


def _peak(monomial: Monomial, fast: Monomial, region: Region) -> arb:
    """With one fast factor: r**p exp(rate r**a) has its only maximum at r**a = -p / (a rate)."""
    a = arb(fast[0][0][0].numerator) / fast[0][0][0].denominator
    first, power = arb(region.start) ** a, real_part(dict(monomial).get(LOG, sp.S.Zero))
    rate = (_exponential_supremum(fast, region).log() / first).upper()
    if not (rate < 0 and power > 0):
        return arb.pos_inf()
    p = int(rational(power)) + 2
    peak = first.max(-p / (a * rate))
    slow = _power_supremum(times(monomial, power_of_index(p), -1), region)
    return slow * (p / a * peak.log() + rate * peak).exp()


@lru_cache(maxsize=1 << 15)
def supremum(monomial: Monomial, region: Region) -> arb:
    """An upper bound on the modulus over the region, which may be infinite."""
    if region.is_ray:
        monomial = tuple((scale, c) for scale, c in monomial if real_part(c) != 0)
    fast = tuple(part for part in monomial if part[0] > LOG)
    bounds = [_power_supremum(monomial, region)]
    if fast:
        bounds[0] *= _exponential_supremum(fast, region)
        bounds.append(_exponential_supremum(monomial, region))
    if len(fast) == 1 and fast[0][0][1] == 0:
        bounds.append(_peak(monomial, fast, region))
    return min((b.upper() for b in bounds if b.is_finite()), default=arb.pos_inf())


def disc(radius: arb | float, real: bool = False) -> acb:
    part = arb(0, arb(radius).abs_upper())
    return acb(part, 0 if real else part)


def _range(monomial: Monomial, region: Region) -> acb:
    if not monomial:
        return acb(1)
    if not (size := supremum(monomial, region)).is_finite():
        raise Irregular("a part of it is not shown to be bounded")
    return acb(arb(0).union(size)) if region.is_ray and is_real(monomial) else disc(size)


def _descending(monomials: Iterable[Monomial]) -> list[Monomial]:
    return sorted(monomials, key=cmp_to_key(trend), reverse=True)


def _gathered(balls: list[tuple[Monomial, acb]], region: Region) -> dict[Monomial, acb]:
    """Each on the largest monomial that is shown to bound its own."""
    rough: dict[Monomial, acb] = {}
    for monomial in _descending(dict(balls)):
        top = next(
            (m for m in rough if supremum(times(monomial, m, -1), region).is_finite()), monomial
        )
        total = sum((ball for m, ball in balls if m == monomial), acb(0))
        rough[top] = rough.get(top, acb(0)) + total * _range(times(monomial, top, -1), region)
    if not all(ball.is_finite() for ball in rough.values()):
        raise Irregular("a part of it may be singular")
    if len(rough) > _ROUGH_TERMS:
        raise Irregular("a part of it is not shown to be bounded")
    return rough


class Germ:
    def __init__(
        self,
        region: Region,
        exact: Iterable[tuple[Monomial, sp.Expr]] = (),
        rough: Iterable[tuple[Monomial, acb]] = (),
    ) -> None:
        """Keeps the largest exact terms, and gathers the rest on the largest of their monomials."""
        self.region = region
        sums: dict[Monomial, sp.Expr] = {}
        for monomial, c in exact:
            sums[monomial] = sums[monomial] + c if monomial in sums else c
        balls = [(monomial, ball) for monomial, ball in rough if not ball.is_zero()]
        values = {monomial: _settled(c) for monomial, c in sums.items()}
        balls += [(m, ball_of(sums[m])) for m, value in values.items() if value is None]
        sums = {m: value for m, value in values.items() if value is not None and value != 0}
        floor = _descending({monomial for monomial, _ in balls})[:1]
        self.exact: dict[Monomial, sp.Expr] = {}
        for i, monomial in enumerate(_descending(sums)):
            room = _EXACT_TERMS if trend(monomial) >= 0 else _DECAYING_TERMS
            if i < room and not (floor and trend(monomial, floor[0]) < 0):
                self.exact[monomial] = sums[monomial]
            else:
                balls.append((monomial, ball_of(sums[monomial])))
        self.rough = _gathered(balls, region)

    def terms(self) -> list[tuple[Monomial, acb]]:
        return [*((m, ball_of(c)) for m, c in self.exact.items()), *self.rough.items()]

    def term(self, c: sp.Expr | int, monomial: Monomial = UNIT) -> Germ:
        """c * monomial, on the same region."""
        return Germ(self.region, [(monomial, sp.S(c))])

    def ball(self, ball: acb, monomial: Monomial = UNIT) -> Germ:
        return Germ(self.region, (), [(monomial, ball)])

    def __add__(self, other: Germ | sp.Expr | int) -> Germ:
        other = other if isinstance(other, Germ) else self.term(other)
        exact = [*self.exact.items(), *other.exact.items()]
        return Germ(self.region, exact, [*self.rough.items(), *other.rough.items()])

    def __sub__(self, other: Germ | sp.Expr | int) -> Germ:
        return self + other * -1

    def __mul__(self, other: Germ | sp.Expr | int) -> Germ:
        other = other if isinstance(other, Germ) else self.term(other)
        exact = [
            (times(m, n), a * b) for m, a in self.exact.items() for n, b in other.exact.items()
        ]
        rough = [(times(m, n), a * b) for m, a in self.rough.items() for n, b in other.terms()]
        rough += [
            (times(m, n), ball_of(a) * b)
            for m, a in self.exact.items()
            for n, b in other.rough.items()
        ]
        return Germ(self.region, exact, rough)

    def top(self) -> Monomial:
        """The largest monomial; the germ must not be zero."""
        return _descending([*self.exact, *self.rough])[0]

    def trend(self) -> int:
        return trend(self.top()) if self.exact or self.rough else -1

    def is_real(self) -> bool:
        return all(ball.imag == 0 and is_real(monomial) for monomial, ball in self.terms())

    def hull(self, over: Monomial = UNIT) -> acb:
        """A ball that holds self / over on the whole region."""
        parts = (c * _range(times(m, over, -1), self.region) for m, c in self.terms())
        return sum(parts, acb(0))

    def bound(self, over: Monomial = UNIT) -> arb:
        """On |self / over| over the whole region; it may be infinite."""
        parts = (abs(c) * supremum(times(m, over, -1), self.region) for m, c in self.terms())
        size = sum(parts, arb(0))
        return size.upper() if size.is_finite() else arb.pos_inf()

    def factored(self) -> tuple[sp.Expr, Monomial, Germ]:
        """(c, monomial, e) with self = c * monomial * (1 + e) and |e| < 1."""
        if self.exact and trend(top := next(iter(self.exact)), self.top()) == 0:
            rivals = (m for m in self.exact if trend(m, top) == 0)
            top = max(rivals, key=lambda m: abs(ball_of(self.exact[m])).mid())
            c = self.exact[top]
        elif self.rough and not self.rough[top := self.top()].contains(0):
            middle = self.rough[top].mid()
            c = rational(middle.real) + sp.I * rational(middle.imag)
        else:
            raise Irregular("a part of it may vanish")
        rest = (self - self.term(c, top)) * self.term(1 / c, times(UNIT, top, -1))
        if not rest.bound() < 1:
            raise Irregular("a part of it may vanish")
        return c, top, rest


def rational(point: arb) -> sp.Rational:
    """The upper end of a ball."""
    exact = point.upper().fmpq()
    return sp.Rational(int(exact.p), int(exact.q))
