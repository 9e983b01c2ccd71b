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
    base, choices = kernel.base, []
    for multiple, risings in enumerate(_with_pairs_doubled(dict(kernel.risings)), start=1):
        base /= sp.Integer(multiple) ** (2 * sum(risings.values()))
        halves, wholes = risings.get(HALF, 0), risings.get(sp.S.One, 0)
        central = min(halves, -wholes, key=abs) if halves * wholes < 0 else 0
        base /= sp.Integer(4) ** (multiple * central)
        risings |= {HALF: halves - central, sp.S.One: wholes + central}
        ordered = sorted(risings.items(), key=sp.default_sort_key)
        choices.append((_central_forms(multiple * index), central))
        choices += [(_rising_forms(a, multiple * index), e) for a, e in ordered]
    factors = [(factor**e).xreplace({N: index}) for factor, e in kernel.others]
    for forms, exponent in choices:
        if exponent:
            form = min(forms, key=_cost(function, exponent))
            factors.append(form.expr**exponent)
            function /= form.excess**exponent
    power = _power(base, index)
    scale, power = power.as_coeff_Mul() if power.is_Mul else (sp.S.One, power)
    return sp.Mul(power, *factors), function * scale


def _with_pairs_doubled(risings: dict[sp.Expr, int]) -> list[dict[sp.Expr, int]]:
    """Those at N and those at 2 N, for (a)_N (a + 1/2)_N is (2 a)_(2 N) / 4**N."""
    pairs = [a for a, e in risings.items() if risings.get(a + HALF) == e]
    single = {a: e for a, e in risings.items() if a not in pairs and a - HALF not in pairs}
    return [single, {sp.expand_mul(2 * a): risings[a] for a in pairs}]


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
