"""An estimate of a product's coefficient from truncated factors, for those without a formula."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

from flint import acb, arb

from .._errors import AccuracyError, NoClosedFormError
from .._numbers.precision import BITS_PER_DIGIT, ball_precision
from .finite import Finite
from .infinite import Infinite
from .partial_sums import partial_series

_DEGREES = (128, 256, 512, 1024, 2048)


def estimate_by_truncation(factors: Sequence[Infinite], k: int, bits: int) -> acb:
    """It settles when all factors but one have coefficients that fall geometrically."""
    digits, start, previous = int(bits / BITS_PER_DIGIT), k, None
    for factor in factors:
        with suppress(NoClosedFormError):
            start = max(start, factor.formula.normal().start)
    for degree in (start + extra for extra in _DEGREES):
        *others, last = (factor.truncate(degree, digits) for factor in factors)
        ball = partial_series(reduce(Finite.times, others), last, k, range(degree + 1)).ball(0, 0)
        with ball_precision(2 * bits):
            if previous is not None and ball.overlaps(previous):
                return ball + arb(0, abs(ball - previous).upper())
        previous = ball
    raise AccuracyError(
        f"no digit of coefficient {k} is established: a factor has no formula for every k, and "
        f"truncations up to degree {degree} do not settle; give the factors as functions, with "
        "legendre_series"
    )
