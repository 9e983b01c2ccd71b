"""The search for a barrier's shape w, in doubles. Nothing here is trusted: barriers.py checks it.

With L the linearised operator, w solves rate C w - L w = a positive constant, with a positive
excess in each side condition. It is positive just when the rate lies above the top eigenvalue of L.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .approximation import ball
from .hypotheses import Phase
from .patches import Doubles, Patch

_TERMS = (20, 40, 80, 160, 320)
_MAX_UNKNOWNS = 700
# The shape is tried at this many points for each of its terms, and at these times of the step.
_POINTS_PER_TERM = 3
_TIMES = chebyshev.chebpts2(7)
# A shape that falls further than this magnifies the slack of every bound made with it.
_LEAST_SHARE = 2.0**-11
# Rates are tried at this many distances above the eigenvalue, each four times the last.
_TRIED_RATES = 8
_MAX_DOUBLINGS = 80
# A flux condition bends the shape by this share of its height, which keeps it nearly level.
_FLUX_WEIGHT = 0.25


class Linearised(NamedTuple):
    """C z_t = A z_yy + B z_y + Q z on a cell, whose ends are given in its layer's coordinate."""

    start: float
    end: float
    C: Patch
    A: Patch
    B: Patch
    Q: Patch


class Shape(NamedTuple):
    """Chebyshev coefficients on each layer, and the slack by which it should pass there."""

    coeffs: Doubles
    slacks: Doubles


def _sampled(cells: Sequence[Linearised], points: Doubles) -> Doubles:
    """C, A, B and Q, by time and point."""
    values = np.zeros((4, len(_TIMES), len(points)))
    owners = np.searchsorted([cell.end for cell in cells[:-1]], points)
    for index in set(owners):
        start, end, *patches = cells[index]
        mine = owners == index
        inner = np.clip((2 * points[mine] - start - end) / max(end - start, 1e-300), -1, 1)
        for row, patch in zip(values, patches):
            row[:, mine] = patch.samples(_TIMES, inner)
    return values


def _tables(points: Doubles, terms: int, width: float) -> list[Doubles]:
    """The Chebyshev polynomials at the points, and their first two derivatives in y."""
    return [
        chebyshev.chebvander(points, terms - 1 - order)
        @ chebyshev.chebder(np.eye(terms), order, 2 / width)
        for order in range(3)
    ]


class Operator:
    """The linearised operator of a step, sampled for shapes of `terms` terms in each layer."""

    def __init__(self, phase: Phase, layers: Sequence[Sequence[Linearised]], terms: int) -> None:
        self._phase, self._layers, self.terms = phase, layers, terms
        self._widths = [float(ball(layer.end - layer.start)) for layer in phase.layers]
        points = chebyshev.chebpts1(_POINTS_PER_TERM * terms)
        self._tables = np.array([_tables(points, terms, width) for width in self._widths])
        self._values = np.array([_sampled(cells, points) for cells in layers])
        self.capacities = self._values[:, 0].max(axis=(1, 2))

    def rates(self, shape: Shape) -> Doubles:
        """By layer, time and point, the least rate at which half of the slack is kept."""
        w, slope, bend = np.einsum("lopk,lk->olp", self._tables, shape.coeffs)[:, :, None]
        C, A, B, Q = self._values.swapaxes(0, 1)
        return (A * bend + B * slope + Q * w + shape.slacks[:, None, None] / 2) / (C * w)

    def pencil(self) -> tuple[Doubles, Doubles, Doubles]:
        """Collocation: rate times the first matrix, less the second, and the right sides."""
        n, count, conditions = self.terms, len(self._layers), self._phase.conditions
        ends = [_tables(np.array([-1.0, 1.0]), n, width) for width in self._widths]
        mass, stiffness = np.zeros((2, n * count, n * count))
        loads = np.zeros((n * count, 1 + len(conditions)))
        points = np.concatenate([[-1], chebyshev.chebpts1(n - 2), [1]])
        for i, (cells, width) in enumerate(zip(self._layers, self._widths)):
            block, (w, slope, bend) = slice(i * n, (i + 1) * n), _tables(points, n, width)
            C, A, B, Q = _sampled(cells, points).mean(axis=1)[:, :, None]
            mass[block, block], stiffness[block, block] = C * w, A * bend + B * slope + Q * w
            loads[block, 0] = self.capacities[i]
        # The rows of the end points give way to the conditions and to continuity.
        for i in range(1, count):
            mass[i * n] = stiffness[i * n] = loads[i * n] = 0
            stiffness[i * n, (i - 1) * n : (i + 1) * n] = [*ends[i - 1][0][1], *-ends[i][0][0]]
        for column, (traces, _) in enumerate(conditions, 1):
            row = traces[0].layer * n + (n - 1) * (traces[0].side > 0)
            mass[row] = stiffness[row] = loads[row] = 0
            loads[row, column] = 1
            for layer, side, p, q in traces:
                w, slope, _ = (table[int(side > 0)] for table in ends[layer])
                stiffness[row, layer * n : (layer + 1) * n] -= float(p) * w + float(q) * slope
        return mass, stiffness, loads


class _Family:
    """The shapes of one operator, by their rate."""

    def __init__(self, operator: Operator, phase: Phase) -> None:
        self._operator, self._pencil = operator, operator.pencil()
        self._table = chebyshev.chebvander(
            chebyshev.chebpts2(_POINTS_PER_TERM * operator.terms), operator.terms - 1
        )
        pinned = [condition.traces[0].q == 0 for condition in phase.conditions]
        self._weights = np.array([1, *(1 if pin else _FLUX_WEIGHT for pin in pinned)])

    def shape(self, rate: float) -> tuple[Shape, float]:
        """With its least value, which is 0 if it is no barrier."""
        mass, stiffness, loads = self._pencil
        matrix = rate * mass - stiffness
        scales = np.abs(matrix).max(axis=1, keepdims=True)
        try:
            parts = np.linalg.solve(matrix / scales, loads / scales)
        except np.linalg.LinAlgError:
            parts = np.full_like(loads, np.nan)
        parts = parts.reshape(-1, self._operator.terms, len(self._weights))
        weights = self._weights / np.abs(self._table @ parts).max(axis=(0, 1))
        values = self._table @ parts @ weights
        weights /= np.abs(values).max()
        least = float(values.min() / np.abs(values).max())
        shape = Shape(parts @ weights, self._operator.capacities * weights[0])
        return shape, least if least > 0 else 0

    def threshold(self, accuracy: float) -> float | None:
        """Just above the least rate with a shape that does not fall too far."""

        def holds(rate: float) -> bool:
            return self.shape(rate)[1] > _LEAST_SHARE

        side = -1 if holds(accuracy) else 1
        inner = outer = accuracy
        for doubling in range(0, _MAX_DOUBLINGS, 2):
            inner, outer = outer, side * accuracy * 2 ** (doubling + 1)
            if holds(outer) == (side > 0):
                break
        else:
            return None
        low, high = sorted([inner, outer])
        while high - low > max(accuracy, _LEAST_SHARE * abs(high)):
            middle = (low + high) / 2
            low, high = (low, middle) if holds(middle) else (middle, high)
        return high


def _operators(phase: Phase, layers: Sequence[Sequence[Linearised]]) -> Iterator[Operator]:
    for terms in _TERMS:
        if terms == _TERMS[0] or terms * len(layers) <= _MAX_UNKNOWNS:
            yield Operator(phase, layers, terms)


def steady_shape(phase: Phase, layers: Sequence[Sequence[Linearised]]) -> Shape | None:
    """One with the rate 0, which exists when the steady state is stable."""
    for operator in _operators(phase, layers):
        shape, least = _Family(operator, phase).shape(0)
        if least and operator.rates(shape).max() <= 0:
            return shape
    return None


def best_shape(phase: Phase, layers: Sequence[Sequence[Linearised]], span: float) -> Shape | None:
    """The one under which errors would grow least over the time `span`."""
    best, lowest = None, math.inf
    for operator in _operators(phase, layers):
        family, is_resolved = _Family(operator, phase), False
        if (threshold := family.threshold(1 / (4 * span))) is None:
            continue
        gap = max(1 / span, _LEAST_SHARE * abs(threshold))
        for rate in threshold + gap * 4.0 ** np.arange(-1, _TRIED_RATES):
            shape, least = family.shape(rate)
            rates = operator.rates(shape)
            if least and (cost := rates.max() * span - math.log(least)) < lowest:
                best, lowest, is_resolved = shape, cost, rates.mean(axis=1).max() <= rate + gap
        if is_resolved:
            break
    return best
