"""The layers that rough or incompatible data start at corners: how to grade for them, and how
much their early errors matter.

An error on an element of width h, made at the age s of a layer, is spread over the diffusion
length l by the time that it is looked at, which leaves a share h/l of it. Galerkin's method keeps
the moments, so only the source's share, s times its slope, acts on. With s about h**2 that gives
the weight (h/l)**3, or (h/l)**2 with T_x. What acts on is moreover the product of
the errors in resolving the solution and the adjoint solution, so each needs only about half the
digits. These weights only steer; a second run judges them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

from flint import fmpq

from ..space.elements import Medium
from ..space.mesh import log2_width

# The weight (h/l)**3 reaches 1 at this share of the time to the first result.
SETTLED_SHARE = 1 / 400
# The diffusion length is counted as sqrt(this * diffusivity * the settling time).
_SPREAD = 25
# The share of the digits that a young layer needs, and the settling times after which it needs all.
_SHARE_OF_DIGITS, _MATURITY = 0.63, 32
# Elements wider than this many diffusion lengths do not resolve the adjoint solution.
_ADJOINT_WIDTH_BITS = 2


class Layers:
    def __init__(
        self, medium: Medium, start: fmpq, settling: float, exponent: float, uniform: bool
    ) -> None:
        self._least_share = 1 if uniform else _SHARE_OF_DIGITS
        self._medium, self._start, self.settling, self._exponent = medium, start, settling, exponent
        corners = sorted({medium.start, *medium.corners})
        # For each side of a corner that may have a layer: the room that it has.
        self._rooms = {
            (corner, side): (right - left) / 2
            for left, right in pairwise(corners)
            for corner, side in ((left, 1), (right, -1))
            if corner in medium.corners
        }
        self._quiet: set[tuple[fmpq, int]] = set()
        self._diffusivity = lru_cache(maxsize=4096)(medium.diffusivity)

    @property
    def first_length(self) -> float:
        """So short that even a jump is below the tolerance."""
        return self.settling * 2 ** -min(2 * (self._medium.bits + 4) / max(self._exponent, 1), 600)

    def _eased(self, weight: float, age: float) -> float:
        maturity = min(max(age / math.log2(_MATURITY), 0), 1)
        saved = (1 - self._least_share) * (1 - maturity)
        return weight - saved * max(self._medium.bits + weight, 0)

    def log2_youth(self, t: fmpq) -> float:
        """Of the least weight at a time."""
        age = math.log2(float(t - self._start) / self.settling)
        return self._eased(min(self._exponent / 2 * age, 0), age)

    def log2_weight(self, left: fmpq, right: fmpq, t: fmpq) -> float:
        if (age := math.log2(float(t - self._start) / self.settling)) >= math.log2(_MATURITY):
            return 0
        squared = min(_SPREAD * self._diffusivity((left + right) / 2) * self.settling, 1)
        width = log2_width(left, right) - math.log2(squared) / 2 if squared else math.inf
        if width > _ADJOINT_WIDTH_BITS:
            return 0
        return self._eased(min(self._exponent * max(width, age / 2), 0), age)

    def ladder(self, t: fmpq, h: fmpq, stages: int) -> Iterator[fmpq]:
        """Breaks at halving distances from each corner, wherever its layer gets to in a step."""
        nats = self._medium.bits * math.log(2) * self._least_share
        # At d diffusion lengths a layer is exp(-d**2/4), and with s stages exp(-d sqrt(s)).
        farthest = math.sqrt(nats) + 1.5 * nats / math.sqrt(stages)
        old, new = float(t - self._start), float(t + h - self._start)
        nearest = 4 * math.sqrt(old) if old else math.sqrt(new)
        # While few digits are needed, every other rung will do.
        ratio = 4 if new < self.settling and self._least_share < 1 else 2
        for (corner, side), distance in self._rooms.items():
            while (corner, side) not in self._quiet and (
                speed := math.sqrt(self._diffusivity(corner + side * distance))
            ):
                if not nearest * speed < float(distance) > self._medium.narrowest:
                    break
                if (excess := float(distance) / (farthest * math.sqrt(new) * speed)) < ratio / 2:
                    yield corner + side * distance
                # Far from the layer, most rungs can be passed over.
                distance /= ratio ** max(int(math.log(excess, ratio) / 2), 1)

    def forget(self, cells: Iterable[tuple[fmpq, fmpq]]) -> None:
        """The corners that these cells touch show no layer on that side, until `cuts` finds one."""
        self._quiet = {side for left, right in cells for side in ((left, 1), (right, -1))}

    def lasting(self, ladder: set[fmpq], t: fmpq) -> set[fmpq]:
        """The breaks of a ladder that the layers have not yet outgrown."""
        return ladder.intersection(self.ladder(t, t - self._start, 1))

    def cuts(self, left: fmpq, right: fmpq) -> list[fmpq]:
        """For an element that is too wide: its middle, and more toward a corner close by."""
        self._quiet -= {(left, 1), (right, -1)}
        points, width = [(left + right) / 2], right - left
        for corner in self._medium.corners:
            gap, side = (left - corner, 1) if corner <= left else (corner - right, -1)
            if 0 < 32 * gap < width:
                return points + [corner + side * gap * 2**k for k in (1, 3)]
        return points
