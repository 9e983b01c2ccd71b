"""A kernel in binomials and factorials, which take in what they can of its rational factor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.rational_functions import Rat, rising
from ..._algebra.special_values import HALF
from ..constants import tidy
from ..normal_form import Kernel
from .short_forms import MOVES, size


class _Factorial(NamedTuple):
    """One way to write a factor of a kernel: `expr` is the factor times `excess`."""

    expr: sp.Expr
    excess: Rat


def _central_forms(index: sp.Expr) -> Iterator[_Factorial]:
    """Of (1/2)_N / N!, without its power of 4."""
    at = Rat.of(index)
    for move in (0, *MOVES):
        end = sp.expand_mul(index + move)
        excess = rising(at + HALF, move) / rising(at + 1, move) * Rat.of(4) ** move
        yield _Factorial(sp.binomial(2 * end, end, evaluate=False), excess)


def _rising_forms(a: sp.Expr, index: sp.Expr) -> Iterator[_Factorial]:
    for move in (0, *MOVES):
        excess = rising(Rat.of(index + a), move)
        if a != 1:
            yield _Factorial(sp.rf(a + move, sp.expand_mul(index)), excess / rising(a, move))
        yield _Factorial(sp.rf(a, sp.expand_mul(index + move)), excess)


def with_kernel(kernel: Kernel, function: Rat, index: sp.Expr) -> tuple[sp.Expr, Rat]:
    """The kernel at `index`, and `function` less the factors that the factorials can take in."""
    risings, base, scaled = dict(kernel.risings), kernel.base, index
    if doubled := _doubled(risings):
        risings, base, scaled = doubled, base / sp.Integer(4) ** sum(doubled.values()), 2 * index
    halves, wholes = risings.get(HALF, 0), risings.get(sp.S.One, 0)
    central = min(halves, -wholes, key=abs) if halves * wholes < 0 else 0
    risings |= {HALF: halves - central, sp.S.One: wholes + central}
    ordered = sorted(risings.items(), key=sp.default_sort_key)
    choices = [
        (_central_forms(scaled), central),
        *((_rising_forms(a, scaled), e) for a, e in ordered),
    ]
    factors = [(factor**e).xreplace({N: index}) for factor, e in kernel.others]
    for forms, exponent in choices:
        if exponent:
            form = min(forms, key=_cost(function, exponent))
            factors.append(form.expr**exponent)
            function /= form.excess**exponent
    power = _power(base / sp.Integer(16 if doubled else 4) ** central, index)
    scale, power = power.as_coeff_Mul() if power.is_Mul else (sp.S.One, power)
    return sp.Mul(power, *factors), function * scale


def _doubled(risings: dict[sp.Expr, int]) -> dict[sp.Expr, int]:
    """(a)_N (a + 1/2)_N is (2 a)_(2 N) / 4**N. Empty unless all pair up in this way."""
    pairs = {sp.expand_mul(2 * a): e for a, e in risings.items() if risings.get(a + HALF) == e}
    return pairs if 2 * len(pairs) == len(risings) else {}


def _cost(function: Rat, exponent: int) -> Callable[[_Factorial], int]:
    def cost(form: _Factorial) -> int:
        rest = function / form.excess**exponent
        return rest.top.degree() + rest.bottom.degree()

    return cost


def _power(base: sp.Expr, index: sp.Expr) -> sp.Expr:
    """base**index; 4**((k - 1)/2) becomes 2**k/2."""
    if not base.is_Rational:
        return min(base, tidy(base), key=size) ** index
    slope, offset = sp.expand_mul(index).coeff(N), index.subs(N, 0)
    root = abs(base) ** slope
    if not root.is_Rational:
        return base**index
    sign = sp.S.NegativeOne ** sp.expand_mul(index) if base < 0 else 1
    return sign * abs(base) ** offset * (root**N if root.p > 1 else (1 / root) ** -N)
