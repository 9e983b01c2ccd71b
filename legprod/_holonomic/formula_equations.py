"""From a formula for the coefficients to a differential equation for their sum.

Multiplication by x and theta = (1 - x**2) d/dx act on the formula as three-term operators, so a
relation between the x**i theta**j f is a matter of linear algebra. Early coefficients that depart
from the formula give the equation a polynomial right side.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq_poly

from .._algebra.domain import N
from .._algebra.effort import limited
from .._algebra.linear_relations import first_relation
from .._algebra.operators import THETA, Operator
from .._algebra.rational_functions import (
    ONE,
    ZERO,
    NotInClass,
    Rat,
    common_denominator,
    from_poly,
    total,
)
from .._numbers.accuracy import sign_of
from .._sequences.formula import Formula, Normal
from .._sequences.growth import exponent, geometric_trend
from . import legendre_operators as on_coefficients
from .differential_ring import Atom, Element, X, distinct_factors
from .lattice import require_degree, settled, tamed

MAX_FORMULA_ORDER = 8


class Equation(NamedTuple):
    """operator f = rhs, for an operator in theta and a polynomial."""

    operator: Operator
    rhs: Rat


def _require_function(normal: Normal) -> None:
    """Terms that grow sum to a distribution, such as a point mass, which the equation misses."""
    if normal.opaque:
        raise NotInClass("a formula is not built from hypergeometric terms and harmonic numbers")
    for terms in normal.classes:
        for kernel, function in terms.items():
            trend = geometric_trend(kernel)
            # n**s stands for the power -(s + 1)/2 at an end, and -(s + 1/2) inside.
            limit = 1 if kernel.base ** (2 // min(len(normal.classes), 2)) == 1 else sp.S.Half
            limit = limit if len(normal.classes) <= 2 else sp.S.Half
            growth = exponent(kernel, function) + sum(_growth(*pair) for pair in kernel.others)
            is_bessel = any(isinstance(f, sp.besselj | sp.besseli) for f, _ in kernel.others)
            is_large = trend == 1 or (trend == 0 and sign_of(growth - limit) in (0, 1))
            if is_large and not is_bessel:
                raise NotInClass("a formula does not sum to an integrable function")


def _growth(factor: sp.Expr, power: int) -> sp.Expr:
    return -sp.S.Half * power if isinstance(factor, sp.legendre) else sp.S.Zero


def _coordinates(columns: Sequence[Normal]) -> list[dict[Hashable, Rat]]:
    """Constant vectors with the same linear relations as the sequences have for large indices."""
    grouped: dict[Hashable, dict[int, Rat]] = defaultdict(dict)
    for i, column in enumerate(columns):
        for r, terms in enumerate(column.classes):
            for kernel, function in terms.items():
                grouped[r, kernel][i] = function
    vectors: list[dict[Hashable, Rat]] = [{} for _ in columns]
    for key, parts in grouped.items():
        denominator = common_denominator(parts.values())
        for i, part in parts.items():
            for e, c in enumerate((part * denominator).coefficients()):
                vectors[i][key, e] = c
    return vectors


@limited()
def equation_of(formula: Formula) -> Equation:
    """Of least order, within a bound on the degree."""
    normal = formula.normal()
    _require_function(normal)
    require_degree(normal.start)
    table = [[normal]]
    for order in range(1, MAX_FORMULA_ORDER + 1):
        table.append([table[-1][0].applied(on_coefficients.THETA)])
        # Most equations have a low degree, and the formulas of a high one are dear.
        for degree in (order + len(normal.classes), 3 * order + 2 * len(normal.classes) + 2):
            for row in table:
                while len(row) <= degree:
                    row.append(row[-1].applied(on_coefficients.TIMES_X))
            cells = [(i, j) for i in range(degree + 1) for j in range(order + 1)]
            if found := first_relation(_coordinates([table[j][i] for i, j in cells])):
                used = [(i, j, w) for (i, j), w in zip(cells, found[0]) if w]
                terms = {n: total(X**i * w for i, j, w in used if j == n) for n in range(order + 1)}
                operator = Operator(settled(terms), THETA)
                start = max(table[j][i].start for i, j, _ in used)
                return Equation(operator, _right_side(operator, formula, start))
    raise NotInClass(f"a formula has no differential equation of order up to {MAX_FORMULA_ORDER}")


def _right_side(operator: Operator, formula: Formula, length: int) -> Rat:
    banded = on_coefficients.differential(operator.coefficients)
    return total(
        from_poly(fmpq_poly.legendre_p(n))
        * total(c.subs(n) * Rat.of(formula(n + s)) for s, c in banded.items() if n + s >= 0)
        for n in range(length)
    ).settled()


def _singular_points(normal: Normal, leading: Rat) -> list[Rat]:
    """Terms z**n make the sum singular at (z + 1/z)/2; other zeros of `leading` are spurious."""
    kernels = {kernel for terms in normal.classes for kernel in terms}
    factors = distinct_factors([leading])
    if any(not f.has(sp.polygamma, sp.harmonic) for k in kernels for f, _ in k.others):
        return factors
    chebyshev = Rat.of(sp.chebyshevt(len(normal.classes), N))
    bases = [Rat.of(kernel.base) for kernel in kernels if not sum(e for _, e in kernel.risings)]
    points = math.prod((chebyshev * 2 - base - base**-1 for base in bases), start=ONE)
    if any(not g.is_Symbol for g in points.generators()):
        return factors
    return [factor for factor in factors if not (points / factor).bottom.degree()]


def of_equation(equation: Equation, formula: Formula) -> Element:
    """The sum of the series with this formula and equation, in tame atoms."""
    operator, rhs = equation
    points = distinct_factors([1 - X**2, *_singular_points(formula.normal(), operator.leading)])
    atoms = [Atom() for _ in range(operator.order)]
    for j, atom in enumerate(atoms):
        parts = (Element.of(atoms[i]).scaled(c) for i, c in operator.next_power(j).items())
        forcing = rhs / operator.leading if atom is atoms[-1] else ZERO
        atom.derivative = sum(parts, Element.of(forcing)).scaled((1 - X**2) ** -1)
    function = Element.of(atoms[0] if atoms else rhs / operator.leading)
    # A singular point that moves with a parameter lies off the interval, or is a limit of such.
    fixed = [p for p in points if not any(g.free_symbols - {N} for g in p.generators())]
    return tamed(function, math.prod(points, start=ONE), fixed)
