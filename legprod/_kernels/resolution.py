"""The one rule by which expansions and solutions count as resolved."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._numbers.precision import BITS_PER_DIGIT

# A run of small coefficients shorter than this share of the list may be a gap, not the end.
_QUIET_SHARE = 8


def needed_degree(sizes: Sequence[float], digits: float) -> int:
    """The last degree whose coefficient, given as log2 of its size, matters at `digits`."""
    floor = max(sizes) - digits * BITS_PER_DIGIT
    return max((n for n, size in enumerate(sizes) if size > floor), default=0)


def tail_digits(sizes: Sequence[float]) -> float:
    """How many digits below the largest coefficient the last eighth of them lie."""
    tail = max(sizes[-max(len(sizes) // _QUIET_SHARE, 2) :])
    return math.inf if tail == -math.inf else (max(sizes) - tail) / BITS_PER_DIGIT
