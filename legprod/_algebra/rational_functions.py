"""Rational functions over Q in the indices and in any constants, on FLINT's polynomials.

A constant such as pi, sqrt(2) or a user's symbol is one more variable. Relations between
constants are unknown here, so "is zero" is always right, and "is not zero" is right generically.
"""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from .._numbers.convert import from_fmpq, to_fmpq
from .._numbers.text import brief
from .domain import N
from .effort import NotInClass as NotInClass
from .effort import spend

# The index of a product's coefficient, where N runs over something else.
K = sp.Symbol("k_", integer=True, nonnegative=True, legprod=True)
# The index of an inner sum, and any root of a factor that is not linear.
I = sp.Symbol("i_", integer=True, nonnegative=True, legprod=True)
ROOT = sp.Symbol("root", legprod=True)
_MAX_POWER = 10_000
# Up to this many, changing the kind of polynomial costs more than it saves.
_FEW_TERMS = 8
# Below this many, factoring is quick at any origin.
_MANY_TERMS = 100
_GENERATORS: dict[str, sp.Expr] = {"a": N, "b": K}
_MEANINGS: dict[sp.Expr, sp.Expr] = {}


@lru_cache(maxsize=4096)
def _name(generator: sp.Expr) -> str:
    if generator in (N, K):
        return "a" if generator == N else "b"
    # Named by content, so that results do not depend on what was computed before.
    name = "c" + hashlib.sha256(sp.srepr(generator).encode()).hexdigest()[:24]
    _GENERATORS[name] = generator
    return name


def _context(names: Iterable[str]) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(tuple(sorted({"a", "b", *names})), "lex")


@lru_cache(maxsize=1024)
def _joined(first: fmpq_mpoly_ctx, second: fmpq_mpoly_ctx) -> fmpq_mpoly_ctx:
    return _context(first.names() + second.names())


@lru_cache(maxsize=1024)
def _one(context: fmpq_mpoly_ctx) -> fmpq_mpoly:
    return context.constant(1)


@lru_cache(maxsize=1024)
def _sample_point(context: fmpq_mpoly_ctx) -> dict[str | int, fmpq]:
    return {name: fmpq(pow(3, int(name, 36) + 99, 2**31 - 1)) for name in context.names()}


_BASE = _context(())
_UNIT = _one(_BASE)
Operand: TypeAlias = "Rat | int | fmpq | sp.Expr"


@lru_cache(maxsize=8192)
def _monomial_expr(names: tuple[str, ...], powers: tuple[int, ...]) -> sp.Expr:
    generators = (_GENERATORS[name] for name in names)
    return sp.Mul(*(_MEANINGS.get(g, g) ** int(e) for g, e in zip(generators, powers) if e))


def _polynomial_expr(polynomial: fmpq_mpoly) -> sp.Expr:
    names, terms = polynomial.context().names(), []
    for powers, c in polynomial.terms():
        monomial = _monomial_expr(names, powers)
        # The factors are in SymPy's order already, and sorting them again is most of the cost.
        is_ready = c != 1 and monomial.is_Mul and not monomial.args[0].is_Number
        factors = monomial.args if is_ready else (monomial,)
        terms.append(sp.Mul(from_fmpq(c), *factors, evaluate=not is_ready))
    return sp.Add(*terms)


def _factored(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """FLINT takes exponential time if one in two variables splits fully at small integers."""
    if len(polynomial) < _MANY_TERMS or sum(d > 0 for d in polynomial.degrees()) != 2:
        return polynomial.factor()

    def moved(p: fmpq_mpoly, sign: int) -> fmpq_mpoly:
        return p.compose(*(g + sign * (101 + 36 * i) for i, g in enumerate(p.context().gens())))

    content, factors = moved(polynomial, 1).factor()
    return content, [(moved(f, -1), count) for f, count in factors]


class Rat:
    __slots__ = ("den", "num")

    def __init__(
        self, num: fmpq_mpoly, den: fmpq_mpoly | None = None, reduced: bool = False
    ) -> None:
        if den is None:
            den = _one(num.context())
        elif den.is_zero():
            raise NotInClass("a denominator vanishes identically")
        else:
            if not (reduced or den.is_constant() or (common := num.gcd(den)).is_one()):
                num, den = num / common, den / common
            if (lead := den.leading_coefficient()) != 1:
                num, den = num / lead, den / lead
        self.num, self.den = num, _one(den.context()) if num.is_zero() else den

    @staticmethod
    def of(value: Operand) -> Rat:
        """From a number or an expression that is rational in the indices."""
        if isinstance(value, Rat):
            return value
        if isinstance(value, int | fmpq):
            return _lowest_terms(_BASE.constant(value), _UNIT)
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

    def _with(self, other: Operand) -> tuple[fmpq_mpoly, fmpq_mpoly, fmpq_mpoly, fmpq_mpoly]:
        other = other if isinstance(other, Rat) else Rat.of(other)
        spend(self._effort() + other._effort())
        mine, theirs = self.num.context(), other.num.context()
        if mine is theirs:
            return self.num, self.den, other.num, other.den
        context = _joined(mine, theirs)
        return *self._in(context), *other._in(context)

    def _effort(self) -> int:
        if (terms := len(self.num)) < 2:
            return 2 + len(self.den)
        words = 1 + self.num.coefficient(terms - 1).height_bits() // 256
        return (terms + len(self.den)) * words

    def _in(self, context: fmpq_mpoly_ctx) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        if context is self.num.context():
            return self.num, self.den
        return self.num.project_to_context(context), self.den.project_to_context(context)

    def __add__(self, other: Operand) -> Rat:
        if self.num.is_zero():
            return Rat.of(other)
        a, b, c, d = self._with(other)
        if b.is_one():
            return _lowest_terms(a + c if d.is_one() else a * d + c, d)
        if (common := b.gcd(d)).is_one():
            return _lowest_terms(a * d + c * b, b * d)
        # Only the common factor of the denominators can cancel.
        rest = b / common
        top = a * (d / common) + c * rest
        if top.is_zero():
            return ZERO
        if not (cancelled := top.gcd(common)).is_one():
            top, d = top / cancelled, d / cancelled
        return _lowest_terms(top, rest * d)

    def __mul__(self, other: Operand) -> Rat:
        if isinstance(other, int | fmpq):
            return _lowest_terms(self.num * other, self.den) if other else ZERO
        a, b, c, d = self._with(other)
        if not (d.is_one() or (left := a.gcd(d)).is_one()):
            a, d = a / left, d / left
        if not (b.is_one() or (right := c.gcd(b)).is_one()):
            c, b = c / right, b / right
        return _lowest_terms(a * c, b * d)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Rat:
        return _lowest_terms(-self.num, self.den)

    def __sub__(self, other: Operand) -> Rat:
        return self + -Rat.of(other)

    def __rsub__(self, other: Operand) -> Rat:
        return -self + other

    def __truediv__(self, other: Operand) -> Rat:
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
    def size(self) -> int:
        """A measure of what arithmetic on it costs: its terms, and a call's overhead."""
        return 2 + len(self.num) + len(self.den)

    @property
    def top(self) -> Rat:
        return Rat(self.num)

    @property
    def bottom(self) -> Rat:
        return Rat(self.den)

    def _position(self, variable: sp.Expr) -> int | None:
        if variable is N:
            return 0
        names = self.num.context().names()
        return names.index(_name(variable)) if _name(variable) in names else None

    def generators(self) -> list[sp.Expr]:
        used = zip(self.num.context().names(), self.num.degrees(), self.den.degrees())
        return [_GENERATORS[name] for name, top, bottom in used if top > 0 or bottom > 0]

    def _is_univariate(self) -> bool:
        return not any(d > 0 for p in (self.num, self.den) for d in p.degrees()[1:])

    def is_number(self) -> bool:
        return bool(self.num.is_constant() and self.den.is_one())

    def has_constants(self) -> bool:
        """Whether its generators may obey a relation, as symbols and one transcendental do not."""
        if self.num.context() is _BASE:
            return False
        first, *others = [g for g in self.generators() if not g.is_Symbol] or [sp.pi]
        return bool(others) or first not in (sp.pi, sp.sqrt(sp.pi), sp.E)

    def degree(self, variable: sp.Expr = N) -> int:
        """That of the numerator less that of the denominator."""
        i = self._position(variable)
        return 0 if i is None else int(self.num.degrees()[i] - self.den.degrees()[i])

    def coefficients(self, variable: sp.Expr = N) -> list[Rat]:
        """Of a polynomial in `variable`, lowest power first."""
        if (i := self._position(variable)) is None:
            return [self]
        if i == 0 and self.den.is_one() and self._is_univariate():
            return list(map(Rat.of, self.poly().coeffs()))
        buckets: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(self.num.degrees()[i] + 1)]
        for powers, c in self.num.terms():
            buckets[powers[i]][(*powers[:i], 0, *powers[i + 1 :])] = c
        return [Rat(self.num.context().from_dict(bucket), self.den) for bucket in buckets]

    def leading(self, variable: sp.Expr = N) -> Rat:
        """The limit of self / variable**degree."""
        if variable is N and self and self._is_univariate():
            return Rat.of(self.num.leading_coefficient())
        return self.top.coefficients(variable)[-1] / self.bottom.coefficients(variable)[-1]

    def subs(self, value: Operand, variable: sp.Expr = N) -> Rat:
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
            number: dict[str | int, fmpq] = {
                name: fmpq(0) if top.is_zero() else top.leading_coefficient()
            }
            return Rat(num.subs(number), den.subs(number))
        context = num.context()
        if len(num) + len(den) > _FEW_TERMS and self._is_univariate() and Rat(top)._is_univariate():
            # FLINT's univariate composition is far faster than its multivariate one.
            inner = Rat(top).poly()
            num, den = (from_poly(Rat(p).poly()(inner)).num for p in (num, den))
            return Rat(num, den, inner.degree() == 1) if variable == N else self
        images = [top if n == name else g for n, g in zip(context.names(), context.gens())]
        # A change of scale and origin leaves no common factor.
        is_affine = name == "a" and top.degrees()[0] == 1 and top.total_degree() == 1
        return Rat(num.compose(*images), den.compose(*images), is_affine)

    def shift(self, count: int) -> Rat:
        return self.subs(INDEX + count) if count else self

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
            if not polynomial.is_constant()
            for factor, count in _factored(polynomial)[1]
        ]
        return [(f / f.leading(variable), count) for f, count in found if f.degree(variable)]

    def number(self) -> fmpq:
        """The value of a constant rational."""
        if self.generators():
            raise NotInClass(f"{brief(self.expr())} is not a rational number")
        return self.num.leading_coefficient() if self else fmpq(0)

    def sample(self) -> fmpq:
        """The value at one point that is generic in practice, and the same in every run."""
        point = _sample_point(self.num.context()).values()
        return self.num(*point) / self.den(*point)

    def at_sample(self) -> Rat:
        """With every generator but N as in `sample`."""
        point = {name: c for name, c in _sample_point(self.num.context()).items() if name != "a"}
        return Rat(self.num.subs(point), self.den.subs(point))

    def poly(self) -> fmpq_poly:
        """A polynomial in N alone."""
        coeffs = [fmpq(0)] * (self.degree() + 1)
        if len(coeffs) == len(self.num):
            return fmpq_poly(self.num.coeffs()[::-1])
        for powers, c in self.num.terms():
            coeffs[powers[0]] = c
        return fmpq_poly(coeffs)

    def expr(self) -> sp.Expr:
        return _polynomial_expr(self.num) / _polynomial_expr(self.den)

    def factored(self) -> sp.Expr:
        (top, above), (bottom, below) = _factored(self.num), _factored(self.den)
        powers = [_polynomial_expr(f) ** int(e) for f, e in above]
        powers += [_polynomial_expr(f) ** -int(e) for f, e in below]
        return sp.Mul(from_fmpq(top / bottom), *powers)

    def unabbreviated(self) -> Rat:
        result = self
        for symbol in _MEANINGS.keys() & self.generators():
            result = result.subs(_MEANINGS[symbol], symbol)
        return result

    def settled(self) -> Rat:
        """With SymPy's relations between radicals applied above the line; below, they would
        spoil the factors."""
        if all(g.is_Symbol or g.is_NumberSymbol or g.is_Function for g in self.generators()):
            return self
        return Rat.of(_polynomial_expr(self.num)) / self.bottom

    def by_monomial(self) -> dict[sp.Expr, fmpq_poly]:
        """A polynomial in N, as a rational one for each product of the other generators."""
        generators = [_GENERATORS[name] for name in self.num.context().names()[1:]]
        grouped: dict[tuple[int, ...], fmpq_poly] = defaultdict(fmpq_poly)
        for (power, *others), c in self.num.terms():
            grouped[tuple(others)][int(power)] = c
        result: dict[sp.Expr, fmpq_poly] = defaultdict(fmpq_poly)
        for powers, polynomial in grouped.items():
            result[sp.Mul(*(g ** int(e) for g, e in zip(generators, powers)))] += polynomial
        return result

    def by_constant(self, *, symbolic: bool = False) -> dict[sp.Expr, Rat]:
        """Split into constant * rational function, for the numeric constants above the line, and
        if `symbolic` for functions of the parameters too."""
        constants = [
            g for g in self.generators() if not (g.is_Symbol if symbolic else g.free_symbols)
        ]
        pieces = {sp.S.One: self}
        for g in constants:
            below = self.bottom.coefficients(g)
            if not any(below[:-1]):
                pieces = _split_further(pieces, g, len(below) - 1)
        return pieces


def _lowest_terms(num: fmpq_mpoly, den: fmpq_mpoly) -> Rat:
    """For a monic denominator without a factor of the numerator, which saves looking."""
    result = Rat.__new__(Rat)
    result.num, result.den = num, den
    return result


def _split_further(pieces: dict[sp.Expr, Rat], g: sp.Expr, below: int) -> dict[sp.Expr, Rat]:
    result: dict[sp.Expr, Rat] = {}
    for atom, piece in pieces.items():
        for e, c in enumerate((piece * Rat.of(g) ** below).coefficients(g)):
            factor, product = (atom * g ** (e - below)).as_coeff_Mul()
            result[product] = result.get(product, ZERO) + c * factor
    return {atom: piece for atom, piece in result.items() if piece}


ZERO, ONE, INDEX = Rat.of(0), Rat.of(1), Rat.of(N)


def abbreviation(expr: sp.Expr) -> Rat:
    """One variable for a whole expression, which it turns back into in `expr` and `factored`."""
    symbol = sp.Symbol(sp.srepr(expr), legprod=True)
    _MEANINGS[symbol] = expr
    return Rat.of(symbol)


def from_poly(polynomial: fmpq_poly) -> Rat:
    return Rat(_BASE.from_dict({(e, 0): c for e, c in enumerate(polynomial.coeffs())}))


def total(terms: Iterable[Rat]) -> Rat:
    """A sum taken in pairs, which keeps the denominators of most additions small."""
    level = list(terms) or [ZERO]
    while len(level) > 1:
        level = [a + b for a, b in zip(level[::2], level[1::2])] + level[len(level) & ~1 :]
    return level[0]


def rising(base: Operand, count: int) -> Rat:
    """(base)_count for an integer `count` of either sign."""
    base = Rat.of(base)
    if abs(count) > _MAX_POWER:
        raise NotInClass(f"a product of {abs(count)} factors is past the limit of {_MAX_POWER}")
    if count < 0:
        return rising(base + count, -count) ** -1
    context = base.num.context()
    top = math.prod((base.num + i * base.den for i in range(count)), start=context.constant(1))
    return Rat(top, base.den**count, True)


def divided(polynomial: Rat, divisor: Rat) -> tuple[Rat, Rat]:
    """The quotient and remainder of two polynomials in N."""
    if not divisor.degree():
        return polynomial / divisor, ZERO
    quotient = ZERO
    while polynomial and (gap := polynomial.degree() - divisor.degree()) >= 0:
        term = polynomial.leading() / divisor.leading() * INDEX**gap
        quotient, polynomial = quotient + term, polynomial - term * divisor
    return quotient, polynomial


def common_denominator(functions: Iterable[Rat]) -> Rat:
    result = ONE
    for function in functions:
        if not function.den.is_one():
            mine, _, _, theirs = result._with(function)
            result = Rat(mine * (theirs / mine.gcd(theirs)))
    return result
