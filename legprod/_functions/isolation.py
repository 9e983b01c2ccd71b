"""Intervals that together hold every zero on an interval, by bisection and Newton's method."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import flint
import sympy as sp
from flint import acb, acb_poly, acb_series, arb

from .._algebra.domain import Y
from .._errors import AccuracyError
from .._numbers.accuracy import excludes_zero
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.precision import ball_precision
from .._output.progress import report

# Simple roots take some ten cells each, and double ones a few for each bit.
_MAX_CELLS = 30_000
_TAYLOR_ORDER = 10
# Wider boxes are cheaper to halve than to expand on.
_TAYLOR_RADIUS = 2.0**-8
# The sign of a function is sure only at some times the width of a cluster from it.
_BLUR = 4


class Curve(NamedTuple):
    """A function on real boxes: a smooth part and its slope, and a ball for all the rest."""

    smooth: Callable[[acb], acb]
    slope: Callable[[acb], acb]
    error: acb = acb(0)

    def __call__(self, box: arb) -> acb:
        return self.smooth(acb(box)) + self.error


class Cluster(NamedTuple):
    """Where the function cannot be told from zero."""

    low: arb
    high: arb
    # Whether the smooth part is monotone there, and so has one zero at most.
    is_simple: bool

    @property
    def ball(self) -> arb:
        return self.low.union(self.high)


class TaylorForm:
    """An expression on real boxes; tight beside a zero of an order up to `_TAYLOR_ORDER`."""

    def __init__(self, expr: sp.Expr) -> None:
        self._function = Compiled(expr, [Y])

    def __call__(self, box: acb) -> acb:
        value = self._function(box)
        if not (0 < box.rad() < _TAYLOR_RADIUS and value.is_finite() and value.contains(0)):
            return value
        with suppress(NotEnclosable), ball_precision(flint.ctx.prec, _TAYLOR_ORDER + 1):
            near, wide = (self._function(acb_series([z, 1])) for z in (box.mid(), box))
            if isinstance(near, acb_series) and isinstance(wide, acb_series):
                terms = [near[j] for j in range(_TAYLOR_ORDER)] + [wide[_TAYLOR_ORDER]]
                tight = acb_poly(terms)(box - box.mid())
                return tight if tight.is_finite() and tight.rad() < value.rad() else value
        return value


def _finest() -> arb:
    return arb(2) ** (16 - flint.ctx.prec)


def _narrowed(curve: Curve, low: arb, high: arb, slope: acb) -> Cluster | None:
    """Interval Newton: a zero y has f(m) = f'(t) (m - y) for some t between, in each part of f."""
    part = "real" if excludes_zero(acb(slope.real)) else "imag"
    steepness = getattr(slope, part)
    while True:
        middle = ((low + high) / 2).mid()
        value = getattr(curve(middle), part)
        step = middle - value / steepness
        width = high - low
        # Division by a wide ball forgets its sign, which tells the half that holds the zero.
        if excludes_zero(acb(value)):
            low, high = (low, middle) if (value > 0) == (steepness > 0) else (middle, high)
        if step.is_finite():
            low, high = low.max(step.lower()), high.min(step.upper())
        if low > high:
            return None
        if not 4 * (high - low) < 3 * width or width < _finest():
            return None if excludes_zero(curve(low.union(high))) else Cluster(low, high, True)
        closer = getattr(curve.slope(acb(low.union(high))), part)
        steepness = closer if excludes_zero(acb(closer)) else steepness


def merged(found: list[Cluster]) -> list[Cluster]:
    """At the edge of a cluster the cells are only just told from zero, so near ones are one."""
    kept: list[Cluster] = []
    for cluster in found:
        while kept:
            last = kept[-1]
            reach = _BLUR * (last.high - last.low).max(cluster.high - cluster.low)
            if cluster.low - last.high > reach:
                break
            kept.pop()
            cluster = Cluster(last.low, cluster.high, last.is_simple and cluster.is_simple)
        kept.append(cluster)
    return kept


def clusters(curve: Curve, start: arb, end: arb) -> list[Cluster]:
    """In ascending order. Points where the function is not finite come out as clusters too."""
    found: list[Cluster] = []
    stack = [(start, end)]
    for _ in range(_MAX_CELLS):
        if not stack:
            return merged(found)
        low, high = stack.pop()
        box, middle = low.union(high), ((low + high) / 2).mid()
        if excludes_zero(value := curve(box)):
            continue
        slope, central = curve.slope(acb(box)), curve(middle)
        change = slope * (box - middle)
        # The mean value theorem needs the function to be finite all over the cell.
        is_smooth = value.is_finite() and slope.is_finite()
        if is_smooth and excludes_zero(central + change):
            continue
        if is_smooth and excludes_zero(slope):
            found += filter(None, [_narrowed(curve, low, high, slope)])
            report("Finding roots", float((high - start) / (end - start)))
        elif high - low < _finest() or (is_smooth and change.rad() <= central.rad()):
            found.append(Cluster(low, high, False))
        else:
            stack += [(middle, high), (low, middle)]
    raise AccuracyError(
        f"the roots are not told apart within {_MAX_CELLS} steps: they are very many, or of a high "
        "order; expand on a shorter domain, or take the roots of each factor"
    )


def crosses(curve: Curve, cluster: Cluster) -> bool:
    """Whether a zero is proved: the function is real and finite there, and changes its sign."""
    margin = _BLUR * (cluster.high - cluster.low) + _finest()
    left, right = (cluster.low - margin).mid(), (cluster.high + margin).mid()
    around, product = curve(left.union(right)), curve(left) * curve(right).conjugate()
    return around.is_finite() and 0 in (around.real, around.imag) and bool(product.real < 0)
