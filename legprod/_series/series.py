"""The series class: a thin layer of arguments and domains over its coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from .._algebra.domain import UNIT, Domain, Y, by_name, read_domain, read_symbol
from .._coefficients.finite import Finite, constant
from .._coefficients.infinite import restore
from .._coefficients.interface import Coefficients
from .._coefficients.tabulated import from_formula
from .._errors import InputError, InputTypeError
from .._holonomic.recurrence import Recurrence
from .._kernels.finite_product import check_product_size
from .._numbers.convert import float_digits, to_expr, to_parameter
from .._numbers.limits import choice, digit_count, whole
from .._numbers.precision import working_bits
from .._numbers.text import brief, printable
from .._stored import reduced
from . import interop
from .enclosure import Enclosure, enclosure_of
from .printing import LATEX, TEXT, render

_PLOT_DEGREE = 200


def optional_digits(digits: Any) -> int | None:
    return None if digits is None else digit_count(digits)


class LegendreSeries:
    """The sum of ``coeffs[n] * P_n`` on `domain`, lowest degree first. Immutable.

    It is exact unless `digits` is given or a coefficient is a float. `coeffs` may also be a
    ``numpy.polynomial.Legendre``, whose domain is then kept.

    >>> s = LegendreSeries([1, "1/2"])
    >>> s * s
    13/12 P0 + P1 + 1/6 P2
    >>> s("1/3")
    7/6
    """

    # Make NumPy and SymPy leave `2 * s` and `x * s` to this class.
    __array_ufunc__ = None
    _op_priority = 20.0

    _coefficients: Coefficients
    _domain: Domain
    _variable: sp.Symbol | None = None

    def __init__(self, coeffs: Any, *, domain: Any = UNIT, digits: int | None = None) -> None:
        self._domain = UNIT if domain is UNIT else read_domain(domain)
        if isinstance(coeffs, interop.NumpyPolynomial | LegendreSeries):
            coeffs, own = (
                (coeffs.coeffs, coeffs._domain)
                if isinstance(coeffs, LegendreSeries)
                else interop.from_numpy(coeffs)
            )
            _same_domain(own, own if domain is UNIT else self._domain)
            self._domain = own
        self._coefficients = Finite.read(coeffs, optional_digits(digits))

    @classmethod
    def _of(
        cls, coefficients: Coefficients, domain: Domain, variable: sp.Symbol | None = None
    ) -> LegendreSeries:
        series = cls.__new__(cls)
        series._coefficients, series._domain, series._variable = coefficients, domain, variable
        return series

    def _with(self, coefficients: Coefficients) -> LegendreSeries:
        return self._of(coefficients, self._domain, self._variable)

    @classmethod
    def from_formula(
        cls, expr: Any, n: sp.Symbol, *, head: Any = (), parity: str | None = None,
        domain: Any = UNIT,
    ) -> LegendreSeries:  # fmt: skip
        """The infinite series whose coefficients are `head` and then `expr` at each `n`.

        ``parity="even"`` or ``"odd"`` zeroes the coefficients of the other parity.

        >>> n = sp.Symbol("n")
        >>> f = LegendreSeries.from_formula(1/n, n, head=[0])
        >>> (f * f).coeff(2)
        13/45 + 4*log(2)/3
        """
        return cls._of(from_formula(expr, n, head, parity), read_domain(domain))

    @classmethod
    def from_numpy(cls, polynomial: Any, *, digits: int | None = None) -> LegendreSeries:
        """From a ``numpy.polynomial.Legendre``, on its domain."""
        coeffs, domain = interop.from_numpy(polynomial)
        return cls(coeffs, domain=domain, digits=digits)

    @property
    def domain(self) -> tuple[sp.Expr, sp.Expr]:
        return self._domain.start, self._domain.end

    @property
    def degree(self) -> Any:
        """An integer, or ``oo`` for an infinite series."""
        return self._coefficients.degree

    @property
    def digits(self) -> int | None:
        """Every coefficient is within 10**-digits of the largest; None for an exact series."""
        return self._coefficients.digits

    @property
    def kind(self) -> str:
        """``"exact"``, ``"enclosed"`` (proved error bounds) or ``"estimated"``."""
        if self.digits is None:
            return "exact"
        return "estimated" if self._coefficients.estimated else "enclosed"

    @property
    def variable(self) -> sp.Symbol:
        """The symbol that arithmetic and printing take as the series' argument."""
        taken = {symbol.name for symbol in self.free_symbols}
        if self._variable is not None and self._variable.name not in taken:
            return self._variable
        return sp.Symbol("xi" if "x" in taken else "x")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters in the coefficients and the domain."""
        return self._coefficients.symbols() | set(sp.Tuple(*self._domain).free_symbols)

    def _finite(self, wanted: str) -> Finite:
        if not isinstance(self._coefficients, Finite):
            raise InputError(f"{wanted} needs a finite series; use truncate(degree) first")
        return self._coefficients

    @property
    def coeffs(self) -> list[sp.Expr]:
        return list(self._finite("coeffs").entries)

    def coeff(self, k: int, digits: int | None = None) -> sp.Expr:
        """The coefficient of P_k: as the series holds it, or to `digits` significant digits."""
        if isinstance(k, sp.Expr) and k.free_symbols:
            raise InputTypeError(
                f"k must be an integer, not {brief(k)}; use formula(k) for symbols"
            )
        k = whole(k, "k")
        if digits is None:
            return printable(self._coefficients.entry(k))
        return self._coefficients.number(k, digit_count(digits))

    def __getitem__(self, k: Any) -> Any:
        if not isinstance(k, slice):
            return self.coeff(k)
        if k.stop is None or self.degree is not sp.oo:
            return self.coeffs[k]
        indices = range(whole(k.start or 0, "start"), whole(k.stop, "stop"), k.step or 1)
        return [self.coeff(n) for n in indices]

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self.coeffs)

    def enclose(self, k: int, digits: int) -> Enclosure:
        """Rationals proved to hold coefficient `k`, within 10**-digits of it of each other."""
        k, digits = whole(k, "k"), digit_count(digits)
        ball = self._coefficients.ball(k, working_bits(digits), proved=True)
        return enclosure_of(ball, digits, f"coefficient {k}")

    def formula(self, k: sp.Symbol) -> sp.Expr:
        """The coefficient of P_k for every k >= 0, as a ``Piecewise`` where early ones differ."""
        return self._coefficients.general_term(self._index(k))

    def recurrence(self, k: sp.Symbol) -> Recurrence:
        """A proved linear `Recurrence` for the coefficients, with exact initial values."""
        return self._coefficients.recurrence(self._index(k))

    def _index(self, k: Any) -> sp.Symbol:
        if read_symbol(k, "k") in self.free_symbols:
            raise InputError(f"{k} is a parameter of the series; index it by another symbol")
        return k

    def truncate(self, degree: int, digits: int | None = None) -> LegendreSeries:
        """The terms up to P_degree; numeric if `digits` is given."""
        degree = whole(degree, "degree")
        return self._with(self._coefficients.truncate(degree, optional_digits(digits)))

    def evalf(self, digits: int = 15) -> LegendreSeries:
        """The numeric series with `digits` digits, or with its own if those are fewer."""
        one = constant(1).at_digits(digit_count(digits))
        return self._with(self._coefficients.times(one))

    def subs(self, *args: Any, **options: Any) -> Any:
        """Substitute as SymPy does: for parameters, or for the variable, which gives the value."""
        if len(args) not in (1, 2):
            raise InputTypeError("subs takes a symbol and a value, or a dict or list of such pairs")
        given = [args] if len(args) == 2 else dict(args[0]).items()
        pairs = [(read_symbol(s, "a parameter"), to_parameter(v, str(s))) for s, v in given]
        points = [value for symbol, value in pairs if symbol == self.variable]
        pairs = [pair for pair in pairs if pair[0] != self.variable]

        def substitute(expr: sp.Expr) -> sp.Expr:
            return expr.subs(pairs, **options)

        domain = read_domain([substitute(end) for end in self._domain])
        series = self._of(self._coefficients.substituted(substitute), domain, self._variable)
        return series(points[0]) if points else series

    def __call__(self, point: Any, digits: int | None = None) -> Any:
        """The value at a number, an expression, or each point of a list or an array."""
        if isinstance(point, np.ndarray | list | tuple):
            is_float = isinstance(point, np.ndarray) and point.dtype.kind in "fc"
            if is_float and isinstance(self._coefficients, Finite):
                return interop.float_values(self._coefficients, self._domain, np.asarray(point))
            return interop.map_points(point, lambda x: self(x, digits))
        digits = optional_digits(digits)
        if digits is None and self.digits is None:
            digits = float_digits(to_expr(point, "the point"))
        y = self._domain.to_unit(to_parameter(point, "the point"))
        return printable(self._coefficients.value(y, digits))

    def as_expr(self, x: Any = None) -> sp.Expr:
        """A SymPy expression: a polynomial, the function expanded, or a ``Sum``."""
        return self(self.variable if x is None else x)

    def diff(self, order: Any = 1) -> LegendreSeries:
        """The derivative of that order; the series' variable may stand for order 1."""
        is_variable = isinstance(order, sp.Symbol) and order.name == self.variable.name
        result, scale = self._coefficients, constant(1 / self._domain.half_width)
        for _ in range(1 if is_variable else whole(order, "order")):
            result = result.derivative().times(scale)
        return self._with(result)

    def integrate(self) -> LegendreSeries:
        """The antiderivative that vanishes at the left end."""
        scale = constant(self._domain.half_width)
        return self._with(self._coefficients.antiderivative().times(scale))

    def to_numpy(self) -> np.polynomial.Legendre:
        return interop.to_numpy(self._finite("to_numpy"), self._domain)

    def to_basis(self, basis: str) -> list[sp.Expr]:
        """The coefficients of the domain's Chebyshev polynomials, or of the powers of x."""
        choice(basis, "basis", ("chebyshev", "monomial"))
        finite = self._finite("to_basis")
        coeffs = finite.chebyshev() if basis == "chebyshev" else finite.monomials(self._domain)
        return coeffs[: finite.degree + 1]

    def plot(self, ax: Any = None, *, degree: int | None = None, **style: Any) -> Any:
        """Draw the series, an infinite one up to `degree` (200), and return the ``Axes``."""
        if degree is None:
            degree = _PLOT_DEGREE if self.degree is sp.oo else self.degree
        finite = self._coefficients.truncate(whole(degree, "degree"), 17)
        return interop.plot(finite, self._domain, self.variable.name, ax, style)

    def _operand(self, other: Any) -> Coefficients | None:
        if isinstance(other, interop.NumpyPolynomial):
            other = LegendreSeries(other)
        if isinstance(other, LegendreSeries):
            _same_domain(self._domain, other._domain)
            return other._coefficients
        try:
            digits = float_digits(to_expr(other, "the operand"))
        except InputTypeError:
            return None
        expr = by_name(
            to_parameter(other, "the operand"), self.variable.name, self._domain.from_unit(Y)
        )
        if not expr.is_polynomial(Y):
            raise InputError(
                f"{brief(other)} is not a polynomial in {self.variable}; expand it with "
                "legendre_series first"
            )
        finite = Finite.of_polynomial(expr) if expr.has(Y) else constant(expr)
        stays_as_it_is = self.digits is not None or self.degree is sp.oo
        return finite if stays_as_it_is else finite.at_digits(digits)

    def _result(self, coefficients: Coefficients, other: Any) -> LegendreSeries:
        variable = self._variable or getattr(other, "_variable", None)
        return self._of(coefficients, self._domain, variable)

    def __add__(self, other: Any) -> LegendreSeries:
        if (operand := self._operand(other)) is None:
            return NotImplemented
        return self._result(self._coefficients.plus(operand), other)

    def __mul__(self, other: Any) -> LegendreSeries:
        if (operand := self._operand(other)) is None:
            return NotImplemented
        return self._result(self._coefficients.times(operand), other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> LegendreSeries:
        return self * -1

    def __pos__(self) -> LegendreSeries:
        return self

    def __sub__(self, other: Any) -> LegendreSeries:
        if (operand := self._operand(other)) is None:
            return NotImplemented
        return self._result(self._coefficients.plus(operand.times(constant(-1))), other)

    def __rsub__(self, other: Any) -> LegendreSeries:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> LegendreSeries:
        if (operand := self._operand(other)) is None:
            return NotImplemented
        if isinstance(other, LegendreSeries) or operand.degree != 0 or operand.entry(0) == 0:
            raise InputError(
                f"a series can be divided only by a nonzero scalar, not {brief(other)}"
            )
        inverse = constant(1 / to_parameter(other, "the divisor")).at_digits(operand.digits)
        return self._with(self._coefficients.times(inverse))

    def __pow__(self, exponent: Any) -> LegendreSeries:
        exponent = whole(exponent, "the exponent")
        if self.degree is not sp.oo:
            check_product_size(self.degree * exponent, self.digits and working_bits(self.digits))
        if exponent < 2:
            return self if exponent else self._with(constant(1).at_digits(self.digits))
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LegendreSeries):
            return NotImplemented
        return self._domain == other._domain and self._coefficients.equals(other._coefficients)

    def __hash__(self) -> int:
        # Equal exact coefficients can be written in different ways, so they stay out of it.
        return hash((self._domain, self.degree, self.digits))

    def __repr__(self) -> str:
        return render(self._coefficients, self._domain, self.variable, TEXT)

    def _sympystr(self, printer: Any) -> str:
        return repr(self)

    def _latex(self, printer: Any = None) -> str:
        return render(self._coefficients, self._domain, self.variable, LATEX)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex()}$"

    def _sympy_(self) -> sp.Expr:
        return self.as_expr()

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("LegendreSeries", (self._coefficients.data(), self.domain, self._variable))

    @classmethod
    def _restore(cls, data: tuple[Any, ...]) -> LegendreSeries:
        coefficients, domain, variable = data
        return cls._of(restore(coefficients), Domain(*domain), variable)


def _same_domain(first: Domain, second: Domain) -> None:
    if first != second:
        raise InputError(f"the domains {first} and {second} differ; expand both on the same domain")


def read_series(value: Any, name: str) -> LegendreSeries:
    if not isinstance(value, LegendreSeries):
        raise InputTypeError(
            f"{name} must be a LegendreSeries, not {brief(value)}; make one with "
            "LegendreSeries(coeffs) or legendre_series(expr, x)"
        )
    return value


def read_pair(f: Any, g: Any) -> tuple[Coefficients, Coefficients]:
    _same_domain(read_series(f, "f")._domain, read_series(g, "g")._domain)
    return f._coefficients, g._coefficients
