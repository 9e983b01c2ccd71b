"""The solver at 40 digits beside heyoka and mpmath's odefun, and how its cost grows."""

from __future__ import annotations

import importlib
import math
from fractions import Fraction

import peers
import sympy as sp
from timing import cold, machine, report, timed

from legprod import Problem, solve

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


def main() -> None:
    print(machine())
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

    degrees = (30, 60, 120, 240, 480)
    times = [cold(ours, degree, 0, 10)[0] for degree in degrees]
    report("By degree, at 40 digits", ["degree", *map(str, degrees)], [["seconds", *times]])
    counts = (15, 40, 70, 100, 150)
    times = [cold(ours, None, 0, 10, digits, repeats=1)[0] for digits in counts]
    report("By digits, the degree chosen", ["digits", *map(str, counts)], [["seconds", *times]])


if __name__ == "__main__":
    main()
