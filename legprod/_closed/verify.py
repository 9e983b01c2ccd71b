"""Proving or refuting a claimed formula for the coefficients of a series."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import sympy as sp
from flint import acb

from .._errors import InputError, NoClosedFormError
from .._numbers.balls import Compiled, NotEnclosable
from .._numbers.convert import to_parameter
from .._numbers.limits import whole
from .._numbers.precision import ball_precision
from .._numbers.text import brief
from .._series.domain import N, by_name
from .._series.series import LegendreSeries, read_series
from .certificate import Certificate, Verdict, vanishing_expr
from .constants import at_index, is_undefined, is_zero, sample_points
from .formula import MAX_HEAD, Normal, best_normal_form
from .recurrence import Recurrence
from .sums_in_claims import ClaimNormalizer
from .terms import Terms

# How far a claim is compared: exactly, and in balls when a formula or recurrence makes that cheap.
_EXACT_RANGE = 24
_BALL_RANGE = 2048
_BALL_BITS = 512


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
        raise InputError("a claim can be verified only for an exact series; leave out digits=")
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

    def _truth(self, n: int) -> sp.Expr:
        if (
            self.reference is None
            or n < _EXACT_RANGE
            and not isinstance(self.reference, Recurrence)
        ):
            return self.series.coeff(n)
        if not isinstance(self.reference, Recurrence):
            return at_index(self.reference, N, n)
        if n >= len(self._terms):
            self._terms = self.reference.terms(2 * n + _EXACT_RANGE)
        return self._terms[n]

    def holds_at(self, n: int) -> bool | None:
        claimed = at_index(self.claim, N, n)
        return False if is_undefined(claimed) else is_zero(claimed - self.truth(n))

    def refuted(self, n: int) -> Verdict:
        claimed = at_index(self.claim, N, n)
        says = "is undefined" if is_undefined(claimed) else f"gives {brief(claimed)}"
        reason = (
            f"at {self.k} = {n} the claim {says}, and the coefficient is {brief(self.truth(n))}"
        )
        return Verdict("refuted", reason, counterexample=n)

    def verdict(self) -> Verdict:
        start, reference = self.start, self.reference
        if self.holds_at(start) is False:
            return self.refuted(start)
        if reference is None:
            return self.search(None, "the series has no derived formula or recurrence")
        normal = best_normal_form([vanishing_expr(reference, self.claim, N)], ClaimNormalizer)
        if normal.opaque or not all(map(_vanishes, normal.classes)):
            return self.search(normal, "the claim could not be reduced to the derived form")
        threshold = stop = max(normal.start, start)
        if isinstance(reference, Recurrence):
            stop = max(threshold, reference.start) + reference.order
        if stop - start > MAX_HEAD:
            return self.search(normal, f"the reduction holds only from {self.k} = {threshold}")
        for n in range(start, stop):
            if not (holds := self.holds_at(n)):
                undecided = f"its value at {self.k} = {n} could not be reduced"
                return self.refuted(n) if holds is False else self.search(normal, undecided)
        return self.proved(threshold, len(normal.classes), stop)

    def proved(self, threshold: int, step: int, stop: int) -> Verdict:
        # A fresh symbol, since the user's assumptions on k might simplify early cases away.
        k = sp.Symbol(self.k.name)
        reference = (
            self.series.recurrence(k)
            if isinstance(self.reference, Recurrence)
            else self.series.formula(k)
        )
        values = tuple(map(self.truth, range(self.start, stop)))
        claim = self.claim.xreplace({N: k})
        certificate = Certificate(k, claim, reference, self.start, threshold, step, values)
        return Verdict("proved", f"the claim holds for all {k} >= {self.start}", certificate)

    def search(self, normal: Normal | None, obstacle: str) -> Verdict:
        """Look for a counterexample: exactly at first, then where balls point to one."""
        stop = self.start + _EXACT_RANGE
        for n in range(self.start, stop):
            if self.holds_at(n) is False:
                return self.refuted(n)
        if normal is not None and (suspect := self._suspicion(normal)) is not None:
            reach = 1 + (self.reference.order if isinstance(self.reference, Recurrence) else 0)
            stop = self.start + _BALL_RANGE
            for n in sorted({*range(self.start, stop), *self._landmarks(normal.start)}):
                for index in range(n, n + reach) if suspect(n) else ():
                    if self.holds_at(index) is False:
                        return self.refuted(index)
        reason = f"no failure for {self.k} = {self.start}..{stop - 1}, but no proof: {obstacle}"
        return Verdict("checked", reason, checked=range(self.start, stop))

    def _landmarks(self, threshold: int) -> Iterable[int]:
        """Indices near the numbers written in the claim, where its behaviour may change."""
        limit = 4 * _BALL_RANGE if isinstance(self.reference, Recurrence) else 10**5
        numbers = [n for r in self.claim.atoms(sp.Rational) for n in (abs(r.p), r.q)]
        nearby = (n + i for n in (threshold, *numbers) for i in range(-2, 4))
        return (n for n in nearby if self.start <= n <= limit + 3)

    def _suspicion(self, normal: Normal) -> Callable[[int], bool] | None:
        """A cheap test for the indices at which the claim may fail."""
        step = len(normal.classes)
        assert self.reference is not None
        raw = vanishing_expr(self.reference, self.claim, N)
        symbols = sorted(self.series.free_symbols, key=sp.default_sort_key)
        point = next(sample_points(symbols), {})
        try:
            # What the normal form has already cancelled cannot hide a tiny difference.
            late = [Compiled(terms.expr().xreplace(point), [N]) for terms in normal.classes]
            early = Compiled(raw.xreplace(point), [N]) if normal.start > self.start else None
        except NotEnclosable:
            return None
        longest = max((max(abs(r.p), r.q).bit_length() for r in raw.atoms(sp.Rational)), default=0)

        def suspect(n: int) -> bool:
            with ball_precision(_BALL_BITS + 2 * longest):
                if early is not None and n < normal.start:
                    value = early(acb(n))
                else:
                    value = late[n % step](acb(n // step))
            return not value.is_finite() or not value.contains(0)

        return suspect
