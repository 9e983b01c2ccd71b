"""Formulas from one hypergeometric series, against quadrature."""

import pytest
import sympy as sp
from oracles import R, a, assert_close, expand, k, quadrature, x

from legprod._algebra.domain import Y
from legprod._expand import termwise

SINE = sp.sqrt(1 - x**2)


@pytest.mark.parametrize(
    "function",
    [
        sp.exp(a * x**2),
        x**4 * sp.erfc(2 * x),
        sp.cos(x) * sp.Heaviside(x),
        sp.exp(sp.sqrt(1 + x)),
        sp.cbrt(1 - x) * 2**x,
        sp.besselj(0, a * SINE),
        sp.log(4 - x**4),
    ],
    ids=str,
)
def test_every_variable_that_serves_gives_the_coefficients(function):
    found = [s.formula().piecewise(k) for s in termwise.termwise(function.subs(x, Y))]
    assert found
    for at in (0, 3, 6):
        expected = quadrature(function.subs(a, R(1, 3)), at, [0], 4)
        for general in found:
            assert_close(general.subs({k: at, a: R(1, 3)}).evalf(20), expected, 12, scale=1)


@pytest.mark.parametrize("kind", termwise._AS_SERIES, ids=str)
def test_the_series_of_each_function(kind):
    args = (R(2, 3), R(-3, 7))[kind not in (sp.besselj, sp.besseli) :]
    assert_close(termwise._AS_SERIES[kind](*args), kind(*args), 30)


@pytest.mark.parametrize(
    "function",
    [1 / (1 + 3 * abs(x)), sp.sqrt(1 - 4 * x**2), (1 - sp.cos(x)) / x**2, x**a * sp.exp(x)],
    ids=str,
)
def test_a_series_that_cannot_be_integrated_by_terms_is_left(function):
    assert not termwise.termwise(function.subs(x, Y))


def test_a_typed_series_stays_one_integral():
    assert isinstance(expand(sp.Sum(x**k / sp.factorial(k), (k, 0, sp.oo)))[0], sp.Integral)


def test_it_replaces_an_integral():
    assert expand(sp.besselj(0, 3 * SINE))[0] == sp.sin(3) / 3
    assert expand(sp.elliptic_e(1 - x**2))[0] == sp.pi**2 / 8
    assert_close(expand(sp.airyai(x))[1], quadrature(sp.airyai(x), 1, digits=4), 12)
