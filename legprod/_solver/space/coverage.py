"""Whether the nodes of a step see all of the source and the boundary data, in t, y, T and T_y."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._algebra.domain import Domain
from ..._errors import AccuracyError
from ..._kernels.cells import Breaks
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size
from ..problem.terms import UNKNOWN
from ..problem.unit_problem import Model, diffusion_at
from .ellipses import UNIT_RANGE, Bounded, Range, bounded
from .reaction import Data, Nodal, Reaction

_Y, _TIME, _VALUE, _GRADIENT = range(4)
# The ranges of T come from doubles at the nodes, so they are widened by this share of their width.
_RANGE_MARGIN = 1 / 64
# A peak of the data is wanted only to this many bits, and is sought by at most so many halvings.
_PEAK_BITS, _PEAK_HALVINGS = 6, 400
# A singularity of the source this near to T, relative to T, is what has stalled the steps.
_NEARNESS = 2.0**-9
_EDGE_DIGITS = 4


class Gaps(NamedTuple):
    """Whether a step is too long for the data, and which of its elements are too wide."""

    is_too_long: bool
    wide: set[int]


def _range(values: np.ndarray) -> Range:
    low, high = (float(np.clip(end, -1e300, 1e300)) for end in (values.min(), values.max()))
    margin = _RANGE_MARGIN * (high - low)
    # A range is not widened across zero, where powers and logarithms end.
    ends = (max(low - margin, low / 2) if low > 0 else low - margin,
            min(high + margin, high / 2) if high < 0 else high + margin)  # fmt: skip
    return fmpq(*ends[0].as_integer_ratio()), fmpq(*ends[1].as_integer_ratio())


@lru_cache(maxsize=64)
def _bounded_kernel(kernel: sp.Expr) -> Bounded:
    """Balls overestimate T/(1 + T) on a range, but not 1 - 1/(1 + T)."""

    def divided(product: sp.Expr) -> sp.Expr:
        parts = product.as_numer_denom()
        if any(bounded(part).degrees != [0, 0, 1, 0] for part in parts):
            return product
        ratio = parts[0].diff(UNKNOWN) / parts[1].diff(UNKNOWN)
        return ratio + (parts[0] - ratio * parts[1]).subs(UNKNOWN, 0) / parts[1]

    return bounded(kernel.replace(lambda e: e.is_Mul and e.free_symbols == {UNKNOWN}, divided))


def _log2_peak(function: Bounded, span: Range, enough: float) -> float:
    """Near the largest size, or below `enough`; the highest bounds are halved first."""
    best, pending = -math.inf, [(-function.log2_bound([UNIT_RANGE, span]), UNIT_RANGE, span, 0)]
    for _ in range(_PEAK_HALVINGS):
        bound, ys, ts, depth = heapq.heappop(pending)
        if -bound <= max(best + _PEAK_BITS, enough):
            break
        best = max(best, function.log2_middle([ys, ts]))
        in_y = depth % 2 == 1 and function.degrees[_Y] > 0
        low, high = ys if in_y else ts
        for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
            box = (half, ts) if in_y else (ys, half)
            heapq.heappush(pending, (-function.log2_bound(box), *box, depth + 1))
    return best


class Coverage:
    """Tolerances are log2 of an error in T, and `log2_capacity` is that of the least capacity."""

    def __init__(self, model: Model, reaction: Reaction) -> None:
        self._reaction, self.log2_capacity = reaction, 0.0
        self._ends = []
        for side, a, b, value in model.ends:
            flux = 0 if b == 0 else diffusion_at(model.diffusion, side) / b
            scale = max(log2_size(constant_ball(c, 16)) for c in (a, b))
            self._ends.append((bounded(value), -scale, log2_size(constant_ball(sp.S(flux), 16))))

    def _signals(self, h: fmpq, sizes: tuple[float, float]) -> Iterator[tuple[Bounded, float]]:
        """Each function of t, with log2 of what a unit of it adds to T in a step."""
        lasting = log2_size(arb(h)) - self.log2_capacity
        for function, held, flux in self._ends:
            yield function, max(held, flux + lasting)
        for (a, b, _), field in zip(self._reaction.monomials, self._reaction.fields):
            power = (a and a * sizes[0]) + (b and b * sizes[1])
            for signal, gain in field.gains():
                yield bounded(signal.expr), gain + power + lasting

    def log2_forcing(self, span: Range, h: fmpq, enough: float) -> float:
        """About the most that the data add to T = 0 in a time h of the span, if above `enough`."""
        peaks = (
            gain + _log2_peak(function, span, enough - gain)
            for function, gain in self._signals(h, (-math.inf, -math.inf))
            if gain > -math.inf
        )
        return max(peaks, default=-math.inf)

    def is_unbounded(self, span: Range) -> bool:
        signals = self._signals(fmpq(1), (0, 0))
        return any(f.log2_bound([UNIT_RANGE, span]) == math.inf for f, _ in signals)

    def sees_signals(
        self, span: Range, degree: int, tolerance: float, sizes: tuple[float, float]
    ) -> bool:
        """`sizes` are log2 of T and T_y. Functions of both t and y are left to `gaps`."""
        return all(
            function.degrees[_Y] > 0
            or gain == -math.inf
            or function.is_resolved([UNIT_RANGE, span], _TIME, degree, tolerance - gain)
            for function, gain in self._signals(span[1] - span[0], sizes)
        )

    def gaps(
        self, breaks: Breaks, span: Range, nodal: Nodal, degrees: tuple[int, int],
        tolerances: Sequence[float] | np.ndarray, data: Data,
    ) -> Gaps:  # fmt: skip
        """After a step; `degrees` are those that its nodes hold, in y and in t."""
        sizes, wide = (nodal.values.log2(), nodal.gradients.log2()), set()
        if not self.sees_signals(span, degrees[_TIME], min(tolerances), sizes):
            return Gaps(True, set())
        lasting = log2_size(arb(span[1] - span[0])) - self.log2_capacity
        for (a, b, kernel), field, c in zip(
            self._reaction.monomials, self._reaction.fields, data.source
        ):
            gain = (a and a * sizes[0]) + (b and b * sizes[1]) + lasting
            if c is None or gain == -math.inf or (field.mixed is None and kernel == 1):
                continue
            parts = [] if field.mixed is None else [(bounded(field.mixed.expr), gain)]
            parts += [] if kernel == 1 else [(_bounded_kernel(kernel), gain + c.log2())]
            arrays = [part.doubles().reshape(part.shape[0], len(breaks) - 1, -1) for part in nodal]
            for e, cell in enumerate(pairwise(breaks)):
                for function, weight in parts:
                    local = [array[:, e] for array in arrays]
                    axis = _short_axis(
                        function, [cell, span], local, degrees, tolerances[e] - weight
                    )
                    if axis == _TIME:
                        return Gaps(True, set())
                    wide |= set() if axis is None else {e}
        return Gaps(False, wide)

    def require_analytic(self, nodal: Nodal, t: fmpq, domain: Domain, near: float = 0) -> None:
        """Refuse a T at which a kernel is singular, or which is close to that beside `near`."""
        points, arrays = self._reaction.points, [part.doubles()[-1] for part in nodal]
        for kernel in {m.kernel for m in self._reaction.monomials} - {sp.S.One}:
            for share in (2.0**-50, *([_NEARNESS**3, _NEARNESS**2, _NEARNESS] * bool(near))):
                margins = [share * max(float(np.abs(a).max()), near) for a in arrays]
                lows, highs = (
                    np.stack([points, *(a + sign * m for a, m in zip(arrays, margins))])
                    for sign in (-1, 1)
                )
                if found := _singular_nodes(bounded(kernel), t, lows, highs):
                    raise _left_domain(t, found, len(points), domain)


def _singular_nodes(kernel: Bounded, t: fmpq, lows: np.ndarray, highs: np.ndarray) -> list[float]:
    """A column for each node bounds its y, T and T_y. One box clears many nodes at once."""
    y, value, gradient = (
        (fmpq(*low.as_integer_ratio()), fmpq(*high.as_integer_ratio()))
        for low, high in zip(lows.min(1).tolist(), highs.max(1).tolist())
    )
    if kernel.log2_bound([y, (t, t), value, gradient], analytic=True) < math.inf:
        return []
    if lows.shape[1] == 1:
        return [float(lows[0, 0])]
    halves = zip(np.array_split(lows, 2, 1), np.array_split(highs, 2, 1))
    return [node for half in halves for node in _singular_nodes(kernel, t, *half)]


def _left_domain(t: fmpq, points: list[float], count: int, domain: Domain) -> AccuracyError:
    low, high = (float(domain.from_unit(sp.Float(y))) for y in (min(points), max(points)))
    places = max(2 - math.floor(math.log10(float(2 * domain.half_width))), 0)
    low, high = round(low, places) + 0.0, round(high, places) + 0.0
    where = f"near x = {low:g}" if low == high else f"between about x = {low:g} and {high:g}"
    return AccuracyError(
        f"T leaves the region where the source is analytic at t = {float(t):.{_EDGE_DIGITS}g}, "
        f"{'for every x' if len(points) == count else where}; stop before that time, or change "
        "the source"
    )


def _short_axis(
    function: Bounded, box: list[Range], arrays: list[np.ndarray], degrees: tuple[int, int],
    tolerance: float,
) -> int | None:  # fmt: skip
    """The one of y and t in which the nodes are too few for the function on one element."""
    box = [*box, *map(_range, arrays)]
    for axis, array in zip((_VALUE, _GRADIENT), arrays):
        # Each node in y follows a part of the range of T, and the nodes in t cover that part.
        moved = float(np.ptp(array, axis=0).max() / (np.ptp(array) or 1))
        in_time = degrees[_TIME] / max(moved, 1e-9)
        if not function.is_resolved(box, axis, int(min(2 * degrees[_Y], in_time)), tolerance):
            return _TIME if moved > 0.5 or in_time < 2 * degrees[_Y] else _Y
    for axis in (_TIME, _Y):
        if not function.is_resolved(box, axis, degrees[axis], tolerance):
            # A wide range of one variable spoils the bound in the other, so it is tried alone.
            narrow = list(box)
            narrow[1 - axis] = ((box[1 - axis][0] + box[1 - axis][1]) / 2,) * 2
            return (
                1 - axis if function.is_resolved(narrow, axis, degrees[axis], tolerance) else axis
            )
    return None
