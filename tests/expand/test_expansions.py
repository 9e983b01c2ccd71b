"""Expansions of functions, exact and numeric."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from oracles import R, a, assert_close, central, expand, k, quadrature, r, u, x

import legprod as lp

HALF = R(1, 2)


def even(term):
    return lambda i: 0 if i % 2 else term(i // 2)


def step_coefficient(i):
    half = i // 2
    return (-1) ** half * central(half) * R(4 * half + 3, 4 * half + 4) * (i % 2) if i else HALF


KNOWN = [
    (abs(x), even(lambda j: -((-1) ** j) * central(j) * R(4 * j + 1, (2 * j - 1) * (2 * j + 2)))),
    (sp.Heaviside(x), step_coefficient),
    (sp.sqrt(1 - x), lambda i: -2 * sp.sqrt(2) / ((2 * i - 1) * (2 * i + 3))),
    (sp.log(1 - x), lambda i: -R(2 * i + 1, i * (i + 1)) if i else sp.log(2) - 1),
    ((1 - 2 * x * r + r**2) ** -HALF, lambda i: r**i),
    (1 / sp.sqrt(1 - x**2), even(lambda j: sp.pi / 2 * (4 * j + 1) * central(j) ** 2)),
]


@pytest.mark.parametrize(("function", "coefficient"), KNOWN, ids=lambda p: str(p)[:20])
def test_known_expansions_and_their_formulas(function, coefficient):
    series = expand(function)
    for i in [*range(8), 40, 41]:
        assert series[i] == coefficient(i)
        assert sp.simplify(series.formula(k).subs(k, i) - coefficient(i)) == 0


def test_polynomials():
    assert expand(x**5).coeffs == [0, R(3, 7), 0, R(4, 9), 0, R(8, 63)]
    assert expand(x**2).truncate(5).coeffs == expand(x**2, degree=5).coeffs == [R(1, 3), 0, R(2, 3)]


def test_elliptic_k_on_the_unit_interval():
    assert lp.legendre_series(sp.elliptic_k(u), (u, 0, 1)).formula(k) == 2 / (2 * k + 1)


def test_exponential_with_a_parameter():
    series = expand(sp.exp(a * x))
    for i in (0, 1, 5, 14):
        expected = (2 * i + 1) * sp.sqrt(sp.pi / 6) * sp.besseli(i + HALF, 3)
        assert_close(series[i].subs(a, 3), expected, 60)
        assert_close(series.formula(k).subs({k: i, a: 3}), expected, 60)


TABULATED = [
    (abs(x - R(1, 3)) * x**2 + sp.sign(x + HALF), (-HALF, R(1, 3))),
    (sp.Max(0, x**2 - HALF), (-sp.sqrt(HALF), sp.sqrt(HALF))),
    (sp.Piecewise((x, x < R(1, 5)), (1 - x**3, True)), (R(1, 5),)),
    ((1 + x) ** R(2, 3) * (x - 2), ()),
    (x * sp.log(1 + x) - 3 * sp.log(1 - x) ** 2, ()),
    (sp.sqrt(1 - x) * sp.log(1 - x), ()),
    ((1 - x**2) ** R(3, 2), ()),
    (x**2 * sp.exp(-2 * x) + sp.cosh(x), ()),
    (sp.sin(3 * x + 1) + x * sp.cos(sp.pi * x), ()),
    (1 / (3 - x) + x / (2 + x) ** 2, ()),
    (1 / sp.sqrt(5 - 4 * x), ()),
    (sp.asin(x) * x + sp.acos(x), ()),
    (sp.elliptic_e((1 + x) / 2) - sp.elliptic_k((1 - x) / 2), ()),
]


@pytest.mark.parametrize(("function", "breaks"), TABULATED, ids=str)
def test_formulas_hold_at_every_index(function, breaks):
    series = expand(function)
    general = series.formula(k)
    for i in (0, 1, 2, 3, 8):
        expected = quadrature(function, i, breaks, digits=15)
        assert_close(series[i], expected, 15, scale=1)
        assert_close(general.subs(k, i), expected, 15, scale=1)


@pytest.mark.parametrize(
    ("function", "value", "breaks"),
    [
        ((1 - x) ** a, R(1, 3), ()),
        (1 / (a - x), -2, ()),
        (abs(x - a), R(1, 4), (R(1, 4),)),
        (sp.sin(a * x), -2, ()),
    ],
    ids=str,
)
def test_parameters(function, value, breaks):
    series = expand(function)
    for i in range(4):
        expected = quadrature(function.subs(a, value), i, breaks, digits=15)
        assert_close(series[i].subs(a, value), expected, 15, scale=1)
        assert_close(series.subs(a, value)[i], expected, 15, scale=1)


@pytest.mark.parametrize(
    "function", [sp.sqrt(u - 1), sp.log(4 - u), sp.exp(u) * u, abs(u - 2)], ids=str
)
def test_other_intervals(function):
    series = lp.legendre_series(function, (u, 1, 4))
    for i in range(3):
        expected = quadrature(function.subs(u, (5 + 3 * x) / 2), i, [R(-1, 3)], digits=15)
        assert_close(series.formula(k).subs(k, i), expected, 15)


def test_other_expressions_are_expanded_lazily():
    assert expand(1 / (1 + x**2))[2] == R(15, 2) - 5 * sp.pi / 2
    function = sp.exp(sp.sin(x))
    assert_close(expand(function).coeff(9, digits=25), quadrature(function, 9, digits=30), 24)
    with pytest.raises(lp.NoClosedFormError, match="digits"):
        expand(function).formula(k)


@pytest.mark.parametrize(
    "function", [sp.exp(x**2 - 2), 1 / (1 + 4 * x**2), sp.sinc(5 * x)], ids=str
)
def test_numeric_expansion_chooses_its_degree(function):
    series = expand(function, digits=30)
    assert series.digits == 30
    assert_close(series("0.3"), function.subs(x, R(3, 10)), 28)
    assert series.degree < expand(function, digits=40).degree < 2 * series.degree
    assert_close(series[4], quadrature(function, 4, digits=30), 30, scale=max(map(abs, series)))


@pytest.mark.parametrize(
    "function",
    [sp.exp(x**2 - x), abs(x) * sp.sin(2 * x + 1), 2**x * sp.cos(x), sp.atan(x), sp.sqrt(abs(x))],
    ids=str,
)
def test_single_coefficients_close_where_an_antiderivative_does(function):
    for i in (1, 2, 12):
        assert not expand(function)[i].has(sp.Integral)
        assert_close(expand(function)[i], quadrature(function, i, [0], 15), 20, scale=1)


def test_without_an_antiderivative_the_coefficient_is_its_integral():
    function = sp.log(1 - x) * sp.cos(sp.sin(x)) ** 2
    assert expand(function)[1].has(sp.Integral)
    assert_close(expand(function)[1].evalf(15), quadrature(function, 1), 14)


@pytest.mark.parametrize(
    "function", [sp.exp(x) * (1 - x) ** R(-9, 10), abs(sp.cos(x) - x), sp.exp(sp.sin(x))], ids=str
)
def test_integrals_left_in_a_truncation_have_right_digits(function):
    cut = expand(function).truncate(1)
    assert_close(cut.coeff(1, digits=15), expand(function).coeff(1, digits=20), 15)


@pytest.mark.parametrize("value", [sp.Integral(1 / x, (x, 0, 1)), sp.Sum(1 / k, (k, 1, sp.oo))])
def test_a_divergent_constant_gets_no_digits(value):
    with pytest.raises(lp.AccuracyError, match="no digit"):
        lp.LegendreSeries([value], digits=10)


def test_a_function_without_ball_arithmetic():
    assert_close(expand(sp.LambertW(x + 3), digits=25)(0), sp.LambertW(3), 24)
    assert_close(expand(sp.erfinv((x + 2) / 9), digits=15)(0), sp.erfinv(R(2, 9)), 14)


def test_what_is_cut_off_costs_digits_and_none_is_printed_wrong():
    series = expand(sp.exp(x), digits=20)
    pairs = [
        (series.diff(8)[0], sp.sinh(1)),
        (series.diff(3)(1), sp.E),
        ((series**2)[18], expand(sp.exp(2 * x))[18]),
        (series.to_basis("monomial")[12], R(1, math.factorial(12))),
        (expand(sp.exp(20 * x), digits=15)(-1), sp.exp(-20)),
    ]
    for value, expected in pairs:
        assert value != 0
        assert_close(value, expected, mp.libmp.prec_to_dps(value._prec) - 1)
    assert series.diff(8).digits < 20 == (series**8).digits


def test_callables():
    assert_close(lp.legendre_series(np.exp, digits=10)[1], 3 / sp.E, 10)
    series = lp.legendre_series(lambda y: mp.besselj(0, y), (x, 0, 3), digits=30)
    assert_close(series(2), sp.besselj(0, 2), 28)
    kinked = lp.legendre_series(lambda y: abs(y - mp.mpf(1) / 3), digits=20, degree=4)
    assert_close(kinked[4], expand(abs(x - R(1, 3)))[4], 20, scale=1)
    with pytest.raises(lp.AccuracyError, match="floats"):
        lp.legendre_series(math.exp, digits=30)


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (abs(x) * sp.exp(x), (0,)),
        (sp.sqrt(1 - x) * sp.cos(x), ()),
        (sp.exp(x) / sp.sqrt(1 + x), ()),
        (sp.sqrt(abs(x - HALF)), (HALF,)),
    ],
    ids=str,
)
def test_rough_functions_need_a_degree(function, breaks):
    with pytest.raises(lp.AccuracyError, match="degree="):
        expand(function, digits=20)
    series = expand(function, digits=20, degree=6)
    assert_close(series[6], quadrature(function, 6, breaks), 20, scale=max(map(abs, series)))


@pytest.mark.parametrize("sharpness", [10**4, 10**8])
def test_a_narrow_spike_is_not_missed(sharpness):
    spike = 1 + sp.exp(-((sharpness * (x - R(1, 7))) ** 2))
    assert_close(expand(spike, digits=15, degree=1)[0], 1 + sp.sqrt(sp.pi) / (2 * sharpness), 15)
    with pytest.raises(lp.AccuracyError, match="does not resolve"):
        expand(spike, digits=15)


@pytest.mark.parametrize("function", [1 / x, 1 / (1 - x), sp.tan(2 * x)], ids=str)
def test_functions_that_are_not_integrable_are_refused(function):
    with pytest.raises(lp.DivergenceError, match="not integrable"):
        expand(function)


def test_a_delta_function_is_not_sampled_as_zero():
    with pytest.raises(lp.InputError, match="finite"):
        expand(sp.DiracDelta(x), digits=10, degree=2)


def test_a_square_outside_l1_is_refused():
    with pytest.raises(lp.DivergenceError):
        (expand(1 / sp.sqrt(1 - x**2)) ** 2).coeff(1)


@pytest.mark.parametrize(
    ("f", "g"),
    [(abs(x), abs(x)), (sp.sqrt(1 - x), sp.log(1 - x)), (sp.sqrt(1 - x**2), sp.sqrt(1 - x**2))],
    ids=str,
)
def test_known_functions_agree_with_the_series_for_mu(f, g):
    def by_formula_alone(function):
        return lp.LegendreSeries.from_formula(expand(function).formula(k), k)

    product = by_formula_alone(f) * by_formula_alone(g)
    for i in range(4):
        assert_close(product[i], (expand(f) * expand(g))[i], 60, scale=1)
