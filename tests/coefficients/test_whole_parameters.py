"""Results with integer or moving parameters are right at their special values."""

import pytest
import sympy as sp
from oracles import R, a, expand, k, x

import legprod as lp

l, m = sp.symbols("l m", integer=True)


@pytest.mark.parametrize(
    "function",
    [
        sp.legendre(l, x),
        sp.cos(l * sp.pi * x),
        x * sp.sin(l * sp.pi * x),
        sp.cos((l - 2) * sp.pi * x) ** 2,
    ],
    ids=str,
)
def test_each_coefficient_at_each_integer(function):
    series = expand(function)
    for value in range(-1, 4):
        exact = expand(function.subs(l, value))
        assert series.subs(l, value) == exact
        assert [sp.expand(c.subs(l, value)) for c in series[:3]] == [exact[i] for i in range(3)]


def test_formulas_and_products():
    general = expand(sp.legendre(l, x)).formula(k)
    assert [general.subs({l: 2, k: i}) for i in range(4)] == [0, 0, 1, 0]
    assert expand(sp.cos(l * sp.pi * x)).formula(k).subs({l: 0, k: 0}) == 1
    mean = (expand(sp.cos(l * sp.pi * x)) * expand(sp.cos(m * sp.pi * x)))[0]
    assert [mean.subs({l: i, m: j}) for i, j in [(0, 0), (2, -2), (2, 1)]] == [1, R(1, 2), 0]


def test_a_recurrence_that_an_integer_would_break_is_refused():
    with pytest.raises(lp.NoClosedFormError, match="vanish"):
        expand(sp.legendre(l, x)).recurrence(k)


def test_a_window_of_symbolic_width():
    window = expand(sp.Piecewise((1, abs(x) < a), (0, True)))[2]
    assert [window.subs(a, width) for width in (-1, R(1, 2), 2)] == [0, R(-15, 16), 0]


def test_numeric_factors_keep_their_kind_and_digits():
    rough, root = expand(sp.exp(x), digits=10), expand(sp.sqrt(1 - x))
    product = rough * expand(abs(x))
    scaled = root * rough.truncate(0)
    for series in (
        product,
        product.diff(),
        product.integrate(),
        product * root,
        scaled.integrate() * root,
        product - product,
    ):
        assert (series.kind, series.digits) == ("estimated", 10)
