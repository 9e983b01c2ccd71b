"""The integral of a weight times P_a P_b, by orthogonality, and by finite parts at poles."""

from __future__ import annotations

from collections import defaultdict

import sympy as sp

from .._algebra.domain import Y
from .._algebra.rational_functions import ZERO, Rat, total
from .._algebra.special_values import power_sum
from .integrand import Integrand, has_parity, offset, split_poles, symbolic_part, taylor


def times_polynomial(polynomial: Rat, degree: Rat) -> dict[int, Rat]:
    """By s, the coefficient of P_(degree + s) in the polynomial times P_degree."""
    result: dict[int, Rat] = {}
    for c in reversed(polynomial.coefficients(Y)) if polynomial else ():
        raised: dict[int, Rat] = defaultdict(lambda: ZERO, {0: c})
        for s, weight in result.items():
            m = degree + s
            raised[s + 1] += weight * (m + 1) / (m * 2 + 1)
            raised[s - 1] += weight * m / (m * 2 + 1)
        result = {s: weight for s, weight in raised.items() if weight}
    return result


def _finite_part(degree: sp.Expr, s: int) -> Rat:
    """K_s, the finite part of the integral of P_degree / (1 - x)**s.

    K_1 = -2 H_degree. With t_s the Taylor coefficients at 1, Legendre's equation gives
    2 s**2 K_(s+1) = (s (s - 1) - degree (degree + 1)) K_s + 4 s t_s - (2 s - 1) t_(s-1).
    """
    a, base = Rat.of(degree), symbolic_part(degree)
    steps = power_sum(Rat.of(base + 1), offset(degree), 1)
    value = (Rat.of(sp.harmonic(base)) + steps) * -2
    for j in range(1, s):
        boundary = taylor(a, j) * 4 * j - taylor(a, j - 1) * (2 * j - 1)
        value = (value * (j * (j - 1) - a * (a + 1)) + boundary) / (2 * j * j)
    return value


def _integral(weight: Rat, high: sp.Expr, low: sp.Expr, parity: int) -> Rat:
    """For high >= low, far apart unless they differ by a number; `parity` is that of the gap."""
    polynomial, poles = split_poles(weight)
    # The polynomial part of P_low / (1 - x)**s is orthogonal to P_high.
    parts = [
        c * end**parity * taylor(Rat.of(low), t) * _finite_part(high, s - t)
        for (end, s), c in poles.items()
        for t in range(s)
    ]
    if (high - low).is_Integer:
        row = times_polynomial(polynomial, Rat.of(low))
        parts.append(row.get(int(high - low), ZERO) * 2 / Rat.of(2 * high + 1))
    return total(parts)


def pair_integral(terms: Integrand) -> sp.Expr:
    """For products of two, whose degrees have the same symbolic parts and are not negative."""
    first, second = map(symbolic_part, next(iter(terms)))
    gap = first - second

    def at(distance: int) -> sp.Expr:
        """Where the symbolic parts differ by `distance`."""
        symbol, value = _solved(gap, distance) if gap else (Y, Y)
        base, parts = sp.expand(first.xreplace({symbol: value})), []
        if not base.as_coeff_Add()[0].is_Integer:
            base = first
        for (a, b), weight in terms.items():
            low, high = sorted((offset(a), offset(b) - distance))
            if base.is_Integer and base + low < 0:
                return sp.S.Zero
            parts.append(_integral(weight, base + high, base + low, (high - low) % 2))
        summed = total(parts)
        return _tidy(Rat.of(summed.factored().xreplace({symbol: value})))

    def beyond(side: int, parity: int) -> sp.Expr:
        return _tidy(
            total(
                _integral(weight, high, low, (parity + offset(high - low)) % 2)
                for pair, weight in terms.items()
                for high, low in [pair[::side]]
            )
        )

    if not gap:
        return at(0)
    reach = max(max(w.degree(Y), 0) + abs(offset(a) - offset(b)) for (a, b), w in terms.items())
    signs = {gap.coeff(symbol) > 0 for symbol in gap.free_symbols}
    far = {
        (side, p): beyond(side, p) for side in (1, -1) if sp.S(side > 0) in signs for p in (0, 1)
    }
    cases = []
    for distance in range(-reach * (sp.false in signs), reach * (sp.true in signs) + 1):
        if distance % sp.gcd_list([gap.coeff(symbol) for symbol in gap.free_symbols]):
            continue
        value, sides = at(distance), [side for side in (1, -1) if (side, 0) in far]
        # The two sides meet at 0, which the first of them takes.
        side = sides[0] if distance == 0 else 1 if distance > 0 else -1
        if not _agree(value, far[side, distance % 2], gap, distance):
            condition = sp.Eq(first, second + distance)
            if len(gap.free_symbols) == 1:
                condition = sp.Eq(*_solved(gap, distance))
            cases.append((value, condition))
    for (side, parity), value in far.items():
        conditions = [has_parity(gap, parity)] * (far[side, 1 - parity] != value)
        if (-side, 0) in far and any(far[side, p] != far[-side, p] for p in (0, 1)):
            conditions.append(first >= second if side > 0 else first < second)
        cases += [(value, sp.And(*conditions))] * (value != 0)
    return sp.Piecewise(*cases, (0, True))


def _solved(gap: sp.Expr, distance: int) -> tuple[sp.Symbol, sp.Expr]:
    """One symbol, and its value where `gap` is `distance`."""
    symbol = min(gap.free_symbols, key=lambda s: (abs(gap.coeff(s)), gap.coeff(s), s.name))
    return symbol, symbol - (gap - distance) / gap.coeff(symbol)


def _agree(near: sp.Expr, far: sp.Expr, gap: sp.Expr, distance: int) -> bool:
    """Whether the general formula serves at a small distance too."""
    special = far.xreplace(dict([_solved(gap, distance)]))
    return not special.has(sp.nan, sp.zoo) and not Rat.of(special - near)


def _tidy(value: Rat) -> sp.Expr:
    return value.settled().factored()
