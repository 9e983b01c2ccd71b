"""Formulas from functions and products, against quadrature and the paper's series."""

import mpmath as mp
import pytest
import sympy as sp
from oracles import R, a, assert_close, central, expand, formula, k, n, quadrature, r, x
from plain_sums import added_up

import legprod as lp
from legprod._numbers.text import to_latex

b = sp.Symbol("b")
POINT = {a: R(1, 3), b: R(2, 7), r: R(2, 5)}
K, E = sp.elliptic_k((1 + x) / 2), sp.elliptic_e((1 + x) / 2)
DISTANCE = sp.sqrt(5 - 4 * x)


def entry(general, at):
    return added_up(general, {**POINT, k: at}).evalf(40)


@pytest.mark.parametrize(
    ("factors", "holds", "longest"),
    [
        ([K, sp.log(1 - x)], sp.harmonic, 80),
        ([sp.atanh(x), sp.atanh(x)], sp.harmonic, 110),
        ([K, K], sp.Sum, 300),
        ([K, E], sp.Sum, 800),
        ([abs(x), sp.log(1 - x)], sp.binomial, 280),
        ([sp.sign(x), sp.asin(x)], sp.Sum, 220),
        ([sp.exp(-DISTANCE) / DISTANCE], sp.besselk, 70),
        ([(1 - x) ** a * (1 + x) ** b], sp.hyper, 120),
        ([(1 - 2 * r * x + r**2) ** -a], sp.hyper, 160),
        ([1 / (1 + 25 * x**2)], sp.hyper, 130),
        ([sp.sqrt(abs(x))], sp.Mod, 90),
        ([1 / sp.sqrt(4 - x**2)], sp.hyper, 200),
        ([sp.sin(10 * x) / x], sp.besselj, 270),
        ([sp.log(1 - x) / (2 - x)], sp.Sum, 400),
        ([sp.exp(x), 1 / (2 - x)], sp.Sum, 460),
        ([sp.exp(x), abs(x)], sp.hyper, 280),
        ([1 / (x**2 + x + 1)], sp.hyper, 240),
        ([sp.atan(3 * x + 1)], sp.hyper, 400),
    ],
    ids=str,
)
def test_functions_against_quadrature(factors, holds, longest):
    series = expand(factors[0]) * (expand(factors[1]) if factors[1:] else 1)
    general = series.formula(k)
    assert general.has(holds) and len(str(general)) <= longest
    assert not general.has(sp.polygamma, sp.Integral)
    function = sp.lambdify(x, sp.Mul(*factors).subs(POINT), "mpmath")
    for at in (0, 6, 7):
        expected = quadrature(lambda y: function(y) if 0 < abs(y) < 1 - mp.eps else 0, at, [0], 6)
        assert_close(entry(general, at), expected, 12, scale=1)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (1 / (2 * n + 1), 1 / (2 * n + 1)),
        ((-1) ** n / (2 * n + 1), (-1) ** n / (2 * n + 1)),
        (2**-n, 2**-n),
        (r**n, r**n),
        (2**-n, 3**-n),
        ((-1) ** n / (n + 1), 1 / (n + 1)),
        (1 / (n + 1) ** 2, 1 / (n + 1)),
        (1 / (n + 1) ** 2, 1 / (n + 1) ** 2),
    ],
    ids=str,
)
def test_products_against_the_series_of_each_coefficient(first, second):
    product = formula(first) * formula(second)
    general = product.formula(k)
    assert not general.has(sp.polygamma) and product.recurrence(k).order <= 8
    # A product of its own, so that the low coefficients are summed and not unrolled.
    summed = formula(first.subs(POINT)) * formula(second.subs(POINT))
    for at in range(4):
        assert_close(entry(general, at), summed[at], 30, scale=1)


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (sp.log(a - x), [R(1, 2), R(-1, 2), -2]),
        (x * sp.log(1 + a * x), [2, -2]),
        (1 / sp.sqrt(a - x), [R(-1, 2), -2, sp.I]),
        ((a + x) ** R(1, 3), [R(-1, 2), -2]),
        ((x - a) ** R(1, 3), [R(1, 2), R(-1, 2)]),
        (1 / (a**2 + x**2), [-2]),
        (1 / (1 - a * x**2), [-2]),
        (sp.atanh(a * x), [R(-1, 2)]),
    ],
    ids=str,
)
def test_a_parameter_may_be_negative_or_put_a_branch_point_inside(function, values):
    series = expand(function)
    at = 3 if function.has(sp.atanh) else 2
    general = added_up(series.formula(k), {k: at})
    for value in values:
        expected = quadrature(function.subs(a, value), at, [R(-1, 2), R(1, 2)], 6)
        for result in (series[at], general, series.formula(k).subs({a: value, k: at}).doit()):
            assert_close(result.subs(a, value).evalf(20), expected, 8)


@pytest.mark.parametrize(
    ("function", "value"),
    [
        (sp.log(a**2 - x**2), R(-1, 2)),
        (sp.log(abs(x - a)), R(1, 2)),
        (sp.log(1 - x) / (a - x), -2),
        (1 / sp.sqrt(a**2 + x**2), -2),
        (abs(x - a) * sp.exp(x), R(1, 2)),
    ],
    ids=str,
)
def test_integrals_with_a_parameter_close(function, value):
    mean = expand(function)[0]
    assert not mean.has(sp.Integral)
    expected = quadrature(function.subs(a, value), 0, [R(-1, 2), R(1, 2)], 6)
    assert_close(mean.subs(a, value).evalf(20), expected, 10)


def test_coulombs_expansion_holds_for_either_radius_the_larger():
    p, q = sp.symbols("p q", positive=True)
    general = expand(1 / sp.sqrt(p**2 + q**2 - 2 * p * q * x)).formula(k)
    assert general == (sp.Min(p, q) / sp.Max(p, q)) ** k / sp.Max(p, q)


@pytest.mark.parametrize("head", [[], [5]])
def test_two_moving_poles_leave_one_sum(head):
    general = (formula(1 / (n + a), head=head) * formula(1 / (n + b))).formula(k)
    (total,) = (s for s in general.atoms(sp.Sum) if s.has(sp.oo))
    (index, start, _), point = total.limits[0], {**POINT, k: 2}
    factors = formula(1 / (n + POINT[a]), head=head), formula(1 / (n + POINT[b]))
    partial = general.xreplace({total: sp.Sum(total.function, (index, start, 3))})
    assert added_up(partial, point) == lp.mu_partial(*factors, 2, 3)


def test_a_coefficient_with_two_parameters_is_short():
    value = (formula(1 / (n + a)) * formula(1 / (n + b)))[3]
    assert len(str(value)) < 2700
    assert_close(
        value.subs(POINT), (formula(1 / (n + POINT[a])) * formula(1 / (n + POINT[b])))[3], 30
    )


def test_far_digits_come_from_a_tabulated_formula_in_balls():
    with mp.workdps(50):
        expected = 2**mp.pi * 2001 * mp.rf(-mp.pi, 1000) / mp.rf(mp.pi + 1, 1001)
        assert_close(expand((1 + x) ** sp.pi).coeff(1000, digits=30), sp.Float(expected, 50), 29)


def test_yukawas_expansion_is_the_classical_one():
    half = k + R(1, 2)
    expected = (2 * k + 1) * sp.besseli(half, 1) * sp.besselk(half, 2) / sp.sqrt(2)
    assert sp.expand(expand(sp.exp(-DISTANCE) / DISTANCE).formula(k) - expected) == 0


@pytest.mark.parametrize(("power", "longest"), [(2, 66), (3, 98)])
def test_powers_of_a_logarithm_are_short(power, longest):
    general = expand(sp.log(1 - x) ** power).formula(k)
    assert len(str(general.args[-1].expr)) <= longest and len(general.args) == 2
    assert not general.has(sp.polygamma, sp.factorial, sp.gamma)
    assert_close(general.subs(k, 5), quadrature(sp.log(1 - x) ** power, 5, digits=8), 15)


def test_latex_is_that_of_a_paper():
    total = sp.Sum(sp.harmonic(n, 2) ** 2, (n, 1, k)) + sp.rf(a, k) * sp.harmonic(k) ** 2
    assert to_latex(total) == (
        r"\left(a\right)_{k} H_{k}^{2} + \sum_{n=1}^{k} \left(H_{n}^{(2)}\right)^{2}"
    )


def test_without_a_formula_the_error_points_to_the_recurrence():
    for series in (expand(sp.erf(x + R(1, 2))), formula(central(n)) ** 2):
        with pytest.raises(lp.NoClosedFormError, match=r"factor of order.*recurrence\(k\)"):
            series.formula(k)


def test_a_late_coefficient_with_two_parameters():
    value = expand((1 - x) ** a * (1 + x) ** b)[16].subs({a: 20, b: 3})
    assert value == expand((1 - x) ** 20 * (1 + x) ** 3)[16] != 0
