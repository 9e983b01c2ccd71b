"""Features that samples miss are planted in functions whose integrals are known."""

import math
import random
import threading

import mpmath as mp
import pytest
import sympy as sp
from oracles import R, assert_close, expand, quadrature, x
from sympy.utilities.lambdify import implemented_function

import legprod as lp
from legprod._algebra.domain import Y
from legprod._expand.pieces import one_sided
from legprod._expand.zeros import zeros

# Each with its mean. The last two have no proved integral.
BACKGROUNDS = [
    (sp.cos(x), sp.sin(1)),
    (sp.sqrt(1 - x), 2 * sp.sqrt(2) / 3),
    (sp.log(1 + x) + 1 / sp.sqrt(1 - x), sp.log(2) - 1 + sp.sqrt(2)),
    (abs(x - R(1, 3)), R(5, 9)),
    (1 + sp.elliptic_k(3 + x) - sp.elliptic_k(3 - x), 1),
    (1 + implemented_function("odd", mp.sinh)(x), 1),
]


def spike(rng, place, width):
    """Of mean 1."""
    u = (x - place) / width
    shapes = [sp.exp(-(u**2)) / sp.sqrt(sp.pi), 1 / (2 * sp.cosh(u) ** 2), sp.exp(-abs(u)) / 2]
    return 2 * rng.choice(shapes) / width


@pytest.mark.parametrize("seed", range(7))
def test_a_planted_spike_is_integrated(seed):
    rng = random.Random(seed)
    background, mean = BACKGROUNDS[seed % len(BACKGROUNDS)]
    width = R(1, 10 ** rng.randint(4, 4 if seed % 6 > 3 else 40))
    place = rng.choice([R(rng.randint(-999, 999), 1009), 1 - 100 * width, -1 + 100 * width])
    function = background + spike(rng, place, width)
    assert_close(expand(function, digits=10, degree=1)[0], mean + 1, 9)


@pytest.mark.parametrize("seed", range(2))
def test_a_planted_spike_is_never_resolved_away(seed):
    rng = random.Random(seed)
    width = R(1, 10 ** rng.randint(6, 60))
    bump = width * spike(rng, R(rng.randint(-999, 999), 1009), width)
    with pytest.raises(lp.AccuracyError, match="does not resolve"):
        expand([sp.exp(x), sp.sin(x) / x][seed % 2] + bump / 1000, digits=8)


def test_a_mode_that_every_grid_aliases():
    function = sp.cos(x) + sp.sin(64 * sp.acos(x)) * sp.sqrt(1 - x**2) / 10**8
    assert_close(expand(function, digits=15)(R(3, 10)), function.subs(x, R(3, 10)), 14)


@pytest.mark.parametrize(
    ("function", "mean"),
    [
        (
            sp.sqrt(1 - x) + sp.exp(-(10**12) * (x - R(997, 1000)) ** 2),
            2 * sp.sqrt(2) / 3 + sp.sqrt(sp.pi) / (2 * 10**6),
        ),
        (
            sp.LambertW(x + 2) + sp.exp(-(10**8) * (x - R(1, 3)) ** 2),
            R("0.838464294514947763785306622842"),
        ),
        (1 / sp.sqrt(1 - x) + 10**50 * sp.exp(-(10**50) * (1 - x)), sp.sqrt(2) + R(1, 2)),
        (
            1 + sp.exp(sp.expand(-(10**12) * (x - R(1, 3)) ** 2)),
            1 + sp.sqrt(sp.pi) / (2 * 10**6),
        ),
        (1 / (1 + sp.exp(10**8 * (x - R(1, 3)))), R(2, 3)),
        (sp.asin(sp.sin(3 * x)) ** 2, (sp.pi**3 / 4 - (sp.pi - 3) ** 3) / 9),
        (abs(sp.exp(sp.I * x) + 1), 4 * sp.sin(R(1, 2))),
        (sp.exp(x - 1) * (1 - x) ** R(-999, 1000), sp.lowergamma(R(1, 1000), 2) / 2),
    ],
    ids=lambda p: str(p)[:30],
)
def test_means(function, mean):
    assert_close(expand(function).coeff(0, digits=30), mean, 29)


def test_cuts_of_special_functions_are_respected():
    pairs = [
        (lp.legendre_series(1 / sp.sqrt(sp.gamma(x)), (x, 0, 1)), "0.694654420846793852509493"),
        (expand(sp.harmonic(R(-3, 2) + sp.I * x / 10, R(1, 3))), "-1.3803092631499"),
    ]
    for (series, value), digits in zip(pairs, (23, 12)):
        assert_close(series.enclose(0, digits + 1).lower, R(value), digits)


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (sp.Ei(x), [0]), (sp.acot(x), [0]), (sp.atan(1 / x), [0]), ((x + 1) ** (x + 1), []),
        (sp.besselk(0, 1 + x), []), (sp.bessely(0, 1 + x), []), (sp.Ci(1 + x), []),
        (sp.elliptic_k(x), []), (sp.loggamma(1 + x), []), (sp.besselj(R(1, 3), 1 - x), []),
        (sp.gamma(1 + x) * (1 + x) ** R(2, 3), []), (sp.exp(-1 / (1 - x)), [0]),
        (sp.floor(2 * x**2), [-sp.sqrt(2) / 2, sp.sqrt(2) / 2]), (sp.acos(x) * sp.exp(x), []),
    ],
    ids=lambda p: str(p)[:30],
)  # fmt: skip
def test_singular_points_are_proved_integrable(function, breaks):
    weighted = function * sp.exp(sp.sin(x))
    assert_close(expand(weighted).enclose(3, 12).lower, quadrature(weighted, 3, breaks, 8), 11)


@pytest.mark.parametrize(
    "function",
    [sp.polylog(2, x / 2) / x, sp.hyper([R(1, 3), R(2, 3)], [1], x)],
    ids=lambda p: str(p)[:30],
)
def test_points_where_the_formulas_of_a_special_function_degenerate(function):
    assert_close(expand(function).coeff(2, digits=10), quadrature(function, 2, [0], 8), 9)


def test_a_path_just_beside_a_cut():
    z = x - sp.I / 10**9
    mean = sp.sqrt(z.subs(x, 1)) - sp.sqrt(z.subs(x, -1))
    assert_close(expand(1 / sp.sqrt(z)).coeff(0, digits=20), mean, 19)


@pytest.mark.parametrize(
    ("function", "value"),
    [
        (sp.arg(sp.I * x - 1), 0),
        (sp.asin(2 + sp.I * x), sp.pi / 2),
        (sp.LambertW(x / 3) / x, R(1, 3)),
        (x * sp.zeta(1 + x), 1),
        (abs(x) * sp.besselk(1, abs(x)), 1),
    ],
    ids=str,
)
def test_values_at_cuts_and_cancelled_poles(function, value):
    assert abs(sp.N(expand(function)(0) - value, 30)) < 1e-25


def test_a_huge_power_is_refused_before_it_is_multiplied_out():
    with pytest.raises(lp.LimitError, match="degree"):
        expand((1 + x) ** 10**7)


def test_singular_points_that_are_roots_of_a_cubic():
    cubic = x**3 - x / 2 + R(1, 10)
    truth = quadrature(sp.log(abs(cubic)), 0, sp.real_roots(cubic), 12)
    assert_close(expand(sp.log(abs(cubic))).enclose(0, 15).lower, truth, 14)


def test_a_function_implemented_in_doubles_gives_no_more_digits():
    with pytest.raises(lp.AccuracyError, match="floats"):
        expand(implemented_function("rough", math.exp)(x), digits=25)


def test_an_integral_with_a_variable_limit():
    u = sp.Symbol("u")
    series = expand(sp.Integral(sp.cos(u), (u, 0, x)), digits=6)
    assert_close(series(1), sp.sin(1), 6)


def test_a_denominator_that_cancels():
    truth = quadrature(lambda y: 2 / mp.sinc(y / 2) ** 2, 2)
    assert_close(expand(x**2 / (1 - sp.cos(x))).coeff(2, digits=20), truth, 19)
    assert_close(expand(x / (sp.exp(x) - 1), digits=20)(1), 1 / (sp.E - 1), 19)


@pytest.mark.parametrize(
    "function",
    [sp.gamma(x), 1 / (x - sp.cos(x)), sp.exp(1 / x), sp.cos(x) + 1 / (10**90 * (1 - x))],
    ids=lambda p: str(p)[:30],
)
def test_a_pole_is_found_anywhere_and_at_any_size(function):
    with pytest.raises(lp.DivergenceError, match="not integrable"):
        expand(function)


@pytest.mark.parametrize(
    ("function", "left", "right"),
    [
        (sp.atan(1 / Y), -sp.pi / 2, sp.pi / 2),
        (sp.acot(Y), -sp.pi / 2, sp.pi / 2),
        (sp.tanh(1 / Y), -1, 1),
        (sp.Mod(Y, 1), 1, 0),
        (sp.exp(1 / Y), 0, sp.nan),
        (sp.sin(1 / Y), sp.nan, sp.nan),
        (Y * sp.sin(1 / Y) + abs(Y) ** Y, 1, 1),
        ((sp.exp(Y + 1) - sp.E * (1 + Y)) / Y**2, sp.E / 2, sp.E / 2),
    ],
    ids=str,
)
def test_one_sided_limits(function, left, right):
    assert [one_sided(function, sp.S.Zero, side) for side in "-+"] == [left, right]


@pytest.mark.parametrize(
    ("function", "found"),
    [
        (sp.sin(4 * Y), (-sp.pi / 4, 0, sp.pi / 4)),
        (2 * sp.cos(2 * Y) - 1, (-sp.pi / 6, sp.pi / 6)),
        (sp.exp(Y) - 2, (sp.log(2),)),
        (sp.sin(Y) - sp.cos(Y), (sp.pi / 4,)),
        (Y**2 - sp.pi / 4, (-sp.sqrt(sp.pi) / 2, sp.sqrt(sp.pi) / 2)),
        (Y + sp.tanh(Y), (0,)),
    ],
    ids=str,
)
def test_exact_zeros(function, found):
    assert zeros(function, sp.S.NegativeOne, sp.S.One) == found


def test_threads_leave_mpmaths_precision_alone():
    kinks = [abs(x - sp.zeta(R(5 + i, 2) + R(1, 7)) / 2) for i in range(4)]
    before, results = mp.mp.prec, []
    jobs = [
        lambda: [results.append(lp.legendre_series(mp.exp, digits=60)[0]) for _ in range(8)],
        lambda: [expand(kink).coeff(1, digits=20) for kink in kinks],
    ]
    threads = [threading.Thread(target=job) for job in jobs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert mp.mp.prec == before and len(results) == 8
    for mean in results:
        assert_close(mean, sp.sinh(1), 59)


STEEP = 10**6


@pytest.mark.parametrize(
    ("function", "k", "value"),
    [
        (sp.log(1 + sp.exp(STEEP * x)), 0, R(STEEP, 4) + sp.pi**2 / (12 * STEEP)),
        (sp.log(sp.cosh(STEEP * x)), 0, R(STEEP, 2) - sp.log(2) + sp.pi**2 / (24 * STEEP)),
        (sp.exp(STEEP * x) / (1 + sp.exp(STEEP * x)), 1, R(3, 4) - sp.pi**2 / (4 * STEEP**2)),
        (x / sp.sinh(STEEP * x), 0, sp.pi**2 / (4 * STEEP**2)),
        (sp.log(sp.exp(10**4 * x) + sp.exp(2000)), 0, 3600 + sp.pi**2 / 120_000),
    ],
    ids=range(5),
)
def test_sums_of_steep_exponentials(function, k, value):
    assert_close(expand(function).coeff(k, digits=20), value, 19)


@pytest.mark.parametrize("weight", [1, sp.sqrt(1 - x**2)], ids=range(2))
def test_kinks_at_the_zeros_of_a_special_function(weight):
    function = weight * abs(sp.besselj(0, 12 * x))
    with mp.workdps(25):
        kinks = [mp.besseljzero(0, n) / 12 for n in range(1, 5)]
        truth = sp.Float(mp.quad(sp.lambdify(x, function, "mpmath"), [0, *kinks, 1]), 25)
    assert_close(expand(function).coeff(0, digits=15), truth, 14)
