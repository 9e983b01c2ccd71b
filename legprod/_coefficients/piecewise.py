"""The series of a numeric piecewise polynomial, such as a solution with a kink."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, arb_poly, fmpq

from .._algebra.parts import ONE
from .._algebra.rational_functions import NotInClass
from .._errors import AccuracyError, InputError
from .._kernels import calculus
from .._kernels.cells import Cell, aligned, coefficients_of, height, parts
from .._kernels.finite_product import product
from .._numbers.accuracy import constant_ball, sign_of
from .._numbers.convert import ball_from_integers, ball_to_integers, from_fmpq, log2_size, show_ball
from .._numbers.precision import BITS_PER_DIGIT, ball_precision, working_bits
from .._sequences.formula import Formula
from .finite import Finite, fewest_digits
from .infinite import Infinite
from .interface import Coefficients, Substitution

_StoredCell: TypeAlias = tuple[tuple[int, int], tuple[int, int], tuple[tuple[int, ...], ...]]
# Room for the guard digits of the pieces, which are kept as they came.
_SPARE_BITS = 64


class PiecewisePolynomial(Infinite, tag="piecewise"):
    """On each cell the function is within the sum of the coefficients' radii of their midpoints."""

    digits: int

    def __init__(self, stored: tuple[_StoredCell, ...], digits: int, estimated: bool) -> None:
        self._stored, self.digits, self.estimated = stored, digits, estimated
        self.cells = [
            Cell(fmpq(*left), fmpq(*right), list(map(ball_from_integers, coeffs)))
            for left, right, coeffs in stored
        ]
        self._known: list[arb] = []

    @classmethod
    def of(
        cls, cells: Sequence[Cell], digits: int, estimated: bool, error: arb | None = None
    ) -> PiecewisePolynomial:
        """Of a function within `error` of the cells, with at most `digits` digits."""
        with ball_precision(working_bits(digits) + _SPARE_BITS):
            if error is not None:
                cells = [
                    c._replace(coeffs=[c.coeffs[0] + arb(0, error), *c.coeffs[1:]]) for c in cells
                ]
            size = max(log2_size(c.mid()) for cell in cells for c in cell.coeffs)
            held = (size - log2_size(_error_of(cells))) / BITS_PER_DIGIT
        stored = tuple(
            ((int(a.p), int(a.q)), (int(b.p), int(b.q)), tuple(map(ball_to_integers, coeffs)))
            for a, b, coeffs in cells
        )
        return cls(stored, int(held) if 1 <= held < digits else digits, estimated)

    def operands(self) -> tuple[object, ...]:
        return self._stored, self.digits, self.estimated

    def _precision(self) -> AbstractContextManager[None]:
        return ball_precision(working_bits(self.digits) + _SPARE_BITS)

    @cached_property
    def error(self) -> arb:
        """The most by which the function differs from the midpoints' polynomials."""
        return _error_of(self.cells)

    @cached_property
    def midpoints(self) -> list[Cell]:
        return [cell._replace(coeffs=[c.mid() for c in cell.coeffs]) for cell in self.cells]

    def _balls(self, degree: int) -> list[arb]:
        if degree >= len(self._known):
            with self._precision():
                found = coefficients_of(self.midpoints, max(degree, 3 * len(self._known) // 2, 15))
                # |c_k| <= sqrt(2k + 1) max|f|, by the Cauchy-Schwarz inequality.
                self._known = [
                    c + arb(0, self.error * arb(2 * k + 1).sqrt()) for k, c in enumerate(found)
                ]
        return self._known[: degree + 1]

    def derive(self, k: int) -> sp.Expr:
        return show_ball(self._balls(k)[k], self.digits)

    def derive_formula(self) -> Formula:
        raise NotInClass("the series is numeric")

    def approximate(self, k: int, bits: int, proved: bool) -> acb:
        if proved and self.estimated:
            raise AccuracyError("an estimated solution proves nothing", remedy="solve with $prove")
        return acb(self._balls(k)[k])

    def truncate(self, degree: int, digits: int | None = None) -> Finite:
        return Finite(
            {ONE: self._balls(degree)}, min(digits or self.digits, self.digits), self.estimated
        )

    def function(self) -> None:
        return None

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr:
        digits = min(digits or self.digits, self.digits)
        if y.free_symbols:
            cases = [
                (Finite({ONE: coeffs}, digits, True).value((2 * y - a - b) / (b - a), None), y <= b)
                for *ends, coeffs in self.cells
                for a, b in [map(from_fmpq, ends)]
            ]
            return sp.Piecewise(*cases[:-1], (cases[-1][0], True), evaluate=False)
        if not y.is_real or sign_of(abs(y) - 1) == 1:
            raise InputError("an infinite series has values only on its domain; truncate it first")
        bits = working_bits(digits) + 2 * max(len(cell.coeffs) for cell in self.cells)
        bits += max(int((cell.right - cell.left).q).bit_length() for cell in self.cells)
        point = constant_ball(y, bits).real
        with ball_precision(bits):
            values = [
                calculus.value_at(coeffs, (2 * point - left - right) / (right - left))
                for left, right, coeffs in self.cells
                if not (point < left or point > right)
            ]
            # At a jump the series takes the mean of the two sides.
            return show_ball(sum(values, arb(0)) / len(values), digits)

    def _with(
        self, cells: Sequence[Cell], other: Coefficients | None = None
    ) -> PiecewisePolynomial:
        digits = fewest_digits(self.digits, other.digits if other else None) or self.digits
        return self.of(cells, digits, self.estimated or bool(other and other.estimated))

    def _cells_of(self, other: Coefficients) -> tuple[list[Cell], arb] | None:
        """The midpoints and the error of a real piecewise or finite series."""
        if isinstance(other, PiecewisePolynomial):
            return other.midpoints, other.error
        if not isinstance(other, Finite) or other.symbols():
            return None
        finite = other.at_digits(self.digits + int(_SPARE_BITS / BITS_PER_DIGIT))
        if set(finite.parts) - {ONE}:
            return None
        coeffs = [arb(c).mid() for c in finite.parts.get(ONE, [arb(0)])]
        return [Cell(fmpq(-1), fmpq(1), coeffs)], finite.error_bound()

    def _paired(
        self, cells: list[Cell], join: Callable[[list[arb], list[arb]], list[arb]], error: arb,
        other: Coefficients,
    ) -> PiecewisePolynomial:  # fmt: skip
        joined = [
            a._replace(coeffs=join(a.coeffs, b.coeffs) or [arb(0)])
            for a, b in aligned(self.midpoints, cells)
        ]
        for cell in joined:
            cell.coeffs[0] += arb(0, error)
        return self._with(joined, other)

    def plus(self, other: Coefficients) -> Coefficients:
        if (found := self._cells_of(other)) is None:
            return super().plus(other)
        with self._precision():
            return self._paired(
                found[0],
                lambda a, b: (arb_poly(a) + arb_poly(b)).coeffs(),
                self.error + found[1],
                other,
            )

    def times(self, other: Coefficients) -> Coefficients:
        if (found := self._cells_of(other)) is None:
            return super().times(other)
        cells, error = found
        with self._precision():
            mine, theirs = (
                max(height(cell.coeffs) for cell in both) for both in (self.cells, cells)
            )
            # |f g - p q| <= |f| |g - q| + |q| |f - p|.
            return self._paired(cells, product, mine * error + theirs * self.error, other)

    def derivative(self) -> Coefficients:
        """An estimate, as Markov's bound takes the error to be a polynomial like the piece."""
        cells = []
        with self._precision():
            for before, after in zip(self.midpoints, self.midpoints[1:]):
                jump = sum(before.coeffs) - calculus.value_at(after.coeffs, arb(-1))
                if abs(jump) > 4 * self.error:
                    raise InputError("the function has a jump, so its derivative has no series")
            for left, right, coeffs in self.midpoints:
                slopes = calculus.derivative(coeffs)
                slopes[0] += arb(0, self.error * len(coeffs) ** 2)
                cells.append(Cell(left, right, [c * 2 / (right - left) for c in slopes]))
        return self.of(cells, self.digits, estimated=True)

    def antiderivative(self) -> Coefficients:
        cells, total = [], arb(0)
        with self._precision():
            for left, right, coeffs in self.midpoints:
                primitive = [c * (right - left) / 2 for c in calculus.antiderivative(coeffs)]
                primitive[0] += total + arb(0, self.error * (right + 1))
                total += coeffs[0] * (right - left)
                cells.append(Cell(left, right, primitive))
        return self._with(cells)

    def restricted(self, left: fmpq, right: fmpq) -> PiecewisePolynomial:
        """The part between two points, stretched over [-1, 1]."""
        frame = Cell(left, right, [])
        with self._precision():
            found = list(parts(self.midpoints, left, right))
        cells = [Cell(frame.local(a), frame.local(b), coeffs) for a, b, coeffs in found]
        return self.of(cells, self.digits, self.estimated, self.error)

    def substituted(self, substitute: Substitution) -> Coefficients:
        return self


def _error_of(cells: Sequence[Cell]) -> arb:
    return max(height([c.rad() for c in cell.coeffs]) for cell in cells)
