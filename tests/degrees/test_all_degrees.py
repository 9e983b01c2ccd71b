"""Integrals with symbolic degrees, against exact integration at all small ones."""

import itertools
import pickle
import random

import pytest
import sympy as sp
from oracles import R, a, k, legmul, m, n, x

import legprod as lp

l = sp.Symbol("l")


def P(degree, order=0):
    return sp.legendre(degree, x).diff(x, order)


def assert_right(integrand, sizes=(1, 8, 5, 3)):
    result = lp.legendre_integral(integrand, x)
    symbols = sorted(integrand.free_symbols - {x, a}, key=str)
    for values in itertools.product(range(sizes[len(symbols)]), repeat=len(symbols)):
        point = dict(zip(symbols, map(sp.Integer, values)))
        primitive = sp.Poly(sp.cancel(integrand.xreplace(point)), x).integrate()
        assert sp.expand(result.xreplace(point).doit() - primitive(1) + primitive(-1)) == 0, point
    return result


def test_the_textbook_results_come_as_printed():
    square = 2 * (l**2 / (2 * l - 1) + (l + 1) ** 2 / (2 * l + 3)) / (2 * l + 1) ** 2
    assert assert_right(x**2 * P(l) ** 2) == sp.factor(square)
    slopes = sp.Piecewise((2 * l * (l + 1) / (2 * l + 1), sp.Eq(l, m)), (0, True))
    assert assert_right((1 - x**2) * P(l, 1) * P(m, 1)) == slopes
    assert (
        lp.legendre_integral(sp.assoc_legendre(l, 1, x) * sp.assoc_legendre(m, 1, x), x) == slopes
    )
    unevaluated = sp.Derivative(sp.legendre(l, x), x) ** 2
    assert lp.legendre_integral(unevaluated, x) == l * (l + 1)
    assert assert_right((1 - P(l)) / (1 - x)) == 2 * sp.harmonic(l)


@pytest.mark.parametrize(
    "integrand",
    [
        P(l),
        x**4 * P(3),
        x * P(l) * P(l - 1),
        (a + x) * P(l - 2) * P(m),
        x**2 * P(2 * l) * P(l),
        P(2 * l, 1) * P(3 * m - 1),
        P(l, 2) * P(m),
        x * P(l, 3),
        P(2) * P(l) * sp.legendre(m, -x),
        P(l + m) * P(l) * P(m),
        x**2 * P(l) * P(m) * P(n),
        P(l, 1) * P(m) * P(n),
        x * P(l - m - 1) * P(m, 1),
    ],
    ids=str,
)
def test_right_at_every_small_degree(integrand):
    assert_right(integrand)


def test_a_degree_at_which_the_integral_diverges_has_no_value():
    # P_(-1) is P_0, so that at l = 0 the integrand is -1/(1 + x).
    result = lp.legendre_integral((P(l + 1) - P(l - 1)) / (1 - x**2), x)
    assert [result.subs(l, degree) for degree in range(4)] == [sp.nan, -3, 0, R(-7, 6)]


def test_two_slopes_among_three_factors_need_no_sum():
    assert not assert_right((1 - x**2) * P(l, 1) * P(m, 1) * P(n)).has(sp.Sum)


@pytest.mark.parametrize("seed", range(8))
def test_random_integrands(seed):
    draw = random.Random(seed)
    count = draw.randint(1, 3)
    degrees = draw.choices([l, l + 1, l - 1, 2 * l, m, m + 2], k=count)
    orders = [draw.randint(0, 2 if count < 3 else int(j == 0)) for j in range(count)]
    weight = sum(draw.randint(-2, 2) * x**e for e in range(draw.randint(1, 3))) + R(1, 2)
    assert_right(weight * sp.Mul(*map(P, degrees, orders)), (1, 7, 4))


@pytest.mark.parametrize(
    ("integrand", "error"),
    [
        (P(l) / (1 - x), lp.DivergenceError),
        (P(l) * sp.exp(x), lp.InputError),
        (P(l) / (2 - x), lp.InputError),
        (P(l) ** 4, lp.InputError),
        (P(l + m - n), lp.InputError),
        (P(l / 2), lp.InputError),
        (sp.legendre(l, 2 * x), lp.InputError),
        (x**500 * P(l), lp.LimitError),
        ("x", lp.LegprodError),
    ],
    ids=str,
)
def test_other_integrands_are_refused(integrand, error):
    with pytest.raises(error):
        lp.legendre_integral(integrand, x)


@pytest.mark.parametrize("degrees", [(l, m), (l, l + 1), (2, l), (l - 1, 2 * m)], ids=str)
def test_linearize_with_symbols(degrees):
    series = pickle.loads(pickle.dumps(lp.linearize(*degrees)))
    formula, coeffs = series.formula(k), [series.coeff(j) for j in range(7)]
    for values in itertools.product(map(sp.Integer, range(3)), repeat=2):
        point = dict(zip((l, m), values))
        numbers = [sp.S(d).xreplace(point) for d in degrees]
        expected = legmul(*([0] * max(d, -d - 1) + [1] for d in numbers))
        assert series.subs(point).coeffs == expected
        for j, c in enumerate([*expected, *[0] * 7][:7]):
            assert formula.xreplace({**point, k: sp.Integer(j)}) == coeffs[j].xreplace(point) == c
