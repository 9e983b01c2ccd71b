"""The coefficients of a finite series, exact or as balls."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from itertools import chain
from typing import overload

import sympy as sp
from flint import acb, arb, fmpq

from .._algebra import remainder as remainders
from .._algebra.domain import UNIT, Domain, Y, is_listed
from .._algebra.float_lists import list_digits, rounded_parts
from .._algebra.kept_legendre import in_legendre_form
from .._algebra.parts import ONE, Parts, Vector, distribute, from_entries, gather, trimmed
from .._errors import AccuracyError, InputError, InputTypeError
from .._holonomic.recurrence import Recurrence, of_finite
from .._kernels import calculus
from .._kernels.finite_product import product, triangular_product
from .._numbers import convert
from .._numbers.accuracy import constant_ball, evaluate, require_number, significant
from .._numbers.balls import is_enclosable
from .._numbers.limits import MAX_DEGREE, whole
from .._numbers.precision import ball_precision, working_bits
from .._numbers.text import brief, printable
from .._numbers.types import Given
from .._output.progress import watched
from .._sequences.constants import is_zero
from .interface import Coefficients, Stored, Substitution

# Error bounds need few bits.
_BOUND_BITS = 32
# An error of more than one part in this many of a series does not pass for zero.
_NOTABLE = 2


def read_list(values: Given, name: str) -> list[Given]:
    if not is_listed(values):
        raise InputTypeError(f"{name} must be a list of numbers, not {brief(values)}")
    # Stops an endless iterator just past the limit.
    items = [item for _, item in zip(range(MAX_DEGREE + 2), values)]
    whole(len(items) - 1, f"the degree of {name}", least=-1)
    return items


def _precision(digits: int | None) -> AbstractContextManager[None]:
    return nullcontext() if digits is None else ball_precision(working_bits(digits))


def fewest_digits(*counts: int | None) -> int | None:
    return min((count for count in counts if count is not None), default=None)


@watched("Writing the coefficients out")
def _written_out(parts: dict[sp.Expr, list[sp.Expr]]) -> list[sp.Expr]:
    return [
        printable(sp.Add(*(atom * v[n] for atom, v in parts.items() if n < len(v))))
        for n in range(max(map(len, parts.values())))
    ]


class Finite(Coefficients):
    """A polynomial, and if it is numeric and stands for a function, a `remainder` beside it."""

    def __init__(
        self, parts: Parts, digits: int | None = None, estimated: bool = False,
        remainder: Parts | None = None,
    ) -> None:  # fmt: skip
        self.parts = trimmed(parts)
        self.length = max(map(len, self.parts.values()), default=1)
        self.estimated = estimated
        self.remainder = trimmed(remainder) if remainder else {}
        self.digits = digits and min(digits, self.digits_held() or digits)

    @classmethod
    def read(cls, values: Given, digits: int | None, name: str = "coefficient") -> Finite:
        """From a user's list, with the digits of its floats unless `digits` is given."""
        given = read_list(values, "coeffs")
        entries = [convert.to_expr(value, f"{name} {n}") for n, value in enumerate(given)]
        if digits is not None:
            return cls.of(entries, digits)
        digits = list_digits(given, entries)
        if digits is not None and (shown := rounded_parts(given, digits)) is not None:
            return cls(*shown, estimated=True)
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
        # Multiplying out a power that is past the limit would take hours.
        for power in expr.atoms(sp.Pow):
            if power.exp.is_Integer and power.exp > 0 and power.base.has(Y):
                whole(power.exp, "the degree of the polynomial")
        polynomial = sp.Poly(expr, Y)
        whole(max(polynomial.degree(), 0), "the degree of the polynomial")
        powers = from_entries(polynomial.all_coeffs()[::-1], numeric=False)
        return cls({atom: calculus.from_monomials(vector) for atom, vector in powers.items()})

    def with_remainder(self, bound: arb, parity: int | None = None) -> Finite:
        """The numeric series of a function that is within `bound` of this one at every point.

        The difference is real if the series is, and even or odd if `parity` is 0 or 1.
        """
        with ball_precision(_BOUND_BITS):
            added = [(atom, remainders.of_bound(bound, parity)) for atom in {ONE, *self.parts}]
            remainder = gather([*self.remainder.items(), *added], numeric=True)
        return Finite(self.parts, self.digits, self.estimated, remainder)

    def as_estimate(self) -> Finite:
        return Finite(self.parts, self.digits, True, self.remainder)

    def remainder_bound(self) -> arb:
        """At least max|function - polynomial| on [-1, 1], in a series without parameters."""
        with ball_precision(_BOUND_BITS):
            return remainders.largest_value([*chain(*self.remainder.values())]).upper()

    def error_bound(self) -> arb:
        """The same for the polynomial of the midpoints, from |P_n| <= 1."""
        radii = (c.rad() for c in chain(*self.parts.values())) if self.digits else ()
        with ball_precision(_BOUND_BITS):
            return sum(radii, self.remainder_bound()).upper()

    def _leading(self, length: int) -> Parts:
        """The first coefficients of the function: the remainder's share is in their radii."""
        with ball_precision(_BOUND_BITS):
            return remainders.folded(self.parts, self.remainder, length)

    @cached_property
    def _coefficients(self) -> Parts:
        return self._leading(self.length) if self.remainder else self.parts

    def digits_held(self) -> int | None:
        parts = self._coefficients if self.remainder else self.parts
        return convert.digits_held([*chain(*parts.values())])

    @cached_property
    def entries(self) -> list[sp.Expr]:
        entries = self.shown(self._coefficients if self.remainder else self.parts)
        while len(entries) > 1 and entries[-1] is sp.S.Zero:
            entries.pop()
        return entries

    @property
    def degree(self) -> int:
        return (self.length if self.digits is None else len(self.entries)) - 1

    def shown(self, parts: Parts) -> list[sp.Expr]:
        """Vectors of this series' kind as a list of SymPy expressions."""
        digits = self.digits

        def show(vector: Vector) -> list[sp.Expr]:
            if vector and isinstance(vector[0], fmpq):
                return list(map(convert.from_fmpq, vector))
            return [convert.show_ball(ball, digits or 0) for ball in vector]

        if not parts or (len(parts) == 1 and ONE in parts):
            return show(parts.get(ONE, [])) or [sp.S.Zero]
        return _written_out({atom: show(vector) for atom, vector in parts.items()})

    def at_digits(self, digits: int | None) -> Finite:
        if digits is None or (self.digits is not None and self.digits <= digits):
            return self
        if self.digits is not None:
            return Finite(self.parts, digits, self.estimated, self.remainder)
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
        parts = self._leading(k + 1) if self.remainder and k >= self.length else self._coefficients
        column = {atom: vector[k] for atom, vector in parts.items() if k < len(vector)}
        require_number(sp.Add(*column))
        return acb(column.get(ONE, 0), column.get(sp.I, 0))

    def mapped(self, operation: Callable[[Vector], Vector]) -> Finite:
        """Acts on the list of coefficients, so the result stands for a polynomial."""
        with _precision(self.digits):
            parts = {atom: operation(vector) for atom, vector in self._coefficients.items()}
        return Finite(parts, self.digits, self.estimated)

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        if self.remainder:
            return Finite(self._leading(degree + 1), self.digits, self.estimated).at_digits(digits)
        if self.digits is None and set(self.parts) - {ONE}:
            return Finite.of(self.entries[: degree + 1], digits)
        return self.mapped(lambda vector: vector[: degree + 1]).at_digits(digits)

    def linear(
        self, operation: Callable[[Vector], Vector], on_remainder: Callable[[Vector], Vector]
    ) -> Finite:
        """A linear map of functions, given by what it does to each of the two."""
        with _precision(self.digits):
            parts = {atom: operation(vector) for atom, vector in self.parts.items()}
            remainder = {atom: on_remainder(bounds) for atom, bounds in self.remainder.items()}
        return Finite(parts, self.digits, self.estimated, remainder)

    def derivative(self) -> Finite:
        if not self.remainder:
            return self.mapped(calculus.derivative)
        with ball_precision(_BOUND_BITS):
            terms = {a: remainders.as_next_terms(r, self.length) for a, r in self.remainder.items()}
        slope = partial(remainders.of_derivative, length=self.length)
        return self.plus(Finite(terms, self.digits, True)).linear(calculus.derivative, slope)

    def antiderivative(self) -> Finite:
        return self.linear(calculus.antiderivative, remainders.of_antiderivative)

    def _aligned(self, other: Finite) -> tuple[Finite, Finite, int | None]:
        if self.digits == other.digits:
            return self, other, self.digits
        digits = fewest_digits(self.digits, other.digits)
        return self.at_digits(digits), other.at_digits(digits), digits

    @overload
    def plus(self, other: Finite) -> Finite: ...
    @overload
    def plus(self, other: Coefficients) -> Coefficients: ...
    def plus(self, other: Coefficients) -> Coefficients:
        if not isinstance(other, Finite):
            return other.plus(self)
        f, g, digits = self._aligned(other)
        with _precision(digits):
            parts = gather([*f.parts.items(), *g.parts.items()], digits is not None)
            remainder = gather([*f.remainder.items(), *g.remainder.items()], numeric=True)
        return Finite(parts, digits, f.estimated or g.estimated, remainder)

    @overload
    def times(self, other: Finite, triangle: int | None = None) -> Finite: ...
    @overload
    def times(self, other: Coefficients) -> Coefficients: ...
    def times(self, other: Coefficients, triangle: int | None = None) -> Coefficients:
        """The product, or with `triangle` only its pairs of degrees that add up to at most that."""
        if not isinstance(other, Finite):
            return other.times(self)
        return self.bilinear(
            other, product if triangle is None else partial(triangular_product, degree=triangle)
        )

    def bilinear(self, other: Finite, form: Callable[[Vector, Vector], Vector]) -> Finite:
        """With remainders, `form` must be the product or its mean, which their product bounds."""
        f, g, digits = self._aligned(other)
        remainder = None
        with _precision(digits):
            if len(f.parts) == len(g.parts) == 1 and ONE in f.parts and ONE in g.parts:
                parts = {ONE: form(f.parts[ONE], g.parts[ONE])}
            else:
                pairs = [
                    (a * b, form(u, v)) for a, u in f.parts.items() for b, v in g.parts.items()
                ]
                parts = gather(pairs, digits is not None)
            if f.remainder or g.remainder:
                bounds = remainders.of_product(f.parts, f.remainder, g.parts, g.remainder)
                remainder = gather(bounds, numeric=True)
        return Finite(parts, digits, f.estimated or g.estimated, remainder)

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
            vectors = self._coefficients.items()
            return self.shown({a: calculus.ball_monomials(v, line) for a, v in vectors})

    def chebyshev(self) -> list[sp.Expr]:
        with _precision(self.digits):
            return self.shown({a: calculus.to_chebyshev(v) for a, v in self._coefficients.items()})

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
        return of_finite(self.entries, k)

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        if self.digits is None:
            exact = self._exact_value(y)
            if digits is None or exact.free_symbols:
                return exact if digits is None else Finite.of([exact], digits).entry(0)
            return evaluate(exact, digits)
        if y.free_symbols:
            return in_legendre_form(self.at_digits(digits).entries, y)
        value = self.point_series(y, min(digits or self.digits, self.digits))
        if value.is_noise_beside(self):
            raise AccuracyError(
                "no digit of the value is known: the error of the series outgrows it at this point",
                remedy="expand on a domain that holds the point, or with more $digits",
            )
        return value.entry(0)

    def size(self) -> arb:
        """Of a numeric series: at most its largest coefficient, and 0 if none is told from zero."""
        return max((c.abs_lower() for c in chain(*self.parts.values())), default=arb(0))

    def is_noise_beside(self, source: Finite) -> bool:
        """Whether it is lost in an error that rivals what it was made from, so 0 would mislead."""
        if self.digits is None:
            return False
        with ball_precision(_BOUND_BITS):
            widest = max((c.rad() for c in chain(*self.parts.values())), default=arb(0))
            return bool(self.size() < 2 * widest and 0 < source.size() < _NOTABLE * widest)

    def point_series(self, y: sp.Expr, digits: int) -> Finite:
        """The value at a number as a constant series, which keeps its error bound."""
        bits = working_bits(digits) + 2 * self.length
        point, parts = constant_ball(y, bits), self.at_digits(digits).parts
        with ball_precision(bits):
            totals = [(atom, calculus.value_at(v, point)) for atom, v in parts.items()]
            for atom, bounds in self.remainder.items():
                totals.append((atom, remainders.at_point(bounds, point, self.length)))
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
        new = {
            atom: convert.to_expr(substitute(atom), "a coefficient")
            for atom in (*self.parts, *self.remainder)
        }
        with _precision(self.digits):
            parts, remainder = (
                gather(((new[atom], vector) for atom, vector in vectors.items()), numeric=True)
                for vectors in (self.parts, self.remainder)
            )
        estimated = self.estimated or not all(map(is_enclosable, new.values()))
        return Finite(parts, self.digits, estimated, remainder)

    def symbols(self) -> set[sp.Symbol]:
        return set().union(*(atom.free_symbols for atom in (*self.parts, *self.remainder)))

    def equals(self, other: Coefficients) -> bool:
        if not isinstance(other, Finite) or self.digits != other.digits:
            return False
        if self.digits is not None:
            return self.entries == other.entries
        if self.parts == other.parts or self.length != other.length:
            return self.parts == other.parts
        differences = (a - b for a, b in zip(self.entries, other.entries))
        return all(d == 0 or (not d.is_Rational and is_zero(d)) for d in differences)

    def data(self) -> Stored:
        if self.digits is None:
            return "exact", list(self.entries)
        vectors, bounds = (
            [(atom, list(map(convert.ball_to_integers, vector))) for atom, vector in parts.items()]
            for parts in (self.parts, self.remainder)
        )
        return "numeric", vectors, self.digits, self.estimated, *([bounds] if bounds else [])

    @classmethod
    def restore(cls, data: Stored) -> Finite:
        if data[0] == "exact":
            return cls.of(data[1])
        _, vectors, digits, estimated, *bounds = data
        parts, *remainder = (
            {atom: list(map(convert.ball_from_integers, vector)) for atom, vector in stored}
            for stored in (vectors, *bounds)
        )
        return cls(parts, digits, estimated, *remainder)


def constant(value: sp.Expr) -> Finite:
    return Finite.of([sp.S(value)])


def constant_of(ball: acb, digits: int, estimated: bool = False) -> Finite:
    return Finite({ONE: [ball.real], sp.I: [ball.imag]}, digits, estimated)


def basis_polynomial(n: int) -> Finite:
    return Finite({ONE: [fmpq(0)] * n + [fmpq(1)]})
