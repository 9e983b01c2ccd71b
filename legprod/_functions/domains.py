"""One function on another interval, as a series in that interval's polynomials."""

from __future__ import annotations

import sympy as sp
from flint import acb, arb, fmpq, fmpq_poly

from .._algebra.domain import UNIT, Domain, Y
from .._algebra.parts import Parts
from .._algebra.remainder import ellipse_radius, largest_value, of_bound
from .._coefficients.combination import Combination
from .._coefficients.expansion import expansion
from .._coefficients.finite import Finite
from .._coefficients.interface import Coefficients
from .._errors import InputError
from .._kernels.exact_product import from_monomials, to_monomials
from .._numbers.accuracy import constant_ball, require_number, sign_of
from .._numbers.convert import to_fmpq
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
