"""Factors of a formula in forms that show how they oscillate, and what they tend to."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from .._algebra.domain import N
from .._algebra.partial_fractions import partial_fractions
from .._algebra.rational_functions import ROOT, NotInClass, Rat
from .._algebra.rational_sums import rational_sum
from .._sequences.growth import geometric_trend
from .._sequences.normal_form import Terms, line
from .._sequences.rewriting import Normalizer, rewritten
from .asymptotics.definitions import Rest
from .asymptotics.germs import ball_of
from .asymptotics.legendre_waves import angle_of
from .hypergeometric_sums import hypergeometric_sum


def is_inside(x: sp.Expr) -> bool:
    """Whether it is a number in (-1, 1)."""
    return bool(not x.has(N) and ball_of(x).imag == 0 and abs(ball_of(x)) < 1)


def restated(terms: Terms) -> Terms:
    """The same sequence, wherever the new form is finite."""
    parts = []
    for kernel, function in terms.items():
        part = Terms.of(function, kernel._replace(others=frozenset()))
        for factor, count in kernel.others:
            other = _other_form(factor) if count > 0 else None
            part *= (Terms.factor(factor) if other is None else other) ** count
        parts.append(part)
    return Terms.sum(parts)


def _other_form(factor: sp.Expr) -> Terms | None:
    with suppress(NotInClass):
        if isinstance(factor, sp.Sum):
            return _partial_sum(factor)
        if isinstance(factor, sp.sinc):
            line(x := factor.args[0])
            return Normalizer()(sp.sin(x) / x)
        if isinstance(factor, sp.chebyshevt | sp.chebyshevu) and is_inside(factor.args[1]):
            line(degree := factor.args[0])
            angle = angle_of(factor.args[1])
            second = sp.sin((degree + 1) * angle) / sp.sin(angle)
            return Normalizer()(second if factor.func is sp.chebyshevu else sp.cos(degree * angle))
    return None


def _partial_sum(total: sp.Sum) -> Terms | None:
    """As its limit less the rest, if its terms are rational, powers, logarithms or fall fast."""
    body, (index, low, high) = total.function, total.limits[-1]
    slope, offset = line(high - low)
    is_whole = slope.is_Integer and offset.is_Integer and low.is_Integer
    if len(total.limits) > 1 or body.has(N) or not (is_whole and slope > 0 and offset > -16):
        return None
    if body.is_rational_function(index):
        return _rational_partial_sum(rewritten(body, index, N + low)[0].rational(), high - low + 1)
    if isinstance(body, sp.log) and (x := body.args[0] - index).is_Rational and x + low > 0:
        return Terms.factor(sp.loggamma(x + high + 1)) - Terms.of(sp.loggamma(x + low))
    base, power = body.as_base_exp()
    if (base - index).is_Rational and base.subs(index, low) > 0 and power.is_Rational:
        if power > 1:
            return None
        limit, rest = (sp.zeta(-power, base.subs(index, end)) for end in (low, high + 1))
        return Terms.of(limit) - Terms.factor(rest)
    terms, start, _ = rewritten(body, index, N + low)
    if start > 0 or any(kernel.others or geometric_trend(kernel) != -1 for kernel in terms):
        return None
    parts = (
        hypergeometric_sum(kernel, f) if kernel.risings else rational_sum(kernel.base, f)
        for kernel, f in terms.items()
    )
    return Terms.of(sp.Add(*parts)) - Terms.factor(Rest(body.subs(index, high + 1), slope))


def _rational_partial_sum(function: Rat, count: sp.Expr) -> Terms | None:
    """Of function(N) over 0 <= N < count, by the polygamma function of each pole."""
    polynomial, poles = partial_fractions(function)
    if any(polynomial) or any(pole.factor.degree() > 2 for pole in poles):
        return None
    parts = []
    for pole in poles:
        for root in sp.roots(sp.Poly(pole.factor.expr(), N), multiple=True):
            for order, weight in enumerate(pole.weights):
                scale = weight.expr().xreplace({ROOT: root}) * (-1) ** order / sp.factorial(order)
                first, last = (sp.polygamma(order, end - root) for end in (0, count))
                parts.append((Terms.factor(last) - Terms.of(first)) * scale)
    return Terms.sum(parts)
