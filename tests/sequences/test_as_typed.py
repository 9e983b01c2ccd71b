"""A formula means what was typed, whatever SymPy would make of it for an integer index."""

import random

import pytest
import sympy as sp
from oracles import R, a, formula, k, n, r

import legprod as lp
from legprod._sequences.as_typed import value_at
from legprod._sequences.formula import best_normal_form

v = sp.Symbol("v")
LEGENDRE_FUNCTION = (-1) ** n * sp.sin(sp.pi * v) / sp.pi * (2 * n + 1) / ((v - n) * (v + n + 1))


@pytest.mark.parametrize("seed", range(12))
def test_a_pole_planted_behind_a_zero_is_found(seed):
    draw = random.Random(seed)
    place = 2 * draw.randint(1, 40) + 1
    zero = draw.choice([sp.sin(sp.pi * n), sp.cos(sp.pi * n / 2), sp.Mod(n + 1, 2), sp.frac(n)])
    pole = draw.choice([1 / (n - place), 1 / (n**2 - place**2), sp.gamma(n - place)])
    expr = 1 / (n + 1) + zero * pole
    with pytest.raises(lp.InputError, match=f"no finite value at index {place}"):
        formula(expr, head=[0] * place)
    assert formula(expr, head=[0] * (place + 1))[place + 2] == R(1, place + 3)
    assert best_normal_form([expr], index=n).start > place


def test_a_dropped_factor_without_a_rule_is_refused_unless_it_is_finite():
    with pytest.raises(lp.InputError, match="without it"):
        formula(sp.sin(sp.pi * n) / (2**n - 1024))
    assert formula(sp.sin(sp.pi * n) / sp.sqrt(n + 1)).degree == 0


def test_a_pole_in_a_case_that_is_not_taken_does_no_harm():
    series = formula(sp.Piecewise((7, n <= 3), (sp.sin(sp.pi * n) / (n - 3), True)))
    assert list(series.coeffs) == [7, 7, 7, 7]


@pytest.mark.parametrize(
    "expr",
    [
        sp.Mod(2 * sp.Mod(n, 3), 3) / (n + 1),
        sp.Mod(n * sp.Mod(n + 1, 5), 5) / 2**n,
        sp.sinc(sp.pi * n / 2),
        sp.floor(n / 5) / (n + 1) ** 3,
        sp.Abs(n + sp.I) / (n + 1) ** 3,
        sp.sign(n + sp.I) / (n + 1) ** 3,
    ],
    ids=str,
)
def test_entries_and_derived_formulas_are_those_typed(expr):
    series = formula(expr)
    doubled = (2 * series).formula(k)
    for i in range(12):
        assert sp.simplify(series[i] - expr.subs(n, i)) == 0
        assert sp.simplify(doubled.subs(k, i) - 2 * expr.subs(n, i)) == 0


@pytest.mark.parametrize("expr", [1 / sp.Mod(n, 3), 1 / sp.sin(sp.pi * n / 2), sp.Mod(1, n - 2)])
def test_a_formula_that_is_undefined_somewhere_is_refused(expr):
    with pytest.raises(lp.InputError, match="no finite value"):
        formula(expr, head=[1])


def test_the_strict_value_is_undefined_with_any_of_its_parts():
    for expr in (1 / (1 + 1 / (k - 3)), sp.atan(1 / (k - 3)), sp.Sum(1 / (n - k), (n, 0, 5))):
        assert value_at(expr, k, 3) is sp.nan
    assert value_at(1 / sp.factorial(k - 4), k, 3) == 0
    assert value_at(sp.Piecewise((1, k < 5), (1 / (k - 3), True)), k, 3) == 1


def test_spherical_bessel_functions_keep_their_sign_at_a_negative_argument():
    assert formula(sp.jn(n, -1))[0] == sp.sin(1)
    assert formula(sp.yn(n, -1))[0] == sp.cos(1)


def test_a_formula_may_settle_late_but_not_hide_a_pole_there():
    assert formula(1 / (abs(n - 6000) + 1))[6001] == R(1, 2)
    with pytest.raises(lp.InputError, match="index 6000"):
        formula(1 / (n - 6000))


def test_a_legendre_function_at_a_whole_degree():
    assert formula(LEGENDRE_FUNCTION).subs(v, 3) == lp.LegendreSeries([0, 0, 0, 1])
    assert formula(LEGENDRE_FUNCTION).subs(v, -3) == lp.LegendreSeries([0, 0, 1])
    assert (formula(LEGENDRE_FUNCTION) ** 2).subs(v, 3).coeff(0) == R(1, 7)


@pytest.mark.parametrize(
    ("expr", "values", "expected"),
    [
        (sp.gamma(n + a) / sp.gamma(a), {a: -2}, [1, -2, 2, 0, 0]),
        ((r**n - 1) / (r - 1) / 2**n, {r: 1}, [0, R(1, 2), R(1, 2), R(3, 8), R(1, 4)]),
        ((2**a - 2**n) / (a - n), {a: 1}, [1, 2 * sp.log(2), 2, 3, R(14, 3)]),
        (sp.sin(sp.pi * a) * sp.gamma(a - n), {a: 1}, [0, -sp.pi, sp.pi, -sp.pi / 2, sp.pi / 6]),
        (sp.rf(a, n) / sp.rf(2 * a, n), {a: 0}, [1, R(1, 2), R(1, 2), R(1, 2), R(1, 2)]),
        ((a + 2) * sp.harmonic(n + a), {a: -2}, [-1, -1, 0, 0, 0]),
        (sp.jn(n, a), {a: 0}, [1, 0, 0, 0, 0]),
        (r**n, {r: 0}, [1, 0, 0, 0, 0]),
    ],
    ids=str,
)
def test_a_special_value_of_a_parameter_gives_the_limit(expr, values, expected):
    series = formula(expr).subs(values)
    assert [series.coeff(i) for i in range(5)] == expected


@pytest.mark.parametrize(
    ("expr", "values"), [(1 / (n - a), {a: 7}), (a / (n + a + r), {a: 0, r: 0})], ids=str
)
def test_a_special_value_without_a_limit_is_refused(expr, values):
    with pytest.raises(lp.InputError, match="no finite value"):
        formula(expr).subs(values)
