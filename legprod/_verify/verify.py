"""Proving or refuting a claimed formula for the coefficients of a series."""

from __future__ import annotations

from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import sympy as sp

from .._algebra.domain import N, by_name
from .._errors import AccuracyError, InputError, NoClosedFormError
from .._holonomic.recurrence import Recurrence
from .._numbers.accuracy import constant_ball, excludes_zero
from .._numbers.convert import show_ball, to_parameter
from .._numbers.limits import whole
from .._numbers.precision import ball_precision
from .._numbers.text import brief
from .._sequences.constants import at_index, is_undefined, is_zero
from .._sequences.formula import MAX_HEAD, Normal, best_normal_form
from .._sequences.normal_form import Terms
from .._series.series import LegendreSeries, read_series
from .certificate import Certificate, Verdict, is_trusted, vanishing_expr
from .screening import Screen
from .sums_in_claims import ClaimNormalizer, with_closed_sums

# How far a claim is compared: one by one, and in balls when a formula or recurrence allows.
_EXACT_RANGE = 24
_SCREENED_RANGE = 2048
# A sum that does not close is added up anew at each index.
_SUMMED_RANGE = 128
# Exact values past this index are too long to be worth forming.
_MAX_EXACT_INDEX = 8192
_MAX_FALSE_ALARMS = 64
# For coefficients without a closed form: 77 digits.
_NUMERIC_BITS = 256


def verify(s: LegendreSeries, claim: Any, k: sp.Symbol, *, start: int = 0) -> Verdict:
    """Decide whether `claim` is coefficient `k` of `s` for every k >= `start`.

    >>> n, k = sp.symbols("n k")
    >>> f = LegendreSeries.from_formula(1/(n + 1), n)
    >>> verify(3 * f, 3/(k + 1), k).status
    'proved'
    >>> verify(f, 1/(k + 1) + sp.binomial(k, 1000), k).counterexample
    1000
    """
    k, start = read_series(s, "s")._index(k), whole(start, "start")
    if s.digits is not None:
        raise InputError(
            "a claim can be verified only for an exact series", remedy="leave out $digits"
        )
    claim = to_parameter(claim, "the claim")
    for symbol in (k, *s.free_symbols):
        claim = by_name(claim, symbol.name, symbol)
    if stray := claim.free_symbols - s.free_symbols - {k}:
        names = ", ".join(sorted(map(str, stray)))
        raise InputError(f"the claim holds {names}, which the series does not; write it in {k}")
    return _Inquiry(s, claim.xreplace({k: N}), k, start).verdict()


def _reference(s: LegendreSeries) -> sp.Expr | Recurrence | None:
    for derive in (s.formula, s.recurrence):
        try:
            return derive(N)
        except NoClosedFormError:
            continue
    return None


def _vanishes(terms: Terms) -> bool:
    return all(is_zero(c.expr()) for f in terms.values() for c in f.top.coefficients())


class _Inquiry:
    def __init__(self, s: LegendreSeries, claim: sp.Expr, k: sp.Symbol, start: int) -> None:
        self.series, self.claim, self.k, self.start = s, claim, k, start
        self.reference = _reference(s)
        self.truth = cache(self._truth)
        self._terms: list[sp.Expr] = []

    @cached_property
    def quick_claim(self) -> sp.Expr:
        return with_closed_sums(self.claim)

    def _truth(self, n: int) -> sp.Expr:
        if self.reference is None:
            return self.series.coeff(n)
        if not isinstance(self.reference, Recurrence):
            return at_index(self.reference, N, n)
        if n >= len(self._terms):
            self._terms = self.reference.terms(2 * n + _EXACT_RANGE)
        return self._terms[n]

    def compare(self, n: int) -> Verdict | bool:
        """A refutation, or else whether the claim is established at `n`."""
        claimed = at_index(self.claim if n < _EXACT_RANGE else self.quick_claim, N, n)
        if is_undefined(claimed):
            return self.refuted(n, "is undefined")
        coefficients: Any = self.series._coefficients
        try:
            if self.reference is None and not coefficients.prefers_closed_form():
                return self.compare_numerically(n, claimed)
            difference = claimed - self.truth(n)
        except NoClosedFormError:
            return self.compare_numerically(n, claimed)
        if (holds := is_zero(difference)) is False:
            gap = (
                difference
                if difference.free_symbols
                else show_ball(constant_ball(difference, 20), 3)
            )
            return self.refuted(n, f"exceeds the coefficient by {brief(gap)}")
        return bool(holds)

    def compare_numerically(self, n: int, claimed: sp.Expr) -> Verdict | bool:
        truth = self.series._coefficients.ball(n, _NUMERIC_BITS)
        with ball_precision(2 * _NUMERIC_BITS):
            gap = constant_ball(claimed, _NUMERIC_BITS) - truth
        # The coefficient may be an estimate, so the gap must be far beyond its error.
        if gap == 0 or gap.rel_accuracy_bits() < 20:
            return False
        return self.refuted(n, f"exceeds the coefficient by an estimated {show_ball(gap, 3)}")

    def refuted(self, n: int, how: str) -> Verdict:
        return Verdict("refuted", f"at {self.k} = {n} the claim {how}", counterexample=n)

    def verdict(self) -> Verdict:
        start, reference = self.start, self.reference
        if reference is None:
            return self.search(None, "the series has no derived formula or recurrence")
        if isinstance(first := self.compare(start), Verdict):
            return first
        normal = best_normal_form([vanishing_expr(reference, self.claim, N)], ClaimNormalizer)
        step = len(normal.classes)
        if not (
            all(map(_vanishes, normal.classes)) and is_trusted(normal.opaque, reference, N, step)
        ):
            return self.search(normal, "the claim could not be reduced to the derived form")
        threshold = stop = max(normal.start, start)
        if isinstance(reference, Recurrence):
            stop = max(threshold, reference.start) + reference.order
        if stop - start > MAX_HEAD:
            return self.search(normal, f"the reduction holds only from {self.k} = {threshold}")
        for n in range(start, stop):
            if isinstance(outcome := self.compare(n), Verdict):
                return outcome
            if not outcome:
                return self.search(normal, f"its value at {self.k} = {n} could not be reduced")
        return self.proved(threshold, step, stop)

    def proved(self, threshold: int, step: int, stop: int) -> Verdict:
        # A fresh symbol, since the user's assumptions on k might simplify early cases away.
        k = sp.Symbol(self.k.name)
        derive = (
            self.series.recurrence
            if isinstance(self.reference, Recurrence)
            else self.series.formula
        )
        values = tuple(map(self.truth, range(self.start, stop)))
        claim = self.claim.xreplace({N: k})
        certificate = Certificate(k, claim, derive(k), self.start, threshold, step, values)
        return Verdict("proved", f"the claim holds for all {k} >= {self.start}", certificate)

    def search(self, normal: Normal | None, obstacle: str) -> Verdict:
        """Look for a counterexample: one by one at first, then where balls point to one."""
        stop = self.start + _EXACT_RANGE
        for n in range(self.start, stop):
            if isinstance(outcome := self.compare(n), Verdict):
                return outcome
        if normal is not None and self.reference is not None:
            with suppress(AccuracyError):
                if isinstance(found := self.screen(normal, self.reference), Verdict):
                    return found
                stop = max(stop, found)
        reason = f"no failure for {self.k} = {self.start}..{stop - 1}, but no proof: {obstacle}"
        return Verdict("checked", reason, checked=range(self.start, stop))

    def screen(self, normal: Normal, reference: sp.Expr | Recurrence) -> Verdict | int:
        """A refutation, or the end of the range that is clear."""
        screen = Screen(normal, vanishing_expr(reference, self.quick_claim, N), self.start)
        reach = 1 + (reference.order if isinstance(reference, Recurrence) else 0)
        is_slow = self.quick_claim.has(sp.Product) or any(e.has(sp.Sum) for e in normal.opaque)
        stop, alarms = self.start + (_SUMMED_RANGE if is_slow else _SCREENED_RANGE), 0
        # The claim's behaviour may also change near any number written in it.
        numbers = [n for r in self.claim.atoms(sp.Rational) for n in (abs(r.p), r.q) if n < 10**18]
        nearby = {n + i for n in (normal.start, *numbers) for i in range(-2, 4) if n + i > stop}
        for n in [*range(self.start, stop), *sorted(nearby)]:
            if (gap := screen.gap(n)) is None:
                continue
            if n > max(_MAX_EXACT_INDEX, stop):
                if reach == 1 and excludes_zero(gap):
                    return self.refuted(n, f"exceeds the coefficient by {show_ball(gap, 3)}")
                continue
            for index in range(n, n + reach):
                if isinstance(outcome := self.compare(index), Verdict):
                    return outcome
            if (alarms := alarms + 1) == _MAX_FALSE_ALARMS:
                return min(n, stop)
        return stop
