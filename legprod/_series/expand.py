"""The entry point for expanding a function."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from .._algebra.domain import UNIT, Axis, Domain, read_domain, read_symbol
from .._algebra.kept_legendre import holds_numeric_series
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.interface import Coefficients
from .._coefficients.sampled import projected, resolved_expansion
from .._errors import InputError, InputTypeError
from .._expand.quadrature import Span
from .._expand.samplers import callable_sampler
from .._functions.domains import restricted
from .._functions.resolving import resolved
from .._numbers.accuracy import sign_of
from .._numbers.convert import to_parameter
from .._numbers.limits import MAX_QUADRATURE_DIGITS, digit_count, whole
from .._numbers.text import brief
from .._numbers.types import Given
from .._output.progress import watched
from .angles import ANGLES, angle_of
from .operands import name_of, on_unit, with_series_inside
from .series import LegendreSeries, optional_digits

# An exact series is resolved with this many digits more before it moves to another interval.
_SPARE_DIGITS = 10
_MAX_TERMS = 200


def _read_range(x: Given) -> tuple[sp.Expr | None, Domain]:
    if x is None or isinstance(x, sp.Symbol) or angle_of(x):
        return x, UNIT
    if not isinstance(x, tuple | list | sp.Tuple) or len(x) not in (2, 3):
        raise InputTypeError(
            f"x must be a symbol, the cosine of one or a triple (x, a, b), not {brief(x)}"
        )
    return read_symbol(x[0], "x") if len(x) == 3 else None, read_domain(x[-2:])


@watched("Expanding")
def legendre_series(
    expr: Given, x: Given = None, *, digits: int | None = None, degree: int | None = None
) -> LegendreSeries:
    """Expand `expr` in the symbol `x` on [-1, 1], or on [a, b] if `x` is ``(x, a, b)``.

    With ``cos(theta)`` for `x`, the series is in P_n(cos(theta)), for 0 <= theta <= pi.

    The series is exact and lazy unless `digits` is given. With `digits` the degree is chosen so
    that the function is resolved, unless `degree` fixes it, and `expr` may be a Python callable
    on mpmath numbers. A numeric series in `expr` passes its error on.

    >>> x, theta = sp.symbols("x theta")
    >>> legendre_series(abs(x), x)
    1/2 P0 + 5/8 P2 - 3/16 P4 + 13/128 P6 + ...
    >>> legendre_series(sp.exp(x), x, digits=30).coeff(1)
    1.10363832351432696478657131048
    >>> legendre_series(sp.sin(theta)**2, sp.cos(theta))
    2/3 P0(cos(theta)) - 2/3 P2(cos(theta))
    """
    variable, domain = _read_range(x)
    digits = optional_digits(digits)
    degree = None if degree is None else whole(degree, "degree")
    if isinstance(expr, sp.Lambda | sp.FunctionClass):
        variable = sp.Symbol("x") if variable is None else variable
        if 1 not in expr.nargs:
            raise InputTypeError(f"{brief(expr)} is not a function of one variable; give a formula")
        expr = expr(variable)
    if isinstance(expr, LegendreSeries):
        axis = Axis(domain, expr.variable if variable is None else variable)
        series = _of_series(expr, axis, digits)
    elif callable(expr) and not isinstance(expr, sp.Basic):
        return LegendreSeries._of(_of_callable(expr, domain, digits, degree), domain, variable)
    else:
        function = to_parameter(expr, "the function")
        if function.has(sp.Sum, sp.Product):
            function = to_parameter(_written_out(function), "the function")
        axis = _axis_of(function, variable, domain)
        if holds_numeric_series(function):
            series = with_series_inside(expr, axis, digits)
        else:
            series = expansion(on_unit(function, axis), brief(expr))
    if degree is not None:
        series = series.truncate(degree, digits)
    elif digits is not None:
        series = resolved(series, digits)
    return LegendreSeries._of(series, *axis)


def _written_out(function: sp.Basic) -> sp.Basic:
    """With short sums and products term by term, since only the terms have known expansions."""
    if not (function.free_symbols and function.has(sp.Sum, sp.Product)):
        return function
    if isinstance(function, sp.Sum | sp.Product):
        *inner, (index, first, last) = function.limits
        if not (first.is_Integer and last.is_Integer and -1 <= last - first <= _MAX_TERMS):
            return function
        term = function.func(function.function, *inner) if inner else function.function
        terms = (_written_out(term.subs(index, i)) for i in range(first, last + 1))
        return (sp.Add if isinstance(function, sp.Sum) else sp.Mul)(*terms)
    return function.func(*map(_written_out, function.args))


def _axis_of(function: sp.Expr, variable: sp.Expr | None, domain: Domain) -> Axis:
    if variable is None and len(function.free_symbols) > 1:
        raise InputError(f"{brief(function)} has several symbols; name the variable as x")
    if variable is None:
        variable = next(iter(function.free_symbols), sp.Symbol("x"))
    if variable in sp.Tuple(*domain).free_symbols:
        raise InputError(f"the ends of the domain {domain} must not hold the variable {variable}")
    for symbol in variable.free_symbols | function.free_symbols:
        if symbol.name == name_of(variable):
            _require_consistent(symbol, ANGLES if angle_of(variable) else domain)
    return Axis(domain, variable)


def _require_consistent(symbol: sp.Symbol, domain: Domain) -> None:
    """SymPy has used the assumptions before we see the function: abs(p) is p if p is positive."""
    contradicted = {
        "not negative": symbol.is_extended_nonnegative and sign_of(domain.start) == -1,
        "not positive": symbol.is_extended_nonpositive and sign_of(domain.end) == 1,
        "an integer": symbol.is_integer,
        "not real": symbol.is_extended_real is False,
    }
    for claim in (claim for claim, fails in contradicted.items() if fails):
        raise InputError(
            f"the symbol {symbol} is declared {claim}, which the domain {domain} contradicts, and "
            "SymPy may have simplified the function by that; use a plain or a real symbol"
        )


def _of_series(series: LegendreSeries, axis: Axis, digits: int | None) -> Coefficients:
    if name_of(axis.variable) in {symbol.name for symbol in series.free_symbols}:
        raise InputError(f"{axis.variable} is a parameter of the series; name another variable")
    own = series._coefficients
    ends = Domain(*(sp.cancel(series._domain.to_unit(end)) for end in axis.domain))
    is_unknown = not isinstance(own, Finite) and own.digits is None and own.function() is None
    if ends != UNIT and is_unknown and digits is not None:
        if any(sign_of(abs(end) - 1) not in (-1, 0) for end in ends):
            raise InputError("an infinite series has values only on its domain; truncate it first")
        own = resolved(own, digits + _SPARE_DIGITS)
    return restricted(own, ends)


def _of_callable(
    function: Callable[[Given], Given], domain: Domain, digits: int | None, degree: int | None
) -> Finite:
    if digits is None:
        raise InputError(
            "a Python callable can be expanded only numerically", remedy="give $digits"
        )
    sampler, digits = callable_sampler(function, domain), digit_count(digits, MAX_QUADRATURE_DIGITS)
    if degree is None:
        return resolved_expansion(sampler, digits)
    return projected([Span(*UNIT, sampler)], degree, digits)
