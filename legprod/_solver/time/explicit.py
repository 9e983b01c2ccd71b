"""The explicit methods: Taylor series by recurrences, and classical Runge-Kutta."""

from __future__ import annotations

import math
from decimal import ROUND_FLOOR, Context
from functools import partial

import numpy as np
from flint import arb, fmpq

from ..._errors import InputError
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.precision import ball_precision
from ..space.reaction import Data, Slopes
from ..space.system import System
from .radau import MAX_STRETCH
from .stepper import Step, Stepper, scalar, short_fraction

# Where the stability region of the classical method meets the negative real axis.
_RK4_REACH = 2.785
# A Taylor step aims this many bits below the tolerance, and at this share of the predicted length.
_MARGIN_BITS, _SAFETY = 4, 0.95
# A series that is too long by less than this factor is rescaled, and not computed again.
_RESCALED = 0.7
# Where a series is held against the equation; two places, as a missing term may vanish at one.
_DEFECT_SHARES = (fmpq(53, 64), fmpq(1))


class Explicit(Stepper):
    name: str
    reach: float

    def longest(self, slopes: Slopes) -> float:
        """The stability limit, from a bound on the fastest decay that needs no eigenvalues."""
        fastest = self.linear.diffusion_rate - float((slopes.rate / self.linear.capacity).min())
        return self.reach / fastest if fastest > 0 else math.inf

    def check_fixed(self, slopes: Slopes, t: fmpq, h: fmpq) -> None:
        if float(h) <= self.longest(slopes):
            return
        fastest = self.linear.extreme_rates(slopes)[1]
        if float(h) * fastest > self.reach:
            largest = Context(3, ROUND_FLOOR).create_decimal_from_float(self.reach / fastest)
            degree = self.system.space.degree
            raise InputError(
                f"step {float(h):g} is unstable for {self.name} at degree {degree}"
                f"{f' from t = {float(t):.6g} on' if t else ''}: the largest stable step is "
                f"{float(largest):g}; use that, a lower degree, or method='auto'"
            )


class _History:
    """The Taylor coefficients found so far, in one array."""

    def __init__(self, count: int) -> None:
        self._count, self._filled = count, 0
        self._all: Wide | None = None

    def append(self, row: Wide) -> None:
        held = self._all or Wide.zeros((self._count, *row.shape[1:]), row.size)
        if self._all is None or row.exponent > held.exponent:
            held = Wide(held.aligned(row.exponent, row.size + 1), row.exponent, row.size)
        held.limbs[:, self._filled] = row.aligned(held.exponent, row.size + 1)[:, 0]
        self._all, self._filled = held, self._filled + 1

    @property
    def rows(self) -> Wide:
        assert self._all is not None
        return self._all[: self._filled]

    def cauchy(self, other: Wide) -> Wide:
        """The newest coefficient of the product with a series whose first rows are `other`."""
        count = min(self._filled, other.shape[0])
        return self.rows[::-1][:count].dot_rows(other[:count])


class Taylor(Explicit):
    name = "taylor"

    def __init__(self, system: System, tolerance_bits: int) -> None:
        super().__init__(system, tolerance_bits)
        # Jorba and Zou's order, ln(1/tolerance)/2; its stability interval is longer than order/e.
        self.order = math.ceil(tolerance_bits * math.log(2) / 2) + 1
        self.reach, self.degree_seen = self.order / math.e, self.order

    def _coefficients(self, state: Wide, data: Data, h: fmpq) -> Wide:
        """Rows k of the solution's series in (time - t)/h."""
        system, products, count = self.system, self.system.reaction.products, self.order + 1
        degree = len(data.source) - 1
        series, right = _History(count), _History(count)
        powers, lefts = ([_History(count) for _ in range(degree)] for _ in range(2))
        with ball_precision(LIMB_BITS * system.size + 20):
            steps = [Wide.from_balls([[arb(h / (k + 1))]], system.size) for k in range(self.order)]
        series.append(state)
        for k in range(self.order):
            power = state @ system.table
            terms = [] if data.source[0] is None else [_row(data.source[0], k)]
            if degree > 1:
                right.append(products.right(power))
            for j, c in enumerate(data.source[1:]):
                powers[j].append(power)
                terms += [] if c is None else [powers[j].cauchy(c)]
                if j + 1 < degree:
                    lefts[j].append(products.left(power))
                    power = products.collapse(lefts[j].cauchy(right.rows))
            source = sum(terms[1:], terms[0]) if terms else None
            rate = system.assembled(state, source, data.load and _row(data.load, k))
            state = system.constrained(rate * steps[k], data.pinned and _row(data.pinned, k + 1))
            series.append(state)
        return series.rows

    def attempt(self, state: Wide, slopes: Slopes, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        series = self._coefficients(state, self.system.data_series(t, h, self.order + 1), h)
        # The whole step's sum means nothing if it is too long, so its start sets the scale.
        sizes = series.log2_rows()
        scale = max(sizes[np.isfinite(sizes)][:1].max(initial=-math.inf), self.floor)
        tail, tolerance = float(sizes[-2:].max()), scale - self.tolerance_bits - _MARGIN_BITS
        stretch = self._stretch(tail, tolerance)
        if adapt and tail > tolerance:
            if stretch < _RESCALED:
                return max(stretch, 1e-3)
            share = short_fraction(stretch)
            with ball_precision(LIMB_BITS * series.size + 20):
                series *= Wide.from_balls(
                    [[arb(share) ** k] for k in range(self.order + 1)], series.size
                )
            h, tail, stretch = h * share, tail + (self.order - 1) * math.log2(share), 1.0
        data = self.system.data_at([t + h * share for share in _DEFECT_SHARES])
        stages, defect = self._defect(series, h, data)
        if adapt and defect > tolerance + 2 * _MARGIN_BITS:
            return min(self._stretch(defect, tolerance), _RESCALED)
        rounding = series.log2() - LIMB_BITS * (series.size - 1) + math.log2(self.order)
        stretch = min(stretch, self._stretch(defect, tolerance + _MARGIN_BITS))
        return Step(h, series, stages, data, max(tail + 2, defect + 2, rounding), stretch)

    def _stretch(self, tail: float, tolerance: float) -> float:
        if tail == -math.inf:
            return MAX_STRETCH
        return min(
            max(_SAFETY * 2 ** min((tolerance - tail) / (self.order - 1), 8), 1e-3), MAX_STRETCH
        )

    def _defect(self, series: Wide, h: fmpq, data: Data) -> tuple[Wide, float]:
        """The series' values, and log2 of the error that its failure to meet the equation makes.

        The last terms alone would not do, as they may fall into a gap of the series.
        """
        system, powers = self.system, range(self.order + 1)
        with ball_precision(LIMB_BITS * (system.size + 1)):
            values = [[arb(s) ** k for k in powers] for s in _DEFECT_SHARES]
            slopes = [[k * arb(s) ** (k - 1) for k in powers] for s in _DEFECT_SHARES]
        stages, moved = (Wide.from_balls(rows, system.size) @ series for rows in (values, slopes))
        gap = system.rates(stages, data) * scalar(h, system.size) - moved
        unpinned = data.pinned and Wide.zeros(data.pinned.shape, system.size)
        defect = system.constrained(gap, unpinned).log2() - math.log2(self.order)
        return stages, max(defect, (system.constrained(stages, data.pinned) - stages).log2())


def _row(series: Wide, k: int) -> Wide:
    return (
        series[k : k + 1] if k < series.shape[0] else Wide.zeros((1, series.shape[1]), series.size)
    )


class RungeKutta(Explicit):
    name, reach = "rk4", _RK4_REACH

    def attempt(self, state: Wide, slopes: Slopes, t: fmpq, h: fmpq, adapt: bool) -> Step | float:
        system, sixth = self.system, scalar(h / 6, self.system.size)
        data = system.data_at([t, t + h / 2, t + h])

        def at(i: int) -> Data:
            def pick(part: Wide | None) -> Wide | None:
                return part if part is None or part.shape[0] == 1 else part[i : i + 1]

            return Data(
                list(map(pick, data.source)),
                pick(data.load),
                pick(data.pinned),
                data.times[i : i + 1],
            )

        # Each entry is h k_i / 6.
        moves = [system.rates(state, at(0)) * sixth]
        for multiple, i in ((3, 1), (3, 1), (6, 2)):
            stage = state + moves[-1].linear(partial(np.multiply, multiple))
            moves.append(system.rates(system.constrained(stage, at(i).pinned), at(i)) * sixth)
        # The method's own cubic between the ends; at the far end it gives the weights 1, 2, 2, 1.
        cubic = Wide.stack(moves).linear(lambda limbs: _CUBIC @ limbs)
        if data.pinned is not None:
            cubic = system.constrained(cubic, data.pinned.linear(lambda limbs: _PARABOLA @ limbs))
        series = Wide.stack([state, cubic])
        end = series.linear(lambda limbs: limbs.sum(axis=1, keepdims=True))
        return Step(h, series, end, data, -math.inf, 1.0)


_CUBIC = np.array([[6.0, 0, 0, 0], [-9, 6, 6, -3], [4, -4, -4, 4]])
# The powers 1, 2 and 3 of the parabola through values at 0, 1/2 and 1.
_PARABOLA = np.array([[-3.0, 4, -1], [2, -4, 2], [0, 0, 0]])
