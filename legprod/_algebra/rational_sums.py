"""Sums of z**N times a rational function, by partial fractions."""

from __future__ import annotations

import math
from collections import defaultdict

import sympy as sp

from .domain import N
from .partial_fractions import Pole, partial_fractions
from .rational_functions import INDEX, ROOT, ZERO, NotInClass, Rat, from_poly, total
from .special_values import lerch_value, power_sum, reflection, split_offset

# The terms between a pole and the start are written out: at most so many rationals, or others.
_MAX_RATIONAL_SHIFT, _MAX_SHIFT = 100_000, 5_000
# A pole further out than this stays in the argument of its Lerch value.
_NEAR = 128


def rational_sum(z: sp.Expr, function: Rat) -> sp.Expr:
    """The convergent sum over N >= 0."""
    polynomial, poles = partial_fractions(_with_known_roots_apart(function))
    ratio = Rat.of(z)
    plain = [_polynomial_sum(ratio, polynomial)]
    weights: dict[tuple[int, sp.Expr], Rat] = defaultdict(lambda: ZERO)
    by_factor: dict[tuple[int, sp.Expr], Rat] = defaultdict(lambda: ZERO)
    for pole, whole in zip(poles, _shifts(poles, z)):
        if pole.factor.degree() > 1:
            pole, a, known = _moved(pole, whole), -ROOT, by_factor
        else:
            a, known = sp.expand_mul(-pole.root.expr()) - whole, weights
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
            a, whole = (sp.expand_mul(-root), 0) if _is_far(-root, z) else split_offset(-root)
            at_root = Rat.of(weight.expr().xreplace({ROOT: root})) * ratio**-whole
            weights[s, a] += at_root
            value -= (_power_sum(a, whole, s, z) * at_root).expr()
    return value + _transcendental_part(z, weights)


def _is_far(a: sp.Expr, z: sp.Expr) -> bool:
    """Whether the Lerch value at `a` is kept as it stands. SymPy would not keep psi(10**6)."""
    whole = abs(split_offset(a)[1])
    return whole > _NEAR and not (a.is_Rational and z in (1, -1))


def _shifts(poles: list[Pole], z: sp.Expr) -> list[int]:
    """By how much each pole is moved, so that those which differ by an integer meet."""
    means = [(p.factor.coefficients()[-2] / p.factor.leading() / p.factor.degree()) for p in poles]
    wholes = [split_offset(mean.expr())[1] for mean in means]
    classes = [pole.factor.shift(-whole).expr() for pole, whole in zip(poles, wholes)]
    shifts = []
    for pole, whole, factor in zip(poles, wholes, classes):
        nearest = min((w for w, other in zip(wholes, classes) if other == factor), key=abs)
        a = -(pole.root.expr()) - whole if pole.factor.degree() == 1 else -ROOT
        shifts.append(whole - nearest if _is_far(a + nearest, z) else whole)
        if abs(shifts[-1]) > (_MAX_RATIONAL_SHIFT if a.is_Rational else _MAX_SHIFT):
            raise NotInClass(f"its terms have a pole {abs(whole)} indices from the start")
    return shifts


def _lerch(z: sp.Expr, s: int, a: sp.Expr) -> sp.Expr:
    if not _is_far(a, z):
        return lerch_value(z, s, a)
    if z == 1:
        return (-1) ** s * sp.polygamma(s - 1, a) / math.factorial(s - 1)
    return sp.lerchphi(z, s, a)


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


def _moved(pole: Pole, whole: int) -> Pole:
    weights = [_reduced(pole.factor, w).subs(pole.root - whole, ROOT) for w in pole.weights]
    return Pole(pole.factor.shift(-whole), pole.root, weights)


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
            and not (a.is_Rational or _is_far(a, z))
            and partner
            and not (partner - weight * (-1) ** s).settled()
        ):
            # Poles at a and 1 - a with matching weights: a cotangent in place of polygammas.
            del remaining[s, b]
            cotangent = reflection(s - 1, a) * (-1) ** (s - 1) / math.factorial(s - 1)
            value += weight.expr() * cotangent + (partner * _power_sum(b, whole, s, z)).expr()
        elif weight:
            value += weight.expr() * _lerch(z, s, a)
    return value
