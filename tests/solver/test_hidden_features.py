"""Features that two approximations could both miss, planted where the answer is known."""

import random

import mpmath
import pytest
import sympy as sp
from oracles import R, T, assert_close, expand, t, x

import legprod as lp
from legprod import Dirichlet, Neumann, Problem, solve

ROD = {"diffusion": 1, "domain": (0, 1)}
INSULATED = {**ROD, "left": Neumann(0), "right": Neumann(0)}


def planted(seed):
    """A place, and a pulse of unit area there, as a function of its variable."""
    rng = random.Random(seed)
    place, width = R(rng.randrange(200, 800), 1009), R(1, 10 ** rng.randrange(3, 8))
    return place, lambda z: sp.exp(-(((z - place) / width) ** 2)) / (width * sp.sqrt(sp.pi))


@pytest.mark.parametrize(
    ("source", "initial", "value"),
    [
        (10**5 * sp.exp(-(10**5) * t), 1, 2),
        (sp.exp(-(10**6) * (t - R(1, 2)) ** 2), 0, sp.sqrt(sp.pi) / 1000),
        (planted(1)[1](t), 1, 2),
        (planted(2)[1](t) * T, 1, sp.E),
    ],
)
def test_a_pulse_in_time(source, initial, value):
    assert_close(solve(Problem(source, initial), [1], digits=15)(1)[0], value, 14)


def test_a_pulse_of_flux():
    problem = Problem(0, 1, **INSULATED | {"right": Neumann(planted(3)[1](t))})
    assert_close(solve(problem, [1], digits=8, degree=4)(1)[0], 2, 7)


def test_a_spike_in_the_initial_data():
    place, spike = planted(4)
    series = solve(Problem(0, 1 + spike(x), **INSULATED), [1], digits=8)(1)
    assert_close(series(0), 2 + 2 * sp.cos(sp.pi * place) * sp.exp(-(sp.pi**2)), 7)


def test_a_spike_in_the_source():
    place, spike = planted(5)
    problem = Problem(1 + spike(x), 0, **ROD, left=Dirichlet(0), right=Dirichlet(0))
    assert_close(lp.steady_state(problem, digits=15)("0.9"), R(9, 200) + place / 10, 14)


def test_a_thin_layer():
    thin = R(1, 10**6)
    diffusion = sp.Piecewise((thin, (x > R(1, 2)) & (x < R(1, 2) + thin)), (1, True))
    problem = Problem(0, 0, **ROD | {"diffusion": diffusion}, left=Dirichlet(0), right=Dirichlet(1))
    assert_close(lp.steady_state(problem, digits=20)("3/4"), 1 - 1 / (4 * (2 - thin)), 19)


@pytest.mark.parametrize("mode", [30, random.Random(6).randrange(40, 70)])
def test_a_high_mode(mode):
    time, high = R(1, 1000), sp.legendre(mode, x)
    decay = sp.exp(-mode * (mode + 1) * time)
    series = solve(Problem(0, abs(x + 2) + high), [time], digits=15)(time)
    assert_close(series(1), 2 + sp.exp(-2 * time) + decay, 14)
    series = solve(Problem(0, abs(x) + high), [time], digits=6)(time)
    assert_close(series[mode], (1 + expand(abs(x))[mode]) * decay, 6, scale=1)


def test_gaps_in_a_taylor_series():
    series = solve(Problem(t**2 + T**2, 0), [1], degree=0, method="taylor")(1)
    assert_close(series[0], R("0.3502318443167557778493822741047410744982944"), 40)
    series = solve(Problem(t**90 * (1 - t), 1), [1], degree=0, method="taylor", digits=15)(1)
    assert_close(series[0], 1 + R(1, 91 * 92), 15)


def test_rk4_sees_aliasing():
    problem = Problem(sp.cos(80 * sp.pi * t), 1)
    solution = solve(problem, [1], method="rk4", step="1/10", degree=0, digits=10)
    assert 0.5 <= solution.error_estimate <= 2


def test_the_start_has_its_own_digits():
    assert_close(solve(Problem(0, abs(x)), [0, 1], digits=15)(0)("1/2"), R(1, 2), 15)


def test_the_error_of_a_numeric_start_is_carried():
    start = expand(sp.sin(x) + R(1, 10**30), digits=10)
    with pytest.raises(lp.AccuracyError, match="error of initial"):
        solve(Problem(0, start), [20], digits=10)


def test_the_time_of_a_blow_up():
    problem = Problem(T**2, 20 * sp.sin(sp.pi * x), **ROD, left=Dirichlet(0), right=Dirichlet(0))
    with pytest.raises(lp.BlowUpError, match=r"t = 0\.0824374;"):
        solve(problem, [1], digits=4)


def test_a_source_switched_on_late_is_no_blow_up():
    source = 3 * sp.exp(T) * sp.Heaviside(t - 10**9)
    problem = Problem(source, 0, **ROD, left=Dirichlet(0), right=Dirichlet(0))
    # Bratu's steady state has T(1/2) = 2 ln cosh(z), where 4 z = sqrt(6) cosh(z).
    steady = 2 * sp.log(sp.cosh(sp.nsolve(4 * x - sp.sqrt(6) * sp.cosh(x), x, 1)))
    assert_close(solve(problem, [10**9 + 4], digits=2)(10**9 + 4)("1/2"), steady, 2)


@pytest.mark.parametrize("switch", [sp.Heaviside, lambda z: (1 + sp.tanh(10**10 * z)) / 2])
def test_a_source_switched_off_just_in_time(switch):
    problem = Problem(T**2 * switch(1 - R(1, 10**8) - t), 1)
    assert_close(solve(problem, [1], digits=3, degree=0)(1)[0], 10**8, 3)


def test_a_thermal_explosion_stays_finite():
    series = solve(Problem(sp.exp(T / (1 + T / 30)), 0), [2], digits=6, degree=0)(2)
    # The time to reach a value is the integral of 1/source.
    points = [0, *(4**k for k in range(21)), float(series[0])]
    assert abs(mpmath.quad(lambda u: mpmath.exp(-u / (1 + u / 30)), points) - 2) < 1e-5


def test_a_source_that_is_singular_at_the_boundary_value():
    exact = x * (1 - x)
    source = 2 + exact ** R(3, 2) - T ** R(3, 2)
    problem = Problem(source, 2 * exact, **ROD, left=Dirichlet(0), right=Dirichlet(0))
    assert_close(lp.steady_state(problem, digits=3)("1/2"), R(1, 4), 3)


def test_inflow_without_diffusion_is_refused():
    gradient = sp.Symbol("T_x")
    with pytest.raises(lp.InputError, match="in at the left end"):
        Problem(-gradient, x, diffusion=0)
    outflow = solve(Problem(-x * gradient, x, diffusion=0), [1], digits=6)
    assert_close(outflow(1)(1), 1 / sp.E, 6)


def test_a_truncated_system_that_blows_up_alone():
    # T stays positive and bounded, but its projection on P_0 and P_1 is negative at one end.
    problem = Problem(-(T**2), sp.exp(3 * x), diffusion=(1 - x**2) / 100)
    with pytest.raises(lp.AccuracyError, match="equation's solution does not"):
        solve(problem, [2], digits=4, degree=1)


def test_a_front_into_an_unstable_state_stays_bounded():
    problem = Problem(T - T**2, sp.exp(-(x**2)), **INSULATED | {"domain": (-40, 40)})
    series = solve(problem, [12], digits=4)(12)
    assert all(-1e-4 < series(point) < 1.0001 for point in range(0, 41, 4))
    assert series(12) > 0.9 and series(28) < 0.1
