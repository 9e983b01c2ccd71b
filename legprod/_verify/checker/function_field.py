"""The checker's arithmetic: quotients of polynomials, and polynomials in sequences over them.

Each constant, such as pi or a parameter, is one more variable. So what is zero here is zero, while
what is not zero here may be zero by a relation between constants: `validity` looks after that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ..._numbers.convert import from_fmpq, to_fmpq

# The two indices, of the sequence and of a sum. They have no assumptions for SymPy to act on.
n, i = sp.symbols("n i", checker=True)
# FLINT fixes the number of variables beforehand; the longest formulas use about a dozen.
SLOTS = 32
CONTEXT = fmpq_mpoly_ctx.get(("v", SLOTS), "lex")
# Past this many terms, one operation on a polynomial takes seconds.
MAX_TERMS = 50_000
# Terms formed in one field, some seconds' worth. Roots and parameters make each much dearer.
_MAX_WORK, _COST_OF_CONSTANTS = 16_000_000, 16
_ONE = CONTEXT.constant(1)


class Unproved(Exception):
    """A step that the checker cannot justify."""


class Field:
    """Rational functions of `n`, `i`, and the constants met so far."""

    def __init__(self) -> None:
        self.variables: list[sp.Expr] = [n, i]
        # v**q - c, for each variable v that is a root of c.
        self.moduli: list[fmpq_mpoly] = []
        self.work, self.cost = 0, 1

    def number(self, value: int | fmpq) -> Quotient:
        return Quotient(self, CONTEXT.constant(value))

    def variable(self, value: sp.Expr) -> Quotient:
        if value not in self.variables:
            if value.has(sp.nan, sp.zoo) or value.is_infinite:
                raise Unproved("a constant is infinite")
            order = value.as_base_exp()[1].as_coeff_Mul(rational=True)[0].q
            power = self._polynomial(value**order) if order > 1 else None
            if len(self.variables) == SLOTS:
                raise Unproved(f"there are more than {SLOTS - 2} constants")
            if power is not None:
                self.moduli.append(CONTEXT.gen(len(self.variables)) ** order - power)
            if power is not None or value.free_symbols:
                self.cost = _COST_OF_CONSTANTS
            self.variables.append(value)
        return Quotient(self, CONTEXT.gen(self.variables.index(value)))

    def _polynomial(self, value: sp.Expr) -> fmpq_mpoly:
        if value.is_Rational:
            return CONTEXT.constant(to_fmpq(value))
        if value.is_Add:
            return sum(map(self._polynomial, value.args), CONTEXT.constant(0))
        if value.is_Mul:
            return math.prod(map(self._polynomial, value.args), start=CONTEXT.constant(1))
        if value.is_Pow and value.exp.is_Integer and value.exp > 0:
            return self._polynomial(value.base) ** int(value.exp)
        return self.variable(value).top

    def expr(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(from_fmpq(c), *(v ** int(e) for v, e in zip(self.variables, powers) if e))
                for powers, c in polynomial.terms()
            )
        )


class Quotient:
    """An element of a `Field`, in lowest terms."""

    def __init__(self, field: Field, top: fmpq_mpoly, bottom: fmpq_mpoly | None = None) -> None:
        for modulus in field.moduli:
            top, bottom = top % modulus, None if bottom is None else bottom % modulus
        if bottom is not None and bottom.is_zero():
            raise Unproved("a denominator is zero")
        field.work += len(top) * field.cost
        if len(top) > MAX_TERMS or field.work > _MAX_WORK:
            raise Unproved("its polynomials grow past the limit")
        if bottom is None:
            bottom = _ONE
        elif not bottom.is_one():
            common = top.gcd(bottom)
            common *= (bottom / common).leading_coefficient()
            top, bottom = top / common, bottom / common
        self.field, self.top, self.bottom = field, top, bottom

    @cached_property
    def key(self) -> str:
        return f"{self.top}/{self.bottom}"

    def _like(self, other: Scalar) -> Quotient:
        return other if isinstance(other, Quotient) else self.field.number(other)

    def __add__(self, other: Scalar) -> Quotient:
        other = self._like(other)
        if self.bottom == other.bottom:
            return Quotient(self.field, self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = other.bottom / common, self.bottom / common
        return Quotient(self.field, self.top * mine + other.top * theirs, self.bottom * mine)

    def __sub__(self, other: Scalar) -> Quotient:
        return self + other * -1

    def __mul__(self, other: Scalar) -> Quotient:
        other = self._like(other)
        return Quotient(self.field, self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Scalar) -> Quotient:
        return self * self._like(other) ** -1

    def __pow__(self, exponent: int) -> Quotient:
        if exponent < 0 and not self:
            raise Unproved("a denominator is zero")
        if abs(exponent) * max(self.top.total_degree(), self.bottom.total_degree(), 1) > MAX_TERMS:
            raise Unproved("a power is too high")
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return Quotient(self.field, top ** abs(exponent), bottom ** abs(exponent))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def holds(self, *variables: sp.Expr) -> bool:
        slots = map(self.field.variables.index, variables)
        return any(p.degrees()[slot] > 0 for slot in slots for p in (self.top, self.bottom))

    def derivative(self, variable: sp.Expr) -> Quotient:
        slot = self.field.variables.index(variable)
        top = self.top.derivative(slot) * self.bottom - self.top * self.bottom.derivative(slot)
        return Quotient(self.field, top, self.bottom**2)

    def leading(self, variable: sp.Expr) -> tuple[int, Quotient]:
        """(d, c) with self = c variable**d + lower powers."""
        slot, ends = self.field.variables.index(variable), []
        for polynomial in (self.top, self.bottom):
            degree = max(int(polynomial.degrees()[slot]), 0)
            ends.append((degree, polynomial // CONTEXT.gen(slot) ** degree))
        (above, top), (below, bottom) = ends
        return above - below, Quotient(self.field, top, bottom)

    def line(self) -> tuple[Quotient, Quotient, Quotient]:
        """(a, b, c) with self = a n + b i + c."""
        a, b = self.derivative(n), self.derivative(i)
        if a.holds(n, i) or b.holds(n, i):
            raise Unproved("an argument is not linear in the index")
        return a, b, self - a * self.field.variable(n) - b * self.field.variable(i)

    def rational(self) -> fmpq | None:
        if not (self.top.is_constant() and self.bottom.is_one()):
            return None
        return self.top.leading_coefficient() if self else fmpq(0)

    def integer(self) -> int | None:
        value = self.rational()
        return int(value.p) if value is not None and value.q == 1 else None

    def expr(self) -> sp.Expr:
        return self.field.expr(self.top) / self.field.expr(self.bottom)

    def factored(self) -> sp.Expr:
        (top, above), (bottom, below) = self.top.factor(), self.bottom.factor()
        powers = [*above, *((factor, -count) for factor, count in below)]
        return sp.Mul(from_fmpq(top / bottom), *(self.field.expr(f) ** e for f, e in powers))


Scalar: TypeAlias = Quotient | fmpq | int


class Exponential(NamedTuple):
    """The sequence base**index, whose exponent in a monomial may be any rational."""

    base: sp.Expr
    variable: sp.Symbol


# A sequence that is not rational, such as gamma(n + 1).
Generator: TypeAlias = Exponential | sp.Expr
Monomial: TypeAlias = frozenset[tuple[Generator, fmpq]]
PLAIN: Monomial = frozenset()


def is_periodic(generator: Generator) -> bool:
    return isinstance(generator, Exponential) and generator.base == -1


def monomial(powers: Iterable[tuple[Generator, fmpq]]) -> Monomial:
    exponents: dict[Generator, fmpq] = {}
    for generator, exponent in powers:
        exponent += exponents.get(generator, 0)
        exponents[generator] = exponent - 2 * (exponent / 2).floor() * is_periodic(generator)
    return frozenset(pair for pair in exponents.items() if pair[1])


def monomial_expr(powers: Monomial) -> sp.Expr:
    return sp.Mul(
        *(
            g.base ** (from_fmpq(e) * g.variable) if isinstance(g, Exponential) else g ** int(e)
            for g, e in powers
        )
    )


class Form:
    """A sum of monomials, each times a `Quotient`."""

    def __init__(self, field: Field, terms: Iterable[tuple[Monomial, Quotient]] = ()) -> None:
        gathered: dict[Monomial, Quotient] = {}
        for powers, c in terms:
            gathered[powers] = gathered[powers] + c if powers in gathered else c
        self.field, self.terms = field, {powers: c for powers, c in gathered.items() if c}

    @classmethod
    def of(cls, c: Quotient, *powers: tuple[Generator, fmpq]) -> Form:
        return cls(c.field, [(monomial(powers), c)])

    def __add__(self, other: Form) -> Form:
        return Form(self.field, [*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: Form) -> Form:
        return self + other * -1

    def __mul__(self, other: Form | Scalar) -> Form:
        if not isinstance(other, Form):
            return Form(self.field, ((powers, c * other) for powers, c in self.terms.items()))
        if len(self.terms) * len(other.terms) > MAX_TERMS:
            raise Unproved(f"a product has more than {MAX_TERMS} terms")
        pairs = ((a, b) for a in self.terms.items() for b in other.terms.items())
        terms = ((monomial([*p, *q]) if p and q else p or q, c * d) for (p, c), (q, d) in pairs)
        return Form(self.field, terms)

    def __pow__(self, exponent: int) -> Form:
        """A negative exponent needs a single term."""
        if len(self.terms) != 1:
            return math.prod([self] * exponent, start=Form.of(self.field.number(1)))
        ((powers, c),) = self.terms.items()
        return Form.of(c**exponent, *((g, e * exponent) for g, e in powers))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def powers(self) -> set[tuple[Generator, fmpq]]:
        return {pair for powers in self.terms for pair in powers}

    def is_rational(self) -> bool:
        return not self.powers()

    def expr(self) -> sp.Expr:
        return sp.Add(*(c.factored() * monomial_expr(powers) for powers, c in self.terms.items()))
