"""P_n as a SymPy function that stays whole: as powers of x, floats would cancel their digits.

It also marks an expression as made from a numeric series, whose Floats are roundings.
"""

from __future__ import annotations

import sympy as sp
from sympy.printing.numpy import NumPyPrinter


class legendre(sp.legendre):  # SymPy's printers go by this name.
    @classmethod
    def eval(cls, n: sp.Integer, x: sp.Expr) -> sp.Expr | None:
        return sp.legendre(n, x) if x.is_number else None

    def doit(self, **hints: bool) -> sp.Expr:
        return sp.legendre(*self.args)

    _eval_expand_basic = doit

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        n, x = self.args
        return sp.Add(*((2 * j + 1) * legendre(j, x) for j in range(n - 1, -1, -2)))

    def _eval_is_real(self) -> bool | None:
        return self.args[1].is_real or None

    def _eval_conjugate(self) -> sp.Expr:
        return legendre(self.args[0], self.args[1].conjugate())

    def _numpycode(self, printer: NumPyPrinter) -> str:
        n, x = self.args
        name = printer._module_format("numpy.polynomial.legendre.legval")
        return f"{name}({printer._print(x)}, [0] * {n} + [1])"

    _pythoncode = _numpycode

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return sp.legendre, self.args


def in_legendre_form(coeffs: list[sp.Expr], x: sp.Expr) -> sp.Expr:
    return sp.Add(*(c * (legendre(n, x) if n > 1 else x**n) for n, c in enumerate(coeffs)))


def holds_numeric_series(expr: sp.Basic) -> bool:
    return bool(expr.has(legendre))


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    return expr.replace(legendre, sp.legendre) if expr.has(legendre) else expr
