"""Numeric series with kinks, which are handled cell by cell."""

import pytest
import sympy as sp
from flint import arb, fmpq
from oracles import R, assert_close, expand, x

import legprod as lp
from legprod._algebra.domain import UNIT
from legprod._coefficients.piecewise import PiecewisePolynomial
from legprod._kernels.cells import Cell


def cells():
    """|x| - 1/2, as the solver would give it."""
    halves = [Cell(fmpq(i - 1), fmpq(i), [arb(0), arb(i - 0.5)]) for i in (0, 1)]
    return lp.LegendreSeries._of(PiecewisePolynomial.of(halves, 20, True, arb(1e-26)), UNIT)


def weighted():
    return lp.LegendreSeries([1 / sp.pi], digits=20) * expand(sp.pi * abs(x)) - R(1, 2)


@pytest.mark.parametrize("make", [cells, weighted])
def test_a_numeric_series_with_a_kink(make):
    s = make()
    low, high = s.roots()
    assert_close(low, R(-1, 2), 18)
    assert_close(high, R(1, 2), 18)
    assert_close(s.integrate((x, 1, "-1/2")), R(1, 8), 18)
    assert_close(s.integrate((x, 0, 1 / sp.pi)), (1 / sp.pi - 1) / (2 * sp.pi), 18)
    assert_close(lp.legendre_series(s, (x, 0, 1))[1], R(1, 2), 18)
    root = (s + 1) ** R(1, 2)
    assert root.kind == "estimated"
    assert_close(root("-1/4"), sp.sqrt(3) / 2, 18)
    assert_close((1 / (s + 1))[0], sp.log(3), 18)
    with pytest.raises(lp.DivergenceError, match=r"x = -0\.5"):
        1 / s


def test_norms_and_quotients_of_cells():
    s = cells()
    assert_close(s.norm(), 1 / sp.sqrt(6), 18)
    assert_close(s.inner(x**2), R(1, 6), 18)
    assert_close((s / (2 + x))(1), R(1, 6), 18)
    assert_close(s.apply(sp.exp, digits=10)(0), sp.exp(R(-1, 2)), 9)
    points, values = s.plot().lines[0].get_data()
    assert abs(values - abs(points) + 0.5).max() < 1e-13
