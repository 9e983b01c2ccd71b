"""Series in P_n(cos theta): between expressions in the angle, 0 <= theta <= pi, and those in Y."""

from __future__ import annotations

import sympy as sp
from sympy.core.relational import Relational

from .._algebra.domain import UNIT, Axis, Domain, Y
from .._coefficients.expansion import Expansion, expansion
from .._coefficients.finite import Finite, constant
from .._coefficients.interface import Coefficients
from .._errors import InputError
from .._functions.integrals import cosine_integral, integral
from .._numbers.accuracy import sign_of
from .._numbers.limits import whole
from .._numbers.text import brief
from .._sequences.constants import tidy

ANGLES = Domain(sp.S.Zero, sp.pi)
_SINE = sp.sqrt(1 - Y**2)
# SymPy writes out the polynomial for cos(m theta), which takes seconds at this m.
_MAX_MULTIPLE = 1_000
_QUOTIENTS = {
    sp.tan: lambda a: sp.sin(a) / sp.cos(a),
    sp.cot: lambda a: sp.cos(a) / sp.sin(a),
    sp.sec: lambda a: 1 / sp.cos(a),
    sp.csc: lambda a: 1 / sp.sin(a),
}


def angle_of(variable: object) -> sp.Symbol | None:
    """theta, for cos(theta)."""
    if isinstance(variable, sp.cos) and variable.args[0].is_Symbol:
        return variable.args[0]
    return None


def in_cosine(expr: sp.Expr, name: str) -> sp.Expr:
    """The expression in Y, algebraic wherever the angle comes in whole or half multiples."""
    theta = sp.Dummy(nonnegative=True)
    # As symbols with a sign, so that Abs(sin(theta)) and sqrt(sin(theta)**2) come out plain.
    sine, half_sine, half_cosine = (sp.Dummy(positive=True) for _ in range(3))

    def line(argument: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        slope = argument.diff(theta)
        return None if slope == 0 or slope.has(theta) else (slope, argument.subs(theta, 0))

    def wave(node: sp.Expr) -> sp.Expr:
        argument = node.args[0] / sp.I if isinstance(node, sp.exp) else node.args[0]
        if (found := line(argument)) is None or not (2 * found[0]).is_Integer:
            return node
        if node.func in _QUOTIENTS:
            return _QUOTIENTS[node.func](argument).replace(is_wave, wave)
        slope, phase = found
        c, s = (Y, sine) if slope.is_Integer else (half_cosine, half_sine)
        m = whole(abs(slope.p), "the multiple of the angle", most=_MAX_MULTIPLE)
        c, s = sp.chebyshevt(m, c), sp.sign(slope) * s * sp.chebyshevu(m - 1, c)
        if isinstance(node, sp.exp):
            return sp.exp(sp.I * phase) * (c + sp.I * s)
        if isinstance(node, sp.cos):
            return c * sp.cos(phase) - s * sp.sin(phase)
        return s * sp.cos(phase) + c * sp.sin(phase)

    def is_wave(node: sp.Basic) -> bool:
        return isinstance(node, (sp.cos, sp.sin, sp.exp, *_QUOTIENTS))

    def step(node: sp.Basic) -> sp.Basic:
        """theta - alpha has the sign of cos(alpha) - cos(theta)."""
        gap = node.lhs - node.rhs if isinstance(node, Relational) else node.args[0]
        if (found := line(gap)) is None or not _is_angle(alpha := -found[1] / found[0]):
            return node
        if (sign := sign_of(found[0])) is None:
            return node
        same_sign = sign * (sp.cos(alpha) - Y)
        if isinstance(node, sp.Abs):
            return gap * sp.sign(same_sign)
        return node.func(same_sign, *((0,) if isinstance(node, Relational) else node.args[1:]))

    expr = expr.xreplace({s: theta for s in expr.free_symbols if s.name == name})
    expr = expr.replace(is_wave, wave)
    expr = expr.replace(lambda e: isinstance(e, Relational | sp.Heaviside | sp.sign | sp.Abs), step)
    squares = {sine: 1 - Y**2, half_sine: (1 - Y) / 2, half_cosine: (1 + Y) / 2}
    expr = expr.replace(lambda e: isinstance(e, sp.log), sp.expand_log)
    expr = expr.xreplace({sp.log(root): sp.log(square) / 2 for root, square in squares.items()})
    return expr.xreplace({theta: sp.acos(Y)} | {r: sp.sqrt(s) for r, s in squares.items()})


def _is_angle(alpha: sp.Expr) -> bool:
    return sign_of(alpha) in (0, 1) and sign_of(sp.pi - alpha) in (0, 1)


def in_angle(expr: sp.Expr, theta: sp.Symbol) -> sp.Expr:
    """An expression in cos(theta), with the roots that `in_cosine` made as sines again."""
    cosine = sp.cos(theta)
    squares = [
        (1 - cosine**2, sp.sin(theta)),
        ((1 - cosine) / 2, sp.sin(theta / 2)),
        ((1 + cosine) / 2, sp.cos(theta / 2)),
    ]

    def root(power: sp.Pow) -> sp.Expr:
        for square, wave in squares:
            factor = power.base.xreplace({cosine: sp.S.Zero}) / square.xreplace({cosine: sp.S.Zero})
            if factor.is_positive and sp.expand(power.base - factor * square) == 0:
                return factor**power.exp * wave ** (2 * power.exp)
        return power

    plain = expr.xreplace({sp.acos(cosine): theta})
    return plain.replace(lambda e: e.is_Pow and not e.exp.is_Integer and e.base.has(cosine), root)


def require_cosine(point: sp.Expr, theta: sp.Symbol) -> None:
    """Catches the angle given in place of its cosine, where that can be seen."""
    is_outside = point.is_number and point.is_real and sign_of(abs(point) - 1) == 1
    if is_outside or (point.is_Symbol and point.name == theta.name):
        raise InputError(
            f"the argument of this series is cos({theta}), which {brief(point)} is not; for an "
            f"angle use s.subs({theta}, angle)"
        )


def derivative(series: Coefficients, order: int) -> Coefficients:
    """By the angle. Twice it is (1 - y^2) f'' - y f', so even orders keep a series finite."""
    for _ in range(order // 2):
        slope = series.derivative()
        bend = slope.derivative().times(Finite.of_polynomial(1 - Y**2))
        series = bend.plus(slope.times(Finite.of_polynomial(-Y)))
    if order % 2:
        return series.derivative().times(constant(-1)).times(expansion(_SINE))
    return series


def integral_by_angle(
    series: Coefficients, axis: Axis, limits: Domain, digits: int | None
) -> sp.Expr:
    """In the angle where the function is known, or else with d theta = -dy / sqrt(1 - y^2)."""
    if not (isinstance(series, Finite) and series.digits is None):
        for limit in limits:
            if not _is_angle(limit):
                raise InputError(f"the angle {brief(limit)} must be a number from 0 to pi")
    if isinstance(series, Finite):
        return cosine_integral(series, limits, digits)
    function = None if series.symbols() else series.function()
    # Over all angles the product with the weight has closed forms, such as Bessel functions.
    if function is None or limits == ANGLES or limits.start == limits.end:
        cosines = Domain(sp.cos(limits.end), sp.cos(limits.start))
        return integral(series.times(expansion(1 / _SINE)), axis, cosines, digits)
    theta = axis.variable.args[0]
    function = in_angle(function.xreplace({Y: axis.variable}), theta)
    mapped = expansion(function.xreplace({theta: limits.from_unit(Y)}), "the integrand")
    if digits is not None:
        return integral(mapped, Axis(limits, theta), UNIT, digits)
    primitive = Expansion(function.xreplace({theta: ANGLES.from_unit(Y)})).antiderivative()
    if primitive.function() is None:
        return sp.Integral(function, (theta, *limits))
    start, end = (primitive.value(sp.expand(ANGLES.to_unit(limit)), None) for limit in limits)
    return tidy(sp.powsimp(sp.expand_mul(ANGLES.half_width * (end - start))))
