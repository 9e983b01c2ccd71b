"""Least squares, against NumPy and against the condition that defines it."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, a, assert_close, fractions

import legprod as lp
from legprod import LegendreSeries


@settings(max_examples=15)
@given(st.dictionaries(fractions, fractions, min_size=3, max_size=9), st.integers(0, 2))
def test_the_residual_is_orthogonal_to_every_polynomial(data, degree):
    fit = LegendreSeries.fit(data.keys(), data.values(), degree)
    assert (fit.kind, fit.domain) == ("exact", (min(data), max(data)))
    for power in range(degree + 1):
        assert sum((fit(p) - R(value)) * R(p) ** power for p, value in data.items()) == 0


def test_floats_agree_with_numpy():
    points, values = np.random.default_rng(1).normal(size=(2, 60))
    for data in (values, values + 1j * points**3):
        fit, peer = LegendreSeries.fit(points, data, 6), np.polynomial.Legendre.fit(points, data, 6)
        assert fit.digits == 15
        assert np.allclose(fit.to_numpy().coef, peer.coef, rtol=1e-11)


def test_an_ill_conditioned_fit_has_its_digits():
    points = [R(i, 1000) for i in range(21)]
    values = [1 / (1 + p) for p in points]
    exact = LegendreSeries.fit(points, values, 20, domain=(-1, 1))
    fit = LegendreSeries.fit(points, values, 20, domain=(-1, 1), digits=20)
    assert fit.digits == 20
    assert_close(fit[20], exact[20], 19, scale=max(map(abs, exact)))


def test_irrational_and_symbolic_data():
    fit = LegendreSeries.fit([0, sp.sqrt(2), 1], [1, a, sp.pi], 2, domain=(-1, 1))
    assert [sp.expand(fit(p)) for p in (0, sp.sqrt(2), 1)] == [1, a, sp.pi]


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        ([0, 1, 1], [1, 2, 3], "3 different points"),
        ([0, 1, 2], [1, 2], "2 values"),
        ([0, 1, sp.I], [1, 2, 3], "point 2"),
        ([0, 1, 2], [1, float("nan"), 3], "1 is nan"),
    ],
)
def test_bad_data(points, values, message):
    with pytest.raises(lp.InputError, match=message):
        LegendreSeries.fit(points, values, 2)
