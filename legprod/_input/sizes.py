"""Caps that keep a short formula, such as 9^9^9, from asking for a huge computation."""

from __future__ import annotations

import math

import sympy as sp

from .._errors import LimitError
from .._numbers.text import brief, longest_number

MAX_EXPONENT = 10_000
MAX_NUMBER_BITS = 40_000
MAX_DEGREE = 1_000
MAX_COUNT = 2_000
MAX_NESTED_SUMS = 3

_FAST_GROWING = (
    sp.factorial, sp.factorial2, sp.gamma, sp.binomial, sp.RisingFactorial, sp.FallingFactorial,
    sp.legendre, sp.Sum, sp.catalan, sp.fibonacci, sp.lucas,
)  # fmt: skip


def _refuse(what: str, limit: str) -> LimitError:
    return LimitError(f"{what} is too large; keep {limit}")


def _magnitude(constant: sp.Expr) -> sp.Expr:
    if constant.has(sp.Sum, sp.Integral):
        raise _refuse(f"{brief(constant)}, as an exponent or a count,", "sums out of them")
    size = abs(constant if constant.is_Rational else constant.evalf(15))
    return size if size.is_comparable else sp.S.Zero


def _degree(expr: sp.Expr) -> sp.Expr:
    """As if it were multiplied out, with each function and irrational number as a variable."""
    if expr.is_Rational:
        return sp.S.Zero
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(map(_degree, expr.args))
    if expr.is_Pow and expr.exp.is_Rational:
        return abs(expr.exp) * _degree(expr.base)
    return max([sp.S.One, *(_degree(arg) for arg in expr.args if isinstance(arg, sp.Expr))])


def _check_growth(expr: sp.Expr, what: str, most: int) -> None:
    """For an exponent or a count, which stays moderate for moderate values of its symbols."""
    nodes = [node for node in sp.preorder_traversal(expr) if isinstance(node, sp.Expr)]
    if any(node.is_number and _magnitude(node) > most for node in nodes):
        raise _refuse(f"{what} {brief(expr)}", f"its numbers within {most}")
    is_tower = any(
        isinstance(node, _FAST_GROWING) or (node.is_Pow and node.exp.free_symbols)
        for node in nodes
        if node.free_symbols
    )
    if is_tower or (expr.free_symbols and _degree(expr) > 4):
        raise _refuse(f"{what} {brief(expr)}", "it to a polynomial of degree 4 at most")


def check_count(argument: sp.Expr) -> None:
    """For the arguments of functions that SymPy works out term by term, such as factorials."""
    _check_growth(argument, "the argument", MAX_COUNT)


def check_degree(degree: sp.Basic) -> None:
    """Of a classical polynomial, before SymPy writes it out."""
    if degree.is_Integer and abs(degree) > MAX_DEGREE:
        raise _refuse(f"the degree {degree}", f"it within {MAX_DEGREE}")


def check_nesting(term: sp.Expr) -> None:
    """For the term of a sum or an integral, as each level multiplies the work."""

    def depth(expr: sp.Basic) -> int:
        own = len(expr.limits) if isinstance(expr, sp.Sum | sp.Integral) else 0
        return own + max(map(depth, expr.args), default=0)

    if depth(term) >= MAX_NESTED_SUMS:
        raise _refuse("the nest of sums", f"it within {MAX_NESTED_SUMS} levels")


def is_infinite(expr: sp.Basic) -> bool:
    """The range of a sum or an integral may be."""
    if isinstance(expr, sp.Sum | sp.Integral):
        return is_infinite(expr.function)
    return expr in (sp.nan, sp.zoo, sp.oo, -sp.oo) or any(map(is_infinite, expr.args))


def check_exponential(argument: sp.Expr) -> None:
    # SymPy turns exp(b log a) into a**b at once.
    for term in sp.Add.make_args(argument):
        for logarithm in term.atoms(sp.log):
            check_power(logarithm.args[0], term.xreplace({logarithm: sp.S.One}))
    if argument.is_number:
        _check_growth(argument, "the exponent", MAX_EXPONENT)


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    if base is sp.E:
        return check_exponential(exponent)
    if exponent is sp.S.NegativeOne:
        return None
    _check_growth(exponent, "the exponent", MAX_EXPONENT)
    reach = max((abs(r) for r in exponent.atoms(sp.Rational)), default=1)
    reach = _magnitude(exponent) if exponent.is_number else reach
    is_plain = base.is_number and not base.has(sp.Sum, sp.Integral)
    size = math.log2(int(_magnitude(base)) + 1) if is_plain else 0
    if float(reach) * max(longest_number(base), size) > MAX_NUMBER_BITS and base not in (0, 1, -1):
        raise _refuse(f"the power {brief(exponent)} of {brief(base)}", "numbers within 10^10000")
    return None


def checked(expr: sp.Expr, spelt_bits: int = 0) -> sp.Expr:
    """Numbers may have the `spelt_bits` that the text has room to spell out."""
    if longest_number(expr) > max(MAX_NUMBER_BITS, spelt_bits):
        raise _refuse("a number in the formula", "numbers within 10^10000")
    if _degree(expr) > MAX_DEGREE:
        raise _refuse(f"the degree of {brief(expr)}", f"it within {MAX_DEGREE}")
    return expr
