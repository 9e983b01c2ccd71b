"""Infinite series as functions of the angle acos(x), and their integrals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import count, pairwise, takewhile
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import sympy as sp
from flint import acb, arb

from .._algebra.rational_functions import NotInClass
from .._errors import AccuracyError, DivergenceError
from .._expand.projection import function_ball, parity_of, spans_of
from .._expand.quadrature import proved_rule
from .._expand.samplers import expression_sampler
from .._holonomic.legendre_operators import THETA
from .._numbers.accuracy import constant_ball, refine
from .._numbers.balls import NotEnclosable
from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision
from .._output.progress import report
from .._sequences.constants import tidy
from .._sequences.formula import Formula
from .._sums.asymptotics.germs import disc
from .._sums.asymptotics.legendre_waves import angle_of
from .._sums.legendre_sums import abel_sum
from .._sums.tails import Tail, tail_of
from .finite import Finite

# A series, or the expression and the inputs of a composition; SymPy's types admit both.
_Operand: TypeAlias = sp.Basic
# A function beside a singular point may cancel this many times the bits of the angle.
_CANCELLATION = 4
# Tanh-sinh steps go down to 2**-this; each halving doubles the digits.
_MAX_LEVEL = 9
# Nodes approach a singular point to 2**-(this many times the bits): enough for the power -7/8.
_REACH = 8
# A value with a tiny weight is still taken to this many bits.
_FEWEST_BITS = 16
# A panel ends at a cell that is this many times narrower than its distance from the other ends.
_APART, _MAX_ENDS = 32, 16


class Lazy(Protocol):
    """An infinite series, as far as its values need it."""

    @property
    def tag(self) -> str: ...

    @property
    def formula(self) -> Formula: ...

    def function(self) -> sp.Expr | None: ...

    def operands(self) -> tuple[_Operand, ...]: ...

    def as_sum(self) -> tuple[Sequence[tuple[Finite, Lazy]], Finite]: ...

    def general_term(self, k: sp.Symbol) -> sp.Expr: ...

    def value(self, y: sp.Expr, digits: int | None) -> sp.Expr: ...

    def is_tabulated(self) -> bool:
        """Whether its formula is quick to find."""

    def symbols(self) -> set[sp.Symbol]: ...

    def truncate(self, degree: int, digits: int | None = None) -> Finite: ...


@runtime_checkable
class Composed(Protocol):
    """A function of other series, which takes its values from theirs."""

    def pointwise(self) -> Pointwise: ...

    def value_ball(self, y: sp.Expr, bits: int) -> acb: ...


def factors_of(series: Lazy) -> list[Lazy]:
    if series.tag != "product" or series.function() is not None:
        return [series]
    return [factor for part in series.operands() for factor in factors_of(part)]


def parity(series: Lazy) -> int | None:
    """0 for an even series and 1 for an odd one, where its function or its formula shows it."""
    if (function := series.function()) is not None:
        return parity_of(function)
    if series.tag == "formula" and len((f := series.formula).classes) % 2 == 0:
        for absent in (0, 1):
            if all(part == 0 for part in (*f.head[absent::2], *f.classes[absent::2])):
                return 1 - absent
    return None


@lru_cache(maxsize=16)
def weighted_slope(f: Formula) -> Formula:
    """Of (1 - x**2) f', which has a formula even where f' has none."""

    def entry(k: int) -> sp.Expr:
        return tidy(sp.Add(*(THETA[j].subs(k).expr() * f(max(k + j, 0)) for j in (-1, 1))))

    return Formula.from_normal(f.normal().applied(THETA), entry)


class Pointwise(NamedTuple):
    # At an exact angle, to so many bits of the size of its terms.
    at: Callable[[arb, int], acb]
    # The functions and the tails that it is made of.
    functions: frozenset[sp.Expr] = frozenset()
    tails: frozenset[Tail] = frozenset()


def _of_function(function: sp.Expr) -> Pointwise:
    sampler = expression_sampler(function)

    def at(angle: arb, bits: int) -> acb:
        return refine(lambda: sampler(angle.cos()), bits, _CANCELLATION * (angle.bits() + 8 * bits))

    return Pointwise(at, frozenset({function}))


def _of_finite(series: Finite) -> Pointwise:
    if (function := series.function()) is not None:
        return _of_function(function)

    def at(angle: arb, bits: int) -> acb:
        with ball_precision(bits + 32):
            x = angle.cos()
            return sum(
                (series.ball(n, bits) * x.legendre_p(n) for n in range(series.length)), acb(0)
            )

    return Pointwise(at)


def _of_formula(formula: Formula) -> Pointwise:
    tail = tail_of(formula)
    return Pointwise(lambda angle, bits: abel_sum(tail, angle, bits), tails=frozenset({tail}))


def _of_slope(formula: Formula) -> Pointwise:
    weighted = _of_formula(weighted_slope(formula))

    def at(angle: arb, bits: int) -> acb:
        with ball_precision(bits + 32 + angle.bits()):
            square = angle.sin() ** 2
            return weighted.at(angle, bits - int(log2_size(square))) / square

    return weighted._replace(at=at)


def _sum_of_products(products: Sequence[Sequence[Pointwise]]) -> Pointwise:
    parts = [part for product in products for part in product]

    def at(angle: arb, bits: int) -> acb:
        # A power holds one factor several times.
        values = {part: part.at(angle, bits) for part in set(parts)}
        with ball_precision(bits + 32):
            terms = (math.prod((values[part] for part in row), start=acb(1)) for row in products)
            return sum(terms, acb(0))

    functions = frozenset().union(*(part.functions for part in parts))
    return Pointwise(at, functions, frozenset().union(*(part.tails for part in parts)))


def pointwise(*factors: Lazy) -> Pointwise:
    """Of the product of these series."""
    made = {id(factor): _pointwise(factor) for factor in factors}
    return _sum_of_products([[made[id(factor)] for factor in factors]])


def _pointwise(series: Lazy) -> Pointwise:
    if (function := series.function()) is not None:
        return _of_function(function)
    if series.tag == "product":
        return pointwise(*factors_of(series))
    if series.tag == "combination":
        terms, offset = series.as_sum()
        rows = [[_of_finite(weight), _pointwise(term)] for weight, term in terms]
        return _sum_of_products([*rows, [_of_finite(offset)]])
    if isinstance(series, Composed):
        return series.pointwise()
    try:
        if series.tag == "derivative":
            return _of_slope(series.operands()[0].formula)
        return _of_formula(series.formula)
    except NotInClass as reason:
        raise AccuracyError(
            f"no digit is established: a series has neither a function nor a formula ({reason}); "
            "truncate it"
        ) from None


@lru_cache(maxsize=16)
def _narrow_places(function: sp.Expr, bits: int) -> list[arb]:
    """Where the cells of a proved quadrature shrink inside a piece: a peak or a hidden break."""
    places: list[arb] = []
    for span in spans_of(function):
        with suppress(NotEnclosable), ball_precision(2 * bits):
            marks = proved_rule([span], 0, bits).breaks
            cells = [
                (abs(b - a).mid(), ((a + b) / 2).mid()) for a, b in zip(marks[::2], marks[1::2])
            ]
            ends = [constant_ball(end, bits).real for end in (span.start, span.end)]
            for width, middle in sorted(cells):
                if len(ends) < _MAX_ENDS and all(
                    abs(middle - end) > _APART * width for end in ends
                ):
                    ends.append(middle)
            places += ends[2:]
    return places


def _panel_ends(integrand: Pointwise, first: sp.Expr, bits: int) -> list[arb]:
    """The angles from `first` to pi at which it may be singular, or have a narrow peak."""
    fine = 4 * _REACH * bits
    angles = {first, sp.pi, *(angle for tail in integrand.tails for angle in tail.spectrum)}
    angles |= {angle_of(span.end) for f in integrand.functions for span in spans_of(f)}
    places = [place for f in integrand.functions for place in _narrow_places(f, bits)]
    with ball_precision(fine):
        balls = [abs(constant_ball(angle, fine).real) for angle in angles]
        lowest, kept = constant_ball(first, fine).real, list[arb]()
        for ball in sorted([*balls, *(place.acos().mid() for place in places)], key=arb.mid):
            if not ball < lowest and not (kept and kept[-1].overlaps(ball)):
                kept.append(ball)
    return kept


def _term(
    integrand: Pointwise, end: arb, other: arb, t: float, bits: int, goal: int
) -> tuple[acb, arb]:
    """At the node t from the middle towards `end`: value times weight, and the point x."""
    share = (1 / (1 + (arb.pi() * arb(t).sinh()).exp())).mid()
    weight = share * (1 - share) * arb.pi() * arb(t).cosh()
    with ball_precision(bits + 32 - int(log2_size(share * (other - end)))):
        angle = (end + share * (other - end)).mid()
        weight *= abs(other - end) * angle.sin()
    if not (term := integrand.at(angle, goal) * weight).is_finite():
        raise _unsettled()
    return term, angle.cos()


def _survey(integrand: Pointwise, halves: list[tuple[arb, arb]], bits: int) -> list[list[int]]:
    """The bits that values need on each step of 1/2 in t, for as long as they count at all."""
    sizes: list[list[float]] = []
    for end, other in halves:
        row: list[float] = []
        sizes.append(row)
        while len(row) < 5 or row[-1] > max(map(max, sizes)) - bits - 8:
            term = _term(integrand, end, other, t := len(row) / 2, bits, _FEWEST_BITS)[0]
            row.append(log2_size(term))
            if math.pi * math.sinh(t) > _REACH * bits and row[-1] > max(map(max, sizes)) - bits - 8:
                if term.contains(0):
                    raise _unsettled()
                raise DivergenceError(
                    "the product diverges, or too nearly so to be integrated: its factors are "
                    "singular at one point; truncate one of them"
                )
    largest = max(map(max, sizes))
    needed = ([bits + 8 + max(pair) - largest for pair in pairwise(row)] for row in sizes)
    return [[int(min(max(_FEWEST_BITS, goal), bits)) for goal in row] for row in needed]


def _levels(integrand: Pointwise, ends: list[arb], k: int, bits: int) -> Iterator[tuple[acb, arb]]:
    """The integral of integrand * P_k, and of its modulus, with ever finer steps."""
    halves = [half for a, b in pairwise(ends) for half in ((a, b), (b, a))]
    goals, total, mass = _survey(integrand, halves, bits), acb(0), arb(0)
    for level in range(1, _MAX_LEVEL + 1):
        for i, (half, wanted) in enumerate(zip(halves, goals)):
            report(f"integrating the values, pass {level}", i / len(halves))
            # The middle of a panel belongs to its first half.
            steps = count(i % 2) if level == 1 else count(1, 2)
            for j in takewhile((len(wanted) << (level - 1)).__gt__, steps):
                term, x = _term(integrand, *half, j / 2**level, bits, wanted[j >> (level - 1)])
                total, mass = total + term * x.legendre_p(k), mass + term.abs_upper()
        yield total / 2**level, mass / 2**level


def _unsettled() -> AccuracyError:
    return AccuracyError(
        "no digit is established: the integral of the values does not settle, since a factor "
        "oscillates, has a narrow peak or is singular at an unknown point; truncate that factor"
    )


def _least_level(function: sp.Expr, ends: list[arb], k: int, bits: int) -> int:
    """The first at which the rule sees all of a function, whose own coefficient is known."""
    known = function_ball(function, k, bits + 16, False)
    for level, (total, mass) in enumerate(_levels(_of_function(function), ends, k, bits), start=1):
        if not abs(total * (k + 0.5) - known) > mass * arb(2) ** (8 - bits):
            return level
    raise _unsettled()


def projection(integrand: Pointwise, k: int, bits: int, upto: sp.Expr = sp.S.One) -> acb:
    """The integral of integrand * P_k from -1 to `upto`."""
    with ball_precision(bits + 32):
        whole = _panel_ends(integrand, sp.S.Zero, bits)
        seen = [_least_level(f, whole, j, bits) for f in integrand.functions for j in (0, 1)]
        # Two steps that are both too long for P_k, or for a late term, could agree by chance.
        degree = k + sum(tail.regular_from() for tail in integrand.tails)
        if (least := max((degree // 8).bit_length(), 3, *seen)) > _MAX_LEVEL:
            raise _unsettled()
        previous = acb(0)
        levels = _levels(integrand, _panel_ends(integrand, angle_of(upto), bits), k, bits)
        for level, (total, mass) in enumerate(levels, start=1):
            tolerance = mass * arb(2) ** (4 - bits) + 4 * total.rad()
            if level >= least and abs(total.mid() - previous) <= tolerance:
                return total + disc(tolerance)
            previous = total.mid()
    raise _unsettled()
