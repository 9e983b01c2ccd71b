"""Pickles: of today's objects, across processes, and as released versions wrote them."""

import pickle
import pickletools
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest
import sympy as sp
from oracles import ROOT, R, T, a, assert_close, expand, formula, k, n, t, x

import legprod as lp


def samples():
    """tests/data/format_1.pickle holds these. Never rewrite that file; add one for a new format."""
    f = formula(1 / n, head=[0])
    ends = {"left": lp.Neumann(0), "right": lp.Robin(1, 2, t)}
    return {
        "exact": lp.LegendreSeries([1, a, R(10**700, 3)], domain=(0, sp.pi)),
        "numeric": lp.LegendreSeries([sp.pi, sp.I], digits=30),
        "formula": f,
        "product": f * f,
        "combination": x * expand(abs(x)) + 1,
        "derivative": formula(2**-n).diff(),
        "antiderivative": f.integrate(),
        "enclosure": lp.LegendreSeries(["1/4"]).enclose(0, 5),
        "recurrence": f.recurrence(k),
        "verdict": lp.verify(f, 1 / k, k, start=1),
        "condition": lp.Dirichlet(t),
        "problem": lp.Problem(T - T**3, lp.LegendreSeries([0, 1]), diffusion=1, **ends),
    }


def assert_same(found, expected):
    assert found == expected
    if isinstance(expected, lp.LegendreSeries):
        assert (found[:3], found.kind) == (expected[:3], expected.kind)


def test_round_trip():
    for sample in samples().values():
        assert_same(pickle.loads(pickle.dumps(sample)), sample)


def test_a_pickle_names_one_private_place_only():
    names = {
        arg for _, arg, _ in pickletools.genops(pickle.dumps(samples())) if isinstance(arg, str)
    }
    assert {name for name in names if name.startswith("legprod.")} == {"legprod._stored"}


def test_format_1_opens():
    stored = pickle.loads((ROOT / "tests/data/format_1.pickle").read_bytes())
    for name, sample in samples().items():
        assert_same(stored[name], sample)
    for method in ("auto", "taylor"):
        assert_close(stored[method](0.5)[0], R(2, 3), 15)
        assert stored[method].error_estimate < 1e-15


def test_a_later_format_is_refused():
    load, (name, version, data) = lp.linearize(1, 1).__reduce__()
    with pytest.raises(lp.InputError, match="upgrade"):
        load(name, version + 1, data)


def test_a_sweep_in_other_processes():
    problems = [lp.Problem(-rate * T**2, 1) for rate in (1, 3)]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        solutions = list(pool.map(partial(lp.solve, times=[1], digits=20), problems))
        failure = pool.submit(lp.solve, lp.Problem(T**2, 1), [0.5, 2], digits=5).exception()
    for solution, rate in zip(solutions, (1, 3)):
        assert_close(solution(0.5)[0], R(2, 2 + rate), 20)
    assert_close(failure.solution(0.5)[0], 2, 5)


def later_samples():
    """tests/data/format_2.pickle holds these."""
    layers = sp.Piecewise((1, x < 0), (R(1, 4), True))
    ends = {"left": lp.Dirichlet(1), "right": lp.Dirichlet(0)}
    return {
        "problem": lp.Problem(sp.sin(T) * sp.Symbol("T_x"), x, capacity=2 + x),
        "kink": lp.steady_state(lp.Problem(0, 0, diffusion=layers, **ends), digits=10),
        "solution": lp.solve(lp.Problem(-T, 1, capacity=2), [1], digits=10, degree=0),
    }


def test_format_2_opens():
    stored = pickle.loads((ROOT / "tests/data/format_2.pickle").read_bytes())
    assert stored["problem"] == later_samples()["problem"]
    assert_close(stored["kink"](0), R(4, 5), 10)
    assert_close(stored["solution"](1)[0], sp.exp(-R(1, 2)), 9)
