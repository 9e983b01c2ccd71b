"""The data of a problem, functions of y and t, as arrays at the nodes and at given times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import repeat

import sympy as sp
from flint import acb, acb_series, arb, fmpq

from ..._algebra.domain import Y
from ..._coefficients.expansion import tabulated_expansion
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._coefficients.sampled import projected, resolved_expansion
from ..._errors import AccuracyError, InputError, NoClosedFormError
from ..._expand.pieces import pieces_or_whole, require_integrable
from ..._expand.projection import parity_of, spans_of
from ..._expand.samplers import expression_sampler, sharp_value
from ..._kernels.wide import LIMB_BITS, Wide, limbs_for
from ..._numbers.balls import Compiled, NotEnclosable
from ..._numbers.convert import from_fmpq
from ..._numbers.precision import BITS_PER_DIGIT, GUARD_BITS, ball_precision, working_bits
from ..problem.unit_problem import TIME, named
from .ellipses import UNIT_RANGE, Range, bounded

# A field that mixes y and t has its degree in y found at this many times.
_PROBE_TIMES = 9
# Data that ellipses do not bound at this degree are better served by elements.
_SMOOTH_DEGREE = 600
_ORIGIN = (arb(0),)


def _digits(size: int) -> int:
    """Expansions carry guard bits of their own, of which half are counted on here."""
    return int((LIMB_BITS * (size - 1) - GUARD_BITS // 2) / BITS_PER_DIGIT)


def is_smooth(expr: sp.Expr, digits: int) -> bool:
    try:
        function = bounded(expr)
    except NotEnclosable:
        # Only samples can speak for such a function.
        return True
    with ball_precision(working_bits(digits)):
        size = max(function.log2_middle([(y, y)]) for y in map(fmpq, range(-7, 8, 2), repeat(8)))
        tolerance = size - digits * BITS_PER_DIGIT
        return function.is_one_piece and function.is_resolved(
            [UNIT_RANGE], 0, _SMOOTH_DEGREE, tolerance
        )


@lru_cache(maxsize=64)
def resolved(expr: sp.Expr, digits: int) -> Finite | None:
    """A function of y to `digits`, or None if it is rough."""
    if expr.is_polynomial(Y):
        return Finite.of_polynomial(expr).at_digits(digits)
    if not is_smooth(expr, digits):
        return None
    try:
        expr = pieces_or_whole(expr)[0].expr
        return resolved_expansion(expression_sampler(expr), digits, expr)
    except AccuracyError:
        return None


def real_coefficients(function: sp.Expr | Coefficients, degree: int, size: int) -> list[arb]:
    """Up to `degree`, or fewer if they have fallen below the precision of `size` limbs."""
    digits = _digits(size)
    series: Finite | None
    if isinstance(function, Coefficients):
        series = function.truncate(degree, digits)
    elif (series := resolved(function, digits)) is None:
        require_integrable(function, named(function))
        series = _rough(function, degree, digits)
    balls = [series.ball(n, 0) for n in range(min(series.degree, degree) + 1)]
    if not all(ball.imag.contains(0) for ball in balls):
        name = "initial" if isinstance(function, Coefficients) else named(function)
        raise InputError(f"{name} is not real on the domain; the solver takes real problems only")
    return [ball.real.mid() for ball in balls]


def _rough(function: sp.Expr, degree: int, digits: int) -> Finite:
    with suppress(NoClosedFormError):
        return tabulated_expansion(function).truncate(degree, digits)
    return projected(spans_of(function), degree, digits, parity_of(function))


class Signal:
    """A function of t, and perhaps of y, evaluated as it stands."""

    def __init__(self, expr: sp.Expr, size: int) -> None:
        self.expr, self._bits = expr, LIMB_BITS * size
        self._function = Compiled(expr, [TIME, Y])

    def _real(self, value: acb, t: fmpq) -> arb:
        if not (value.is_finite() and value.imag.contains(0)):
            raise InputError(
                f"{named(self.expr)} is not a finite real number at t = {float(t):.6g}; stop "
                "before that time, or change the data"
            )
        return value.real.mid()

    def values(self, times: Sequence[fmpq], points: Sequence[arb] = _ORIGIN) -> list[list[arb]]:
        def at(t: fmpq, time: acb, y: acb) -> arb:
            if (value := self._function(time, y)).rel_accuracy_bits() < self._bits:
                value = sharp_value(lambda _: self._function(acb(t), y), y.real, self._bits)
            return self._real(value, t)

        with ball_precision(self._bits + 32):
            places = list(map(acb, points))
            return [[at(t, time, y) for y in places] for t, time in zip(times, map(acb, times))]

    def series(
        self, t: fmpq, h: fmpq, count: int, points: Sequence[arb] = _ORIGIN
    ) -> list[list[arb]]:
        """Taylor coefficients in (time - t)/h, by FLINT's power series."""
        with ball_precision(self._bits + 2 * count + 32, terms=count):
            try:
                columns = [acb_series(self._function(acb_series([t, h]), acb(y))) for y in points]
            except (AttributeError, TypeError, ValueError, ZeroDivisionError):
                columns = None
            if columns is None or not all(c.is_finite() for s in columns for c in s.coeffs()):
                raise InputError(
                    f"{named(self.expr)} has no power series that method='taylor' can use at "
                    f"t = {float(t):.6g}; use method='auto'"
                )
            return [[self._real(column[i], t) for column in columns] for i in range(count)]


class Field:
    """A sum of signal(t) * shape(y), and a `mixed` remainder that does not separate."""

    def __init__(self, expr: sp.Expr, size: int) -> None:
        self.expr, (shapes, mixed) = expr, _separated(expr)
        self.shapes = list(shapes.values())
        self._factors = [Signal(factor, size) for factor in shapes]
        self.mixed = None if mixed == 0 else Signal(mixed, size)
        self._is_steady = not expr.has(TIME)

    def place(
        self,
        count: int,
        nodes: Callable[[], list[arb]],
        row_of: Callable[[sp.Expr], Wide],
        size: int,
    ) -> None:
        self._count = count
        self._nodes, self._size, self._rows = nodes, size, list(map(row_of, self.shapes))

    def gains(self) -> Iterator[tuple[Signal, float]]:
        """Each signal, with log2 of the largest factor that it has."""
        yield from zip(self._factors, (row.log2() for row in self._rows))
        yield from [(self.mixed, 0)] if self.mixed else []

    def _assembled(self, evaluate: Callable[[Signal, Sequence[arb]], list[list[arb]]]) -> Wide:
        total = Wide.zeros((1, self._count), self._size)
        # Term by term, since a tiny signal may go with a huge shape.
        for signal, row in zip(self._factors, self._rows):
            total += Wide.from_balls(evaluate(signal, _ORIGIN), self._size) * row
        if self.mixed:
            total += Wide.from_balls(evaluate(self.mixed, self._nodes()), self._size)
        return total

    def at(self, times: Sequence[fmpq]) -> Wide:
        """A row for each time, or a single row if the field is steady."""
        if self._is_steady and self._rows:
            return self._rows[0]
        return self._assembled(lambda signal, points: signal.values(times, points))

    def series(self, t: fmpq, h: fmpq, count: int) -> Wide:
        """A row for each Taylor coefficient, or a single row if the field is steady."""
        if self._is_steady:
            return self.at([t])
        return self._assembled(lambda signal, points: signal.series(t, h, count, points))


@lru_cache(maxsize=64)
def _separated(expr: sp.Expr) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr]:
    shapes: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    mixed = sp.S.Zero
    for term in sp.Add.make_args(expr):
        pairs = [term.as_independent(TIME, as_Add=False)]
        if pairs[0][1].has(Y):
            expanded = sp.expand_mul(sp.expand_power_exp(term), deep=False)
            pairs = [part.as_independent(TIME, as_Add=False) for part in sp.Add.make_args(expanded)]
        if any(factor.has(Y) for _, factor in pairs):
            mixed += term
            continue
        for shape, factor in pairs:
            shapes[factor] += shape
    return {factor: shape for factor, shape in shapes.items() if shape != 0}, mixed


def mixed_degree(expr: sp.Expr, size: int, span: Range) -> int:
    """A first guess at the degree in y; `Coverage` tells when more is needed."""
    degree = 0
    for i in range(_PROBE_TIMES):
        t = span[0] + (span[1] - span[0]) * (fmpq(i, _PROBE_TIMES - 1) if i else fmpq(1, 1000))
        if (series := resolved(expr.xreplace({TIME: from_fmpq(t)}), _digits(size))) is None:
            raise AccuracyError(
                f"{named(expr)} does not resolve in x at t = {float(t):.6g}",
                remedy="write it as a function of x times a function of t, or leave out $degree",
            )
        degree = max(degree, series.degree)
    return degree + degree // 4 + 4


def data_degree(function: sp.Expr | Coefficients, digits: int, span: Range) -> int | None:
    """The degree at which one polynomial holds the data; None if they are rough."""
    if isinstance(function, Coefficients):
        return function.degree if isinstance(function, Finite) else None
    shapes, mixed = _separated(function)
    found = [resolved(shape, digits) for shape in shapes.values()]
    degrees = [series.degree for series in found if series is not None]
    try:
        degrees += (
            [] if mixed == 0 else [mixed_degree(mixed, limbs_for(working_bits(digits) - 24), span)]
        )
    except AccuracyError:
        return None
    return max(degrees, default=0) if all(found) else None
