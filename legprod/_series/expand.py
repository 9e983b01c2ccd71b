"""The entry point for expanding a function."""

from __future__ import annotations

from typing import Any

import sympy as sp

from .._algebra.domain import UNIT, Domain, Y, by_name, read_domain, read_symbol
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.sampled import projected, resolved_expansion
from .._errors import InputError, InputTypeError
from .._expand.quadrature import Span
from .._expand.samplers import callable_sampler, expression_sampler
from .._numbers.convert import to_parameter
from .._numbers.limits import MAX_QUADRATURE_DIGITS, digit_count, whole
from .._numbers.text import brief
from .series import LegendreSeries, optional_digits


def _read_range(x: Any) -> tuple[sp.Symbol | None, Domain]:
    if x is None or isinstance(x, sp.Symbol):
        return x, UNIT
    if not isinstance(x, tuple | list | sp.Tuple) or len(x) not in (2, 3):
        raise InputTypeError(f"x must be a symbol or a triple (x, a, b), not {brief(x)}")
    return read_symbol(x[0], "x") if len(x) == 3 else None, read_domain(x[-2:])


def legendre_series(
    expr: Any, x: Any = None, *, digits: int | None = None, degree: int | None = None
) -> LegendreSeries:
    """Expand `expr` in the symbol `x` on [-1, 1], or on [a, b] if `x` is ``(x, a, b)``.

    The series is exact and lazy unless `digits` is given. With `digits` the degree is chosen so
    that the function is resolved, unless `degree` fixes it, and `expr` may be a Python callable
    on mpmath numbers.

    >>> x = sp.Symbol("x")
    >>> legendre_series(abs(x), x)
    1/2 P0 + 5/8 P2 - 3/16 P4 + 13/128 P6 + ...
    >>> legendre_series(sp.exp(x), x, digits=30).coeff(1)
    1.10363832351432696478657131048
    """
    symbol, domain = _read_range(x)
    digits = optional_digits(digits)
    degree = None if degree is None else whole(degree, "degree")
    if isinstance(expr, LegendreSeries):
        expr = expr.as_expr(symbol)
    if isinstance(expr, sp.Lambda | sp.FunctionClass):
        symbol = symbol or sp.Symbol("x")
        expr = expr(symbol)
    if callable(expr) and not isinstance(expr, sp.Basic):
        return LegendreSeries._of(_of_callable(expr, domain, digits, degree), domain, symbol)

    function = to_parameter(expr, "the function")
    if symbol is None and len(function.free_symbols) > 1:
        raise InputError(f"{brief(function)} has several symbols; name the variable as x")
    symbol = symbol or next(iter(function.free_symbols), sp.Symbol("x"))
    if symbol in sp.Tuple(*domain).free_symbols:
        raise InputError(f"the ends of the domain {domain} must not hold the variable {symbol}")
    function = by_name(function, symbol.name, domain.from_unit(Y))
    series = expansion(function, brief(expr))
    if degree is not None or (digits is not None and isinstance(series, Finite)):
        series = series.truncate(series.degree if degree is None else degree, digits)
    elif digits is not None:
        digits = digit_count(digits, MAX_QUADRATURE_DIGITS)
        series = resolved_expansion(expression_sampler(function), digits, function)
    return LegendreSeries._of(series, domain, symbol)


def _of_callable(function: Any, domain: Domain, digits: int | None, degree: int | None) -> Finite:
    if digits is None:
        raise InputError(
            "a Python callable can be expanded only numerically", remedy="give $digits"
        )
    sampler, digits = callable_sampler(function, domain), digit_count(digits, MAX_QUADRATURE_DIGITS)
    if degree is None:
        return resolved_expansion(sampler, digits)
    return projected([Span(*UNIT, sampler)], degree, digits)
