"""The antiderivatives at which integration by parts ends."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from .._algebra.domain import Y
from .._algebra.parts import distribute


class Term(NamedTuple):
    """rational * exp(power) * kernel."""

    rational: sp.Expr
    power: sp.Expr
    kernel: sp.Expr


def is_line(expr: sp.Expr) -> bool:
    return bool(
        isinstance(expr, sp.Expr)
        and expr.has(Y)
        and expr.is_polynomial(Y)
        and not expr.diff(Y).has(Y)
    )


def is_quadratic(expr: sp.Expr) -> bool:
    return bool(expr.is_polynomial(Y) and sp.degree(expr, Y) <= 2)


def is_solvable(expr: sp.Expr) -> bool:
    """By square roots, plainly: a quadratic in Y or in its square."""
    return is_quadratic(expr) or is_quadratic(expr.xreplace({Y: sp.sqrt(Y)}))


def over_roots(fraction: sp.Expr) -> sp.Expr | None:
    """Of a fraction over a polynomial with long radicals or none."""
    top, bottom = sp.fraction(sp.together(fraction))
    constant, bottom = bottom.as_independent(Y, as_Add=False)
    polynomial = sp.Poly(bottom, Y)
    if is_solvable(bottom) or polynomial.domain not in (sp.ZZ, sp.QQ) or not polynomial.is_sqf:
        return None
    root = sp.Symbol("t")
    weight = (top / bottom.diff(Y)).xreplace({Y: root})
    summand = sp.Lambda(root, weight * sp.log(1 - Y / root))
    return sp.RootSum(bottom.xreplace({Y: root}), summand, root, auto=False) / constant


def either_root(square: sp.Expr) -> sp.Expr:
    """One of the two square roots, with square factors taken out."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(square)))
    whole = sp.Mul(*(base ** (e // 2) for base, e in powers if e.is_Integer))
    return whole * sp.sqrt(sp.factor(square / whole**2))


def over_radical(polynomial: sp.Expr, quadratic: sp.Expr) -> sp.Expr:
    """Of polynomial / sqrt(quadratic). Each step takes c Y**n sqrt(quadratic) out."""
    a, b, c = sp.Poly(quadratic, Y).all_coeffs()
    rest, total, root = sp.Poly(polynomial, Y).all_coeffs()[::-1], sp.S.Zero, sp.sqrt(quadratic)
    while len(rest) > 1:
        n = len(rest) - 2
        weight = sp.cancel(rest.pop() / (a * (n + 1)))
        total += weight * Y**n * root
        rest[n] -= weight * b * (2 * n + 1) / 2
        rest[n - 1] -= weight * c * n
    # Both forms are even in `scale`, so either branch will do.
    line = Y + b / (2 * a)
    if a.could_extract_minus_sign():
        top = sp.factor(c - b**2 / (4 * a))
        scale = either_root(-a) / sp.sqrt(top)
        return total + rest[0] * sp.asin(scale * line) / either_root(-a)
    scale = either_root(a)
    return total + rest[0] * sp.atanh(scale * line / root) / scale


def arctangent(fraction: sp.Expr) -> sp.Expr | None:
    """Of a line over a quadratic with parameters; it is even in the root of the discriminant."""
    top, bottom = sp.fraction(sp.together(fraction))
    if not (bottom.free_symbols - {Y} and sp.degree(bottom, Y) == 2 > sp.degree(top, Y)):
        return None
    constant, bottom = bottom.as_independent(Y, as_Add=False)
    a, b, c = sp.Poly(bottom, Y).all_coeffs()
    if a.is_number and b.is_number and c.is_number:
        return None
    weight, root = top.diff(Y) / (2 * a), either_root(4 * a * c - b**2)
    angle = sp.atan(sp.factor(2 * a * Y + b) / root)
    return (weight * sp.log(bottom) + 2 * (top.subs(Y, 0) - weight * b) * angle / root) / constant


def in_powers_of(polynomial: sp.Expr, line: sp.Expr) -> list[tuple[int, sp.Expr]]:
    t = sp.Dummy()
    moved = polynomial.xreplace({Y: (t - line.subs(Y, 0)) / line.diff(Y)})
    return [(e, c) for (e,), c in sp.Poly(moved, t).terms()]


def of_series(term: Term) -> sp.Expr | None:
    """Of a polynomial times a power, a Bessel function or a pFq of a line, term by term."""
    rational, power, kernel = term
    if power != 0 or not rational.is_polynomial(Y) or not (kernel.is_Pow or kernel.is_Function):
        return None
    line = kernel.base if kernel.is_Pow else kernel.args[-1]
    if not is_line(line) or (kernel.is_Pow and kernel.exp.has(Y)):
        return None

    def integral(e: int) -> sp.Expr | None:
        """Of line**e times the kernel, by the line."""
        if kernel.is_Pow:
            return line ** (kernel.exp + e + 1) / (kernel.exp + e + 1)
        if isinstance(kernel, sp.hyper):
            return (
                line ** (e + 1) / (e + 1) * sp.hyper([*kernel.ap, e + 1], [*kernel.bq, e + 2], line)
            )
        if not isinstance(kernel, sp.besselj | sp.besseli):
            return None
        order, sign = kernel.args[0], -1 if isinstance(kernel, sp.besselj) else 1
        s = order + e + 1
        series = sp.hyper([s / 2], [order + 1, s / 2 + 1], sign * line**2 / 4)
        return line**s / (s * 2**order * sp.gamma(order + 1)) * series

    parts = [(c, integral(e)) for e, c in in_powers_of(rational, line)]
    if any(part is None for _, part in parts):
        return None
    return sp.Add(*(c * part for c, part in parts)) / line.diff(Y)


def polynomial_by_exponential(polynomial: sp.Expr, power: sp.Expr) -> sp.Expr:
    """Each step takes c Y**n exp(power) out, with c chosen to remove the highest term left."""
    if power == 0:
        return sp.Poly(polynomial, Y).integrate().as_expr()
    slope = sp.Poly(power.diff(Y), Y).all_coeffs()[::-1]
    rest, total = sp.Poly(polynomial, Y).all_coeffs()[::-1], sp.S.Zero
    inverse = sp.expand_complex(1 / slope[-1]) if slope[-1].is_number else 1 / slope[-1]
    while len(rest) >= len(slope):
        n, c = len(rest) - len(slope), distribute(rest.pop() * inverse)
        total += c * Y**n * sp.exp(power)
        if len(slope) == 2:
            rest[n] -= c * slope[0]
        if n:
            rest[n - 1] -= c * n
    return total + (rest[0] * _gaussian(*slope) if rest else 0)


def _gaussian(b: sp.Expr, twice_a: sp.Expr) -> sp.Expr:
    """Of exp(a Y**2 + b Y). It is even in the root of a, so either branch will do."""
    a, centre = twice_a / 2, -b / twice_a
    if (frequency := a.as_coefficient(sp.I)) is not None and frequency.is_real:
        scale = sp.sqrt(2 * abs(frequency) / sp.pi)
        cosine, sine = (kind(scale * (Y - centre)) for kind in (sp.fresnelc, sp.fresnels))
        return sp.exp(-a * centre**2) * (cosine + sp.I * sp.sign(frequency) * sine) / scale
    kind, root = (sp.erf, sp.sqrt(-a)) if a.could_extract_minus_sign() else (sp.erfi, sp.sqrt(a))
    return sp.sqrt(sp.pi) * sp.exp(-a * centre**2) * kind(root * (Y - centre)) / (2 * root)
