"""The data of a problem, functions of y and t, as arrays at the nodes and at given times."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_series, arb, fmpq

from ..._algebra.domain import Y
from ..._coefficients.expansion import tabulated_expansion
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._coefficients.sampled import projected, resolved_expansion
from ..._errors import AccuracyError, InputError, NoClosedFormError
from ..._expand.pieces import breaking_atoms, require_integrable
from ..._expand.projection import parity_of, spans_of
from ..._expand.samplers import expression_sampler, sharp_value
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.balls import Compiled
from ..._numbers.convert import from_fmpq
from ..._numbers.integrals.panels import gauss_rule
from ..._numbers.integration import ball_integral
from ..._numbers.precision import BITS_PER_DIGIT, GUARD_BITS, ball_precision
from ..problem.unit_problem import TIME, named

# A field that mixes y and t has its degree in y found at this many times.
_PROBE_TIMES = 9
_PROBE_POINTS = (fmpq(-5, 7), fmpq(1, 9), fmpq(4, 5))


def _digits(size: int) -> int:
    """Expansions carry guard bits of their own, of which half are counted on here."""
    return int((LIMB_BITS * (size - 1) - GUARD_BITS // 2) / BITS_PER_DIGIT)


@lru_cache(maxsize=64)
def resolved(expr: sp.Expr, digits: int) -> Finite | None:
    """A function of y to `digits`, or None if it is rough."""
    if expr.is_polynomial(Y):
        return Finite.of_polynomial(expr).at_digits(digits)
    if breaking_atoms(expr):
        return None
    try:
        return resolved_expansion(expression_sampler(expr), digits, expr)
    except AccuracyError:
        return None


def coefficients(function: sp.Expr | Coefficients, degree: int, size: int) -> list[arb]:
    """Up to `degree`, or fewer if they have fallen below the precision of `size` limbs."""
    digits = _digits(size)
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


def _is_band_limited(expr: sp.Expr) -> bool:
    """Polynomials and waves, which cannot hide a pulse between two samples."""
    if not expr.has(TIME) or expr == TIME:
        return True
    if isinstance(expr, sp.exp | sp.sin | sp.cos | sp.sinh | sp.cosh):
        return not expr.args[0].diff(TIME).has(TIME)
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0 and _is_band_limited(expr.base))
    return bool(expr.is_Add or expr.is_Mul) and all(map(_is_band_limited, expr.args))


class Signal:
    """A function of t, and perhaps of y, evaluated as it stands."""

    def __init__(self, expr: sp.Expr, size: int) -> None:
        self.expr, self._bits = expr, LIMB_BITS * size
        self._function = Compiled(expr, [TIME, Y])
        self._may_hide = not _is_band_limited(expr)

    def _real(self, value: acb, t: Any) -> arb:
        if not (value.is_finite() and value.imag.contains(0)):
            raise InputError(
                f"{named(self.expr)} is not a finite real number at t = {float(t):.6g}; stop "
                "before that time, or change the data"
            )
        return value.real.mid()

    def values(self, times: Sequence[fmpq], points: Sequence[Any] = (0,)) -> list[list[arb]]:
        def at(t: fmpq, y: Any) -> arb:
            value = sharp_value(lambda point: self._function(acb(t), acb(point)), y, self._bits)
            return self._real(value, t)

        with ball_precision(self._bits + 32):
            return [[at(t, y) for y in points] for t in times]

    @cached_property
    def _for_series(self) -> Compiled:
        hyperbolic = (sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.coth, sp.csch)
        return Compiled(self.expr.rewrite(hyperbolic, sp.exp), [TIME, Y])

    def series(self, t: fmpq, h: fmpq, count: int, points: Sequence[Any] = (0,)) -> list[list[arb]]:
        """Taylor coefficients in (time - t)/h, by FLINT's power series."""
        with ball_precision(self._bits + 2 * count + 32, terms=count):
            try:
                columns = [acb_series(self._for_series(acb_series([t, h]), acb(y))) for y in points]
            except (AttributeError, TypeError, ValueError, ZeroDivisionError):
                columns = None
            if columns is None or not all(c.is_finite() for s in columns for c in s.coeffs()):
                raise InputError(
                    f"{named(self.expr)} has no power series that method='taylor' can use at "
                    f"t = {float(t):.6g}; use method='auto'"
                )
            return [[self._real(column[i], t) for column in columns] for i in range(count)]

    def hides_pulse(self, t: fmpq, h: fmpq, samples: int, log2_tolerance: float) -> bool:
        """Whether proved integration over a step contradicts as many samples as a method sees."""
        for y in () if not self._may_hide else _PROBE_POINTS if self.expr.has(Y) else (0,):
            rule = gauss_rule(samples, self._bits)
            with ball_precision(self._bits):

                def integrand(s: Any, analytic: bool = False, y: Any = y) -> acb:
                    return self._function(acb(t) + h * s, acb(y), analytic=analytic)

                values = [(integrand((1 + node) / 2), weight) for node, weight in rule]
                size = max(abs(value).upper() for value, _ in values)
                slack = (size * arb(2) ** (32 - self._bits)).max(
                    arb(2) ** math.floor(log2_tolerance)
                )
                proved = ball_integral(integrand, 0, 1, abs_tol=slack, eval_limit=30_000)
                if abs(proved - sum(value * weight for value, weight in values) / 2) > 2 * slack:
                    return True
        return False


class Field:
    """A sum of signal(t) * shape(y), and a remainder that does not separate."""

    def __init__(self, expr: sp.Expr, degree: int, size: int, span: tuple[fmpq, fmpq]) -> None:
        self.is_zero, self._size = expr == 0, size
        shapes, mixed = _separated(expr)
        self._shapes = [coefficients(shape, degree, size) for shape in shapes.values()]
        self._factors = [Signal(factor, size) for factor in shapes]
        self._mixed = None if mixed == 0 else Signal(mixed, size)
        self._is_steady = not expr.has(TIME)
        self.degree = max((len(shape) - 1 for shape in self._shapes), default=0)
        if mixed != 0:
            self.degree = max(self.degree, mixed_degree(mixed, _digits(size), span))

    @property
    def signals(self) -> list[Signal]:
        return self._factors + ([self._mixed] if self._mixed else [])

    def place(self, nodes: list[arb], table: Wide) -> None:
        """Fix the nodes; `table` holds the Legendre polynomials on them."""
        self._nodes = nodes
        self._rows = [
            Wide.from_balls([shape], self._size) @ table[: len(shape)] for shape in self._shapes
        ]

    def _assembled(self, evaluate: Any) -> Wide:
        total = Wide.zeros((1, len(self._nodes)), self._size)
        # Term by term, since a tiny signal may go with a huge shape.
        for signal, row in zip(self._factors, self._rows):
            total += Wide.from_balls(evaluate(signal, (0,)), self._size) * row
        if self._mixed:
            total += Wide.from_balls(evaluate(self._mixed, self._nodes), self._size)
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


def mixed_degree(expr: sp.Expr, digits: int, span: tuple[fmpq, fmpq]) -> int:
    degree = 0
    for i in range(_PROBE_TIMES):
        t = span[0] + (span[1] - span[0]) * (fmpq(i, _PROBE_TIMES - 1) if i else fmpq(1, 1000))
        if (series := resolved(expr.xreplace({TIME: from_fmpq(t)}), digits)) is None:
            raise AccuracyError(
                f"{named(expr)} does not resolve in x at t = {float(t):.6g}; a rough term must be "
                "written as a function of x times a function of t"
            )
        degree = max(degree, series.degree)
    return degree + degree // 4 + 4


def data_degree(function: sp.Expr | Coefficients, digits: int, stop: fmpq) -> int:
    """The degree at which smooth data are resolved; rough parts count as 0."""
    if isinstance(function, Coefficients):
        return function.degree if isinstance(function, Finite) else 0
    shapes, mixed = _separated(function)
    found = [resolved(shape, digits) for shape in shapes.values()]
    degrees = [series.degree for series in found if series is not None]
    return max(degrees + [0 if mixed == 0 else mixed_degree(mixed, digits, (fmpq(0), stop))])
