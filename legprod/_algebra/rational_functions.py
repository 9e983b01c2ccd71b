"""Rational functions over Q in the indices and in any constants, on FLINT's polynomials.

A constant such as pi, sqrt(2) or a user's symbol is one more variable. Relations between
constants are unknown here, so "is zero" is always right, and "is not zero" is right generically.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from .._errors import NoClosedFormError
from .._numbers.convert import from_fmpq, to_fmpq
from .._numbers.text import brief
from .domain import N

# The index of a product's coefficient, where N runs over something else.
K = sp.Symbol("k_", integer=True, nonnegative=True, legprod=True)
# The index of an inner sum, and any root of a factor that is not linear.
I = sp.Symbol("i_", integer=True, nonnegative=True, legprod=True)
ROOT = sp.Symbol("root", legprod=True)
_MAX_POWER = 10_000
_GENERATORS: dict[str, sp.Expr] = {"a": N, "b": K}


class NotInClass(NoClosedFormError):
    """An expression lies outside the class that an algorithm handles."""


@lru_cache(maxsize=4096)
def _name(generator: sp.Expr) -> str:
    if generator in (N, K):
        return "a" if generator == N else "b"
    # Named by content, so that results do not depend on what was computed before.
    name = "c" + hashlib.sha256(sp.srepr(generator).encode()).hexdigest()[:24]
    _GENERATORS[name] = generator
    return name


def _context(names: Iterable[str]) -> Any:
    return fmpq_mpoly_ctx.get(tuple(sorted({"a", "b", *names})), "lex")


_BASE = _context(())


def _polynomial_expr(polynomial: Any) -> sp.Expr:
    generators = [_GENERATORS[name] for name in polynomial.context().names()]
    return sp.Add(
        *(
            sp.Mul(from_fmpq(c), *(g ** int(e) for g, e in zip(generators, powers) if e))
            for powers, c in polynomial.terms()
        )
    )


class Rat:
    __slots__ = ("den", "num")

    def __init__(self, num: Any, den: Any = None, reduced: bool = False) -> None:
        if den is None:
            den = num.context().constant(1)
        elif den.is_zero():
            raise NotInClass("a denominator vanishes identically")
        else:
            if not (reduced or den.is_constant() or (common := num.gcd(den)).is_one()):
                num, den = num / common, den / common
            if (lead := den.leading_coefficient()) != 1:
                num, den = num / lead, den / lead
        self.num, self.den = num, den.context().constant(1) if num.is_zero() else den

    @staticmethod
    def of(value: Any) -> Rat:
        """From a number or an expression that is rational in the indices."""
        if isinstance(value, Rat):
            return value
        if isinstance(value, int | fmpq):
            return Rat(_BASE.constant(value))
        if value.is_Rational:
            return Rat(_BASE.constant(to_fmpq(value)))
        if value.is_Add:
            return total(map(Rat.of, value.args))
        if value.is_Mul:
            return math.prod(map(Rat.of, value.args), start=ONE)
        if value.is_Pow and value.exp.is_Integer:
            return Rat.of(value.base) ** int(value.exp)
        if not value.is_Symbol and value.free_symbols & {N, K, I, ROOT}:
            raise NotInClass(f"{brief(value)} is not a rational function")
        if value.has(sp.nan, sp.zoo, sp.Float):
            raise NotInClass("an expression is undefined or inexact")
        if value.is_Pow and value.exp.is_Rational and value.exp.p != 1:
            return Rat.of(value.base ** sp.Rational(1, value.exp.q)) ** value.exp.p
        context = _context([_name(value)])
        return Rat(context.gen(context.variable_to_index(_name(value))))

    def _with(self, other: Any) -> tuple[Any, Any, Any, Any]:
        other = Rat.of(other)
        polynomials = self.num, self.den, other.num, other.den
        mine, theirs = self.num.context(), other.num.context()
        if mine is theirs:
            return polynomials
        context = _context(mine.names() + theirs.names())
        a, b, c, d = (p.project_to_context(context) for p in polynomials)
        return a, b, c, d

    def __add__(self, other: Any) -> Rat:
        a, b, c, d = self._with(other)
        if b == d:
            return Rat(a + c, b)
        common = b.gcd(d)
        return Rat(a * (d / common) + c * (b / common), b * (d / common), common.is_one())

    def __mul__(self, other: Any) -> Rat:
        a, b, c, d = self._with(other)
        left, right = a.gcd(d), c.gcd(b)
        return Rat((a / left) * (c / right), (b / right) * (d / left), True)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Rat:
        return Rat(-self.num, self.den, True)

    def __sub__(self, other: Any) -> Rat:
        return self + -Rat.of(other)

    def __rsub__(self, other: Any) -> Rat:
        return -self + other

    def __truediv__(self, other: Any) -> Rat:
        return self * Rat.of(other) ** -1

    def __pow__(self, exponent: int) -> Rat:
        if abs(exponent) > _MAX_POWER and not (self.num.is_constant() and self.den.is_constant()):
            raise NotInClass(f"the power {exponent} is past the limit of {_MAX_POWER}")
        top, bottom = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        return Rat(top ** abs(exponent), bottom ** abs(exponent), True)

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __repr__(self) -> str:
        return f"Rat({self.expr()})"

    @property
    def top(self) -> Rat:
        return Rat(self.num)

    @property
    def bottom(self) -> Rat:
        return Rat(self.den)

    def _position(self, variable: sp.Expr) -> int | None:
        names = self.num.context().names()
        return names.index(_name(variable)) if _name(variable) in names else None

    def generators(self) -> list[sp.Expr]:
        used = zip(self.num.context().names(), self.num.degrees(), self.den.degrees())
        return [_GENERATORS[name] for name, top, bottom in used if top > 0 or bottom > 0]

    def degree(self, variable: sp.Expr = N) -> int:
        """That of the numerator less that of the denominator."""
        i = self._position(variable)
        return 0 if i is None else int(self.num.degrees()[i] - self.den.degrees()[i])

    def coefficients(self, variable: sp.Expr = N) -> list[Rat]:
        """Of a polynomial in `variable`, lowest power first."""
        if (i := self._position(variable)) is None:
            return [self]
        buckets: list[dict[Any, Any]] = [{} for _ in range(self.num.degrees()[i] + 1)]
        for powers, c in self.num.terms():
            buckets[powers[i]][(*powers[:i], 0, *powers[i + 1 :])] = c
        return [Rat(self.num.context().from_dict(bucket), self.den) for bucket in buckets]

    def leading(self, variable: sp.Expr = N) -> Rat:
        """The limit of self / variable**degree."""
        if self.generators() == [variable]:
            return Rat.of(self.num.leading_coefficient())
        return self.top.coefficients(variable)[-1] / self.bottom.coefficients(variable)[-1]

    def subs(self, value: Any, variable: sp.Expr = N) -> Rat:
        if self._position(variable) is None:
            return self
        num, den, top, bottom = self._with(value)
        if not bottom.is_one():
            above, below = (
                sum((c * Rat.of(value) ** e for e, c in enumerate(p.coefficients(variable))), ZERO)
                for p in (self.top, self.bottom)
            )
            return above / below
        name = _name(variable)
        if top.is_constant():
            number = {name: fmpq(0) if top.is_zero() else top.leading_coefficient()}
            return Rat(num.subs(number), den.subs(number))
        context = num.context()
        images = [top if n == name else g for n, g in zip(context.names(), context.gens())]
        return Rat(num.compose(*images), den.compose(*images))

    def shift(self, count: int) -> Rat:
        if not count:
            return self
        if self.generators() != [N]:
            return self.subs(INDEX + count)
        # FLINT's univariate Taylor shift is far faster than its multivariate composition.
        top, bottom = (from_poly(p.poly()(fmpq_poly([count, 1]))) for p in (self.top, self.bottom))
        return Rat(top.num, bottom.num, True)

    def derivative(self, variable: sp.Expr = N) -> Rat:
        if (i := self._position(variable)) is None:
            return ZERO
        top = self.num.derivative(i) * self.den - self.num * self.den.derivative(i)
        return Rat(top, self.den**2)

    def factors(self, variable: sp.Expr = N) -> list[tuple[Rat, int]]:
        """The irreducible factors that hold `variable`, monic; those below the line count down."""
        found = [
            (Rat(factor), sign * int(count))
            for polynomial, sign in ((self.num, 1), (self.den, -1))
            for factor, count in polynomial.factor()[1]
        ]
        return [(f / f.leading(variable), count) for f, count in found if f.degree(variable)]

    def number(self) -> fmpq:
        """The value of a constant rational."""
        if self.generators():
            raise NotInClass(f"{brief(self.expr())} is not a rational number")
        return self.num.leading_coefficient() if self else fmpq(0)

    def poly(self) -> fmpq_poly:
        """A polynomial in N alone."""
        coeffs = [0] * (self.degree() + 1)
        for powers, c in self.num.terms():
            coeffs[powers[0]] = c
        return fmpq_poly(coeffs)

    def expr(self) -> sp.Expr:
        return _polynomial_expr(self.num) / _polynomial_expr(self.den)

    def factored(self) -> sp.Expr:
        (top, above), (bottom, below) = self.num.factor(), self.den.factor()
        powers = [_polynomial_expr(f) ** int(e) for f, e in above]
        powers += [_polynomial_expr(f) ** -int(e) for f, e in below]
        return sp.Mul(from_fmpq(top / bottom), *powers)

    def settled(self) -> Rat:
        """With SymPy's relations between radicals applied above the line; below, they would
        spoil the factors."""
        if all(g.is_Symbol or g.is_NumberSymbol or g.is_Function for g in self.generators()):
            return self
        return Rat.of(_polynomial_expr(self.num)) / self.bottom

    def by_constant(self) -> dict[sp.Expr, Rat]:
        """Split into constant * rational function, for the numeric constants above the line."""
        constants = [g for g in self.generators() if not g.free_symbols]
        pieces = {sp.S.One: self}
        for g in constants:
            below = self.bottom.coefficients(g)
            if not any(below[:-1]):
                pieces = _split_further(pieces, g, len(below) - 1)
        return pieces


def _split_further(pieces: dict[sp.Expr, Rat], g: sp.Expr, below: int) -> dict[sp.Expr, Rat]:
    result: dict[sp.Expr, Rat] = {}
    for atom, piece in pieces.items():
        for e, c in enumerate((piece * Rat.of(g) ** below).coefficients(g)):
            factor, product = (atom * g ** (e - below)).as_coeff_Mul()
            result[product] = result.get(product, ZERO) + c * factor
    return {atom: piece for atom, piece in result.items() if piece}


ZERO, ONE, INDEX = Rat.of(0), Rat.of(1), Rat.of(N)


def from_poly(polynomial: fmpq_poly) -> Rat:
    return Rat(_BASE.from_dict({(e, 0): c for e, c in enumerate(polynomial.coeffs())}))


def total(terms: Iterable[Rat]) -> Rat:
    """A sum taken in pairs, which keeps the denominators of most additions small."""
    level = list(terms) or [ZERO]
    while len(level) > 1:
        level = [a + b for a, b in zip(level[::2], level[1::2])] + level[len(level) & ~1 :]
    return level[0]


def rising(base: Any, count: int) -> Rat:
    """(base)_count for an integer `count` of either sign."""
    base = Rat.of(base)
    if abs(count) > _MAX_POWER:
        raise NotInClass(f"a product of {abs(count)} factors is past the limit of {_MAX_POWER}")
    if count < 0:
        return rising(base + count, -count) ** -1
    context = base.num.context()
    top = math.prod((base.num + i * base.den for i in range(count)), start=context.constant(1))
    return Rat(top, base.den**count, True)


def common_denominator(functions: Iterable[Rat]) -> Rat:
    result = ONE
    for function in functions:
        result *= (function * result).bottom
    return result
