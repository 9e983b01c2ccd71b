"""The solver beside heyoka, mpmath and SciPy, on textbook problems, and with proofs.

Name the parts to run: peers, growth, textbook, front, proofs. The default is all of them.
"""

from __future__ import annotations

import importlib
import math
import sys
from fractions import Fraction
from functools import partial

import peers
import sympy as sp
import textbook
from timing import cold, machine, report, timed

from legprod import (
    AccuracyError,
    BlowUpError,
    Dirichlet,
    LegendreSeries,
    Problem,
    solve,
    steady_state,
)

x, t, T = sp.symbols("x t T")


def ours(
    degree: int | None, tilt: int, stop: int, digits: int = 40
) -> tuple[float, list[Fraction]]:
    exact = sp.exp(x**2 + tilt * x - t - 2)
    rate = sp.expand((exact.diff(t) - ((1 - x**2) * exact.diff(x)).diff(x)) / exact)
    source = T**2 + rate * exact - exact**2
    seconds, coeffs = timed(
        lambda: (
            solve(Problem(source, exact.subs(t, 0)), [stop], digits=digits, degree=degree)(
                stop
            ).coeffs
        )
    )
    values = map(sp.Rational, coeffs[:: 1 if tilt else 2])
    return seconds, [Fraction(c.p, c.q) for c in values]


def peer(name: str, degree: int, tilt: int, stop: int) -> tuple[float, list[Fraction]]:
    """The peer is given its matrices for free, while legprod's time includes its own."""
    model = peers.system(degree, tilt)
    importlib.import_module("heyoka" if name == "heyoka" else "mpmath")
    return timed(lambda: getattr(peers, f"{name}_solution")(model, stop))


def agreement(first: list[Fraction], second: list[Fraction]) -> int:
    gap = max(abs(a - b) for a, b in zip(first, second)) / max(map(abs, second))
    return int(-math.log10(gap))


def beside_peers() -> None:
    cases = [
        ("heyoka", 30, 0, 10),
        ("heyoka", 56, 0, 10),
        ("heyoka", 30, 1, 10),
        ("odefun", 30, 0, 1),
    ]
    rows = []
    for name, *case in cases:
        mine, found = cold(ours, *case, repeats=5)
        theirs, expected = cold(peer, name, *case, repeats=1 if name == "odefun" else 2)
        # A shared error would go unseen, so the reference must also agree with the peer.
        reference = ours(*case, digits=60)[1]
        digits = agreement(found, reference), agreement(expected, reference)
        if digits[0] < 40 or digits[1] < 30:
            raise SystemExit(f"legprod and {name} have only {digits} digits in the case {case}")
        symmetry = "none" if case[1] else "even"
        rows.append([name, case[0], symmetry, case[2], theirs, mine, theirs / mine, *digits[::-1]])
    headers = ["peer", "degree", "symmetry", "t", "peer, s", "legprod, s", "ratio"]
    report("Set-up included", [*headers, "peer's digits", "legprod's digits"], rows)


def growth() -> None:
    degrees = (30, 60, 120, 240, 480)
    times = [cold(ours, degree, 0, 10)[0] for degree in degrees]
    report("By degree, at 40 digits", ["degree", *map(str, degrees)], [["seconds", *times]])
    counts = (15, 40, 70, 100, 150)
    times = [cold(ours, None, 0, 10, digits, repeats=1)[0] for digits in counts]
    report("By digits, the degree chosen", ["digits", *map(str, counts)], [["seconds", *times]])


def textbook_case(name: str, digits: int) -> tuple[float]:
    problem, time, point, value = textbook.CASES[name]

    def work() -> LegendreSeries | None:
        try:
            return (
                solve(problem, [time], digits=digits)(time)
                if time
                else steady_state(problem, digits=digits)
            )
        except (AccuracyError, BlowUpError):
            if value is not None:
                raise
            return None

    seconds, series = timed(work)
    if series is not None:
        found = sp.Rational(series[0] if point is None else series(point))
        if abs(found / sp.Rational(value) - 1) * 10 ** min(digits - 1, len(value) - 3) > 1:
            raise SystemExit(f"{name}: {found.evalf(digits)} is not {value}")
    return (seconds,)


def textbook_problems() -> None:
    unit, rows = cold(ours, None, 0, 10, repeats=5)[0], []
    for name in textbook.CASES:
        times = [cold(textbook_case, name, digits, repeats=1)[0] for digits in (15, 40)]
        rows.append([name, times[0], times[0] / unit, times[1], times[1] / unit])
    headers = ["problem", "15 digits, s", "ratio (limit 10)", "40 digits, s", "ratio (limit 100)"]
    report(f"Beside the paper's problem at 40 digits, which takes {unit:.2f} s", headers, rows)


def our_front() -> tuple[float, LegendreSeries]:
    time = textbook.FRONT_TIME
    return timed(lambda: solve(textbook.ALLEN_CAHN, [time], digits=15)(time))


def front() -> None:
    seconds, series = cold(our_front, repeats=1)
    rows = [["legprod", seconds, float(series.digits)]]
    for size, tolerance in ((128, 1e-11), (192, 1e-12), (256, 1e-13)):
        seconds, (points, values) = timed(partial(textbook.allen_cahn_by_scipy, size, tolerance))
        digits = -math.log10(abs(series(points) - values).max())
        rows.append([f"SciPy, {size} points, tolerance {tolerance}", seconds, digits])
    report("Allen-Cahn to t = 70", ["method", "seconds", "digits"], rows)


def proof_case(name: str, prove: bool) -> tuple[float, object]:
    if name == "climate, steady":
        return timed(lambda: steady_state(textbook.climate(290), prove=prove))
    exact, reaction, diffusion = sp.exp(x**2 - t - 2), T**2, 1 - x**2
    ends, stop = {}, 10
    if name == "Dirichlet ends, sin(T)":
        reaction, diffusion, stop = sp.sin(T), 1, 1
        ends = dict.fromkeys(("left", "right"), Dirichlet(exact.subs(x, 1)))
    forcing = exact.diff(t) - (diffusion * exact.diff(x)).diff(x) - reaction.subs(T, exact)
    problem = Problem(reaction + forcing, exact.subs(t, 0), diffusion=diffusion, **ends)
    return timed(lambda: solve(problem, [stop], prove=prove)(stop))


def proofs() -> None:
    rows = []
    for name in ("the paper's", "Dirichlet ends, sin(T)", "climate, steady"):
        plain, proved = (cold(proof_case, name, prove, repeats=2)[0] for prove in (False, True))
        rows.append([name, plain, proved, proved / plain])
    report("Proofs at 40 digits", ["problem", "plain, s", "proved, s", "ratio (limit 30)"], rows)


PARTS = {
    "peers": beside_peers,
    "growth": growth,
    "textbook": textbook_problems,
    "front": front,
    "proofs": proofs,
}

if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
