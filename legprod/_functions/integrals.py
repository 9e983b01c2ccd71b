"""Definite integrals, inner products and norms."""

from __future__ import annotations

import sympy as sp
from flint import acb, arb

from .._algebra.domain import UNIT, Axis, Domain, function_in
from .._algebra.parts import Parts, Vector
from .._algebra.remainder import around_zero, largest_value
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite, constant, constant_of
from .._coefficients.interface import Coefficients
from .._errors import AccuracyError, InputError, NoClosedFormError
from .._kernels.calculus import to_chebyshev
from .._numbers.accuracy import constant_ball, evaluate, require_number, sign_of, significant
from .._numbers.convert import show_ball
from .._numbers.precision import ball_precision, working_bits
from .._numbers.text import printable
from .._sequences.constants import tidy
from .conjugates import conjugate, unbarred
from .domains import restricted
from .resolving import value_ball

# Values at the two limits may cancel, so they are taken with this many digits more.
_SPARE_DIGITS = (10, 60, 300)
# On a shorter interval the difference of an antiderivative would cancel the guard digits.
_SHORT = sp.Rational(1, 10**4)


def _shown(total: Finite, digits: int | None) -> sp.Expr:
    """A constant series as a number."""
    if digits is None or total.symbols():
        return total.at_digits(digits).entry(0)
    if total.digits is None:
        return total.number(0, digits)
    if digits > total.digits:
        raise AccuracyError(
            f"the integral holds {total.digits} digits, not {digits}; ask for fewer"
        )
    return significant(total.ball(0, 0), digits, "the integral", "leave the digits out")


def _scaled_mean(series: Coefficients, scale: sp.Expr, digits: int | None) -> sp.Expr:
    if isinstance(series, Finite):
        return _shown(series.truncate(0).times(constant(scale)), digits)
    if digits is not None or series.digits is not None:
        scaled = series.times(constant(scale))
        return scaled.entry(0) if digits is None else scaled.number(0, digits)
    try:
        return printable(tidy(scale * series.entry(0)))
    except NoClosedFormError:
        if (function := series.function()) is None:
            raise _needs_digits() from None
        return scale * expansion(function).entry(0)


def _needs_digits() -> NoClosedFormError:
    return NoClosedFormError("the integral has no known closed form", remedy="give $digits")


def integral(series: Coefficients, axis: Axis, limits: Domain, digits: int | None) -> sp.Expr:
    """Between two points of [-1, 1], in either order, and in the domain's own measure."""
    total = _integral(series, axis.domain.half_width, limits, digits)
    if (
        not (total.has(sp.Integral) and axis.variable.is_Symbol)
        or (known := series.function()) is None
    ):
        return total
    integrand = function_in(known, axis.domain.to_unit(axis.variable))
    return sp.Integral(integrand, (axis.variable, *map(axis.domain.from_unit, limits)))


def _integral(series: Coefficients, scale: sp.Expr, limits: Domain, digits: int | None) -> sp.Expr:
    if limits == UNIT:
        return _scaled_mean(series, 2 * scale, digits)
    if limits.start == limits.end:
        return sp.S.Zero
    if isinstance(series, Finite) and series.digits is not None and _is_short(limits):
        return _scaled_mean(restricted(series, limits), 2 * scale * limits.half_width, digits)
    primitive = series.antiderivative()
    if isinstance(primitive, Finite):
        return _difference(primitive.times(constant(scale)), limits, digits)
    if any(y.is_number and (not y.is_real or sign_of(abs(y) - 1) == 1) for y in limits):
        raise InputError("an infinite series has integrals only on its domain; truncate it first")
    is_plain = not sp.Tuple(*limits).free_symbols
    # A mean between irrational limits would carry powers of their distance that cancel.
    is_untidy = is_plain and digits is None and not all(y.is_Rational for y in limits)
    if is_untidy and primitive.function() is not None:
        start, end = (primitive.value(y, None) for y in limits)
        return printable(tidy(scale * (end - start)))
    if is_plain and (series.function() is not None or series.digits is not None):
        rising = limits if sign_of(limits.half_width) == 1 else Domain(limits.end, limits.start)
        return _scaled_mean(restricted(series, rising), 2 * scale * limits.half_width, digits)
    if digits is None:
        try:
            return scale * (primitive.value(limits.end, None) - primitive.value(limits.start, None))
        except NoClosedFormError:
            raise _needs_digits() from None
    for spare in _SPARE_DIGITS:
        start, end = (value_ball(primitive, y, digits + spare) for y in limits)
        with ball_precision(working_bits(digits + spare)):
            total = constant_of(end - start, digits).times(constant(scale))
        if total.digits == digits and total.entry(0) != 0:
            break
    return _shown(total, digits)


def _is_short(limits: Domain) -> bool:
    is_real = all(y.is_number and y.is_real for y in limits)
    return is_real and sign_of(abs(limits.half_width) - _SHORT) == -1


def _difference(primitive: Finite, limits: Domain, digits: int | None) -> sp.Expr:
    if primitive.digits is None or sp.Tuple(*limits).free_symbols:
        exact = primitive.value(limits.end, None) - primitive.value(limits.start, None)
        return exact if digits is None or exact.free_symbols else evaluate(exact, digits)
    start, end = (primitive.point_series(y, primitive.digits) for y in limits)
    return _shown(end.plus(start.times(constant(-1))), digits)


def cosine_integral(series: Finite, angles: Domain, digits: int | None) -> sp.Expr:
    """Of series(cos(theta)) by theta, term by term, since T_k(cos(theta)) = cos(k theta)."""
    start, end = angles
    weights = [end - start]
    weights += [(sp.sin(k * end) - sp.sin(k * start)) / k for k in range(1, series.length)]
    if series.digits is None:
        exact = sp.Add(*(c * w for c, w in zip(series.chebyshev(), weights)))
        return exact if digits is None or exact.free_symbols else evaluate(exact, digits)
    parts: Parts = {}
    with ball_precision(bits := working_bits(series.digits)):
        balls = [constant_ball(weight, bits).real for weight in weights]
        for atom in {*series.parts, *series.remainder}:
            rest = around_zero(largest_value(series.remainder.get(atom, [arb(0)])) * balls[0])
            terms = zip(to_chebyshev(series.parts.get(atom, [arb(0)])), balls)
            parts[atom] = [sum((c * w for c, w in terms), rest)]
    return _shown(Finite(parts, series.digits, series.estimated), digits)


def _mean_of_product(a: Vector, b: Vector) -> Vector:
    """Parseval: the mean of P_m P_n is 1/(2n + 1) if m = n, and otherwise zero."""
    return [sum((p * q / (2 * n + 1) for n, (p, q) in enumerate(zip(a, b))), a[0] * 0)]


def _paired(f: Coefficients, g: Coefficients) -> Coefficients:
    """A series with the mean of f conj(g)."""
    if isinstance(f, Finite) and isinstance(g, Finite):
        return f.bilinear(conjugate(g), _mean_of_product)
    return f.times(conjugate(g))


def inner(f: Coefficients, g: Coefficients, domain: Domain, digits: int | None) -> sp.Expr:
    return unbarred(_scaled_mean(_paired(f, g), 2 * domain.half_width, digits))


def norm(series: Coefficients, domain: Domain, digits: int | None) -> sp.Expr:
    paired, width = _paired(series, series), 2 * domain.half_width
    wanted = digits or series.digits
    if wanted is None or (series.symbols() | width.free_symbols and digits is None):
        return sp.sqrt(unbarred(_scaled_mean(paired, width, None)))
    require_number(sp.Tuple(*series.symbols(), width))
    bits = working_bits(wanted)
    square = paired.times(constant(width)).ball(0, bits).real
    with ball_precision(bits):
        root = acb(square.nonnegative_part().sqrt())
    if digits is None:
        return show_ball(root, wanted)
    if digits > (series.digits or digits):
        raise AccuracyError(f"the series holds {series.digits} digits, not {digits}; ask for fewer")
    return significant(root, digits, "the norm", "ask for fewer digits")
