"""Closed forms of mu_k, beside SymPy's summation where that succeeds."""

from __future__ import annotations

import sympy as sp
from timing import cold, machine, report, timed

from legprod import LegendreSeries, mu_term

n = sp.Symbol("n")
m = sp.Symbol("m", integer=True, nonnegative=True)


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


def main() -> None:
    print(machine())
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
    main()
