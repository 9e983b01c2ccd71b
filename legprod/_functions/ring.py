"""Polynomials of series, written as expressions in symbols that stand for them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import sympy as sp

from .._coefficients.finite import Finite, constant
from .._coefficients.interface import Coefficients
from .._kernels.finite_product import check_product_size
from .._numbers.precision import working_bits

Inputs = Mapping[sp.Symbol, Coefficients]


def placeholder(i: int) -> sp.Symbol:
    """Stands for input i. Like Y, it equals no user's symbol and is the same in every process."""
    return sp.Symbol(f"u{i}_", legprod=True)


U, V = placeholder(0), placeholder(1)


def whole_power(series: Coefficients, exponent: int) -> Coefficients:
    if isinstance(series, Finite):
        check_product_size(series.degree * exponent, series.digits and working_bits(series.digits))
    if exponent < 2:
        return series if exponent else constant(1).at_digits(series.digits)
    half = whole_power(series, exponent // 2)
    return half.times(half).times(series) if exponent % 2 else half.times(half)


def in_ring(expr: sp.Expr, inputs: Inputs) -> Coefficients:
    """A polynomial in Y and the inputs, by the sums and products of series."""
    if expr in inputs:
        return inputs[expr]
    if not expr.has(*inputs):
        return Finite.of_polynomial(expr)
    if expr.is_Pow:
        return whole_power(in_ring(expr.base, inputs), int(expr.exp))
    parts = [in_ring(part, inputs) for part in expr.args]
    return reduce(lambda f, g: f.plus(g) if expr.is_Add else f.times(g), parts)
