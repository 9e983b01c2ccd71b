"""Definite integrals, inner products and norms, against SymPy's integration."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, a, assert_close, expand, formula, fractions, n, u, x

import legprod as lp
from legprod import LegendreSeries

short_lists = st.lists(fractions, min_size=1, max_size=6)


@settings(max_examples=15)
@given(short_lists, short_lists, fractions, fractions)
def test_finite_series(first, second, start, end):
    f, g = (LegendreSeries(coeffs, domain=(1, 4)) for coeffs in (first, second))
    primitive = sp.Poly(f.as_expr(x), x).integrate()
    assert f.integrate((x, start, end)) == primitive(R(end)) - primitive(R(start))
    assert f.inner(sp.I * g) == -sp.I * (f * g).integrate((x, 1, 4))
    assert f.norm() ** 2 == f.inner(f)


def test_infinite_series():
    assert expand(abs(x)).integrate((x, "-1/2", 1)) == R(5, 8)
    assert_close(expand(sp.exp(x)).integrate((x, 1, 0)), 1 - sp.E, 50)
    assert sp.expand(expand(sp.exp(x)).integrate((x, 0, a))) == sp.exp(a) - 1
    assert expand(sp.asin(x)).inner(x) == sp.pi / 4
    assert_close(formula(2**-n).integrate((x, 0, 1), digits=20), sp.sqrt(5) - 1, 19)
    assert_close(formula(1 / (n + 1)).norm(), sp.sqrt(8 * sp.log(2) - sp.pi**2 / 3), 50)


def test_an_integral_without_a_closed_form():
    series = expand(sp.exp(sp.sin(x)))
    exact = series.integrate((x, 0, 1))
    assert exact == sp.Integral(sp.exp(sp.sin(x)), (x, 0, 1))
    assert_close(series.integrate((x, 0, 1), digits=15), exact.evalf(20), 14)


@pytest.mark.parametrize(
    ("make", "square"),
    [
        (lambda: expand(sp.exp(sp.I * x)), 2),
        (lambda: expand(sp.sqrt(x)), 1),
        (lambda: expand(sp.log(1 - x)), 2 * (sp.log(2) - 1) ** 2 + 2),
        (lambda: formula((sp.I / 2) ** n), 2 * sp.log(3)),
        (lambda: sp.I * formula(2**-n), 2 * sp.log(3)),
        (lambda: expand(sp.exp(sp.I * x), digits=20), 2),
    ],
)
def test_norms_take_the_modulus(make, square):
    assert_close(make().norm(digits=15), sp.sqrt(square), 14)


def test_numeric_results_have_only_their_digits():
    e = expand(sp.exp(x), digits=20)
    assert_close(e.integrate((x, 0, 1)), sp.E - 1, 19)
    assert_close(e.inner(expand(abs(x))), 2 - 2 / sp.E, 19)
    short = e.integrate((x, 0, R(1, 10**18)))
    assert str(short) == "1.0000000000000000005e-18"
    assert len(str((e - 1).integrate((x, 0, R(1, 10**18))))) < 22
    assert_close(short, R(1, 10**18), 3)
    for call in (lambda: e.norm(digits=30), lambda: e.integrate((x, 0, 1), digits=30)):
        with pytest.raises(lp.AccuracyError, match="20 digits"):
            call()


def test_refusals():
    with pytest.raises(lp.DivergenceError):
        expand(1 / sp.sqrt(1 - x)).norm()
    with pytest.raises(lp.InputError, match="domain"):
        expand(abs(x)).integrate((x, 0, 2))
    with pytest.raises(lp.InputError, match="variable"):
        expand(x**2).integrate((u, 0, 1))


def test_a_complex_parameter_is_conjugated():
    assert_close(formula(a**n).norm().subs(a, sp.I / 2), sp.sqrt(2 * sp.log(3)), 30)


def test_irrational_limits_give_a_short_answer():
    assert expand(abs(x)).integrate((x, -1, 1 / sp.pi)) == R(1, 2) + 1 / (2 * sp.pi**2)
