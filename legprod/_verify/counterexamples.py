"""The search for an index at which a claim fails."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import islice

import sympy as sp
from flint import acb, fmpq

from .._coefficients.infinite import Infinite
from .._errors import LegprodError
from .._holonomic.recurrence import Recurrence
from .._numbers.accuracy import constant_ball, excludes_zero, refine
from .._numbers.balls import NAN
from .._numbers.convert import log2_size, show_ball
from .._numbers.precision import ball_precision
from .._numbers.text import brief, longest_number
from .._output.progress import report
from .._sequences.as_typed import value_at
from .._sequences.constants import tidy
from .._series.series import LegendreSeries
from .certificate import Verdict
from .checker.point_values import Evaluator, Undefined, Unknown, Value, is_tight_zero
from .checker.validity import TRIED_POINTS, Point, samples

# How far a claim is compared: with the coefficients one by one, and with a formula or recurrence.
_SINGLE_RANGE = 24
_SCREENED_RANGE = 2048
# Parts evaluated in one search, about two seconds' worth; long sums end it earlier.
_MAX_WORK = 300_000
# A part of an exact difference costs as much as this many in balls.
_EXACT_WORK = 50
# Exact values past this index are too long to be worth forming.
MAX_EXACT_INDEX = 5_000
_MAX_FALSE_ALARMS = 16
# Values of the parameters at which the sides are compared.
_KEPT_POINTS = 6
# The precision of the search, besides twice the length of the longest number in the claim.
_BITS = 512
# Enough for the three digits of a gap that are shown.
_SHOWN_BITS = 24
# For coefficients without a closed form: 77 digits.
_NUMERIC_BITS = 256
# Coefficients that grow by more bits than this between these two indices grow exponentially.
_GROWTH_INDICES, _GROWTH_BITS = (200, 400), 12


class Search:
    """Compares `claim`, as typed in `k`, with the coefficients of `series`."""

    def __init__(
        self,
        series: LegendreSeries,
        claim: sp.Expr,
        k: sp.Symbol,
        reference: sp.Expr | Recurrence | None,
    ) -> None:
        self.series, self.claim, self.k, self.reference = series, claim, k, reference
        self._bits = _BITS + 2 * longest_number(claim)
        self._probes = list(map(Evaluator, samples(claim.free_symbols - {k})))
        # Where the sides were seen to differ, in a way that refutes nothing.
        self._doubt = ""
        self._exact_work = 0
        self._terms: list[sp.Expr] = []
        self._values: dict[tuple[int, sp.Expr, int], Value] = {}

    def truth(self, index: int) -> sp.Expr:
        if self.reference is None:
            return self.series.coeff(index)
        if not isinstance(self.reference, Recurrence):
            return value_at(self.reference, self.k, index)
        if index >= len(self._terms):
            self._terms = self.reference.terms(2 * index + 8)
        return self._terms[index]

    @cached_property
    def _evaluators(self) -> list[Evaluator]:
        """One for each of a few values of the parameters at which the series exists."""
        points = samples(self.series.free_symbols, TRIED_POINTS)
        found = (Evaluator(point) for point in points if not point or self._converges(point))
        return list(islice(found, _KEPT_POINTS))

    def _converges(self, point: Point) -> bool:
        try:
            special = self.series.subs(point)._coefficients
            if special.function() is not None or self.reference is None:
                return True
            near, far = (
                max(log2_size(self._reference_ball(point, index + j)) for j in range(4))
                for index in _GROWTH_INDICES
            )
        except (LegprodError, Undefined):
            return False
        except Unknown:
            return True
        return not far > near + _GROWTH_BITS

    def _reference_ball(self, point: Point, index: int) -> acb:
        if isinstance(self.reference, Recurrence):
            raise Unknown
        with ball_precision(self._bits):
            return acb(Evaluator(point).at(self.reference, self.k, index))

    def refuted(self, index: int, how: str, point: Point | None = None) -> Verdict:
        return Verdict("refuted", f"at {self._place(index, point)} the claim {how}", None, index)

    def _place(self, index: int, point: Point | None) -> str:
        return ", ".join(f"{s} = {value}" for s, value in {self.k: index, **(point or {})}.items())

    def _value(self, which: int, expr: sp.Expr, index: int) -> Value:
        if (key := (which, expr, index)) not in self._values:
            self._values[key] = self._evaluators[which].at(expr, self.k, index)
        return self._values[key]

    @cached_property
    def _difference(self) -> tuple[sp.Expr, ...]:
        """The terms that are not in both the claim and the formula, which would hide a tiny gap."""
        mine, theirs = (Counter(sp.Add.make_args(side)) for side in (self.claim, self.reference))
        negated = (sp.Mul(-1, term, evaluate=False) for term in (theirs - mine).elements())
        return *(mine - theirs).elements(), *negated

    def _gaps(self, index: int) -> list[acb]:
        """The difference from the formula, or the residual in the recurrence, where not zero."""
        gaps, given = [], self.reference
        for which in range(len(self._evaluators)):
            with ball_precision(self._bits):
                try:
                    if isinstance(given, Recurrence):
                        terms = [-self._value(which, given.rhs, index)] + [
                            self._value(which, c, index) * self._value(which, self.claim, index + j)
                            for j, c in enumerate(given.coefficients)
                        ]
                    else:
                        for term in sp.Add.make_args(self.claim):
                            self._value(which, term, index)
                        terms = [self._value(which, term, index) for term in self._difference]
                except (Undefined, Unknown):
                    gaps.append(NAN)
                    continue
                # Rationals first, which cancel exactly.
                gap = acb(sum(sorted(terms, key=lambda term: isinstance(term, acb)), fmpq(0)))
                if not is_tight_zero(gap, acb(sum(abs(acb(term)) for term in terms))):
                    gaps.append(gap)
        return gaps

    def _is_undefined(self, index: int) -> bool | None:
        """For all values of the parameters; None if balls cannot tell."""
        answers: set[bool | None] = set()
        for evaluate in self._probes:
            try:
                with ball_precision(self._bits):
                    evaluate.at(self.claim, self.k, index)
                return False
            except Undefined:
                answers.add(True)
            except Unknown:
                answers.add(None)
        return answers == {True} or None

    def is_short(self, index: int) -> bool:
        """Whether the exact value of the claim can be written out."""
        self._is_undefined(index)
        return index <= MAX_EXACT_INDEX and not any(probe.is_long for probe in self._probes)

    def failure(self, index: int) -> Verdict | None:
        """A refutation at one index, from the exact values there; `Unknown` if there are none."""
        if is_undefined := self._is_undefined(index):
            return self.refuted(index, "is undefined")
        if not self.is_short(index):
            raise Unknown
        if (claimed := value_at(self.claim, self.k, index)) is sp.nan:
            return None if is_undefined is False else self.refuted(index, "is undefined")
        given = self.series._coefficients
        if (
            self.reference is None
            and isinstance(given, Infinite)
            and not given.prefers_closed_form()
        ):
            return self._numeric_failure(index, claimed)
        try:
            truth = self.truth(index)
        except LegprodError:
            return self._numeric_failure(index, claimed)
        difference = tidy(claimed - truth)
        self._exact_work += _EXACT_WORK * sum(1 for _ in sp.preorder_traversal(difference))
        is_compared = difference == 0
        for point in (evaluator.point for evaluator in self._evaluators if difference != 0):
            gap = self._ball(difference, point)
            is_compared |= gap.is_finite()
            if not excludes_zero(gap):
                continue
            if self._is_regular(sp.Tuple(claimed, truth), point, index):
                return self.refuted(index, f"exceeds the coefficient by {_shown(gap)}", point)
            self._doubt = self._doubt or self._place(index, point)
        if is_undefined is None or not is_compared:
            raise Unknown
        return None

    def _ball(self, constant: sp.Expr, point: Point) -> acb:
        def compute() -> acb:
            with suppress(Undefined, Unknown):
                return acb(Evaluator(point)(constant, {}))
            return NAN

        return refine(compute, _SHOWN_BITS, self._bits + 2 * longest_number(constant))

    def _is_regular(self, sides: sp.Tuple, point: Point, index: int) -> bool:
        """Whether no function of a parameter is on its cut, and the formula is the coefficient."""
        for part in sides.atoms(sp.Function, sp.Pow):
            args = [a for a in part.args if isinstance(a, sp.Expr)]
            if part.free_symbols & point.keys() and all(
                self._ball(a, point).imag == 0 for a in args
            ):
                value = self._ball(part, point)
                if not (value.is_finite() and value.imag.contains(0)):
                    return False
        with suppress(LegprodError):
            if point and self.series._coefficients.function() is not None:
                special = self.series.subs(point)._coefficients.ball(index, 64)
                return bool(special.overlaps(self._ball(sides[1], point)))
        return True

    def _numeric_failure(self, index: int, claimed: sp.Expr) -> Verdict | None:
        for point in (evaluator.point for evaluator in self._evaluators[:2]):
            with suppress(LegprodError):
                special = self.series.subs(point) if point else self.series
                truth = special._coefficients.ball(index, _NUMERIC_BITS)
                with ball_precision(2 * _NUMERIC_BITS):
                    gap = constant_ball(claimed.xreplace(point), _NUMERIC_BITS) - truth
                # The coefficient may be an estimate, so the gap must be far beyond its error.
                if excludes_zero(gap) and gap.rel_accuracy_bits() >= 20:
                    how = f"exceeds the coefficient by an estimated {_shown(gap)}"
                    return self.refuted(index, how, point)
                continue
            raise Unknown
        return None

    def screened(self, index: int) -> Verdict | bool:
        """A refutation, or else whether balls show the claim to hold here."""
        if not (gaps := self._gaps(index)):
            return bool(self._evaluators)
        reach = self.reference.order if isinstance(self.reference, Recurrence) else 0
        # Without parameters, a ball settles it, and exact values may be very long.
        is_direct = not (isinstance(self.reference, Recurrence) or self.series.free_symbols)
        if is_direct and excludes_zero(gaps[0]) and gaps[0].rel_accuracy_bits() >= _SHOWN_BITS:
            return self.refuted(index, f"exceeds the coefficient by {_shown(gaps[0])}")
        for later in range(index, index + reach + 1):
            if self._is_undefined(later):
                return self.refuted(later, "is undefined")
            if index <= MAX_EXACT_INDEX and (verdict := self.failure(later)) is not None:
                return verdict
        return False

    def first(self, start: int, count: int) -> Verdict | None:
        """A refutation at one of the first indices, which a recurrence leaves free."""
        if isinstance(self.reference, Recurrence):
            count += max(self.reference.start - start, 0) + self.reference.order
        with suppress(Unknown):
            for index in range(start, start + count):
                if (verdict := self.failure(index)) is not None:
                    return verdict
        return None

    def suspects(self, start: int, marks: Iterable[int], spread: int) -> list[int]:
        """The claim may change at an index that was marked, or near any number written in it."""
        numbers = {abs(m) for r in self.claim.atoms(sp.Rational) for m in (r.p, r.q, r.p // r.q)}
        near = {m + j for m in (*marks, *numbers) if m < 10**18 for j in range(-spread, spread + 2)}
        return sorted(index for index in near if index >= start)

    def run(self, start: int, marks: Iterable[int], obstacle: str) -> Verdict:
        """The first failure that is found, or the range that is clear."""
        stop, alarms, spent = start, 0, self._work()
        count = _SINGLE_RANGE if self.reference is None else _SCREENED_RANGE
        with suppress(Unknown):
            while self._evaluators and stop < start + count:
                report("Looking for a counterexample", None)
                outcome = self.failure(stop) if self.reference is None else self.screened(stop)
                if isinstance(outcome, Verdict):
                    return outcome
                stop, alarms = stop + 1, alarms + (outcome is False and stop >= start + 8)
                if alarms == _MAX_FALSE_ALARMS or self._work() - spent > _MAX_WORK:
                    break
        reach = self.reference.order if isinstance(self.reference, Recurrence) else 0
        for index in self.suspects(stop, marks, 2 + reach):
            if self._work() - spent > 6 * _MAX_WORK:
                break
            if self.reference is None and self._is_undefined(index):
                return self.refuted(index, "is undefined")
            with suppress(Unknown):
                if self.reference is not None and isinstance(
                    found := self.screened(index), Verdict
                ):
                    return found
        reason = f"no failure for {self.k} = {start}..{stop - 1}, but no proof: {obstacle}"
        if stop == start:
            reason = f"no coefficient could be compared, and there is no proof: {obstacle}"
        if self._doubt:
            reason += (
                f". The sides differ at {self._doubt}, on a branch cut or outside the range of "
                "the derived form; declare a parameter positive if it is meant to be"
            )
        return Verdict("checked", reason, checked=range(start, stop))

    def _work(self) -> int:
        evaluators = *self._evaluators, *self._probes
        return self._exact_work + sum(evaluator.work for evaluator in evaluators)


def _shown(gap: acb) -> str:
    shown = show_ball(gap, 3)
    return "an amount that is not zero" if shown == 0 else brief(shown)
