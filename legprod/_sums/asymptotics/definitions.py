"""Functions whose germs come from those of simpler ones."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.functions.special.bessel import hn1, hn2

from ..._algebra.special_values import AS_GAMMAS, HALF


class Rest(sp.Function):
    """Rest(t(n), m) is the sum of t(n + i / m) over i >= 0. It is only ever bounded."""


# SymPy's own rewriting is right for these.
REWRITINGS = (
    ((sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.tan, sp.cot), sp.exp),
    ((sp.asinh, sp.acosh, sp.atanh, sp.acoth, sp.asin, sp.acos), sp.log),
    ((sp.fibonacci, sp.lucas), sp.sqrt),
)
DEFINITIONS: dict[type, Callable[..., sp.Expr]] = {
    **AS_GAMMAS,
    sp.catalan: lambda n: sp.binomial(2 * n, n) / (n + 1),
    sp.dirichlet_eta: lambda s: (1 - 2 ** (1 - s)) * sp.zeta(s),
    sp.sinc: lambda x: sp.sin(x) / x,
    sp.jn: lambda n, x: sp.sqrt(sp.pi / 2) * sp.besselj(n + HALF, x) / sp.sqrt(x),
    sp.yn: lambda n, x: sp.sqrt(sp.pi / 2) * sp.bessely(n + HALF, x) / sp.sqrt(x),
    sp.hankel1: lambda v, x: sp.besselj(v, x) + sp.I * sp.bessely(v, x),
    sp.hankel2: lambda v, x: sp.besselj(v, x) - sp.I * sp.bessely(v, x),
    hn1: lambda n, x: sp.jn(n, x) + sp.I * sp.yn(n, x),
    hn2: lambda n, x: sp.jn(n, x) - sp.I * sp.yn(n, x),
}
