"""The value of an infinite series at a point."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import sympy as sp
from flint import acb, arb

from .._algebra.domain import N, Y, function_in
from .._algebra.rational_functions import NotInClass
from .._errors import AccuracyError, DivergenceError, InputError, NoClosedFormError
from .._expand.pieces import breaking_atoms, decided_limit, smooth_pieces
from .._expand.projection import function_ball
from .._expand.zeros import UnknownZeros, compare
from .._numbers.accuracy import constant_ball, evaluate, require_number, sign_of, significant
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.precision import ball_precision, working_bits
from .._sequences.constants import is_undefined, is_zero, tidy
from .._sequences.formula import Formula
from .._sums.asymptotics.expander import germ_of
from .._sums.asymptotics.germs import GERM_BITS, UNIT, Irregular, Region, settled, trend
from .._sums.asymptotics.legendre_waves import angle_of
from .._sums.legendre_sums import entry_sum, require_value, value_sum
from .._sums.numeric_sums import to_accuracy
from .._sums.summation import entry_series
from .._sums.tails import tail_of
from .pointwise import Composed, Lazy, factors_of, parity, pointwise, projection, weighted_slope

_Value = TypeVar("_Value", sp.Expr, acb)
_AT_END = "the series at this end"
# A limit is read at distances below 1 / this, which is past the constants of any likely function.
_NEAR = Region(1 << 512, True)
# The guard bits that a sum of parts may cancel before they are taken again.
_SPARE_BITS = 44


def value_of(series: Lazy, y: sp.Expr, digits: int | None) -> sp.Expr:
    function = series.function()
    if y.free_symbols:
        if function is not None:
            return function_in(function, y)
        names = {symbol.name for symbol in y.free_symbols | series.symbols()}
        n = sp.Symbol("n", integer=True) if "n" not in names else sp.Dummy("n", integer=True)
        return sp.Sum(series.general_term(n) * sp.legendre(n, y), (n, 0, sp.oo))
    if not y.is_real or sign_of(abs(y) - 1) == 1:
        raise InputError("an infinite series has values only on its domain; truncate it first")
    try:
        exact = _exact_value(series, y)
        return exact if digits is None else evaluate(exact, digits)
    except NoClosedFormError:
        if digits is None:
            raise NoClosedFormError(
                "the sum of this series has no known closed form",
                remedy="ask for its value with $value_digits",
            ) from None
    except AccuracyError:
        # The terms may be easier than the special function that their sum is.
        if digits is None or series.function() is not None or abs(y) != 1:
            raise
    require_number(sp.Tuple(*series.symbols()))
    ball = _value_ball(series, y, working_bits(digits))
    return significant(ball, digits, "the sum", "ask for fewer")


def _by_parts(
    series: Lazy, y: sp.Expr, value: Callable[[Lazy], _Value], number: Callable[[sp.Expr], _Value]
) -> _Value | None:
    """A sum from its terms and a product from its factors, where theirs decide its value."""
    try:
        if series.tag == "combination":
            terms, offset = series.as_sum()
            parts = [number(weight.value(y, None)) * value(term) for weight, term in terms]
            return sum(parts, number(offset.value(y, None)))
        # Where two factors jump, the mean of the product is not the product of the means.
        if series.tag == "product" and sum(_may_jump(f, y) for f in factors_of(series)) < 2:
            values = {id(factor): factor for factor in factors_of(series)}
            known = {key: value(factor) for key, factor in values.items()}
            return math.prod((known[id(f)] for f in factors_of(series)), start=number(sp.S.One))
    except DivergenceError as error:
        # The singularity of one part may be cancelled by another, which only a formula shows.
        try:
            _ = series.formula
        except NotInClass:
            raise error from None
    return None


def _may_jump(series: Lazy, y: sp.Expr) -> bool:
    if abs(y) == 1:
        return False
    if (function := series.function()) is not None:
        return not is_zero(_limit(function, y, 1) - _limit(function, y, -1))
    if series.tag == "antiderivative":
        return False
    if series.tag == "combination":
        return any(_may_jump(term, y) for _, term in series.as_sum()[0])
    if series.tag == "product":
        return any(_may_jump(factor, y) for factor in series.operands())
    if series.tag == "composition":
        return any(_may_jump(part, y) for _, part in series.operands()[1])
    is_slope = series.tag == "derivative"
    formula = weighted_slope(series.operands()[0].formula) if is_slope else series.formula
    # Only a mode at the point's own angle breaks there, unless it converges absolutely.
    return any(
        settled(sp.Abs(mode.angle) - angle_of(y)) == 0 and not mode.is_fast and mode.power > -0.5
        for mode in tail_of(formula).modes
    )


def _exact_value(series: Lazy, y: sp.Expr) -> sp.Expr:
    if (function := series.function()) is not None:
        return function_value(function, y)
    if series.tag == "composition":
        return series.value(y, None)
    if series.tag == "antiderivative" and y == -1:
        return sp.S.Zero
    try:
        if (value := _by_parts(series, y, partial(_exact_value, y=y), sp.S)) is not None:
            return tidy(value)
    except NoClosedFormError:
        if abs(y) != 1:
            raise
    if abs(y) == 1:
        total = entry_series(series.formula, 0, 1, int(y), _AT_END)
        return total.closed()
    if y == 0 and parity(series) == 1:
        return sp.S.Zero
    raise NotInClass("the point is inside the domain")


def _value_ball(series: Lazy, y: sp.Expr, bits: int) -> acb:
    if (function := series.function()) is not None:
        return constant_ball(function_value(function, y), bits)
    if isinstance(series, Composed):
        return series.value_ball(y, bits)
    goal = bits
    while True:
        with ball_precision(goal):
            value = partial(_value_ball, y=y, bits=goal)
            ball = _by_parts(series, y, value, partial(constant_ball, bits=goal))
        if ball is None:
            return _summed(series, y, bits)
        if ball.is_zero() or ball.rel_accuracy_bits() >= bits - _SPARE_BITS or goal > 2 * bits:
            return ball
        goal *= 2


def _summed(series: Lazy, y: sp.Expr, bits: int) -> acb:
    try:
        formula = series.formula
    except NotInClass as reason:
        if series.tag == "antiderivative":
            return _integral(series.operands()[0], y, bits)
        if series.tag == "derivative":
            with suppress(NotInClass):
                return _slope(series.operands()[0].formula, y, bits)
        raise AccuracyError(
            f"no digit of the sum is established, as the series has no formula ({reason}); "
            "evaluate it beside this point, or truncate it"
        ) from None
    if abs(y) == 1:
        return entry_sum(tail_of(formula), bits, _AT_END, int(y))
    return value_sum(tail_of(formula), y, bits)


def _integral(series: Lazy, y: sp.Expr, bits: int) -> acb:
    if (function := series.function()) is None:
        return to_accuracy(partial(projection, pointwise(series), 0, upto=y), bits)
    return function_ball(sp.Piecewise((2 * function, y > Y), (0, True)), 0, bits, False)


def _slope(f: Formula, y: sp.Expr, bits: int) -> acb:
    """The value of f', whose coefficients are those of f times n, or n**2 for a mode at an end."""
    if abs(y) == 1:
        head = tuple(c * n * (n + 1) * y / 2 for n, c in enumerate(f.head))
        slopes = Formula(head, tuple(c * N * (N + 1) * y / 2 for c in f.classes))
        return entry_sum(tail_of(slopes), bits, _AT_END, int(y))
    spectrum = tail_of(f).spectrum
    require_value({a: t * N ** (2 if a in (0, sp.pi) else 1) for a, t in spectrum.items()}, y)
    with ball_precision(bits):
        return value_sum(tail_of(weighted_slope(f)), y, bits) / constant_ball(1 - y**2, bits)


def function_value(function: sp.Expr, y: sp.Expr) -> sp.Expr:
    """At a jump the series takes the mean of the two sides, and at an end the inner limit."""
    values = [_limit(function, y, side) for side in (1, -1) if y != side]
    if any(map(is_undefined, values)):
        raise DivergenceError("the series diverges at this point; evaluate it beside it")
    return values[0] if len(set(values)) == 1 else sp.Add(*values) / 2


def _is_analytic_at(function: sp.Expr, y: sp.Expr) -> bool:
    with suppress(NotEnclosable), ball_precision(GERM_BITS):
        point = constant_ball(y, GERM_BITS) + acb(*[arb(0, 2.0 ** (16 - GERM_BITS))] * 2)
        return bool(Compiled(function, [Y])(point, analytic=True).is_finite())
    return False


def _limit(function: sp.Expr, y: sp.Expr, side: int) -> sp.Expr:
    """From above for the side 1; NaN if there is no finite limit."""
    if function.free_symbols <= {Y}:
        if _is_analytic_at(function, y) and not is_undefined(value := function.subs(Y, y)):
            return value
        with suppress(Irregular, TypeError, ValueError), ball_precision(GERM_BITS):
            germ = germ_of(function.xreplace({Y: y + side / N}), _NEAR)
            if (germ - (value := germ.exact.get(UNIT, sp.S.Zero))).trend() < 0:
                return value
            if germ.exact and trend(next(iter(germ.exact))) > 0:
                return sp.nan
    if breaking_atoms(function):
        with suppress(UnknownZeros):
            for start, end, expr in smooth_pieces(function)[::side]:
                if compare(end if side > 0 else start, y) == side:
                    function = expr
                    break
    if (limit := decided_limit(function, y, "+" if side > 0 else "-")) is None:
        raise AccuracyError(
            "the function's limit at this point is not established; evaluate the series beside it"
        )
    return limit
