"""Values and products of series given by a formula: late features, small angles and divergence."""

import random
from contextlib import suppress

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from oracles import R, assert_close, expand, formula, n, quadrature, x

import legprod as lp
from legprod._coefficients.pointwise import pointwise
from legprod._coefficients.tabulated import from_formula

SLOW = formula(1 / (n + 1))
SLOW_FUNCTION = sp.log(1 + sp.sqrt(2 / (1 - x)))


def direct(entry, point, count):
    """The first terms of the series at a point, in mpmath."""
    with mp.workdps(40):
        function, y = sp.lambdify(n, entry, "mpmath"), mp.mpf(point.p) / point.q
        total, previous, current = 0, 0, mp.mpf(1)
        for i in range(count):
            total += function(mp.mpf(i)) * current
            previous, current = current, ((2 * i + 1) * y * current - i * previous) / (i + 1)
        return sp.sympify(total)


def test_late_peaks_in_a_product():
    peaks = formula(sp.exp(-(n**2)) + sp.exp(-((n - 100) ** 2)))
    assert_close((peaks**2).coeff(0, digits=20), R("1.051504072641278682830022"), 19)
    resonance = formula((-1) ** n / (sp.sqrt(n + 1) * ((n - 2000) ** 2 + 1)))
    assert_close((resonance * SLOW).coeff(0, digits=20), R("2.279873101016861976182e-7"), 19)


def test_a_finite_part_is_summed_whole():
    value = (SLOW + lp.LegendreSeries([0] * 520 + [1]))(0, digits=30)
    assert_close(value, sp.log(1 + sp.sqrt(2)) + sp.binomial(520, 260) / 2**520, 29)


def test_a_finite_part_of_a_factor_is_multiplied_whole():
    product = (SLOW + lp.LegendreSeries([0] * 300 + [1])) * formula(1 / sp.sqrt(n + 1))
    expected = (SLOW * formula(1 / sp.sqrt(n + 1))).coeff(0, digits=25) + 1 / (601 * sp.sqrt(301))
    assert_close(product.coeff(0, digits=20), expected, 19)


def test_a_late_cut_off_and_a_turning_point():
    cut = formula(1 / (n + 1) / (1 + sp.exp((n - 1000) / 2)))
    assert_close(cut(R(9, 10), digits=15), R("1.69964256054137501104"), 14)
    waves = formula((2 * n + 1) * sp.pi / 600 * sp.besselj(n + R(1, 2), 300) ** 2)
    assert_close(waves(R(1, 2), digits=6), sp.sin(300) / 300, 5)


def planted(draw, kind):
    """A feature at a random index, and the index by which it is over."""
    place, height = draw.randint(200, 1500), R(1, 10 ** draw.randint(0, 9))
    shape = [
        sp.exp(-((n - place) ** 2) / draw.randint(1, 9)),
        sp.sech(n - place),
        sp.KroneckerDelta(n, place),
        1 / (1 + sp.exp(n - place)) / (n + 1),
        sp.erfc(n - place) * sp.sin(n**2),
        sp.exp(-abs(n - place)) / (n - place + R(1, 1000)),
    ][kind]
    return height * shape, place + 100


@pytest.mark.parametrize("seed", range(6))
def test_a_planted_feature_counts_in_values_and_products(seed):
    draw = random.Random(seed)
    (feature, end), point = planted(draw, seed), R(draw.randint(-19, 19), 20)
    series = formula(1 / (n + 1) + feature)
    entry = feature.replace(
        sp.KroneckerDelta, lambda a, b: sp.Piecewise((1, sp.Eq(a, b)), (0, True))
    )
    expected = SLOW_FUNCTION.subs(x, point) + direct(entry, point, end)
    assert_close(series(point, digits=20), expected, 19)
    if seed != 2:
        # The sum of 1 / ((n + 1)**(3/2) (2n + 1)) is common to both sides.
        root = formula(1 / sp.sqrt(n + 1))
        extra = direct(entry / sp.sqrt(n + 1) / (2 * n + 1), R(1), end)
        assert_close(
            (series * root).coeff(0, digits=20), (SLOW * root).coeff(0, digits=25) + extra, 19
        )


@pytest.mark.parametrize(
    "entry",
    [
        sp.sin(n**2) / 2**n,
        sp.floor(sp.sqrt(n)) / 2**n,
        (n + 1) ** -n,
        sp.zeta(n + 2) - 1,
        sp.exp(-(2**n)) + sp.I / sp.factorial(n),
        sp.besselj(0, n) / 2**n,
        sp.Mod(n, 5) / 2**n,
        sp.besselk(n + R(1, 2), 2) * sp.besseli(n + R(1, 2), 1),
    ],
    ids=str,
)
def test_terms_that_are_only_bounded(entry):
    count = 12 if entry.has(sp.I) else 90
    expected = direct(entry.subs(sp.I, 0), R(1, 3), count)
    if entry.has(sp.I):
        expected += sp.I * direct(1 / sp.factorial(n), R(1, 3), 40)
    assert_close(formula(entry)(R(1, 3), digits=20), expected, 19)


@pytest.mark.parametrize("angle", [sp.pi / 180, R(1, 10**6), R(1, 10**25), sp.pi - R(1, 10**9)])
def test_small_angles(angle):
    assert_close(SLOW(sp.cos(angle), digits=25), sp.log(1 + 1 / sp.sin(angle / 2)), 24)


def test_near_an_end_by_the_generating_function():
    g, point = 1 - R(1, 10**6), 1 - R(1, 10**12)
    expected = (1 - g**2) / (1 - 2 * g * point + g**2) ** R(3, 2)
    assert_close(formula((2 * n + 1) * g**n)(point, digits=20), expected, 19)
    assert_close(formula(sp.S.One)(point, digits=20), 1 / sp.sqrt(2 - 2 * point), 19)


@pytest.mark.parametrize(("phase", "angle"), [(R(1), sp.pi / 3), (R(1, 1000), R(1, 999))])
def test_beside_the_singular_angle_of_a_wave(phase, angle):
    z = sp.exp(sp.I * phase)
    expected = 1 / sp.sqrt(1 - 2 * z * sp.cos(angle) + z**2)
    assert_close(formula(sp.exp(sp.I * phase * n))(sp.cos(angle), digits=12), expected, 11)


def test_scattering_by_a_hard_sphere():
    entry = (2 * n + 1) * sp.besselj(n + R(1, 2), 5) / sp.hankel1(n + R(1, 2), 5)
    assert_close(formula(entry)(R(1, 2), digits=20), direct(entry, R(1, 2), 40), 19)


def test_a_pole_far_to_the_left():
    with mp.workdps(30):
        a = mp.mpf(10) ** 8
        integral = mp.quad(
            lambda t: mp.exp(-t) / mp.sqrt(1 - mp.exp(-t / a) + mp.exp(-2 * t / a)), [0, 9, 99]
        )
        expected = sp.sympify(integral / a)
    assert_close(formula(1 / (n + 10**8))(R(1, 2), digits=20), expected, 19)


def test_at_and_beside_an_off_centre_jump():
    step = formula(expand(sp.Heaviside(x - R(1, 3))).formula(n))
    assert_close(step(R(1, 3) + R(1, 10**9), digits=6), 1, 5)
    assert_close(step(R(1, 3), digits=10), R(1, 2), 9)
    # The square of the step is the step, so its value there is not 1/4.
    with suppress(lp.AccuracyError):
        assert_close(
            (step * (step + SLOW))(R(1, 3), digits=10), (1 + sp.log(1 + sp.sqrt(3))) / 2, 9
        )


def test_the_ends():
    assert_close(formula((n + 1) ** -R(11, 10))(1, digits=20), sp.zeta(R(11, 10)), 19)
    assert_close(
        formula(1 / sp.sqrt(n + 1))(-1, digits=40), (1 - sp.sqrt(2)) * sp.zeta(R(1, 2)), 39
    )


@pytest.mark.parametrize(
    ("entry", "point"),
    [
        (R(101, 100) ** n, 0),
        (n**2, R(1, 2)),
        (sp.sqrt(n), R(1, 2)),
        (1 / (n + 1) + R(1, 10**60) * R(1001, 1000) ** n, R(1, 3)),
        (1 / ((n + 2) * sp.log(n + 2)), 1),
        (sp.legendre(n, R(1, 3)), R(1, 3)),
        ((-1) ** n / sp.sqrt(n + 1), -1),
    ],
    ids=str,
)
def test_divergent_values(entry, point):
    with pytest.raises(lp.DivergenceError):
        formula(entry)(point, digits=30)


@pytest.mark.parametrize(
    "entry", [sp.sin(n**2) / (n + 1) ** 2, 1 / ((n - 10**8) ** 2 + 1)], ids=str
)
def test_what_is_out_of_reach_is_refused(entry):
    with pytest.raises(lp.AccuracyError, match="not negligible"):
        formula(entry)(R(1, 2), digits=20)


@pytest.mark.parametrize(
    ("function", "point", "value"),
    [
        (sp.atan(1 / x), 0, 0),
        (sp.tanh(1 / x), 0, 0),
        (sp.Mod(x, 1), 0, R(1, 2)),
        (sp.acot(3 * x - 1) + x, R(1, 3), R(1, 3)),
        (1 / (1 + sp.exp(1 / x)), 0, R(1, 2)),
        (sp.floor(2 * x), R(1, 2), R(1, 2)),
        (sp.ceiling(x), -1, 0),
        (sp.sin(x) / abs(x) + 2, 0, 2),
        (sp.log(-1 + sp.I * x), 0, 0),
        (sp.Piecewise((5, sp.Eq(x, 0)), (x + 1, True)), 0, 1),
    ],
    ids=str,
)
def test_values_at_jumps(function, point, value):
    assert expand(function)(point) == value


def test_values_of_derivatives_antiderivatives_and_products():
    point = R(1, 2)
    smooth = formula(1 / ((n + 1) * (n + 2) * (n + 3) + 1) - 1 / ((n + 1) * (n + 2)))
    step = R(1, 10**12)
    slope = (smooth(point + step, digits=40) - smooth(point - step, digits=40)) / (2 * step)
    assert_close(smooth.diff()(point, digits=20), slope, 19)
    area = quadrature(lambda y: mp.exp(mp.sin(y)) * (y < 0.5), 0, [point], 10) * 2
    assert_close(expand(sp.exp(sp.sin(x))).integrate()(point, digits=20), area, 19)
    assert_close((SLOW**2 - SLOW)(point, digits=20), sp.log(3) ** 2 - sp.log(3), 19)


def test_a_formula_times_a_function_with_an_off_centre_break():
    kink = abs(x - R(1, 3))
    expected = R("0.5139756989353014313233542133645937")
    assert_close((SLOW * expand(kink)).coeff(0, digits=34), expected, 33)
    expected = quadrature(SLOW_FUNCTION * kink, 3, [R(1, 3)], 10)
    assert_close((SLOW * expand(kink)).coeff(3, digits=15), expected, 14)


@pytest.mark.parametrize(
    "function", [sp.exp(sp.sin(x)), sp.exp(sp.sqrt(abs(x - R(1, 3))))], ids=str
)
def test_a_formula_times_a_function_without_one(function):
    expected = quadrature(SLOW_FUNCTION * function, 1, [R(1, 3)], 8)
    assert_close((SLOW * expand(function)).coeff(1, digits=4), expected, 3)


def test_a_function_of_a_series_inside_a_sum():
    assert_close((1 / formula(2**-n) - 1)(R(1, 2), digits=10), sp.sqrt(3) / 2 - 1, 9)


def test_three_slow_factors():
    expected = quadrature(SLOW_FUNCTION**2 * SLOW_FUNCTION.subs(x, -x), 1, digits=8)
    assert_close((SLOW * formula((-1) ** n / (n + 1)) * SLOW).coeff(1, digits=4), expected, 3)


def test_a_derivative_keeps_its_digits_beside_an_end():
    slope = pointwise(from_formula((n + 1) ** -8, n, [], None).derivative())
    value = slope.at(arb(2) ** -40, 30)
    assert abs(complex(value) / float((sp.zeta(6) - sp.zeta(7)) / 2) - 1) < 1e-5


def test_a_product_that_is_not_integrable():
    with pytest.raises(lp.DivergenceError):
        (formula((n + 1) ** -R(1, 4)) ** 3).coeff(0, digits=5)


J = sp.Symbol("j")


@pytest.mark.parametrize(
    "entry",
    [
        sp.Ei(-n - 1),
        sp.bell(n) / sp.factorial(n) / 4**n,
        sp.euler(n) / sp.factorial(n) / 4**n,
        sp.totient(n + 1) / 5**n,
        sp.Sum(sp.binomial(n, J) ** 2 * sp.binomial(n + J, J), (J, 0, n)) / 80**n,
        sp.Sum(1 / ((J + 1) * (n - J + 2) * (n + J + 1)), (J, 0, n)) / 5**n,
        sp.Sum(1 / (sp.factorial(J) * sp.factorial(n - J)), (J, 0, n)),
        sp.Sum(2**J / (J + 1), (J, 0, n)) / 10**n,
    ],
)
def test_fast_series_of_special_numbers_and_finite_sums(entry):
    terms = (entry.subs(n, i).doit() * sp.legendre(i, R(1, 3)) for i in range(28))
    assert_close(formula(entry)(R(1, 3), digits=12), sum(t.evalf(20) for t in terms), 11)


def test_slow_series_with_waves_and_finite_sums_in_disguise():
    assert_close(formula(sp.sinc(n))(1, digits=20), (sp.pi + 1) / 2, 19)
    cosines = formula(sp.chebyshevt(n + 1, R(1, 5)) / (n + 1))
    assert_close(cosines(1, digits=20), -sp.log(R(8, 5)) / 2, 19)
    # By parts, each is the sum of the inner terms over j + 1.
    for body, total in (
        ((-1) ** J / (J + 1), sp.pi**2 / 12),
        (1 / sp.factorial(J), sp.E - 1),
        (
            (J + 1) / (J**2 + 1) ** 2,
            (2 + sp.pi / sp.tanh(sp.pi) + (sp.pi / sp.sinh(sp.pi)) ** 2) / 4,
        ),
        (1 / sp.sqrt(J + 1), sp.zeta(R(3, 2))),
    ):
        series = formula(sp.Sum(body, (J, 0, n)) / ((n + 1) * (n + 2)))
        assert_close(series(1, digits=20), total, 19)


def test_far_poles_at_an_end():
    assert_close(formula((n + 10**9) ** -2)(1, digits=15), R("1.0000000005e-9"), 14)
    peak = formula(1 / ((n - 10**5) ** 2 + 1))
    assert_close(peak(1, digits=12), sp.pi / sp.tanh(sp.pi) - 1 / R("100000.5"), 11)
    narrow = R(9, 10) ** n / (1 + 10**60 * (n - 1000) ** 2)
    assert_close(formula(narrow)(1, digits=15), direct(narrow, sp.S.One, 1500), 14)


def test_steps_at_integers_and_steep_powers():
    assert formula(sp.floor(100 / (n + 1)))(1, digits=15) == sp.Float(482, 15)
    bump = sp.exp(-100 * (sp.log(n + 1) - 3) ** 2)
    assert_close(formula(bump)(1, digits=15), direct(bump, sp.S.One, 100), 14)
    assert_close(formula(sp.binomial(R(201, 2), n))(1, digits=15), 2 ** R(201, 2), 14)


def test_real_sums_are_written_without_i():
    flat = formula(sp.S.One)
    for entry in (sp.cos(n), sp.sin(sp.pi * n / 3), sp.sin(n) / 2**n, 1 / sp.factorial(n)):
        value = (formula(entry) * flat).coeff(1)
        numeric = formula(entry + sp.exp(-(n**2) - 99)) * flat
        assert not value.has(sp.I)
        assert_close(numeric.coeff(1, digits=20), value, 19)


def test_zeta_of_the_index_in_a_slow_series():
    rest = sum((sp.zeta(i + 2).evalf(30) - 1) / (i + 1) ** 2 for i in range(50))
    assert_close(formula(sp.zeta(n + 2) / (n + 1) ** 2)(1, digits=15), sp.zeta(2) + rest, 14)
