"""The paper's bounds, the sharp one, and enclosures."""

import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, assert_close, expand, formula, gap, k, m, n, quadrature, u, x

import legprod as lp
from legprod import bounds

M, N = sp.symbols("M N")
KINK = expand(abs(x))


def theorem_integral(index, term, j):
    def integrand(y):
        return ((index + 2 * term - y - j) * (y - j)) ** (-j - 0.5)

    return mp.quad(integrand, [term - 1, term + index / 2, index + term + 1])


def theorem_term(j):
    total = bounds.mu_tail_factor(k, M, j, form="theorem")
    return total.function.subs(total.variables[0], m)


@pytest.mark.parametrize("j", [1, 2, 3, 5])
def test_the_theorems_term_is_its_integral(j):
    for index, term in ((0, j + 2), (3, 12)):
        expected = sp.sympify(theorem_integral(index, term, j))
        assert_close(theorem_term(j).subs({k: index, m: term}), expected, 10)


@pytest.mark.parametrize("j", [1, 2, 3, 4])
def test_corollaries_follow_from_the_theorem(j):
    """Each is the integral of a majorant from M on: its derivative is that, and it tends to 0."""
    factor, majorant = bounds.mu_tail_factor(k, M, j), theorem_term(j).subs(m, M)
    if j == 2:
        # The paper takes this factor's largest value out of the integral.
        root = sp.sqrt((M - 3) * (k + M - 1))
        factor, majorant = factor * root, majorant * root
    for point in ({k: 0, M: j + 2}, {k: 7, M: R(61, 3)}, {k: sp.pi, M: 50}):
        assert_close(-factor.diff(M).subs(point), majorant.subs(point), 100)
    assert gap(factor.subs({k: 2, M: 10**30}), 0) < 1e-55


def test_the_printed_corollaries():
    root, width = sp.sqrt((M - 2) * (k + M)), k + 2 * M - 4
    first = 4 * (k + 2) / ((k + 2 * M - 2) * (2 * (root + M - 1) + k))
    top = 3 * width**2 * (width * sp.log((k + M - 1) / (M - 3)) - 2 * (k + 2)) + 4 * (k + 2) ** 3
    second = 4 * top / (9 * (k + 2) ** 2 * width**3 * sp.sqrt((M - 3) * (k + M - 1)))
    assert sp.simplify(bounds.mu_tail_factor(k, M, 1) - first) == 0
    assert sp.simplify(bounds.mu_tail_factor(k, M, 2) - second) == 0


@given(st.integers(0, 40), st.integers(1, 40), st.integers(1, 5))
def test_the_sharp_factor_dominates_the_sum_that_it_bounds(index, extra, j):
    weights = [float(lp.A(0, index, i)) for i in range(index + 1)]

    def term(i):
        scale = float(lp.A(i, index + 2 * i, i)) / weights[0]
        sizes = (((i + l - j) * (i + index - l - j)) ** (-j - 0.5) for l in range(index + 1))
        return scale * sum(w * size for w, size in zip(weights, sizes))

    tail = sum(map(term, range(j + extra + 1, j + extra + 400)))
    assert tail <= bounds.mu_tail_factor(index, j + extra, j, sharp=True)


def test_the_sharp_bound_for_a_kink():
    error = abs(R(2, 3) - lp.mu_partial(KINK, KINK, 2, 100))
    assert 1 < bounds.mu_tail(KINK, KINK, 2, 100, 1, sharp=True) / error < 10
    assert_close(bounds.mu_tail(KINK, KINK, 2, 100, 1), R("5.09e-4"), 3)


def test_tail_theorems_count_from_the_same_degree():
    forms = [bounds.series_tail(KINK, 10, 1, form=f).evalf() for f in ("sum", "arctan", "simple")]
    assert forms == sorted(forms)
    assert forms[2] == (4 * sp.sqrt(2 / sp.pi) / 3).evalf()
    # The paper's N for j >= 2 is the first degree left out.
    printed = 12 * sp.sqrt(2 / sp.pi) / (2 * sp.sqrt(N - 3) * (N - R(3, 2)) * (N - R(5, 2)))
    assert sp.cancel(bounds.series_tail(expand(abs(x) ** 3), N - 1, 3) / printed) == 1


@pytest.mark.parametrize(
    ("series", "j", "variation"),
    [
        (KINK, 1, 2),
        (KINK, 0, 2),
        (expand(abs(x) ** 3), 3, 12),
        (expand(sp.sign(x) + x), 0, 4),
        (expand(sp.sin(sp.pi * x)), 2, 4 * sp.pi**2),
        (expand((1 - x) ** R(3, 2)), 1, 3 * sp.sqrt(2) / 2),
        (lp.legendre_series(abs(u - 1), (u, 0, 8)), 1, 2),
        (lp.LegendreSeries([0, 0, 1]), 1, 6),
        (KINK * expand(sp.exp(x)), 1, 2 * sp.E + 2),
    ],
)
def test_exact_variations(series, j, variation):
    assert_close(bounds.total_variation(series, j), variation, 100)


@pytest.mark.parametrize("digits", [None, 20])
def test_a_variation_without_exact_turning_points_is_bounded_from_above(digits):
    function = sp.tanh(3 * x) + x * sp.cos(7 * x)
    slope = sp.lambdify(x, function.diff(x))
    values = [slope(i / 5000) for i in range(-5000, 5001)]
    sampled = sum(abs(b - a) for a, b in zip(values, values[1:]))
    assert sampled <= bounds.total_variation(expand(function, digits=digits), 1) < 1.001 * sampled


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: bounds.mu_tail(KINK, KINK, 2, 100, 2), "jumps at 0"),
        (lambda: bounds.coefficient(expand(sp.sqrt(1 - x)), 5, 1), "unbounded"),
        (lambda: bounds.mu_tail(*[formula(1 / n, head=[0])] * 2, 2, 9, 1), "unbounded"),
        (lambda: bounds.coefficient(formula(2**-n), 5, 1), "variation="),
        (lambda: bounds.coefficient(KINK, 5, 1, variation="0.1"), "too small"),
        (lambda: bounds.mu_tail(KINK, KINK, 2, 1, 1), "M >= 2"),
        (lambda: bounds.mu_tail_factor(2, 3, 2), "M >= 4"),
        (lambda: bounds.series_tail(KINK, 1, 1), "N >= 2"),
        (lambda: bounds.coefficient(KINK, 1, 1), "n >= 2"),
    ],
)
def test_a_failed_hypothesis_is_named(call, reason):
    with pytest.raises(lp.HypothesisError, match=reason):
        call()


def test_a_supplied_variation_is_in_the_domains_own_variable():
    series = lp.legendre_series(abs(u - 1), (u, 0, 8))
    assert bounds.coefficient(series, n, 1, variation=2) == bounds.coefficient(series, n, 1)


def test_the_inverse_questions_give_the_least_index():
    tolerance = R(1, 10**6)
    for sharp in (False, True):
        least = bounds.terms_needed(KINK, KINK, 2, tolerance, 1, sharp=sharp)
        at, before = (bounds.mu_tail(KINK, KINK, 2, i, 1, sharp=sharp) for i in (least, least - 1))
        assert at <= tolerance < before
    least = bounds.degree_needed(KINK, 0.1, 1)
    assert bounds.series_tail(KINK, least, 1) <= R(1, 10) < bounds.series_tail(KINK, least - 1, 1)


@st.composite
def functions(draw, j, end):
    """Piecewise polynomial or analytic on [0, end], with derivative j of bounded variation."""
    small, point = st.integers(-3, 3), end * R(draw(st.integers(1, 9)), 10)
    if draw(st.booleans()):
        return sp.Max(x - point, 0) ** j * (draw(small) * x + 4) + draw(small) * x**2, point
    rate = R(draw(st.integers(1, 6)), end)
    return draw(st.sampled_from([sp.exp(rate * x), sp.sin(rate * x), 1 / (x + point)])), point


@settings(max_examples=10)
@given(
    st.data(), st.integers(1, 3), st.sampled_from([1, 2, 5]), st.integers(0, 5), st.integers(1, 12)
)
def test_no_bound_falls_below_the_true_error(data, j, end, index, extra):
    (first, point), (second, _) = (data.draw(functions(j, end)) for _ in range(2))
    f, g = (lp.legendre_series(function, (x, 0, end)) for function in (first, second))
    last = j + extra
    for form in ("theorem", "corollary"):
        assert gap(f[last], 0) <= bounds.coefficient(f, last, j, form=form).evalf()
    for where in (0, point, end):
        error = gap(f.truncate(last, digits=40)(where), first.subs(x, where))
        assert error <= bounds.series_tail(f, last, j).evalf()

    truth = (f * g).coeff(index, digits=40)
    error = gap(truth, lp.mu_partial(*(s.truncate(last + index, 40) for s in (f, g)), index, last))
    for sharp in (False, True):
        assert error <= bounds.mu_tail(f, g, index, last, j, sharp=sharp).evalf()
    assert truth in bounds.mu_enclosure(f, g, index, last, j)


def assert_encloses(series, index, digits, truth):
    enclosure = series.enclose(index, digits)
    assert all(isinstance(end, sp.Rational) for end in enclosure)
    assert enclosure.width * 10**digits <= abs(truth)
    assert gap(enclosure.lower, truth) <= enclosure.width + abs(truth) / 10 ** (digits + 14)
    assert gap(enclosure.upper, truth) <= enclosure.width + abs(truth) / 10 ** (digits + 14)


@settings(max_examples=7)
@given(st.data(), st.integers(0, 6), st.integers(3, 12))
def test_enclosures_of_random_products(data, index, digits):
    (first, p), (second, q) = (data.draw(functions(1, 2)) for _ in range(2))
    f, g = (lp.legendre_series(function, (x, 0, 2)) for function in (first, second))
    truth = quadrature((first * second).subs(x, x + 1), index, sorted({p - 1, q - 1}), digits=15)
    assert_encloses(f * g, index, digits, truth)


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (sp.exp(sp.sin(x)), ()),
        (sp.sqrt(1 - x) * sp.exp(x), ()),
        (sp.exp(x) / sp.sqrt(1 - x**2), ()),
        (sp.log(1 - x) * sp.cos(x), ()),
        (sp.asin(x) * sp.exp(x), ()),
        (sp.sin(3 * x) * sp.exp(x) / x, (0,)),
        (sp.atanh(x) / ((1 - x) ** R(1, 3) * (2 + x)), ()),
        (sp.elliptic_e((1 + x) / 2) * sp.exp(x), ()),
        (abs(x - R(1, 3)) ** R(1, 3), (R(1, 3),)),
        (abs(sp.cos(x) - x), (sp.nsolve(sp.cos(x) - x, 0.7, prec=80),)),
    ],
    ids=lambda p: str(p)[:30],
)
def test_enclosures_by_integration(function, breaks):
    assert_encloses(expand(function), 3, 10, quadrature(function, 3, breaks))


def test_a_partial_sum_with_its_tail_for_a_function_outside_the_table():
    function = sp.exp(sp.sin(x))
    truth = quadrature(function * abs(x), 1, [0])
    assert truth in bounds.mu_enclosure(expand(function), KINK, 1, 10, 1)


def test_enclosures_of_closed_forms():
    assert_encloses(formula(1 / n, head=[0]) ** 2, 2, 200, R(13, 45) + 4 * sp.log(2) / 3)
    assert tuple(KINK.enclose(3, 30)) == (0, 0)


def test_an_estimate_is_never_passed_off_as_an_enclosure():
    without_balls = lp.LegendreSeries([1, sp.erfinv(R(1, 3))], digits=20)
    for series in (lp.LegendreSeries([sp.erfinv(R(1, 3))]), formula(sp.erfinv(1 / (n + 2)))):
        assert series.evalf(20).kind == without_balls.kind == "estimated"
    for series in (expand(sp.exp(x), digits=30), formula(1 / sp.sqrt(n + 1)) ** 2, without_balls):
        with pytest.raises(lp.AccuracyError, match="prove"):
            series.enclose(1, 10)
