"""Fitting cells of one degree to a function: by cutting them, and by joining them again."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ..._algebra.domain import Domain
from ..._errors import AccuracyError, InputError
from ..._expand.samplers import expression_sampler, sharp_value
from ..._kernels.calculus import legendre_values
from ..._kernels.cells import Cell, distance, height, parts, projected, restricted
from ..._numbers.convert import from_fmpq, log2_size
from ..._numbers.integrals.panels import gauss_rule
from ..._numbers.precision import ball_precision
from ..problem.unit_problem import named
from .ellipses import bounded

# log2 of the error allowed on the cell between two points.
Allowance: TypeAlias = Callable[[fmpq, fmpq], float]
# Each element costs about a millisecond a step at 15 digits, and a megabyte at 40.
MAX_ELEMENTS = 1_500
# Polynomials up to this degree are sampled whole, and other data at least to the second.
_LONGEST_POLYNOMIAL, _LEAST_SAMPLED = 400, 64
# A transform of that length loses fewer bits than this.
_SAMPLE_GUARD = 32


def log2_width(left: fmpq, right: fmpq) -> float:
    return log2_size(arb(right - left))


def require_few(count: int, subject: str, is_endless: bool = False) -> None:
    if count > MAX_ELEMENTS or is_endless:
        raise AccuracyError(
            f"no digit is reached: {subject} needs more than {MAX_ELEMENTS} elements",
            remedy="lower $digits, or smooth the data",
        )


@lru_cache(maxsize=8)
def _transform(count: int, bits: int) -> arb_mat:
    """From values at Gauss nodes to Legendre coefficients."""
    with ball_precision(bits + 2 * count):
        return arb_mat(
            [
                [p * weight * (n + 0.5) for n, p in enumerate(islice(legendre_values(z), count))]
                for z, weight in gauss_rule(count, bits + 2 * count)
            ]
        )


def nodes_of(left: fmpq, right: fmpq, count: int, bits: int) -> list[arb]:
    """Gauss nodes, with `bits` bits of their distance from either end."""
    with ball_precision(bits + max(-int(log2_width(left, right)), 0) + 16):
        middle, half = arb((left + right) / 2), arb((right - left) / 2)
        return [(middle + half * z).mid() for z, _ in gauss_rule(count, bits)]


def sampled(expr: sp.Expr, nodes: Sequence[arb], bits: int) -> list[arb]:
    sampler = _sampler(expr)
    with ball_precision(max(bits, nodes[0].bits()) + 16):
        values = [sharp_value(sampler, y, bits) for y in nodes]
    if not all(value.is_finite() and value.imag.contains(0) for value in values):
        raise InputError(f"{named(expr)} is not real on the domain; give a real problem")
    return [value.real.mid() for value in values]


@lru_cache(maxsize=64)
def _sampler(expr: sp.Expr) -> Callable[[arb], acb]:
    return expression_sampler(expr)


def approximated(
    expr: sp.Expr, start: fmpq, degree: int, bits: int, log2_reach: float, domain: Domain
) -> list[Cell]:
    """Cells of `degree` on [start, 1] that ball arithmetic shows to leave no feature out.

    On a cell narrower than 2**log2_reach only the error's integral counts, which is what lets
    the cutting end at a singular point. The largest cells go first, since they set the scale.
    """
    function, scale = bounded(expr), -math.inf
    held = int(
        function.degrees[0]
        if function.degrees[0] <= _LONGEST_POLYNOMIAL
        else max(2 * degree, _LEAST_SAMPLED)
    )
    pending: list[tuple[float, fmpq, fmpq]] = []
    cells: list[Cell] = []

    def allowed(left: fmpq, right: fmpq) -> float:
        return scale - bits - min(log2_width(left, right) - log2_reach, 0)

    def add(left: fmpq, right: fmpq) -> None:
        nonlocal scale
        width = log2_width(left, right)
        scale = max(scale, function.log2_middle([(left, right)]) + width - 1)
        heapq.heappush(pending, (-function.log2_bound([(left, right)]) - width, left, right))

    with ball_precision(4 * bits + 64):
        for span in pairwise(sorted({start, *(y for y in function.breaks if y > start)})):
            add(*span)
        while pending:
            bound, left, right = heapq.heappop(pending)
            # Balls give nothing beside an integrable singularity, whose mass the middle shows.
            is_spent = (
                bound == -math.inf
                and not function.breaks.isdisjoint((left, right))
                and log2_width(left, right) < log2_reach - bits
                and function.log2_middle([(left, right)]) + 8 < allowed(left, right)
            )
            if is_spent or function.is_resolved([(left, right)], 0, held, allowed(left, right)):
                count = held + 1
                values = sampled(
                    expr, nodes_of(left, right, count, bits + _SAMPLE_GUARD), bits + _SAMPLE_GUARD
                )
                coeffs = (arb_mat([values]) * _transform(count, bits + _SAMPLE_GUARD)).entries()
                cells.append(Cell(left, right, coeffs[: 1 if is_spent else None]))
                continue
            if log2_width(left, right) < -4 * bits:
                place = round(float(domain.from_unit(from_fmpq(left))), 12) + 0
                raise AccuracyError(
                    f"no digit is reached: the data are too singular at x = {place:.6g}",
                    remedy="if T_x/x stands for a cylinder or a sphere, give capacity and "
                    "diffusion the factor x or x**2 instead; otherwise smooth the data",
                )
            require_few(len(cells) + len(pending), "resolving the data")
            add(left, (left + right) / 2)
            add((left + right) / 2, right)
    cells = fitted(sorted(cells, key=lambda cell: cell.left), degree, allowed)
    while len(fewer := joined(cells, function.breaks, allowed)) < len(cells):
        cells = fewer
    return cells


def fitted(cells: Sequence[Cell], degree: int, allowed: Allowance) -> list[Cell]:
    """Polynomials of any degree, halved until `degree` holds them with two terms to spare."""
    done, pending = [], list(reversed(cells))
    while pending:
        left, right, coeffs = cell = pending.pop()
        if log2_size(height([c.mid() for c in coeffs[degree - 1 :]])) <= allowed(left, right):
            done.append(projected([cell], degree))
        else:
            require_few(len(done) + len(pending), "resolving the data")
            pending += reversed(cut([cell], [(left + right) / 2]))
    return done


def cut(cells: Sequence[Cell], points: Iterable[fmpq]) -> list[Cell]:
    """The same function, with breaks at the points too."""
    points = sorted(set(points))
    return [
        restricted(cell, *span)
        for cell in cells
        for span in pairwise(
            [cell.left, *(y for y in points if cell.left < y < cell.right), cell.right]
        )
    ]


def joined(cells: Sequence[Cell], kept: Collection[fmpq], allowed: Allowance) -> list[Cell]:
    """Pairs of neighbours as one cell, where that does as well and no break in `kept` is lost."""
    result, is_free = [cells[0]], True
    for cell in cells[1:]:
        if is_free and cell.left not in kept:
            pair = [result[-1], cell]
            pair = [c._replace(coeffs=[a.mid() for a in c.coeffs]) for c in pair]
            union = projected(pair, len(cell.coeffs) - 1)
            limit = allowed(union.left, union.right)
            if log2_size(height(union.coeffs[-2:])) <= limit and all(
                log2_size(distance([c], list(parts([union], c.left, c.right)))) <= limit + 4
                for c in pair
            ):
                result[-1], is_free = union, False
                continue
        result.append(cell)
        is_free = True
    return result
