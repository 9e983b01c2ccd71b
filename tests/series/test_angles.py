"""Series in P_n(cos theta)."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from oracles import R, assert_close

import legprod as lp

theta = sp.Symbol("theta")
c = sp.cos(theta)


def test_the_square_of_the_sine():
    s = lp.legendre_series(sp.sin(theta) ** 2, c)
    assert s.coeffs == [R(2, 3), 0, R(-2, 3)]
    assert repr(pickle.loads(pickle.dumps(s))) == "2/3 P0(cos(theta)) - 2/3 P2(cos(theta))"
    assert r"P_{2}\left(\cos{\left(\theta \right)}\right)" in sp.latex(s)
    assert s.subs(theta, sp.pi / 3) == s("1/2") == s.subs(c, "1/2") == R(3, 4)
    assert s * sp.cos(2 * theta) == sp.sin(theta) ** 2 * sp.cos(2 * theta)
    assert s.diff(theta, 2) == 2 * sp.cos(2 * theta)
    assert s.diff(theta).as_expr() == 2 * sp.sin(theta) * c
    assert s.diff(c) == s.diff() == -2 * c
    assert (s.integrate((theta, 0, sp.pi)), s.integrate((c, -1, 1))) == (sp.pi / 2, R(4, 3))
    angles, values = s.plot().lines[0].get_data()
    assert np.allclose(values, np.sin(angles) ** 2)


@pytest.mark.parametrize(
    "function",
    [
        theta**2,
        sp.sin(3 * theta + 1),
        1 / sp.sin(theta / 2),
        sp.tan(theta / 2),
        sp.cos(5 * theta / 2),
        sp.sin(theta / 3),
        sp.log(sp.sin(theta)),
        sp.exp(-2 * sp.I * theta),
        sp.Piecewise((c, theta < 1), (2, True)),
        sp.Heaviside(1 - theta),
        abs(2 * theta - 2),
    ],
    ids=str,
)
def test_against_quadrature_in_the_angle(function):
    at = sp.lambdify(theta, function, "mpmath")
    with mp.workdps(20):
        truth = mp.quad(lambda t: at(t) * mp.legendre(2, mp.cos(t)) * mp.sin(t), [0, 1, mp.pi])
    assert_close(lp.legendre_series(function, c).coeff(2, digits=12), 2.5 * sp.sympify(truth), 11)


@pytest.mark.parametrize("angle", [theta, sp.pi / 2, np.array([0.0, 3.0])])
def test_an_angle_in_place_of_its_cosine_is_caught(angle):
    with pytest.raises(lp.InputError, match="subs"):
        lp.legendre_series(c**2, c)(angle)


@pytest.mark.parametrize(
    ("function", "start", "end", "value"),
    [
        (c**2, 0, 1, R(1, 2) + sp.sin(2) / 4),
        (sp.sin(theta / 2), 0, sp.pi / 3, 2 - sp.sqrt(3)),
        (theta, 2, 1, R(-3, 2)),
        (sp.exp(c), 0, 1, sp.Integral(sp.exp(c), (theta, 0, 1))),
    ],
)
def test_integrals_over_some_of_the_angles(function, start, end, value):
    assert lp.legendre_series(function, c).integrate((theta, start, end)) == value


def test_digits_of_integrals_over_some_of_the_angles():
    with mp.workdps(30):
        smooth = sp.Float(mp.quad(lambda t: mp.exp(mp.cos(t)), [0, 1]), 30)
        singular = sp.Float(mp.quad(lambda t: 1 / mp.sin(t / 2), [1, 2]), 30)
    assert_close(lp.legendre_series(sp.exp(c), c, digits=20).integrate((theta, 0, 1)), smooth, 19)
    found = lp.legendre_series(1 / sp.sin(theta / 2), c).integrate((theta, 1, 2), digits=20)
    assert_close(found, singular, 19)
