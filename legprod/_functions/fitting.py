"""Least squares, by the normal equations in exact or in ball arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import sympy as sp
from flint import arb, arb_mat, fmpq, fmpq_mat
from sympy.polys.matrices import DomainMatrix

from .._algebra.parts import Parts, Vector
from .._coefficients.finite import Finite, fewest_digits
from .._errors import AccuracyError, InputError, LimitError
from .._kernels.calculus import legendre_values
from .._numbers.accuracy import constant_ball
from .._numbers.convert import to_fmpq
from .._numbers.precision import BITS_PER_DIGIT, ball_precision, working_bits
from .._output.progress import report

# Points times coefficients: each entry of that table is made by itself.
_MAX_TABLE = 5 * 10**6
# Exact fractions grow with the degree, and the time as its fifth power.
_MAX_EXACT_DEGREE = 150
_MAX_DEGREE = 1_000
# With irrational points the exact solution is a quotient of polynomials in all of them.
_MAX_IRRATIONAL_DEGREE, _MAX_IRRATIONALS = 5, 5
# The normal equations may cancel a few bits a degree; the precision rises by these factors.
_EFFORTS = (1, 2, 4, 8)


def least_squares(
    points: Sequence[sp.Expr], values: Finite, degree: int, digits: int | None
) -> Finite:
    """`values` is only a list here: its entry i is the datum at points[i], on [-1, 1]."""
    if len(set(points)) <= degree:
        raise InputError(
            f"a fit of degree {degree} needs {degree + 1} different points, and there are "
            f"{len(set(points))}; lower the degree"
        )
    if degree > _MAX_DEGREE or len(points) * (degree + 1) > _MAX_TABLE:
        raise LimitError(
            f"a fit of degree {degree} to {len(points)} points is past the limit; keep the degree "
            f"within {_MAX_DEGREE}, and points times degree within {_MAX_TABLE}"
        )
    if (wanted := fewest_digits(digits, values.digits)) is not None:
        return _numeric(points, values, degree, wanted)
    if degree > _MAX_EXACT_DEGREE:
        raise LimitError(
            f"an exact fit of degree {degree} is past the limit of {_MAX_EXACT_DEGREE}",
            remedy="give $digits",
        )
    if not all(point.is_Rational for point in points):
        return _at_irrationals(points, values, degree)
    table = fmpq_mat([list(islice(legendre_values(to_fmpq(y)), degree + 1)) for y in points])
    data = fmpq_mat(_rows(values.parts, len(points), fmpq(0)))
    solution = (table.transpose() * table).solve(table.transpose() * data)
    return Finite(dict(zip(values.parts, solution.transpose().tolist())))


def _rows(parts: Parts, count: int, zero: fmpq | arb) -> list[Vector]:
    """A row for each point and a column for each atom."""
    columns = [v + [zero] * (count - len(v)) for v in parts.values()] or [[zero] * count]
    return list(map(list, zip(*columns)))


def _numeric(points: Sequence[sp.Expr], values: Finite, degree: int, digits: int) -> Finite:
    result = None
    for effort in _EFFORTS:
        bits = effort * (working_bits(digits) + 2 * degree + 32)
        data = values.at_digits(values.digits or int(bits / BITS_PER_DIGIT))
        rows = []
        with ball_precision(bits):
            for i, y in enumerate(points):
                report("Fitting", i / len(points))
                point = arb(to_fmpq(y)) if y.is_Rational else constant_ball(y, bits).real
                rows.append(list(islice(legendre_values(point), degree + 1)))
            across = arb_mat(rows).transpose()
            try:
                inverse = (across * across.transpose()).inv()
            except ZeroDivisionError:
                continue
            # In this order the errors of the data are magnified only as the problem does it.
            solution = inverse * across * arb_mat(_rows(data.parts, len(points), arb(0)))
        parts = dict(zip(data.parts, solution.transpose().tolist()))
        result, before = Finite(parts, digits, data.estimated), result
        is_stalled = before is not None and before.digits == result.digits != 1
        if is_stalled or (result.digits == digits and (result.entries != [0] or not data.parts)):
            break
    if result is None:
        raise AccuracyError("the points are too close together for this degree; lower the degree")
    return result


def _at_irrationals(points: Sequence[sp.Expr], values: Finite, degree: int) -> Finite:
    """Cramer's rule holds with the irrationals as symbols, so no algebraic field is needed."""
    symbols: dict[sp.Expr, sp.Dummy] = {}

    def disguised(point: sp.Expr) -> sp.Expr:
        terms = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(point)))
        return sp.Add(*(c if a == 1 else c * symbols.setdefault(a, sp.Dummy()) for c, a in terms))

    nodes = [disguised(point) for point in points]
    if degree > _MAX_IRRATIONAL_DEGREE or len(symbols) > _MAX_IRRATIONALS:
        raise LimitError(
            f"an exact fit at irrational points is limited to degree {_MAX_IRRATIONAL_DEGREE} and "
            f"{_MAX_IRRATIONALS} irrational numbers",
            remedy="give $digits",
        )
    table = DomainMatrix.from_Matrix(
        sp.Matrix([[sp.expand(sp.legendre(n, y)) for n in range(degree + 1)] for y in nodes])
    )
    top, bottom = (table.transpose() * table).solve_den(table.transpose(), method="charpoly")
    back = {symbol: atom for atom, symbol in symbols.items()}
    scale = sp.radsimp(1 / sp.expand(table.domain.to_sympy(bottom).xreplace(back)))
    data = sp.Matrix([values.entry(i) for i in range(len(points))])
    return Finite.of([sp.expand(c * scale) for c in top.to_Matrix().xreplace(back) * data])
