"""The paper's linearization coefficients and its two truncated products."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import UNIT
from .._coefficients.products.pair_product import pair_product
from .._errors import InputError
from .._kernels import linearization
from .._numbers.convert import from_fmpq
from .._numbers.limits import MAX_DEGREE, MAX_EXACT_PRODUCT_DEGREE, choice, integer, whole
from .._numbers.precision import in_turn
from .._numbers.types import Given
from .._output.progress import watched
from .series import LegendreSeries, read_pair

TRUNCATIONS = ("galerkin", "triangular")


def read_index(value: Given, name: str, **limits: int) -> sp.Expr:
    """A whole number within its limits, or an expression with symbols."""
    if isinstance(value, sp.Expr) and value.free_symbols:
        return value
    return sp.Integer(whole(value, name, **limits) if limits else integer(value, name))


@in_turn
def linearization_coefficient(j: Given, k: Given, l: Given) -> sp.Expr:
    """The paper's A_jkl, the coefficient of P_(k-2j) in P_(k-l) P_l; 0 outside its range.

    >>> linearization_coefficient(1, 5, 2)
    4/15
    """
    indices = [read_index(*pair) for pair in zip((j, k, l), "jkl")]
    if not all(index.is_Integer for index in indices):
        return linearization.symbolic_coefficient(*indices)
    whole(max(indices[1], 0), "k", most=10 * MAX_DEGREE)
    return from_fmpq(linearization.coefficient(*map(int, indices)))


@in_turn
def linearize(m: Given, n: Given) -> LegendreSeries:
    """P_m P_n as a series. With symbols for degrees, take its ``coeff(k)`` or ``formula(k)``.

    >>> linearize(2, 3)
    9/35 P1 + 4/15 P3 + 10/21 P5
    >>> l = sp.Symbol("l")
    >>> linearize(l, l).coeff(2).subs(l, 3)
    4/21
    """
    degrees = (read_index(*pair, most=MAX_EXACT_PRODUCT_DEGREE) for pair in ((m, "m"), (n, "n")))
    return LegendreSeries._of(pair_product(*degrees), UNIT)


@watched("Multiplying")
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
        raise InputError(
            "the triangular truncation of an infinite series has no end", remedy="give $degree"
        )
    degree = max(f.degree, g.degree) if degree is None else whole(degree, "degree")
    return f._result(left.truncate(degree).times(right.truncate(degree), triangle=degree), g)
