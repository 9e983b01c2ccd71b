"""A series keeps its kind and its true digits wherever it goes."""

import pickle
import random

import pytest
import sympy as sp
from flint import arb
from oracles import R, T, assert_close, expand, formula, n, x

import legprod as lp
from legprod import LegendreSeries


@pytest.fixture(scope="module")
def e():
    return expand(sp.exp(x), digits=10)


def test_copies_keep_their_kind(e):
    for copy in (expand(e), expand(e, digits=30), LegendreSeries(e, digits=30), e.evalf(30)):
        assert (copy.kind, copy.digits) == (e.kind, 10)
    assert expand(formula(1 / (n + 1))) == LegendreSeries(formula(1 / (n + 1)))


@pytest.mark.parametrize(
    ("outer", "domain"),
    [
        (lambda s: s, (0, 1)),
        (lambda s: s, (sp.sqrt(2) / 2, 1)),
        (lambda s: s, (0, 2)),
        (sp.sqrt, (-1, 1)),
        (lambda s: sp.exp(s) + sp.sin(x), (0, 1)),
        (lambda s: 2 * sp.sympify(s) - 1, (-1, 1)),
    ],
)
def test_a_reexpansion_gains_no_digits(e, outer, domain):
    series = lp.legendre_series(outer(e), (x, *domain), digits=30)
    truth = lp.legendre_series(outer(sp.exp(x)), (x, *domain), digits=20)
    assert (8 if domain[1] == 1 else 3) <= series.digits <= 10
    for k in range(series.degree + 3):
        assert_close(series[k], truth[k], series.digits - 1, scale=truth[0])


def test_short_small_coefficients_cost_an_expression_no_digits():
    e = expand(sp.exp(x), digits=30)
    assert_close(expand(sp.sqrt(e))(1), sp.exp(R(1, 2)), 27)


def test_a_rounded_line_is_known_inside_an_expression():
    line = LegendreSeries([sp.pi, 1], digits=10)
    assert expand(sp.sqrt(line), digits=30).digits <= 10


def test_a_solution_and_its_coefficients_keep_their_digits():
    s = lp.solve(lp.Problem(T - T**3, initial=x / 2), [1], digits=20)(1)
    assert LegendreSeries(s) == s
    copy = LegendreSeries(s.coeffs)
    assert (copy.coeffs, copy.kind) == (s.coeffs, "estimated")
    assert copy.digits in (19, 20)


def test_a_series_equals_the_number_or_the_expression_that_it_stands_for(e):
    s = LegendreSeries([1, 2])
    assert s - s == 0 == e - e
    assert LegendreSeries([2]) == 2 == LegendreSeries([2.0])
    assert len({LegendreSeries([2]), 2}) == 1
    assert s == 2 * x + 1 != expand(sp.exp(x)) == sp.exp(x)
    assert s not in (1, None, "1", [1, 2], sp.sin(x))


def test_a_closed_form_is_in_its_enclosure():
    series = expand(sp.exp(x))
    box = series.enclose(0, 100)
    assert series.coeff(0) in box
    assert series.coeff(0) + R(1, 10**90) not in box
    assert sp.I not in box


@pytest.mark.parametrize("assumption", ["positive", "nonpositive", "integer", "imaginary"])
def test_the_domain_must_not_contradict_the_symbol(assumption):
    p = sp.Symbol("p", **{assumption: True})
    with pytest.raises(lp.InputError, match="contradicts"):
        lp.legendre_series(abs(p), p)


def test_an_assumption_that_holds_on_the_domain():
    p = sp.Symbol("p", positive=True)
    assert lp.legendre_series(abs(p), (p, 0, 2)).coeffs == [1, 1]


def within(series, bound):
    """The series of some function that is within `bound` of `series`."""
    return series._with(series.evalf(30)._coefficients.with_remainder(arb(bound)))


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_remainder_stays_enclosed(seed):
    rng = random.Random(seed)
    kept = LegendreSeries([5] + [R(rng.randint(-9, 9), 9) for _ in range(3)])
    truth = kept + LegendreSeries([0] * rng.randint(0, 12) + [R(rng.choice((-1, 1)), 2**50)])
    for operation in (lambda s: s * s - 3 * s, lambda s: (x * s).integrate() ** 2):
        series, exact = operation(within(kept, 2.0**-50)), operation(truth)
        series = pickle.loads(pickle.dumps(series))
        assert series.kind == "enclosed"
        assert 11 < series.digits < 16
        assert all(exact[k] in series.enclose(k, 4) for k in range(exact.degree + 2))
        assert_close(series(1), exact(1), series.digits - 2)


def test_values_bound_no_slope():
    series = within(LegendreSeries([1, 2]), 1e-20)
    assert series.diff().kind == (series * expand(abs(x))).kind == "estimated"
    with pytest.raises(lp.AccuracyError, match="zero"):
        series.coeff(7, digits=3)
