"""The hypotheses of the bounds are established on the whole domain, or the bound is refused."""

import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from oracles import R, assert_close, expand, gap, x

import legprod as lp
from legprod import bounds

WAVE = expand(sp.exp(3 * sp.I * sp.pi * x))


def test_complex_functions():
    assert gap(WAVE[5], 0) <= bounds.coefficient(WAVE, 5, 1)
    assert_close(bounds.total_variation(WAVE, 1), 18 * sp.pi**2, 6)
    for digits in (None, 20):
        series = lp.LegendreSeries([0] * 20 + [sp.I * sp.pi], digits=digits)
        assert bounds.coefficient(series, 20, 1) >= sp.pi
    assert 1 in bounds.mu_enclosure(WAVE, expand(sp.exp(-3 * sp.I * sp.pi * x)), 0, 2, 1)
    with pytest.raises(lp.InputError, match="not real"):
        bounds.mu_enclosure(WAVE, expand(sp.exp(x)), 0, 2, 1)


def test_a_supplied_variation_does_not_excuse_the_hypothesis():
    kink = expand(abs(x - R(1, 3)))
    with pytest.raises(lp.HypothesisError, match="jumps at 1/3"):
        bounds.mu_enclosure(kink, kink, 0, 300, 3, variations=(1000, 1000))
    with pytest.raises(lp.HypothesisError, match="has no limit"):
        bounds.coefficient(expand(x**2 * sp.sin(1 / x)), 5, 1, variation=10)
    with pytest.raises(lp.HypothesisError, match="too small"):
        bounds.coefficient(expand(sp.sin(90 * x) / 10**3), 89, 1, variation=1)
    assert bounds.coefficient(expand(abs(x - sp.cos(x))), 5, 1, variation=9) > 0


@pytest.mark.parametrize(
    ("function", "variation"),
    [
        (sp.acot(x - 1) - 2 * x, 4 + sp.atan(2)),
        (sp.acot(x), 3 * sp.pi / 2),
        (sp.atan(1 / x), 3 * sp.pi / 2),
        (sp.Mod(3 * x, 1), 11),
        (sp.asin(x), sp.pi),
        (x * sp.sqrt(1 - x**2), 2),
    ],
    ids=str,
)
def test_jumps_and_steep_ends_count(function, variation):
    assert_close(bounds.total_variation(expand(function), 0), variation, 50)


@pytest.mark.parametrize("seed", range(9))
def test_a_planted_feature_raises_the_variation(seed):
    rng = random.Random(seed)
    u = (x - R(rng.randint(-900, 900), 1009)) * 10 ** rng.randint(4, 20)
    feature, least = [(sp.exp(-(u**2)), 2), (sp.I * sp.tanh(u), 2), (sp.acot(u), 6)][seed % 3]
    found = bounds.total_variation(expand(feature + sp.exp(sp.sin(x)) / 1000), 0)
    assert least - R(1, 100) <= found <= least + R(3, 10)


@pytest.mark.parametrize(("function", "j"), [(sp.exp(sp.sin(x)), 3), (sp.sin(x) / x, 1)], ids=str)
def test_a_variation_by_integration(function, j):
    derivative = sp.lambdify(x, function.diff(x, j), "mpmath")
    values = [derivative(mp.mpf(i) / 999) for i in range(-999, 1000, 2)]
    sampled = sum(abs(b - a) for a, b in zip(values, values[1:]))
    assert (
        0.999999 * sampled <= float(bounds.total_variation(expand(function), j)) < 1.001 * sampled
    )


def test_a_polynomial_of_high_degree():
    series = lp.LegendreSeries([0] * 300 + [1])
    values = series(np.cos(np.linspace(0, 3.14159, 20_000)))
    sampled = abs(values[1:] - values[:-1]).sum()
    assert sampled <= bounds.total_variation(series, 0) < 2 * sampled


@pytest.mark.parametrize(("j", "variation"), [(3, 100), (1, "0.01")])
def test_coefficients_refute_a_variation_where_a_kink_has_no_exact_place(j, variation):
    with pytest.raises(lp.HypothesisError, match="too small"):
        bounds.coefficient(expand(abs(x - sp.cos(x))), 50, j, variation=variation)


@pytest.mark.parametrize(
    ("function", "j"),
    [(sp.Si(x), 2), (x * sp.cot(x), 2), (sp.LambertW(x + 1), 1), (sp.elliptic_e(x / 2), 0)],
    ids=str,
)
def test_a_monotone_derivative_with_a_removable_singularity(function, j):
    derivative = function.diff(x, j).subs(x, x + R(1, 10**20))
    low, middle, high = (derivative.subs(x, point).evalf(30) for point in (-1, 0, 1))
    expected = abs(middle - low) + abs(high - middle)
    assert_close(bounds.total_variation(expand(function), j), expected, 6)


def test_a_limit_that_is_not_found_refutes_nothing():
    function = x + (1 - x) * sp.polylog(R(1, 2), x)
    with pytest.raises(lp.HypothesisError, match="cannot be established"):
        bounds.total_variation(expand(function), 0)
    with pytest.raises(lp.AccuracyError, match="not established"):
        expand(function)(1)
