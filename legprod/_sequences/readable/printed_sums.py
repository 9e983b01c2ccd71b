"""Sums regrouped for print: the normal form splits one sum into many, and takes terms out of it."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.gosper import telescope
from ..._algebra.rational_functions import INDEX, ZERO, Rat
from ..nested_sums import (
    Nested,
    following,
    previous,
    regular_from,
    replaced,
    sum_over,
    value_of,
)
from ..normal_form import PLAIN, Kernel, Terms
from ..rewriting import rewritten
from .short_forms import size

Printer = Callable[[Terms], sp.Expr]
# The length of "- 1".
_MOVED_END = 4
# A higher one is no simpler than the fractions of the normal form.
_MAX_SUMMAND_DEGREE = 3
_ALTERNATING = Kernel(sp.S.NegativeOne)


def with_printed_sums(terms: Terms, show: Printer) -> Terms:
    """With SymPy's sums, whose terms `show` writes, for all but the harmonic numbers."""
    terms, printed = Terms(terms), []
    while found := _first_sum(terms):
        outside, multiplier, total = found
        summand = Terms()
        for kernel, function in list(terms.items()):
            other = _only_sum(kernel)
            if (
                other is not None
                and _belong_together(total, other)
                and _without(kernel, other) == outside
            ):
                weight = (function / multiplier).by_constant().get(sp.S.One, ZERO)
                if weight and not weight.generators():
                    summand += other.summand() * weight
                    terms -= Terms.of(multiplier * weight, kernel)
        factor = Terms.of(multiplier, outside)
        taken = _terms_that_fit_in(terms, factor, summand, total.word[0].kernel)
        terms -= taken * factor
        printed.append(factor * _printed(summand, taken, total.first, show))

    def alone(factor: sp.Expr) -> Terms | None:
        return (
            _printed(factor.summand(), Terms(), factor.first, show) if _is_proper(factor) else None
        )

    return Terms.sum([replaced(terms, alone), *printed])


def with_half_harmonics(terms: Terms) -> Terms:
    """With H_(N/2) for the alternating harmonic sums.

    The sum of (-1)**j / j**s is (-1)**N (2**(1 - s) H_(N/2) - H_N + eta) - eta, with eta = eta(s).
    """

    def rule(factor: sp.Expr) -> Terms | None:
        if not isinstance(factor, Nested) or len(factor.word) > 1:
            return None
        function, kernel, _ = factor.word[0]
        if kernel != _ALTERNATING or function.as_base_exp()[0] != N:
            return None
        s = -function.as_base_exp()[1]
        eta = Terms.of(sp.log(2) if s == 1 else (1 - 2 ** (1 - s)) * sp.zeta(s))
        half, whole = (Terms.factor(sp.harmonic(end, s)) for end in (N / 2, N))
        return (half * 2 ** (1 - s) - whole + eta) * Terms.of(1, _ALTERNATING) - eta

    return replaced(terms, rule)


def _is_proper(factor: sp.Expr) -> bool:
    """Whether it is a sum that is no harmonic number."""
    return isinstance(factor, Nested) and (len(factor.word) > 1 or not factor.word[0].power())


def _only_sum(kernel: Kernel) -> Nested | None:
    sums = [(factor, e) for factor, e in kernel.others if _is_proper(factor)]
    return sums[0][0] if len(sums) == 1 and sums[0][1] == 1 else None


def _without(kernel: Kernel, total: Nested) -> Kernel:
    return kernel._replace(others=kernel.others - {(total, 1)})


def _belong_together(first: Nested, second: Nested) -> bool:
    return first.first == second.first and first.word[0].kernel[:2] == second.word[0].kernel[:2]


def _first_sum(terms: Terms) -> tuple[Kernel, Rat, Nested] | None:
    """A sum that occurs linearly, with the kernel and the function that multiply it."""
    linear = [(total, kernel) for kernel in terms if (total := _only_sum(kernel)) is not None]
    if not linear:
        return None
    total, kernel = max(linear, key=lambda pair: (pair[0].sort_key(), str(pair[1].expr())))
    return _without(kernel, total), terms[kernel], total


def _terms_that_fit_in(terms: Terms, factor: Terms, summand: Terms, inside: Kernel) -> Terms:
    """The G with which the sum, taking in G's difference, and the other terms are simplest."""
    (outside,) = factor
    if outside.others or inside.others or inside in (PLAIN, _ALTERNATING):
        return Terms()
    beside = terms.get(outside.times(inside), ZERO) / factor[outside]
    beside = beside.by_constant().get(sp.S.One, ZERO)
    choices = [beside, ZERO]
    # Or what leaves a polynomial times the kernel in the sum.
    powers, ratio = [INDEX**e for e in range(_MAX_SUMMAND_DEGREE + 1)], inside.ratio()
    if found := telescope(ratio, summand.get(inside, ZERO), powers):
        choices.append(-found[0].shift(1) * ratio)

    def weight(taken: Terms) -> int:
        rest = (Terms.of(beside, inside) - taken) * factor
        return _weight(summand + taken - previous(taken)) + _weight(rest)

    return min((Terms.of(function, inside) for function in choices), key=weight)


def _weight(terms: Terms) -> int:
    return sum(size(function.factored()) for function in terms.values())


def _printed(summand: Terms, taken: Terms, first: int, show: Printer) -> Terms:
    """`taken` plus the sum of `summand` from `first` to N, as one sum and a constant."""
    last = max(first - 1, regular_from(taken))
    early = (value_of(summand, n) for n in range(first, last + 1))
    constant = sp.Add(value_of(taken, last), *early)
    summand += taken - previous(taken)
    forms = []
    for move, terms in enumerate((summand, following(summand))):
        scale, body = show(terms).as_independent(N, as_Add=False)
        # The printed term may have a pole, or a factorial of a negative number, at first.
        low = max(last + 1 - move, rewritten(body, N, N).start)
        skipped = [value_of(summand, n) for n in range(last + 1, low + move)]
        total = Terms.factor(sum_over(body, low, N - move)) * scale
        forms.append(
            (
                len(skipped),
                size(body) + _MOVED_END * move,
                move,
                total + Terms.of(constant + sp.Add(*skipped)),
            )
        )
    return min(forms, key=lambda form: form[:3])[3]
