"""Whether the zeros of a divisor leave an exact quotient integrable."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Axis, Y
from .._coefficients.interface import Coefficients
from .._errors import AccuracyError, DivergenceError, NoClosedFormError
from .._numbers.accuracy import refine
from .._numbers.balls import Compiled
from .ring import Inputs
from .roots import rough_place, unit_roots

# A result is sampled at 2 to the minus these from a zero of a divisor.
_NEAR_BITS = (60, 120)


def _divisors(outer: sp.Expr, inputs: Inputs) -> Iterator[Coefficients]:
    for power in outer.atoms(sp.Pow):
        if power.base in inputs and power.exp.is_negative:
            yield inputs[power.base]


def require_no_pole(function: sp.Expr | None, outer: sp.Expr, inputs: Inputs, axis: Axis) -> None:
    """Beside each zero of a divisor, distance * |value| must fall as the distance does."""
    if function is None or function.free_symbols != {Y}:
        return
    bits, zeros = 2 * max(_NEAR_BITS) + 64, []
    for divisor in _divisors(outer, inputs):
        with suppress(AccuracyError, NoClosedFormError):
            zeros += unit_roots(divisor, axis, bits)
    for root, side in ((root, side) for root in zeros for side in (1, -1) if root.exact != side):
        compiled = Compiled(function, [Y])
        near, nearer = (_mass(compiled, root.ball.mid(), arb((side, -b))) for b in _NEAR_BITS)
        if near > 0 and 3 * nearer > near:
            is_plain = root.exact is not None and not root.exact.has(sp.CRootOf)
            place = axis.place(root.exact) if is_plain else rough_place(root.ball, axis)
            raise DivergenceError(
                f"the result is not integrable, as the divisor vanishes at {place}; choose a "
                "domain that leaves the point out"
            )


def _mass(function: Compiled, point: arb, distance: arb) -> arb:
    return refine(lambda: acb(abs(function(acb(point + distance)) * distance)), 8, 4096).real
