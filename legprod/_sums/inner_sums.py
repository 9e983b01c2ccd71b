"""The inner sum of the paper's series for a symbolic k, when both formulas are rational."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import INDEX, I, K, NotInClass, Rat, rising, total
from .._algebra.special_values import HALF
from .._sequences.convolution import convolution, fractions, saalschuetz
from .._sequences.formula import Formula


class RationalPair(NamedTuple):
    """alpha_n = base**n a(n) and beta_n = base**n b(n), from n = start."""

    base: sp.Expr
    a: Rat
    b: Rat
    start: int

    def summand(self, m: Rat) -> Rat:
        return self.a.subs(m + K - I) * self.b.subs(m + I)


def rational_pair(f: Formula, g: Formula) -> RationalPair:
    normals = f.normal(), g.normal()
    kernels = {kernel for normal in normals for terms in normal.classes for kernel in terms}
    if f.step * g.step > 1 or len(kernels) != 1 or any(k.risings or k.others for k in kernels):
        raise NotInClass("the formulas are not both rational, times one and the same r**n")
    (kernel,) = kernels
    a, b = (total(normal.classes[0].values()) for normal in normals)
    return RationalPair(kernel.base, a, b, max(normal.start for normal in normals))


def weight_expr(k: sp.Expr, m: sp.Expr) -> sp.Expr:
    return (k + HALF) * sp.rf(m + 1, k) / sp.rf(m + HALF, k + 1)


def _weighted_saalschuetz(shift: int) -> Rat:
    """w_m S(m + shift) at m = N, in which the gamma functions cancel."""
    above = rising(INDEX + K + 3 * HALF, shift - 1) * rising(INDEX + 1, shift - 1)
    below = rising(INDEX + HALF, shift) * rising(INDEX + K + 1, shift)
    return above / below * (K + HALF)


def general_inner_sum(pair: RationalPair) -> sp.Expr:
    """The inner sum at m = N >= pair.start, for symbolic K."""
    polynomial, parts = fractions(pair.summand(INDEX))
    if polynomial:
        return pair.base ** (K + 2 * N) * weight_expr(K, N) * convolution(pair.summand(INDEX), 0, 0)
    rational, rest = [], sp.S.Zero
    for weight, z, order, _ in parts:
        if order == 1 and (shift := (z - INDEX).expr()).is_Integer:
            rational.append(weight * _weighted_saalschuetz(int(shift)))
        else:
            rest += weight.factored() * saalschuetz(z.expr(), order)
    return pair.base ** (K + 2 * N) * (total(rational).factored() + weight_expr(K, N) * rest)
