"""Integrals of Legendre polynomials of general degree."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import Y, read_symbol
from .._degrees.all_degrees import integral_of
from .._numbers.convert import to_parameter
from .._numbers.types import Given
from .._output.progress import watched


@watched("Integrating")
def legendre_integral(expr: Given, x: sp.Symbol) -> sp.Expr:
    """The integral of `expr` over -1 <= x <= 1, right for all non-negative integer degrees.

    `expr` is a sum of polynomials in `x` times up to three factors ``legendre(l, x)`` or their
    derivatives, with degrees such as l, l + 1, 2*l, l + m or l - m. As in SymPy, P_(-1) is P_0.

    >>> x, l, m = sp.symbols("x l m")
    >>> legendre_integral(sp.legendre(l, x) * sp.legendre(m, x), x)
    Piecewise((2/(2*l + 1), Eq(l, m)), (0, True))
    """
    name, typed = read_symbol(x, "x").name, to_parameter(expr, "the integrand")
    return integral_of(typed.xreplace({s: Y for s in typed.free_symbols if s.name == name}))
