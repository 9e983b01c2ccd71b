"""One polynomial on the whole domain: where that suits a problem, and which degrees to try."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import sympy as sp
from flint import fmpq

from ..._algebra.domain import Y
from ..._expand.pieces import one_sided, pieces_or_whole
from ..._kernels.resolution import tail_digits
from ..._numbers.accuracy import constant_ball
from ..._numbers.convert import log2_size
from ..._numbers.limits import MAX_AUTOMATIC_DEGREE
from ..._numbers.precision import ball_precision
from ..problem.terms import GRADIENT, TIME, UNKNOWN, Monomial
from ..problem.unit_problem import Model
from ..space.ellipses import bounded, rational
from ..space.fields import data_degree
from ..time.trajectory import Sample

# Digits beyond those asked for on which two runs must agree, so that values have them all.
SPACE_MARGIN = 3
_FIRST_DEGREE = 12
# Each degree is at least this much above the last, so that their gap is the lower one's error.
_LEAST_RISE, _LEAST_FACTOR = 6, 1.25
# A gain of digits per degree that falls below this share of the last one shows a power law.
_FADING = 0.75
# Past this degree, and so many more for each digit, elements are quicker.
_HIGHEST = (64, 5)
# Data that meet a boundary condition to this many bits are taken to be meant to.
_COMPATIBLE_BITS = 40


def highest_degree(digits: int, is_forgiving: bool = False) -> int:
    if is_forgiving:
        return MAX_AUTOMATIC_DEGREE
    return min(_HIGHEST[0] + _HIGHEST[1] * digits, MAX_AUTOMATIC_DEGREE)


def coefficient_degree(model: Model, digits: int, stop: sp.Expr) -> int | None:
    """That of the equation's own data, so that no feature of theirs escapes two runs alike."""
    degrees: list[int | None] = [_FIRST_DEGREE]
    start = fmpq(0)
    for end, phase in model.phases(stop):
        functions = [phase.diffusion, phase.capacity, *phase.terms.values()]
        degrees += [data_degree(f, digits, (start, rational(end))) for f in functions]
        degrees += [0 if bounded(m.kernel).is_one_piece else None for m in phase.terms]
        start = rational(end)
    return None if None in degrees else max(filter(None, degrees))


def is_linear(model: Model) -> bool:
    return set(model.terms) <= {Monomial(0), Monomial(1)}


def damping_degree(model: Model, digits: int, t: sp.Expr) -> float:
    """The degree past which diffusion leaves nothing of any initial data by the time t.

    P_n has the wave number n/sqrt(1 - y**2) at y, and fades at the diffusivity times its square.
    """
    function = bounded(model.diffusion / (model.capacity * (1 - Y**2)))
    with ball_precision(64):
        slowest = min(function.log2_middle([(fmpq(i, 61),) * 2]) for i in range(-59, 61, 2))
    rate = 2.0 ** min(slowest, 500) * float(t)
    return math.sqrt((digits + 2 * SPACE_MARGIN) * math.log(10) / rate) if rate else math.inf


def first_degree(
    model: Model, digits: int, times: Sequence[sp.Expr], is_forgiving: bool
) -> int | None:
    """Where to start with one polynomial; None if the problem needs elements.

    A problem is forgiving if the moments of rough data, which the polynomial has exactly, will do.
    """
    if (degree := coefficient_degree(model, digits, times[-1])) is None:
        return None
    initial: float | None = data_degree(model.initial, digits, (fmpq(0), fmpq(0)))
    if initial is None and is_forgiving:
        initial = damping_degree(model, digits, next(t for t in times if t != 0))
    if initial is None or max(degree, initial) * _LEAST_FACTOR > highest_degree(
        digits, is_forgiving
    ):
        return None
    return (
        math.ceil(max(degree, initial))
        if is_forgiving or _is_compatible(model, times[-1])
        else None
    )


def _is_compatible(model: Model, stop: sp.Expr) -> bool:
    """Whether T and T_t start as the boundary conditions ask, and the data have no later break."""
    if not model.ends or not isinstance(model.initial, sp.Expr):
        return True
    if len(phases := model.phases(stop)) > 1:
        return False
    model, start = phases[0][1], pieces_or_whole(model.initial)[0].expr
    diffusion, capacity, reaction = (
        pieces_or_whole(f)[0].expr for f in (model.diffusion, model.capacity, model.reaction)
    )
    source = reaction.xreplace({UNKNOWN: start, GRADIENT: start.diff(Y)}).subs(TIME, 0)
    rate = ((diffusion * start.diff(Y)).diff(Y) + source) / capacity
    for side, a, b, value in model.ends:
        for function, wanted in ((start, value), (rate, value.diff(TIME))):
            given = a * function + (b * function.diff(Y) if b != 0 else 0)
            gap = one_sided(given, sp.S(side), "+-"[side > 0]) - wanted.subs(TIME, 0)
            if not gap.is_finite and gap.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                return False
            if log2_size(constant_ball(1 + gap, 2 * _COMPATIBLE_BITS) - 1) > -_COMPATIBLE_BITS:
                return False
    return True


def spectrum_digits(sample: Sample) -> float:
    return tail_digits([log2_size(ball) for ball in sample.balls])


class DegreeLadder:
    """The degrees to try, from the spectrum of each run and the agreement of each pair."""

    def __init__(self, degree: int, digits: int, highest: int) -> None:
        self.degree, self._goal, self._highest = degree, digits + SPACE_MARGIN, highest
        self._degrees: list[int] = []
        self._agreements: list[float] = []

    def suffices(self, agreement: float) -> bool:
        return agreement >= self._goal

    def _extrapolated(self) -> float:
        """The degree that geometric convergence needs; infinite for a power law that is far off."""
        # An agreement measures the lower degree of its pair.
        points = list(zip(self._degrees, self._agreements))[-3:]
        degree, missing = points[-1][0], self._goal - points[-1][1]
        gains = [max(b - a, 1e-9) / (n - m) for (m, a), (n, b) in pairwise(points)]
        is_fading = gains[-1] < _FADING * gains[0] and missing > SPACE_MARGIN
        return math.inf if is_fading else degree + missing / gains[-1]

    def climb(self, samples: Sequence[Sample], agreement: float | None) -> bool:
        """Move to the next degree; False if the goal is out of reach."""
        self._degrees.append(self.degree)
        wanted = self.degree * (self._goal + 1) / max(min(map(spectrum_digits, samples)), 1)
        if agreement is not None:
            self._agreements.append(agreement)
        if len(self._agreements) > 1 and (wanted := self._extrapolated() + 2) > self._highest:
            return False
        lowest = max(int(self.degree * _LEAST_FACTOR), self.degree + _LEAST_RISE)
        self.degree = max(int(min(wanted, 2 * self.degree, self._highest)), lowest)
        return self.degree <= self._highest * _LEAST_FACTOR
