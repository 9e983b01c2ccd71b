"""An expression in patches, bounded over the whole square from its values at Chebyshev points.

If |f| <= M in the ellipse with foci -1 and 1 and semi-axes cosh s and sinh s, where f is analytic,
its Chebyshev coefficients are at most 2 M exp(-k s). So its interpolant at n points errs by at most
4 M exp(-n s)/(1 - exp(-s)). The values cancel to the last digit, and M need only be crude.
"""

from __future__ import annotations

import heapq
import math
import operator
from collections.abc import Mapping
from functools import cache, lru_cache, reduce
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from flint import acb, arb

from ..._numbers.balls import Compiled, to_ball
from ..._numbers.convert import log2_size
from ..._numbers.precision import ball_precision
from .patches import Balls, Patch, largest, spread

Fields: TypeAlias = Mapping[sp.Symbol, Patch]
_Box: TypeAlias = tuple[acb, ...]

# Ellipses have s = 2**(-rung/2). Past the last, the nodes would be too many.
_RUNGS = range(-12, 21)
_MAX_NODES = 3_000
# A bound on a function over a box is refined until it is within this of a value, or of 1.
_SLACK = 2**10
_MAX_BISECTIONS = 300
# Or until this many bisections have failed to halve it.
_PATIENCE = 8
_GUARD_BITS = 24
# From fewer values than this, a bound is worth the interpolant's coefficients, which gain a digit.
_FEW = 1_500
# Precisions and numbers of nodes are rounded up to these, so that cells share their tables.
_BITS_GRAIN, _NODES_GRAIN = 32, 4
# Multiplying by a patch of up to this many terms is quicker than sampling the product.
_SHORT = 5
_SUM = sp.Dummy("sum")
# NumPy calls the balls' own methods for these, which is several times quicker than compiled code.
_ELEMENTARY = {sp.sin: np.sin, sp.cos: np.cos, sp.tanh: np.tanh, sp.log: np.log}


class NotAnalytic(Exception):
    """`part` could not be shown to be real and analytic on a cell."""

    def __init__(self, part: sp.Expr) -> None:
        self.part = part


class Unresolved(NotAnalytic):
    """No fault was seen, but `part` varies too quickly for the size of the cell."""


class _Samples(NamedTuple):
    values: Balls
    # The distance to the interpolant, and the most by which that can exceed the largest value.
    error: arb
    lebesgue: arb

    def patch(self) -> Patch:
        radius = largest(map(arb.rad, self.values.flat))
        middles = np.array([value.mid() for value in self.values.flat]).reshape(self.values.shape)
        return Patch.through(middles).widened(self.lebesgue * radius + self.error)


def bound(expr: sp.Expr, fields: Fields, tolerance: arb) -> arb:
    """An exact bound on |expr|, at most a small multiple of its maximum plus `tolerance`."""
    products = [(term, _multiplied(term, fields)) for term in sp.Add.make_args(expr)]
    total = reduce(operator.add, [p for _, p in products if p] or [Patch([[arb(0)]])])
    if not (rest := [term for term, product in products if not product]):
        return total.size
    samples = _sampled(sp.Add(_SUM, *rest, evaluate=False), {**fields, _SUM: total}, tolerance)
    with ball_precision(64):
        size = samples.lebesgue * largest(samples.values.flat) + samples.error
        return largest([size.min(samples.patch().size) if samples.values.size < _FEW else size])


def _multiplied(expr: sp.Expr, fields: Fields) -> Patch | None:
    """A polynomial in the patches, unless it takes a product of two long ones."""
    if expr.is_Symbol:
        return fields[expr]
    if not _symbols(expr):
        return Patch([[_real(to_ball(expr), expr)]])
    if _is_natural_power(expr) and expr.exp <= _SHORT:
        operands = (expr.base,) * int(expr.exp)
    elif expr.is_Add or expr.is_Mul:
        operands = expr.args
    else:
        return None
    parts = [part for operand in operands if (part := _multiplied(operand, fields))]
    if len(parts) < len(operands):
        return None
    if expr.is_Add:
        return reduce(operator.add, parts)
    *short, longest = sorted(parts, key=lambda part: part.coeffs.size)
    if short[-1].coeffs.size > _SHORT:
        return None
    factor = reduce(Patch.times, short)
    return longest.times(factor) if factor.coeffs.size <= _SHORT else None


def crude_bound(expr: sp.Expr, fields: Fields) -> arb:
    """A quick one, which sees no cancellation between terms. It shows `expr` to be analytic."""
    with ball_precision(64):
        return _magnitude(expr, fields, 0, arb(0))


def real_values(expr: sp.Expr, fields: Fields) -> Patch:
    """A constant ball that holds all values of a real `expr`, analytic or not."""
    value = _compiled(expr)(*(_box(fields[symbol], 0, arb(0)) for symbol in _symbols(expr)))
    return Patch([[_real(value, expr)]])


def enclose(expr: sp.Expr, fields: Fields, share: float | arb) -> Patch:
    """A patch that holds the value of `expr` at each point, to about `share` of its terms."""
    return _sampled(expr, fields, crude_bound(expr, fields) * share).patch()


def _sampled(expr: sp.Expr, fields: Fields, tolerance: arb) -> _Samples:
    used = {symbol: fields[symbol] for symbol in _symbols(expr)}
    with ball_precision(64):
        size = crude_bound(expr, used)
        if size <= tolerance:
            return _Samples(np.array([[arb(0)]]), size, arb(1))
        bits = max(log2_size(size / tolerance), 1)
        (rows, in_time), (columns, in_space) = (
            _nodes(expr, used, axis, tolerance, bits) for axis in (0, 1)
        )
        first, second = (1 + 2 * arb(n).log() / arb.pi() for n in (rows, columns))
        # f - I_t I_y f = (f - I_t f) + I_t (f - I_y f).
        error, lebesgue = in_time + first * in_space, first * second
    with ball_precision(_BITS_GRAIN * math.ceil((bits + _GUARD_BITS) / _BITS_GRAIN)):
        known = {symbol: patch.values((rows, columns)) for symbol, patch in used.items()}
        values = _evaluated(expr, known)
    if not all(map(arb.is_finite, values.flat)):
        raise NotAnalytic(expr)
    return _Samples(values, error, lebesgue)


def _nodes(
    expr: sp.Expr, fields: Fields, axis: int, tolerance: arb, bits: float
) -> tuple[int, arb]:
    """How many points an axis needs on the best ellipse, and the error that they leave."""
    terms = max((patch.shape[axis] for patch in fields.values()), default=1)
    if terms == 1:
        return 1, arb(0)
    faults: list[NotAnalytic] = [Unresolved(expr)]

    @cache
    def attempt(rung: int) -> tuple[float, arb, arb]:
        s = arb(2 ** (-rung / 2))
        try:
            factor = 4 * _magnitude(expr, fields, axis, s) / (1 - (-s).exp())
        except NotAnalytic as fault:
            faults.append(fault)
            return math.inf, s, s
        return max(float((factor.upper() / tolerance).log() / s), 1), factor, s

    # The patches themselves are resolved, so they stay moderate on about this ellipse.
    rung = min(max(round(2 * math.log2((terms + 8) / (0.7 * bits))), _RUNGS[0]), _RUNGS[-1])
    for step in (1, -1):
        while rung + step in _RUNGS and (
            attempt(rung + step)[0] < attempt(rung)[0] - _NODES_GRAIN / 2
            or (step > 0 and attempt(rung)[0] > _MAX_NODES)
        ):
            rung += step
    needed, factor, s = attempt(rung)
    if not needed <= _MAX_NODES:
        raise faults[-1]
    nodes = _NODES_GRAIN * math.ceil(needed / _NODES_GRAIN)
    return nodes, factor * (-nodes * s).exp()


@lru_cache(maxsize=1024)
def _symbols(expr: sp.Expr) -> tuple[sp.Symbol, ...]:
    return tuple(sorted(expr.free_symbols, key=str))


@lru_cache(maxsize=256)
def _compiled(expr: sp.Expr) -> Compiled:
    return Compiled(expr, _symbols(expr))


def _is_natural_power(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)


def _magnitude(expr: sp.Expr, fields: Fields, axis: int, s: arb) -> arb:
    """A bound on |expr| with one coordinate in the ellipse s, where it is shown to be analytic."""
    if expr.is_Symbol:
        moduli = fields[expr].moduli[axis]
        return ((moduli(s.exp()) + moduli((-s).exp())) / 2).upper()
    if not _symbols(expr):
        return largest([_real(to_ball(expr), expr)])
    if expr.is_Add or expr.is_Mul:
        sizes = (_magnitude(term, fields, axis, s) for term in expr.args)
        return reduce(operator.add if expr.is_Add else operator.mul, sizes).upper()
    if _is_natural_power(expr):
        return (_magnitude(expr.base, fields, axis, s) ** int(expr.exp)).upper()
    return _over_box(expr, tuple(_box(fields[symbol], axis, s) for symbol in _symbols(expr)))


def _box(patch: Patch, axis: int, s: arb) -> acb:
    """T_k(cos(u + iv)) is cos ku cosh kv - i sin ku sinh kv, and |v| <= s in the ellipse."""
    moduli, (low, high) = patch.moduli[axis], patch.range
    if s == 0:
        return acb(low.union(high))
    outer, inner = moduli(s.exp()), moduli((-s).exp())
    stretch = spread((outer + inner) / 2 - moduli(arb(1)))
    return acb(low.union(high) + stretch, spread((outer - inner) / 2))


def _over_box(expr: sp.Expr, whole: _Box) -> arb:
    """Halves the box with the largest bound, and among those without one the smallest."""
    function, tickets = _compiled(expr), count()
    if not all(z.is_finite() for z in whole):
        raise NotAnalytic(expr)
    scales = [z.abs_upper() for z in whole]

    def entry(box: _Box) -> tuple[arb, int, _Box]:
        value = function(*box, analytic=True)
        return -value.abs_upper() if value.is_finite() else arb.neg_inf(), -next(tickets), box

    pending, attained, sizes = [entry(whole)], arb(1), []
    for _ in range(_MAX_BISECTIONS):
        size, _, box = pending[0]
        sizes.append(-size)
        has_stalled = len(sizes) > _PATIENCE and sizes[-_PATIENCE] < 2 * sizes[-1] < arb.pos_inf()
        if has_stalled or -size <= _SLACK * attained:
            break
        if not (centre := function(*(z.mid() for z in box), analytic=True)).is_finite():
            break
        attained = attained.max(centre.abs_lower())
        if not (halves := _halves(box, scales)):
            break
        heapq.heapreplace(pending, entry(halves[0]))
        heapq.heappush(pending, entry(halves[1]))
    if not (size := largest(size for size, _, _ in pending)).is_finite():
        raise NotAnalytic(expr)
    return size


def _halves(box: _Box, scales: list[arb]) -> list[_Box]:
    """Cut across the relatively widest side; nothing once that is finer than any ellipse."""
    sides = [part for z in box for part in (z.real, z.imag)]
    widths = [float(p.rad() / scales[i // 2]) if p.rad() > 0 else 0 for i, p in enumerate(sides)]
    if max(widths) < 2**-20:
        return []
    widest, halves = widths.index(max(widths)), []
    side = sides[widest]
    for end in (side.lower(), side.upper()):
        sides[widest] = end.union(side.mid())
        halves.append(tuple(map(acb, sides[::2], sides[1::2])))
    return halves


def _evaluated(expr: sp.Expr, known: dict[sp.Expr, Balls]) -> Balls:
    """On the grid, with a single row or column for what depends on one coordinate only."""
    if expr in known:
        return known[expr]
    if expr.is_Add or expr.is_Mul:
        parts = sorted((_evaluated(term, known) for term in expr.args), key=np.size)
        values = reduce(operator.add if expr.is_Add else operator.mul, parts)
    elif _is_natural_power(expr):
        values = _power(_evaluated(expr.base, known), int(expr.exp))
    elif expr.is_Pow and expr.exp.is_Integer:
        values = 1 / _power(_evaluated(expr.base, known), -int(expr.exp))
    elif isinstance(expr, sp.exp):
        # The terms often depend on one coordinate each.
        terms = sp.Add.make_args(expr.args[0])
        parts = sorted((_evaluated(term, known) for term in terms), key=np.size)
        values = reduce(operator.mul, map(np.exp, parts))
    elif type(expr) in _ELEMENTARY:
        values = _ELEMENTARY[type(expr)](_evaluated(expr.args[0], known))
    elif not _symbols(expr):
        values = np.array([[_real(to_ball(expr), expr)]])
    else:
        function, grids = _compiled(expr), [known[symbol] for symbol in _symbols(expr)]
        at_node = np.frompyfunc(lambda *x: _real(function(*map(acb, x)), expr), len(grids), 1)
        values = at_node(*grids)
    known[expr] = values
    return values


def _power(base: Balls, exponent: int) -> Balls:
    """By squaring, since FLINT's power of a ball that holds 0 may be NaN."""
    if exponent == 1:
        return base
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _real(value: acb, expr: sp.Expr) -> arb:
    if not (value.is_finite() and value.imag.contains(0)):
        raise NotAnalytic(expr)
    return value.real
