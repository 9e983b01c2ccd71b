"""P_l P_m as a series, for degrees that are symbols."""

from __future__ import annotations

import sympy as sp
from flint import fmpq

from ..._algebra.domain import N, Y
from ..._algebra.parts import ONE
from ..._algebra.rational_functions import Rat
from ..._degrees.all_degrees import integral
from ..._degrees.integrand import read_degree, read_integrand
from ..._degrees.three_factors import triple_integral
from ..._kernels import linearization
from ..._numbers.limits import MAX_EXACT_PRODUCT_DEGREE, whole
from ..._sequences.formula import Formula
from ..finite import Finite
from ..infinite import Infinite
from ..interface import Coefficients, Substitution

# Up to this index, a list of rational functions is shorter than the general formula.
_MAX_LISTED = 4


def pair_product(m: sp.Expr, n: sp.Expr) -> Coefficients:
    """A finite series if both degrees are numbers."""
    degrees = [
        read_degree(d) if d.free_symbols else sp.S(whole(d, name, most=MAX_EXACT_PRODUCT_DEGREE))
        for d, name in ((m, "m"), (n, "n"))
    ]
    if m.free_symbols or n.free_symbols:
        return PairProduct(*degrees)
    coeffs = [fmpq(0)] * (int(m + n) + 1)
    for degree, term in linearization.pair_product(int(m), int(n)):
        coeffs[degree] = term
    return Finite({ONE: coeffs})


class PairProduct(Infinite, tag="pair"):
    def __init__(self, m: sp.Expr, n: sp.Expr) -> None:
        self.degrees = m, n

    def operands(self) -> tuple[sp.Expr, sp.Expr]:
        return self.degrees

    def function(self) -> sp.Expr:
        return sp.Mul(*(sp.legendre(degree, Y) for degree in self.degrees))

    def general_term(self, k: sp.Symbol) -> sp.Expr:
        # Degrees such as l - 1 may be negative, and P_(-n-1) is P_n.
        whole_degrees = [sp.Max(d, -d - 1) if d.as_coeff_Add()[0] < 0 else d for d in self.degrees]
        a, b, c = sp.symbols("a b c", cls=sp.Dummy)
        formula = triple_integral({(a, b, c): Rat.of(2 * c + 1) / 2})
        return formula.xreplace(dict(zip((a, b, c), (*whole_degrees, k))))

    def derive(self, k: int) -> sp.Expr:
        if k > _MAX_LISTED:
            return self.general_term(sp.Integer(k))
        return integral(read_integrand(self.function() * sp.legendre(k, Y) * (k + sp.S.Half)))

    def is_quick(self) -> bool:
        return False

    def derive_formula(self) -> Formula:
        return Formula((), (self.general_term(N),))

    def substituted(self, substitute: Substitution) -> Coefficients:
        degrees = map(substitute, self.degrees)
        is_reflected = [d.as_coeff_Add()[0] < 0 for d in self.degrees]
        return pair_product(
            *(max(d, -d - 1) if d.is_Integer and r else d for d, r in zip(degrees, is_reflected))
        )
