"""Quotients, powers and functions of series, against quadrature and the functions themselves."""

import pickle
import random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, a, assert_close, expand, formula, fractions, n, quadrature, r, u, x

import legprod as lp
from legprod import LegendreSeries

short_lists = st.lists(fractions, min_size=1, max_size=5)
POINTS = (-1, R(-2, 7), R(3, 5), 1)


def assert_is(series, function, digits):
    scale = max(abs(function.subs(x, point).evalf()) for point in POINTS)
    for point in POINTS:
        assert_close(series(point), function.subs(x, point), digits, scale)


def test_the_reciprocal_of_a_line_is_the_known_expansion():
    assert 1 / LegendreSeries([2, -1]) == expand(1 / (2 - x))
    assert (x / LegendreSeries([2, 1]))[0] == 1 - sp.log(3)


@settings(max_examples=15)
@given(short_lists, short_lists.filter(any))
def test_a_product_divides_exactly(first, second):
    f, g = LegendreSeries(first), LegendreSeries(second)
    assert f * g / g == f


def test_common_factors_with_parameters_cancel():
    s, divisor = LegendreSeries([1, 2, 3]), LegendreSeries([1, a])
    assert sp.pi * s * divisor / divisor == sp.pi * s


@settings(max_examples=8)
@given(short_lists, short_lists)
def test_numeric_quotients_agree_with_their_values(first, second):
    f, g = LegendreSeries([1, *first]), LegendreSeries([60, *second])
    quotient = f.evalf(25) / g
    assert quotient.digits == 25
    assert_is(quotient, f.as_expr(x) / g.as_expr(x), 24)


@pytest.mark.parametrize(
    ("divide", "place"),
    [
        (lambda: 1 / LegendreSeries([0, 1], domain=(0, 3)), "x = 3/2"),
        (lambda: LegendreSeries([1, 1]) ** R(-3, 2), "x = -1"),
        (lambda: 1 / expand(x - sp.cos(x)), "x = 0.739085"),
        (lambda: 1 / (expand(sp.exp(x), digits=20) - 2), "x = 0.693147"),
        (lambda: (1 / (formula(2**-n) - 1)).coeff(0, digits=5), "x = 1/4"),
    ],
)
def test_a_zero_of_the_divisor_is_named(divide, place):
    with pytest.raises(lp.DivergenceError, match=place):
        divide()


def test_zeros_that_leave_the_result_integrable():
    assert_close((expand(sp.sin(x)) / x).coeff(0, digits=20), sp.Si(1), 19)
    assert (LegendreSeries([1, -1]) ** R(-1, 2))[:2] == [sp.sqrt(2)] * 2
    assert (LegendreSeries([1, 1]) ** 2) ** R(1, 2) == LegendreSeries([1, 1])


def test_powers_and_functions():
    e = expand(sp.exp(x), digits=30)
    assert_is(e ** R(-1, 3), sp.exp(-x / 3), 29)
    assert_is(e.apply(sp.Lambda(u, sp.sin(u) + x)), sp.sin(sp.exp(x)) + x, 29)
    assert_is(2**e, 2 ** sp.exp(x), 29)
    assert_is(abs(-e), sp.exp(x), 29)
    assert_is((sp.I * e).apply(sp.exp), sp.exp(sp.I * sp.exp(x)), 29)
    assert_is(abs(e + sp.I), sp.sqrt(sp.exp(2 * x) + 1), 29)
    assert_is((-e) ** R(1, 2), sp.I * sp.exp(x / 2), 29)
    assert (LegendreSeries([1, 1]) ** a)[0] == 2**a / (a + 1)
    assert LegendreSeries([0, 1]).apply(sp.Abs) == expand(abs(x))


def test_symmetry_keeps_its_zeros():
    assert (1 / expand(sp.cos(x), digits=20)).coeff(3, digits=10) == 0


def test_floats_without_error_may_give_an_infinite_series():
    root = LegendreSeries([1.0, 1.0]) ** 0.5
    assert (root.degree, root.digits) == (sp.oo, 15)
    assert_close(root[1], 2 * sp.sqrt(2) / 5, 14)


def test_a_kink_in_a_numeric_result_is_named():
    with pytest.raises(lp.AccuracyError, match=r"x = 0\.693147"):
        abs(expand(sp.exp(x), digits=20) - 2)


def test_an_ill_conditioned_result_loses_the_digits_that_it_must():
    e, kept = expand(sp.exp(x), digits=12), expand(sp.exp(x)).truncate(8)
    result = (10**8 * (e - kept)).apply(sp.exp)
    assert result.digits < 10
    assert_close(result(1), sp.exp(10**8 * (sp.E - kept(1))), result.digits - 1)


@pytest.mark.parametrize("seed", [1])
def test_a_planted_peak_is_found_or_refused(seed):
    level = R(random.Random(seed).randrange(500, 2500), 1000)
    peak = sp.Lambda(u, u + sp.exp(-(10**10) * (u - level) ** 2))
    try:
        series = expand(sp.exp(x), digits=15).apply(peak)
    except lp.AccuracyError:
        return
    assert_close(series(sp.log(level)), level + 1, 5)


def test_functions_of_a_series_known_by_its_formula():
    # Written as two terms, its sum is not recognised.
    inverse, root = 1 / formula((n + 2) / 2**n - (n + 1) / 2**n), sp.sqrt(R(5, 4) - x)
    assert inverse.kind == "exact"
    assert_close(inverse.coeff(2, digits=15), quadrature(root, 2), 14)
    assert_close(inverse("1/2", digits=20), root.subs(x, R(1, 2)), 19)
    assert_close(inverse.diff()(0, digits=15), root.diff(x).subs(x, 0), 14)
    assert_close(inverse.norm(digits=6), sp.sqrt(R(5, 2)), 5)
    assert_close((1 / formula(r**n)).diff(r).subs(r, "1/2")(0, digits=10), 1 / sp.sqrt(5), 9)
    assert pickle.loads(pickle.dumps(inverse)).coeff(0, digits=5) == inverse.coeff(0, digits=5)


def test_the_root_of_a_slowly_convergent_series():
    function = sp.sqrt(sp.log(1 + sp.sqrt(2 / (1 - x))))
    found = (formula(1 / (n + 1)) ** R(1, 2)).coeff(0, digits=5)
    assert_close(found, quadrature(function, 0, digits=10), 4)


def test_a_late_term_of_a_formula_is_not_dropped():
    series = formula(4**-n + sp.exp(-((n - 150) ** 2)) / 10)
    square = series.apply(sp.Lambda(u, u**2), digits=6)
    assert_close(square(1), series(1, digits=10) ** 2, 5)


def test_a_long_exact_polynomial():
    assert_close(
        (1 / expand(sp.exp(x)).truncate(40)).coeff(3, digits=20), expand(sp.exp(-x))[3], 19
    )


@pytest.mark.parametrize("function", [3, np.exp, sp.atan2, sp.Function("f"), x, None, str])
def test_what_is_no_function_of_one_symbol_is_refused(function):
    with pytest.raises(lp.LegprodError):
        LegendreSeries([0, 1]).apply(function)


def test_functions_of_geometric_series_have_exact_coefficients():
    assert (1 / formula(2**-n))[:2] == [R(13, 12), R(-19, 40)]
    assert (formula(2**-n) - 1).roots() == [R(1, 4)]
    series = x * LegendreSeries.from_formula(n**2 / (-3) ** (n + 1), n, head=[5, 1]) + 9
    assert_close((1 / series)("1/3"), 1 / series.truncate(60)("1/3"), 20)


def test_a_varying_power_of_zero_is_refused():
    with pytest.raises(lp.InputError, match="power of 0"):
        0 ** LegendreSeries([2, 1])


def test_the_phase_of_a_complex_numeric_series():
    wave = expand((2 + x) * sp.exp(3 * sp.I * x), digits=15)
    assert_close(wave.apply(sp.arg)("-9/10"), R(-27, 10), 14)
    negative = expand(-sp.exp(x), digits=15)
    assert_close(negative.apply(lambda w: sp.I * sp.arg(w))(0), sp.I * sp.pi, 14)
