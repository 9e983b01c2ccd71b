"""The operators of a series: reading the other operand, and handing both to their coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np
import sympy as sp

from .._algebra.domain import Axis, Domain, Y
from .._algebra.kept_legendre import holds_numeric_series
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite, constant
from .._coefficients.interface import Coefficients
from .._errors import InputError, InputTypeError, LegprodError
from .._functions.composition import compose, quotient
from .._functions.ring import U, V, whole_power
from .._numbers.convert import float_digits, to_expr, to_parameter
from .._numbers.limits import whole
from .._numbers.precision import methods_in_turn
from .._numbers.text import brief
from .._numbers.types import Given
from .._numbers.vanishing import vanishes
from .._output.progress import watched
from . import interop
from .angles import angle_of
from .operands import name_of, on_unit, with_series_inside


def same_domain(first: Domain, second: Domain) -> None:
    if first is not second and first != second:
        raise InputError(f"the domains {first} and {second} differ; expand both on the same domain")


@methods_in_turn
class Arithmetic:
    # Make NumPy and SymPy leave `2 * s` and `x * s` to this class.
    __array_ufunc__ = None
    _op_priority = 20.0

    _coefficients: Coefficients
    _domain: Domain
    # A symbol, or the cosine of one.
    _variable: sp.Expr | None = None

    @classmethod
    def _of(
        cls, coefficients: Coefficients, domain: Domain, variable: sp.Expr | None = None
    ) -> Self:
        series = cls.__new__(cls)
        series._coefficients, series._domain, series._variable = coefficients, domain, variable
        return series

    def _with(self, coefficients: Coefficients) -> Self:
        return self._of(coefficients, self._domain, self._variable)

    def _result(self, coefficients: Coefficients, other: Given) -> Self:
        variable = self._variable
        if isinstance(other, Arithmetic) and (variable is None or angle_of(other._variable)):
            variable = variable if angle_of(variable) else other._variable
        return self._of(coefficients, self._domain, variable)

    def _parameters(self) -> set[sp.Symbol]:
        return self._coefficients.symbols() | set(sp.Tuple(*self._domain).free_symbols)

    def _axis(self) -> Axis:
        taken = {symbol.name for symbol in self._parameters()}
        if self._variable is not None and name_of(self._variable) not in taken:
            return Axis(self._domain, self._variable)
        return Axis(self._domain, sp.Symbol("xi" if "x" in taken else "x"))

    def _operand(self, other: Given, exactly: bool = False, expands: bool = False) -> Coefficients:
        """A float in an operand makes a finite series numeric, unless it is read `exactly`."""
        if isinstance(other, Arithmetic):
            same_domain(self._domain, other._domain)
            return other._coefficients
        if isinstance(other, interop.NumpyPolynomial):
            coeffs, domain = interop.from_numpy(other)
            same_domain(self._domain, domain)
            return Finite.read(coeffs, None)
        given = to_expr(other, "the operand")
        if given.is_Rational:
            return constant(given)
        if holds_numeric_series(given):
            return with_series_inside(given, self._axis())
        expr = on_unit(to_parameter(other, "the operand"), self._axis())
        if not expr.is_polynomial(Y):
            if expands:
                return expansion(expr, brief(other))
            raise InputError(
                f"{brief(other)} is not a polynomial in {self._axis().variable}; expand it with "
                "legendre_series first"
            )
        finite = Finite.of_polynomial(expr) if expr.has(Y) else constant(expr)
        own = self._coefficients
        stays_as_it_is = exactly or own.digits is not None or not isinstance(own, Finite)
        return finite if stays_as_it_is else finite.at_digits(float_digits(given))

    def __add__(self, other: Given) -> Self:
        if _has_its_own(other, "__radd__"):
            return NotImplemented
        return self._result(self._coefficients.plus(self._operand(other)), other)

    def __radd__(self, other: Given) -> Self:
        return self._result(self._coefficients.plus(self._operand(other)), other)

    def __sub__(self, other: Given) -> Self:
        if _has_its_own(other, "__rsub__"):
            return NotImplemented
        negated = self._operand(other).times(constant(-1))
        return self._result(self._coefficients.plus(negated), other)

    def __rsub__(self, other: Given) -> Self:
        return (-self).__radd__(other)

    def __neg__(self) -> Self:
        return self._with(self._coefficients.times(constant(-1)))

    def __pos__(self) -> Self:
        return self

    def __mul__(self, other: Given) -> Self:
        if isinstance(other, Arithmetic):
            return self._result(_product(self._coefficients, self._operand(other)), other)
        return NotImplemented if _has_its_own(other, "__rmul__") else self.__rmul__(other)

    def __rmul__(self, other: Given) -> Self:
        if isinstance(other, sp.MatrixBase):
            return other * sp.sympify(self)
        return self._result(_product(self._coefficients, self._operand(other)), other)

    @watched("Dividing")
    def __truediv__(self, other: Given) -> Self:
        if _has_its_own(other, "__rtruediv__"):
            return NotImplemented
        return self._result(quotient(self._coefficients, self._operand(other), self._axis()), other)

    @watched("Dividing")
    def __rtruediv__(self, other: Given) -> Self:
        return self._result(quotient(self._operand(other), self._coefficients, self._axis()), other)

    @watched("Raising to a power")
    def __pow__(self, exponent: Given) -> Self:
        power = self._operand(exponent, exactly=True)
        if not (isinstance(power, Finite) and power.digits is None and power.degree == 0):
            inputs = {U: self._coefficients, V: power}
            return self._result(compose(U**V, inputs, self._axis()), exponent)
        if (p := power.entry(0)).is_Integer and p >= 0:
            return self._with(whole_power(self._coefficients, whole(p, "the exponent")))
        return self._with(compose(U**p, {U: self._coefficients}, self._axis()))

    @watched("Raising to a power")
    def __rpow__(self, base: Given) -> Self:
        inputs = {U: self._operand(base, exactly=True), V: self._coefficients}
        return self._with(compose(U**V, inputs, self._axis()))

    @watched("Taking the absolute value")
    def __abs__(self) -> Self:
        return self._with(compose(sp.Abs(U), {U: self._coefficients}, self._axis()))

    def __eq__(self, other: object) -> bool:
        own = self._coefficients
        if isinstance(other, Arithmetic):
            return self._domain == other._domain and own.equals(other._coefficients)
        try:
            if isinstance(other, str | interop.NumpyPolynomial):
                return NotImplemented
            if not isinstance(own, Finite) and (function := own.function()) is not None:
                expr = on_unit(to_parameter(other, "the operand"), self._axis())
                return vanishes(function - expr, effort=1)
            operand = self._operand(other, exactly=True)
            if isinstance(own, Finite) and isinstance(operand, Finite) and own.digits:
                return own.entries == operand.at_digits(own.digits).entries
            return own.equals(operand)
        except LegprodError:
            return NotImplemented

    def __hash__(self) -> int:
        own = self._coefficients
        if own.degree == 0 and (value := own.entry(0)).is_Number:
            # A constant equals its number, so it hashes as that does.
            return hash(float(value) if value.is_Float else value)
        # Equal exact coefficients can be written in different ways, so they stay out of it.
        return hash((self._domain, own.degree, own.digits))


def _has_its_own(other: Given, method: str) -> bool:
    """Whether `other` is no operand of ours, and of a class that may know what to do."""
    if isinstance(other, Arithmetic | int | sp.MatrixBase | interop.NumpyPolynomial):
        return False
    try:
        to_expr(other, "the operand")
    except InputTypeError:
        is_known = isinstance(other, Sequence | np.ndarray | sp.Basic)
        return hasattr(type(other), method) and not is_known
    return False


@watched("Multiplying")
def _watched_product(f: Coefficients, g: Coefficients) -> Coefficients:
    return f.times(g)


# Below this length a product of finite series is over before it could be watched.
_QUICK_LENGTH = 200


def _product(f: Coefficients, g: Coefficients) -> Coefficients:
    if isinstance(f, Finite) and isinstance(g, Finite) and f.length + g.length < _QUICK_LENGTH:
        return f.times(g)
    return _watched_product(f, g)
