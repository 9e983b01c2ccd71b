"""Quadrature rules and sample points that are proved to miss nothing of a function.

A cell is done when the function is bounded on a Bernstein ellipse around it, which bounds the error
of a polynomial there, or when its range on the cell is negligible. Otherwise the cell is halved.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

import flint
import sympy as sp
from flint import acb, arb, fmpq

from ..._errors import AccuracyError
from ..compiler import NotEnclosable
from ..powers import disc, hull
from ..precision import ball_precision
from .charts import Chart, EndChart, charts_of
from .puiseux import mass_within, swing_within

# A point of [-1, 1], and the function's value there times the weight of the rule.
Nodes = list[tuple[arb, acb]]
Stretch = tuple[sp.Expr, sp.Expr, sp.Expr]

# The ellipses that are tried, by the sum of their half-axes.
_RADII = (2, 3, 6, 16, 256, 2**16, 2**32)
# Each unlocated jump takes about twice as many cells as there are bits.
_MAX_CELLS, _CELLS_PER_BIT = 12_000, 24
_MAX_NODES = 100_000
_FIRST_CUT, _LAST_CUT = -32, -(2**24)
_MAX_LOST_BITS = 8_192
# Where a cell is sampled: no simple fraction, so no special point of the function.
_SAMPLE = 0.6180339887498949
# A singular point that turns up inside is tried as a fraction with at most this denominator.
_MAX_DENOMINATOR = 10**6
_MAX_FOUND_POINTS = 64


class Unproved(NotEnclosable):
    """At `point` the function has a cut or a singularity for which no bound is found."""

    def __init__(self, point: arb) -> None:
        self.point = point
        super().__init__(
            f"the integral cannot be proved, as the function is singular or on a cut "
            f"{float(point + 1) / 2:.3g} of the way along the domain",
            remedy="take $coeff_digits as an estimate",
        )


def _too_wild(point: arb) -> AccuracyError:
    return AccuracyError(
        f"the function cannot be bounded {float(point + 1) / 2:.3g} of the way along the domain, "
        "so no digit is established; it oscillates or cancels too much there: simplify it, or "
        "narrow the domain"
    )


def _log2(size: arb | acb) -> float:
    """Of an upper bound; exponents too long for a float are clipped."""
    if not size.is_finite():
        return math.inf
    mantissa, exponent = size.abs_upper().man_exp()
    if not mantissa:
        return -math.inf
    return math.log2(int(mantissa)) + max(min(int(exponent), 2**1000), -(2**1000))


@lru_cache(maxsize=256)
def gauss_rule(size: int, bits: int) -> tuple[tuple[arb, arb], ...]:
    """The (node, weight) pairs on [-1, 1], largest node first."""
    with ball_precision(bits):
        upper = [arb.legendre_p_root(size, i, weight=True) for i in range((size + 1) // 2)]
        return (*upper, *((-x, w) for x, w in reversed(upper[: size // 2])))


class Cell(NamedTuple):
    chart: Chart
    low: arb
    high: arb
    depth: int = 0

    def precision(self, bits: int) -> AbstractContextManager[None]:
        lost = min(self.chart.lost_bits(self.low), _MAX_LOST_BITS)
        return ball_precision(bits + -(-(self.depth + lost + 32) // 32) * 32)

    def at(self, x: arb | acb | float) -> acb:
        """The point that x in [-1, 1] stands for."""
        return acb((self.low + self.high) / 2 + x * (self.high - self.low) / 2)

    def whole(self) -> acb:
        return acb(hull(self.low, self.high))

    def position(self, x: float = 0) -> arb:
        return self.chart.position(self.at(x)).real

    def halves(self, bits: int) -> list[Cell]:
        if self.depth > 2 * bits + 4 * self.chart.reach:
            raise Unproved(self.position())
        middle = self.at(0).real.mid()
        return [
            Cell(self.chart.narrowed(acb(hull(low, high))), low, high, self.depth + 1)
            for low, high in pairwise((self.low, middle, self.high))
        ]

    def ellipses(self, function: Callable[[acb, bool], acb]) -> Iterator[tuple[int, acb, acb]]:
        """Growing ones on which the function is analytic: radius, box and the values on it."""
        for radius in _RADII:
            long, short = ((radius + sign * fmpq(1, radius)) / 2 for sign in (1, -1))
            box = self.at(acb(arb(0, long), arb(0, short)))
            if not (values := function(box, True)).is_finite():
                return
            yield radius, box, values

    def sample(self) -> acb:
        """A value of the density, with its leading bits where more precision finds them."""
        point = self.at(_SAMPLE)
        for factor in (1, 4, 16):
            with ball_precision(factor * flint.ctx.prec):
                if (value := self.chart.density(point)).rel_accuracy_bits() > 4:
                    break
        return value

    def require_off_cut(self) -> None:
        point = self.at(_SAMPLE)
        for factor in (1, 16):
            with ball_precision(factor * flint.ctx.prec):
                if self.chart.value(point, True).is_finite():
                    return
        if self.chart.value(point).is_finite():
            raise Unproved(self.position(_SAMPLE))


def _first_cell(chart: Chart) -> Cell:
    low, high = (_FIRST_CUT, 0) if isinstance(chart, EndChart) else (0, 1)
    return Cell(chart, arb(low), arb(high))


def _bernstein_radius(box: acb) -> arb:
    """Of an ellipse with foci -1 and 1 that holds the box; on it |P_k| <= radius**k (Laplace)."""
    corner = acb(box.real.abs_upper(), box.imag.abs_upper())
    half_axis = (abs(corner - 1) + abs(corner + 1)).upper() / 2
    return half_axis + (half_axis**2 - 1).abs_upper().sqrt()


class Rule:
    """For k <= degree, the sum of mass * P_k(point) is within `error` of the integral of f P_k.

    The error aims at 2**-bits of the integral of |f|. The largest cells go first, so that this
    scale is known by the time that the others are held against it.
    """

    def __init__(self, charts: Sequence[Chart], degree: int, bits: int) -> None:
        self.degree, self.bits = degree, bits + 8
        self.nodes: Nodes = []
        # The ends of the cells that show where the function has its features.
        self.breaks: list[arb] = []
        self.error = self._mass = arb(0)
        self._heap: list[tuple[float, int, Cell | tuple[EndChart, int], acb]] = []
        self._tickets = count()
        most_cells = _MAX_CELLS + _CELLS_PER_BIT * bits + degree
        most_nodes = _MAX_NODES + bits**2 // 2 + 8 * degree
        with ball_precision(self.bits + 32):
            for chart in charts:
                self._add(_first_cell(chart))
                if isinstance(chart, EndChart):
                    self._add_end(chart, _FIRST_CUT)
            for done in count():
                if not self._heap:
                    break
                _, _, item, bound = heapq.heappop(self._heap)
                if not isinstance(item, Cell):
                    self._settle_end(*item, bound.real)
                elif done > most_cells or len(self.nodes) > most_nodes:
                    raise _too_wild(item.position())
                else:
                    with item.precision(self.bits):
                        self._settle(item, bound)

    def _push(self, item: Cell | tuple[EndChart, int], bound: acb) -> None:
        # Among unbounded cells the newest goes first, so that a singular point is reached soon.
        heapq.heappush(self._heap, (-_log2(bound), -next(self._tickets), item, bound))

    def _add(self, cell: Cell) -> None:
        with cell.precision(self.bits):
            self._push(cell, cell.chart.density(cell.whole()) * (cell.high - cell.low))

    def _add_end(self, chart: EndChart, cut: int) -> None:
        if cut < _LAST_CUT or (bound := chart.within(mass_within, cut)) is None:
            raise Unproved(chart.position(acb(_LAST_CUT)).real)
        self._push((chart, cut), acb(bound))

    def _tolerance(self, mass: arb) -> arb:
        return (mass * arb((1, -self.bits))).upper()

    def _settle_end(self, chart: EndChart, cut: int, bound: arb) -> None:
        if bound <= self._tolerance(self._mass):
            self.error += bound
        else:
            self._add_end(chart, 2 * cut)
            self._add(Cell(chart, arb(2 * cut), arb(cut)))

    def _settle(self, cell: Cell, integral: acb) -> None:
        """`integral` holds that of the function over the cell."""
        if integral.is_finite():
            tolerance, points = self._tolerance(self._mass), cell.chart.position(cell.whole()).real
            if (size := integral.abs_upper()) <= tolerance:
                self.error += size
                return None
            # |P_k'| <= k (k + 1) / 2.
            error = integral.rad() + size * points.rad() * math.comb(self.degree + 1, 2)
            if error <= tolerance:
                return self._accept(cell, [(cell.position(), integral.mid())], 2 * error)
            if self._try_gauss(cell):
                return None
        for half in cell.halves(self.bits):
            self._add(half)
        return None

    def _try_gauss(self, cell: Cell) -> bool:
        """With m nodes the error is at most 64 M radius**(2 - 2m) / (15 (radius**2 - 1))."""
        chart, half = cell.chart, (cell.high - cell.low) / 2
        best: tuple[float, int, arb] | None = None
        # Long rules cost more to make than their cells cost to halve.
        tolerance, most = None, min(self.bits // 2 + 16, self.bits // 5 + 96)
        for radius, box, values in cell.ellipses(chart.density):
            if tolerance is None:
                own = (cell.sample() * half).abs_upper()
                tolerance = self._tolerance(self._mass.max(own) if own.is_finite() else self._mass)
            factor = abs(values) * half * 64 / (15 * (radius**2 - 1))
            growth = _bernstein_radius(chart.position(box)).upper()
            growth = growth if isinstance(chart, EndChart) else growth.min(arb(radius))
            factor, per_node = factor.upper(), 2 * math.log2(radius)
            own_nodes = (_log2(factor) - _log2(tolerance)) / per_node if factor > 0 else 0
            needed = max(own_nodes + self.degree * _log2(growth) / per_node, 0) + 1
            if best is not None and needed >= best[0]:
                break
            if own_nodes < most and needed <= most + 1 + self.degree / 2:
                best = needed, radius, factor * growth**self.degree
        if best is None or tolerance is None:
            if tolerance is None:
                cell.require_off_cut()
            return False
        # Sizes come from a short list, so that rules are used again.
        size = math.ceil(best[0])
        size += -size % (1 << max(size.bit_length() - (3 if size < 128 else 2), 0))
        if (nodes := self._gauss(cell, size, tolerance)) is not None:
            self._accept(cell, nodes, best[2] / arb(best[1]) ** (2 * size - 2))
        return nodes is not None

    def _gauss(self, cell: Cell, size: int, tolerance: arb) -> Nodes | None:
        """At a precision that outlasts the expression's cancellation."""
        chart, least, most = cell.chart, self.bits + 32, flint.ctx.prec
        tries = [
            (least, least + cell.depth),
            *((bits, bits) for bits in (2 * least, 2 * most, 8 * most)),
        ]
        for rule_bits, bits in tries:
            with ball_precision(bits):
                half, rule = (cell.high - cell.low) / 2, gauss_rule(size, rule_bits)
                middle = acb(cell.low + half)
                points = [(middle + x * half, weight * half) for x, weight in rule]
                nodes = [
                    (chart.position(t).real, chart.density(t) * weight) for t, weight in points
                ]
                total = sum((mass for _, mass in nodes), acb(0))
            if total.is_finite() and total.rad() <= tolerance:
                break
        return nodes if total.is_finite() else None

    def _accept(self, cell: Cell, nodes: Nodes, error: arb) -> None:
        self.nodes += nodes
        self.error += error
        self._mass = sum((mass.abs_upper() for _, mass in nodes), self._mass).upper()
        # Beside an end, cells that are long on the logarithmic scale hold only the singularity.
        if not isinstance(cell.chart, EndChart) or cell.depth > 3:
            self.breaks += [cell.position(-1), cell.position(1)]

    def integral(self, k: int) -> acb:
        """Of the function times P_k."""
        with ball_precision(self.bits + 32):
            terms = (mass * y.legendre_p(k) if k else mass for y, mass in self.nodes)
            return sum(terms, disc(self.error))


def simple_point(point: arb) -> sp.Rational | None:
    """The simple fraction that a singular point seems to be."""
    guess = Fraction(float(point)).limit_denominator(_MAX_DENOMINATOR)
    is_close = abs(point.mid() - fmpq(guess.numerator, guess.denominator)) < 1e-25
    return sp.Rational(guess) if is_close else None


def rule_of(stretches: Sequence[Stretch], variable: sp.Symbol, degree: int, bits: int) -> Rule:
    """For (start, end, expression) triples, cut again at simple singular points that turn up."""
    charts = {s: charts_of(s[2], variable, *s[:2]) for s in stretches}
    for found in count():
        try:
            return Rule([chart for some in charts.values() for chart in some], degree, bits)
        except Unproved as failure:
            with ball_precision(128):
                point = simple_point(failure.point) if found < _MAX_FOUND_POINTS else None
            around = [s for s in charts if point is not None and s[0] < point < s[1]]
            if not around:
                raise
            start, end, expr = around[0]
            del charts[around[0]]
            for ends in pairwise((start, point, end)):
                charts[(*ends, expr)] = charts_of(expr, variable, *ends)
    raise AssertionError


def resolving_points(charts: Sequence[Chart], tolerance: arb, bits: int) -> Iterator[arb]:
    """Points whose values fix the function to about `tolerance` at every point between them."""
    stack = list(map(_first_cell, charts))
    for chart in (chart for chart in charts if isinstance(chart, EndChart)):
        cut = _FIRST_CUT
        while (swing := chart.within(swing_within, cut)) is None or not swing <= tolerance:
            if swing is None or cut < -_MAX_LOST_BITS:
                raise Unproved(chart.position(acb(_LAST_CUT)).real)
            stack.append(Cell(chart, arb(2 * cut), arb(cut)))
            cut *= 2
    for done in count():
        if not stack:
            return
        cell = stack.pop()
        if done > _MAX_CELLS + _CELLS_PER_BIT * bits:
            raise _too_wild(cell.position())
        with cell.precision(bits):
            if (degree := _degree_on(cell, tolerance, bits)) is None:
                stack += cell.halves(bits)
                continue
            cosines = (arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * degree + 2)) for j in range(degree + 1))
            points = [cell.chart.position(cell.at(x)).real.mid() for x in cosines]
        yield from points


def _degree_on(cell: Cell, tolerance: arb, bits: int) -> int | None:
    """Interpolation of degree n errs by at most 4 M radius**-n / (radius - 1)."""
    values = cell.chart.value(cell.whole())
    if not values.is_finite():
        return None
    if values.rad() <= tolerance:
        return 0
    degrees = [
        (_log2(4 * values.rad() / (radius - 1)) - _log2(tolerance)) / math.log2(radius)
        for radius, _, values in cell.ellipses(cell.chart.value)
    ]
    if not degrees:
        cell.require_off_cut()
    return math.ceil(max(min(degrees), 0)) if degrees and min(degrees) <= 4 * bits else None


def unbounded_points(chart: Chart, bits: int, most: int) -> Iterator[arb]:
    """Points inside a chart that no box bounds the function around, among `most` cells."""
    stack = [_first_cell(chart)]
    for _ in range(most):
        if not stack:
            return
        cell, point = stack.pop(), None
        with cell.precision(bits):
            try:
                stack += [] if chart.value(cell.whole()).is_finite() else cell.halves(bits)
            except Unproved as failure:
                point = failure.point
        if point is not None:
            yield point
