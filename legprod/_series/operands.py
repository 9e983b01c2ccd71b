"""A user's expression as a function on [-1, 1], with the numeric series that it holds."""

from __future__ import annotations

from functools import reduce

import sympy as sp

from .._algebra.domain import Axis, Domain, Y, by_name
from .._algebra.float_lists import rounded_ball
from .._algebra.kept_legendre import legendre, multiplied_out
from .._algebra.parts import ONE, gather
from .._coefficients.finite import Finite, basis_polynomial, constant
from .._coefficients.interface import Coefficients
from .._errors import InputError, InputTypeError
from .._functions.composition import compose
from .._functions.domains import restricted
from .._functions.ring import U, placeholder, whole_power
from .._numbers.convert import float_digits, to_expr, to_fmpq, to_parameter
from .._numbers.limits import MAX_DEGREE
from .._numbers.precision import DOUBLE_DIGITS, ball_precision, working_bits
from .._numbers.text import brief
from .._numbers.types import Given
from .angles import angle_of, in_cosine


def name_of(variable: sp.Expr) -> str:
    """Of the symbol, or of the angle in cos(theta)."""
    return str((angle_of(variable) or variable).name)


def on_unit(expr: sp.Expr, axis: Axis) -> sp.Expr:
    if angle_of(axis.variable):
        return in_cosine(multiplied_out(expr), name_of(axis.variable))
    return by_name(expr, axis.variable.name, axis.domain.from_unit(Y))


def read_outer(function: Given, axis: Axis) -> sp.Expr:
    """The argument of `apply`, as an expression in U and Y."""
    remedy = "pass a SymPy function such as exp, or a Lambda of one variable"
    if not callable(function) or (isinstance(function, sp.Expr) and function.func is not sp.Lambda):
        raise InputTypeError(f"function cannot be {brief(function)}", remedy=remedy)
    try:
        value = function(U)
    except (TypeError, AttributeError, ValueError) as error:
        raise InputTypeError(f"{brief(function)} fails on a symbol", remedy=remedy) from error
    outer = on_unit(to_parameter(value, "the function's value"), axis)
    if outer.atoms(sp.core.function.AppliedUndef):
        raise InputError(f"{brief(function)} is an undefined function", remedy=remedy)
    return outer


def with_series_inside(given: Given, axis: Axis, digits: int | None = None) -> Coefficients:
    """Of an expression that SymPy made from numeric series, such as sqrt(s).

    Its Floats are roundings, so each polynomial in it is read back as a series with that error.
    """
    expr, name = to_expr(given, "the function"), name_of(axis.variable)
    point = axis.domain.from_unit(Y)
    if angle_of(axis.variable):
        expr = in_cosine(expr, name)
    else:
        expr = expr.xreplace({s: point for s in expr.free_symbols if s.name == name})
    most = max((float_digits(f) or 1 for f in expr.atoms(sp.Float)), default=DOUBLE_DIGITS)
    shift = 2 * max((abs(sp.Rational(f)) for f in expr.atoms(sp.Float)), default=0)
    inputs: dict[sp.Symbol, Coefficients] = {}

    def polynomial(node: sp.Expr) -> Coefficients:
        if node.is_Float:
            return Finite({ONE: [rounded_ball(node)]}, most, estimated=True)
        if isinstance(node, legendre):
            ends = Domain(*(node.args[1].subs(Y, end) for end in (-1, 1)))
            return restricted(basis_polynomial(int(node.args[0])), ends)
        if not node.has(sp.Float, legendre):
            return Finite.of_polynomial(node) if node.has(Y) else constant(node)
        if node.is_Pow:
            return whole_power(polynomial(node.base), int(node.exp))
        if node.is_Mul:
            return reduce(lambda f, g: f.times(g), map(polynomial, node.args))
        # All at once, since a small term that has few digits takes none from the sum.
        terms = [polynomial(term).truncate(MAX_DEGREE, most).parts for term in node.args]
        with ball_precision(working_bits(most)):
            parts = gather((pair for term in terms for pair in term.items()), numeric=True)
        return Finite(parts, most, estimated=True)

    def outer(node: sp.Basic) -> sp.Basic:
        if not node.has(sp.Float, legendre):
            return node
        if node.is_Float:
            # Moved to the size of the largest, so that a small one does not count as imprecise.
            with ball_precision(working_bits(most)):
                moved = Finite({ONE: [rounded_ball(node) + to_fmpq(shift)]}, most, estimated=True)
            inputs[symbol := placeholder(len(inputs))] = moved
            return symbol - shift
        if _is_polynomial(node):
            inputs[symbol := placeholder(len(inputs))] = polynomial(node)
            return symbol
        if node.is_Add or node.is_Mul:
            plain, others = sp.sift(node.args, _is_polynomial, binary=True)
            return node.func(outer(node.func(*plain)), *map(outer, others))
        if node.is_Pow and node.exp.is_Float:
            return outer(node.base) ** to_parameter(node.exp, "the exponent")
        return multiplied_out(node.func(*map(outer, node.args)))

    return compose(outer(expr), inputs, axis, digits)


def _is_polynomial(node: sp.Basic) -> bool:
    if isinstance(node, legendre):
        argument = node.args[1]
        return not argument.has(sp.Float, legendre) and not argument.diff(Y).has(Y)
    if node.is_Add or node.is_Mul:
        return all(map(_is_polynomial, node.args))
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return _is_polynomial(node.base)
    is_constant = isinstance(node, sp.Expr) and not node.has(Y, sp.Float, legendre)
    return bool(node.is_Float or node == Y or is_constant)
