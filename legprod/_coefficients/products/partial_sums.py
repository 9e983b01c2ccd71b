"""The terms and partial sums of the paper's series for mu_k."""

from __future__ import annotations

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.rational_functions import K
from ..._errors import NoClosedFormError
from ..._kernels import linearization
from ..._numbers.limits import whole
from ..._sequences.constants import is_undefined
from ..._sequences.convolution import central
from ..._sums.inner_sums import general_inner_sum, rational_pair, weight_expr
from ..finite import Finite
from ..infinite import Infinite
from ..interface import Coefficients

_MAX_PARTIAL_PRODUCTS = 10**7


def partial_series(
    f: Coefficients, g: Coefficients, k: int, ms: range, digits: int | None = None
) -> Finite:
    """The terms `ms` of the series for mu_k, added up in a constant series."""
    ms = range(ms.start, min(ms.stop, min(f.degree, g.degree) + 1))
    whole(len(ms) * (k + 1), "the number of products in the sum", most=_MAX_PARTIAL_PRODUCTS)

    def window(series: Coefficients) -> Finite:
        """The coefficients from ms.start on, moved down to index 0."""
        if ms.start and series.digits is None:
            return Finite.of([series.entry(n) for n in range(ms.start, ms.stop + k)], digits)
        return series.truncate(max(ms.stop + k - 1, 0), digits).mapped(lambda v: v[ms.start :])

    left = window(f)
    return left.bilinear(
        left if f is g else window(g), lambda u, v: [linearization.partial_sum(u, v, k, ms)]
    )


def fresh_index(name: str, *holders: sp.Expr) -> sp.Symbol:
    taken = any(symbol.name == name for holder in holders for symbol in holder.free_symbols)
    return (sp.Dummy if taken else sp.Symbol)(name, integer=True, nonnegative=True)


def symbolic_term(
    f: Coefficients, g: Coefficients, k: sp.Expr, m: sp.Expr, everywhere: bool
) -> sp.Expr:
    """Without `everywhere`, an m inside the heads gets no case where the formula is infinite."""
    alpha, beta = f.general_term(N), g.general_term(N)
    i = fresh_index("i", k, m, alpha, beta)

    def as_sum(m: sp.Expr) -> sp.Expr:
        term = alpha.subs(N, m + k - i) * beta.subs(N, m + i) * central(i) * central(k - i)
        total = (
            sp.Add(*(term.subs(i, j) for j in range(k + 1)))
            if k.is_Integer
            else sp.Sum(term, (i, 0, k))
        )
        return weight_expr(k, m) * total

    try:
        if not (isinstance(f, Infinite) and isinstance(g, Infinite)):
            return as_sum(m)
        pair = rational_pair(f.formula, g.formula)
        general = general_inner_sum(pair)
    except NoClosedFormError:
        return as_sum(m)
    if m.is_Integer and m < pair.start:
        return as_sum(m)
    early = [
        (as_sum(sp.Integer(n)), sp.Eq(m, n))
        for n in range(pair.start)
        if everywhere or not is_undefined(general.xreplace({N: sp.Integer(n)}))
    ]
    return sp.Piecewise(*early, (general.xreplace({K: k, N: m}), True))
