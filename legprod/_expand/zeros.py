"""The real zeros of an expression in Y on an interval, with proof that none is missed."""

from __future__ import annotations

from bisect import bisect
from functools import cmp_to_key, lru_cache

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Y
from .._errors import NoClosedFormError
from .._numbers.accuracy import constant_ball, excludes_zero, sign_of
from .._numbers.balls import Compiled, NotEnclosable, is_enclosable
from .._numbers.precision import ball_precision
from .._numbers.text import brief, longest_number
from .._numbers.vanishing import is_expandable

BITS = 160
_MAX_CELLS, _CELLS_PER_ZERO = 3_000, 30
_MAX_DEPTH = 100
_MAX_MULTIPLICITY = 8
_MAX_FACTORED_CALLS, _MAX_POWER_BITS = 8, 5
_MAX_CANDIDATES = 1_000
_INVERSES = {
    sp.exp: sp.log, sp.sin: sp.asin, sp.cos: sp.acos, sp.tan: sp.atan, sp.sinh: sp.asinh,
    sp.cosh: sp.acosh, sp.tanh: sp.atanh,
}  # fmt: skip
_INVERSES |= {inverse: function for function, inverse in _INVERSES.items()}


class UnknownZeros(NoClosedFormError):
    def __init__(self, expr: sp.Expr) -> None:
        shown = brief(expr.xreplace({Y: sp.Symbol("x")})) if isinstance(expr, sp.Expr) else expr
        super().__init__(f"the zeros of {shown} could not be found exactly")


def compare(a: sp.Expr, b: sp.Expr) -> int:
    if (sign := sign_of(a - b)) is None:
        raise UnknownZeros(a - b)
    return sign


def ordered(points: list[sp.Expr]) -> list[sp.Expr]:
    points = sorted(set(points), key=cmp_to_key(compare))
    return [p for i, p in enumerate(points) if not i or compare(points[i - 1], p)]


def real_ball(point: sp.Expr) -> arb:
    return constant_ball(point, BITS).real


def cell(low: arb, high: arb) -> acb:
    return acb(low.union(high))


@lru_cache(maxsize=1024)
def zeros(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> tuple[sp.Expr, ...]:
    """Where `expr` or one of its denominators vanishes, strictly between the ends, in order."""
    found = _closed_zeros(expr, start, end)
    return tuple(ordered([z for z in found if compare(start, z) < 0 < compare(end, z)]))


def _closed_zeros(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    if not expr.has(Y) or isinstance(expr, sp.exp):
        return []
    if expr.free_symbols != {Y}:
        raise UnknownZeros(expr)
    if expr.is_Mul:
        return [z for factor in expr.args for z in _closed_zeros(factor, start, end)]
    if expr.is_Pow:
        return _closed_zeros(expr.base, start, end)
    if isinstance(expr, sp.log):
        return _closed_zeros(expr.args[0] - 1, start, end)
    if not is_expandable(expr):
        pass
    elif expr.is_polynomial(Y):
        polynomial = sp.Poly(expr, Y)
        if polynomial.domain in (sp.ZZ, sp.QQ):
            return list(polynomial.sqf_part().real_roots())
        if polynomial.degree() == 1 and (root := -polynomial.nth(0) / polynomial.nth(1)).is_real:
            return [root]
    elif expr.is_Add and len(factors := _factors(expr)) + (not factors[0].is_Add) > 1:
        return [z for factor in factors for z in _closed_zeros(factor, start, end)]
    if not is_enclosable(expr):
        raise UnknownZeros(expr)
    ends = [point for point in (start, end) if sign_of(expr.subs(Y, point)) == 0]
    for candidates in (lambda: ends, lambda: ends + _candidates(expr, start, end)):
        if _are_all_zeros(expr, found := ordered(candidates()), start, end):
            return found
    raise UnknownZeros(expr)


def _root_in(call: sp.Expr) -> sp.Expr:
    """A fractional power of a polynomial, without the whole part of its exponent."""
    if call.is_Pow and call.exp.is_Rational and call.base.is_polynomial(Y):
        return call.base ** (call.exp % 1) if abs(call.exp) <= _MAX_MULTIPLICITY else call
    return call


def _masked(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Dummy, sp.Expr]]:
    """With a symbol for each function: SymPy would read exp(10**8 y) as a power of exp(y)."""
    calls = [e for e in expr.atoms(sp.Function, sp.Pow) if not (e.is_Pow and e.exp.is_Integer)]
    calls = [_root_in(call) for call in calls if call.has(Y)]
    masks = {call: sp.Dummy() for call in sp.ordered(set(calls))}
    # b**(3/2) is b sqrt(b), so that the root shows as a factor of a derivative.
    powers = {p: root for p in expr.atoms(sp.Pow) if (root := _root_in(p)) in masks}
    whole = {p: p.base ** (p.exp - r.exp) * masks[r] for p, r in powers.items() if p != r}
    masked = expr.xreplace(masks | whole)
    return masked, {mask: call for call, mask in masks.items() if masked.has(mask)}


def _factors(expr: sp.Expr) -> list[sp.Expr]:
    masked, calls = _masked(expr)
    if len(calls) > _MAX_FACTORED_CALLS:
        return [expr]
    # A number such as exp(2000) would be read as a power of e too.
    numbers = {sp.Dummy(): number for number in sp.ordered(masked.atoms(sp.exp))}
    masked = masked.xreplace(
        {n: mask for mask, n in numbers.items() if longest_number(n) > _MAX_POWER_BITS}
    )
    calls |= numbers
    factors = (f.xreplace(calls) for f in sp.Mul.make_args(sp.factor(sp.together(masked))))
    return [factor for factor in factors if factor.has(Y)] or [sp.S.One]


def _candidates(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """Zeros by undoing one function at a time. Nothing rests on their being all."""
    found = [z for z in _solutions(expr, sp.S.Zero, (start, end)) if z.is_real]
    found = [z for z in found if sign_of(z - start) == sign_of(end - z) == 1]
    if not found and sign_of(start) != sign_of(end) and expr.subs(Y, 0) == 0:
        return [sp.S.Zero]
    return found


def _solutions(expr: sp.Expr, value: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    if expr == Y or not value.is_real:
        return [value] if value.is_real else []
    masked, calls = _masked(expr)
    if masked.is_Symbol:
        inner, values = _undone(expr, value, ends)
    elif len(calls) == 2 and (tangent := _as_tangent(expr - value)) is not None:
        return _solutions(tangent, sp.S.Zero, ends)
    elif len(masked.free_symbols) == 1 and is_expandable(masked):
        (unknown,) = masked.free_symbols
        top = sp.Poly(sp.numer(sp.together(masked - value)), unknown)
        is_plain = top.degree() <= 2 or top.length() <= 2 and top.degree() <= _MAX_MULTIPLICITY
        inner, values = calls.get(unknown, Y), list(sp.roots(top)) if is_plain else []
    else:
        return []
    return [z for v in values[:_MAX_CANDIDATES] for z in _solutions(inner, v, ends)]


def _as_tangent(expr: sp.Expr) -> sp.Expr | None:
    """a sin(g) + b cos(g) vanishes where a tan(g) + b does."""
    for sine in expr.atoms(sp.sin):
        a, b = expr.coeff(sine), expr.coeff(cosine := sp.cos(*sine.args))
        if expr == a * sine + b * cosine and a.is_number and b.is_number:
            return a * sp.tan(*sine.args) + b
    return None


def _undone(
    call: sp.Expr, value: sp.Expr, ends: tuple[sp.Expr, sp.Expr]
) -> tuple[sp.Expr, list[sp.Expr]]:
    """The argument of a function, and values of it at which the function may equal `value`."""
    inner = call.args[0]
    if call.is_Pow:
        if inner.has(Y):
            return inner, [] if call.exp.has(Y) else [value ** (1 / call.exp)]
        return call.exp, [sp.log(value) / sp.log(inner)]
    if call.func not in _INVERSES:
        return inner, []
    first = _INVERSES[call.func](value)
    if call.func not in (sp.sin, sp.cos, sp.tan):
        return inner, [first, -first] if call.func is sp.cosh else [first]
    with ball_precision(BITS):
        turns = Compiled(inner / sp.pi, [Y])(cell(*map(real_ball, ends))).real
    if not abs(turns) < 2**40 or not turns.rad() < _MAX_CANDIDATES // 4:
        return inner, []
    halves = range(int(float(turns.lower())) - 2, int(float(turns.upper())) + 3)
    if call.func is sp.cos:
        first -= sp.pi / 2
    signs = (1, 1) if call.func is sp.tan else (1, -1)
    offset = sp.pi / 2 if call.func is sp.cos else 0
    return inner, [n * sp.pi + offset + signs[n % 2] * first for n in halves]


def _are_all_zeros(expr: sp.Expr, points: list[sp.Expr], start: sp.Expr, end: sp.Expr) -> bool:
    """By Rolle's theorem near each point, and by balls that exclude zero elsewhere."""
    try:
        function, known = Compiled(expr, [Y]), []
        for point in points:
            derivative = expr
            for _ in range(_MAX_MULTIPLICITY):
                if sign_of(derivative.subs(Y, point)) != 0:
                    break
                derivative = derivative.diff(Y)
            known.append((real_ball(point), Compiled(derivative, [Y])))
    except NotEnclosable:
        return False
    known.sort(key=lambda pair: pair[0].mid())
    middles = [z.mid() for z, _ in known]
    with ball_precision(BITS):
        stack = [(real_ball(start), real_ball(end), 0)]
        for _ in range(_MAX_CELLS + _CELLS_PER_ZERO * len(points)):
            if not stack:
                return True
            low, high, depth = stack.pop()
            box = cell(low, high)
            beside = known[max((place := bisect(middles, low.mid())) - 1, 0) : place + 2]
            near = ((slope, box.union(z)) for z, slope in beside if box.overlaps(acb(z)))
            if any(excludes_zero(f(z)) for f, z in ((function, box), *near)):
                continue
            is_unknown = not any(box.overlaps(acb(z)) for z, _ in beside)
            if depth == _MAX_DEPTH or (is_unknown and (function(low) * function(high)).real < 0):
                return False
            middle = ((low + high) / 2).mid()
            stack += [(low, middle, depth + 1), (middle, high, depth + 1)]
    return False
