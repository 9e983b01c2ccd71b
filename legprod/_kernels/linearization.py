"""The coefficients A_jkl of P_(k-l) P_l, and the products that sum them directly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp
from flint import fmpq, fmpz

from .._numbers.types import Coefficient


def central(n: int) -> fmpq:
    """lambda_n = C(2n, n) / 4**n."""
    return fmpq(fmpz.bin_uiui(2 * n, n), fmpz(4) ** n)


def _central_ratio(low: int, count: int) -> fmpq:
    """lambda_low / lambda_(low + count), without forming either."""
    return fmpq(fmpz(low + 1).rising(count) ** 2 * 4**count, fmpz(2 * low + 1).rising(2 * count))


def weight(k: int, m: int) -> fmpq:
    """w_m, the sum over l of A_(m, k+2m, l)."""
    return fmpq(2 * k + 1, 2 * k + 2 * m + 1) * _central_ratio(m, k)


def coefficient(j: int, k: int, l: int) -> fmpq:
    if not 0 <= j <= min(l, k - l):
        return fmpq(0)
    return central(l - j) * central(k - l - j) * weight(k - 2 * j, j)


def symbolic_coefficient(j: sp.Expr, k: sp.Expr, l: sp.Expr) -> sp.Expr:
    half = sp.S.Half
    value = (
        sp.rf(half, j) * sp.rf(half, k - l - j) * sp.rf(half, l - j) * sp.factorial(k - j)
        / (sp.factorial(j) * sp.factorial(k - l - j) * sp.factorial(l - j))
        * (2 * (k - 2 * j) + 1) / sp.rf(3 * half, k - j)
    )  # fmt: skip
    # The factorials below the line vanish it out of range, unless (k - j)! is infinite too.
    return value if j == 0 else sp.Piecewise((value, k - j >= 0), (0, True))


def pair_product(m: int, n: int) -> Iterator[tuple[int, fmpq]]:
    """The pairs (degree, coefficient) of P_m P_n, each from the one before."""
    m, n = sorted((m, n))
    term = central(m) * _central_ratio(n, m)
    for j in range(m + 1):
        degree = m + n - 2 * j
        yield degree, term
        s = m + n - j
        term *= fmpq(
            (2 * j + 1) * (m - j) * (n - j) * (2 * s + 1) * (2 * degree - 3),
            (j + 1) * (2 * (m - j) - 1) * (2 * (n - j) - 1) * (s or 1) * (2 * degree + 1),
        )


def _nonzero(coeffs: Sequence[Coefficient]) -> list[tuple[int, Coefficient]]:
    # `!=` would also drop a ball that merely holds zero, and its radius with it.
    return [(n, c) for n, c in enumerate(coeffs) if not c == 0]  # noqa: SIM201


def direct_cost(a: Sequence[Coefficient], b: Sequence[Coefficient]) -> int:
    """About how many terms `direct_product` sums."""
    return len(_nonzero(a)) * len(_nonzero(b)) * min(len(a), len(b))


def direct_product(a: Sequence[Coefficient], b: Sequence[Coefficient]) -> list[Coefficient]:
    """Cubic in general, and the fastest way for short or sparse factors."""
    result = [a[0] * 0] * (len(a) + len(b) - 1)
    right = _nonzero(b)
    for m, left in _nonzero(a):
        for n, c in right:
            both = left * c
            for degree, term in pair_product(m, n):
                result[degree] = result[degree] + both * term
    return result


def partial_sum(
    a: Sequence[Coefficient], b: Sequence[Coefficient], k: int, ms: range
) -> Coefficient:
    """The terms `ms` of the series for mu_k; both lists start at the index ms.start."""
    weights = [central(i) * central(k - i) for i in range(k + 1)]
    total = a[0] * 0
    for n, m in enumerate(ms):
        inside = range(max(n + k + 1 - len(a), 0), min(len(b) - n, k + 1))
        total += sum((a[n + k - i] * b[n + i] * weights[i] for i in inside), a[0] * 0) * weight(
            k, m
        )
    return total
