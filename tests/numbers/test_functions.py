"""Each ball function against mpmath: at points, on boxes, across its cuts and on power series."""

import random

import mpmath as mp
import pytest
import sympy as sp
from flint import acb, acb_series, arb
from oracles import R, assert_close, x

from legprod._numbers.accuracy import evaluate, sign_of
from legprod._numbers.balls import Compiled, NotEnclosable
from legprod._numbers.cases import CASES
from legprod._numbers.functions import FUNCTIONS
from legprod._numbers.precision import ball_precision

ORDER = R(4, 3)
ORDERED = (
    sp.besselj, sp.besseli, sp.bessely, sp.besselk, sp.hankel1, sp.hankel2, sp.expint,
    sp.lowergamma, sp.uppergamma, sp.beta, sp.legendre, sp.chebyshevt, sp.chebyshevu, sp.polylog,
)  # fmt: skip
OTHERS = [
    *(kind(ORDER, x) for kind in ORDERED),
    *(kind(x, ORDER, evaluate=False) for kind in (sp.binomial, sp.rf, sp.ff)),
    sp.elliptic_e(x, ORDER), sp.elliptic_f(x, ORDER), sp.besselj(3, x), sp.besseli(3, x),
    *(kind(3, x, evaluate=False) for kind in (sp.polylog, sp.zeta, sp.polygamma)),
    *(kind(4, x, evaluate=False) for kind in (sp.hermite, sp.laguerre, sp.legendre)),
    sp.assoc_laguerre(3, ORDER, x, evaluate=False), sp.assoc_legendre(3, 1, x, evaluate=False),
    sp.gegenbauer(3, ORDER, x, evaluate=False), sp.jacobi(3, ORDER, 2, x, evaluate=False),
    sp.elliptic_e(x), sp.elliptic_f(x, R(1, 3)), sp.elliptic_f(2, x), sp.LambertW(x, -1),
    sp.zeta(ORDER, x), sp.harmonic(x, R(1, 3)), sp.harmonic(x, 2), sp.polygamma(-2, x),
    sp.polygamma(R(1, 2), x), sp.hyper([1, 2], [R(1, 3)], x), sp.hyper([ORDER], [2, 3], x),
    sp.sqrt(x), x ** R(-5, 3), x**x, x ** (1 + sp.I), (-2) ** x, x**-3, (x**2 - 1) ** 4,
    1 / sp.gamma(x), 1 / sp.sqrt(sp.gamma(x)), sp.exp(-1 / x**2), sp.atan(1 / x),
    1 / sp.cosh(40 * x) ** 2, 1 / (1 + sp.exp(50 * x)), 1 / sp.sqrt(x * sp.sinh(30 * x) + 2),
]  # fmt: skip
SPECIAL = {
    sp.jn(2, x): lambda z: (3 / z**2 - 1) * mp.sin(z) / z - 3 * mp.cos(z) / z**2,
    sp.yn(1, x): lambda z: -mp.cos(z) / z**2 - mp.sin(z) / z,
    sp.lerchphi(x / 4, 2, 1): lambda z: mp.polylog(2, z / 4) * 4 / z,
    sp.erf2(ORDER, x): lambda z: mp.erf(z) - mp.erf(mp.mpf(4) / 3),
    sp.lucas(x): lambda z: mp.fib(z - 1) + mp.fib(z + 1),
    sp.trigamma(x, evaluate=False): lambda z: mp.psi(1, z),
    sp.digamma(x, evaluate=False): mp.digamma,
}
AT_INTEGERS = [sp.factorial2, sp.subfactorial]
LISTED = {type(e) for e in (*OTHERS, *SPECIAL)} | set(AT_INTEGERS)
ANALYTIC = [*(kind(x) for kind in FUNCTIONS if kind not in LISTED), sp.zeta(x), sp.LambertW(x)]
ANALYTIC += [*OTHERS, *SPECIAL]
KINKED = [
    *(kind(x) for kind in (sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.frac, sp.arg)),
    *(kind(x, R(3, 4)) for kind in (sp.Max, sp.Min, sp.Mod, sp.KroneckerDelta, sp.atan2)),
    *(kind(sp.exp(sp.I * x) + x, evaluate=False) for kind in (sp.re, sp.im, sp.conjugate, sp.Abs)),
    sp.Mod(x, R(-2, 3)), sp.log(x), sp.Ei(x), sp.Ci(x), x ** R(1, 3),
    sp.Piecewise((x, x < 0), (2, x < R(1, 2)), (x**2, True)),
]  # fmt: skip


def oracle(expr):
    def value(z):
        if expr in SPECIAL:
            return SPECIAL[expr](mp.mpc(z) if z.imag else mp.mpf(z.real))
        point = sp.Float(z.real, 30) + sp.I * sp.Float(z.imag, 30) if z.imag else R(z.real)
        return expr.xreplace({x: point}).evalf(20)

    return lambda z: complex(value(complex(z)))


def holds(ball, value):
    slack = arb(0, 1e-12 * abs(value) + 1e-300)
    return ball.overlaps(acb(value) + acb(slack, slack))


def box(middle, width, height):
    return acb(arb(middle.real, width), arb(middle.imag, height))


def test_every_function_is_tried():
    tried = {type(e) for e in (*ANALYTIC, *KINKED)} | set(AT_INTEGERS)
    assert {*FUNCTIONS, *CASES} <= tried


@pytest.mark.parametrize("expr", ANALYTIC, ids=str)
def test_boxes_hold_the_values_and_know_the_cuts(expr):
    rng, function, truth = random.Random(str(expr)), Compiled(expr, [x]), oracle(expr)
    with ball_precision(100):
        assert function(acb(0.3125)).rad() < 1e-15
        for axis in (1, 1j, 1 + 1j):
            middle, size = axis * rng.uniform(-3, 3), rng.choice([0.01, 0.4])
            point = middle + complex(rng.uniform(-size, size), rng.uniform(-size, size))
            assert holds(function(box(middle, size, size)), truth(point))
        for point in (-2.3, -0.6, 1.7):
            assert holds(function(acb(point)), truth(point))
            assert holds(function(box(point + 0.5, 0.6, 0)), truth(point))
        # The two sides of an axis differ only where the function is not analytic.
        for axis in (1, 1j):
            for middle in (axis * (i / 4 + 0.11) for i in range(-12, 12)):
                sides = [function(acb(middle + side * 1e-13j * axis)) for side in (1, -1)]
                if abs(sides[0] - sides[1]) > 1e-5 * (1 + abs(sides[0])):
                    assert not function(box(middle, 1e-8, 1e-8), analytic=True).is_finite()


@pytest.mark.parametrize("expr", ANALYTIC + KINKED, ids=str)
def test_power_series_sum_to_the_function(expr):
    function = Compiled(expr, [x])
    with ball_precision(120, terms=5):
        for point in (0.3125, 1.625, -0.4375):
            try:
                series = function(acb_series([point, 1]))
            except NotEnclosable:
                assert isinstance(expr, sp.dirichlet_eta | sp.zeta | sp.fibonacci | sp.lucas)
                return
            step = arb(2) ** -20
            coeffs = acb_series(series).coeffs()
            total = sum((c * step**i for i, c in enumerate(coeffs)), acb(0))
            assert not abs(total - function(point + step)) > 1e-21 * (1 + abs(total))
            assert total.is_finite() or not function(acb(point), analytic=True).is_finite()


@pytest.mark.parametrize("expr", KINKED, ids=str)
def test_cases_are_continued_from_the_real_line(expr):
    function, truth = Compiled(expr, [x], real=True), oracle(expr)
    with ball_precision(100):
        for point in (-2.3, -0.4, 0.3, 1.7):
            assert holds(function(box(point + 0.5, 0.9, 0)), truth(point))
            assert holds(function(acb(point)), truth(point))
            # An analytic function has its mean over a circle at the centre.
            circle = [point + (acb(i) / 4).exp_pi_i() / 1000 for i in range(8)]
            mean = sum(function(z, analytic=True) for z in circle) / 8
            assert mean.is_finite() and holds(mean + box(0, 1e-15, 1e-15), truth(point))


@pytest.mark.parametrize("kind", AT_INTEGERS)
def test_functions_of_integers(kind):
    with ball_precision(100):
        assert all(Compiled(kind(x), [x])(i).contains(int(kind(i))) for i in range(9))


@pytest.mark.parametrize("expr", [sp.sin(1 / x), sp.sign(1 / x), x * sp.log(x), sp.Mod(1, x)])
def test_an_undefined_part_is_never_hidden(expr):
    assert not any(Compiled(expr, [x])(z).is_finite() for z in (acb(0), box(0, 1, 0)))


def test_wide_squares_keep_their_sign():
    assert Compiled(1 / (R(1, 10**6) + x**2), [x])(box(0.25, 0.5, 0)).is_finite()
    assert abs(Compiled(1 / (1 + sp.exp(10**8 * x)), [x])(box(0.5, 0.4, 1), analytic=True)) < 1e-300
    assert abs(Compiled(sp.exp(-(10**8) * x**2), [x])(box(0.5, 0.49, 0))) < 1e-300


def test_what_sympy_gets_wrong():
    assert_close(evaluate(sp.jn(0, -1), 20), sp.sin(1), 19)
    assert_close(evaluate(sp.yn(0, -1), 20), sp.cos(1), 19)
    assert_close(evaluate(sp.log(sp.LambertW(sp.E + R(1, 2**200))), 10), R("1.144659691e-61"), 9)
    assert evaluate(sp.floor((1 + sp.I) ** 6 / 3, evaluate=False), 10) == -sp.I * sp.Float(3, 10)
    tiny = sp.erfinv(R(1, 3) + R(1, 10**150)) - sp.erfinv(R(1, 3))
    slope = sp.sqrt(sp.pi) / 2 * sp.exp(sp.erfinv(R(1, 3)) ** 2)
    assert_close(evaluate(tiny, 10), slope / 10**150, 9)


def test_zeros_are_shown_by_bounded_algebra():
    assert sign_of(sp.log(6) - sp.log(2) - sp.log(3)) == 0
    assert sign_of(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1) == 0
    assert sign_of((sp.sin(1) ** 2 + sp.cos(1) ** 2) ** 100_000 - 1) is None


CYLINDERS = [f(v, x) for f in (sp.besselj, sp.bessely, sp.besseli, sp.besselk) for v in (0, -2.5)]


@pytest.mark.parametrize("expr", [*CYLINDERS, sp.expint(2, x), sp.uppergamma(0.25, x)], ids=str)
def test_far_boxes_are_tight_and_hold_their_corners(expr):
    function, truth = Compiled(expr, [x]), oracle(expr)
    with ball_precision(160):
        for middle in (7.5, 20, 20 + 3j):
            values = function(box(middle, 1 / 64, 1 / 64))
            assert values.rad() < abs(values.mid()) * 4
            for corner in (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j):
                assert holds(values, truth(middle + corner / 64))


@pytest.mark.parametrize("height", [1, -1])
def test_functions_are_continued_across_a_cut_beside_the_path(height):
    z = x + height * sp.I / 10**6
    calls = [sp.log, sp.cbrt, sp.Ei, sp.Ci, sp.li, sp.asin, sp.acos, sp.acosh, sp.atanh]
    cylinders = [sp.besselj, sp.bessely, sp.besseli, sp.besselk, sp.hankel1, sp.hankel2]
    for expr in [*(f(z) for f in calls), *(f(sp.Rational(1, 3), z) for f in cylinders)]:
        function = Compiled(expr, [x], real=True)
        with ball_precision(100):
            circle = [-2.25 + (acb(i) / 4).exp_pi_i() / 1000 for i in range(8)]
            mean = sum(function(point, analytic=True) for point in circle) / 8
            assert mean.is_finite(), expr
            assert holds(mean + box(0, 1e-15, 1e-15), oracle(expr)(-2.25)), expr
