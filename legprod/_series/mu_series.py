"""The terms and partial sums of the paper's series for mu_k."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import K
from .._coefficients.infinite import Infinite
from .._coefficients.interface import Coefficients
from .._coefficients.products.partial_sums import partial_series
from .._errors import NoClosedFormError
from .._numbers.limits import MAX_DEGREE
from .._numbers.types import Given
from .._output.progress import watched
from .._sequences.constants import is_undefined
from .._sequences.convolution import central
from .._sums.inner_sums import general_inner_sum, rational_pair, weight_expr
from .multiply import read_index
from .series import LegendreSeries, read_pair


@watched("Summing the series")
def mu_partial(f: LegendreSeries, g: LegendreSeries, k: Given, M: Given) -> sp.Expr:
    """The paper's series for mu_k, summed over 0 <= m <= M.

    >>> n = sp.Symbol("n")
    >>> f = LegendreSeries.from_formula(1/n, n, head=[0])
    >>> mu_partial(f, f, 1, 2)
    17/35
    """
    index, last = read_index(k, "k", most=MAX_DEGREE), read_index(M, "M", most=MAX_DEGREE)
    if index.is_Integer and last.is_Integer:
        return partial_series(*read_pair(f, g), int(index), range(last + 1)).entry(0)
    pair, m = read_pair(f, g), _fresh("m", index, last, f, g)
    return sp.Sum(_symbolic_term(*pair, index, m, everywhere=True), (m, 0, last))


@watched("Summing the series")
def mu_term(f: LegendreSeries, g: LegendreSeries, k: Given, m: Given) -> sp.Expr:
    """The inner sum over l of alpha_(k+2m-l) beta_l A_(m, k+2m, l); `k` and `m` may be symbols.

    >>> n, k, m = sp.symbols("n k m")
    >>> f = LegendreSeries.from_formula(1/n, n, head=[0])
    >>> mu_term(f, f, k, m)
    2*(2*k + 1)/(m*(k + 2*m)*(2*k + 2*m + 1))
    """
    index, term = read_index(k, "k", most=MAX_DEGREE), read_index(m, "m", most=MAX_DEGREE)
    if index.is_Integer and term.is_Integer:
        return partial_series(*read_pair(f, g), int(index), range(term, term + 1)).entry(0)
    return _symbolic_term(*read_pair(f, g), index, term, everywhere=False)


def _fresh(name: str, *holders: sp.Expr | LegendreSeries) -> sp.Symbol:
    taken = any(symbol.name == name for holder in holders for symbol in holder.free_symbols)
    return (sp.Dummy if taken else sp.Symbol)(name, integer=True, nonnegative=True)


def _symbolic_term(
    f: Coefficients, g: Coefficients, k: sp.Expr, m: sp.Expr, everywhere: bool
) -> sp.Expr:
    """Without `everywhere`, an m inside the heads gets no case where the formula is infinite."""
    alpha, beta = f.general_term(N), g.general_term(N)
    i = _fresh("i", k, m, alpha, beta)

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
