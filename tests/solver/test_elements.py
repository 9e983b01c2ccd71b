"""Textbook problems, against Cole-Hopf, Bessel and Fourier series, and Laplace inversion."""

import pickle

import mpmath
import pytest
import sympy as sp
from oracles import R, T, assert_close, t, x

import legprod as lp
from legprod import Dirichlet, Neumann, Problem, solve, steady_state

T_x, HALF = sp.Symbol("T_x"), R(1, 2)
INSULATED = {"left": Neumann(0), "right": Neumann(0)}
LAYERS = sp.Piecewise((1, x < HALF), (R(1, 4), True))


def rod(source, initial, **options):
    ends = {"diffusion": 1, "domain": (0, 1), "left": Dirichlet(0), "right": Dirichlet(0)}
    return Problem(source, initial, **ends | options)


@pytest.fixture(scope="module")
def wall():
    return solve(rod(0, 0, diffusion=LAYERS, left=Dirichlet(1)), ["1/5"], digits=10)


def wall_by_laplace(point, time):
    def transform(s):
        q = mpmath.sqrt(s)
        joint = mpmath.sinh(q) * mpmath.cosh(q / 2) + mpmath.cosh(q) * mpmath.sinh(q / 2) / 2
        return mpmath.sinh(2 * q * (1 - mpmath.mpf(point))) / (s * joint)

    with mpmath.workdps(25):
        return sp.Float(mpmath.invertlaplace(transform, mpmath.mpf(time)), 25)


def test_two_layers(wall):
    for point, time in ((0.75, "0.2"), (0.5, "0.2"), (0.625, "0.125")):
        assert_close(wall(time)(str(point)), wall_by_laplace(point, time), 10, scale=1)
    assert_close(wall("1/5")("3/4"), R("0.14901430602856149767"), 9)


def test_a_kinked_solution_is_a_series_like_any_other(wall):
    series, nudge = wall("1/5"), R(1, 10**9)
    assert (series.degree, series.digits, series.kind) == (sp.oo, 10, "estimated")
    slope = series.diff()
    assert_close(slope(HALF + nudge), 4 * slope(HALF - nudge), 5)
    assert_close(series.integrate()(1), series[0], 9)
    assert_close((series * series + x)("3/4"), series("3/4") ** 2 + R(3, 4), 9)
    assert_close(series.truncate(300)("3/4"), series("3/4"), 3)
    assert pickle.loads(pickle.dumps(series)) == series
    assert pickle.loads(pickle.dumps(wall))("1/5") == series
    assert "P0" in repr(series) and len(wall.plot(times=0.2).lines) == 1


def test_a_kinked_solution_starts_another(wall):
    onward = solve(rod(0, wall("1/5"), diffusion=LAYERS, left=Dirichlet(1)), ["0.05"], digits=5)
    assert_close(onward("0.05")("3/4"), wall_by_laplace(0.75, "0.25"), 5, scale=1)


def test_a_warm_rod_with_cold_ends():
    series = solve(rod(T - T**2, HALF), [0.1], digits=10)(0.1)
    assert_close(series(HALF), R("0.2531253387802"), 9)
    assert series.degree < 40


def test_a_start_that_misses_the_equation_at_the_ends():
    series = solve(rod(T - T**2, x * (1 - x)), [0.1], digits=10)(0.1)
    assert_close(series(HALF), R("0.10473252173811"), 9)


def test_burgers_against_cole_hopf():
    def heat(y):
        return mpmath.exp(-5 * (2 * y**2 - 4 * y**3 / 3))

    top, bottom = 0, mpmath.quad(heat, [0, 1]) / 2
    for n in range(1, 12):
        wave = n * mpmath.pi
        term = mpmath.quad(lambda y, wave=wave: heat(y) * mpmath.cos(wave * y), [0, 0.5, 1])
        term *= mpmath.exp(-(wave**2) / 25)
        top, bottom = top + term * wave * mpmath.sin(wave / 4), bottom + term * mpmath.cos(wave / 4)
    series = solve(rod(-T * T_x, 4 * x * (1 - x), diffusion="1/10"), [0.4], digits=9)(0.4)
    assert_close(series("1/4"), sp.Float(top / bottom / 5), 8)


def test_the_unknown_may_be_a_function():
    unknown = sp.Function("T")(x, t)
    assert rod(-(unknown**2 / 2).diff(x), x) == rod(-T * T_x, x)
    with pytest.raises(lp.InputError, match="only T_x"):
        rod(unknown.diff(x, 2), x)


def test_a_sphere_and_a_cylinder():
    sphere = rod(0, 1, diffusion=x**2, capacity=x**2, left=None)
    assert_close(solve(sphere, [0.1], digits=20)(0.1)(0), R("0.70710034815775908057470828"), 19)
    roots = [mpmath.besseljzero(0, n) for n in range(1, 8)]
    exact = sum(2 * mpmath.exp(-z * z / 10) / (z * mpmath.besselj(1, z)) for z in roots)
    cylinder = rod(0, 1, diffusion=x, capacity=x, left=None)
    assert_close(solve(cylinder, [0.1], digits=12)(0.1)(0), sp.Float(exact), 11)


@pytest.mark.parametrize("options", [{}, {"degree": 24}], ids=str)
def test_all_terms_at_once(options):
    exact, capacity = sp.exp(-t) * (1 + x / 3), 2 + x
    reaction = sp.sin(T) - T * T_x
    forcing = capacity * exact.diff(t) - reaction.subs({T: exact, T_x: exact.diff(x)})
    ends = {"left": Neumann(sp.exp(-t) / 3), "right": Dirichlet(exact.subs(x, 1))}
    problem = rod(reaction + forcing, exact.subs(t, 0), capacity=capacity, **ends)
    value = solve(problem, [1], digits=12, **options)(1)("1/3")
    assert_close(value, exact.subs({t: 1, x: R(1, 3)}), 11)


def test_a_piecewise_source_against_its_fourier_series():
    heater = sp.Piecewise((1, (x < 1 / sp.pi) & (t < R(1, 20))), (0, True))
    waves = [n * sp.pi for n in range(1, 9)]
    exact = sum(
        2
        * (1 - sp.cos(w / sp.pi))
        / w**3
        * (sp.exp(-w * w / 20) - sp.exp(-w * w / 10))
        * sp.sin(w / 2)
        for w in waves
    )
    assert_close(solve(rod(heater, 0), [0.1], digits=6)(0.1)(HALF), exact, 5)


def test_leaving_the_sources_domain():
    with pytest.raises(lp.AccuracyError, match="analytic at t = 0.5, for every x"):
        solve(Problem(-1 / T, 1), [1], digits=5)
    with pytest.raises(lp.AccuracyError, match="analytic at t = 0, between about x = 0 and 0.[45]"):
        solve(rod(sp.log(T), x - HALF, **INSULATED), [1], digits=5)


def test_unbounded_data_that_hardly_diffuse_are_refused():
    problem = Problem(0, sp.sign(x) * (1 - x**2) ** R(-1, 3), diffusion=(1 - x**2) / 10**9)
    with pytest.raises(lp.AccuracyError, match="singular"):
        solve(problem, [1], digits=5)


def test_steady_states():
    bratu = R("0.1405392144004717980341384902347908969412804")
    assert_close(steady_state(rod(sp.exp(T), 0))(HALF), bratu, 39)
    assert_close(steady_state(rod(sp.cos(sp.pi * x), 1, **INSULATED))(0), 1 + sp.pi**-2, 39)
    assert_close(steady_state(rod(0, x, capacity=LAYERS, **INSULATED))(0), R(7, 20), 39)
    with pytest.raises(lp.AccuracyError, match="no steady state"):
        steady_state(rod(4 * sp.exp(T), 0), digits=5)
    with pytest.raises(lp.AccuracyError, match="mean drifts"):
        steady_state(rod(x, 0, **INSULATED))


def test_a_steady_boundary_layer():
    series = steady_state(rod(-T_x, 0, diffusion="1e-4", right=Dirichlet(1)), digits=20)
    assert_close(series(1 - R(1, 10**4)), 1 / sp.E, 19)
