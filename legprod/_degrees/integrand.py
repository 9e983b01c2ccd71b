"""An integrand as a sum of rational weights times products of Legendre polynomials.

SymPy writes a derivative as l (x P_l - P_(l-1))/(x**2 - 1), so a weight may have poles at the ends
that cancel only in the sum. Each term then counts by its finite part, which is linear.
"""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import product
from typing import TypeAlias

import sympy as sp

from .._algebra.domain import Y
from .._algebra.rational_functions import ONE, ZERO, Rat, rising, total
from .._errors import InputError, LimitError
from .._numbers.text import brief

# The weight of each product, by its degrees.
Integrand: TypeAlias = dict[tuple[sp.Expr, ...], Rat]
X = Rat.of(Y)
# The result has a case for about each power of the weight, and each step between the degrees.
MAX_SPREAD = 40
# With three factors it holds one polynomial in three degrees, whose length grows like the cube.
MAX_TRIPLE_SPREAD = 10
# The exceptions are sought on a grid with one axis for each symbol.
MAX_SYMBOLS = 4
# Of the variable, where no degree is a symbol.
_MAX_POWER = 2_000


def offset(degree: sp.Expr) -> int:
    return int(degree.as_coeff_Add()[0])


def symbolic_part(degree: sp.Expr) -> sp.Expr:
    return degree - offset(degree)


def has_parity(degree: sp.Expr, parity: int) -> sp.Basic:
    """The condition on a degree without an offset."""
    odd = (symbol for symbol in degree.free_symbols if degree.coeff(symbol) % 2)
    return sp.Eq(sp.Mod(sp.Add(*odd), 2), parity)


def read_degree(degree: sp.Expr) -> sp.Expr:
    """A sum of whole multiples of symbols, and an integer; P_(-n-1) is P_n."""
    degree = sp.expand(degree)
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(degree)]
    signs = {c > 0 for c, rest in terms if rest != 1}
    if len(signs) > 1 or not all(
        c.is_Integer and (rest == 1 or (rest.is_Symbol and rest != Y)) for c, rest in terms
    ):
        raise InputError(
            f"the degree {brief(degree)} is not a sum of whole multiples of symbols, of one sign",
            remedy="write it like l, 2*l - 1 or l + m",
        )
    if any(symbol.is_integer is False or symbol.is_negative for symbol in degree.free_symbols):
        raise InputError(f"the symbols of the degree {degree} must be able to be whole numbers")
    return -degree - 1 if signs == {sp.false} else degree


def _in_polynomials(expr: sp.Expr) -> sp.Expr:
    """With derivatives taken, and associated functions as derivatives."""

    def associated(degree: sp.Expr, order: sp.Expr, y: sp.Expr) -> sp.Expr:
        if not (order.is_Integer and 0 <= order <= MAX_SPREAD and y == Y):
            raise InputError(f"the order {brief(order)} must be a small whole number")
        return (-sp.sqrt(1 - Y**2)) ** order * sp.legendre(degree, Y).diff(Y, order)

    expr = expr.replace(sp.assoc_legendre, associated)
    return expr.replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit(deep=False))


def differences(expr: sp.Expr) -> list[tuple[sp.Symbol, sp.Symbol]]:
    """The pairs of symbols whose difference is a degree, up to a factor and an integer."""
    found = set()
    for f in _in_polynomials(expr).atoms(sp.legendre):
        symbols = sorted(f.args[0].free_symbols - {Y}, key=str)
        if len(symbols) == 2 and f.args[1] == Y:
            first, second = (f.args[0].diff(symbol) for symbol in symbols)
            if first.is_Integer and first + second == 0:
                found.add((symbols[0], symbols[1]))
    return sorted(found, key=str)


def read_integrand(expr: sp.Expr) -> Integrand:
    def visit(part: sp.Expr) -> Integrand:
        if isinstance(part, sp.legendre) and part.args[1] == Y:
            return {(read_degree(part.args[0]),): ONE}
        if not any(f.has(Y) for f in part.atoms(sp.legendre)):
            if (part.is_Pow and part.exp.is_Integer and part.has(Y)) and abs(part.exp) > _MAX_POWER:
                raise LimitError(f"the power {part.exp} is past the limit of {_MAX_POWER}")
            return {(): Rat.of(part)}
        if part.is_Add:
            return gathered([pair for term in part.args for pair in visit(term).items()])
        is_power = part.is_Pow and part.exp.is_Integer and 0 < part.exp < 4
        if not (part.is_Mul or is_power):
            raise _refusal(part)
        result: Integrand = {(): ONE}
        for factor in [part.base] * int(part.exp) if is_power else part.args:
            pairs = product(result.items(), visit(factor).items())
            result = gathered([(a + b, v * w) for (a, v), (b, w) in pairs])
        return result

    integrand = visit(_in_polynomials(expr))
    for degrees, weight in integrand.items():
        if len(degrees) > 3 or any(g.has(Y) and g != Y for g in weight.generators()):
            raise _refusal(expr)
        if any((f - X - 1) and (f - X + 1) for f, _ in weight.bottom.factors(Y)):
            raise _refusal(expr)
    return integrand


def symbols_of(integrand: Integrand) -> list[sp.Symbol]:
    return sorted(sp.Tuple(*(d for degrees in integrand for d in degrees)).free_symbols, key=str)


def require_limits(integrand: Integrand) -> None:
    limit = MAX_TRIPLE_SPREAD if 3 in map(len, integrand) else MAX_SPREAD
    if len(symbols := symbols_of(integrand)) > MAX_SYMBOLS:
        raise LimitError(
            f"the degrees hold {len(symbols)} symbols, past the limit of {MAX_SYMBOLS}",
            remedy="integrate the terms one by one",
        )
    if symbols and (size := spread(integrand)) > limit:
        raise LimitError(
            f"the degree of the weight and the offsets of the degrees add up to {size}",
            remedy=f"keep them within {limit}, or give the degrees as numbers",
        )


def _refusal(expr: sp.Expr) -> InputError:
    return InputError(
        f"{brief(expr.xreplace({Y: sp.Symbol('x')}))} is not a polynomial times up to three "
        "Legendre polynomials of the variable, or their derivatives",
        remedy="for other functions, expand with legendre_series and take $formula",
    )


def gathered(pairs: list[tuple[tuple[sp.Expr, ...], Rat]]) -> Integrand:
    weights = defaultdict(list)
    for degrees, weight in pairs:
        weights[tuple(sorted(degrees, key=lambda d: (str(symbolic_part(d)), offset(d))))].append(
            weight
        )
    return {degrees: weight for degrees, parts in weights.items() if (weight := total(parts))}


def spread(integrand: Integrand) -> int:
    """How far apart degrees can be whose products the weight still links."""
    sizes = (max(w.degree(Y), 0) + sum(abs(offset(d)) for d in ds) for ds, w in integrand.items())
    return max(sizes, default=0)


def split_poles(weight: Rat) -> tuple[Rat, dict[tuple[int, int], Rat]]:
    """The polynomial part, and by (end, s) the coefficient of (1 - end x)**-s."""
    poles = {}
    for end in (1, -1):
        for s in range(weight.bottom.degree(Y), 0, -1):
            if c := (weight * (1 - X * end) ** s).subs(end, Y):
                poles[end, s], weight = c, weight - c / (1 - X * end) ** s
    return weight, poles


def taylor(degree: Rat, t: int) -> Rat:
    """The coefficient of (1 - x)**t in P_degree."""
    return rising(-degree, t) * rising(degree + 1, t) / (math.factorial(t) ** 2 * 2**t)


def uncancelled_poles(integrand: Integrand) -> list[int]:
    """The ends at which the poles do not cancel, for some parity of the degrees."""
    symbols = symbols_of(integrand)
    for parities in product((0, 1), repeat=len(symbols)):
        point = dict(zip(symbols, map(sp.Integer, parities)))
        principal: dict[tuple[int, int], Rat] = defaultdict(lambda: ZERO)
        for degrees, weight in integrand.items():
            for (end, s), c in split_poles(weight)[1].items():
                signs = {g: g.xreplace(point) for g in c.generators() if g.as_base_exp()[0] == -1}
                c = Rat.of(c.expr().xreplace(signs)) if signs else c
                c *= end ** int(sp.Add(*degrees).xreplace(point) % 2)
                for ts in product(range(s), repeat=len(degrees)):
                    if sum(ts) < s:
                        factors = (taylor(Rat.of(d), t) for d, t in zip(degrees, ts))
                        principal[end, s - sum(ts)] += math.prod(factors, start=c)
        if ends := [end for (end, _), c in principal.items() if c]:
            return ends
    return []
