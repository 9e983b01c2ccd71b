"""Sums of lambda_i lambda_(K-i) times a rational function of i, for symbolic K.

Everything follows by partial fractions from the Pfaff-Saalschuetz theorem,

    S(z) = sum over 0 <= i <= K of lambda_i lambda_(K-i) / (z + i) = (z + 1/2)_K / (z)_(K+1),

with its derivatives in z for repeated poles and its finite part at a pole inside the range.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from .._algebra.partial_fractions import partial_fractions
from .._algebra.rational_functions import ZERO, I, K, NotInClass, Rat, rising, total
from .._algebra.special_values import HALF, is_pole
from .constants import is_undefined, simplest


class Fraction(NamedTuple):
    """weight / (z + i)**order, or the same in K - i; by symmetry both have one sum."""

    weight: Rat
    z: Rat
    order: int
    mirrored: bool


def central(n: sp.Expr) -> sp.Expr:
    return sp.rf(HALF, n) / sp.factorial(n)


def fractions(function: Rat) -> tuple[list[Rat], list[Fraction]]:
    polynomial, poles = partial_fractions(function, I)
    result = []
    for pole in poles:
        mirrored = K in pole.root.generators()
        z = pole.root - K if mirrored else -pole.root
        if pole.factor.degree(I) > 1 or K in z.generators():
            raise NotInClass("a pole is not at a fixed distance from an end of the sum")
        for order, weight in enumerate(pole.weights, start=1):
            result.append(Fraction(weight * (-1) ** (order * mirrored), z, order, mirrored))
    return polynomial, [fraction for fraction in result if fraction.weight]


def saalschuetz(z: sp.Expr, order: int) -> sp.Expr:
    """The sum of lambda_i lambda_(K-i) / (z + i)**order, less any term that is infinite."""
    if is_pole(z):
        value, wanted = central(-z) * central(K + z), order
        regular = [
            sp.polygamma(r, 1) + sp.factorial(r) * sp.harmonic(-z, r + 1) for r in range(order)
        ]
    else:
        value, wanted = sp.rf(z + HALF, K) / sp.rf(z, K + 1), order - 1
        regular = [sp.polygamma(r, z) for r in range(wanted)]
    # Taylor coefficients of the logarithmic derivative in z, then of the function itself.
    logarithmic = [
        (sp.polygamma(r, z + K + HALF) - sp.polygamma(r, z + K + 1)
         + simplest(regular[r] - sp.polygamma(r, z + HALF))) / sp.factorial(r)
        for r in range(wanted)
    ]  # fmt: skip
    taylor = [sp.S.One]
    for n in range(1, wanted + 1):
        taylor.append(sp.Add(*(logarithmic[r] * taylor[n - 1 - r] for r in range(n))) / n)
    if is_undefined(taylor[-1]):
        raise NotInClass("a repeated pole lies at a positive half-integer")
    return (-1) ** (order - 1) * value * taylor[-1]


def _polynomial_sum(coefficients: list[Rat]) -> Rat:
    """By forward differences: the mean of C(i, r) is C(K, r) lambda_r."""
    i, terms = Rat.of(I), []
    polynomial = total(c * i**e for e, c in enumerate(coefficients))
    for r in range(len(coefficients)):
        mean = rising(K - r + 1, r) * (central(sp.Integer(r)) / sp.factorial(r))
        terms.append(polynomial.subs(0, I) * mean)
        polynomial = polynomial.subs(i + 1, I) - polynomial
    return total(terms)


def convolution(function: Rat, low: int, high: int) -> sp.Expr:
    """The sum of lambda_i lambda_(K-i) function over low <= i <= K - high, for large K.

    It holds from K = low + high on, wherever none of its denominators vanishes.
    """
    polynomial, parts = fractions(function)
    value = _polynomial_sum(polynomial).expr()
    for weight, z, order, mirrored in parts:
        if is_pole(z.expr()) and -z.expr() >= (high if mirrored else low):
            raise NotInClass("a term of the sum is infinite")
        value += weight.expr() * saalschuetz(z.expr(), order)
    left_out = [Rat.of(i) for i in range(low)] + [Rat.of(K - i) for i in range(high)]
    for i in left_out:
        finite = total(c * i**e for e, c in enumerate(polynomial))
        for weight, z, order, mirrored in parts:
            gap = z + (K - i.expr() if mirrored else i)
            finite += weight * gap**-order if gap else ZERO
        value -= finite.expr() * central(i.expr()) * central(K - i.expr())
    return value
