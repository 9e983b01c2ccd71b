"""The solver's digits, against exact solutions and an independent integrator."""

import math

import flint
import pytest
import sympy as sp
from flint import arb, arb_mat
from oracles import R, T, assert_close, expand, gap, t, x

import legprod as lp
from legprod import Dirichlet, Neumann, Problem, Robin, solve
from legprod._solver.space import nodal_powers

WAVE = (1 + sp.exp(x / sp.sqrt(6) - 5 * t / 6)) ** -2
P2 = sp.legendre(2, x)
CLIMATE = Problem(
    340 * (1 - 0.482 * P2) * (0.7 - 0.078 * P2) - 0.61 * 5.67e-8 * T**4,
    288,
    diffusion=0.55 * (1 - x**2),
)


def manufactured(exact, reaction, diffusion=1 - x**2, **options):
    forcing = exact.diff(t) - (diffusion * exact.diff(x)).diff(x) - reaction.subs(T, exact)
    return Problem(reaction + forcing, exact.subs(t, 0), diffusion=diffusion, **options)


def assert_solves(solution, exact, times=None, digits=None):
    digits = digits or solution.digits
    for time in times or solution.times:
        series = solution(time)
        truth = lp.legendre_series(exact.subs(t, time), (x, *series.domain), digits=digits + 10)
        largest = max(abs(R(c)) for c in truth)
        error = max(
            abs(R(series[i]) - R(truth[i])) for i in range(truth.degree + series.degree + 1)
        )
        assert error * 10**digits <= largest
        assert times or error <= R(solution.error_estimate) * largest
    assert solution.error_estimate * 10**digits <= 1


@pytest.mark.parametrize("digits", [15, 40, 100])
def test_the_papers_problem(digits):
    exact = sp.exp(x**2 - t - 2)
    solution = solve(manufactured(exact, T**2), [0, 1, 3], digits=digits)
    assert_solves(solution, exact)
    assert_solves(solution, exact, [R("0.37"), sp.sqrt(2)])


def wave_problem(domain, left, right):
    def condition(kind, point):
        value, slope = (expr.subs(x, point) for expr in (WAVE, WAVE.diff(x)))
        return {
            "D": Dirichlet(value),
            "N": Neumann(slope),
            "R": Robin(2, 3, 2 * value + 3 * slope),
        }[kind]

    ends = {"left": condition(left, domain[0]), "right": condition(right, domain[1])}
    return Problem(T - T**2, WAVE.subs(t, 0), diffusion=1, domain=domain, **ends)


@pytest.mark.parametrize(
    ("domain", "ends"), [((-1, 1), "DD"), ((0, 3), "NR"), ((R(-1, 2), sp.pi), "DN"), ((1, 2), "RD")]
)
def test_travelling_wave_with_each_kind_of_condition(domain, ends):
    assert_solves(solve(wave_problem(domain, *ends), [0.5, 2], digits=30), WAVE)


def test_taylor_with_boundary_data():
    assert_solves(solve(wave_problem((-3, 3), "D", "R"), [0.02], digits=12, method="taylor"), WAVE)


@pytest.mark.parametrize(
    ("exact", "reaction", "options"),
    [
        (sp.cos(x + t), x * sp.sin(t) * T**5 - T**2, {}),
        (sp.exp(-30 * t) * sp.sin(x), -(T**3) - 30 * T, {}),
        (sp.exp(20 * t) * (2 + x), 20 * T, {}),
        (2 + x * sp.sin(t), -1000 * T**2, {}),
        (
            sp.exp(x - t),
            T**2,
            {"diffusion": x, "domain": (0, 2), "right": Dirichlet(sp.exp(2 - t))},
        ),
        (
            1 + x * t,
            T**2 / 9,
            {"diffusion": sp.exp(x), "left": Neumann(t), "right": Robin(1, 1, 1 + 2 * t)},
        ),
    ],
    ids=["quintic", "decaying", "growing", "stiff", "one end", "variable diffusion"],
)
def test_manufactured_solutions(exact, reaction, options):
    assert_solves(solve(manufactured(exact, reaction, **options), [R(1, 3), 2], digits=25), exact)


def by_chebyshev_and_taylor(reaction, initial, stop, size, steps, order=32):
    """Values at Chebyshev points: another discretization in space, and another in time."""
    nodes = [arb.cos_pi_fmpq(flint.fmpq(i, size)) for i in range(size + 1)]
    weights = [(-1) ** i * (2 if i in (0, size) else 1) for i in range(size + 1)]
    slope = [
        [0 if p is q else c / (d * (p - q)) for q, d in zip(nodes, weights)]
        for p, c in zip(nodes, weights)
    ]
    for i, row in enumerate(slope):
        row[i] = -sum(row)
    operator = arb_mat(slope) * arb_mat(
        [[(1 - p * p) * c for c in row] for p, row in zip(nodes, slope)]
    )
    values, h = [initial(p) for p in nodes], arb(stop) / steps
    for _ in range(steps):
        series = [[value.mid()] for value in values]
        for j in range(order):
            diffused = (operator * arb_mat([[s[-1]] for s in series])).entries()
            for s, d in zip(series, diffused):
                s.append(((d + reaction(flint.arb_poly(s))[j]) / (j + 1)).mid())
        values = [flint.arb_poly(s)(h) for s in series]
    return [
        (sp.cos(sp.pi * i / size), R(value.mid().str(50, radius=False)))
        for i, value in enumerate(values)
    ]


@pytest.mark.parametrize(
    ("reaction", "initial", "stop", "size", "steps"),
    [
        (lambda v: v - v**3, lambda y: y / 2 + y * y / 5, "1/8", 40, 26),
        (lambda v: 1000 * (v - v * v), lambda y: (4 + y) / 8, "1/250", 36, 16),
    ],
    ids=["Allen-Cahn", "rate 1000"],
)
def test_against_an_independent_integrator(reaction, initial, stop, size, steps, monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 200)
    series = solve(Problem(reaction(T), initial(x)), [stop], digits=25)(stop)
    for point, value in by_chebyshev_and_taylor(reaction, initial, flint.fmpq(stop), size, steps)[
        ::4
    ]:
        assert_close(series(point), value, 24, scale=1)


@pytest.mark.parametrize("initial", [abs(x), sp.Heaviside(x - R(1, 3))], ids=str)
def test_diffusion_smooths_rough_data(initial):
    start, time = expand(initial), R(1, 5)
    for given in (initial, start):
        series = solve(Problem(0, given), [time], digits=30)(time)
        for i in range(24):
            assert_close(series[i], start[i] * sp.exp(-i * (i + 1) * time), 30, scale=start[0])


def test_data_that_disagree_with_the_boundary():
    problem = Problem(0, 1, diffusion=1, left=Dirichlet(0), right=Dirichlet(0))
    rates = [(2 * i + 1) * sp.pi / 2 for i in range(8)]
    exact = sum(2 * (-1) ** i / w * sp.cos(w * x) * sp.exp(-w * w * t) for i, w in enumerate(rates))
    assert_solves(solve(problem, [1], digits=20), exact)


@pytest.mark.parametrize(
    ("source", "value"),
    [
        (sp.Heaviside(t - R(1, 3)), R(5, 3)),
        (sp.exp(-(10**6) * (t - R(1, 3)) ** 2), 1 + sp.sqrt(sp.pi) / 1000),
        (sp.sqrt(t), R(5, 3)),
        (R(1, 10**35), 1 + R(1, 10**35)),
    ],
    ids=str,
)
def test_forcing_that_jumps_hides_or_is_tiny(source, value):
    assert_close(solve(Problem(source, 1), [1], degree=1)(1)[0], value, 40)


def test_a_numeric_start_limits_the_digits():
    problem = Problem(-T, expand(sp.exp(x), digits=15))
    assert_close(solve(problem, [1], digits=15)(1)[0], sp.sinh(1) / sp.E, 15)
    with pytest.raises(lp.AccuracyError, match="initial holds 15 digits"):
        solve(problem, [1], digits=40)


def test_the_zero_solution():
    solution = solve(Problem(T - T**3, 0), [1, 100])
    assert (solution(100).coeffs, solution.error_estimate) == ([0], 0)


def truncated_problem(**options):
    return solve(Problem(T**2 - T**3, 1 + x / 2), [R(1, 4)], degree=4, **options)


@pytest.mark.parametrize("truncation", ["galerkin", "triangular"])
def test_methods_agree_and_integrate_the_system_that_multiply_defines(truncation):
    solution = truncated_problem(truncation=truncation)
    taylor = truncated_problem(truncation=truncation, method="taylor")
    for ours, theirs in zip(solution(0.25), taylor(0.25), strict=True):
        assert_close(ours, theirs, 40, scale=1)

    time, h = R(1, 8), R(1, 10**12)
    state = solution(time)
    square = lp.multiply(
        state, state, degree=4 if truncation == "triangular" else 8, truncation=truncation
    )
    cube = lp.multiply(square, state, degree=4, truncation=truncation)
    rates = (solution(time + h) - solution(time - h)) / (2 * h)
    for i in range(5):
        assert_close(rates[i], square[i] - cube[i] - i * (i + 1) * state[i], 20, scale=1)


def test_both_triangular_products_agree(monkeypatch):
    expected = truncated_problem(truncation="triangular", digits=20)(0.25)
    monkeypatch.setattr(nodal_powers, "_MAX_PAIR_TABLE", 0)
    for method in ("auto", "taylor"):
        assert (
            truncated_problem(truncation="triangular", digits=20, method=method)(0.25) == expected
        )


def test_rk4_has_order_four_and_an_honest_estimate():
    truth, errors = truncated_problem()(0.25), []
    for step in (R(1, 100), R(1, 200)):
        solution = truncated_problem(method="rk4", step=step)
        errors.append(max(gap(a, b) for a, b in zip(solution(0.25), truth)))
        assert errors[-1] <= solution.error_estimate * truth[0] < 20 * errors[-1]
    assert 3.8 < math.log2(errors[0] / errors[1]) < 4.2


def test_an_unstable_step_is_refused_with_the_largest_stable_one():
    with pytest.raises(lp.InputError, match=r"largest stable step is 0\.00299"):
        solve(Problem(0, 1 + x), [1], method="rk4", step=0.01, degree=30)


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "step": 0.01, "degree": 2}])
def test_blow_up_gives_its_time_and_keeps_the_solution(options):
    with pytest.raises(lp.BlowUpError, match="near t = 1") as caught:
        solve(Problem(T**2, 1), [0.5, 2], digits=15, **options)
    assert abs(caught.value.time - 1) < 0.01
    assert_close(caught.value.solution(0.5)[0], 2, 7 if options else 15)


def test_ctrl_c_keeps_the_solution(monkeypatch):
    def interrupt(self, label, share):
        if share > 0.3:
            raise KeyboardInterrupt

    monkeypatch.setattr("legprod._output.progress.Progress.__call__", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(Problem(-(T**2), 1), [1, 100], digits=20)
    assert 30 < caught.value.time < 100
    assert_close(caught.value.solution(1)[0], R(1, 2), 20)


def test_progress_goes_to_stderr(capsys):
    solve(Problem(-T, 1), [1], digits=5, progress=True)
    captured = capsys.readouterr()
    assert (captured.out, "degree" in captured.err) == ("", True)


def test_least_degree_relative_error_and_plot():
    exact = sp.exp(x**2 - t - 2)
    solution = solve(manufactured(exact, T**2), [1, 2], digits=15)
    assert solution.least_degree(1, 1e-3) == solution.least_degree(1, 1e-3, reference=exact) == 6
    points = [i / 200 - 1 for i in range(401)]
    values = [math.exp(p * p - 3) for p in points]
    cut = solution(1).truncate(6).to_numpy()
    expected = math.dist(values, map(cut, points)) / math.hypot(*values)
    assert_close(solution.relative_error(1, 6), expected, 5)
    assert [line.get_label() for line in solution.plot().lines] == ["t = 1", "t = 2"]
    with pytest.raises(lp.InputError, match="0 <= t <= 2"):
        solution(3)


def test_climate_steady_state_and_the_run_to_it():
    known = {
        0: "288.3300302457843173429040565503998197676916",
        2: "-21.09672760879912554069901901503751293854721",
        4: "0.1928982531651407941902033684280119006174051",
    }
    steady, late = lp.steady_state(CLIMATE), solve(CLIMATE, [30], digits=20)(30)
    for i, value in known.items():
        assert_close(steady[i], R(value), 40, scale=288)
        assert_close(late[i], R(value), 20, scale=288)


def test_steady_state_with_boundary_data():
    problem = Problem(
        -6 * T**2, 0.5, diffusion=1, domain=(1, 2), left=Dirichlet(1), right=Neumann("-1/4")
    )
    assert_close(lp.steady_state(problem, digits=30)(1.5), R(4, 9), 29)


@pytest.mark.parametrize("problem", [Problem(1 + T**2, 3), Problem(1, 1 + x)], ids=str)
def test_newton_reports_failure(problem):
    with pytest.raises(lp.AccuracyError, match="no steady state"):
        lp.steady_state(problem)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: Problem(T, 1, left=Dirichlet(0)), "vanishes at the left end"),
        (lambda: Problem(T, 1, diffusion=1, left=Dirichlet(0)), "right end.*needs a boundary"),
        (lambda: Problem(T, 1, diffusion=x**2 - 1), "negative"),
        (lambda: Problem(T, 1, domain=(0, 2)), "negative"),
        (lambda: Problem(sp.Symbol("c") * T, 1), "holds c"),
        (lambda: Problem(abs(T), 1), "analytic in T"),
        (lambda: Problem(T, t), "holds t"),
        (lambda: Problem("T**2", 1), "SymPy expression"),
        (lambda: solve(Problem(T, 1), [-1]), "time -1"),
        (lambda: solve(Problem(T, 1), [1], method="euler"), "'taylor'"),
        (lambda: solve(Problem(T, 1), [1], method="rk4"), "step="),
        (lambda: solve(Problem(T, 1), [1], degree=10**6), "limit"),
        (lambda: solve(Problem(T, 1), [1], method="rk4", step=1e-9, degree=2), "steps"),
        (lambda: lp.steady_state(Problem(t - T, 1)), "depends on t"),
    ],
)
def test_bad_problems_explain_themselves(call, reason):
    with pytest.raises(lp.InputError, match=reason):
        call()
