"""The coefficients of a finite series, exact or as balls."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from itertools import chain
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from .._algebra import rational_functions
from .._algebra.domain import UNIT, Domain, Y
from .._algebra.parts import ONE, Parts, distribute, from_entries, gather, trimmed
from .._errors import AccuracyError, InputError, InputTypeError
from .._holonomic.recurrence import Recurrence, Relation, finished
from .._kernels import calculus
from .._kernels.finite_product import product, triangular_product
from .._numbers import convert
from .._numbers.accuracy import constant_ball, evaluate, require_number, significant
from .._numbers.balls import is_enclosable
from .._numbers.limits import MAX_DEGREE, whole
from .._numbers.precision import DOUBLE_DIGITS, ball_precision, working_bits
from .._numbers.text import brief, printable
from .interface import Coefficients, Substitution


def read_list(values: Any, name: str) -> list[Any]:
    if isinstance(values, str | bytes | dict | set | frozenset) or not isinstance(values, Iterable):
        raise InputTypeError(f"{name} must be a list of numbers, not {brief(values)}")
    # Stops an endless iterator just past the limit.
    items = [item for _, item in zip(range(MAX_DEGREE + 2), values)]
    whole(len(items) - 1, f"the degree of {name}", least=-1)
    return items


def _precision(digits: int | None) -> AbstractContextManager[None]:
    return nullcontext() if digits is None else ball_precision(working_bits(digits))


def fewest_digits(*counts: int | None) -> int | None:
    return min((count for count in counts if count is not None), default=None)


class Finite(Coefficients):
    def __init__(self, parts: Parts, digits: int | None = None, estimated: bool = False) -> None:
        self.parts = trimmed(parts)
        self.estimated = estimated
        self.digits = digits and min(digits, self.digits_held() or digits)

    @classmethod
    def read(cls, values: Any, digits: int | None) -> Finite:
        values = read_list(values, "coeffs")
        entries = [convert.to_expr(value, f"coefficient {n}") for n, value in enumerate(values)]
        if digits is None:
            held = [
                (count, convert.declares_precision(value))
                for value, entry in zip(values, entries)
                if (count := convert.float_digits(entry)) is not None
            ]
            loose = [count for count, declared in held if not declared]
            digits = fewest_digits(
                *(count for count, declared in held if declared),
                max(DOUBLE_DIGITS, *loose) if loose else None,
            )
        return cls.of(entries, digits)

    @classmethod
    def of(cls, entries: Sequence[sp.Expr], digits: int | None = None) -> Finite:
        estimated = digits is not None and not all(map(is_enclosable, entries))
        with _precision(digits):
            finite = cls(from_entries(entries, digits is not None), digits, estimated)
        if digits is None and finite.parts:
            # Keep the form in which they came, which distributing would spoil.
            finite.entries = [printable(entry) for entry in entries[: finite.length]]
        return finite

    @classmethod
    def of_balls(cls, balls: Sequence[acb], digits: int, estimated: bool = False) -> Finite:
        parts = {ONE: [ball.real for ball in balls]}
        if not all(ball.imag.contains(0) for ball in balls):
            parts[sp.I] = [ball.imag for ball in balls]
        return cls(parts, digits, estimated)

    @classmethod
    def of_polynomial(cls, expr: sp.Expr) -> Finite:
        """From an exact polynomial in Y."""
        polynomial = sp.Poly(expr, Y)
        whole(max(polynomial.degree(), 0), "the degree of the polynomial")
        powers = from_entries(polynomial.all_coeffs()[::-1], numeric=False)
        return cls({atom: calculus.from_monomials(vector) for atom, vector in powers.items()})

    def digits_held(self) -> int | None:
        return convert.digits_held([*chain(*self.parts.values())])

    @cached_property
    def length(self) -> int:
        return max(map(len, self.parts.values()), default=1)

    @cached_property
    def entries(self) -> list[sp.Expr]:
        entries = self.shown(self.parts)
        while len(entries) > 1 and entries[-1] == 0:
            entries.pop()
        return entries

    @property
    def degree(self) -> int:
        return (self.length if self.digits is None else len(self.entries)) - 1

    def shown(self, parts: Parts) -> list[sp.Expr]:
        """Vectors of this series' kind as a list of SymPy expressions."""
        digits = self.digits

        def show(entry: Any) -> sp.Expr:
            return convert.from_fmpq(entry) if digits is None else convert.show_ball(entry, digits)

        if set(parts) <= {ONE}:
            return [show(entry) for entry in parts.get(ONE, ())] or [sp.S.Zero]
        return [
            printable(sp.Add(*(atom * show(v[n]) for atom, v in parts.items() if n < len(v))))
            for n in range(max(map(len, parts.values())))
        ]

    def at_digits(self, digits: int | None) -> Finite:
        if digits is None or (self.digits is not None and self.digits <= digits):
            return self
        if self.digits is not None:
            return Finite(self.parts, digits, self.estimated)
        if set(self.parts) <= {ONE}:
            with _precision(digits):
                return Finite({ONE: list(map(arb, self.parts.get(ONE, ())))}, digits)
        return Finite.of(self.entries, digits)

    def entry(self, k: int) -> sp.Expr:
        return self.entries[k] if k < len(self.entries) else sp.S.Zero

    def number(self, k: int, digits: int) -> sp.Expr:
        if self.digits is None:
            return evaluate(self.entry(k), digits)
        remedy = f"rebuild the series with more digits, or take coeff({k}) as it is"
        if digits > self.digits:
            raise AccuracyError(f"the series holds {self.digits} digits, not {digits}; {remedy}")
        return significant(self.ball(k, 0), digits, f"coefficient {k}", remedy)

    def ball(self, k: int, bits: int, *, proved: bool = False) -> acb:
        if self.digits is None:
            return constant_ball(self.entry(k), bits, proved=proved)
        if proved and self.estimated:
            raise AccuracyError(
                "the coefficients of this series are estimated, so nothing about them can be "
                "proved; enclose those of an exact series, such as legendre_series(expr, x)"
            )
        column = {atom: vector[k] for atom, vector in self.parts.items() if k < len(vector)}
        require_number(sp.Add(*column))
        return acb(column.get(ONE, 0), column.get(sp.I, 0))

    def mapped(self, operation: Callable[[list[Any]], list[Any]]) -> Finite:
        with _precision(self.digits):
            parts = {atom: operation(vector) for atom, vector in self.parts.items()}
        return Finite(parts, self.digits, self.estimated)

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        if self.digits is None and set(self.parts) - {ONE}:
            return Finite.of(self.entries[: degree + 1], digits)
        return self.mapped(lambda vector: vector[: degree + 1]).at_digits(digits)

    def derivative(self) -> Finite:
        return self.mapped(calculus.derivative)

    def antiderivative(self) -> Finite:
        return self.mapped(calculus.antiderivative)

    def _combined(
        self, other: Finite, pairs: Callable[[Parts, Parts], Iterable[tuple[sp.Expr, list[Any]]]]
    ) -> Finite:
        digits = fewest_digits(self.digits, other.digits)
        left, right = self.at_digits(digits), other.at_digits(digits)
        with _precision(digits):
            parts = gather(pairs(left.parts, right.parts), digits is not None)
        return Finite(parts, digits, left.estimated or right.estimated)

    def plus(self, other: Coefficients) -> Any:
        if not isinstance(other, Finite):
            return other.plus(self)
        return self._combined(other, lambda left, right: [*left.items(), *right.items()])

    def times(self, other: Coefficients, triangle: int | None = None) -> Any:
        """The product, or with `triangle` only its pairs of degrees that add up to at most that."""
        if not isinstance(other, Finite):
            return other.times(self)

        return self.bilinear(
            other, product if triangle is None else partial(triangular_product, degree=triangle)
        )

    def bilinear(self, other: Finite, form: Callable[[list[Any], list[Any]], list[Any]]) -> Finite:
        return self._combined(
            other,
            lambda left, right: (
                (a * b, form(u, v)) for a, u in left.items() for b, v in right.items()
            ),
        )

    def monomials(self, domain: Domain = UNIT) -> list[sp.Expr]:
        """The coefficients of the powers of the domain's own variable."""
        if self.digits is None and domain.start.is_Rational and domain.end.is_Rational:
            ends = [convert.to_fmpq(end) for end in domain]
            parts = {a: calculus.to_polynomial(v, *ends).coeffs() for a, v in self.parts.items()}
            return self.shown(parts)
        if self.digits is None:
            shifted = self._exact_value(domain.to_unit(Y))
            return list(sp.Poly(shifted, Y).all_coeffs()[::-1])
        require_number(sp.Add(*domain))
        bits = working_bits(self.digits) + 4 * self.length
        line = [constant_ball(c, bits).real for c in (domain.to_unit(0), 1 / domain.half_width)]
        with ball_precision(bits):
            return self.shown({a: calculus.ball_monomials(v, line) for a, v in self.parts.items()})

    def chebyshev(self) -> list[sp.Expr]:
        with _precision(self.digits):
            return self.shown({a: calculus.to_chebyshev(v) for a, v in self.parts.items()})

    def function(self) -> sp.Expr | None:
        if self.digits is not None:
            return None
        return sp.Add(*(c * Y**n for n, c in enumerate(self.monomials())))

    def general_term(self, k: sp.Symbol) -> sp.Expr:
        cases = [(c, sp.Eq(k, n)) for n, c in enumerate(self.entries) if c != 0]
        return sp.Piecewise(*cases, (0, True), evaluate=len(cases) < 30)

    def recurrence(self, k: sp.Symbol) -> Recurrence:
        if self.digits is not None:
            raise InputError("a numeric series has no exact recurrence; build it without floats")
        return finished(
            Relation([rational_functions.ONE], sp.S.Zero, self.degree + 1), self.entry, k
        )

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        if self.digits is None:
            exact = self._exact_value(y)
            if digits is None or exact.free_symbols:
                return exact if digits is None else Finite.of([exact], digits).entry(0)
            return evaluate(exact, digits)
        if y.free_symbols:
            # Left in this basis: as monomials the Floats would cancel each other's digits.
            return sp.Add(
                *(c * sp.legendre(n, y, evaluate=n < 2) for n, c in enumerate(self.entries))
            )
        return self.point_series(y, min(digits or self.digits, self.digits)).entry(0)

    def point_series(self, y: sp.Expr, digits: int) -> Finite:
        """The value at a number as a constant series, which keeps its error bound."""
        bits = working_bits(digits) + 2 * self.length
        point, parts = constant_ball(y, bits), self.at_digits(digits).parts
        with ball_precision(bits):
            totals = [(atom, calculus.value_at(v, point)) for atom, v in parts.items()]
            pairs = [pair for a, z in totals for pair in ((a, [z.real]), (sp.I * a, [z.imag]))]
            return Finite(gather(pairs, numeric=True), digits, self.estimated)

    def _exact_value(self, y: sp.Expr) -> sp.Expr:
        if not y.is_Rational:
            return distribute(sp.Add(*(c * y**n for n, c in enumerate(self.monomials()))))
        point = convert.to_fmpq(y)
        return self.shown({a: [calculus.value_at(v, point)] for a, v in self.parts.items()})[0]

    def doubles(self) -> list[float] | list[complex]:
        require_number(sp.Add(*self.parts))
        balls = [self.ball(n, 64) for n in range(self.degree + 1)]
        values = [0j if ball.contains(0) else complex(ball) for ball in balls]
        if not all(math.isfinite(abs(z)) for z in values):
            raise InputError("a coefficient is too large for a double; scale the series first")
        is_real = all(ball.imag.contains(0) for ball in balls)
        return [z.real for z in values] if is_real else values

    def substituted(self, substitute: Substitution) -> Finite:
        if self.digits is None:
            return Finite.read([substitute(entry) for entry in self.entries], None)
        atoms = [convert.to_expr(substitute(atom), "a coefficient") for atom in self.parts]
        with _precision(self.digits):
            parts = gather(zip(atoms, self.parts.values()), numeric=True)
        return Finite(parts, self.digits, self.estimated or not all(map(is_enclosable, atoms)))

    def symbols(self) -> set[sp.Symbol]:
        return set().union(*(atom.free_symbols for atom in self.parts))

    def equals(self, other: Coefficients) -> bool:
        if not isinstance(other, Finite) or self.digits != other.digits:
            return False
        if self.digits is not None:
            return self.entries == other.entries
        if self.parts == other.parts or self.length != other.length:
            return self.parts == other.parts
        differences = (a - b for a, b in zip(self.entries, other.entries))
        return all(d == 0 or (not d.is_Rational and sp.simplify(d) == 0) for d in differences)

    def data(self) -> tuple[Any, ...]:
        if self.digits is None:
            return "exact", list(self.entries)
        vectors = [(atom, list(map(convert.ball_to_integers, v))) for atom, v in self.parts.items()]
        return "numeric", vectors, self.digits, self.estimated

    @classmethod
    def restore(cls, data: tuple[Any, ...]) -> Finite:
        if data[0] == "exact":
            return cls.of(data[1])
        _, vectors, digits, estimated = data
        parts = {atom: list(map(convert.ball_from_integers, vector)) for atom, vector in vectors}
        return cls(parts, digits, estimated)


def constant(value: sp.Expr) -> Finite:
    return Finite.of([sp.S(value)])


def basis_polynomial(n: int) -> Finite:
    return Finite({ONE: [fmpq(0)] * n + [fmpq(1)]})
