"""The Galerkin system for other integrators, built without legprod.

T_t = ((1 - x**2) T_x)_x + T**2 + forcing has the solution exp(x**2 + tilt x - t - 2). Without tilt
that is the paper's problem, and only even modes and half the nodes are kept.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import flint
from flint import arb

BITS = 150


class System(NamedTuple):
    modes: list[int]
    initial: list[arb]
    # The forcing is exp(-t) slow - exp(-2t) fast.
    slow: list[arb]
    fast: list[arb]
    # From coefficients to values at the Gauss nodes, and back.
    values: list[list[arb]]
    projection: list[list[arb]]


def _transforms(modes: list[int], count: int, is_even: bool) -> tuple[Any, Any, Any]:
    indices = range(count // 2 if is_even else count)
    rule = [arb.legendre_p_root(count, i, weight=True) for i in indices]
    values = [[x.legendre_p(n) for n in modes] for x, _ in rule]
    scale = 1 if is_even else arb(1) / 2
    projection = [
        [row[i] * w * (2 * n + 1) * scale for row, (_, w) in zip(values, rule)]
        for i, n in enumerate(modes)
    ]
    return [x for x, _ in rule], values, projection


def system(degree: int, tilt: int) -> System:
    flint.ctx.prec = 2 * BITS
    modes = list(range(0, degree + 1, 1 if tilt else 2))
    nodes, _, fine = _transforms(modes, 2 * degree + 80, not tilt)
    shape = [(x * x + tilt * x - 2).exp() for x in nodes]
    initial, fast = (
        [sum(w * v**power for w, v in zip(row, shape)) for row in fine] for power in (1, 2)
    )
    slow = [c * (n * (n + 1) - 1) for n, c in zip(modes, initial)]
    # The fewest nodes that integrate a square times a mode exactly.
    _, values, projection = _transforms(modes, 2 * (3 * degree // 4 + 1), not tilt)
    return System(modes, initial, slow, fast, values, projection)


def _text(ball: arb) -> str:
    return str(ball.mid().str(60, radius=False))


def heyoka_solution(model: System, stop: int) -> list[Fraction]:
    import heyoka as hy
    import numpy as np

    def real(ball: arb) -> Any:
        return hy.real(_text(ball), BITS)

    def combined(weights: list[arb], terms: list[Any]) -> Any:
        return hy.sum([real(w) * term for w, term in zip(weights, terms)])

    a = hy.make_vars(*(f"a{n}" for n in model.modes))
    squares = [combined(row, a) ** 2 for row in model.values]
    decay = hy.exp(-hy.time)
    equations = [
        (a[i], combined([arb(-n * (n + 1)), model.slow[i], -model.fast[i], *model.projection[i]],
                        [a[i], decay, decay**2, *squares]))
        for i, n in enumerate(model.modes)
    ]  # fmt: skip
    state = np.array([real(c) for c in model.initial])
    integrator = hy.taylor_adaptive(equations, state, fp_type=hy.real, prec=BITS, compact_mode=True)
    integrator.propagate_until(hy.real(stop, BITS))
    return [Fraction(str(c)) for c in integrator.state]


def odefun_solution(model: System, stop: int) -> list[Fraction]:
    import mpmath as mp

    mp.mp.dps = 40
    with mp.workdps(60):
        initial, slow, fast = ([mp.mpf(_text(c)) for c in v] for v in model[1:4])
        values, projection = ([[mp.mpf(_text(c)) for c in row] for row in m] for m in model[4:])

    def rates(t: Any, a: list[Any]) -> list[Any]:
        squares, decay = [mp.fdot(row, a) ** 2 for row in values], mp.exp(-t)
        return [
            mp.fdot(projection[i], squares)
            + decay * (slow[i] - decay * fast[i])
            - n * (n + 1) * a[i]
            for i, n in enumerate(model.modes)
        ]

    return [Fraction(mp.nstr(c, 45)) for c in mp.odefun(rates, 0, initial)(stop)]
