"""Products of finite series, beside NumPy's legmul on object arrays of gmpy2 numbers."""

from __future__ import annotations

import math
import resource
from fractions import Fraction
from typing import Any

import gmpy2
import numpy as np
from numpy.polynomial.legendre import legmul
from timing import cold, machine, report, timed

from legprod import LegendreSeries


def factors(degree: int) -> tuple[list[Fraction], list[Fraction]]:
    indices = range(degree + 1)
    alpha = [Fraction(1, n) if n else Fraction(0) for n in indices]
    return alpha, [Fraction((-1) ** n, 2 * n + 1) for n in indices]


def as_fractions(coeffs: Any) -> list[Fraction]:
    """Every 50th coefficient, which is enough to compare two products."""
    import sympy as sp

    exact = (sp.Rational(c) if isinstance(c, sp.Expr) else gmpy2.mpq(c) for c in coeffs[::50])
    return [Fraction(int(c.numerator), int(c.denominator)) for c in exact]


def ours(degree: int, digits: int | None) -> tuple[float, list[Fraction], float]:
    a, b = factors(degree)
    seconds, coeffs = timed(
        lambda: (LegendreSeries(a, digits=digits) * LegendreSeries(b, digits=digits)).coeffs
    )
    return seconds, as_fractions(coeffs), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def peer(degree: int, digits: int | None) -> tuple[float, list[Fraction]]:
    lists = factors(degree)
    gmpy2.get_context().precision = math.ceil((digits or 15) * math.log2(10)) + 4
    number = gmpy2.mpq if digits is None else gmpy2.mpfr
    seconds, coeffs = timed(
        lambda: legmul(*(np.array([number(c) for c in side], dtype=object) for side in lists))
    )
    return seconds, as_fractions(coeffs)


def main() -> None:
    print(machine())
    rows = []
    for degree, digits in ((500, None), (1000, 50), (5, None), (5, 50), (40, None), (40, 50)):
        mine, found, _ = cold(ours, degree, digits, repeats=5)
        theirs, expected = cold(peer, degree, digits, repeats=1 if degree > 100 else 3)
        gap = max(abs(a - b) for a, b in zip(found, expected, strict=True))
        if gap > (0 if digits is None else Fraction(1, 10 ** (digits - 3))):
            raise SystemExit(f"the products of degree {degree} differ by {float(gap)}")
        rows.append([digits or "exact", degree, theirs, mine, theirs / mine])
    report("From lists to .coeffs", ["digits", "degree", "legmul, s", "legprod, s", "ratio"], rows)

    rows, previous = [], None
    for degree in (1250, 2500, 5000, 10_000):
        seconds, _, megabytes = cold(ours, degree, 50, repeats=2)
        rows.append([degree, seconds, previous and math.log2(seconds / previous), round(megabytes)])
        previous = seconds
    report("Growth at 50 digits", ["degree", "seconds", "exponent", "peak MB"], rows)


if __name__ == "__main__":
    main()
