"""Ruling out rational solutions modulo a prime, at one value of each constant.

A rank can only fall there, so no solution is lost, and most candidates fail at little cost.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from flint import nmod_poly

from ..._algebra.modular import PRIME, image
from ..._algebra.operators import Operator
from ..._algebra.rational_functions import Rat
from ..._sequences.reduction import centred

_INDEX, _ONE = nmod_poly([0, 1], PRIME), nmod_poly([1], PRIME)
# Past this distance between singular points, the exact search bounds a denominator sooner.
_MAX_SPREAD = 50
# The coefficient of each shift, above and below the line.
_Fractions = dict[int, tuple[nmod_poly, nmod_poly]]


def _sampled(function: Rat) -> tuple[nmod_poly, nmod_poly]:
    top, bottom = (image(p.at_sample().poly(), PRIME) for p in (function.top, function.bottom))
    return top, bottom


def _shifts(polynomial: nmod_poly, steps: range) -> nmod_poly:
    return math.prod((polynomial.compose(_INDEX + h) for h in steps), start=_ONE)


def _are_independent(operators: Sequence[_Fractions], denominator: nmod_poly, count: int) -> bool:
    """Whether the operators' images of N**i / denominator are, for i below `count`."""
    rows = [
        {j: (top, bottom * denominator.compose(_INDEX + j)) for j, (top, bottom) in op.items()}
        for op in operators
    ]
    bottoms = (bottom for row in rows for _, bottom in row.values())
    scale = reduce(lambda a, b: a * (b // a.gcd(b)), bottoms)
    by_degree: dict[int, nmod_poly] = {}
    for row in rows:
        weights = {j: top * (scale // bottom) for j, (top, bottom) in row.items()}
        for _ in range(count):
            rest = sum(weights.values(), _ONE * 0)
            while (known := by_degree.get(rest.degree())) is not None:
                rest -= known * rest.leading_coefficient()
            if not rest:
                return False
            by_degree[rest.degree()] = rest * (1 / rest.leading_coefficient())
            weights = {j: c * (_INDEX + j) for j, c in weights.items()}
    return True


def is_injective(operators: Sequence[Operator], denominator: Rat, count: int) -> bool:
    """True only if no numerators of `count` terms make the sum of the operators' images zero."""
    sampled = [{j: _sampled(c) for j, c in op.items()} for op in operators]
    return _are_independent(sampled, _sampled(denominator)[0], count)


class KernelSieve:
    """For a primitive operator, and kernels whose ratios have centred factors."""

    def __init__(self, operator: Operator) -> None:
        self._order = operator.order
        self._coefficients = {j: _sampled(c)[0] for j, c in operator.items()}
        places = [centred(f)[1] for c in (operator[0], operator.leading) for f, _ in c.factors()]
        self._spread = max([1, *places]) - min([0, *places]) + operator.order

    def rules_out(self, ratio: Rat, degree: int) -> bool:
        """True only if no rational function up to `degree`, times the kernel, is a solution."""
        if max(self._spread, degree) > _MAX_SPREAD:
            return False
        (top, bottom), order = _sampled(ratio), self._order
        twisted = {
            j: c * _shifts(top, range(j)) * _shifts(bottom, range(j, order))
            for j, c in self._coefficients.items()
        }
        common = reduce(nmod_poly.gcd, twisted.values())
        entering = _shifts(twisted[0] // common, range(self._spread + 1))
        leaving = _shifts(twisted[order] // common, range(-order - self._spread, 1 - order))
        denominator = entering.gcd(leaving)
        operator = {j: (c // common, _ONE) for j, c in twisted.items()}
        return _are_independent([operator], denominator, degree + denominator.degree() + 1)
