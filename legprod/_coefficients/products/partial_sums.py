"""Partial sums of the paper's series for mu_k."""

from __future__ import annotations

from ..._kernels import linearization
from ..._numbers.limits import whole
from ..finite import Finite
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
