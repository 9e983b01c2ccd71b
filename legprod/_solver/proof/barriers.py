"""The barrier e(t) w(y) of a step: the checks on its shape w, and the growth of its height e."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb
from numpy.polynomial.chebyshev import chebpts1

from ..problem.terms import GRADIENT, UNKNOWN
from .approximation import Cell, local
from .defects import traced
from .hypotheses import Layer, Phase
from .interpolation import crude_bound, enclose
from .patches import IN_SPACE, Patch, largest
from .shapes import Linearised, Shape

# Coefficients of the linearised operator are enclosed to this share, which rates barely feel.
_SHARE = 2.0**-32
_MAX_HALVINGS, _FEW_TERMS = 24, 24
_C, _A, _B, _Q, _W, _SLOPE, _BEND = sp.symbols("C A B Q w w_y w_yy", cls=sp.Dummy)


class Height(NamedTuple):
    """The solution of e' = rate e + supply with e(0) = first, which is monotone."""

    first: arb
    rate: arb
    supply: arb

    def after(self, time: arb) -> arb:
        integral = time if self.rate == 0 else (self.rate * time).expm1() / self.rate
        return (self.first * (self.rate * time).exp() + self.supply * integral).upper()

    def scaled(self, factor: arb) -> Height:
        return Height((self.first * factor).upper(), self.rate, (self.supply * factor).upper())


class Margins(NamedTuple):
    """rate C w - L w >= slack and C w >= mass on each cell; w exceeds each condition by excess."""

    rate: arb
    slacks: list[arb]
    masses: list[arb]
    excesses: list[arb]


@lru_cache(maxsize=64)
def _coefficients(layer: Layer) -> tuple[sp.Expr, ...]:
    drift = layer.B + layer.C * layer.f.diff(GRADIENT)
    return layer.C, layer.A, drift, sp.Mul(layer.C, layer.f.diff(UNKNOWN), evaluate=False)


def linearised(layer: Layer, cell: Cell, clock: Patch, radius: arb) -> Linearised:
    """The operator's coefficients, for every T within `radius` of the cell's own."""
    fields = cell.fields(clock) | {UNKNOWN: cell.patch.widened(radius)}
    # The mean value theorem needs f itself to be smooth there: acot jumps, unseen by its slope.
    crude_bound(layer.f, fields)
    start, end = (float(local(point, layer.start, layer.end)) for point in (cell.start, cell.end))
    return Linearised(start, end, *(enclose(c, fields, _SHARE) for c in _coefficients(layer)))


def _least_multiple(top: Patch, bottom: Patch, offset: float = 0) -> arb:
    """About the least k with k bottom >= top + offset."""
    grid = [chebpts1(8 * max(sizes)) for sizes in zip(top.shape, bottom.shape)]
    # Where the bottom is lost in rounding, its multiple has no say.
    above, below = top.samples(*grid) + offset, bottom.samples(*grid)
    return arb(float((above / below.clip(min=_SHARE * below.max())).max()))


class _Curve:
    """A function of y within `error` of a patch. Its halves need fewer terms, and are kept."""

    def __init__(self, patch: Patch, error: arb) -> None:
        self._patch, self._error = patch, error
        self._half = cache(self._halved)

    def _halved(self, side: int) -> _Curve:
        half = self._patch.restricted(IN_SPACE, arb(min(side, 0)), arb(max(side, 0)))
        terms, noise = [c.mid() for c in half.coeffs[0]], half.size * _SHARE**2
        while len(terms) > 1 and abs(terms[-1]) <= noise:
            terms.pop()
        return _Curve(Patch([terms]), self._error + (half - Patch([terms])).size)

    def on(self, start: arb, end: arb) -> Patch:
        """Holds the values from `start` to `end`, stretched over the square."""
        side = -1 if start >= -1 and end <= 0 else 1 if start >= 0 and end <= 1 else 0
        if side and self._patch.shape[IN_SPACE] > _FEW_TERMS:
            return self._half(side).on(2 * start - side, 2 * end - side)
        return self._patch.restricted(IN_SPACE, start, end).widened(self._error)

    def least(self, depth: int = _MAX_HALVINGS) -> arb:
        """A lower bound, sharpened by halving where it is not positive."""
        if (low := (self._patch.range[0] - self._error).lower()) > 0 or not depth:
            return low
        first = self._half(-1).least(depth - 1)
        return min(first, self._half(1).least(depth - 1)) if first > 0 else low


class Barrier:
    """A continuous shape w, which is a polynomial on each layer, and lies in [least, most]."""

    def __init__(self, shape: Shape, layers: Sequence[Layer]) -> None:
        self.shape = shape
        self.cells: list[Cell] = []
        for layer, coeffs in zip(layers, shape.coeffs):
            patch = Patch([[arb(float(c)) for c in coeffs]])
            if self.cells:
                patch += self.cells[-1].patch.edge(IN_SPACE, 1) - patch.edge(IN_SPACE, -1)
            self.cells.append(Cell(layer.start, layer.end, patch))
        jets = [(c.patch, c.gradient, c.gradient.derivative(IN_SPACE, c.width)) for c in self.cells]
        self._curves = [[_Curve(patch, arb(0)) for patch in jet] for jet in jets]
        self.least = min(w.least() for w, _, _ in self._curves)
        self.most = max(cell.patch.range[1] for cell in self.cells)
        self._parts: dict[tuple[sp.Expr, sp.Expr], dict[sp.Symbol, Patch]] = {}

    def covering(self, other: Barrier) -> arb:
        """A multiple of this shape that is nowhere below the other."""
        factors = []
        for mine, theirs in zip(self.cells, other.cells):
            factor = _least_multiple(theirs.patch, mine.patch)
            shortfall = -(mine.patch * factor - theirs.patch).range[0]
            factors.append(factor + shortfall.max(arb(0)) / self.least)
        return largest(factors)

    def _on(self, layer: int, part: Cell) -> dict[sp.Symbol, Patch]:
        if (key := (part.start, part.end)) not in self._parts:
            whole = self.cells[layer]
            ends = [local(point, whole.start, whole.end) for point in key]
            parts = (curve.on(*ends) for curve in self._curves[layer])
            self._parts[key] = dict(zip((_W, _SLOPE, _BEND), parts))
        return self._parts[key]

    def margins(
        self,
        phase: Phase,
        layers: Sequence[Sequence[Cell]],
        operators: Sequence[Sequence[Linearised]],
        is_steady: bool,
    ) -> Margins | None:
        """None unless the shape is a barrier."""
        whole = [[cell] for cell in self.cells]
        excesses = [traced(condition, whole).range[0] for condition in phase.conditions]
        if not all(margin > 0 for margin in (self.least, *excesses)):
            return None
        sides, rates = [], []
        for index, (cells, linear) in enumerate(zip(layers, operators)):
            for cell, operator in zip(cells, linear):
                fields = self._on(index, cell) | dict(zip((_C, _A, _B, _Q), operator[2:]))
                mass = enclose(_C * _W, fields, _SHARE)
                action = enclose(_A * _BEND + _B * _SLOPE + _Q * _W, fields, _SHARE)
                sides.append((mass, action))
                rates.append(_least_multiple(action, mass, self.shape.slacks[index] / 2))
        rate = arb(0) if is_steady else max(rates)
        if not rate.is_finite():
            return None
        slacks = [(mass * rate - action).range[0] for mass, action in sides]
        masses = [arb(0) if is_steady else max(mass.range[0], arb(0)) for mass, _ in sides]
        if not all(slack > 0 or mass > 0 for slack, mass in zip(slacks, masses)):
            return None
        # A rate higher by d adds d C w >= d mass >= 0 to the slack.
        rise = largest(slack / mass for slack, mass in zip(slacks, masses) if not slack >= 0)
        rate = (rate + rise).upper()
        return Margins(rate, [max(slack, arb(0)) for slack in slacks], masses, excesses)


def height(
    margins: Margins, residuals: Sequence[arb], mismatches: Sequence[arb], entry: arb, span: arb
) -> Height:
    """With e(0) >= entry, e slack + supply mass >= residual, and e excess >= mismatch.

    A residual is met either by a floor under e or by the supply; the lower end decides.
    """
    rate, slacks, masses, excesses = margins
    cells, heights = list(zip(residuals, slacks, masses)), []
    for prefers_floor in (True, False):
        floors = [defect / excess for defect, excess in zip(mismatches, excesses)]
        supplies = []
        for defect, slack, mass in cells:
            if slack > 0 and (prefers_floor or not mass > 0):
                floors.append(defect / slack)
            else:
                supplies.append(defect / mass)
        floor = largest(floors)
        # Where e = floor, e' = rate floor + supply >= 0, so e never falls below it.
        supply = largest([*supplies, rate.min(arb(0)) * floor])
        heights.append(Height(largest([entry, floor]), rate, supply))
    return min(heights, key=lambda candidate: candidate.after(span))
