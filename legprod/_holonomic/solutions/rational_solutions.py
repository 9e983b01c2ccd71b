"""Solutions that are rational functions times given sequences, after Abramov."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from ..._algebra.operators import Operator
from ..._algebra.polynomial_images import Image
from ..._algebra.rational_functions import INDEX, ONE, ZERO, K, Rat, common_denominator, total
from ..._output.progress import report
from ..._sequences.normal_form import Kernel
from ..._sequences.reduction import centred
from .asymptotics import as_integer, exponents
from .sieve import is_injective

# The time grows faster than the square of this, and a solution near it fills pages.
_MAX_NUMERATOR_DEGREE = 250


def universal_denominator(trailing: Rat, leading: Rat) -> Rat:
    """A multiple of the denominator of each solution of leading(N + d) y(N + d) + ... + trailing y.

    Along each class of shifts, a pole must come in through one of the two and leave by the other.
    """
    places: dict[sp.Expr, tuple[dict[int, int], dict[int, int]]] = defaultdict(lambda: ({}, {}))
    for side, polynomial in enumerate((trailing, leading)):
        for factor, count in polynomial.factors():
            home, distance = centred(factor)
            places[home.expr()][side][distance] = count
    result = ONE
    for name, (lower, upper) in places.items():
        for h in range(min(lower), max(upper) + 1) if lower and upper else ():
            entered = sum(count for place, count in lower.items() if place <= h)
            left = sum(count for place, count in upper.items() if place >= h)
            result *= Rat.of(name).shift(h) ** min(entered, left)
    return result


def solution_space(
    operators: Sequence[Operator], denominator: Rat, degree: int, rhs: Rat = ZERO
) -> tuple[list[Rat], Rat | None]:
    """The R_b = p_b / denominator, of `degree` at most, with sum operators[b](R_b) = 0, and = rhs.

    They are returned as the sum of R_b K**b: a basis for 0, and one solution or None for `rhs`.
    """
    count = degree + denominator.degree() + 1
    if count > _MAX_NUMERATOR_DEGREE:
        return [], None
    if not rhs and is_injective(operators, denominator, count):
        return [], ZERO
    weights = [{j: c / denominator.shift(j) for j, c in op.items()} for op in operators]
    scale = common_denominator([rhs, *(c for row in weights for c in row.values())])
    weights = [{j: c * scale for j, c in row.items()} for row in weights]
    space = Image()
    for power in range(count):
        report("solving the recurrence", power / count)
        for b, row in enumerate(weights):
            space.insert(total(row.values()), INDEX**power * Rat.of(K) ** b)
            weights[b] = {j: c * (INDEX + j) for j, c in row.items()}
    rest, source = space.divide(rhs * scale)
    return [p / denominator for p in space.kernel], None if rest else source / denominator


def twisted(operator: Operator, kernel: Kernel) -> Operator:
    """The operator that acts on R as `operator` does on R * kernel."""
    return Operator({j: c * kernel.ratio(j) for j, c in operator.items()})


def _denominator(operator: Operator, rhs: Rat) -> Rat:
    scale = common_denominator([rhs, *operator.values()])
    leading = (operator.leading * scale).shift(-operator.order)
    return universal_denominator(operator[0] * scale, leading)


def rational_solutions(operator: Operator, degree: int) -> list[Rat]:
    """A basis of those of `degree` at most."""
    operator = operator.primitive()
    return solution_space([operator], _denominator(operator, ZERO), degree)[0]


def particular_solution(operator: Operator, rhs: Rat) -> Rat | None:
    """A rational function that `operator` takes to `rhs`."""
    # Unless its degree is an exponent, the operator lowers it by its order at most.
    height = max(c.degree() for c in operator.values())
    degrees = [d for e in exponents(operator, 0, ONE) if (d := as_integer(e)) is not None]
    degree = max(rhs.degree() - height + operator.order, *degrees, -_MAX_NUMERATOR_DEGREE)
    return solution_space([operator], _denominator(operator, rhs), degree, rhs)[1]
