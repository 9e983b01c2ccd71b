"""Functions of series: quotients, real powers and compositions, exact where the inputs are."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, reduce

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Axis, Domain, Y
from .._algebra.parts import ONE
from .._algebra.rational_functions import NotInClass
from .._coefficients.expansion import Expansion, expansion
from .._coefficients.finite import Finite, constant, fewest_digits
from .._coefficients.infinite import Infinite
from .._coefficients.interface import Coefficients, Substitution
from .._coefficients.piecewise import PiecewisePolynomial
from .._coefficients.pointwise import Pointwise, pointwise, projection
from .._errors import AccuracyError, DivergenceError, InputError
from .._expand.pieces import breaking_atoms
from .._kernels.calculus import from_monomials
from .._kernels.exact_product import to_monomials
from .._numbers.accuracy import require_number, significant
from .._numbers.balls import Compiled
from .._numbers.convert import to_expr
from .._numbers.limits import MAX_QUADRATURE_DIGITS, digit_count
from .._numbers.precision import BITS_PER_DIGIT, GUARD_BITS, ball_precision, working_bits
from .._sequences.formula import Formula
from .._sums.numeric_sums import to_accuracy
from .adaptive import constructed
from .domains import cells_between, joined, restricted
from .geometric import summed
from .poles import require_no_pole
from .resolving import SlowDecay, exact_twin, resolved, value_ball
from .ring import Inputs, U, V, in_ring, placeholder

# Past this degree SymPy is slow on a polynomial, and closed forms are too long to be of use.
_MAX_SYMBOLIC_DEGREE = 24
# Exact inputs enter a numeric result with this many digits more, and then more if it needs them.
_SPARE_DIGITS = (10, 40, 160)
# A coefficient or a value that is small beside the function is taken again with these multiples.
_EFFORTS = (1, 2, 4, 8)


def quotient(f: Coefficients, g: Coefficients, axis: Axis) -> Coefficients:
    if isinstance(g, Finite) and g.entries == [0]:
        raise DivergenceError("the divisor is zero, as far as its digits tell; give another")
    if isinstance(g, Finite) and g.length == 1:
        return f.times(compose(1 / U, {U: g}, axis))
    if isinstance(f, Finite) and isinstance(g, Finite):
        f, g = _cancelled(f, g)
        if g.length == 1:
            return quotient(f, g, axis)
    is_exact = f.digits is None and g.digits is None
    if is_exact and summed(f).function() is not None:
        return compose(U / V, {U: f, V: g}, axis)
    is_known = isinstance(f, Finite | PiecewisePolynomial) or f.function() is not None
    if not is_exact and is_known and not f.symbols():
        with suppress(AccuracyError):
            return compose(U / V, {U: f, V: g}, axis)
    # A product takes parameters, kinks and slow decay in its stride.
    return f.times(compose(1 / U, {U: g}, axis))


def _cancelled(f: Finite, g: Finite) -> tuple[Finite, Finite]:
    """Without their common factor, where both are exact."""
    if f.digits is not None or g.digits is not None:
        return f, g
    if len(g.parts) > 1 and max(f.degree, g.degree) <= _MAX_SYMBOLIC_DEGREE:
        top, bottom = sp.fraction(sp.cancel(f.value(Y, None) / g.value(Y, None)))
        if sp.degree(bottom, Y) < g.degree:
            return Finite.of_polynomial(top), Finite.of_polynomial(bottom)
    powers = [{atom: to_monomials(vector) for atom, vector in s.parts.items()} for s in (f, g)]
    common = reduce(lambda p, q: p.gcd(q), [p for side in powers for p in side.values()])
    top, bottom = (
        {a: from_monomials((p // common).coeffs()) for a, p in s.items()} for s in powers
    )
    return Finite(top), Finite(bottom)


def compose(outer: sp.Expr, inputs: Inputs, axis: Axis, digits: int | None = None) -> Coefficients:
    """The series of `outer`, an expression in Y and the inputs' symbols; numeric with `digits`."""
    held = fewest_digits(*(series.digits for series in inputs.values()))
    is_finite = all(isinstance(series, Finite) for series in inputs.values())
    if outer.is_polynomial(Y, *inputs) and (is_finite or digits is None):
        result = in_ring(outer, inputs)
        return (
            result.at_digits(fewest_digits(digits, held)) if isinstance(result, Finite) else result
        )
    if held is None:
        result = _exact(outer, inputs, axis)
        return result if digits is None else _numeric(result, digits, axis)
    held = min(held, digits or held)
    twins = {u: twin for u, series in inputs.items() if (twin := exact_twin(series)) is not None}
    try:
        if len(cells := cells_between(*inputs.values())) > 1:
            return _on_cells(outer, inputs, cells, held, axis)
        return _constructed(outer, inputs, held, axis)
    except (AccuracyError, InputError):
        if len(twins) < len(inputs):
            raise
    # Floats that carry no error stand for exact numbers, whose result may be an infinite series.
    return _exact(outer, twins, axis).times(constant(1).at_digits(held))


def _on_cells(
    outer: sp.Expr, inputs: Inputs, cells: list[Domain], digits: int, axis: Axis
) -> PiecewisePolynomial:
    """Where the inputs have kinks or jumps, each cell between them is resolved by itself."""
    pieces = []
    for cell in cells:
        local = {u: restricted(series, cell) for u, series in inputs.items()}
        place = axis._replace(domain=Domain(*map(axis.domain.from_unit, cell)))
        pieces.append(_constructed(outer.xreplace({Y: cell.from_unit(Y)}), local, digits, place))
    return joined(cells, pieces, digits)


def _numeric(series: Coefficients, digits: int, axis: Axis) -> Finite:
    if isinstance(series, Composition):
        return series.resolved(digits, axis)
    return resolved(series, digits)


def _constructed(outer: sp.Expr, inputs: Inputs, digits: int, axis: Axis) -> Finite:
    require_number(sp.Tuple(*outer.free_symbols - {Y, *inputs}))
    digit_count(digits, MAX_QUADRATURE_DIGITS)
    known = {u: s.function() for u, s in inputs.items() if not isinstance(s, Finite)}
    outer = outer.xreplace({u: function for u, function in known.items() if function is not None})
    inputs = {u: series for u, series in inputs.items() if outer.has(u)}
    attainable = fewest_digits(digits, *(series.digits for series in inputs.values()))
    for spare in _SPARE_DIGITS:
        finites = {u: _numeric(s, s.digits or digits + spare, axis) for u, s in inputs.items()}
        result = constructed(outer, finites, digits, axis)
        if result.digits == attainable or any(s.digits for s in inputs.values()):
            break
    return result


def _is_short(series: Coefficients) -> bool:
    if isinstance(series, Finite):
        return series.degree <= _MAX_SYMBOLIC_DEGREE
    return not isinstance(series, Composition) and series.function() is not None


def _exact(outer: sp.Expr, inputs: Inputs, axis: Axis) -> Coefficients:
    known = {u: summed(series) for u, series in inputs.items()}
    if not all(map(_is_short, known.values())):
        series = Composition(outer, tuple(inputs.items()))
        require_no_pole(series.function(), outer, inputs, axis)
        return series
    function = _substituted(outer, inputs := known)
    if not function.has(Y):
        return constant(function)
    require_no_pole(function, outer, inputs, axis)
    return expansion(function, "the result")


def _substituted(outer: sp.Expr, inputs: Inputs) -> sp.Expr:
    functions = {u: series.function() for u, series in inputs.items()}
    for u, series in inputs.items():
        # A repeated factor is shown, so that its root can be taken and its zero is seen.
        if isinstance(series, Finite) and set(series.parts) == {ONE}:
            polynomial = to_monomials(series.parts[ONE])
            if polynomial.gcd(polynomial.derivative()).degree() > 0:
                functions[u] = sp.sqf(functions[u])
    return to_expr(outer.xreplace(functions), "the result")


class Composition(Infinite, tag="composition"):
    """A function of exact series that have no short expression; digits are made on request."""

    def __init__(self, outer: sp.Expr, pairs: tuple[tuple[sp.Symbol, Coefficients], ...]) -> None:
        self.outer, self.inputs = outer, dict(pairs)
        self._by_digits: dict[int, Coefficients | None] = {}

    def operands(self) -> tuple[object, ...]:
        return self.outer, tuple(self.inputs.items())

    @cached_property
    def _function(self) -> sp.Expr | None:
        is_known = all(series.function() is not None for series in self.inputs.values())
        return _substituted(self.outer, self.inputs) if is_known else None

    def function(self) -> sp.Expr | None:
        return self._function

    def prefers_closed_form(self) -> bool:
        return False

    is_quick = prefers_closed_form

    def derive(self, k: int) -> sp.Expr:
        raise NotInClass("the series is a function of a long polynomial or of an unknown sum")

    def derive_formula(self) -> Formula:
        return self.derive(0)

    def resolved(self, digits: int, axis: Axis) -> Finite:
        return _constructed(self.outer, self.inputs, digits, axis)

    def _resolution(self, digits: int) -> Coefficients | None:
        """Resolved if it is smooth, else left to quadrature: None for that of its values."""
        if digits not in self._by_digits:
            try:
                self._by_digits[digits] = self.resolved(digits, Axis())
            except (DivergenceError, AccuracyError) as error:
                is_summed = isinstance(error, SlowDecay) and _has_no_hidden_peak(self.outer)
                if self._function is None and not is_summed:
                    raise
                self._by_digits[digits] = (
                    None if self._function is None else Expansion(self._function)
                )
        return self._by_digits[digits]

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        if proved and self._function is not None:
            return Expansion(self._function).approximate(k, bits, proved)
        for effort in _EFFORTS:
            if (series := self._resolution(int(effort * bits / BITS_PER_DIGIT))) is None:
                return self._from_values(k, bits, proved)
            if isinstance(series, Expansion):
                return series.approximate(k, bits, proved)
            ball = series.ball(k, bits, proved=proved)
            if ball == 0 or ball.rel_accuracy_bits() >= bits - GUARD_BITS + 8:
                break
        return ball

    def _from_values(self, k: int, bits: int, proved: bool) -> acb:
        if proved:
            raise AccuracyError(
                f"coefficient {k} cannot be proved", remedy="take $coeff_digits as an estimate"
            )
        total = to_accuracy(partial(projection, self.pointwise(), k), bits, False)
        with ball_precision(bits):
            return total * (k + 0.5)

    def pointwise(self) -> Pointwise:
        parts = [
            pointwise(series if isinstance(series, Infinite) else Expansion(series.function()))
            for series in self.inputs.values()
        ]
        outer = Compiled(self.outer, [Y, *self.inputs])

        def at(angle: arb, bits: int) -> acb:
            # The inputs come with bits of their terms, which may be far larger than their sums.
            for goal in (effort * bits for effort in (*_EFFORTS, 4 * _EFFORTS[-1])):
                values = [part.at(angle, goal) for part in parts]
                with ball_precision(goal + 32):
                    if (value := outer(acb(angle.cos()), *values)).rel_accuracy_bits() > bits / 2:
                        break
            return value

        functions = frozenset().union(*(part.functions for part in parts))
        return Pointwise(at, functions, frozenset().union(*(part.tails for part in parts)))

    def estimated_truncation(self, degree: int, digits: int) -> Finite:
        if (series := self._resolution(digits + _SPARE_DIGITS[0])) is None:
            return super().estimated_truncation(degree, digits)
        return series.truncate(degree, digits)

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        if self._function is not None:
            return super().value(y, digits)
        if digits is None or y.free_symbols:
            values = {u: series.value(y, None) for u, series in self.inputs.items()}
            return to_expr(self.outer.xreplace({Y: y, **values}), "the value")
        return significant(
            self.value_ball(y, working_bits(digits)), digits, "the value", "ask for fewer"
        )

    def value_ball(self, y: sp.Expr, bits: int) -> acb:
        outer = Compiled(self.outer.xreplace({Y: y}), list(self.inputs))
        for effort in _EFFORTS:
            digits = int(effort * bits / BITS_PER_DIGIT)
            values = [value_ball(series, y, digits) for series in self.inputs.values()]
            with ball_precision(effort * bits):
                ball = outer(*values)
            if ball == 0 or ball.rel_accuracy_bits() >= bits - GUARD_BITS + 8:
                break
        if not ball.is_finite():
            raise DivergenceError(
                "the series has no finite value at this point; take one beside it"
            )
        return ball

    def slope(
        self, symbol: sp.Symbol, of_input: Callable[[Coefficients], Coefficients]
    ) -> Coefficients:
        """The chain rule, with the derivatives of the inputs as further inputs."""
        inputs, total = dict(self.inputs), self.outer.diff(symbol)
        for u, series in self.inputs.items():
            inputs[du := placeholder(len(inputs))] = of_input(series)
            total += self.outer.diff(u) * du
        if total.has(sp.Derivative, sp.DiracDelta):
            raise InputError("this series may have a kink or a jump; truncate it before diff")
        return compose(total, inputs, Axis())

    def derivative(self) -> Coefficients:
        if self._function is not None and breaking_atoms(self._function):
            return super().derivative()
        return self.slope(Y, lambda series: series.derivative())

    def substituted(self, substitute: Substitution) -> Coefficients:
        inputs = {u: series.substituted(substitute) for u, series in self.inputs.items()}
        return compose(substitute(self.outer), inputs, Axis())


def _has_no_hidden_peak(outer: sp.Expr) -> bool:
    """Powers and plain functions of the inputs; a peak of theirs has flanks that samples see."""
    calls = outer.atoms(sp.Function)
    return all(call.args[0].is_Symbol for call in calls) and not breaking_atoms(outer.subs(U, Y))
