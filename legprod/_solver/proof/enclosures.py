"""What `solve` and `steady_state` hand out with a proof: enclosed series, and the error bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import sympy as sp
from flint import arb, arb_poly
from mpmath.libmp import dps_to_prec

from ..._algebra.parts import ONE
from ..._coefficients.expansion import expansion
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._coefficients.piecewise import PiecewisePolynomial
from ..._kernels.cells import Cell, height, projected
from ..._numbers.convert import ball_ends, float_to_ball
from ..._numbers.precision import ball_precision, working_bits
from ..accuracy.control import Settings
from ..problem.unit_problem import Model
from ..time.trajectory import Sample, Trajectory
from .adapter import approximation_of, initial_of, mesh_of, numeric_start
from .patches import largest
from .pursuit import digits_proved, proved_run, proved_steady_state, stop_of
from .snapshots import Bounds, Snapshot, StoredBounds

# A solution on several elements becomes a finite series if one of these degrees holds it.
_DEGREES = (48, 96, 192, 384)
# A value shown with only the digits that its radius allows is rounded by at most this many radii.
_SHOWN_RADII = 17


class Proof:
    """A run, with proved bounds on its error."""

    def __init__(
        self, model: Model, times: Sequence[sp.Expr], settings: Settings, run: Trajectory,
        bounds: Bounds,
    ) -> None:  # fmt: skip
        self._model, self._times, self._settings = model, times, settings
        self.run, self._bounds = run, bounds
        self._known: dict[sp.Expr, tuple[Coefficients, arb]] = {}

    @classmethod
    def of(
        cls, model: Model, times: Sequence[sp.Expr], settings: Settings,
        progress: Callable[[str, float], None],
    ) -> Proof:  # fmt: skip
        return cls(model, times, settings, *proved_run(model, times, settings, progress))

    def coefficients(self, time: sp.Expr, digits: int) -> Coefficients:
        """At any time up to the last. The proof is made anew for one where it falls short."""
        if time not in self._times or digits != self._settings.digits:
            return self._enclosed(time, digits)[0]
        if time not in self._known:
            self._known[time] = self._enclosed(time, digits)
        return self._known[time][0]

    def _enclosed(self, time: sp.Expr, digits: int) -> tuple[Coefficients, arb]:
        snapshot, settings = self._bounds.at(time), self._settings._replace(digits=digits)
        needed = digits if settings.degree is None and settings.step is None else 1
        if snapshot and ((time != 0 and time in self._times) or digits_proved(snapshot) >= needed):
            return _enclosed(snapshot, digits)
        if time == 0:
            return _start(self._model, digits, self._bounds.bits)
        return Proof.of(self._model, [time], settings, lambda *_: None)._enclosed(time, digits)

    @cached_property
    def error_bound(self) -> sp.Expr:
        """Rounded up to three digits."""
        for time in self._times:
            self.coefficients(time, self._settings.digits)
        bound = ball_ends(largest(error for _, error in self._known.values()))[1]
        return sp.Float(bound * sp.Rational(101, 100), 3) if bound else sp.S.Zero

    def data(self) -> StoredBounds:
        return self._bounds.data()

    @classmethod
    def restore(
        cls, model: Model, times: Sequence[sp.Expr], settings: Settings, run: Trajectory,
        data: StoredBounds,
    ) -> Proof:  # fmt: skip
        approximation = approximation_of(model, stop_of(times), run)
        return cls(model, times, settings, run, Bounds.restore(approximation, data))


def enclosed_steady_state(
    model: Model, digits: int, is_fixed: bool, find: Callable[[int], Sample]
) -> Coefficients:
    """`find` gives an approximation with the digits that it is asked for."""
    return _enclosed(proved_steady_state(model, digits, is_fixed, find), digits)[0]


def _start(model: Model, digits: int, bits: int) -> tuple[Coefficients, arb]:
    """The initial data, which have no error unless they are numeric."""
    initial = model.initial
    if not isinstance(initial, sp.Expr) and initial.digits is None:
        return initial, arb(0)
    if isinstance(state := initial_of(model, bits), sp.Expr):
        return expansion(state), arb(0)
    pieces, error = numeric_start(initial, bits)
    return _enclosed(Snapshot(mesh_of(pieces), error, bits), digits)


def _enclosed(snapshot: Snapshot, digits: int) -> tuple[Coefficients, arb]:
    """The series, and how far the solution may be from the Floats that it shows."""
    pieces = snapshot.pieces()
    with ball_precision(snapshot.bits + working_bits(digits)):
        size = largest(height(piece.coeffs) for piece in pieces)
        pieces = _joined(pieces, snapshot.error.max(size / 10 ** (digits + 6)))
        error = snapshot.distance(mesh_of(pieces))
        series: Finite | PiecewisePolynomial
        if len(pieces) > 1:
            series, rounding = PiecewisePolynomial.of(pieces, digits, False, error), arb(0)
        else:
            series = Finite({ONE: pieces[0].coeffs}, digits).with_remainder(error)
            shown = [float_to_ball(c) if c else arb(0) for c in series.entries]
            rounding = height((arb_poly(pieces[0].coeffs) - arb_poly(shown)).coeffs())
        # A Float is within 1.5 units in its last place.
        rounding = rounding.max(3 * size * arb((1, -dps_to_prec(series.digits or digits))))
        return series, error + rounding.max(_SHOWN_RADII * error)


def _joined(pieces: list[Cell], tolerance: arb) -> list[Cell]:
    """As a single polynomial, where that seems to do as well."""
    for degree in _DEGREES if len(pieces) > 1 else ():
        left, right, coeffs = projected(pieces, degree)
        # Past a kink the coefficients fall slowly, so the tail is many times its first terms.
        if degree * height(coeffs[-degree // 8 :]) <= tolerance:
            return [Cell(left, right, [c.mid() for c in coeffs])]
    return pieces
