"""Values at arrays of floats, against exact values."""

import numpy as np
import pytest
from hypothesis import given, settings
from oracles import R, coefficient_lists, expand, x
from sympy import exp, sign

from legprod import AccuracyError, LegendreSeries


def test_small_values_of_a_large_series():
    points = np.array([-1.0, 0.0, 1.0])
    values = expand(exp(50 * x), digits=60)(points)
    assert np.allclose(values, np.exp(50 * points), rtol=1e-13, atol=0)


def test_digits_that_the_series_lacks_are_not_shown():
    points = np.linspace(-1, 1, 41)
    values, truth = expand(exp(50 * x), digits=10)(points), np.exp(50 * points)
    assert values[0] == 0
    assert np.all((values == 0) | (abs(values - truth) < truth))


@settings(max_examples=15)
@given(coefficient_lists)
def test_values_beside_a_planted_multiple_root(coeffs):
    series = LegendreSeries([1, *coeffs], domain=(1000, 1001)) * (x - R(4001, 4)) ** 5
    points = np.array([[1000.25, 1000.2500001], [1001.0, 990.0]])
    truth = [[float(series(R(point))) for point in row] for row in points]
    assert np.allclose(series(points), truth, rtol=1e-13, atol=0)


def test_complex_and_empty_arrays():
    series = LegendreSeries([R(-1, 2), 1])
    assert list(series(np.array([0.5, 1j]))) == [0, -0.5 + 1j]
    assert series(np.array([])).shape == (0,)
    assert series(np.array(0.75)) == 0.25


def test_an_infinite_series_at_its_breaks_and_between():
    values = expand(sign(x) + exp(x))(np.array([[-1.0, 0.0], [0.5, 1.0]]))
    assert np.allclose(values, [[np.exp(-1) - 1, 1], [np.exp(0.5) + 1, np.e + 1]], rtol=1e-13)


def test_where_the_error_outgrows_the_series():
    series = expand(1 / (2 - x), digits=20)
    assert np.isnan(series(np.array([0.0, 3.0]))).tolist() == [False, True]
    for call in (lambda: series(3), lambda: series.diff(60)):
        with pytest.raises(AccuracyError, match="no digit"):
            call()
