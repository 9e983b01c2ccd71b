"""One function on another interval, as a series in that interval's polynomials."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import sympy as sp
from flint import acb, arb, fmpq, fmpq_poly

from .._algebra.domain import UNIT, Domain, Y
from .._algebra.parts import ONE, Parts
from .._algebra.remainder import around_zero, ellipse_radius, largest_value, of_bound
from .._coefficients.combination import Combination
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.interface import Coefficients
from .._coefficients.piecewise import PiecewisePolynomial
from .._errors import AccuracyError, InputError
from .._expand.pieces import smooth_pieces
from .._expand.zeros import UnknownZeros, ordered
from .._kernels.cells import Cell
from .._kernels.exact_product import from_monomials, to_monomials
from .._numbers.accuracy import constant_ball, require_number, sign_of
from .._numbers.convert import from_fmpq, to_fmpq
from .._numbers.precision import ball_precision, working_bits
from .resolving import resolved


def restricted(series: Coefficients, ends: Domain) -> Coefficients:
    """The series of y -> f(ends.from_unit(y)). Past [-1, 1] a known function is continued."""
    if ends == UNIT:
        return series
    if isinstance(series, Finite) and series.digits is not None:
        return _of_numeric(series, ends)
    if isinstance(series, Finite) and all(end.is_Rational for end in ends):
        line = [to_fmpq(ends.from_unit(0)), to_fmpq(ends.half_width)]
        return Finite({atom: _moved(vector, line) for atom, vector in series.parts.items()})
    if isinstance(series, PiecewisePolynomial):
        return _of_piecewise(series, ends)
    if (function := series.function()) is not None:
        return expansion(function.xreplace({Y: ends.from_unit(Y)}))
    if isinstance(series, Combination):
        terms, offset = series.as_sum()
        total = restricted(offset, ends)
        for weight, term in terms:
            total = total.plus(restricted(term, ends).times(restricted(weight, ends)))
        return total
    if series.digits is None:
        raise InputError(
            "the sum of this series is not a known function, so it has no exact series on another "
            "interval",
            remedy="give $digits",
        )
    return _of_numeric(resolved(series, series.digits), ends)


def _of_piecewise(series: PiecewisePolynomial, ends: Domain) -> Coefficients:
    if any(sign_of(abs(end) - 1) not in (-1, 0) for end in ends):
        raise InputError("an infinite series has values only on its domain; truncate it first")
    # An irrational end is rounded far below the error that the pieces carry.
    bits = 4 * working_bits(series.digits)
    left, right = (
        to_fmpq(end) if end.is_Rational else constant_ball(end, bits).real.mid().fmpq()
        for end in ends
    )
    part = series.restricted(left, right)
    if len(part.cells) > 1:
        return part
    polynomial = Finite({ONE: part.midpoints[0].coeffs}, series.digits, series.estimated)
    return polynomial.with_remainder(part.error)


def _breaks(series: Coefficients) -> Iterator[sp.Expr]:
    if isinstance(series, PiecewisePolynomial):
        yield from (from_fmpq(cell.right) for cell in series.cells)
    elif isinstance(series, Combination):
        yield from (point for _, term in series.as_sum()[0] for point in _breaks(term))
    elif not isinstance(series, Finite) and (function := series.function()) is not None:
        with suppress(UnknownZeros):
            yield from (piece.end for piece in smooth_pieces(function))


def cells_between(*series: Coefficients) -> list[Domain]:
    """The parts of [-1, 1] between the kinks and jumps of these series."""
    points = ordered([*UNIT, *(point for one in series for point in _breaks(one))])
    return [Domain(*pair) for pair in pairwise(points)]


def joined(cells: list[Domain], pieces: list[Finite], digits: int) -> PiecewisePolynomial:
    if any(sp.I in piece.parts for piece in pieces) or not all(c.end.is_Rational for c in cells):
        raise AccuracyError(
            "a numeric series with kinks must be real, and have them at rational points; start "
            "from exact series, or from a domain that leaves the kinks out"
        )
    found = []
    with ball_precision(working_bits(digits) + 64):
        for (start, end), piece in zip(cells, pieces):
            first, *others = (c.mid() for c in piece.parts.get(ONE, [arb(0)]))
            coeffs = [first + around_zero(piece.error_bound()), *others]
            found.append(Cell(to_fmpq(start), to_fmpq(end), coeffs))
    return PiecewisePolynomial.of(found, digits, estimated=True)


def _moved(vector: list[fmpq], line: list[fmpq]) -> list[fmpq]:
    return from_monomials(to_monomials(vector)(fmpq_poly(line)))


def _of_numeric(finite: Finite, ends: Domain) -> Finite:
    """The midpoints move exactly, and all that is uncertain becomes the remainder."""
    require_number(sp.Tuple(*ends))
    # Rounding an end by h moves a value by at most h * degree**2 * max|p| (Markov).
    bits = working_bits(finite.digits or 1) + 2 * finite.length.bit_length() + 8
    line = [constant_ball(c, bits).real for c in (ends.from_unit(0), ends.half_width)]
    is_inside = all(sign_of(abs(end) - 1) in (-1, 0) for end in ends)
    parts: Parts = {}
    remainder: Parts = {}
    with ball_precision(bits):
        rho = arb(1) if is_inside else ellipse_radius(acb(abs(line[0]) + abs(line[1])))
        slip = (line[0].rad() + line[1].rad()) * finite.length**2
        for atom in {*finite.parts, *finite.remainder}:
            vector = finite.parts.get(atom, [arb(0)])
            exact = _moved([c.mid().fmpq() for c in vector], [c.mid().fmpq() for c in line])
            errors = [(c.rad() + slip * abs(c)) * rho**n for n, c in enumerate(vector)]
            errors += [b * rho ** (finite.length + 2) for b in finite.remainder.get(atom, ())]
            parts[atom] = [arb(c) for c in exact]
            remainder[atom] = of_bound(largest_value(errors), None)
    estimated = finite.estimated or (bool(finite.remainder) and not is_inside)
    return Finite(parts, finite.digits, estimated, remainder)
