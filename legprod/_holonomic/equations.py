"""Creative telescoping on the integral of f g P_k.

With theta = (1 - x**2) d/dx, a series with hypergeometric coefficients satisfies a linear equation
in theta whose right side is a polynomial. So does a product of two. Against P_k, integration by
parts turns that equation into a recurrence for mu_k plus the derivative of a certificate, which
adds nothing: see docs/closed-forms.md.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mat

from .._algebra.domain import N
from .._algebra.linear_relations import Vector, add_multiple, first_relation
from .._algebra.operators import Operator
from .._algebra.parts import from_entries, gather
from .._algebra.rational_functions import (
    INDEX,
    ONE,
    ZERO,
    NotInClass,
    Rat,
    common_denominator,
    from_poly,
    total,
)
from .._kernels.calculus import from_monomials, to_polynomial
from .._numbers.accuracy import sign_of
from .._numbers.convert import from_fmpq
from .._sequences.formula import Formula, Normal
from .._sequences.growth import exponent, geometric_trend
from .legendre_operators import THETA, TIMES_X, differential

# Here N plays the part of x.
X = INDEX
_WEIGHT = 1 - X**2
_MAX_ORDER = 6
_MAX_PRODUCT_ORDER = 16
_MAX_BANDWIDTH = 160


class Equation(NamedTuple):
    """The sum of coefficients[j](x) theta**j f is the sum of constant * polynomial over `rhs`."""

    coefficients: list[Rat]
    rhs: dict[sp.Expr, Rat]


def _require_square_integrable(normal: Normal) -> None:
    for terms in normal.classes:
        for kernel, function in terms.items():
            if kernel.others:
                raise NotInClass("the formulas are not sums of hypergeometric terms")
            trend = geometric_trend(kernel)
            if trend != -1 and not (trend == 0 and sign_of(exponent(kernel, function)) == -1):
                raise NotInClass("a factor is not square integrable")


def _null_vector(columns: list[Normal]) -> list[fmpq] | None:
    """The first rational combination of the sequences that vanishes for large indices."""
    grouped: dict[Any, dict[int, Rat]] = defaultdict(dict)
    for i, column in enumerate(columns):
        for r, terms in enumerate(column.classes):
            for kernel, function in terms.items():
                for constant, part in function.by_constant().items():
                    if set(part.generators()) - {N}:
                        raise NotInClass("a formula has an irrational pole or ratio")
                    grouped[r, kernel, constant][i] = part
    rows = []
    for parts in grouped.values():
        denominator = common_denominator(parts.values())
        cleared = [(parts.get(i, ZERO) * denominator).coefficients() for i in range(len(columns))]
        rows += [
            [c[e].number() if e < len(c) else 0 for c in cleared]
            for e in range(max(map(len, cleared)))
        ]
    echelon, rank = fmpq_mat(rows).rref()
    free = next((i for i in range(rank) if echelon[i, i] == 0), rank)
    return None if free == len(columns) else [*(-echelon[i, free] for i in range(free)), fmpq(1)]


def equation_of(formula: Formula) -> Equation:
    """Of least order, by linear algebra on the formulas of x**i theta**j f."""
    if formula.symbols():
        raise NotInClass("the formulas have parameters; give them values with subs")
    _require_square_integrable(formula.normal())
    table = [[formula.normal()]]
    for order in range(1, _MAX_ORDER + 1):
        table.append([table[-1][0].applied(THETA)])
        degree = 4 * order + 2 * len(formula.normal().classes) + 4
        for row in table:
            while len(row) <= degree:
                row.append(row[-1].applied(TIMES_X))
        cells = [(i, j) for i in range(degree + 1) for j in range(order + 1)]
        if (weights := _null_vector([table[j][i] for i, j in cells])) is not None:
            used = [(i, j, w) for (i, j), w in zip(cells, weights) if w]
            top = max(j for _, j, _ in used)
            polynomials = [total(X**i * w for i, j, w in used if j == n) for n in range(top + 1)]
            start = max(table[j][i].start for i, j, _ in used)
            return Equation(polynomials, _right_side(polynomials, formula, start))
    raise NotInClass(f"a factor has no differential equation of order up to {_MAX_ORDER}")


def _right_side(polynomials: list[Rat], formula: Formula, length: int) -> dict[sp.Expr, Rat]:
    operator = differential(polynomials)
    entries = [
        sp.Add(*(c.subs(n).expr() * formula(n + s) for s, c in operator.items() if n + s >= 0))
        for n in range(length)
    ]
    parts = from_entries(entries, numeric=False).items()
    return {atom: from_poly(to_polynomial(v, fmpq(-1), fmpq(1))) for atom, v in parts}


def _derivatives(first: Equation, second: Equation) -> Iterator[Vector]:
    """theta**j (f g), in products of the lower derivatives of f and g and of constants."""

    def theta(equation: Equation, key: Any) -> Vector:
        if not isinstance(key, int):
            return {}
        *lower, leading = equation.coefficients
        if key + 1 < len(lower):
            return {key + 1: ONE}
        constants = {(atom,): c for atom, c in equation.rhs.items()}
        return add_multiple({}, leading**-1, {**{j: -c for j, c in enumerate(lower)}, **constants})

    def pair(a: Any, b: Any) -> tuple[Any, Any]:
        return (b, a) if first is second and str(b) < str(a) else (a, b)

    vector: Vector = {(0, 0): ONE}
    while True:
        yield vector
        following = add_multiple({}, _WEIGHT, {key: c.derivative() for key, c in vector.items()})
        for (a, b), c in vector.items():
            following = add_multiple(
                following, c, {pair(i, b): e for i, e in theta(first, a).items()}
            )
            following = add_multiple(
                following, c, {pair(a, j): e for j, e in theta(second, b).items()}
            )
        vector = following


def _interior_singularities(*equations: Equation) -> list[Rat]:
    factors = {
        str(factor): factor
        for equation in equations
        for factor, _ in equation.coefficients[-1].factors()
        for root, _ in factor.poly().complex_roots()
        if root.imag == 0 and not abs(root.real) >= 1
    }
    return list(factors.values())


def product_operator(f: Formula, g: Formula) -> tuple[Operator, list[sp.Expr]]:
    """An operator that takes the coefficients of f g to those of a polynomial, at every index."""
    first = equation_of(f)
    second = first if f == g else equation_of(g)
    found = first_relation(
        islice(_derivatives(first, second), _MAX_PRODUCT_ORDER + 1),
        lambda key: not any(isinstance(part, int) for part in key),  # type: ignore[attr-defined]
    )
    if found is None:
        raise NotInClass(f"the product has no equation of order up to {_MAX_PRODUCT_ORDER}")
    polynomials, right = found
    # Where theta**j carries a zero of order j, a jump or a kink of f g leaves no term behind.
    scale = math.prod(
        (
            common_denominator(c / factor**j for j, c in enumerate(polynomials))
            for factor in _interior_singularities(first, second)
        ),
        start=ONE,
    )
    polynomials = [c * scale for c in polynomials]
    if max(c.degree() + j for j, c in enumerate(polynomials)) > _MAX_BANDWIDTH:
        raise NotInClass(f"the recurrence would have an order above {2 * _MAX_BANDWIDTH}")
    parts = gather(
        ((a * b, from_monomials((c * scale).poly().coeffs())) for ((a,), (b,)), c in right.items()),
        numeric=False,
    )
    rhs = [
        sp.Add(*(atom * from_fmpq(v[n]) for atom, v in parts.items() if n < len(v)))
        for n in range(max(map(len, parts.values()), default=1))
    ]
    return differential(polynomials), rhs
