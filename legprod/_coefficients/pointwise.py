"""Integrals of infinite series from their values, as functions of the angle acos(x)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Y
from .._algebra.rational_functions import NotInClass
from .._errors import AccuracyError, DivergenceError
from .._expand.pieces import pieces_or_whole
from .._expand.projection import function_ball, parity_of
from .._expand.samplers import expression_sampler
from .._holonomic.legendre_operators import THETA
from .._numbers.accuracy import constant_ball, refine
from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision
from .._output.progress import report
from .._sequences.constants import tidy
from .._sequences.formula import Formula
from .._sums.germs import disc
from .._sums.legendre_sums import abel_sum
from .._sums.legendre_waves import angle_of
from .._sums.tails import Tail, tail_of
from .finite import Finite

# A series, or the expression and the inputs of a composition; SymPy's types admit both.
_Operand: TypeAlias = sp.Basic
# Tanh-sinh steps go down to 2**-this; each halving doubles the digits.
_MAX_LEVEL = 8
# Nodes approach a singular point to 2**-(this many times the bits): enough for the power -7/8.
_REACH = 8
# A value with a tiny weight is still taken to this many bits.
_FEWEST_BITS = 24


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
        return refine(lambda: sampler(angle.cos()), bits, 4 * angle.bits() + 4 * _REACH * bits)

    return Pointwise(at, frozenset({function}))


def _of_formula(formula: Formula) -> Pointwise:
    tail = tail_of(formula)
    return Pointwise(lambda angle, bits: abel_sum(tail, angle, bits), tails=frozenset({tail}))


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
        rows = [[_of_function(weight.function()), _pointwise(term)] for weight, term in terms]
        return _sum_of_products([*rows, [_of_function(offset.function())]])
    if isinstance(series, Composed):
        return series.pointwise()
    try:
        if series.tag == "derivative":
            slope = _of_formula(weighted_slope(series.operands()[0].formula))
            reciprocal = _of_function(1 / (1 - Y**2))._replace(functions=frozenset())
            return _sum_of_products([[slope, reciprocal]])
        return _of_formula(series.formula)
    except NotInClass as reason:
        raise AccuracyError(
            f"no digit is established: a series has neither a function nor a formula ({reason}); "
            "truncate it"
        ) from None


def _breaks(integrand: Pointwise, first: sp.Expr, bits: int) -> list[arb]:
    """The angles from `first` to pi at which it may be singular, or have a narrow peak."""
    angles = {first, sp.pi, *(sp.Abs(angle) for tail in integrand.tails for angle in tail.spectrum)}
    angles |= {angle_of(piece.end) for f in integrand.functions for piece in pieces_or_whole(f)}
    lowest, kept = constant_ball(first, bits).real, list[arb]()
    for ball in sorted((constant_ball(angle, bits).real for angle in angles), key=arb.mid):
        if not ball < lowest and not (kept and kept[-1].overlaps(ball)):
            kept.append(ball)
    return kept


class _Node(NamedTuple):
    angle: arb
    # Of the step 1, with dx = sin(angle) d(angle).
    weight: arb


def _nodes(
    ends: tuple[arb, arb], side: int, level: int, bits: int
) -> Iterator[tuple[float, _Node]]:
    """Those of the tanh-sinh rule that are new at this level, from the middle towards one end."""
    for i in count(side, 1) if level == 1 else count(1, 2):
        t = i / 2**level
        with ball_precision(bits + 32):
            share = (1 / (1 + (arb.pi() * arb(t).sinh()).exp())).mid()
            weight = share * (1 - share) * arb.pi() * arb(t).cosh()
        with ball_precision(bits + 32 - int(log2_size(share))):
            width = ends[1] - ends[0]
            angle = (ends[side] + (1 - 2 * side) * share * width).mid()
            node = _Node(angle, weight * width * angle.sin())
        yield t, node


def _levels(integrand: Pointwise, ends: list[arb], k: int, bits: int) -> Iterator[tuple[acb, arb]]:
    """The integral of integrand * P_k, and of its modulus, with ever finer steps."""
    total, mass = acb(0), arb(0)
    # How far each half of each panel is followed, and the bits that its terms need on the way.
    needed: dict[tuple[int, int], dict[int, int]] = {}
    for level in range(1, _MAX_LEVEL + 1):
        report("integrating the values", level / _MAX_LEVEL)
        for (i, panel), side in ((p, side) for p in enumerate(pairwise(ends)) for side in (0, 1)):
            wanted = needed.setdefault((i, side), {})
            for t, node in _nodes(panel, side, level, bits):
                if level > 1 and int(2 * t) not in wanted:
                    break
                goal = wanted.get(int(2 * t) - (level == 1), bits)
                with ball_precision(bits + 32):
                    term = integrand.at(node.angle, goal) * node.weight
                    if not term.is_finite():
                        raise _unsettled()
                    total += term * node.angle.cos().legendre_p(k)
                    mass += term.abs_upper()
                if level == 1:
                    share = bits + 8 + log2_size(term) - log2_size(mass) if t >= 2 else bits
                    if not share > 0:
                        break
                    wanted[int(2 * t)] = min(max(math.ceil(share), _FEWEST_BITS), bits)
                    wanted.setdefault(0, bits)
                    if math.pi * math.sinh(t + 0.5) > _REACH * bits:
                        raise DivergenceError(
                            "the product diverges, or too nearly so to be integrated: its factors "
                            "are singular at one point; truncate one of them"
                        )
        yield total / 2**level, mass / 2**level


def _unsettled() -> AccuracyError:
    return AccuracyError(
        "no digit is established: the integral of the values does not settle, since a factor "
        "oscillates or has a narrow peak or a hidden break; truncate that factor"
    )


def _least_level(function: sp.Expr, ends: list[arb], bits: int) -> int:
    """The first at which the rule sees all of a function, whose own integrals are known."""
    level = 0
    for k in (0, 1):
        known = function_ball(function, k, bits + 16, False)
        for found, (total, mass) in enumerate(_levels(_of_function(function), ends, k, bits), 1):
            if not abs(total * (k + 0.5) - known) > mass * arb(2) ** (8 - bits):
                level = max(level, found)
                break
        else:
            raise _unsettled()
    return level


def projection(integrand: Pointwise, k: int, bits: int, upto: sp.Expr = sp.S.One) -> acb:
    """The integral of integrand * P_k from -1 to `upto`."""
    fine = (_REACH * 2 + 1) * bits
    with ball_precision(bits + 32):
        whole = _breaks(integrand, sp.S.Zero, fine)
        least = max((_least_level(f, whole, bits) for f in integrand.functions), default=0)
        # Two steps that are both too long for P_k, or for a late term, could agree by chance.
        degree = k + sum(tail.regular_from() for tail in integrand.tails)
        least = max(least, (degree // 8).bit_length(), 3)
        if least > _MAX_LEVEL:
            raise _unsettled()
        previous = acb(0)
        levels = _levels(integrand, _breaks(integrand, angle_of(upto), fine), k, bits)
        for level, (total, mass) in enumerate(levels, start=1):
            tolerance = mass * arb(2) ** (4 - bits) + 4 * total.rad()
            if level >= least and abs(total.mid() - previous) <= tolerance:
                return total + disc(tolerance)
            previous = total.mid()
    raise _unsettled()
