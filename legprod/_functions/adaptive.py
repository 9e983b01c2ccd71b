"""The adaptive constructor: a function of numeric series, to the degree that its digits need."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import flint
import sympy as sp
from flint import acb, acb_series, arb

from .._algebra.domain import Axis, Y
from .._algebra.parts import ONE
from .._coefficients.finite import Finite, constant_of
from .._coefficients.sampled import resolved_expansion
from .._errors import AccuracyError, DivergenceError, LegprodError
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.precision import ball_precision, working_bits
from .._output.progress import report
from .polynomial import BallPolynomial, error_ball
from .roots import rough_place

# A cell this narrow on which the function is still not smooth holds a singular point.
_NARROWEST = 2.0**-40
# A slope that is only too wide is not worth cells narrower than this.
_NARROW = 2.0**-9
_MAX_CELLS = 20_000
_COVER_BITS = 64


class _Composite:
    """outer(y, p_1(y), p_2(y), ...) for the polynomials of the inputs' midpoints."""

    def __init__(self, outer: sp.Expr, inputs: Mapping[sp.Symbol, Finite]) -> None:
        self.inner = [BallPolynomial.of(finite) for finite in inputs.values()]
        self.errors = [error_ball(finite) for finite in inputs.values()]
        is_real = all(p.is_real and error.imag == 0 for p, error in zip(self.inner, self.errors))
        self.outer = Compiled(outer, [Y, *inputs], real=is_real)

    def __call__(self, z: acb, /, *, analytic: bool = False) -> acb:
        return self.outer(z, *(p(z) for p in self.inner), analytic=analytic)

    def carried_error(self, axis: Axis) -> arb:
        """|F(u + d) - F(u)| <= sum |d_i| max|dF/du_i|, where F is smooth on all of the tube."""
        worst, stack = arb(0), [(-1.0, 1.0)]
        for _ in range(_MAX_CELLS):
            if not stack:
                return worst
            low, high = stack.pop()
            box = acb(arb(low).union(arb(high)))
            tube = [p(box) + error for p, error in zip(self.inner, self.errors)]
            is_smooth = self.outer(box, *tube, analytic=True).is_finite()
            error = self._spread(box, tube) if is_smooth else arb.nan()
            is_tight = error.upper() <= 4 * worst.max(error.lower())
            if error.is_finite() and (is_tight or high - low <= _NARROW):
                worst = worst.max(error.upper())
            elif high - low > _NARROWEST:
                stack += [((low + high) / 2, high), (low, (low + high) / 2)]
            else:
                raise _singular(rough_place(box.real, axis), self.outer(box, *tube).is_finite())
            report("Bounding the error", (low + 1) / 2)
        raise AccuracyError("the function varies too quickly for its error to be bounded")

    def _spread(self, box: acb, tube: list[acb]) -> arb:
        slopes = (self._steepness(box, tube, i) for i in range(len(tube)))
        return sum((slope * e.abs_upper() for slope, e in zip(slopes, self.errors)), arb(0))

    def _steepness(self, box: acb, tube: list[acb], i: int) -> arb:
        """|dF/du_i| from F's power series, or else by Cauchy: at most max|F - c| / r on a disc."""
        before, after = tube[:i], tube[i + 1 :]
        with suppress(NotEnclosable), ball_precision(flint.ctx.prec, terms=2):
            return abs(acb_series(self.outer(box, *before, acb_series([tube[i], 1]), *after))[1])
        side = arb(0, tube[i].rad() + _NARROWEST)
        values = self.outer(box, *before, tube[i] + acb(side, side), *after, analytic=True)
        return values.rad() / side.rad() if values.is_finite() else arb.nan()


def _singular(place: str, is_bounded: bool) -> LegprodError:
    if is_bounded:
        return AccuracyError(
            f"the result has a kink, a jump or a branch point near {place}, so no numeric series "
            "resolves it; start from exact series, or from a domain that leaves the point out"
        )
    return DivergenceError(
        f"the result is unbounded near {place}, as at a zero of a divisor, as far as the digits "
        "tell; choose a domain that leaves the point out"
    )


def _parity(finite: Finite) -> int | None:
    for parity in (0, 1):
        absent = [c for vector in finite.parts.values() for c in vector[1 - parity :: 2]]
        absent += [b for r in finite.remainder.values() for i, b in enumerate(r) if i != parity]
        if all(c == 0 for c in absent):
            return parity
    return None


def _parity_of(outer: sp.Expr, inputs: Mapping[sp.Symbol, Finite]) -> int | None:
    parities = {u: _parity(finite) for u, finite in inputs.items()}
    if None in parities.values():
        return None
    mirrored = outer.xreplace({Y: -Y} | {u: -u for u, parity in parities.items() if parity})
    return 0 if mirrored == outer else 1 if mirrored == -outer else None


def _in_real_parts(
    outer: sp.Expr, inputs: Mapping[sp.Symbol, Finite]
) -> tuple[sp.Expr, dict[sp.Symbol, Finite]]:
    """The modulus of a complex series is not analytic in it, but is so in its two parts."""
    parts, sums = {}, {}
    for u, finite in inputs.items():
        units = [unit for unit in (ONE, sp.I) if unit in finite.parts or unit in finite.remainder]
        symbols = {unit: sp.Dummy(real=True) for unit in units}
        sums[u] = sp.Add(*(unit * part for unit, part in symbols.items()))
        for unit, symbol in symbols.items():
            vector, bounds = (
                {ONE: side.get(unit, [])} for side in (finite.parts, finite.remainder)
            )
            parts[symbol] = Finite(vector, finite.digits, finite.estimated, bounds)

    def smooth(node: sp.Expr) -> sp.Expr:
        """The phase off the negative axis, or the direction, of what is not real."""
        if not (w := node.args[0].xreplace(sums)).has(sp.I) or sp.im(w) == 0:
            return node
        if isinstance(node, sp.sign):
            return w / sp.Abs(w)
        return 2 * sp.atan(sp.im(w) / (sp.Abs(w) + sp.re(w)))

    return outer.replace(lambda e: isinstance(e, sp.arg | sp.sign), smooth).xreplace(sums), parts


def constructed(
    outer: sp.Expr, inputs: Mapping[sp.Symbol, Finite], digits: int, axis: Axis
) -> Finite:
    """`outer`, an expression in Y and the symbols of `inputs`, with their errors carried along."""
    is_complex = outer.has(sp.I) or any(sp.I in finite.parts for finite in inputs.values())
    splitting = (sp.Abs, sp.re, sp.im, sp.conjugate, *((sp.arg, sp.sign) if is_complex else ()))
    if outer.has(*splitting) and not any(f.symbols() for f in inputs.values()):
        outer, inputs = _in_real_parts(outer, inputs)
    composite = _Composite(outer, inputs)
    with ball_precision(working_bits(digits) + _COVER_BITS):
        carried = composite.carried_error(axis)
        if not outer.has(Y) and all(finite.length == 1 for finite in inputs.values()):
            result = constant_of(composite(acb(0)), digits)
        else:
            try:
                result = resolved_expansion(lambda y: composite(acb(y)), digits, composite)
            except AccuracyError as error:
                raise AccuracyError(
                    f"no series within the limits resolves the result to {digits} digits, as it "
                    "has a narrow peak or is nearly singular",
                    remedy="use fewer $digits, a shorter domain or exact series",
                ) from error
    result = result.with_remainder(carried, _parity_of(outer, inputs))
    return result.as_estimate() if any(f.estimated for f in inputs.values()) else result
