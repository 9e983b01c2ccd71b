"""The terms and partial sums of the paper's series for mu_k."""

from __future__ import annotations

import sympy as sp

from .._coefficients.products.partial_sums import fresh_index, partial_series, symbolic_term
from .._numbers.limits import MAX_DEGREE
from .._numbers.types import Given
from .._output.progress import watched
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
    pair, m = read_pair(f, g), fresh_index("m", index, last, f, g)
    return sp.Sum(symbolic_term(*pair, index, m, everywhere=True), (m, 0, last))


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
    return symbolic_term(*read_pair(f, g), index, term, everywhere=False)
