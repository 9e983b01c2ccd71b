"""The integral of a weight times P_a P_b P_c, from Adams' formula."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations_with_replacement

import sympy as sp

from .._algebra.domain import Y
from .._algebra.rational_functions import Rat, rising, total
from .integrand import Integrand, has_parity, offset, read_integrand, symbolic_part
from .two_factors import times_polynomial

_HALF = sp.S.Half


def triple_integral(terms: Integrand) -> sp.Expr:
    """For polynomial weights, and degrees that have the same symbolic parts.

    With 2g = a + b + c, the integral of P_a P_b P_c is 2 g!/(3/2)_g times the product of
    (1/2)_t / t! over t = g - a, g - b, g - c. The last is zero outside the triangle.
    """
    bases = list(map(symbolic_part, next(iter(terms))))
    whole = sp.Add(*bases)
    by_parity: dict[int, list[tuple[list[int], Rat]]] = defaultdict(list)
    for (a, b, c), weight in terms.items():
        for s, factor in times_polynomial(weight, Rat.of(c)).items():
            offsets = [offset(a), offset(b), offset(c) + s]
            by_parity[sum(offsets) % 2].append((offsets, factor))
    cases = []
    for parity, entries in sorted(by_parity.items()):
        g = (whole + parity) / 2
        # Each entry's g and its three t, as steps from those of `g`.
        steps = [[(sum(o) - parity) // 2 - shift for shift in (0, *o)] for o, _ in entries]
        tops = [max(column) for column in zip(*steps)][1:]
        parts = []
        for (h, *ts), (_, factor) in zip(steps, entries):
            factor *= rising(g + 1, h) / rising(g + 3 * _HALF, h)
            for base, t, top in zip(bases, ts, tops):
                factor *= rising(g - base + top + _HALF, t - top) * rising(
                    g - base + t + 1, top - t
                )
            parts.append(factor)
        ts = [g - base + top for base, top in zip(bases, tops)]
        common = 2 * sp.factorial(g) / sp.rf(3 * _HALF, g)
        common *= sp.Mul(*(sp.rf(_HALF, t) / sp.factorial(t) for t in ts))
        inside = sp.And(has_parity(whole, parity), *(_is_not_negative(2 * t) for t in ts))
        cases.append((total(parts).factored() * common, inside))
    return sp.Piecewise(*cases, (0, True))


def _is_not_negative(line: sp.Expr) -> sp.Basic:
    below = sp.Add(*(-term for term in sp.Add.make_args(line) if term.as_coeff_Mul()[0] < 0))
    return sp.Ge(line + below, below) if below else sp.true


def without_paired_slopes(terms: Integrand) -> Integrand:
    """The same integral, with the poles gone that come from (1 - x**2) P_a' P_b'.

    That product is half of (L + a(a + 1) + b(b + 1)) P_a P_b, for L = d/dx (1 - x**2) d/dx, and L
    moves to the other factors by parts.
    """
    tops: dict[sp.Expr, sp.Expr] = {}
    for degree in sorted({d for degrees in terms for d in degrees}, key=offset):
        tops[symbolic_part(degree)] = degree
    # A symbol for each highest P_a, and one for its (1 - x**2) P_a'.
    slopes = {a: sp.Symbol(f"slope{j}", legprod=True) for j, a in enumerate(tops.values())}
    values = {a: sp.Symbol(f"value{j}", legprod=True) for j, a in enumerate(tops.values())}
    meaning = {slopes[a]: a * (sp.legendre(a - 1, Y) - Y * sp.legendre(a, Y)) for a in slopes}
    meaning |= {values[a]: sp.legendre(a, Y) for a in values}

    def in_top(degree: sp.Expr) -> Rat:
        a = tops[symbolic_part(degree)]
        above, current = Rat.of(Y * values[a] - slopes[a] / (a + 1)), Rat.of(values[a])
        for m in (a - j for j in range(a - degree)):
            above, current = current, (current * Rat.of((2 * m + 1) * Y) - above * (m + 1)) / m
        return current

    weight = Rat.of(1 - Y**2)

    def theta(f: Rat) -> Rat:
        rates = {Y: weight, **{values[a]: Rat.of(slopes[a]) for a in slopes}}
        rates |= {slopes[a]: weight * (-a * (a + 1) * values[a]) for a in slopes}
        return total(f.derivative(symbol) * rate for symbol, rate in rates.items())

    rest = total(w * in_top(a) * in_top(b) * in_top(c) for (a, b, c), w in terms.items())
    for a, b in combinations_with_replacement(slopes, 2):
        other = rest
        for slope in (slopes[a], slopes[b]):
            other = (other - other.subs(0, slope)) / slope
        if other.bottom.degree(Y) and not (f := other * weight).bottom.degree(Y):
            moved = theta(theta(f)) / weight + f * (a * (a + 1) + b * (b + 1))
            rest += moved * (values[a] * values[b] / 2) - other * (slopes[a] * slopes[b])
    numerator = read_integrand(rest.top.expr().xreplace(meaning))
    return {degrees: c / rest.bottom for degrees, c in numerator.items()}
