"""Derivatives by a parameter, against those of the closed forms."""

import pytest
import sympy as sp
from oracles import R, a, assert_close, expand, formula, n, x

import legprod as lp
from legprod import LegendreSeries


@pytest.mark.parametrize(
    "make",
    [
        lambda: LegendreSeries([1, sp.sin(a), a**3]),
        lambda: LegendreSeries([1, sp.pi * a**3], digits=30),
        lambda: formula(a**n),
        lambda: (a * x + 1) * formula(1 / (n + a)),
        lambda: formula(a**n).integrate(),
        lambda: expand(sp.exp(a * x)) ** 2,
    ],
)
def test_the_derivative_has_the_derivatives_of_the_coefficients(make):
    series, point = make(), {a: R(1, 3)}
    assert_close(sp.diff(series, a)[1].subs(point), series[1].diff(a).subs(point), 25)


def test_a_domain_that_moves():
    series = LegendreSeries([a, 1, 2], domain=(-a, 3 * a + 1))
    assert sp.cancel(series.diff(a, x).as_expr(x) - series.as_expr(x).diff(a, x)) == 0


def test_a_break_that_moves_is_refused():
    with pytest.raises(lp.LegprodError):
        expand(sp.Piecewise((1, x < a), (0, True))).diff(a)


def test_a_kink_that_moves():
    assert expand(abs(x - a)).diff(a).subs(a, R(1, 3))[0] == R(1, 3)
