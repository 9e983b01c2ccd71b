"""Recurrences and coefficients of functions with a differential equation, against quadrature."""

import pickle
import random

import mpmath as mp
import pytest
import sympy as sp
from oracles import R, a, assert_close, central, expand, formula, k, n, quadrature, r, x

import legprod as lp

b = sp.Symbol("b")
LOG, THIRD, LOG2 = sp.log(1 - x), R(1, 3), sp.log(2)
K, DILOGARITHM = sp.elliptic_k((1 + x) / 2), sp.polylog(2, (1 + x) / 2)
DISTANCE = sp.sqrt(5 - 4 * x)


def assert_unrolls_to(series, truth, values=None, digits=12):
    """Two entries past the initial ones, and so the recurrence on both parities."""
    recurrence = series.recurrence(k)
    count = len(recurrence.initial) + 2
    terms = recurrence.terms(count)
    for i in (count - 2, count - 1):
        value = lp.LegendreSeries([terms[i].subs(values or {})]).coeff(0, digits=20)
        assert_close(value, truth(i), digits, scale=1)
    return recurrence


@pytest.mark.parametrize(
    ("function", "breaks", "order"),
    [
        (1 / (1 + 25 * x**2), [0], 4),
        (sp.erf(x), [], 4),
        (sp.atan(x), [], 4),
        (sp.besselj(1, 10 * x), [0], 6),
        (sp.sin(10 * x) / x, [0], 6),
        (sp.sqrt(abs(x)), [0], 2),
        (sp.log(abs(x - THIRD)), [THIRD], 2),
        (DILOGARITHM, [], 0),
        (sp.exp(-DISTANCE) / DISTANCE, [], 4),
        (sp.exp(x) * LOG, [], 4),
        (sp.exp(x) * sp.sqrt(1 - x**2), [], 4),
        (sp.exp(x) * abs(x), [0], 4),
        (LOG / (2 - x), [], 2),
        ((1 - sp.cos(x)) / x**2, [0], 8),
        (sp.log(1 + sp.sqrt((1 - x) / 2)), [], 0),
        (sp.sin(x**2), [], 8),
        # A jump that the derivative does not show, and a cut that is crossed.
        (sp.atan(1 / x), [0], 6),
        (sp.log(sp.I * x - 1), [0], 6),
        # Each parity alone has a shorter recurrence.
        (sp.sqrt(abs(x)) + sp.erf(x), [0], 4),
    ],
    ids=str,
)
def test_functions(function, breaks, order):
    recurrence = assert_unrolls_to(expand(function), lambda i: quadrature(function, i, breaks, 8))
    assert recurrence.order <= order
    assert not sp.Tuple(*recurrence.initial).has(sp.Integral)


@pytest.mark.parametrize(
    "function",
    [sp.exp(a * x**2), (1 - x) ** a * (1 + x) ** b, (1 - 2 * b * x + b**2) ** -a],
    ids=str,
)
def test_parameters(function):
    values = {a: R(3, 4), b: R(2, 5)}
    assert_unrolls_to(
        expand(function), lambda i: quadrature(function.subs(values), i, [], 8), values
    )


@pytest.mark.parametrize("seed", range(6))
def test_random_products_with_a_planted_break(seed):
    draw = random.Random(seed)
    c, rate = R(draw.randint(-6, 6), 7), R(draw.randint(1, 5), 2)
    rough = [abs(x - c), sp.sign(x - c), sp.log(abs(x - c)), sp.sqrt(abs(x - c))][seed % 4]
    smooth = draw.choice([sp.exp(rate * x), 1 / (x + 1 + rate), sp.sqrt(1 + x), sp.cos(rate * x)])
    function = rough * smooth
    recurrence = (expand(rough) * expand(smooth)).recurrence(k)
    first = recurrence.start
    values = [quadrature(function, first + j, [c], 6) for j in range(recurrence.order + 1)]
    terms = [w.subs(k, first) * value for w, value in zip(recurrence.coefficients, values)]
    assert_close(sum(terms), recurrence.rhs.subs(k, first), 12, scale=sum(map(abs, terms)))


@pytest.mark.parametrize(
    ("f", "g", "value"),
    [
        (sp.exp(x), LOG, sp.E * (sp.Ei(-2) - sp.EulerGamma - sp.exp(-2) * LOG2) / 2),
        (sp.exp(x), sp.sqrt(1 - x**2), sp.pi * sp.besseli(1, 1) / 2),
        (LOG, 1 / (2 - x), (LOG2 * sp.log(3) + sp.polylog(2, -2)) / 2),
        (DILOGARITHM, LOG, 3 - sp.zeta(2) - 2 * sp.zeta(3) + (sp.zeta(2) - 1) * LOG2),
        (abs(x), LOG, R(-1, 4)),
    ],
    ids=str,
)
def test_known_means(f, g, value):
    assert (expand(f) * expand(g))[0] == expand(f * g)[0] == sp.expand(value)


@pytest.mark.parametrize(
    ("f", "g", "order"),
    [
        (2**-n, 1 / (n + 1), 6),
        ((-1) ** n / (n + 1), 1 / (n + 1), 6),
        (1 / sp.factorial(n), 1 / sp.factorial(n), 6),
        (central(n), 1 / (n + 1), 6),
        (sp.harmonic(n) / (n + 1), 2 / ((2 * n - 1) * (2 * n + 3)), 8),
    ],
    ids=str,
)
def test_formulas_against_the_papers_series(f, g, order):
    left, right = formula(f), formula(g)
    product = left * right
    assert assert_unrolls_to(product, lambda i: product.coeff(i, digits=15)).order <= order


@pytest.mark.parametrize(
    ("f", "g"), [(r**n, r**n), ((-1) ** n / (n + a), (-1) ** n / (n + a))], ids=str
)
def test_formulas_with_parameters(f, g):
    product, values = formula(f, head=[2]) * formula(g), {a: R(5, 4), r: R(1, 3)}
    assert_unrolls_to(product, lambda i: product.subs(values).coeff(i, digits=15), values)


def test_a_mixed_product_keeps_its_integrals_off_the_right_side():
    product = formula(1 / (n + 1)) * expand(abs(x - THIRD))
    function = sp.log(1 + sp.sqrt(2 / (1 - x))) * abs(x - THIRD)
    recurrence = product.recurrence(k)
    values = [quadrature(function, 3 + j, [THIRD], 8) for j in range(recurrence.order + 1)]
    terms = [w.subs(k, 3) * value for w, value in zip(recurrence.coefficients, values)]
    assert_close(sum(terms), recurrence.rhs.subs(k, 3), 12, scale=sum(map(abs, terms)))
    assert "Integral" in repr(recurrence)


def test_sums_and_antiderivatives_of_products():
    series = (expand(K) ** 2).integrate() * x + expand(sp.erf(x))
    assert_unrolls_to(series, lambda i: series.coeff(i, digits=15))


def test_a_recurrence_for_each_parity_prints_both_and_is_stored():
    recurrence = expand(sp.sqrt(abs(x)) + sp.erf(x)).recurrence(k)
    assert "for even k" in repr(recurrence) and "for odd k" in repr(recurrence)
    assert pickle.loads(pickle.dumps(recurrence)) == recurrence


def test_far_coefficients():
    with mp.workdps(50):
        runge = -2001 * mp.legenq(1000, 0, mp.mpc(0, 1) / 5, type=3).imag / 5
        yukawa = 601 * mp.besseli(300.5, 1) * mp.besselk(300.5, 2) / mp.sqrt(2)
        runge, yukawa = sp.sympify(runge), sp.sympify(yukawa)
    assert_close(expand(1 / (1 + 25 * x**2)).coeff(1000, digits=30), runge, 29)
    assert_close(expand(sp.exp(-DISTANCE) / DISTANCE).coeff(300, digits=30), yukawa, 29)
    assert expand(sp.erf(x)).coeff(1000, digits=30) == 0


def test_far_coefficients_from_integrals():
    """The solution wanted is the one that decays, by 300 digits; a Taylor polynomial checks it."""
    series = expand(sp.exp(x) * sp.airyai(x))
    assert series[0].has(sp.Integral)
    with mp.workdps(60):
        airy = [mp.airyai(0), mp.airyai(0, derivative=1), 0]
        for i in range(3, 260):
            airy.append(airy[i - 3] / (i * (i - 1)))
        taylor = [sum(airy[j] / mp.fac(i - j) for j in range(i + 1)) for i in range(200, 260, 2)]
        weights = (mp.fac(200 + 2 * j) / (mp.fac2(2 * j) * mp.fac2(401 + 2 * j)) for j in range(30))
        expected = sp.sympify(401 * mp.fdot(taylor, weights))
    assert_close(series.coeff(200, digits=20), expected, 19)


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (expand(sp.exp(sp.sin(x))), "no linear differential equation"),
        (expand(sp.exp(x**70)), "degree above|order above"),
        (expand(sp.besselj(0, x) ** 60), "order above"),
        (formula(1 / sp.sqrt(n + 1)) ** 2, "hypergeometric"),
    ],
    ids=["outside", "degree", "order", "formula"],
)
def test_refusals_name_their_reason(series, reason):
    with pytest.raises(lp.NoClosedFormError, match=reason):
        series.recurrence(k)
