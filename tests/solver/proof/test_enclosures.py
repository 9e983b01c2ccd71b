"""`prove=True` from end to end, against exact solutions and published values."""

import pickle

import pytest
import sympy as sp
from oracles import R, T, assert_close, expand, gap, t, x

import legprod as lp
from legprod import Dirichlet, Neumann, Problem, Robin, solve, steady_state
from legprod._paper import model

Tx = sp.Symbol("T_x")
ROD = {"diffusion": 1, "domain": (0, 1), "left": Dirichlet(0), "right": Dirichlet(0)}
SPHERE = {"capacity": x**2, "diffusion": x**2, "domain": (0, 1), "right": Dirichlet(0)}


def posed(exact, source, left, right, domain=(-1, 1)):
    """With a T + b T_x given at each end."""
    ends = [
        Robin(a, b, (a * exact + b * exact.diff(x)).subs(x, end))
        for (a, b), end in zip((left, right), domain)
    ]
    start = exact.subs(t, 0)
    return Problem(source, start, diffusion=1, domain=domain, left=ends[0], right=ends[1]), exact


def largest_error(series, exact):
    start, end = series.domain
    points = [start + (end - start) * R(i, 12) for i in range(13)]
    return max(gap(series(point), exact.subs(x, point)) for point in points)


EXACT = {
    "paper": lambda: (model.PROBLEM, model.EXACT_SOLUTION),
    "fisher": lambda: posed(
        (1 + sp.exp(x / sp.sqrt(6) - 5 * t / 6)) ** -2, T - T**2, (0, 1), (1, 2)
    ),
    "burgers": lambda: posed(1 - sp.tanh((x - t) / 2), -T * Tx, (1, 0), (1, 0)),
    "logarithm": lambda: posed(
        sp.log(x + 2 * t + 6), 2 * sp.exp(-T) + sp.exp(-2 * T), (1, 0), (0, 1)
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_solutions_lie_inside_and_the_bound_is_within_a_thousand_times_the_error(name):
    problem, exact = EXACT[name]()
    solution = solve(problem, [0, R(1, 2), 1], digits=12, prove=True)
    series = {time: solution(time) for time in solution.times}
    error = max(largest_error(s, exact.subs(t, time)) for time, s in series.items())
    assert error <= solution.error_bound < min(1000 * error, 1e-11)
    assert {(s.kind, s.digits) for s in series.values()} == {("enclosed", 12)}


@pytest.fixture(scope="module")
def paper():
    return solve(model.PROBLEM, [1, 10], prove=True)


def test_coefficients_are_enclosed_at_any_time_and_past_the_degree(paper):
    start = expand(model.EXACT_SOLUTION.subs(t, 0))
    for time in (1, sp.pi, 10):
        series = paper(time)
        for n, digits in ((0, 40), (4, 39), (30, 18), (series.degree + 20, 15)):
            lower, upper = series.enclose(n, digits)
            assert lower < sp.N(start.enclose(n, 90).lower * sp.exp(-time), 90) < upper
    assert paper(1).diff().kind == "estimated"


def test_a_proof_is_stored_with_its_solution(paper):
    copy = pickle.loads(pickle.dumps(paper))
    assert copy.error_bound == paper.error_bound
    assert copy(7).enclose(2, 35) == paper(7).enclose(2, 35)
    assert solve(Problem(-T, 1), [1], digits=5).error_bound is None


@pytest.mark.parametrize(
    "options",
    [
        {"degree": 14},
        {"degree": 14, "truncation": "triangular"},
        {"degree": 14, "method": "taylor"},
        {"degree": 12, "method": "rk4", "step": R(1, 100)},
    ],
)
def test_a_crude_run_gets_a_large_bound(options):
    time = R(1, 10)
    solution = solve(model.PROBLEM, [time], digits=12, prove=True, **options)
    error = largest_error(solution(time), model.EXACT_SOLUTION.subs(t, time))
    assert 1e-12 < error <= solution.error_bound < 1e6 * error
    assert solution(time).digits < 10


def test_a_degree_that_gives_no_digit_is_refused():
    with pytest.raises(lp.AccuracyError, match="no digit is proved"):
        solve(Problem(0, sp.cos(40 * x)), [R(1, 1000)], degree=10, digits=8, prove=True)


def test_data_that_switch_at_an_irrational_time():
    source = sp.Piecewise((1, t < sp.pi / 4), (-T, True))
    series = solve(Problem(source, 0), [sp.E], digits=15, prove=True)(sp.E)
    lower, upper = series.enclose(0, 15)
    assert lower <= sp.pi / 4 * sp.exp(sp.pi / 4 - sp.E) <= upper


def test_initial_series_pass_on_their_kind():
    first = solve(
        Problem(-(T**2), lp.LegendreSeries([1, sp.pi / 9])), [1, 2], digits=18, prove=True
    )
    again = solve(Problem(-(T**2), first(1)), [1], digits=12, prove=True)
    assert gap(again(1)(1), first(2)(1)) <= again.error_bound + first.error_bound
    with pytest.raises(lp.HypothesisError, match="exact or enclosed"):
        solve(Problem(-T, expand(sp.exp(x), digits=20)), [1], digits=10, prove=True)


def test_the_bound_covers_the_rounding_of_a_numeric_start():
    start = lp.LegendreSeries([R(1, 3), R(1, 7)]).evalf(10)
    solution = solve(Problem(-10 * T, start), [0, 1], digits=10, prove=True)
    assert largest_error(solution(0), R(1, 3) + x / 7) <= solution.error_bound < 1e-9


def test_an_infinite_series_starts_a_proof_if_its_sum_is_known():
    start = expand(sp.exp(x)).evalf(20)
    solution = solve(Problem(-T, start, diffusion=0), [1], digits=5, prove=True)
    assert largest_error(solution(1), sp.exp(x - 1)) <= solution.error_bound
    n = sp.Symbol("n")
    with pytest.raises(lp.HypothesisError, match="sum must be a known function"):
        solve(Problem(0, lp.LegendreSeries.from_formula(2**-n / (n**2 + 1), n)), [1], prove=True)


def test_a_fault_is_named_in_the_users_variable():
    with pytest.raises(lp.HypothesisError, match=r"established for 1/\(2\*x\);"):
        solve(Problem(1, 0, **ROD, capacity=x), [1], degree=4, digits=2, prove=True)


def test_a_pulse_that_a_fixed_degree_misses_is_the_degrees_fault():
    problem = Problem(sp.exp(-(10**8) * (x - R(1, 3)) ** 2), 1)
    with pytest.raises(lp.AccuracyError, match="no digit is proved"):
        solve(problem, [1], degree=4, digits=5, prove=True)


def test_a_blow_up_is_not_proved_away():
    with pytest.raises(lp.BlowUpError):
        solve(Problem(T**2, 1), [2], digits=2, prove=True)


@pytest.mark.parametrize(
    ("initial", "left"),
    [(1, 0), (x * (1 - x) * sp.sign(2 * x - 1), 0), (0, sp.Heaviside(t - R(1, 2)))],
)
def test_a_jump_with_a_gradient_in_the_source_is_refused(initial, left):
    with pytest.raises(lp.HypothesisError, match="jump, and then the source must not hold T_x"):
        solve(Problem(-T * Tx, initial, **ROD | {"left": Dirichlet(left)}), [1], prove=True)


def test_the_climate():
    P2, options = sp.legendre(2, x), {"diffusion": 0.55 * (1 - x**2)}
    sunlight, radiation = 340 * (1 - 0.482 * P2), 0.61 * 5.67e-8 * T**4
    problem = Problem(sunlight * (0.7 - 0.078 * P2) - radiation, 288, **options)
    lower, upper = steady_state(problem, prove=True).enclose(0, 40)
    assert lower < R(steady_state(problem, digits=70).coeff(0)) < upper
    icy = sunlight * (0.5 + 0.2 * sp.tanh((T - 263) / 10)) - radiation
    for start, mean in ((290, "286.63731101773"), (230, "233.21811270439")):
        state = steady_state(Problem(icy, start, **options), digits=15, prove=True)
        assert_close(state.enclose(0, 15).lower, R(mean), 13)


def test_bratu_has_a_stable_branch_and_an_unstable_one():
    state = steady_state(Problem(sp.exp(T), 0, **ROD), digits=30, prove=True)
    assert state.kind == "enclosed"
    assert_close(state(R(1, 2)), R("0.1405392144004717980341384902347908969412804"), 29)
    with pytest.raises(lp.HypothesisError, match="stable"):
        steady_state(Problem(sp.exp(T), 4 * sp.sin(sp.pi * x), **ROD), digits=10, prove=True)


def test_a_barely_stable_state_is_told_from_a_barely_unstable_one():
    k = sp.sqrt(sp.pi**2 - R(1, 10**6))
    state = steady_state(Problem(k**2 * (T + 1), 0, **ROD), digits=12, prove=True)
    assert_close(state(R(1, 2)), 1 / sp.cos(k / 2) - 1, 11)
    with pytest.raises(lp.HypothesisError, match="stable"):
        steady_state(Problem((k**2 + R(2, 10**6)) * (T + 1), 0, **ROD), digits=12, prove=True)


def test_a_steady_sphere_needs_no_capacity():
    state = steady_state(Problem(x**2, 0, **SPHERE | {"capacity": 1}), digits=15, prove=True)
    assert largest_error(state, (1 - x**2) / 6) < 1e-15


def test_a_conserved_mean():
    ends = {"left": Neumann(0), "right": Neumann(0)}
    state = steady_state(Problem(sp.cos(sp.pi * x), 1, **ROD | ends), digits=20, prove=True)
    assert state.kind == "enclosed"
    assert largest_error(state, 1 + sp.cos(sp.pi * x) / sp.pi**2) < 1e-20


LAYERS = {"diffusion": sp.Piecewise((1, x < R(1, 2)), (R(1, 4), True)), "left": Dirichlet(1)}


@pytest.mark.parametrize(
    ("source", "initial", "options", "point", "time", "value"),
    [
        (T - T**2, R(1, 2), ROD, "0.5", "0.1", "0.2531253387802"),
        (0, 1, SPHERE, "0", "0.1", "0.70710034815776"),
        (0, 0, ROD | LAYERS, "0.75", "0.2", "0.14901430602856"),
    ],
    ids=["rod", "sphere", "layers"],
)
def test_textbook_problems(source, initial, options, point, time, value):
    solution = solve(Problem(source, initial, **options), [R(time)], digits=2, prove=True)
    assert gap(solution(R(time))(R(point)), R(value)) <= solution.error_bound < 5e-3
    assert solution(R(time)).kind == "enclosed"
