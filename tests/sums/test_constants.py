"""Closed constants: Euler sums, known values, parameters, their normal form and the zero test."""

import mpmath as mp
import pytest
import sympy as sp
from oracles import R, a, assert_close, central, expand, formula, n, r, x

from legprod._algebra.domain import N
from legprod._algebra.partial_fractions import eventual_sign, past_integer_roots
from legprod._algebra.rational_functions import Rat
from legprod._algebra.special_values import polylog_value
from legprod._coefficients.products.product_digits import product_ball
from legprod._coefficients.tabulated import from_formula
from legprod._numbers.accuracy import constant_ball
from legprod._sequences.constants import is_zero, tidy
from legprod._sums.summation import mu_series

b = sp.Symbol("b")
H, LOG2, ROOT2, LAMBDA = sp.harmonic, sp.log(2), sp.sqrt(2), central(n)
BINOMIAL = sp.rf(a, n) / sp.factorial(n)


def closed_and_summed(first, second, k, values=()):
    """The closed form, once the numeric sum has confirmed it."""
    f, g, *numeric = (
        from_formula(sp.S(e).subs(at), n, [], None) for at in ((), values) for e in (first, second)
    )
    closed = mu_series(f.formula, g.formula, k).closed()
    ball = product_ball(*numeric, k, 120, False)
    assert ball.rel_accuracy_bits() > 70
    assert constant_ball(closed.subs(values), 120).overlaps(ball)
    return closed


def test_results_fit_to_print():
    assert (expand(abs(x)) * expand(sp.log(1 - x)))[0] == R(-1, 4)
    assert (formula(LAMBDA) ** 2)[0] == 4 * sp.Catalan / sp.pi
    value = (formula(H(n) / (n + 1)) * formula(1 / (n + 1)))[0]
    assert value == sp.pi**2 / 3 - sp.zeta(3) - 4 * LOG2**2
    assert_close(value, R("0.1659991748640528888766820664739"), 30)


@pytest.mark.parametrize(
    ("first", "second", "k"),
    [
        (H(n) / (n + 1), 1 / (n + 1), 7),
        (H(n) / (n + 1), H(n) / (n + 1), 0),
        (H(n, 2) / (n + 1), H(2 * n) / (2 * n - 5), 2),
        (H(n) / (n + 1) ** 2, H(n - R(1, 2)) / (2 * n + 1), 0),
        (H(2 * n) - H(n) - LOG2, 1, 0),
        (H(n) / (n + 1), (-1) ** n / (n + 1), 0),
        (H(n), (-1) ** n / (2 * n + 1), 2),
        (H(n) / 4**n / (n + 1), 1 / (n + 1), 0),
        (H(2 * n) * (2 * n + 1) / 9**n, n + 1, 1),
        (LAMBDA, 1 / (2 * n + 1), 0),
        (LAMBDA, 1 / (n + R(1, 3)) ** 2, 1),
        (LAMBDA**2, 1 / (n + 1) ** 2, 2),
        (1 / LAMBDA / (n + 1), 1 / (n + 1) ** 2, 1),
        (1 / LAMBDA / (2 * n + 1), 1 / LAMBDA / (2 * n + 1), 1),
        (1 / LAMBDA / (n + 1) ** 2, (n + 1) / (2 * n + 1) / LAMBDA, 0),
    ],
    ids=str,
)
def test_euler_sums_and_known_values(first, second, k):
    assert not closed_and_summed(first, second, k).has(sp.hyper, sp.Sum, sp.EulerGamma)


@pytest.mark.parametrize(
    ("first", "second", "k", "values"),
    [
        (BINOMIAL, 1 / (n + 1), 0, {a: R(1, 2)}),
        (BINOMIAL, 1 / (n + 1), 1, {a: R(5, 3)}),
        (BINOMIAL * (-1) ** n, 1 / (n + 1) ** 2, 0, {a: R(10, 3)}),
        (1 / (n + a), 1 / (n + b), 2, {a: R(1, 3), b: R(-7, 3)}),
        (H(n) * r**n, 1 / (n + 1), 0, {r: R(-1, 3)}),
    ],
    ids=str,
)
def test_parameters_up_to_the_edge_of_convergence(first, second, k, values):
    closed_and_summed(first, second, k, values)


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_an_euler_sum_on_one_parity(parity):
    f, g = from_formula(H(n) / (n + 1), n, [], parity), from_formula(1 / (n + 1), n, [2], None)
    for k in (0, 1):
        closed = mu_series(f.formula, g.formula, k).closed()
        assert constant_ball(closed, 120).overlaps(product_ball(f, g, k, 120, False))


def test_a_binomial_series_with_a_parameter():
    value = (formula(BINOMIAL) * formula(1 / (n + 1))).coeff(0).subs(a, R(1, 3))
    assert_close(value, R("1.087109559229790534953515025"), 26)


def li(s, z):
    return sp.polylog(s, z, evaluate=False)


IDENTITIES = [
    (sp.log(6) - 2 * sp.atanh(R(1, 2)), LOG2),
    (sp.asinh(1) - sp.log(3 + 2 * ROOT2) / 2, 0),
    (2 * sp.atanh(1 / ROOT2) - 2 * sp.log(1 + 1 / ROOT2), LOG2),
    (sp.log(3 + ROOT2) + sp.log(3 - ROOT2), sp.log(7)),
    (4 * sp.atan(R(1, 5)) - sp.atan(R(1, 239)), sp.pi / 4),
    (sp.asin(R(3, 5)) - 2 * sp.atan(R(1, 3)), 0),
    (li(2, R(1, 3)) - li(2, -2), sp.pi**2 / 6 + LOG2 * sp.log(3) - sp.log(3) ** 2 / 2),
    (li(3, R(1, 5)) + li(3, R(-1, 5)) - li(3, R(1, 25)) / 4, 0),
    (li(3, -3) - li(3, R(-1, 3)), -(sp.pi**2) * sp.log(3) / 6 - sp.log(3) ** 3 / 6),
    (sp.zeta(2, R(1, 4)) + sp.polygamma(1, R(7, 4), evaluate=False), 2 * sp.pi**2 - R(16, 9)),
    (sp.gamma(R(1, 6)) * sp.gamma(R(2, 3)) / sp.gamma(R(1, 3)), sp.cbrt(4) * sp.sqrt(sp.pi)),
]


@pytest.mark.parametrize(("expr", "value"), IDENTITIES, ids=str)
def test_what_cancels_is_gone(expr, value):
    assert tidy(expr) == value
    assert_close(expr, value, 40, scale=1)


@pytest.mark.parametrize(
    "expr",
    [
        li(3, R(1, 3)) + li(3, R(2, 3)) + li(3, R(-1, 2)),
        li(3, R(1, 3)) + li(3, R(2, 3)) + li(3, -2),
        li(4, -5) + li(4, R(-1, 5)),
        li(2, R(2, 3)) + LOG2 * sp.log(3) - li(2, R(-1, 2)),
        sp.gamma(R(1, 8)) * sp.gamma(R(5, 8)) / sp.gamma(R(1, 4)),
        sp.gamma(R(1, 5)) * sp.gamma(R(4, 5)),
    ],
    ids=str,
)
def test_related_values_leave_no_trace(expr):
    assert not tidy(expr).has(sp.polylog, sp.gamma)
    assert_close(tidy(expr), expr, 40)


@pytest.mark.parametrize("s", [2, 3])
@pytest.mark.parametrize("z", [sp.I, 1 - sp.I, (1 + sp.I) / 2, R(3), R(1, 2)], ids=str)
def test_known_polylogarithms(s, z):
    value = constant_ball(polylog_value(s, z), 60)
    assert abs(complex(value) - mp.polylog(s, complex(z))) < 1e-13


def test_only_roots_at_integers_delay_a_formula():
    assert past_integer_roots(Rat.of((N - 100) ** 2 + sp.pi)) == 0
    assert past_integer_roots(Rat.of(N - 7 * sp.sin(1) ** 2 - 7 * sp.cos(1) ** 2)) == 8
    assert eventual_sign(Rat.of(10000 * ROOT2 - N)) == (-1, 14143)


def test_a_lerch_value():
    assert tidy(sp.lerchphi(-1, 2, R(3, 2))) == 4 - 4 * sp.Catalan


def test_the_zero_test():
    seventh_roots = sum(sp.exp(2 * sp.pi * sp.I * j / 7) for j in range(7))
    nested = sp.sqrt(5 + 2 * sp.sqrt(6)) - ROOT2 - sp.sqrt(3)
    for zero in (seventh_roots, nested * sp.pi, sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1):
        assert is_zero(zero)
        assert not is_zero(zero + R(1, 10**3000))
    assert is_zero(sp.gamma(a + 2) - a * (a + 1) * sp.gamma(a))
    assert not is_zero(sp.sqrt(a**2) - a)
    assert not is_zero(sp.log(a * b) - sp.log(a) - sp.log(b))
