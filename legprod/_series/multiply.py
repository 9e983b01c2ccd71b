"""The paper's linearization coefficients and its two truncated products."""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import fmpq

from .._algebra.domain import UNIT
from .._algebra.parts import ONE
from .._coefficients.finite import Finite
from .._errors import InputError
from .._kernels import linearization
from .._numbers.convert import from_fmpq
from .._numbers.limits import MAX_DEGREE, MAX_EXACT_PRODUCT_DEGREE, choice, integer, whole
from .series import LegendreSeries, read_pair

TRUNCATIONS = ("galerkin", "triangular")


def read_index(value: Any, name: str, **limits: int) -> sp.Expr:
    """A whole number within its limits, or an expression with symbols."""
    if isinstance(value, sp.Expr) and value.free_symbols:
        return value
    return sp.Integer(whole(value, name, **limits) if limits else integer(value, name))


def linearization_coefficient(j: Any, k: Any, l: Any) -> sp.Expr:
    """The paper's A_jkl, the coefficient of P_(k-2j) in P_(k-l) P_l; 0 outside its range.

    >>> linearization_coefficient(1, 5, 2)
    4/15
    """
    indices = [read_index(*pair) for pair in zip((j, k, l), "jkl")]
    if not all(index.is_Integer for index in indices):
        return linearization.symbolic_coefficient(*indices)
    whole(max(indices[1], 0), "k", most=10 * MAX_DEGREE)
    return from_fmpq(linearization.coefficient(*map(int, indices)))


def linearize(m: int, n: int) -> LegendreSeries:
    """P_m P_n as a series.

    >>> linearize(2, 3)
    9/35 P1 + 4/15 P3 + 10/21 P5
    """
    m, n = (
        whole(m, "m", most=MAX_EXACT_PRODUCT_DEGREE),
        whole(n, "n", most=MAX_EXACT_PRODUCT_DEGREE),
    )
    coeffs = [fmpq(0)] * (m + n + 1)
    for degree, term in linearization.pair_product(m, n):
        coeffs[degree] = term
    return LegendreSeries._of(Finite({ONE: coeffs}), UNIT)


def multiply(
    f: LegendreSeries, g: LegendreSeries, *, degree: int | None = None, truncation: str = "galerkin"
) -> LegendreSeries:
    """The product, cut at `degree` if that is given.

    ``"galerkin"`` multiplies all pairs of terms and then cuts. ``"triangular"``, the paper's
    Theorem 1(b), keeps only the pairs whose degrees add up to at most `degree`, which defaults to
    the higher degree of the factors.

    >>> p = LegendreSeries([1, 1])
    >>> multiply(p, p, degree=1), multiply(p, p, degree=1, truncation="triangular")
    (4/3 P0 + 2 P1, P0 + 2 P1)
    """
    left, right = read_pair(f, g)
    choice(truncation, "truncation", TRUNCATIONS)
    if truncation == "galerkin":
        return f * g if degree is None else (f * g).truncate(degree)
    if degree is None and sp.oo in (f.degree, g.degree):
        raise InputError("the triangular truncation of an infinite series needs degree=")
    degree = max(f.degree, g.degree) if degree is None else whole(degree, "degree")
    return f._result(left.truncate(degree).times(right.truncate(degree), triangle=degree), g)
