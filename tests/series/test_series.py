"""How a series behaves in a session."""

import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from oracles import R, T, a, assert_close, coefficient_lists, expand, formula, fractions, k, n, x

import legprod as lp
from legprod import LegendreSeries


@pytest.mark.parametrize(
    "number",
    [
        "11/20",
        "0.55",
        "55e-2",
        Decimal("0.55"),
        Fraction(11, 20),
        gmpy2.mpq(11, 20),
        flint.fmpq(11, 20),
    ],
)
def test_exact_input_stays_exact(number):
    series = LegendreSeries([number, np.int64(2), gmpy2.mpz(3), flint.fmpz(4)])
    assert (series.coeffs, series.kind) == ([R(11, 20), 2, 3, 4], "exact")


@pytest.mark.parametrize(
    "number",
    [-0.5, np.float64(-0.5), mp.mpf(-0.5), gmpy2.mpfr(-0.5), flint.arb(-0.5), sp.Float(-0.5)],
)
def test_a_float_makes_the_series_numeric(number):
    series = LegendreSeries([number, type(number)(0), 1])
    assert series.digits == 15
    assert [R(c) for c in series] == [R(-1, 2), 0, 1]


def test_long_floats_keep_their_digits_and_sign():
    with mp.workdps(60):
        third = -mp.mpf(1) / 3
    for number in (third, gmpy2.mpfr(gmpy2.mpq(-1, 3), 200), sp.Float(R(-1, 3), 60)):
        assert_close(LegendreSeries([number])[0], R(-1, 3), 58)


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), sp.oo, sp.nan, mp.inf, "x + 1", None])
def test_a_bad_coefficient_is_named_by_its_index(bad):
    with pytest.raises(lp.LegprodError, match="coefficient 2") as caught:
        LegendreSeries([1, 2, bad])
    assert isinstance(caught.value, ValueError | TypeError)


def test_values_of_single_polynomials():
    assert LegendreSeries([0] * 44 + [1])(1) == 1
    assert LegendreSeries([0] * 5 + [1])(R(1, 3)) == R(1, 3)
    assert_close(LegendreSeries([0] * 400 + [1], digits=30)("0.3"), sp.legendre(400, R(3, 10)), 29)


@given(coefficient_lists, fractions)
def test_values_and_calculus_agree_with_sympy(coeffs, point):
    series = LegendreSeries(coeffs[:10], domain=(1, 4))
    expr = sum(R(c) * sp.legendre(i, (2 * x - 5) / 3) for i, c in enumerate(coeffs[:10]))
    assert sp.expand(series.as_expr(x) - expr) == 0
    assert series(point) == expr.subs(x, R(point))
    assert series.diff()(point) == expr.diff(x).subs(x, R(point))
    assert series.integrate().diff() == series
    assert series.integrate()(1) == 0


def test_complex_symbolic_and_array_points():
    series = LegendreSeries([1, 2, 3])
    assert series(sp.I) == -5 + 2 * sp.I
    assert sp.expand(series(a + 1) - (1 + 2 * (a + 1) + 3 * sp.legendre(2, a + 1))) == 0
    assert series([0, 1]) == [R(-1, 2), 6]
    points = np.linspace(-1, 1, 6).reshape(2, 3)
    assert np.allclose(series(points), np.polynomial.legendre.legval(points, [1, 2, 3]))


@given(coefficient_lists)
def test_other_bases(coeffs):
    series = LegendreSeries(coeffs[:10])
    chebyshev = sum(c * sp.chebyshevt(i, x) for i, c in enumerate(series.to_basis("chebyshev")))
    monomial = sum(c * x**i for i, c in enumerate(series.to_basis("monomial")))
    assert sp.expand(chebyshev) == monomial == series.as_expr(x)


def test_arithmetic_with_scalars_symbols_and_polynomials():
    s = LegendreSeries([1, 2])
    assert (x * s - 1).as_expr(x) == 2 * x**2 + x - 1
    assert (s / 4 + sp.Poly(x**2, x)).as_expr(x) == x**2 + x / 2 + R(1, 4)
    assert (np.int64(2) - a * s).coeffs == [2 - a, -2 * a]
    assert (a * s).subs(a, "1/2") == s / 2
    assert (a * s).subs({a: 2, x: 3}) == 14
    assert sp.sympify(s) == 2 * x + 1
    with pytest.raises(lp.InputError, match="legendre_series"):
        s * sp.exp(x)


def test_numpy_round_trip_keeps_the_domain():
    polynomial = np.polynomial.Legendre([0.5, -1.25, 3], domain=[0, 2])
    series = LegendreSeries.from_numpy(polynomial)
    assert series.domain == (0, 2)
    assert series.to_numpy() == polynomial
    assert np.allclose((series * series).to_numpy().coef, (polynomial * polynomial).coef)


def test_mixing_domains_is_an_error():
    with pytest.raises(lp.InputError, match=r"\(0, 1\)"):
        LegendreSeries([1]) * LegendreSeries([1], domain=(0, 1))


def test_equality_and_hashing():
    same = [LegendreSeries([1, "1/2", 0]), LegendreSeries([1, Fraction(1, 2)]), expand(1 + x / 2)]
    assert len({*same, LegendreSeries([1, 1]), LegendreSeries([1, "1/2"], domain=(0, 1))}) == 3
    assert formula(2 / (2 * n + 2)) == formula(1 / (n + 1)) != formula(1 / (n + 2))


def test_an_infinite_series_is_lazy():
    series = formula(1 / n, head=[0], parity="odd")
    assert series.degree is sp.oo
    assert series[:4] == [0, 1, 0, R(1, 3)]
    with pytest.raises(lp.InputError, match="truncate"):
        series.coeffs  # noqa: B018
    with pytest.raises(lp.InputError, match="index 3"):
        formula(1 / (n - 3))


def test_calculus_and_values_of_infinite_series():
    assert expand(abs(x)).diff() == expand(sp.sign(x))
    assert expand(sp.sign(x)).integrate().truncate(6) == expand(abs(x) - 1).truncate(6)
    assert expand(sp.log(1 - x)).integrate()(0) == 2 * sp.log(2) - 1
    generating = (R(5, 4) - x) ** R(-1, 2)
    assert_close(formula(2**-n)("0.3", digits=30), generating.subs(x, R(3, 10)), 29)
    assert_close(formula(2**-n).diff()[1], expand(generating.diff(x))[1], 50)
    assert formula(1 / n, head=[0])(-1) == -sp.log(2)
    with pytest.raises(lp.DivergenceError):
        formula(1 / n, head=[0])(1)


def test_text_and_latex():
    assert repr(LegendreSeries([1, -a - 1, R(-1, 2)])) == "P0 + (-a - 1) P1 - 1/2 P2"
    assert repr(LegendreSeries(range(1, 1001))) == "P0 + 2 P1 + 3 P2 + 4 P3 + ... + 1000 P999"
    assert sp.latex(lp.linearize(1, 1)) == r"\frac{1}{3} P_{0} + \frac{2}{3} P_{2}"
    assert r"\dots" in expand(abs(x))._repr_latex_()


def test_results_with_tens_of_thousands_of_digits_print():
    limit = sys.get_int_max_str_digits()
    c = (LegendreSeries([R(10**20_000 + 1, 3), 1]) ** 2)[0]
    assert min(len(str(c)), len(sp.latex(c)), len(sp.pretty(c))) > 40_000
    assert str(LegendreSeries(["1/3"]).coeff(0, digits=30_000)) == "0." + "3" * 30_000
    assert sys.get_int_max_str_digits() == limit


@given(fractions.filter(bool))
def test_printed_digits_are_correctly_rounded(value):
    with mp.workdps(60):
        expected = mp.nstr(mp.pi * value.numerator / value.denominator, 17, strip_zeros=False)
    assert R(str(LegendreSeries([sp.pi * R(value)]).coeff(0, digits=17))) == R(expected)


def test_cancellation_costs_digits_and_says_so():
    series = LegendreSeries([sp.pi], digits=30) - (sp.pi - R(1, 10**30))
    assert series.digits < 30
    assert_close(series[0], R(1, 10**30), series.digits - 1)
    with pytest.raises(lp.AccuracyError, match="digits"):
        series.coeff(0, digits=30)


def test_a_disguised_zero_is_zero():
    assert LegendreSeries([sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1, 1]).coeff(0, digits=20) == 0


def test_plot():
    (line,) = LegendreSeries([0, 0, 1], domain=(0, 2)).plot().lines
    points, values = line.get_data()
    assert np.allclose(values, (3 * (points - 1) ** 2 - 1) / 2)


def results():
    return [
        str((formula(1 / n, head=[0]) ** 2).coeff(2, digits=60)),
        str(lp.legendre_series(lambda y: mp.exp(y), digits=40)[3]),
        str(expand(sp.exp(sp.sin(x))).enclose(2, 30)),
        str((formula(1 / (n + 1)) ** 2).formula(k)),
        str(lp.solve(lp.Problem(-(T**2), 1), [1], degree=2, method="taylor", digits=30)(1)),
    ]


def test_no_call_depends_on_or_changes_global_precision(monkeypatch):
    expected = results()
    monkeypatch.setattr(flint.ctx, "prec", 9)
    monkeypatch.setattr(flint.ctx, "cap", 3)
    with mp.workdps(4), gmpy2.context(precision=7):
        assert results() == expected
        state = mp.mp.dps, flint.ctx.prec, flint.ctx.cap, gmpy2.get_context().precision
        assert state == (4, 9, 3, 7)


def test_threads_do_not_disturb_each_other():
    def square(digits):
        return (LegendreSeries([sp.pi / (i + 1) for i in range(40)], digits=digits) ** 2).coeffs

    counts = [10, 200, 25, 90] * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(square, counts)) == list(map(square, counts))
