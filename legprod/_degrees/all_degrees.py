"""One expression for an integral at all degrees: the general formula, and its exceptions."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations, product

import sympy as sp

from .._algebra.domain import Y
from .._algebra.rational_functions import Rat, total
from .._errors import DivergenceError
from .._kernels.linearization import symbolic_coefficient
from .._sequences.evaluation import evaluated, is_undefined
from .integrand import (
    Integrand,
    differences,
    gathered,
    offset,
    read_integrand,
    require_limits,
    split_poles,
    spread,
    symbolic_part,
    symbols_of,
    uncancelled_poles,
)
from .three_factors import triple_integral, without_paired_slopes
from .two_factors import pair_integral

Point = dict[sp.Symbol, sp.Integer]


def _has_poles(terms: Integrand) -> bool:
    return any(weight.bottom.degree(Y) for weight in terms.values())


def _at(integrand: Integrand, point: Point) -> Integrand | None:
    """With numbers for some symbols; None if a weight is infinite there."""
    pairs = []
    for degrees, weight in integrand.items():
        if is_undefined(expr := weight.factored().xreplace(point)):
            return None
        special = [degree.xreplace(point) for degree in degrees]
        factors = (Rat.of(sp.legendre(d, Y)) for d in special if d.is_Integer)
        kept = tuple(d for d in special if not d.is_Integer)
        pairs.append((kept, math.prod(factors, start=Rat.of(expr))))
    return gathered(pairs)


def _plain_integral(weight: Rat) -> sp.Expr:
    """The finite part, in which 1/(1 - x) counts as 0."""
    polynomial, poles = split_poles(weight)
    even = polynomial.coefficients(Y)[::2] if polynomial else []
    parts = [c * 2 / (2 * j + 1) for j, c in enumerate(even)]
    parts += [c / (2 ** (s - 1) * (1 - s)) for (_, s), c in poles.items() if s > 1]
    return total(parts).factored()


def _linearized(terms: Integrand) -> sp.Expr:
    """With two of three factors multiplied out, as a finite sum."""
    options = []
    for first, second, third in permutations(range(3)):
        groups: dict[tuple[sp.Expr, sp.Expr], Integrand] = defaultdict(dict)
        for degrees, weight in terms.items():
            groups[degrees[first], degrees[second]][degrees[third],] = weight
        options.append(groups)
    names = {s.name for w in terms.values() for s in w.expr().free_symbols} | set(
        map(str, symbols_of(terms))
    )
    j = (sp.Dummy if "j" in names else sp.Symbol)("j", integer=True, nonnegative=True)
    q, parts = sp.Symbol("~q", legprod=True), []
    for (a, b), rest in min(options, key=len).items():
        inner = integral(gathered([((q, *c), weight) for c, weight in rest.items()]))
        share = symbolic_coefficient(j, a + b, a)
        share = share.args[0].expr if isinstance(share, sp.Piecewise) else share
        parts.append(sp.Sum(share * inner.xreplace({q: a + b - 2 * j}), (j, 0, sp.Min(a, b))))
    return sp.Add(*parts)


def _general(integrand: Integrand) -> sp.Expr:
    """Right where no degree is negative, but for poles at a few small ones."""
    groups: dict[tuple[sp.Expr, ...], Integrand] = defaultdict(dict)
    for degrees, weight in integrand.items():
        degrees += (sp.S.Zero,) * (len(degrees) == 1)
        groups[tuple(map(symbolic_part, degrees))][degrees] = weight
    parts = []
    for bases, terms in groups.items():
        if len(bases) < 3:
            parts.append(pair_integral(terms) if bases else _plain_integral(terms[()]))
        elif not _has_poles(terms):
            parts.append(triple_integral(terms))
        elif _has_poles(closed := without_paired_slopes(terms)):
            parts.append(_linearized(terms))
        else:
            parts.append(_general(closed))
    return sp.Add(*parts)


def _differs(first: sp.Expr, second: sp.Expr, point: Point) -> bool:
    one, other = (evaluated(expr, point, strict=True) for expr in (first, second))
    if is_undefined(one) or is_undefined(other):
        return not is_undefined(other)
    return one != other and bool(Rat.of(one - other).settled())


def integral(integrand: Integrand) -> sp.Expr:
    """The finite part of the integral over [-1, 1], at all whole values of the symbols."""
    general, symbols = _general(integrand), symbols_of(integrand)
    if not symbols:
        return general
    reach = spread(integrand) + max(weight.bottom.degree(Y) for weight in integrand.values())
    cases = []
    for symbol, value, special in _reflections(integrand):
        others, formula = [other for other in symbols if other != symbol], integral(special)
        # Past the reach, each side is one formula on a parity, whose degree it bounds.
        size = 3 * reach + 4 if len(others) < 2 else reach + 4
        grid = product(map(sp.Integer, range(size)), repeat=len(others))
        points = ({symbol: value, **dict(zip(others, rest))} for rest in grid)
        if any(_differs(general, formula, point) for point in points):
            cases.append((formula, sp.Eq(symbol, value)))
    result = _joined(cases, general)
    if 3 not in map(len, integrand):
        return result
    # Adams' formula has g! for a negative g, times 0, where all degrees are small.
    for values in product(map(sp.Integer, range(reach + 2)), repeat=len(symbols)):
        point = dict(zip(symbols, values))
        if sum(values) <= reach + 1 and (small := _at(integrand, point)) is not None:
            exact = _general(small)
            if _differs(result, exact, point):
                cases.append((exact, sp.And(*(sp.Eq(*pair) for pair in point.items()))))
    return _joined(cases, general)


def integral_of(expr: sp.Expr) -> sp.Expr:
    """The integral itself: NaN where a degree is negative and the poles no longer cancel."""
    for a, b in differences(expr)[:1]:
        # Each of the two in turn is the larger.
        excess = sp.Symbol(f"|{a} - {b}|")
        above = integral_of(expr.xreplace({a: b + excess})).xreplace({excess: a - b})
        below = integral_of(expr.xreplace({b: a + excess})).xreplace({excess: b - a})
        return sp.Piecewise((above, a >= b), (below, True))
    integrand = read_integrand(expr)
    require_limits(integrand)
    if ends := uncancelled_poles(integrand):
        raise DivergenceError(
            f"the integrand has a pole at {ends[0]} for general degrees",
            remedy="multiply it by a power of 1 - x**2",
        )
    return _joined([(sp.nan, _divergent(integrand))], integral(integrand))


def _divergent(integrand: Integrand) -> sp.Basic:
    return sp.Or(
        *(
            sp.Eq(symbol, value) & (bool(uncancelled_poles(special)) or _divergent(special))
            for symbol, value, special in _reflections(integrand)
            if _has_poles(special)
        )
    )


def _reflections(integrand: Integrand) -> Iterator[tuple[sp.Symbol, sp.Integer, Integrand]]:
    """Each value of a symbol at which a degree may be negative, and the integrand there."""
    for symbol in symbols_of(integrand):
        lowest = min(offset(d) for degrees in integrand for d in degrees if d.has(symbol))
        for value in map(sp.Integer, range(-lowest)):
            if (special := _at(integrand, {symbol: value})) is not None:
                yield symbol, value, special


def _joined(cases: list[tuple[sp.Expr, sp.Basic]], general: sp.Expr) -> sp.Expr:
    last = general.args if isinstance(general, sp.Piecewise) else [(general, True)]
    return sp.Piecewise(*cases, *last)
