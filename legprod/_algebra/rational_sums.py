"""Sums of z**N times a rational function, by partial fractions."""

from __future__ import annotations

import math
from collections import defaultdict

import sympy as sp

from .domain import N
from .partial_fractions import Pole, partial_fractions
from .rational_functions import INDEX, ROOT, ZERO, Rat, from_poly, total
from .special_values import lerch_value, power_sum, reflection, split_offset


def rational_sum(z: sp.Expr, function: Rat) -> sp.Expr:
    """The convergent sum over N >= 0."""
    polynomial, poles = partial_fractions(_with_known_roots_apart(function))
    ratio = Rat.of(z)
    plain = [_polynomial_sum(ratio, polynomial)]
    weights: dict[tuple[int, sp.Expr], Rat] = defaultdict(lambda: ZERO)
    by_factor: dict[tuple[int, sp.Expr], Rat] = defaultdict(lambda: ZERO)
    for pole in poles:
        if pole.factor.degree() > 1:
            pole, whole = _centred(pole)
            a, known = -ROOT, by_factor
        else:
            (a, whole), known = split_offset(-pole.root.expr()), weights
        for s, weight in enumerate(pole.weights, start=1):
            # Phi(z, s, a + whole) is z**-whole times Phi(z, s, a) less its first terms.
            weight *= ratio**-whole
            skipped = _power_sum(a, whole, s, z) * -weight
            if known is weights:
                weights[s, a] += weight
                plain.append(skipped)
            else:
                by_factor[s, pole.factor.expr()] += weight
                plain.append(_trace(pole.factor, skipped))
    value = total(plain).expr()
    for (s, factor), weight in by_factor.items():
        weight = _reduced(Rat.of(factor), weight)
        if sp.degree(factor, N) > 2:
            summand = sp.Lambda(ROOT, weight.expr() * lerch_value(z, s, -ROOT))
            value += sp.RootSum(sp.Poly(factor.subs(N, ROOT), ROOT), summand, auto=False)
            continue
        for root in sp.roots(sp.Poly(factor, N), multiple=True):
            a, whole = split_offset(-root)
            at_root = Rat.of(weight.expr().xreplace({ROOT: root})) * ratio**-whole
            weights[s, a] += at_root
            value -= (_power_sum(a, whole, s, z) * at_root).expr()
    return value + _transcendental_part(z, weights)


def _with_known_roots_apart(function: Rat) -> Rat:
    """N**2 - 2 beside N + sqrt(2) shares a pole with it, which shows only once it is split."""
    known = set(function.generators())
    for factor, count in function.bottom.factors() if known - {N} else ():
        if factor.degree() == 2 and factor.generators() == [N]:
            first, second = (INDEX - r for r in sp.roots(sp.Poly(factor.expr(), N), multiple=True))
            if set(first.generators()) <= known:
                function *= (factor / (first * second)) ** count
    return function


def _power_sum(a: sp.Expr, count: int, s: int, z: sp.Expr) -> Rat:
    if a.is_Rational and z.is_Rational:
        return Rat.of(power_sum(Rat.of(a).number(), count, s, Rat.of(z).number()))
    return power_sum(Rat.of(a), count, s, Rat.of(z))


def _polynomial_sum(z: Rat, coefficients: list[Rat]) -> Rat:
    """By Newton's forward differences: the sum of z**N C(N, j) is z**j / (1 - z)**(j + 1)."""
    polynomial = total(c * INDEX**e for e, c in enumerate(coefficients))
    terms = []
    for j in range(len(coefficients)):
        terms.append(polynomial.subs(0) * z**j / (1 - z) ** (j + 1))
        polynomial = polynomial.shift(1) - polynomial
    return total(terms)


def _centred(pole: Pole) -> tuple[Pole, int]:
    """Move a factor by an integer, so that factors which differ by one become the same."""
    mean = pole.factor.coefficients()[-2] / pole.factor.degree()
    whole = split_offset(mean.expr())[1]
    weights = [_reduced(pole.factor, w).subs(pole.root - whole, ROOT) for w in pole.weights]
    return Pole(pole.factor.shift(-whole), pole.root, weights), whole


def _reduced(factor: Rat, function: Rat) -> Rat:
    """A function of ROOT as a polynomial of degree below that of its minimal polynomial."""
    if factor.generators() == [N] and set(function.generators()) <= {ROOT}:
        top, bottom = (p.subs(INDEX, ROOT).poly() for p in (function.top, function.bottom))
        unit, inverse, _ = (bottom % factor.poly()).xgcd(factor.poly())
        return from_poly(top * inverse / unit % factor.poly()).subs(Rat.of(ROOT))
    modulus = factor.subs(Rat.of(ROOT))

    def divide(a: Rat, b: Rat) -> tuple[Rat, Rat]:
        quotient = ZERO
        while a and (gap := a.degree(ROOT) - b.degree(ROOT)) >= 0:
            term = a.leading(ROOT) / b.leading(ROOT) * Rat.of(ROOT) ** gap
            quotient, a = quotient + term, a - term * b
        return quotient, a

    # Euclid's algorithm, carrying the numerator along with the multiplier of the denominator.
    (a, s), (b, t) = (modulus, ZERO), (function.bottom, divide(function.top, modulus)[1])
    while b.degree(ROOT) > 0:
        quotient, rest = divide(a, b)
        (a, s), (b, t) = (b, t), (rest, s - quotient * t)
    return divide(t / b, modulus)[1]


def _trace(factor: Rat, function: Rat) -> Rat:
    """The sum of a function of ROOT over the roots of `factor`: a residue at infinity."""
    derivative = factor.derivative().subs(Rat.of(ROOT))
    coefficients = _reduced(factor, function * derivative).coefficients(ROOT)
    return coefficients[-1] if len(coefficients) == factor.degree() else ZERO


def _transcendental_part(z: sp.Expr, weights: dict[tuple[int, sp.Expr], Rat]) -> sp.Expr:
    value = sp.S.Zero
    remaining = dict(sorted(weights.items(), key=lambda item: sp.default_sort_key(item[0])))
    while remaining:
        (s, a), weight = remaining.popitem()
        b, whole = split_offset(1 - a)
        partner = remaining.get((s, b))
        if (
            z == 1
            and not a.is_Rational
            and partner
            and not (partner - weight * (-1) ** s).settled()
        ):
            # Poles at a and 1 - a with matching weights: a cotangent in place of polygammas.
            del remaining[s, b]
            cotangent = reflection(s - 1, a) * (-1) ** (s - 1) / math.factorial(s - 1)
            value += weight.expr() * cotangent + (partner * _power_sum(b, whole, s, z)).expr()
        elif weight:
            value += weight.expr() * lerch_value(z, s, a)
    return value
