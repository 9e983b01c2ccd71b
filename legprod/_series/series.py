"""The series class: a thin layer of arguments and domains over its coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import sympy as sp

from .._algebra.domain import UNIT, Domain, read_domain, read_symbol
from .._coefficients.finite import Finite, constant
from .._coefficients.infinite import restore
from .._coefficients.interface import Coefficients, Stored
from .._coefficients.piecewise import PiecewisePolynomial
from .._coefficients.tabulated import from_formula
from .._errors import InputError, InputTypeError
from .._functions import integrals
from .._functions.composition import compose
from .._functions.ring import U
from .._functions.roots import roots
from .._holonomic.recurrence import Recurrence
from .._numbers.convert import float_digits, to_expr, to_parameter
from .._numbers.limits import choice, digit_count, whole
from .._numbers.precision import methods_in_turn, working_bits
from .._numbers.text import brief, printable
from .._numbers.types import Given
from .._output.progress import watched
from .._stored import reduced
from . import angles, files, interop, sympy_arguments, sympy_protocols
from .arithmetic import Arithmetic, same_domain
from .enclosure import Enclosure, enclosure_of
from .operands import read_outer
from .printing import LATEX, TEXT, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOT_DEGREE, _PLOT_DIGITS = 200, 17


def optional_digits(digits: Given) -> int | None:
    return None if digits is None else digit_count(digits)


@methods_in_turn
class LegendreSeries(Arithmetic):
    """The sum of ``coeffs[n] * P_n`` on `domain`, lowest degree first. Immutable.

    It is exact unless `digits` is given or a coefficient is a float. `coeffs` may also be a series,
    which keeps its kind and gains no digits, or a ``numpy.polynomial.Legendre``; both keep their
    domain. The operators ``+ - * / **`` take series, numbers and polynomials in the variable.

    >>> s = LegendreSeries([1, "1/2"])
    >>> s * s
    13/12 P0 + P1 + 1/6 P2
    >>> s("1/3"), (1 / s).coeff(0)
    (7/6, log(3))
    """

    # SymPy is to take a series for the function that it stands for, and never for a list.
    _iterable = is_Relational = is_Poly = False

    def __init__(self, coeffs: Given, *, domain: Given = UNIT, digits: int | None = None) -> None:
        self._domain = own = UNIT if domain is UNIT else read_domain(domain)
        if isinstance(coeffs, LegendreSeries):
            copy = coeffs if digits is None else coeffs.evalf(digits)
            self._coefficients, own, self._variable = (
                copy._coefficients,
                copy._domain,
                copy._variable,
            )
        else:
            if isinstance(coeffs, interop.NumpyPolynomial):
                coeffs, own = interop.from_numpy(coeffs)
            self._coefficients = Finite.read(coeffs, optional_digits(digits))
        same_domain(own, own if domain is UNIT else self._domain)
        self._domain = own

    @classmethod
    @watched("Reading the formula")
    def from_formula(
        cls, expr: Given, n: sp.Symbol, *, head: Given = (), parity: str | None = None,
        domain: Given = UNIT,
    ) -> Self:  # fmt: skip
        """The infinite series whose coefficients are `head` and then `expr` at each `n`.

        ``parity="even"`` or ``"odd"`` zeroes the coefficients of the other parity.

        >>> n = sp.Symbol("n")
        >>> f = LegendreSeries.from_formula(1/n, n, head=[0])
        >>> (f * f).coeff(2)
        13/45 + 4*log(2)/3
        """
        return cls._of(from_formula(expr, n, head, parity), read_domain(domain))

    @classmethod
    def from_numpy(cls, polynomial: Given, *, digits: int | None = None) -> Self:
        """The series of a ``numpy.polynomial.Legendre``, on its domain.

        >>> LegendreSeries.from_numpy(np.polynomial.Legendre([1, 0.5], domain=[0, 2]), digits=3)
        1.00 P0 + 0.500 P1 on [0, 2] (3 digits, enclosed)
        """
        coeffs, domain = interop.from_numpy(polynomial)
        return cls(coeffs, domain=domain, digits=digits)

    @classmethod
    @watched("Fitting")
    def fit(
        cls, points: Given, values: Given, degree: int, *, domain: Given = None,
        digits: int | None = None,
    ) -> Self:  # fmt: skip
        """The series of that degree that is nearest to the data in least squares.

        It is exact on exact data, unless `digits` is given. As in NumPy, `domain` is by default
        from the least point to the greatest.

        >>> LegendreSeries.fit([0, 1, 2], [1, 2, 5], 1)
        8/3 P0 + 2 P1 on [0, 2]
        """
        return cls._of(*interop.fitted(points, values, degree, domain, optional_digits(digits)))

    @classmethod
    @watched("Loading")
    def load(cls, path: Given, *, domain: Given = None, digits: int | None = None) -> Self:
        r"""The series in a file that `save` wrote, or in a plain list of coefficients.

        A plain list is on `domain`, (-1, 1) by default. Its decimals are known only to the digits
        written, unless `digits` says how many they hold.

        >>> from pathlib import Path
        >>> _ = Path("moments.txt").write_text("0  1\n1  1/2\n")
        >>> LegendreSeries.load("moments.txt")
        P0 + 1/2 P1
        """
        interval = None if domain is None else read_domain(domain)
        return cls._of(*files.load(path, interval, optional_digits(digits)))

    @watched("Saving")
    def save(self, path: Given) -> None:
        """Write a finite series to a ``.json`` or ``.csv`` file, whole or not at all.

        Exact values, the domain, the kind and the error are all kept; `load` reads them back.

        >>> LegendreSeries([1, "1/3"], domain=(0, 2)).save("series.json")
        >>> LegendreSeries.load("series.json")
        P0 + 1/3 P1 on [0, 2]
        """
        files.save(files.Saved(self._finite("save"), self._domain, self._variable), path)

    @property
    def domain(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends (a, b); the basis is P_n((2x - a - b)/(b - a))."""
        return self._domain.start, self._domain.end

    @property
    def degree(self) -> int | sp.Expr:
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
    def variable(self) -> sp.Expr:
        """What arithmetic and printing take as the series' argument: a symbol, or its cosine."""
        return self._axis().variable

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters in the coefficients and the domain."""
        is_unknown_too = sympy_protocols.caller() == sympy_protocols.NSOLVE
        return self.as_expr().free_symbols if is_unknown_too else self._parameters()

    def _finite(self, wanted: str) -> Finite:
        if not isinstance(self._coefficients, Finite):
            raise InputError(f"{wanted} needs a finite series; use truncate(degree) first")
        return self._coefficients

    @property
    def coeffs(self) -> list[sp.Expr]:
        """The coefficients of a finite series, from P_0 up; Floats have only their sure digits."""
        return list(self._finite("coeffs").entries)

    @watched("Computing the coefficient")
    def coeff(self, k: int, digits: int | None = None) -> sp.Expr:
        """The coefficient of P_k: as the series holds it, or to `digits` significant digits.

        >>> s = LegendreSeries([1, sp.pi])
        >>> s.coeff(1), s.coeff(1, digits=5), s[:3]
        (pi, 3.1416, [1, pi])
        """
        if isinstance(k, sp.Expr) and k.free_symbols:
            raise InputTypeError(
                f"k must be an integer, not {brief(k)}", remedy="use $formula for symbols"
            )
        k = whole(k, "k")
        if digits is None:
            return printable(self._coefficients.entry(k))
        return self._coefficients.number(k, digit_count(digits))

    def __getitem__(self, k: int | slice) -> sp.Expr | list[sp.Expr]:
        if not isinstance(k, slice):
            return self.coeff(k)
        k = sympy_arguments.read_slice(k)
        if k.stop is None or self.degree is not sp.oo:
            return self.coeffs[k]
        indices = range(whole(k.start or 0, "start"), whole(k.stop, "stop"), k.step or 1)
        return [self.coeff(n) for n in indices]

    def __iter__(self) -> Iterator[sp.Expr]:
        is_plotted = sympy_protocols.caller().startswith(sympy_protocols.PLOTTING)
        return iter([self] if is_plotted else self.coeffs)

    @watched("Enclosing the coefficient")
    def enclose(self, k: int, digits: int) -> Enclosure:
        """Rationals proved to hold coefficient `k`, within 10**-digits of it of each other.

        >>> sp.pi in LegendreSeries([1, sp.pi]).enclose(1, digits=50)
        True
        """
        k, digits = whole(k, "k"), digit_count(digits)
        ball = self._coefficients.ball(k, working_bits(digits), proved=True)
        return enclosure_of(ball, digits, f"coefficient {k}")

    @watched("Deriving the formula")
    def formula(self, k: sp.Symbol) -> sp.Expr:
        """The coefficient of P_k for every k >= 0, as a ``Piecewise`` where early ones differ.

        >>> n, k = sp.symbols("n k")
        >>> LegendreSeries.from_formula(1/n, n, head=[0]).formula(k)
        Piecewise((0, Eq(k, 0)), (1/k, True))
        """
        return self._coefficients.general_term(self._index(k))

    @watched("Deriving the recurrence")
    def recurrence(self, k: sp.Symbol) -> Recurrence:
        """A proved linear `Recurrence` in `k` for the coefficients, with exact initial values.

        >>> n, k = sp.symbols("n k")
        >>> LegendreSeries.from_formula(2**-n, n).recurrence(k).terms(3)
        [1, 1/2, 1/4]
        """
        return self._coefficients.recurrence(self._index(k))

    def _index(self, k: Given) -> sp.Symbol:
        if read_symbol(k, "k") in self._parameters():
            raise InputError(f"{k} is a parameter of the series; index it by another symbol")
        return k

    @watched("Computing the coefficients")
    def truncate(self, degree: int, digits: int | None = None) -> Self:
        """The polynomial of the terms up to P_degree; numeric if `digits` is given.

        >>> LegendreSeries([1, 2, 3]).truncate(1)
        P0 + 2 P1
        """
        degree = whole(degree, "degree")
        return self._with(self._coefficients.truncate(degree, optional_digits(digits)))

    def evalf(self, digits: int = 15) -> Self:
        """The numeric series with `digits` digits, or with its own if those are fewer.

        >>> LegendreSeries([1, "1/3"]).evalf(4)
        1.000 P0 + 0.3333 P1 (4 digits, enclosed)
        """
        own, digits = self._coefficients, digit_count(digits)
        if isinstance(own, Finite):
            return self._with(own.at_digits(digits))
        return self._with(own.times(constant(1).at_digits(digits)))

    @watched("Substituting")
    def subs(self, *args: Given, digits: int | None = None, **options: bool) -> Self | sp.Expr:
        """Substitute as SymPy does: for parameters, or for the variable, which gives the value.

        In a series in cos(theta), theta may be given too. `digits` makes the result numeric.

        >>> a, x = sp.symbols("a x")
        >>> LegendreSeries([1, a]).subs(a, 2), LegendreSeries([1, a]).subs({a: 2, x: 3})
        (P0 + 2 P1, 7)
        """
        pairs, points = sympy_arguments.read_substitutions(args, self._axis())
        series = self
        if pairs:

            def substitute(expr: sp.Expr) -> sp.Expr:
                return expr.subs(pairs, **options)

            domain = read_domain([substitute(end) for end in self._domain])
            series = self._of(self._coefficients.substituted(substitute), domain, self._variable)
        if points:
            return series(points[0], digits)
        return series if digits is None else series.evalf(digits)

    @watched("Evaluating")
    def __call__(self, point: Given, digits: int | None = None) -> sp.Expr | interop.Values:
        """The value at a number, an expression, or each point of a list or an array.

        It is exact where series and point are, unless `digits` is given. Arrays of floats give
        floats. The argument of a series in cos(theta) is the cosine.

        >>> s = LegendreSeries([1, 2])
        >>> s("1/3"), s("1/3", digits=3), s(np.array([0.0, 0.5]))
        (5/3, 1.67, array([1., 2.]))
        """
        digits = optional_digits(digits)
        if isinstance(point, np.ndarray | list | tuple):
            value = partial(self, digits=digits)
            return interop.map_points(self._coefficients, self._axis(), point, value)
        if digits is None and self.digits is None:
            digits = float_digits(to_expr(point, "the point"))
        y = self._domain.to_unit(to_parameter(point, "the point"))
        if (theta := angles.angle_of(self._variable)) is None:
            return printable(self._coefficients.value(y, digits))
        angles.require_cosine(y, theta)
        return printable(angles.in_angle(self._coefficients.value(y, digits), theta))

    def as_expr(self, x: Given = None) -> sp.Expr:
        """A SymPy expression in `x` or the variable: a polynomial, the function, or a ``Sum``.

        >>> LegendreSeries([0, 0, 1]).as_expr()
        3*x**2/2 - 1/2
        """
        return self(self.variable if x is None else x)

    @watched("Differentiating")
    def diff(self, *symbols: Given, order: Given = None, evaluate: bool = True) -> Self:
        """The derivative: of an order, or by the variable, the angle or parameters, as in SymPy.

        >>> a, x = sp.symbols("a x")
        >>> s = LegendreSeries([0, a**2, 1])
        >>> s.diff(), s.diff(2), s.diff(x, 2), s.diff(a)
        (a**2 P0 + 3 P1, 3 P0, 3 P0, 2*a P1)
        """
        steps = symbols if order is None else (*symbols, order)
        return self._with(sympy_arguments.derivative(self._coefficients, self._axis(), steps))

    @watched("Integrating")
    def integrate(self, limits: Given = None, digits: int | None = None) -> Self | sp.Expr:
        """The integral over ``(x, a, b)``, or else the antiderivative that is 0 at the left end.

        >>> s, x = LegendreSeries([1, 2]), sp.Symbol("x")
        >>> s.integrate(), s.integrate((x, 0, 1))
        (1/3 P0 + P1 + 2/3 P2, 2)
        """
        axis, digits = self._axis(), optional_digits(digits)
        if limits is not None and not sympy_arguments.is_variable(limits, axis):
            is_named = self._variable is not None
            return sympy_arguments.definite_integral(
                self._coefficients, axis, limits, digits, is_named
            )
        scale = constant(self._domain.half_width).at_digits(digits)
        return self._with(self._coefficients.antiderivative().times(scale))

    @watched("Integrating")
    def inner(self, g: Given, digits: int | None = None) -> sp.Expr:
        """The integral of this series times the conjugate of `g`, a series or an expression.

        >>> LegendreSeries([1, 2]).inner(LegendreSeries([0, sp.I]))
        -4*I/3
        """
        other = self._operand(g, expands=True)
        return integrals.inner(self._coefficients, other, self._domain, optional_digits(digits))

    @watched("Integrating")
    def norm(self, digits: int | None = None) -> sp.Expr:
        """The root of the integral of the squared modulus over the domain.

        >>> LegendreSeries([0, 1]).norm()
        sqrt(6)/3
        """
        return integrals.norm(self._coefficients, self._domain, optional_digits(digits))

    @watched("Expanding")
    def apply(self, function: Given, *, digits: int | None = None) -> Self:
        """The series of ``function(s)``, for a SymPy function or a ``Lambda``.

        It is exact and lazy when `s` is exact, unless `digits` is given. A numeric result has the
        degree that its digits need, and carries the error of `s`.

        >>> LegendreSeries([0, 1]).apply(sp.Abs)
        1/2 P0 + 5/8 P2 - 3/16 P4 + 13/128 P6 + ...
        >>> LegendreSeries([0, 1]).apply(sp.exp, digits=20)(1)
        2.7182818284590452354
        """
        axis = self._axis()
        outer = read_outer(function, axis)
        return self._with(compose(outer, {U: self._coefficients}, axis, optional_digits(digits)))

    @watched("Finding roots")
    def roots(self, digits: int | None = None) -> list[sp.Expr]:
        """The real roots in the domain, its ends included: ascending, and a multiple one once.

        They are exact unless the series is numeric or `digits` is given. A numeric series has a
        root wherever it cannot be told from zero, shown with the digits that this leaves.

        >>> LegendreSeries([0, 0, 0, 1]).roots()
        [-sqrt(15)/5, 0, sqrt(15)/5]
        >>> LegendreSeries([0, 0, 1]).roots(digits=5)
        [-0.57735, 0.57735]
        """
        return roots(self._coefficients, self._axis(), optional_digits(digits))

    def to_numpy(self) -> np.polynomial.Legendre:
        """A finite series as a ``numpy.polynomial.Legendre`` of doubles, on the same domain.

        >>> LegendreSeries([1, "1/2"]).to_numpy().coef
        array([1. , 0.5])
        """
        return interop.to_numpy(self._finite("to_numpy"), self._domain)

    @watched("Changing the basis")
    def to_basis(self, basis: str) -> list[sp.Expr]:
        """The coefficients of the domain's ``"chebyshev"`` polynomials, or of each ``"monomial"``.

        >>> LegendreSeries([0, 0, 1]).to_basis("monomial")
        [-1/2, 0, 3/2]
        """
        choice(basis, "basis", ("chebyshev", "monomial"))
        finite = self._finite("to_basis")
        coeffs = finite.chebyshev() if basis == "chebyshev" else finite.monomials(self._domain)
        return coeffs[: finite.degree + 1]

    @watched("Plotting")
    def plot(self, ax: Given = None, *, degree: int | None = None, **style: Given) -> Axes:
        """Draw the series, an infinite one up to `degree` (200), and return the ``Axes``.

        A solution with kinks is drawn whole, and a series in cos(theta) against theta.
        `style` goes to matplotlib's ``plot``.

        >>> axes = LegendreSeries([0, 0, 1]).plot(color="black")
        """
        if degree is None and isinstance(self._coefficients, PiecewisePolynomial):
            return interop.plot(self, _PLOT_DEGREE, self._axis(), ax, style)
        if degree is None:
            degree = _PLOT_DEGREE if self.degree is sp.oo else self.degree
        cut = self.truncate(degree, _PLOT_DIGITS)
        return interop.plot(cut, cut.degree, self._axis(), ax, style)

    @watched("Computing the first coefficients")
    def __repr__(self) -> str:
        return render(self._coefficients, self._axis(), TEXT)

    def _sympystr(self, printer: object) -> str:
        return repr(self)

    @watched("Computing the first coefficients")
    def _latex(self, printer: object = None) -> str:
        return render(self._coefficients, self._axis(), LATEX)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex()}$"

    def _sympy_(self) -> sp.Expr:
        asker, y = sympy_protocols.caller(), self._domain.to_unit(self.variable)
        if asker == sympy_protocols.POLY_ARITHMETIC:
            # Not an expression, so the Poly leaves the operation to this class.
            return self
        sympy_protocols.refuse_slow_solving(asker, self._coefficients)
        if not sympy_protocols.is_for_code(asker):
            return sympy_protocols.marked(self.as_expr(), self._coefficients, y)
        code = sympy_protocols.code_form(self._coefficients, y)
        return self.as_expr() if code is None else code

    def __reduce__(self) -> tuple[object, ...]:
        return reduced("LegendreSeries", (self._coefficients.data(), self.domain, self._variable))

    @classmethod
    def _restore(cls, data: Stored) -> Self:
        coefficients, domain, variable = data
        return cls._of(restore(coefficients), Domain(*domain), variable)


def read_series(value: Given, name: str) -> LegendreSeries:
    if not isinstance(value, LegendreSeries):
        raise InputTypeError(
            f"{name} must be a LegendreSeries, not {brief(value)}; make one with "
            "LegendreSeries(coeffs) or legendre_series(expr, x)"
        )
    return value


def read_pair(f: Given, g: Given) -> tuple[Coefficients, Coefficients]:
    first, second = read_series(f, "f"), read_series(g, "g")
    same_domain(first._domain, second._domain)
    return first._coefficients, second._coefficients
