"""A computed state as a series: finite where one polynomial holds it, and piecewise otherwise."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import arb

from ..._algebra.parts import ONE
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._coefficients.piecewise import PiecewisePolynomial
from ..._kernels.cells import Cell, coefficients_of
from ..._numbers.convert import log2_size
from ..._numbers.limits import MAX_AUTOMATIC_DEGREE
from ..._numbers.precision import BITS_PER_DIGIT, ball_precision, working_bits
from ..problem.unit_problem import Model
from ..time.trajectory import Sample
from .ladder import SPACE_MARGIN

# The second degree is tried only if the first gives its share of the digits, less a margin.
_DEGREES = (MAX_AUTOMATIC_DEGREE // 4, MAX_AUTOMATIC_DEGREE)
_PROMISING_SHARE = 1 / 6


def initial_error(model: Model) -> float:
    """log2 of the largest error of initial data that are a numeric series."""
    if isinstance(model.initial, PiecewisePolynomial):
        return log2_size(model.initial.error)
    if isinstance(model.initial, Finite) and model.initial.digits:
        return log2_size(model.initial.error_bound())
    return -math.inf


def _squared_norm(cell: Cell) -> arb:
    terms = (c * c / (2 * n + 1) for n, c in enumerate(cell.coeffs))
    return sum(terms, arb(0)) * (cell.right - cell.left)


def _one_polynomial(
    cells: Sequence[Cell], allowed: arb, digits: int
) -> tuple[list[arb], arb] | None:
    """The shortest partial sum that is within `allowed` of the cells everywhere, and how near."""
    whole, order = sum(map(_squared_norm, cells), arb(0)), len(cells[0].coeffs)
    narrowest = min(cell.right - cell.left for cell in cells)
    for degree in _DEGREES:
        coeffs, rest = coefficients_of(cells, degree), whole
        for n, c in enumerate(coeffs):
            # Parseval's identity, and max|p| <= (degree + 1) |p|_2 / sqrt(width) on each cell.
            rest -= c * c / (n + 0.5)
            if (
                gap := ((abs(rest) / narrowest).upper().sqrt() * max(n + 1, order)).upper()
            ) <= allowed:
                return coeffs[: n + 1], gap
        if log2_size(whole) - log2_size(rest) < 2 * _PROMISING_SHARE * digits * BITS_PER_DIGIT:
            break
    return None


def series_of(
    sample: Sample, digits: int, parity: int | None, *, truncated: bool = False
) -> Coefficients:
    """A `truncated` system's solution is a polynomial; any other is only near one."""
    with ball_precision(2 * working_bits(digits + SPACE_MARGIN)):
        error = arb(2) ** math.ceil(sample.log2_error) if sample.log2_error > -math.inf else arb(0)
        if truncated:
            return Finite(
                {ONE: [c if c == 0 else c + arb(0, error) for c in sample.balls]}, digits, True
            )
        if len(sample.pieces) == 1 or sample.log2_size == -math.inf:
            finite = Finite({ONE: sample.balls}, digits, estimated=True)
            return finite if error == 0 else finite.with_remainder(error, parity)
        pieces = PiecewisePolynomial.of(sample.pieces, digits, True, error)
        allowed = arb(2) ** math.floor(sample.log2_size) / 10 ** (digits + SPACE_MARGIN)
        if (found := _one_polynomial(sample.pieces, allowed.max(error).upper(), digits)) is None:
            return pieces
        coeffs = [c.mid() if parity in (None, n % 2) else arb(0) for n, c in enumerate(found[0])]
        finite = Finite({ONE: coeffs}, digits, True).with_remainder(
            (error + found[1]).upper(), parity
        )
        # The coefficients of a narrow peak are far smaller than its values.
        return finite if (finite.digits or 0) >= pieces.digits else pieces
