"""SymPy's functions get what a series stands for, and bad arguments get errors of ours."""

import numpy as np
import pytest
import sympy as sp
from oracles import R, a, assert_close, expand, formula, n, x

import legprod as lp
from legprod import LegendreSeries

s = LegendreSeries([1, 2, 3])
polynomial = R(9, 2) * x**2 + 2 * x - R(1, 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda f: sp.solve(f, x),
        lambda f: sp.solve([f], x),
        sp.roots,
        lambda f: sp.Poly(f, x),
        lambda f: sp.Matrix([f]),
        lambda f: sp.Matrix([[f, 1]]),
        lambda f: sp.Matrix([1, x]) * f,
        lambda f: sp.integrate(f, (x, 0, 1)),
        lambda f: sp.nsolve(f, x, 0.5),
        lambda f: sp.nsolve(f, 0.5),
        lambda f: sp.lambdify(x, [f])(0.5),
        lambda f: sp.diff(f, x, 2),
        lambda f: sp.diff(f, (x, 1), x),
        lambda f: sp.diff(f, a),
        sp.factor,
    ],
)
def test_a_series_is_its_polynomial(call):
    assert call(s) == call(polynomial)


def test_a_poly_on_the_left_gives_a_series():
    poly = sp.Poly(x**2, x)
    for series in (s, s.evalf(20), expand(abs(x))):
        assert isinstance(poly * series, LegendreSeries)
        assert (poly * series, poly - series) == (series * x**2, x**2 - series)


def test_numeric_series():
    e = expand(sp.exp(x), digits=30)
    assert_close(sp.nsolve(e - 2, x, 0.5, prec=30), sp.log(2), 28)
    assert_close(sp.Poly(e, x).nth(3), R(1, 6), 25)
    assert_close(sp.sympify(e).diff(x).subs(x, 1), sp.E, 25)
    assert e.free_symbols == set()
    points, values = sp.plot(e, (x, -1, 1), n=20, show=False)[0].get_data()
    assert np.allclose(values, np.exp(points))
    with pytest.raises(lp.InputError, match="roots"):
        sp.solve(e - 2, x)


@pytest.mark.parametrize("modules", [None, "numpy", "math", "mpmath"])
def test_lambdify_is_stable_at_a_high_degree(modules):
    series = LegendreSeries([0] * 80 + [1], domain=(0, 2))
    assert_close(sp.lambdify(x, series, modules)(1.875), series(R(15, 8)), 12)


def test_lambdify_refuses_an_unknown_sum():
    with pytest.raises(lp.NoClosedFormError, match="truncate"):
        sp.lambdify(x, formula(1 / (n**3 + 1)))


CALLS = [
    LegendreSeries, LegendreSeries.from_numpy, LegendreSeries.load, expand, s, s.coeff, s.truncate,
    s.evalf, s.subs, s.diff, s.integrate, s.inner, s.norm, s.roots, s.apply, s.as_expr, s.to_basis,
    s.formula, s.recurrence, s.plot, s.__getitem__, s.enclose(0, 5).__contains__,
    lambda v: LegendreSeries([1], domain=v), lambda v: LegendreSeries([1], digits=v),
    lambda v: LegendreSeries.fit(v, v, 1), lambda v: LegendreSeries.fit([0, 1], [0, 1], v),
    lambda v: lp.legendre_series(x, v), lambda v: s.subs(v, v), lambda v: s.integrate((x, v, 1)),
    lambda v: s[v:], lambda v: s + v, lambda v: s * v, lambda v: s / v, lambda v: s**v,
    lambda v: s.__rpow__(v), lambda v: s.__rsub__(v), lambda v: s == v,
]  # fmt: skip
ODD_VALUES = [
    None, True, -1, 2.5, float("nan"), 1j, "", "abc", b"1", [], [None], [[1, 2], [3]], (x,), {},
    {x: None}, {1, 2}, object(), np.array(1.0), np.array([[1.0]]), np.array(["a"]), sp.oo, x > 0,
    sp.true, sp.Matrix([1]), sp.ImmutableMatrix([1]), sp.atan2, sp.Lambda((x, a), x), sp.S.Reals,
]  # fmt: skip


@pytest.mark.parametrize("value", ODD_VALUES, ids=lambda value: type(value).__name__)
def test_no_raw_error_escapes(value):
    for call in CALLS:
        try:
            if not (call == s.plot and value is None):
                call(value)
        except lp.LegprodError:
            continue
