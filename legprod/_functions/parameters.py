"""Derivatives by a parameter, at a fixed point of [-1, 1]."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import Y
from .._coefficients.combination import Combination
from .._coefficients.derivatives import Antiderivative, Derivative
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.infinite import ZERO
from .._coefficients.interface import Coefficients
from .._coefficients.products.lazy_product import Product
from .._coefficients.tabulated import Tabulated, checked_formula
from .._errors import InputError
from .._numbers.text import brief
from .composition import Composition


def by_parameter(series: Coefficients, parameter: sp.Symbol) -> Coefficients:
    def slope(part: Coefficients) -> Coefficients:
        return by_parameter(part, parameter)

    def of_product(f: Coefficients, g: Coefficients) -> Coefficients:
        return slope(f).times(g).plus(f.times(slope(g)))

    if parameter not in series.symbols():
        return ZERO.at_digits(series.digits)
    if isinstance(series, Finite):
        return series.substituted(lambda expr: expr.diff(parameter))
    if isinstance(series, Tabulated):
        head, classes = (tuple(c.diff(parameter) for c in part) for part in series.operands())
        return checked_formula(head, classes)
    if isinstance(series, Product):
        return of_product(series.f, series.g)
    if isinstance(series, Derivative):
        return slope(series.series).derivative()
    if isinstance(series, Antiderivative):
        return slope(series.series).antiderivative()
    if isinstance(series, Composition):
        return series.slope(parameter, slope)
    if isinstance(series, Combination):
        terms, offset = series.as_sum()
        total = slope(offset)
        for weight, term in terms:
            total = total.plus(of_product(weight, term))
        return total
    if (function := series.function()) is None:
        raise InputError(f"this series has no derivative by {parameter}; truncate it first")
    return expansion(_derivative(function, parameter), "the derivative")


def _derivative(expr: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """SymPy differentiates each case by itself, and so overlooks a break that moves."""
    steps = [piece.cond for cases in expr.atoms(sp.Piecewise) for piece in cases.args]
    steps += expr.atoms(sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.frac, sp.Mod)
    if moving := [step for step in steps if step.has(parameter) and step.has(Y)]:
        shown = brief(moving[0].xreplace({Y: sp.Symbol("x")}))
        raise InputError(
            f"the break in {shown} moves with {parameter}, so the derivative has no expansion; "
            "truncate the series first"
        )
    # As a real number, or the derivative of Abs would be one of real and imaginary parts.
    real = sp.Dummy(real=True) if expr.has(sp.Abs, sp.Max, sp.Min) else parameter
    return expr.xreplace({parameter: real}).diff(real).xreplace({real: parameter})
