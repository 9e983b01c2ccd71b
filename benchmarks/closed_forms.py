"""Coefficients, recurrences and formulas for a list of functions and products; and single
coefficients beside SymPy's summation, where that succeeds."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import sympy as sp
from timing import cold, machine, report, timed

from legprod import LegendreSeries, NoClosedFormError, legendre_series, mu_term

x, n, k, a, b, g, r = sp.symbols("x n k a b g r")
m = sp.Symbol("m", integer=True, nonnegative=True)
THIRD = sp.Rational(1, 3)
CENTRAL = sp.binomial(2 * n, n) / 4**n
K, E, DILOGARITHM = (
    f((1 + x) / 2) for f in (sp.elliptic_k, sp.elliptic_e, lambda z: sp.polylog(2, z))
)
LOG, DISTANCE = sp.log(1 - x), sp.sqrt(5 - 4 * x)

# The factors of each case: an expression in x is a function, and one in n a formula.
CASES = [
    (1 / (1 + 25 * x**2),), (sp.exp(a * x**2),), (sp.erf(x),), (sp.atan(x),),
    (sp.besselj(1, 10 * x),), (sp.sin(10 * x) / x,), (sp.sqrt(abs(x)),), (sp.log(abs(x - THIRD)),),
    (DILOGARITHM,), (sp.exp(-DISTANCE) / DISTANCE,), ((1 - x) ** a * (1 + x) ** b,),
    ((1 - 2 * g * x + g**2) ** -a,),
    (K, LOG), (sp.atanh(x),) * 2, (K, K), (K, E), (abs(x), LOG), (sp.sign(x), sp.asin(x)),
    (sp.exp(x), LOG), (sp.exp(x), sp.sqrt(1 - x**2)), (sp.exp(x), abs(x)), (LOG, 1 / (2 - x)),
    (DILOGARITHM, LOG),
    (1 / (2 * n + 1),) * 2, ((-1) ** n / (2 * n + 1),) * 2, (2**-n,) * 2, (r**n,) * 2,
    (2**-n, 3**-n), (2**-n, 1 / (n + 1)), ((-1) ** n / (n + 1), 1 / (n + 1)),
    (CENTRAL, 1 / (n + 1)), (1 / sp.factorial(n),) * 2, (1 / (n + THIRD), 1 / (n + 2 * THIRD)),
    (1 / (n + 1) ** 2, 1 / (n + 1)), (1 / (n + 1) ** 2,) * 2, (1 / (n**2 + 1),) * 2,
    (sp.harmonic(n) / (n + 1), 1 / (n + 1)), ((-1) ** n * CENTRAL**2, CENTRAL**2),
    (1 / (n + a), 1 / (n + b)), (1 / (n + 1), abs(x - THIRD)),
]  # fmt: skip


def attempt(work: Callable[[], object]) -> object:
    with suppress(NoClosedFormError):
        return work()
    return None


def derive(case: int) -> tuple[float, bool, int | None, bool]:
    """The seconds for all three together; whether the first coefficients close, the order of the
    recurrence, and whether there is a formula."""

    def work() -> tuple[bool, int | None, bool]:
        first, *others = (
            LegendreSeries.from_formula(f, n) if f.has(n) else legendre_series(f, x)
            for f in CASES[case]
        )
        series = first * others[0] if others else first
        values = attempt(lambda: sp.Tuple(*series[:4]))
        is_closed = isinstance(values, sp.Tuple) and not values.has(sp.Integral, sp.Sum)
        order = attempt(lambda: series.recurrence(k).order)
        has_formula = attempt(lambda: series.formula(k)) is not None
        return is_closed, order if isinstance(order, int) else None, has_formula

    seconds, found = timed(work)
    return seconds, *found


def the_list() -> None:
    results = [cold(derive, case, repeats=1) for case in range(len(CASES))]
    rows = [
        [" by ".join(map(str, case)), "yes" * closed, order, "yes" * formula, seconds]
        for case, (seconds, closed, order, formula) in zip(CASES, results)
    ]
    report("Functions and products", ["case", "coefficient", "order", "formula", "seconds"], rows)
    times, closed, orders, formulas = zip(*results)
    counts = [sum(closed), sum(order is not None for order in orders), sum(formulas)]
    quick = [sum(seconds < limit for seconds in times) for limit in (2, 10)]
    headers = ["cases", "coefficients", "recurrences", "formulas", "under 2 s", "under 10 s"]
    report("Reached", headers, [[len(CASES), *counts, *quick]])


def square(formula: sp.Expr, head: list[int]) -> LegendreSeries:
    return LegendreSeries.from_formula(formula, n, head=head) ** 2


def ours(formula: sp.Expr, head: list[int], count: int) -> tuple[float, list[sp.Expr]]:
    return timed(lambda: square(formula, head)[:count])


def peer(formula: sp.Expr, head: list[int], count: int) -> tuple[float, list[sp.Expr]]:
    """SymPy is handed the inner sums for free, already factored."""
    f, start = LegendreSeries.from_formula(formula, n, head=head), len(head)
    terms = [sp.factor(sp.combsimp(mu_term(f, f, k, m + start))) for k in range(count)]
    terms = [term.args[-1].expr if isinstance(term, sp.Piecewise) else term for term in terms]
    seconds, sums = timed(lambda: [sp.summation(term, (m, 0, sp.oo)) for term in terms])
    early = [sum(mu_term(f, f, k, i) for i in range(start)) for k in range(count)]
    return seconds, [a + b for a, b in zip(early, sums)]


def is_same(value: sp.Expr, expected: sp.Expr) -> bool:
    if value.has(sp.nan, sp.Sum):
        return False
    return bool(abs((value - expected).evalf(30)) < 1e-20)


def beside_sympy() -> None:
    rows = []
    for formula, head, count in ((2**-n, [], 4), (1 / (2 * n + 1), [], 4), (1 / n, [0], 4)):
        mine, found = cold(ours, formula, head, count)
        theirs, sums = cold(peer, formula, head, count, repeats=1)
        right = sum(map(is_same, sums, found))
        ratio = theirs / mine if right == count else None
        rows.append([str(formula), f"0..{count - 1}", f"{right} of {count}", theirs, mine, ratio])
    rows.append(["1/n", "0..200", None, None, cold(ours, 1 / n, [0], 201)[0], None])
    headers = ["coefficient", "k", "SymPy is right for", "SymPy, s", "legprod, s", "ratio"]
    report("The square of a series", headers, rows)


if __name__ == "__main__":
    print(machine())
    the_list()
    beside_sympy()
