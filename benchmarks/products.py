"""Products of finite series, beside NumPy's legmul and a product written by hand in python-flint.

With --plot FILE it draws the whole range, and with --limit it also runs the largest product.
"""

from __future__ import annotations

import argparse
import math
import random
import resource
import timeit
from collections.abc import Callable, Sequence
from fractions import Fraction

import flint_peer
import gmpy2
import numpy as np
import sympy as sp
from flint import arb, fmpq, fmpq_poly, fmpz_poly
from numpy.polynomial.legendre import legmul
from timing import cold, machine, report, timed

from legprod import LegendreSeries

DIGITS = 50
BITS = math.ceil(DIGITS * math.log2(10)) + 4
# Each method is left out of the plot above the degree at which it takes some seconds.
DEGREES = {
    None: {"legprod": 2000, "by hand in python-flint": 1000, "legmul": 200, "floor": 2000},
    DIGITS: {"legprod": 16000, "by hand in python-flint": 1000, "legmul": 500, "floor": 16000},
}
RANGE = (2, 5, 10, 20, 40, 100, 200, 500, 1000, 2000, 4000, 8000, 16000)

Job = Callable[[], Sequence[object]]


def factors(degree: int) -> tuple[list[Fraction], list[Fraction]]:
    indices = range(degree + 1)
    alpha = [Fraction(1, n) if n else Fraction(0) for n in indices]
    return alpha, [Fraction((-1) ** n, 2 * n + 1) for n in indices]


def ours(degree: int, digits: int | None, ready: bool) -> Job:
    a, b = factors(degree)
    if not ready:
        return lambda: (LegendreSeries(a, digits=digits) * LegendreSeries(b, digits=digits)).coeffs
    f, g = LegendreSeries(a, digits=digits), LegendreSeries(b, digits=digits)
    return lambda: (f * g).coeffs


def numpy_peer(degree: int, digits: int | None, ready: bool) -> Job:
    gmpy2.get_context().precision = BITS
    lists, number = factors(degree), gmpy2.mpq if digits is None else gmpy2.mpfr

    def arrays() -> list[np.ndarray]:
        return [np.array([number(c) for c in side], dtype=object) for side in lists]

    made = arrays()
    return lambda: legmul(*(made if ready else arrays()))


def flint_lists(degree: int) -> list[list[fmpq]]:
    return [[fmpq(c.numerator, c.denominator) for c in side] for side in factors(degree)]


def by_hand(degree: int, digits: int | None, ready: bool) -> Job:
    a, b = flint_lists(degree)
    return lambda: flint_peer.exact(a, b) if digits is None else flint_peer.numeric(a, b, BITS)


def floor(degree: int, digits: int | None, ready: bool) -> Job:
    """One product of polynomials with as many coefficients, each of as many bits."""
    if digits is None:
        a, b = (fmpq_poly(side).numer() for side in flint_lists(degree))
    else:
        a, b = (fmpz_poly([random.getrandbits(BITS) for _ in range(degree + 1)]) for _ in "ab")
    return lambda: [a * b]


METHODS = {
    "legprod": ours,
    "by hand in python-flint": by_hand,
    "legmul": numpy_peer,
    "floor": floor,
}


def as_fractions(coeffs: Sequence[object]) -> list[Fraction]:
    """About forty of the coefficients, which is enough to compare two products."""

    def exact(c: object) -> Fraction:
        number = c.mid().fmpq() if isinstance(c, arb) else c
        number = sp.Rational(c) if isinstance(c, sp.Expr) else number
        number = gmpy2.mpq(c) if isinstance(c, gmpy2.mpfr) else number
        return Fraction(int(number.numerator), int(number.denominator))

    return [exact(c) for c in coeffs[:: len(coeffs) // 40 + 1]]


def once(method: str, degree: int, digits: int | None) -> tuple[float, list[Fraction], float]:
    """From lists, in a process that has made no product yet."""
    seconds, coeffs = timed(METHODS[method](degree, digits, ready=False))
    return seconds, as_fractions(coeffs), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def repeated(job: Job) -> tuple[float, Sequence[object]]:
    seconds, coeffs = timed(job)
    if seconds < 0.5:
        number = max(int(0.02 / seconds), 1)
        seconds = min(timeit.repeat(job, number=number, repeat=7 if seconds < 0.05 else 3)) / number
    return seconds, coeffs


def check(found: list[Fraction], expected: list[Fraction], digits: int | None) -> None:
    gap = max(abs(a - b) for a, b in zip(found, expected, strict=True))
    if gap > (0 if digits is None else Fraction(1, 10 ** (digits - 3))):
        raise SystemExit(
            f"two products of {len(found)} sampled coefficients differ by {float(gap)}"
        )


def whole_range(digits: int | None) -> dict[str, dict[int, float]]:
    times: dict[str, dict[int, float]] = {name: {} for name in METHODS}
    for degree in RANGE:
        expected = None
        for name in (name for name, most in DEGREES[digits].items() if degree <= most):
            times[name][degree], coeffs = repeated(METHODS[name](degree, digits, ready=True))
            if name != "floor":
                expected = expected or as_fractions(coeffs)
                check(as_fractions(coeffs), expected, digits)
    mine = times["legprod"]
    rows = [
        [
            n,
            1000 * seconds,
            *(times[name].get(n, 0) / seconds or None for name in list(METHODS)[1:]),
        ]
        for n, seconds in mine.items()
    ]
    title = f"Operands ready, {'exact' if digits is None else f'{digits} digits'}; time over ours"
    report(title, ["degree", "legprod, ms", *list(METHODS)[1:]], rows)
    return times


def draw(ranges: dict[int | None, dict[str, dict[int, float]]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    for ax, (digits, times) in zip(figure.subplots(1, 2, sharey=True), ranges.items()):
        for name, seconds in times.items():
            style = {"color": "gray", "linestyle": ":"} if name == "floor" else {"marker": "."}
            label = "one FLINT multiplication" if name == "floor" else name
            ax.loglog(list(seconds), list(seconds.values()), label=label, **style)
        ax.set(
            title="exact" if digits is None else f"{digits} digits", xlabel="degree of each factor"
        )
        ax.grid(alpha=0.3)
    figure.axes[0].set_ylabel("seconds")
    figure.axes[0].legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--limit", action="store_true")
    options = parser.parse_args()
    print(machine())
    # This comes first, since a new process inherits the peak memory of its parent.
    if options.limit:
        seconds, _, megabytes = cold(once, "legprod", 50_000, DIGITS, repeats=1)
        print(f"A product of degree 100,000: {seconds:.1f} s, {megabytes:.0f} MB\n")
    ranges = {digits: whole_range(digits) for digits in DEGREES}
    numeric = ranges[DIGITS]["legprod"]
    print(
        f"Exponent from degree 4,000 to 16,000: {math.log(numeric[16000] / numeric[4000], 4):.2f}\n"
    )
    if options.plot:
        draw(ranges, options.plot)

    rows = []
    for degree, digits in ((500, None), (1000, DIGITS)):
        mine, found, _ = cold(once, "legprod", degree, digits, repeats=5)
        theirs, expected, _ = cold(once, "legmul", degree, digits, repeats=1)
        check(found, expected, digits)
        rows.append([digits or "exact", degree, theirs, mine, theirs / mine])
    report("From lists, cold", ["digits", "degree", "legmul, s", "legprod, s", "ratio"], rows)


if __name__ == "__main__":
    main()
