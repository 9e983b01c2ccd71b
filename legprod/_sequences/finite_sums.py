"""The normal form of a ``Sum`` whose ends, but not whose terms, hold the index."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import NotInClass
from .constants import tidy
from .evaluation import evaluated, is_undefined
from .nested_sums import antidifference, regular_from, value_of, with_nested
from .normal_form import Terms, line

# The terms between an end a N + b and a N, and those of a block of a, are rewritten one by one.
_MAX_OVERHANG = 200
_MAX_BLOCK = 24
# The constant of summation comes from adding up this many terms at most.
_MAX_FIRST_INDEX = 5_000


class Rewritten(NamedTuple):
    """Terms that hold from N = start on, unless an opaque factor is infinite."""

    terms: Terms
    start: int
    opaque: frozenset[sp.Expr]


# The normal form of an expression at index = value.
Rewrite = Callable[[sp.Expr, sp.Symbol, sp.Expr], Rewritten]


@lru_cache(maxsize=512)
def finite_sum(total: sp.Sum, rewrite: Rewrite) -> Rewritten:
    """With `Nested` factors."""
    *inner, (index, low, high) = total.limits
    body = sp.Sum(total.function, *inner) if inner else total.function
    if N in body.free_symbols - {index} or high.is_infinite or low.is_infinite:
        raise NotInClass("a sum is infinite, or its terms hold the index")
    if low.is_Integer and (late := _infinite_term(body, index, int(low), rewrite)) is not None:
        slope, offset = line(high)
        reached = (
            sp.ceiling((late - offset) / slope) if slope.is_positive and offset.is_number else 0
        )
        return Rewritten(Terms.factor(total), max(int(reached), 0), frozenset({total}))
    ends = [_sum_to(end, body, index, rewrite) for end in (high, low - 1) if end.has(N)]
    terms = ends[0].terms - ends[1].terms if len(ends) == 2 else ends[0].terms
    growth, length = line(high - low + 1)
    if not high.has(N) or growth < 0 or not length.is_Integer or (growth == 0 and length < 0):
        raise NotInClass("a sum must run upward between integers")
    start = max(regular_from(terms), -(length // (growth or 1)), *(end.start for end in ends))
    if start > _MAX_FIRST_INDEX:
        raise NotInClass(f"a sum settles only past index {_MAX_FIRST_INDEX}")
    # Every later term is finite, so this value shows whether all are.
    value = evaluated(total, {N: sp.Integer(start)}, strict=True)
    if is_undefined(value := tidy(value - value_of(terms, int(start)))):
        raise NotInClass("a term of a sum is infinite")
    opaque = frozenset({total} if any(end.opaque for end in ends) else ())
    return Rewritten(terms + Terms.of(value), int(start), opaque)


def _infinite_term(body: sp.Expr, index: sp.Symbol, low: int, rewrite: Rewrite) -> int | None:
    """The first index of one, among those before the terms settle."""
    early = range(low, min(rewrite(body, index, N).start, _MAX_FIRST_INDEX))
    values = (evaluated(body, {index: sp.Integer(i)}, strict=True) for i in early)
    return next((i for i, value in zip(early, values) if is_undefined(value)), None)


def _sum_to(end: sp.Expr, body: sp.Expr, index: sp.Symbol, rewrite: Rewrite) -> Rewritten:
    """The sum up to `end`, but for a constant."""
    slope, offset = line(end)
    if not (slope.is_Integer and offset.is_Integer and 0 < slope <= _MAX_BLOCK):
        raise NotInClass("a sum must end at an integer that grows with the index")
    if abs(offset) > _MAX_OVERHANG:
        raise NotInClass(f"a sum ends more than {_MAX_OVERHANG} from a multiple of the index")
    block = [rewrite(body, index, slope * N - i) for i in range(slope)]
    overhang = range(1, offset + 1) if offset >= 0 else range(offset + 1, 1)
    extra = [rewrite(body, index, slope * N + i) for i in overhang]
    parts = [*block, *extra]
    summand, beyond = (
        nested(Terms.sum(p.terms for p in group), rewrite) for group in (block, extra)
    )
    first = max(1, *(part.start for part in block))
    total = antidifference(summand, first)
    start = max(first - 1, regular_from(total, summand), *(part.start for part in extra))
    opaque = frozenset().union(*(part.opaque for part in parts))
    return Rewritten(total + beyond * (1 if offset > 0 else -1), start, opaque)


def nested(terms: Terms, rewrite: Rewrite) -> Terms:
    """A normal form with `Nested` factors for its harmonic numbers and sums."""

    def inner(total: sp.Sum) -> Terms:
        try:
            return finite_sum(total, rewrite).terms
        except NotInClass:
            return Terms.factor(total)

    return with_nested(terms, inner)
