"""From which index on a step holds: past the last zero of a denominator or change of a sign."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import islice, product

import sympy as sp
from flint import acb, acb_poly, fmpq, fmpq_mpoly
from sympy.core.assumptions import check_assumptions

from ..._numbers.balls import Compiled, NotEnclosable
from ..._numbers.precision import ball_precision
from .function_field import Field, Quotient, Unproved, i, n

# Enough to tell a zero near any index that can be reached from one at it.
_BITS = 512
# Small values first, since series converge and formulas hold near zero.
_SAMPLES = [
    *map(sp.Rational, ("2/7", "-3/11", "17/13", "-19/7", "5/9", "23/5", "3", "2", "-3", "-2")),
    2 * sp.I / 7,
    *map(sp.Rational, ("1/53", "101/3", "1", "0", "5")),
]
# As many are tried where most may lie outside the range of a series.
TRIED_POINTS = 16
# A range that must be cut by more terms than this at an end is given up.
_MAX_MARGIN = 64

Point = dict[sp.Symbol, sp.Expr]


def samples(parameters: Iterable[sp.Symbol], count: int = 6) -> list[Point]:
    """Values of the parameters that meet their assumptions, and differ from each other."""
    symbols = sorted(parameters, key=sp.default_sort_key)
    options = [
        [
            value if value.is_Integer else value * (1 + sp.Rational(position, 17))
            for value in _SAMPLES
            if check_assumptions(value, symbol)
        ]
        for position, symbol in enumerate(symbols)
    ]
    together = [*zip(*options), *islice(product(*options), count)]
    return [dict(zip(symbols, values)) for values in list(dict.fromkeys(together))[:count]]


def _sign(value: fmpq) -> int:
    return (value > 0) - (value < 0)


class Span:
    """The range low <= i <= high of a sum, less as many terms at each end as the steps need."""

    def __init__(self, low: Quotient, high: Quotient | None) -> None:
        self.low, self.high = low, high
        self.margins = [0, 0]
        self.positives: list[Quotient] = []

    def ends(self, line: Quotient) -> list[Quotient]:
        """The values of a linear form at the finite ends, as they are cut."""
        slope = line.derivative(i)
        rest = line - slope * line.field.variable(i)
        last = [] if self.high is None else [self.high - self.margins[1]]
        return [rest + slope * end for end in (self.low + self.margins[0], *last)]

    def sign(self, line: Quotient) -> int:
        """The sign of a linear form inside: a line that has it at both ends has it between."""
        slope = _rational(line.line()[1])
        ends = self.ends(line)
        trends = [_rational(end.derivative(n)) for end in ends]
        signs = {*map(_sign, trends), _sign(slope) if self.high is None else 0} - {0}
        if len(signs) != 1:
            raise Unproved("an argument changes sign within a sum")
        (sign,) = signs
        for side, (end, trend) in enumerate(zip(ends, trends)):
            if not trend:
                self.margins[side] += max(int((-sign * _rational(end) / abs(slope)).floor()) + 1, 0)
        if max(self.margins) > _MAX_MARGIN:
            raise Unproved("an argument changes sign within a sum")
        self.positives.append(line * sign)
        return sign


def _rational(value: Quotient) -> fmpq:
    if (number := value.rational()) is None:
        raise Unproved("a sign within a sum depends on a constant")
    return number


class Validity:
    """What has been asked of it holds for all n >= `start`, and all i inside `span`.

    With parameters, a denominator counts as nonzero if it is so at one value of them.
    """

    def __init__(self, field: Field) -> None:
        self.field = field
        self.span: Span | None = None
        # Each n at which something asked for may still fail.
        self.marks: set[int] = set()
        self._nonzero: set[str] = set()

    @property
    def start(self) -> int:
        return max([-1, *self.marks]) + 1

    def sign(self, value: Quotient) -> int:
        """The sign of a real rational function."""
        if value.holds(i):
            if self.span is None:
                raise Unproved("the index of a sum stands outside it")
            return self.span.sign(value)
        if not value:
            return 0
        sign = 1
        for polynomial in (value.top, value.bottom):
            if (number := Quotient(self.field, polynomial).rational()) is not None:
                sign *= _sign(number)
                continue
            degrees = polynomial.degrees()
            if any(v.free_symbols for v, d in zip(self.field.variables[2:], degrees[2:]) if d):
                raise Unproved("a sign depends on a parameter")
            coefficients = self._coefficients(polynomial)
            if not all(c.imag == 0 for c in coefficients):
                raise Unproved("a sign is asked of a complex number")
            sign *= 1 if coefficients[-1].real > 0 else -1
            for factor, _ in polynomial.factor()[1]:
                self.marks.update(self._zeros(factor, at_integers=False))
        return sign

    def positive(self, value: Quotient) -> None:
        if self.sign(value) != 1:
            raise Unproved("an argument does not stay positive")

    def nonzero(self, value: Quotient) -> None:
        if not value:
            raise Unproved("a denominator is zero")
        for factor, _ in () if value.top.is_constant() else value.top.factor()[1]:
            if factor.degrees()[1]:
                self._nonzero_in_span(factor)
            elif str(factor) not in self._nonzero:
                self.marks.update(self._zeros(factor, at_integers=True))
                self._nonzero.add(str(factor))

    def _nonzero_in_span(self, factor: fmpq_mpoly) -> None:
        value = Quotient(self.field, factor)
        if not value.holds(n) and factor.degrees()[1] > 1:
            for index in self._zeros(factor, at_integers=True, slot=1):
                self.sign(self.field.variable(i) - index)
            return
        _, slope, _ = value.line()
        self.nonzero(slope)
        ratio, _, offset = (value / slope).line()
        # i + (p/q) n + c vanishes at whole numbers only if q c is whole.
        if self.is_integer(offset * int(_rational(ratio).q)):
            self.sign(value / slope)

    def is_integer(self, constant: Quotient) -> bool:
        if (number := constant.rational()) is not None:
            return number.q == 1
        with ball_precision(_BITS):
            top, bottom = (self._coefficients(p)[0] for p in (constant.top, constant.bottom))
            if (top / bottom).contains_integer():
                raise Unproved("a constant cannot be told from an integer")
        return False

    def _zeros(self, factor: fmpq_mpoly, at_integers: bool, slot: int = 0) -> list[int]:
        """The whole parts of the real zeros of an irreducible polynomial, or its whole zeros."""
        degrees = factor.degrees()
        if not any(degrees[2:]) and degrees[slot] == 1:
            root = -sum(factor.coeffs()[1:], fmpq(0)) / factor.leading_coefficient()
            return [int(root.floor())] if root.q == 1 or not at_integers else []
        if not any(degrees[2:]) and at_integers:
            return []
        coefficients = self._coefficients(factor, slot)
        with ball_precision(_BITS):
            try:
                roots = acb_poly(coefficients).roots(tol=2.0**-64, maxprec=4 * _BITS)
            except ValueError:
                raise Unproved("the zeros of a denominator cannot be separated") from None
            return [
                int(root.real.upper().floor().unique_fmpz() or 0)
                for root in roots
                if (root.contains_integer() if at_integers else root.imag.contains(0))
            ]

    def _coefficients(self, polynomial: fmpq_mpoly, slot: int = 0) -> list[acb]:
        """In balls, lowest power first, at a value of the parameters where the last is not zero."""
        degrees = polynomial.degrees()
        used = {s: v for s, v in enumerate(self.field.variables) if s > 1 and degrees[s]}
        for point in samples(sp.Tuple(*used.values()).free_symbols):
            with ball_precision(_BITS):
                try:
                    balls = {s: Compiled(v.xreplace(point))() for s, v in used.items()}
                except NotEnclosable:
                    continue
                found = [acb(0)] * (int(degrees[slot]) + 1)
                for powers, c in polynomial.terms():
                    factors = (ball ** int(powers[s]) for s, ball in balls.items())
                    found[powers[slot]] += math.prod(factors, start=acb(c))
            if all(c.is_finite() for c in found) and not found[-1].contains(0):
                return found
        raise Unproved("a constant cannot be told from zero")
