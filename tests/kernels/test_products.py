"""Linearization coefficients and products of finite series."""

import random
from fractions import Fraction
from functools import cache

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracles import R, a, assert_close, coefficient_lists, formula, k, legmul, n, x

import legprod as lp
from legprod import LegendreSeries


def basis(degree):
    return [0] * degree + [1]


@cache
def paper_coefficient(*indices):
    return Fraction(*map(int, lp.A(*indices).as_numer_denom()))


def summed_directly(first, second, most=None):
    """The paper's sum over A_jkl, for the pairs whose degrees add up to at most `most`."""
    total = [Fraction(0)] * (len(first) + len(second) - 1)
    for p, left in enumerate(first):
        for q, right in enumerate(second):
            for j in range(min(p, q) + 1 if most is None or p + q <= most else 0):
                total[p + q - 2 * j] += left * right * paper_coefficient(j, p + q, q)
    return LegendreSeries(total)


def test_known_coefficient_and_zeros_outside_the_range():
    assert lp.A(1, 5, 2) == R(4, 15)
    assert [lp.A(3, 5, 2), lp.A(-1, 5, 2), lp.A(0, 2, 3), lp.A(0, -1, 0)] == [0] * 4


def test_symbolic_coefficient_takes_the_values_of_the_exact_one():
    j, l = sp.symbols("j l")
    general = lp.A(j, k, l)
    for values in [(i, p, q) for i in range(4) for p in range(6) for q in range(p + 1)]:
        assert general.xreplace(dict(zip((j, k, l), map(R, values)))) == lp.A(*values)


@given(st.integers(0, 25), st.integers(0, 25))
def test_linearize_agrees_with_numpy(p, q):
    assert lp.linearize(p, q).coeffs == legmul(basis(p), basis(q))


@pytest.mark.parametrize("j", [60, 100, 130])
def test_mean_of_a_squared_polynomial(j):
    assert (LegendreSeries(basis(j)) ** 2)[0] == lp.linearize(j, j)[0] == R(1, 2 * j + 1)


@given(coefficient_lists, coefficient_lists)
def test_exact_product_agrees_with_numpy_and_with_the_direct_sum(first, second):
    product = LegendreSeries(first) * LegendreSeries(second)
    assert product.coeffs == legmul(first, second)
    assert product == summed_directly(first, second)


@given(coefficient_lists, coefficient_lists, coefficient_lists)
def test_ring_laws(first, second, third):
    f, g, h = map(LegendreSeries, (first, second, third))
    assert f * g == g * f
    assert (f * g) * h == f * (g * h)
    assert f * (g - h) == f * g - f * h
    assert f**3 == f * f * f


@given(coefficient_lists, coefficient_lists, st.integers(0, 30))
def test_truncations(first, second, degree):
    f, g = LegendreSeries(first), LegendreSeries(second)
    assert lp.multiply(f, g, degree=degree) == summed_directly(first, second).truncate(degree)
    triangular = lp.multiply(f, g, degree=degree, truncation="triangular")
    assert triangular == summed_directly(first, second, degree)


@pytest.mark.parametrize(
    ("lengths", "digits", "decay"),
    [
        ((301, 301), 50, 1),
        ((257, 12), 15, 1),
        ((90, 140), 300, 1),
        ((120, 121), 30, 3),
        ((2, 3), 5, 1),
    ],
)
def test_numeric_product_has_its_digits_and_its_balls_hold_the_truth(lengths, digits, decay):
    draw = random.Random(sum(lengths))
    lists = [
        [Fraction(draw.randint(-99, 99), draw.randint(1, 9) * decay**i) for i in range(length)]
        for length in lengths
    ]
    exact = LegendreSeries(lists[0]) * LegendreSeries(lists[1])
    numeric = LegendreSeries(lists[0], digits=digits) * LegendreSeries(lists[1], digits=digits)
    largest = max(map(abs, exact))
    assert (numeric.digits, numeric.kind) == (digits, "enclosed")
    for i, c in enumerate(exact):
        assert abs(R(numeric[i]) - c) * 10**digits <= largest
        if abs(c) * 1000 > largest:
            assert c in numeric.enclose(i, digits)


def test_a_chain_of_products_keeps_its_digits_and_holds_the_truth():
    exact = LegendreSeries([Fraction(1, 3**i) for i in range(24)])
    numeric, truth = exact.evalf(20) ** 32, exact**32
    assert numeric.digits == 20
    assert all(truth[i] in numeric.enclose(i, 5) for i in range(45))


def test_long_exact_product_at_points():
    f = LegendreSeries([0, *(Fraction(1, i) for i in range(1, 301))])
    g = LegendreSeries([Fraction((-1) ** i, 2 * i + 1) for i in range(301)])
    for point in (1, -1, R(2, 7)):
        assert (f * g)(point) == f(point) * g(point)


def test_parity_gives_exact_zeros():
    even = LegendreSeries([1, 0] * 40, digits=20)
    odd = LegendreSeries([0, 1] * 40, digits=20)
    assert set((even * even).coeffs[1::2]) == set((even * odd).coeffs[::2]) == {0}


def test_symbolic_and_complex_coefficients():
    f, g = LegendreSeries([a, sp.sqrt(2), sp.I]), LegendreSeries([1, sp.pi, 0, a])
    assert sp.expand((f * g).as_expr(x) - f.as_expr(x) * g.as_expr(x)) == 0
    assert_close((f.evalf(30) * g).subs(a, 3)[2], (f * g).subs(a, 3)[2], 29)


@given(coefficient_lists, coefficient_lists, st.integers(0, 8))
def test_terms_add_up_to_the_coefficient(first, second, index):
    f, g = LegendreSeries(first), LegendreSeries(second)
    terms = [lp.mu_term(f, g, index, i) for i in range(25)]
    assert sum(terms) == (f * g)[index]
    assert sum(terms[:4]) == lp.mu_partial(f, g, index, 3)


def test_partial_sum_of_infinite_series_is_the_papers_double_sum():
    f, g = formula(1 / (n + 1)), formula(2**-n)
    pairs = [(i, l) for i in range(6) for l in range(i, i + 4)]
    expected = sum(f[3 + 2 * i - l] * g[l] * lp.A(i, 3 + 2 * i, l) for i, l in pairs)
    assert lp.mu_partial(f, g, 3, 5) == expected


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(lp.LimitError, match="20000"):
        LegendreSeries([1] * 15_000) ** 2
    with pytest.raises(lp.LimitError, match="100000"):
        LegendreSeries([1], digits=10**9)
    with pytest.raises(lp.LimitError):
        LegendreSeries([1, 1]) ** 10**12
    with pytest.raises(lp.InputError, match="'galerkin', 'triangular'"):
        lp.multiply(LegendreSeries([1]), LegendreSeries([1]), truncation="square")
