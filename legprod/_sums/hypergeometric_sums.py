"""Sums of hypergeometric terms.

Modulo differences, the rational multiples of one kernel span a space of small dimension. A sum is
written in a basis of that space: first the sums that a theorem evaluates, then the simplest pFq.
"""

from __future__ import annotations

from collections import Counter
from functools import lru_cache

import sympy as sp

from .._algebra.domain import N
from .._algebra.gosper import telescope
from .._algebra.rational_functions import INDEX, ONE, NotInClass, Rat, rising
from .._algebra.special_values import split_offset
from .._errors import LegprodError
from .._numbers.accuracy import constant_ball
from .._sequences.growth import divergence, exponent, geometric_trend
from .._sequences.normal_form import Kernel
from .summation_theorems import gauss, known_sums

_MAX_DAMPING = 64
# Around the unit disc, where a wrong branch of a root would show.
_BRANCH_SAMPLES = [sp.Rational(2, 7) * z for z in (1, -1, sp.I / 2 - 1, -sp.I - sp.S.Half)]


def hypergeometric_sum(kernel: Kernel, function: Rat) -> sp.Expr:
    """The convergent sum of function * kernel over N >= 0."""
    # Taking constants such as pi out first keeps the linear algebra rational.
    return sp.Add(*(c * _sum(kernel, part) for c, part in function.by_constant().items()))


def _sum(kernel: Kernel, function: Rat) -> sp.Expr:
    known: list[tuple[Rat, sp.Expr]] = []
    basis: list[Rat] = []
    found = telescope(kernel.ratio(), function, basis)
    if found is None:
        poles = _pole_classes(function)
        known = known_sums(kernel, frozenset(poles.items()))
        basis = [term for term, _ in known] + _simple_terms(kernel, poles, function.degree())
        found = telescope(kernel.ratio(), function, basis)
    if found is None:
        # These span the function itself, so they always serve.
        basis += [rising(INDEX + 1, j) / function.bottom for j in range(function.top.degree() + 1)]
        found = telescope(kernel.ratio(), function, basis)
    assert found is not None
    antidifference, weights = found
    value = _limit(kernel, antidifference) - antidifference.subs(0).expr()
    for i, weight in enumerate(weights):
        if weight:
            value += weight.expr() * (known[i][1] if i < len(known) else _as_pfq(kernel, basis[i]))
    return value


def _limit(kernel: Kernel, function: Rat) -> sp.Expr:
    """Of function * kernel, known to exist."""
    is_level = function and kernel.base == 1 and geometric_trend(kernel) == 0
    if not is_level or exponent(kernel, function) != 0:
        return sp.S.Zero
    return function.leading().expr() * sp.Mul(*(sp.gamma(a) ** -e for a, e in kernel.risings))


def _offsets(function: Rat) -> list[tuple[sp.Expr, int]]:
    """(a, e) for each factor (N + a)**e."""
    offsets = []
    for factor, count in function.factors():
        if factor.degree() > 2:
            raise NotInClass("a hypergeometric term has poles that are roots of a cubic or worse")
        offsets += [
            (sp.expand_mul(-root), count)
            for root in sp.roots(sp.Poly(factor.expr(), N), multiple=True)
        ]
    return offsets


def _pole_classes(function: Rat) -> dict[sp.Expr, int]:
    orders: dict[sp.Expr, int] = {}
    for factor, count in function.bottom.factors():
        if factor.degree() == 1:
            a = split_offset(factor.subs(0).expr())[0]
            orders[a] = max(orders.get(a, 0), count)
    return orders


def _simple_terms(kernel: Kernel, poles: dict[sp.Expr, int], degree: int) -> list[Rat]:
    """Whose series converge wherever that of a function of this degree does."""
    is_fixed = geometric_trend(kernel) == -1 or (
        kernel.base.is_number and exponent(kernel, ONE).is_number
    )
    below = {a: -e for a, e in kernel.risings if e < 0}
    lower = max(below, key=sp.default_sort_key)

    def damped(function: Rat, extra: int = 0) -> Rat:
        """Raising a lower parameter makes the series converge and adds no new one."""
        for count in range(_MAX_DAMPING):
            term = function / rising(INDEX + lower, count)
            if divergence(kernel, term) is None and (is_fixed or term.degree() <= degree):
                return function / rising(INDEX + lower, count + extra)
        raise NotInClass("a hypergeometric term grows too fast")

    terms = [damped(ONE, extra) for extra in range(sum(below.values()) + 1)]
    orders = Counter(poles) + Counter(below)
    for order in range(1, max(orders.values()) + 1):
        classes = sorted((a for a in orders if orders[a] >= order), key=sp.default_sort_key)
        terms += [damped((INDEX + a) ** -order) for a in classes]
    return terms


def _as_pfq(kernel: Kernel, function: Rat) -> sp.Expr:
    parameters = Counter(dict(kernel.risings))
    parameters[sp.S.One] += 1
    for a, count in _offsets(function):
        parameters[a + 1] += count
        parameters[a] -= count
    upper, lower = (
        sorted(side.elements(), key=sp.default_sort_key) for side in (+parameters, -parameters)
    )
    return function.subs(0).expr() * _expanded(sp.hyper(upper, lower, kernel.base))


@lru_cache(maxsize=256)
def _expanded(series: sp.hyper) -> sp.Expr:
    """SymPy's elementary form of a short pFq, if it has one and balls confirm its branch."""
    if series.argument == 1 and (len(series.ap), len(series.bq)) == (2, 1):
        return gauss(*series.bq, *series.ap).value()
    # With more parameters than these, or a complex argument, SymPy can search for minutes.
    most = 1 if len(series.ap) <= len(series.bq) else 0 if series.argument == 1 else 2
    if len(series.bq) > most or len(series.ap) > 3 or series.argument.has(sp.I):
        return series
    closed = sp.hyperexpand(series).replace(sp.erf, _real_erf)
    if closed.has(sp.hyper, sp.exp_polar, sp.Piecewise, sp.nan, sp.zoo):
        return series
    for sample in _BRANCH_SAMPLES if series.free_symbols else _BRANCH_SAMPLES[:1]:
        point = dict.fromkeys(series.free_symbols, sample)
        try:
            balls = [constant_ball(e.xreplace(point), 100, proved=True) for e in (series, closed)]
        except LegprodError:
            return series
        if not balls[0].overlaps(balls[1]):
            return series
    return closed


def _real_erf(z: sp.Expr) -> sp.Expr:
    return sp.erf(z) if (real := z.as_coefficient(sp.I)) is None else sp.I * sp.erfi(real)
