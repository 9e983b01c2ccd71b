"""Proving or refuting a claimed formula for the coefficients of a series."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial

import sympy as sp

from .._algebra.domain import N, Y
from .._coefficients.infinite import Infinite
from .._coefficients.tabulated import Tabulated
from .._errors import InputError, LegprodError, NoClosedFormError
from .._holonomic.recurrence import Recurrence
from .._numbers.convert import to_parameter
from .._numbers.limits import whole
from .._numbers.precision import in_turn
from .._numbers.types import Given
from .._output.progress import report, watched
from .._sequences.as_typed import period
from .._sequences.normal_form import for_users
from .._series.series import LegendreSeries, read_series
from .certificate import Certificate, Derivation, Verdict, plain, statement_of
from .checker.closure_check import Link
from .checker.function_field import Unproved
from .checker.induction import threshold
from .checker.point_values import Unknown
from .checker.recheck import Statement, compare_values
from .checker.shift_rules import renamed
from .counterexamples import MAX_EXACT_INDEX, Search
from .finding import MAX_STEP, find_argument
from .first_values import common_value

# A wrong claim mostly fails at once, and then no proof need be sought.
_FIRST_TRIED = 3
# Up to this many values are compared exactly, without a quicker look in balls first.
_LOOKED_AHEAD = 8
# A claim with a sum is added up anew at each index that a proof compares.
_MAX_SUMMED_INDEX = 300


@watched("Verifying the claim")
def verify(s: LegendreSeries, claim: Given, k: sp.Symbol, *, start: int = 0) -> Verdict:
    """Decide whether `claim`, as typed, is coefficient `k` of `s` for every k >= `start`.

    The `Verdict` is ``"proved"``, ``"refuted"`` at an index, or ``"checked"`` over a range.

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
    if any(symbol.name == k.name for symbol in s.free_symbols):
        raise InputError(f"{k} is a parameter of the series", remedy="index it by another symbol")
    # Without assumptions, which would let SymPy simplify poles and early cases away.
    k = sp.Symbol(k.name)
    typed = to_parameter(claim, "the claim")
    by_name = {symbol.name: symbol for symbol in (k, *s.free_symbols)}
    if stray := sorted({symbol.name for symbol in typed.free_symbols} - by_name.keys()):
        raise InputError(
            f"the claim holds {', '.join(stray)}, which the series does not; write it in {k}"
        )
    names = {old: by_name[old.name] for old in typed.free_symbols if old != by_name[old.name]}
    return _verdict(s, renamed(typed, names), k, start)


def _references(s: LegendreSeries, claim: sp.Expr, k: sp.Symbol) -> Iterator[sp.Expr | Recurrence]:
    """The formula and the recurrence, the simpler first."""
    formula = None
    with suppress(NoClosedFormError):
        formula = s.formula(k)
    is_given = isinstance(s._coefficients, Tabulated)
    if formula is not None and (
        is_given or not formula.has(sp.Sum) or _shares_hyper(claim, formula)
    ):
        yield formula
        formula = None
    if not is_given:
        with suppress(NoClosedFormError):
            yield s.recurrence(k)
    if formula is not None:
        yield formula
    with suppress(NoClosedFormError):
        if (general := _without_limits(s.formula(k), k)) is not None:
            yield general


def _without_limits(formula: sp.Expr, k: sp.Symbol) -> sp.Expr | None:
    """The general case, if the others only fill its poles at special values of a parameter."""
    if not isinstance(formula, sp.Piecewise):
        return None
    *special, (general, _) = formula.args
    poles = {abs(f.as_base_exp()[0]) for f in sp.Mul.make_args(sp.denom(general))}

    def is_pole(case: sp.Basic) -> bool:
        is_free = any(not symbol.is_integer for symbol in case.free_symbols - {k})
        return is_free and isinstance(case, sp.Eq) and abs(case.lhs - case.rhs) in poles

    cases = (case for piece in special for case in sp.Or.make_args(piece.cond))
    return general if all(map(is_pole, cases)) else None


def _shares_hyper(claim: sp.Expr, formula: sp.Expr) -> bool:
    """Sums of pFq values cancel at once against the formula, and slowly in the recurrence."""
    return bool(formula.has(sp.hyper) and claim.atoms(sp.Sum) == formula.atoms(sp.Sum))


def _verdict(s: LegendreSeries, claim: sp.Expr, k: sp.Symbol, start: int) -> Verdict:
    searches, marks = [], set[int]()
    obstacle = "the series has no derived formula or recurrence"
    for reference in _references(s, claim, k):
        searches.append(search := Search(s, claim, k, reference))
        if (refuted := search.first(start, _FIRST_TRIED)) is not None:
            return refuted
        try:
            return _decided(search, start, marks)
        except Unknown:
            obstacle = "its first values could not be compared"
        except Unproved as reason:
            obstacle = str(reason) if len(searches) == 1 else obstacle
    # A formula names the index of a failure, which a recurrence only narrows down.
    searches.sort(key=lambda search: isinstance(search.reference, Recurrence))
    return (searches or [Search(s, claim, k, None)])[0].run(start, marks, obstacle)


def _screened(search: Search, indices: range) -> Verdict | None:
    with suppress(Unknown):
        for index in indices:
            if isinstance(outcome := search.screened(index), Verdict):
                return outcome
    return None


def _decided(search: Search, start: int, marks: set[int]) -> Verdict:
    s, claim, k = search.series, search.claim, search.k
    statement = statement_of(k, claim, search.reference, start)
    # Each residue class is argued at length, so one look at each comes first.
    if (
        _LOOKED_AHEAD < (classes := period(claim, k)) <= MAX_STEP
        and (refuted := _screened(search, range(start, start + classes + 1))) is not None
    ):
        return refuted
    report("Looking for a proof")
    argument = find_argument(statement.identity(), marks)
    limit = threshold(statement.identity(), argument, start)
    marks.add(limit)
    stop = statement.stop(limit)
    if stop > max(start + _MAX_SUMMED_INDEX, MAX_EXACT_INDEX * (not claim.has(sp.Sum, sp.Product))):
        raise Unproved(f"the reduction holds only from {k} = {limit}")
    if not search.is_short(max(stop - 1, start)) and stop > start:
        raise Unproved("its exact values are too long to compare")
    if (
        stop - start > _LOOKED_AHEAD
        and (refuted := _screened(search, range(start, stop))) is not None
    ):
        return refuted
    values = []
    for index in range(start, stop):
        report("Comparing the first values", (index - start) / (stop - start))
        if (value := common_value(search, index)) is None:
            for later in range(index, min(stop, index + _LOOKED_AHEAD)):
                if (refuted := search.failure(later)) is not None:
                    return refuted
            raise Unproved(f"its value at {k} = {index} could not be reduced")
        values.append(value)
    compare_values(statement, values, limit, len(argument.recurrences))
    certificate = Certificate(
        k, claim, search.reference, start, limit, len(argument.recurrences), tuple(values),
        plain(argument), cache(partial(_derivation, statement, s)),
    )  # fmt: skip
    names = ", ".join(sorted(map(str, s.free_symbols)))
    scope = f", at all {names} for which it is defined and the derived form holds" if names else ""
    return Verdict("proved", f"the claim holds for all {k} >= {start}{scope}", certificate)


@in_turn
def _derivation(statement: Statement, s: LegendreSeries) -> Derivation:
    """The steps from the equations of the factors, if the series has them."""
    coefficients, k = s._coefficients, statement.k
    if not isinstance(coefficients, Infinite) or isinstance(coefficients, Tabulated):
        return (), (), ()

    def in_k(data: object) -> sp.Basic:
        if isinstance(data, tuple):
            return tuple(map(in_k, data))
        return for_users(data, k).xreplace({Y: k, N: k}) if isinstance(data, sp.Expr) else data

    try:
        chained = statement._replace(chain=tuple(Link(*in_k(l)) for l in coefficients.chain()))
        entries = map(coefficients.recurrence_entry, range(chained.free_values()))
        arguments = [find_argument(identity) for identity in chained.chain_identities()]
        return plain(chained.chain), tuple(entries), plain(tuple(arguments))
    except (LegprodError, Unproved):
        return (), (), ()
