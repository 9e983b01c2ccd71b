"""Expansions beside a point hold the function's values, on random expressions."""

import random

import pytest
import sympy as sp
from flint import acb, arb
from oracles import R

from legprod._numbers.balls import Compiled
from legprod._numbers.integrals.puiseux import DISTANCE, Near, Undecided
from legprod._numbers.precision import ball_precision

d = DISTANCE
LEAVES = [d, 1 / d, -d, 1 - d, d - 1, sp.sqrt(d), sp.log(d), d**sp.pi, sp.I * d, R(1, 3) + d]
CALLS = [
    sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.tanh, sp.atan, sp.acot, sp.asin, sp.acos, sp.asinh,
    sp.acosh, sp.atanh, sp.erf, sp.erfc, sp.gamma, sp.loggamma, sp.digamma, sp.Ei, sp.Ci, sp.Chi,
    sp.Abs, sp.floor, sp.sqrt, sp.elliptic_k, sp.elliptic_e, lambda z: 1 / z, lambda z: z**-sp.E,
    lambda z: sp.besselk(0, z), lambda z: sp.besselk(2, z), lambda z: sp.bessely(0, z),
    lambda z: sp.besseli(R(1, 3), z), lambda z: sp.polylog(3, z), lambda z: sp.expint(1, z),
]  # fmt: skip


def holds(expr, cut=32):
    """None if no expansion is found."""
    try:
        found = Near(-cut, 3).of(expr)
    except Undecided:
        return None
    function = Compiled(expr, [d])
    with ball_precision(1200):
        for logarithm in (cut, 45, 90):

            def size(order, logarithm=logarithm):
                p, q = (arb(c.numerator) / c.denominator for c in order)
                return (-p * logarithm).exp() * arb(logarithm) ** -q

            total = sum((Compiled(c)() * size(order) for order, c in found.terms.items()), acb(0))
            total += found.rest[1] * size(found.rest[0]) if found.rest else 0
            value = function(arb(-logarithm).exp())
            if value.is_finite() and not value.overlaps(total):
                return False
    return True


@pytest.mark.parametrize("leaf", LEAVES[:5], ids=str)
def test_each_function_at_each_kind_of_point(leaf):
    verdicts = {call(leaf): holds(call(leaf)) for call in CALLS}
    assert [expr for expr, verdict in verdicts.items() if verdict is False] == []
    assert sum(map(bool, verdicts.values())) > len(CALLS) // 3


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    first, kind = random_expression(rng, depth - 1), rng.random()
    if kind < 0.6:
        return rng.choice(CALLS)(first)
    second = random_expression(rng, depth - 1)
    return first - second if kind < 0.8 else first * second


def test_random_expressions():
    rng = random.Random(0)
    verdicts = {(expr := random_expression(rng, 2)): holds(expr) for _ in range(40)}
    assert [expr for expr, verdict in verdicts.items() if verdict is False] == []
    assert sum(map(bool, verdicts.values())) > 20


@pytest.mark.parametrize(
    "expr",
    [
        sp.besselk(3, d), sp.bessely(2, d), sp.besselk(R(1, 3), d), sp.bessely(R(4, 3), d),
        sp.yn(1, -d), sp.jn(2, d), sp.expint(3, d), sp.expint(R(1, 3), d), sp.li(d), sp.li(1 - d),
        sp.uppergamma(R(-1, 3), d), sp.zeta(1 - d), sp.LambertW(d), sp.Si(d), sp.Shi(-d),
        sp.arg(-1 - sp.I * d), (-1 - sp.I * d) ** R(1, 3), sp.asin(2 + sp.I * d), sp.asec(-d),
    ],
    ids=str,
)  # fmt: skip
def test_singular_points_and_cuts_have_expansions(expr):
    assert holds(expr, cut=2)
