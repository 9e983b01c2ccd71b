"""Functions of series: quotients, real powers and compositions, exact where the inputs are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, reduce

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Axis, Y
from .._algebra.parts import ONE
from .._algebra.rational_functions import NotInClass
from .._coefficients.expansion import Expansion, expansion
from .._coefficients.finite import Finite, constant, fewest_digits
from .._coefficients.infinite import Infinite
from .._coefficients.interface import Coefficients, Substitution
from .._errors import AccuracyError, DivergenceError, InputError, NoClosedFormError
from .._kernels.calculus import from_monomials
from .._kernels.exact_product import to_monomials
from .._kernels.finite_product import check_product_size
from .._numbers.accuracy import refine, require_number, significant
from .._numbers.balls import Compiled
from .._numbers.convert import to_expr
from .._numbers.limits import MAX_QUADRATURE_DIGITS, digit_count
from .._numbers.precision import BITS_PER_DIGIT, ball_precision, working_bits
from .._sequences.formula import Formula
from .adaptive import constructed
from .resolving import exact_twin, resolved, value_ball
from .roots import rough_place, unit_roots

Inputs = Mapping[sp.Symbol, Coefficients]
# Past this degree SymPy is slow on a polynomial, and closed forms are too long to be of use.
_MAX_SYMBOLIC_DEGREE = 24
# Exact inputs enter a numeric result with this many digits more, and then more if it needs them.
_SPARE_DIGITS = (10, 40, 160)
# A result is sampled at 2 to the minus these from a zero of a divisor.
_NEAR_BITS = (60, 120)


def placeholder(i: int) -> sp.Symbol:
    """Stands for input i. Like Y, it equals no user's symbol and is the same in every process."""
    return sp.Symbol(f"u{i}_", legprod=True)


U, V = placeholder(0), placeholder(1)


def product(f: Coefficients, g: Coefficients) -> Coefficients:
    """A remainder meets every term of an infinite factor, so its effect is only estimated."""
    if isinstance(f, Finite) != isinstance(g, Finite):
        f, g = (s.as_estimate() if isinstance(s, Finite) and s.remainder else s for s in (f, g))
    return f.times(g)


def whole_power(series: Coefficients, exponent: int) -> Coefficients:
    if isinstance(series, Finite):
        check_product_size(series.degree * exponent, series.digits and working_bits(series.digits))
    if exponent < 2:
        return series if exponent else constant(1).at_digits(series.digits)
    half = whole_power(series, exponent // 2)
    return product(product(half, half), series) if exponent % 2 else product(half, half)


def in_ring(expr: sp.Expr, inputs: Inputs) -> Coefficients:
    """A polynomial in Y and the inputs, by the sums and products of series."""
    if expr in inputs:
        return inputs[expr]
    if not expr.has(*inputs):
        return Finite.of_polynomial(expr)
    if expr.is_Pow:
        return whole_power(in_ring(expr.base, inputs), int(expr.exp))
    parts = [in_ring(part, inputs) for part in expr.args]
    return reduce((lambda f, g: f.plus(g)) if expr.is_Add else product, parts)


def quotient(f: Coefficients, g: Coefficients, axis: Axis) -> Coefficients:
    if isinstance(g, Finite) and g.entries == [0]:
        raise DivergenceError("the divisor is zero, as far as its digits tell; give another")
    if isinstance(g, Finite) and g.length == 1:
        return product(f, compose(1 / U, {U: g}, axis))
    if isinstance(f, Finite) and isinstance(g, Finite):
        f, g = _cancelled(f, g)
        if g.length == 1:
            return quotient(f, g, axis)
    elif not isinstance(f, Finite) and (f.function() is None or g.digits is not None):
        # The product needs no fast decay of f.
        return product(f, compose(1 / U, {U: g}, axis))
    return compose(U / V, {U: f, V: g}, axis)


def _cancelled(f: Finite, g: Finite) -> tuple[Finite, Finite]:
    """Without their common factor, where both are exact."""
    if f.digits is not None or g.digits is not None:
        return f, g
    if len(g.parts) > 1 and max(f.degree, g.degree) <= _MAX_SYMBOLIC_DEGREE:
        top, bottom = sp.fraction(sp.cancel(f.function() / g.function()))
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
        return _constructed(outer, inputs, held, axis)
    except (AccuracyError, InputError):
        if len(twins) < len(inputs):
            raise
    # Floats that carry no error stand for exact numbers, whose result may be an infinite series.
    return _exact(outer, twins, axis).times(constant(1).at_digits(held))


def _numeric(series: Coefficients, digits: int, axis: Axis) -> Finite:
    if isinstance(series, Composition):
        return _constructed(series.outer, series.inputs, digits, axis)
    return resolved(series, digit_count(digits, MAX_QUADRATURE_DIGITS))


def _constructed(outer: sp.Expr, inputs: Inputs, digits: int, axis: Axis) -> Finite:
    require_number(sp.Tuple(*outer.free_symbols - {Y, *inputs}))
    digit_count(digits, MAX_QUADRATURE_DIGITS)
    known = {u: s.function() for u, s in inputs.items() if not isinstance(s, Finite)}
    outer = outer.xreplace({u: function for u, function in known.items() if function is not None})
    inputs = {u: series for u, series in inputs.items() if outer.has(u)}
    attainable = fewest_digits(digits, *(series.digits for series in inputs.values()))
    for spare in _SPARE_DIGITS:
        finites = {u: resolved(s, s.digits or digits + spare) for u, s in inputs.items()}
        result = constructed(outer, finites, digits, axis)
        if result.digits == attainable or any(s.digits for s in inputs.values()):
            break
    return result


def _is_short(series: Coefficients) -> bool:
    if isinstance(series, Finite):
        return series.degree <= _MAX_SYMBOLIC_DEGREE
    return not isinstance(series, Composition) and series.function() is not None


def _exact(outer: sp.Expr, inputs: Inputs, axis: Axis) -> Coefficients:
    if not all(map(_is_short, inputs.values())):
        series = Composition(outer, tuple(inputs.items()))
        _require_integrable(series.function(), outer, inputs, axis)
        return series
    function = _substituted(outer, inputs)
    if not function.has(Y):
        return constant(function)
    _require_integrable(function, outer, inputs, axis)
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


def _divisors(outer: sp.Expr, inputs: Inputs) -> Iterator[Coefficients]:
    for power in outer.atoms(sp.Pow):
        if power.base in inputs and power.exp.is_negative:
            yield inputs[power.base]


def _require_integrable(
    function: sp.Expr | None, outer: sp.Expr, inputs: Inputs, axis: Axis
) -> None:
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


class Composition(Infinite, tag="composition"):
    """A function of exact series that have no short expression; digits are made on request."""

    def __init__(self, outer: sp.Expr, pairs: tuple[tuple[sp.Symbol, Coefficients], ...]) -> None:
        self.outer, self.inputs = outer, dict(pairs)
        self._by_digits: dict[int, Coefficients] = {}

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

    def _at(self, digits: int) -> Coefficients:
        """Resolved if it is smooth, and otherwise left to quadrature."""
        if digits not in self._by_digits:
            try:
                self._by_digits[digits] = _constructed(self.outer, self.inputs, digits, Axis())
            except (AccuracyError, DivergenceError):
                if self._function is None:
                    raise
                self._by_digits[digits] = Expansion(self._function)
        return self._by_digits[digits]

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        if proved and self._function is not None:
            return Expansion(self._function).approximate(k, bits, proved)
        for effort in (1, 2, 4, 8):
            ball = self._at(int(effort * bits / BITS_PER_DIGIT)).ball(k, bits, proved=proved)
            if ball == 0 or ball.rel_accuracy_bits() >= bits - 40:
                break
        return ball

    def estimated_truncation(self, degree: int, digits: int) -> Finite:
        return self._at(digits + _SPARE_DIGITS[0]).truncate(degree, digits)

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        if self._function is not None:
            return super().value(y, digits)
        if digits is None:
            values = {u: series.value(y, None) for u, series in self.inputs.items()}
            return to_expr(self.outer.xreplace({Y: y, **values}), "the value")
        for spare in _SPARE_DIGITS:
            inner = [value_ball(series, y, digits + spare) for series in self.inputs.values()]
            with ball_precision(working_bits(digits + spare)):
                ball = Compiled(self.outer.xreplace({Y: y}), list(self.inputs))(*inner)
            if ball.rel_accuracy_bits() > (digits + 1) * BITS_PER_DIGIT:
                break
        if not ball.is_finite():
            raise DivergenceError(
                "the series has no finite value at this point; take one beside it"
            )
        return significant(ball, digits, "the value", "ask for fewer digits")

    def substituted(self, substitute: Substitution) -> Coefficients:
        inputs = {u: series.substituted(substitute) for u, series in self.inputs.items()}
        return compose(substitute(self.outer), inputs, Axis())
