"""Roots: planted ones, those of special functions, and those that cannot be listed."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, a, assert_close, expand, formula, fractions, n, x

import legprod as lp
from legprod import LegendreSeries

planted = st.lists(st.fractions(-2, 2, max_denominator=6), min_size=1, max_size=6)


def assert_roots(found, expected, digits):
    assert len(found) == len(expected), found
    for root, truth in zip(found, expected):
        assert_close(root, truth, digits, scale=1)


@given(planted)
def test_planted_roots_are_exact(points):
    series = expand((x**2 + 1) * sp.prod(x - R(p) for p in points))
    assert series.roots() == sorted({R(p) for p in points if abs(p) <= 1})


@settings(max_examples=10)
@given(planted)
def test_planted_roots_survive_rounding(points):
    series = expand(sp.pi * sp.prod(x - R(p) for p in points)).evalf(40)
    assert_roots(series.roots(), sorted({R(p) for p in points if abs(p) <= 1}), 6)


@settings(max_examples=15)
@given(st.lists(fractions, min_size=2, max_size=7).filter(lambda c: c[-1]))
def test_algebraic_roots_agree_with_sympy(coeffs):
    series = LegendreSeries(coeffs, domain=(0, 3))
    expected = [z for z in sp.Poly(series.as_expr(x), x).sqf_part().real_roots() if 0 <= z <= 3]
    assert_roots([z.evalf(20) for z in series.roots()], [z.evalf(20) for z in expected], 15)
    assert_roots(series.roots(digits=18), [z.evalf(20) for z in expected], 16)


def test_close_pairs_and_near_misses():
    gap = R(1, 10**80)
    assert expand((x - R(1, 3)) ** 2 + 2 * gap).roots() == []
    low, high = expand((x - R(1, 3)) ** 2 - 2 * gap).roots(digits=50)
    assert_close(high - low, 2 * sp.sqrt(2 * gap), 8)


def test_gauss_nodes():
    nodes, _ = np.polynomial.legendre.leggauss(61)
    polynomial = LegendreSeries([0] * 61 + [1])
    for series in (polynomial, polynomial * LegendreSeries([3, 1])):
        assert np.allclose(np.array(series.roots(digits=16), dtype=float), nodes, atol=1e-15)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (sp.sin(4 * x), [-sp.pi / 4, 0, sp.pi / 4]),
        (sp.sin(sp.pi * x) ** 2, [-1, 0, 1]),
        (x - sp.sin(x), [0]),
        (sp.exp(x) - 2, [sp.log(2)]),
        (abs(x) - R(1, 2), [R(-1, 2), R(1, 2)]),
        (sp.sign(x), [0]),
        (sp.Heaviside(x) + x - R(1, 4), []),
        (sp.sqrt(1 - x**2), [-1, 1]),
        ((x - sp.pi / 4) ** 2, [sp.pi / 4]),
        (x**2 - 1 + sp.I * (x - 1), [1]),
        (sp.exp(sp.I * sp.pi * x) - 1, [0]),
        (a * (2 * x - 1), [R(1, 2)]),
    ],
)
def test_exact_roots_of_functions(function, expected):
    assert expand(function).roots() == expected


def test_roots_without_a_closed_form_need_digits():
    with pytest.raises(lp.NoClosedFormError, match="digits="):
        expand(x - sp.cos(x)).roots()
    with mp.workdps(40):
        zeros = [sp.sympify(mp.besseljzero(0, i)) for i in (1, 2, 3)]
    assert_roots(lp.legendre_series(sp.besselj(0, x), (x, 0, 10)).roots(digits=30), zeros, 28)
    assert_roots((formula(2**-n) - 1).roots(digits=15), [R(1, 4)], 14)


def test_roots_in_a_narrow_dip_and_beside_a_singular_end():
    dip = 1 - 2 * sp.exp(-(10**12) * (x - R(3, 7)) ** 2)
    width = sp.sqrt(sp.log(2)) / 10**6
    assert_roots(expand(dip).roots(digits=20), [R(3, 7) - width, R(3, 7) + width], 19)
    assert_roots(expand(sp.log(1 - x) + 200).roots(digits=10), [1], 10)


def test_a_numeric_double_root_has_fewer_digits():
    (root,) = expand(1 - sp.cos(x - R(1, 3)), digits=30).roots()
    shown = len(str(root)) - 2
    assert 12 < shown < 25
    assert_close(root, R(1, 3), shown - 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: LegendreSeries([0]),
        lambda: expand(sp.Max(x, 0)),
        lambda: expand(sp.exp(50 * x), digits=10),
        lambda: LegendreSeries([a, 1]),
    ],
)
def test_roots_that_cannot_be_listed(make):
    with pytest.raises(lp.LegprodError):
        make().roots()


def test_a_long_polynomial_has_the_roots_that_numpy_finds():
    coeffs = np.random.default_rng(1).integers(-99, 99, 121)
    found = np.polynomial.legendre.legroots(coeffs)
    expected = sorted(z.real for z in found if z.imag == 0 and abs(z) < 1)
    assert_roots(LegendreSeries(coeffs).roots(digits=12), expected, 10)
