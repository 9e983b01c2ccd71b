"""The theorem alone, on approximations that no integrator made: exact solutions, interpolated."""

import random
from functools import cache

import pytest
import sympy as sp
from flint import acb, arb, arb_mat

from legprod import HypothesisError
from legprod._algebra.domain import Y
from legprod._numbers.balls import Compiled
from legprod._numbers.precision import ball_precision
from legprod._solver.problem.terms import GRADIENT, TIME, UNKNOWN
from legprod._solver.problem.unit_problem import End
from legprod._solver.proof.approximation import Approximation, Mesh, ball
from legprod._solver.proof.barriers import _Curve
from legprod._solver.proof.comparison import TooFar
from legprod._solver.proof.hypotheses import Equation
from legprod._solver.proof.patches import IN_SPACE, Patch
from legprod._solver.proof.theorem import bounds, steady_bound

y, t, T, Tx = Y, TIME, UNKNOWN, GRADIENT
R, ONE, ZERO = sp.Rational, sp.S.One, sp.S.Zero
WHOLE = (-ONE, ONE)


@cache
def gauss(count):
    """Nodes, and the matrix from values there to Legendre coefficients."""
    rule = [arb.legendre_p_root(count, i, weight=True) for i in range(count)]
    rows = [[x.legendre_p(n) * w * (n + 0.5) for x, w in rule] for n in range(count)]
    return [x for x, _ in rule], arb_mat(rows)


def interpolated(exact, span, edges, terms):
    function, elements = Compiled(exact, [t, y]), []
    with ball_precision(128):
        (moments, in_time), (places, in_space) = map(gauss, terms)
        times = [ball(span[0]) + ball(span[1] - span[0]) * (1 + s) / 2 for s in moments]
        for a, b in zip(edges, edges[1:]):
            points = [ball(a) + ball(b - a) * (1 + x) / 2 for x in places]
            values = arb_mat([[function(acb(s), acb(p)).real for p in points] for s in times])
            elements.append((in_time * values * in_space.transpose()).mid().tolist())
    return Mesh(edges, elements)


def posed(exact, source, diffusion=ONE, capacity=ONE, ends=(), until=ONE):
    """The equation with this solution; `ends` has (side, a, b)."""
    gradient = exact.diff(y)
    rest = capacity * exact.diff(t) - (diffusion * gradient).diff(y)
    rest -= source.subs({T: exact, Tx: gradient})
    ends = [End(s, sp.S(a), sp.S(b), (a * exact + b * gradient).subs(y, s)) for s, a, b in ends]
    return Equation(until, capacity, diffusion, source + rest, ends)


def proved(equation, initial, times, meshes, bits=70):
    """The bound at the end of each step."""
    approximation = Approximation(times, meshes.__getitem__)
    found = bounds([equation], initial, approximation, times[-1:], bits, lambda _: None)
    with ball_precision(96):
        return [
            bound and float(bound.height.after(ball(b - a)) + bound.offset)
            for bound, a, b in zip(found, times, times[1:])
        ]


def true_error(exact, time, mesh, samples=9):
    """At the end of a step, where each P_j in time is 1."""
    function, errors = Compiled(exact, [t, y]), []
    with ball_precision(128):
        for a, b, rows in zip(mesh.edges, mesh.edges[1:], mesh.elements):
            for i in range(samples):
                x = arb(2 * i) / (samples - 1) - 1
                value = sum(sum(column) * x.legendre_p(n) for n, column in enumerate(zip(*rows)))
                point = ball(a) + ball(b - a) * (1 + x) / 2
                errors.append(float(abs(value - function(acb(ball(time)), acb(point)).real)))
    return max(errors) * (1 - 1e-12)


WAVE = 2 + sp.sin(y - t)
DIRICHLET, NEUMANN = [(-1, 1, 0), (1, 1, 0)], [(-1, 0, 1), (1, 0, 1)]
RADIUS = (1 + y) / 2
BALL = sp.exp(-t - RADIUS**2)
KINKED = sp.exp(-t) * sp.Piecewise((sp.cos(y) + y, y < 0), (1 + sp.sin(4 * y), True))
CASES = {
    "degenerate": (sp.exp(y**2 - t - 2), {"source": T**2, "diffusion": 1 - y**2}),
    "doubly degenerate": (WAVE, {"source": -T, "diffusion": (1 - y**2) ** 2}),
    "no diffusion": (WAVE, {"source": T**2 / 4, "diffusion": ZERO}),
    "dirichlet": (WAVE, {"source": sp.exp(T / 3), "ends": DIRICHLET}),
    "neumann": (WAVE, {"source": sp.log(T) + 1 / T, "ends": NEUMANN}),
    "robin, gaining": (WAVE, {"source": sp.tanh(T), "ends": [(-1, 1, 2), (1, 3, 1)]}),
    "burgers": (WAVE, {"source": -T * Tx, "diffusion": ONE / 5, "ends": DIRICHLET}),
    "variable": (
        WAVE,
        {"source": sp.sqrt(T), "diffusion": sp.exp(y), "capacity": 3 + y, "ends": NEUMANN},
    ),
    "drift at the poles": (WAVE, {"source": (1 - y**2) * Tx - T**2, "diffusion": 1 - y**2}),
    "cylinder": (
        BALL,
        {"source": RADIUS * T**2, "diffusion": RADIUS, "capacity": RADIUS, "ends": [(1, 1, 1)]},
    ),
    "sphere": (
        BALL,
        {
            "source": RADIUS**2 * T**2,
            "diffusion": RADIUS**2,
            "capacity": RADIUS**2,
            "ends": [(1, 1, 0)],
        },
    ),
}
TIMES = [ZERO, ONE / 2, ONE]


def setting(name, edges=(WHOLE, (-ONE, -ONE / 3, ONE)), terms=(10, 20)):
    exact, data = CASES[name]
    meshes = [interpolated(exact, TIMES[i : i + 2], edges[i], terms) for i in range(2)]
    return exact, posed(exact, **data), meshes


@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds_the_error_and_is_close_to_it(name):
    exact, equation, meshes = setting(name)
    found = proved(equation, exact.subs(t, 0), TIMES, meshes)
    errors = [true_error(exact, time, mesh) for time, mesh in zip(TIMES[1:], meshes)]
    assert all(error <= bound < 1e8 * max(errors) for error, bound in zip(errors, found))


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_a_corrupted_coefficient_is_covered(seed):
    choose = random.Random(seed)
    exact, equation, meshes = setting(list(CASES)[seed])
    rows = choose.choice(choose.choice(meshes).elements)
    with ball_precision(128):
        rows[choose.choice([0, 0, 1, 9])][choose.choice([0, 1, 2, 19])] += arb(
            choose.choice([-1e-11, 1e-11])
        )
    found = proved(equation, exact.subs(t, 0), TIMES, meshes)
    errors = [true_error(exact, time, mesh) for time, mesh in zip(TIMES[1:], meshes)]
    assert max(errors) > 9e-12
    assert all(error <= bound for error, bound in zip(errors, found))


@pytest.mark.parametrize(
    ("ends", "wrong"),
    [
        (NEUMANN, ONE),  # only the start is missed
        (DIRICHLET, t + (1 + y**2) / 2),
        (NEUMANN, t + y**2 / 2),
        ([(-1, 1, -1), (1, 1, 1)], t + y**2 / 2),
    ],
)
def test_another_solution_of_the_same_equation_is_not_mistaken(ends, wrong):
    """The residual is zero, so only the side conditions and the start can tell."""
    times, near = [ZERO, 100 * ONE], WAVE.subs(t, 0) + wrong / 10**6
    equation = posed(WAVE.subs(t, 0), ZERO, ends=ends, until=times[1])
    mesh = interpolated(near, times, WHOLE, (2, 20))
    (found,) = proved(equation, WAVE.subs(t, 0), times, [mesh])
    error = true_error(WAVE.subs(t, 0), times[1], mesh)
    assert error <= found < 1e4 * error


def test_a_wrong_step_stays_in_the_bound_while_it_grows():
    equation = Equation(ONE, ONE, 1 - y**2, 20 * T, [])
    exact = sp.exp(20 * t)
    meshes = [
        interpolated(exact * (1 + R(i, 10**9)), TIMES[i : i + 2], WHOLE, (32, 1)) for i in range(2)
    ]
    found = proved(equation, ONE, TIMES, meshes)
    assert found[0] < 1e-9
    assert 1 <= found[1] / true_error(exact, ONE, meshes[1]) < 10


@pytest.mark.parametrize("seed", range(4))
def test_a_pulse_between_the_nodes_is_covered(seed):
    """The approximation 0 ignores a source that raises the mean by a known amount."""
    centre = R(random.Random(seed).randrange(100, 400), 1000)
    variable, mean = (t, sp.sqrt(sp.pi) / 100) if seed % 2 else (y, sp.sqrt(sp.pi) / 200)
    equation = Equation(ONE, ONE, 1 - y**2, sp.exp(-(10**4) * (variable - centre) ** 2), [])
    assert proved(equation, ZERO, [ZERO, ONE], [Mesh(WHOLE, [[[arb(0)]]])], bits=20)[0] > mean


def test_two_materials_and_a_wrong_flux_between_them():
    diffusion = sp.Piecewise((1, y < 0), (ONE / 4, True))
    source = sp.exp(-t) * sp.Piecewise((-y, y < 0), (3 * sp.sin(4 * y) - 1, True))
    ends = [End(s, ONE, ZERO, KINKED.subs(y, s)) for s in (-1, 1)]
    equation = Equation(ONE, ONE, diffusion, source, ends)
    edges, times = (-ONE, ZERO, ONE), [ZERO, ONE]
    for tent, limit in ((0, 1e-11), (R(1, 10**6), 1e-3)):
        mesh = interpolated(KINKED + tent * t * (1 - abs(y)), times, edges, (14, 24))
        (found,) = proved(equation, KINKED.subs(t, 0), times, [mesh])
        assert true_error(KINKED, ONE, mesh) <= found < limit


def test_a_stable_run_keeps_its_relative_accuracy():
    exact, times = sp.exp(-(sp.pi**2) * t) * sp.cos(sp.pi * y / 2), [R(i, 2) for i in range(9)]
    equation = Equation(times[-1], ONE, 4 * ONE, ZERO, [End(s, ONE, ZERO, ZERO) for s in (-1, 1)])
    meshes = [interpolated(exact, span, WHOLE, (20, 20)) for span in zip(times, times[1:])]
    assert proved(equation, exact.subs(t, 0), times, meshes)[-1] < 1e-8 * exact.subs({t: 4, y: 0})


def graded(exact, corner, levels):
    """Steps and elements that shrink toward a corner at t = 0."""
    times = [ZERO, *(R(1, 128 * 4**i) for i in range(levels, -1, -1))]
    meshes = []
    for i, span in enumerate(zip(times, times[1:])):
        reach = [R(k * 2**i, 11 * 2**levels) for k in (2, 5, 12)]
        edges = sorted({*WHOLE, corner, *(corner + s * r for r in reach for s in (-1, 1))})
        edges = [edge for edge in edges if abs(edge) <= 1]
        meshes.append(interpolated(exact, span, edges, (20, 20) if i else (1, 4)))
    return times, meshes


def test_a_jump_in_the_data_is_forgotten_but_a_narrow_heap_is_not():
    corner, initial, levels = -ONE, ONE, 13
    exact = sp.erf((y - corner) / (2 * sp.sqrt(t)))
    times, meshes = graded(exact, corner, levels)
    # The far ends are not felt in this short time, to 1e-14.
    ends = [End(s, ONE, ZERO, sp.sign(s - corner)) for s in (-1, 1)]
    equation = Equation(times[-1], ONE, ONE, ZERO, ends)
    found = proved(equation, initial, times, meshes, bits=40)[-1]
    assert true_error(exact, times[-1], meshes[-1]) < found < 1e-3
    heap = sp.Piecewise((10**4, abs(y - R(1, 3)) < R(1, 10**6)), (0, True))
    spread = R(2, 100) / sp.sqrt(4 * sp.pi * times[-1])
    assert proved(equation, initial + heap, times, meshes, bits=40)[-1] > spread


def test_steady_states():
    exact = WAVE.subs(t, 0)
    for name in ("dirichlet", "burgers"):
        equation = posed(exact, **CASES[name][1])
        for offset in (0, R(1, 10**7)):
            mesh = interpolated(exact + offset * (1 - y**2), TIMES[:2], WHOLE, (1, 20))
            error = true_error(exact, ZERO, mesh)
            assert error <= steady_bound(equation, ONE, mesh, 90) < 1e6 * error


@pytest.mark.parametrize("name", ["degenerate", "neumann", "sphere"])
@pytest.mark.parametrize("wrong", [ZERO, ONE, y, sp.legendre(6, y)])
def test_a_conserved_mean(name, wrong):
    exact, data = 3 + RADIUS**2 - RADIUS**4, {**CASES[name][1], "source": ZERO}
    data["ends"] = [(side, 0, 1) for side, _, _ in data.get("ends", [])]
    equation = posed(exact, **data)
    mean = sp.integrate(equation.capacity * exact, (y, -1, 1))
    mean /= sp.integrate(equation.capacity, (y, -1, 1))
    mesh = interpolated(exact + wrong / 10**9, TIMES[:2], (-ONE, ONE / 2, ONE), (1, 8))
    error = true_error(exact, ZERO, mesh)
    assert error <= steady_bound(equation, mean, mesh, 90) < 1e4 * error + 1e-22
    with pytest.raises(HypothesisError, match="exactly 0"):
        tilted = equation.source + equation.capacity / 10**60
        steady_bound(equation._replace(source=tilted), mean, mesh, 90)


@pytest.mark.parametrize("source", [T**2 - 1, (T - 1) ** 3])
def test_a_steady_state_that_is_not_stable_is_refused(source):
    with pytest.raises(HypothesisError, match="stable"):
        steady_bound(Equation(ONE, ONE, 1 - y**2, source, []), ONE, Mesh(WHOLE, [[[arb(1)]]]), 50)


def test_no_steady_state_is_found_just_past_a_fold():
    """The residual at 1e-5 is tiny, and the linearisation there is stable."""
    equation = Equation(ONE, ONE, 1 - y**2, -(T**2) - R(1, 10**12), [])
    with pytest.raises(TooFar):
        steady_bound(equation, ONE, Mesh(WHOLE, [[[arb(1e-5)]]]), 70)


def test_no_steady_state_is_found_across_a_jump_that_the_slope_hides():
    """The source is negative for all T, though its tangent at 1e-7 has a zero near by."""
    equation = Equation(ONE, ONE, 1 - y**2, sp.acot(T) - sp.pi / 2 - R(1, 10**6), [])
    with pytest.raises(TooFar):
        steady_bound(equation, ONE, Mesh(WHOLE, [[[arb(1e-7)]]]), 70)


def test_a_sliver_costs_its_own_error_and_no_more():
    exact, data = CASES["burgers"]
    mesh = interpolated(exact, TIMES[:2], (-ONE, 1 - R(1, 10**9), ONE), (10, 20))
    with ball_precision(128):
        mesh.elements[1][0][2] += arb(1e-7)
    equation = posed(exact, **data, until=TIMES[1])
    (found,) = proved(equation, exact.subs(t, 0), TIMES[:2], [mesh])
    assert 9e-8 < true_error(exact, TIMES[1], mesh) <= found < 1e-6


def test_a_wrong_flux_costs_little_in_a_short_step():
    """The flux 1 raises the end by 2 sqrt(t/pi) at first, which the approximation 0 ignores."""
    span, ends = R(1, 10**12), [End(-1, ONE, ZERO, ZERO), End(1, ZERO, ONE, ONE)]
    mesh = Mesh((-ONE, 1 - R(2, 10**6), 1 - R(1, 10**6), ONE), [[[arb(0)]]] * 3)
    (found,) = proved(Equation(span, ONE, ONE, -Tx, ends), ZERO, [ZERO, span], [mesh])
    assert 2 * sp.sqrt(span / sp.pi) < found < 1e-3


def test_a_long_shape_keeps_its_values_on_narrow_cells():
    with ball_precision(96):
        whole = Patch([[arb(1) / (k + 1) for k in range(60)]])
        curve = _Curve(whole, arb(0))
        for start, end in ((-1, -1 + 2**-12), (0.25, 0.25 + 2**-9), (-0.5, 0.5)):
            part = curve.on(arb(start), arb(end))
            for side, point in ((-1, start), (1, end)):
                value = sum(arb(point).chebyshev_t(k) / (k + 1) for k in range(60))
                held = part.edge(IN_SPACE, side).coeffs[0, 0]
                assert held.overlaps(value) and held.rad() < 1e-15


def test_products_of_patches():
    long, short = 1 + t**3 * y**4 - y**2, 2 - t * y
    with ball_precision(128):
        first, second, product = (
            Patch.of_legendre(interpolated(f, WHOLE, WHOLE, terms).elements[0])
            for f, terms in ((long, (4, 5)), (short, (2, 2)), (long * short, (5, 6)))
        )
        assert (first.times(second) - product).size < 1e-30


def test_no_solution_is_found_past_a_blow_up():
    equation = Equation(2 * ONE, ONE, 1 - y**2, T**2, [])
    with pytest.raises(TooFar):
        proved(equation, ONE, [ZERO, 2 * ONE], [Mesh(WHOLE, [[[arb(3)], [arb(2)]]])])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"diffusion": (1 - y**2) * (y - R(1, 3)) ** 2}, "diffusion must be"),
        (
            {"diffusion": (1 - y**2) * (1 - 2 * sp.exp(-(10**12) * (y - R(1, 3)) ** 2))},
            "diffusion must",
        ),
        ({"diffusion": sp.sqrt(1 - y**2)}, "diffusion must be"),
        ({"diffusion": ONE}, "an end must have a condition"),
        ({"capacity": y}, "capacity must be"),
        ({"capacity": 1 + y, "source": T}, "analytic"),
        ({"source": Tx**2}, "linear in T_x"),
        ({"source": Tx}, "must vanish as fast"),
        ({"source": (1 - y**2) * T * Tx}, "free of T"),
        ({"source": (1 - y**2) * Tx, "diffusion": (1 - y**2) ** 2}, "must vanish as fast"),
        ({"source": Tx, "diffusion": ZERO}, "must not vanish"),
        ({"source": sp.sqrt(T - 1)}, "analytic"),
        ({"source": abs(T - 1)}, "analytic"),
        ({"source": R(1, 10**40) / (y - R(1, 3))}, "analytic"),
        ({"source": sp.asin(2) * R(1, 10**40)}, "real"),
    ],
)
def test_what_lies_outside_the_theorem_is_refused(change, fault):
    equation = Equation(ONE, ONE, 1 - y**2, ZERO, [])._replace(**change)
    with pytest.raises(HypothesisError, match=fault):
        proved(equation, ONE, [ZERO, ONE], [Mesh(WHOLE, [[[arb(1)]]])])
