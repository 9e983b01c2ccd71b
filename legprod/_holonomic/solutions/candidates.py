"""Which classical functions, or products of two, grow as the solutions of a recurrence do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement, islice, product

import sympy as sp

from ..._algebra.operators import Operator
from ..._algebra.rational_functions import INDEX, ONE, Rat
from ..._algebra.special_values import HALF, split_offset
from . import families
from .asymptotics import as_integer, characteristic_polynomials, factor_exponents, roots
from .families import Family
from .petkovsek import kernels

# The simplest kernels only, since each costs a search.
_MAX_KERNELS = 4
Candidate = tuple[Family, ...]
# A factor of a characteristic polynomial, and the exponent of N that goes with its roots.
Growth = tuple[Rat, Rat]


def candidates(operator: Operator) -> Iterator[Candidate]:
    growths = {
        slope: [
            (factor, exponent)
            for factor, count in polynomial.factors()
            for exponent in factor_exponents(operator, slope, factor, count)
        ]
        for slope, polynomial in characteristic_polynomials(operator)
    }
    level = growths.get(0, [])
    yield from _conjugate_powers(operator, growths)
    yield from _legendre(level)
    yield from _bessel(_linear(growths.get(1, [])), _linear(growths.get(-1, [])))
    yield from _hahn(_linear(level))
    yield from _legendre_products(level)
    yield from _even_legendre(operator, level)
    yield from _even_bessel(_linear(growths.get(2, [])), _linear(growths.get(-2, [])))
    yield from _bessel_products(_linear(growths.get(2, [])), _linear(level))


def _linear(growths: list[Growth]) -> list[Growth]:
    """With the roots in place of the factors."""
    return [(INDEX - factor, exponent) for factor, exponent in growths if factor.degree() == 1]


def _mean_and_product(quadratic: Rat) -> tuple[Rat, Rat]:
    constant, linear, _ = quadratic.coefficients()
    return -linear / 2, constant


def _fraction(order: Rat) -> Rat:
    """`order` less an integer, with its rational part in [0, 1)."""
    return 1 - Rat.of(split_offset(-order.expr())[0])


def _conjugate_powers(operator: Operator, growths: dict[int, list[Growth]]) -> Iterator[Candidate]:
    """Opposite roots are left out, since each parity has a simpler formula then."""
    for slope, group in growths.items():
        for factor, exponent in group:
            if factor.degree() == 2 and (pair := _mean_and_product(factor))[0]:
                for kernel, _ in kernels(operator, slope, [(ONE, [exponent])]):
                    yield (families.times_kernel(families.binet(*pair), kernel),)


def _legendre(level: list[Growth]) -> Iterator[Candidate]:
    """The coefficients of (z - x)**-a have the exponent a - 1/2 at both roots.

    Opposite roots, at z = 0, are left out, since each parity is hypergeometric then.
    """
    for mean, size, exponent in _root_pairs(level):
        if mean and as_integer(exponent + HALF) is not None:
            yield (families.legendre(mean, size),)
        elif mean and as_integer(exponent) is None:
            yield (families.gegenbauer(mean, size, exponent + HALF),)


def _even_legendre(operator: Operator, level: list[Growth]) -> Iterator[Candidate]:
    """On one parity the roots are the squares of those of the family, and P_N(0) is a kernel."""
    for (mean, size, exponent), sign in product(_root_pairs(level), (1, -1)):
        root = sign * families.square_root(size)
        if root.is_Rational and mean + root:
            side = sp.sign(root)
            half = Rat.of(sp.sqrt(side) * families.square_root((mean + root) * side / 2))
            family = families.at_even_degrees(families.legendre(half, Rat.of(root)))
            for kernel, _ in islice(kernels(operator, 0, [(ONE, [exponent + HALF])]), _MAX_KERNELS):
                yield (families.times_kernel(family, kernel),)


def _even_bessel(rising: list[Growth], falling: list[Growth]) -> Iterator[Candidate]:
    """The large solution goes like (2 scale)**(2 N) Gamma(2 N + order)."""
    for (large, exponent), (small, _) in product(rising, falling):
        scale = Rat.of(families.square_root(large / 16))
        square = Rat.of(families.square_root(small * 256 / large))
        for sign in (1, -1):
            family = families.bessel(scale, square * sign, _fraction(exponent + HALF))
            yield (families.at_even_degrees(family),)


def _root_pairs(level: list[Growth]) -> list[tuple[Rat, Rat, Rat]]:
    """The mean, product and exponent of two roots whose exponents differ by an integer."""
    pairs = [growth for growth in level if growth[0].degree() == 2]
    pairs += [
        (f * g, d)
        for (f, d), (g, e) in combinations(level, 2)
        if f.degree() == g.degree() == 1 and f - g and as_integer(d - e) is not None
    ]
    return [(*_mean_and_product(quadratic), exponent) for quadratic, exponent in pairs]


def _bessel(rising: list[Growth], falling: list[Growth]) -> Iterator[Candidate]:
    """The large solution goes like (2 scale)**N Gamma(N + order)."""
    for (large, exponent), (small, _) in product(rising, falling):
        yield (families.bessel(large / 2, small * 4 / large, _fraction(exponent)),)


def _hahn(level: list[Growth]) -> Iterator[Candidate]:
    """The coefficients of (1 - x)**a have the exponent -2 a - 1, which fixes a but for halves."""
    for (root, d), (other, e) in product(level, repeat=2):
        if not (root + other or root.expr().could_extract_minus_sign()):
            for left, right in product((1, 0), repeat=2):
                a, b = -(d + left) / 2, -(e + right) / 2
                if (whole := as_integer(a + b)) is None or whole > -2:
                    yield (families.hahn(root, a, b),)


def _legendre_products(level: list[Growth]) -> Iterator[Candidate]:
    """With u**N P_N(u) as one factor, the roots' symmetric functions give a quadratic for u**2."""
    whole = {f.expr(): f for f, exponent in level if as_integer(exponent) is not None}
    for count in range(1, 5):
        for factors in combinations_with_replacement(whole.values(), count):
            if sum(factor.degree() for factor in factors) != 4:
                continue
            last, third, second, first, _ = math.prod(factors, start=ONE).coefficients()
            if not first or last - (square := third / first) ** 2:
                continue
            found = roots(INDEX**2 * square * 16 - INDEX * (second + square * 2) * 4 + first**2)
            if found and all(u - 1 for u in found):
                u = found[0]
                yield families.legendre(u, u), families.legendre(-first / (u * 4), square / u)


def _bessel_products(rising: list[Growth], level: list[Growth]) -> Iterator[Candidate]:
    """Large times large shows the sum of the orders, and large times small their difference."""
    for (large, total), ((root, gap), (other, _)) in product(
        rising, combinations_with_replacement(level, 2)
    ):
        scale = large / 4
        for half in (HALF, 0):
            order = _fraction((total + gap) / 2 + Rat.of(half))
            first = families.bessel(scale, other / scale, order)
            yield first, families.bessel(ONE, root / scale, _fraction(total - order))
