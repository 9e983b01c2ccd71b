"""What SymPy's functions get of a series.

Some of them offer no hook and ask as a user would, so the caller is looked up. `nsolve` reads
``free_symbols`` for the unknown, where a user means the parameters. A `Poly` keeps the product with
any expression. `lambdify` would run powers of x in floats, which cancel all their digits. And
`plot` takes whatever can be iterated for a list of curves.
"""

from __future__ import annotations

import sys

import sympy as sp

from .._algebra.kept_legendre import holds_numeric_series, in_legendre_form, legendre
from .._coefficients.finite import Finite
from .._coefficients.interface import Coefficients
from .._errors import InputError, NoClosedFormError

NSOLVE = "sympy.solvers.solvers.nsolve"
POLY_ARITHMETIC = "sympy.polys.polytools.wrapper"
PLOTTING = "sympy.plotting."
_CODE_PRINTERS = ("sympy.printing.codeprinter.", "sympy.utilities.lambdify.")
_GO_BETWEENS = ("legprod.", "sympy.core.sympify")
# Up to this degree the powers of x cancel less than three digits.
_HARMLESS_DEGREE = 8


def caller() -> str:
    """The module and name of the nearest function that is neither ours nor `sympify`."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_GO_BETWEENS):
        frame = frame.f_back
    return f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}"


def is_for_code(asker: str) -> bool:
    return asker.startswith(_CODE_PRINTERS)


def refuse_slow_solving(asker: str, series: Coefficients) -> None:
    """`solve` makes the floats rational, and then works for minutes on roots off the domain."""
    is_long = isinstance(series, Finite) and series.digits and series.degree > _HARMLESS_DEGREE
    if is_long and asker.startswith("sympy.solvers.solvers."):
        raise InputError(
            "SymPy's solve is not fit for a long numeric series", remedy="use s.roots() or nsolve"
        )


def code_form(series: Coefficients, y: sp.Expr) -> sp.Expr | None:
    """For `lambdify`; None where the usual expression serves."""
    if isinstance(series, Finite):
        return in_legendre_form(series.entries, y) if series.degree > _HARMLESS_DEGREE else None
    if series.digits is None and series.function() is None:
        raise NoClosedFormError(
            "the sum of this series is not a known function, so it cannot be written as code",
            remedy="truncate it, or take its values with $value_digits",
        )
    return None


def marked(expr: sp.Expr, series: Coefficients, y: sp.Expr) -> sp.Expr:
    """An inexact series with no P_n to show gets P_0, so that it is known if it is passed back."""
    is_rounded = series.estimated or (isinstance(series, Finite) and series.error_bound() > 0)
    is_bare = is_rounded and series.degree != 0 and not holds_numeric_series(expr)
    return expr * legendre(0, y) if is_bare else expr
