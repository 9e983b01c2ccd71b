"""The arguments of `diff`, `integrate`, `subs` and slices, read as SymPy and Python read them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from .._algebra.domain import Axis, Domain, Y, is_listed, read_symbol
from .._coefficients.finite import Finite, constant
from .._coefficients.interface import Coefficients
from .._errors import AccuracyError, InputError, InputTypeError
from .._functions.integrals import integral
from .._functions.parameters import by_parameter
from .._numbers.convert import to_parameter
from .._numbers.limits import integer, whole
from .._numbers.text import brief
from .._numbers.types import Given
from . import angles
from .operands import name_of

# Each derivative of an infinite series is a longer expression than the last.
_MAX_LAZY_ORDER = 100


def is_variable(symbol: Given, axis: Axis) -> bool:
    """The series' own argument: its symbol under any assumptions, or the cosine of its angle."""
    if angles.angle_of(axis.variable):
        return is_angle(angles.angle_of(symbol), axis)
    return isinstance(symbol, sp.Symbol) and symbol.name == axis.variable.name


def is_angle(symbol: Given, axis: Axis) -> bool:
    is_named = isinstance(symbol, sp.Symbol) and symbol.name == name_of(axis.variable)
    return is_named and angles.angle_of(axis.variable) is not None


def _steps(args: Sequence[Given], variable: sp.Expr) -> Iterator[tuple[Given, int]]:
    """(x, 2, a) and ((x, 2), a) give (x, 2) and (a, 1); a count alone is for the variable."""
    items = [
        i for arg in args for i in (arg if isinstance(arg, tuple | list | sp.Tuple) else [arg])
    ]

    def is_symbol(item: Given) -> bool:
        return isinstance(item, sp.Symbol) or angles.angle_of(item) is not None

    if not items or not is_symbol(items[0]):
        items.insert(0, variable)
    while items:
        symbol = items.pop(0)
        if not is_symbol(symbol):
            raise InputTypeError(f"diff takes symbols, each with one count, not {brief(symbol)}")
        yield symbol, whole(items.pop(0), "order") if items and not is_symbol(items[0]) else 1


def _by_variable(series: Coefficients, order: int) -> Coefficients:
    result = series
    for done in range(order):
        if isinstance(result, Finite) and not result.parts and not result.remainder:
            break
        result = result.derivative()
        if (
            isinstance(series, Finite)
            and isinstance(result, Finite)
            and result.is_noise_beside(series)
        ):
            raise AccuracyError(
                f"no digit is left of derivative {done + 1} of this series",
                remedy="rebuild it with more $digits",
            )
    return result


def derivative(series: Coefficients, axis: Axis, args: Sequence[Given]) -> Coefficients:
    scale = 1 / axis.domain.half_width
    for symbol, order in _steps(args, axis.variable):
        if not isinstance(series, Finite) or not is_variable(symbol, axis):
            whole(order, "order", most=_MAX_LAZY_ORDER)
        if is_angle(symbol, axis):
            series = angles.derivative(series, order)
        elif is_variable(symbol, axis):
            series = _by_variable(series, order).times(constant(scale**order))
        else:
            parameter = read_symbol(symbol, "what diff goes by")
            # At a fixed x, the point of [-1, 1] moves with the ends of the domain.
            drift = sp.expand(-axis.domain.from_unit(Y).diff(parameter) * scale)
            for _ in range(order):
                slope = by_parameter(series, parameter)
                if drift != 0:
                    slope = slope.plus(series.derivative().times(Finite.of_polynomial(drift)))
                series = slope
    return series


def definite_integral(
    series: Coefficients, axis: Axis, limits: Given, digits: int | None, is_named: bool
) -> sp.Expr:
    """Over (x, a, b) or (a, b). Unless the variable `is_named`, any new symbol stands for it."""
    items = list(limits) if isinstance(limits, tuple | list | sp.Tuple) else []
    if len(items) not in (2, 3):
        raise InputTypeError(
            f"integrate takes ({axis.variable}, a, b) or {axis.variable}, not {brief(limits)}"
        )
    *symbols, start, end = items
    ends = Domain(*(to_parameter(point, "a limit") for point in (start, end)))
    if symbols and is_angle(symbols[0], axis):
        return angles.integral_by_angle(series, axis, ends, digits)
    if symbols and not is_variable(symbols[0], axis):
        symbol = read_symbol(symbols[0], "the variable")
        if is_named or symbol in series.symbols() | sp.Tuple(*axis.domain).free_symbols:
            raise InputError(
                f"{symbol} is not the series' variable; integrate over {axis.variable}"
            )
    unit = (axis.domain.to_unit(point) for point in ends)
    return integral(series, axis, Domain(*(y if y.is_Atom else sp.cancel(y) for y in unit)), digits)


def read_substitutions(
    args: Sequence[Given], axis: Axis
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
    """The pairs for parameters, and the values given for the variable."""
    given: Given = [tuple(args)] if len(args) == 2 else args[0] if len(args) == 1 else None
    given = given.items() if isinstance(given, Mapping) else given
    pairs, points = [], []
    for row in given if is_listed(given) or isinstance(given, set) else [None]:
        if not isinstance(row, tuple | list | sp.Tuple) or len(row) != 2:
            raise InputTypeError("subs takes a symbol and a value, or a dict or list of such pairs")
        symbol, value = row[0], to_parameter(row[1], f"the value of {brief(row[0])}")
        if is_variable(symbol, axis) or is_angle(symbol, axis):
            points.append(sp.cos(value) if is_angle(symbol, axis) else value)
        else:
            pairs.append((read_symbol(symbol, "a parameter"), value))
    return pairs, points


def read_slice(indices: slice) -> slice:
    parts = zip((indices.start, indices.stop, indices.step), ("start", "stop", "step"))
    start, stop, step = (None if part is None else integer(part, name) for part, name in parts)
    if step == 0:
        raise InputError("the step of a slice cannot be 0")
    return slice(start, stop, step)
