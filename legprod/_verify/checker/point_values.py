"""The value of an expression as typed, at one index: exact where it is rational, else in balls."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import TypeAlias

import flint
import sympy as sp
from flint import acb, fmpq
from sympy.functions.special.polynomials import OrthogonalPolynomial

from ..._numbers.balls import Compiled, NotEnclosable
from ..._numbers.convert import from_fmpq, log2_size, to_fmpq
from .function_field import Unproved, n
from .infinite_series import tails
from .reading import symbols_in
from .shift_rules import CASES, ENTIRE, At, holds, outermost

Value: TypeAlias = fmpq | acb
Values: TypeAlias = Mapping[sp.Symbol, Value]
# Longer exact powers, and longer sums, take more time than a search can give to one index.
_MAX_EXACT_BITS = 100_000
_MAX_TERMS = 20_000
# An infinite series costs as much as this many parts for each bit.
_SERIES_WORK = 60
# A value of pFq costs as much as this many parts for each unit of its parameters.
_PFQ_WORK = 8
# SymPy writes out a polynomial of at most this degree for a function that has no balls.
_MAX_WRITTEN_DEGREE = 200
_ROUNDINGS = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.factorial2, sp.fibonacci, sp.lucas)


class Undefined(Exception):
    """A part of the expression is certainly infinite, or has no value."""


class Unknown(Exception):
    """No ball is found for a part of the expression."""


@lru_cache(maxsize=1024)
def _compiled(expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> Compiled:
    try:
        return Compiled(expr, symbols)
    except NotEnclosable:
        raise Unknown from None


@lru_cache(maxsize=256)
def _general(kind: type, sizes: tuple[int, ...]) -> Compiled:
    """A function of as many arguments as `sizes` add up to; pFq takes them in groups."""
    groups = [sp.symbols(f"x{g}_:{size}") for g, size in enumerate(sizes)]
    function = kind(*groups[:2], *groups[2]) if kind is sp.hyper else kind(*groups[0])
    return _compiled(function, tuple(symbol for group in groups for symbol in group))


class Evaluator:
    """For one working precision. `work` counts the parts evaluated."""

    def __init__(self, point: dict[sp.Symbol, sp.Expr]) -> None:
        self.point, self.work = point, 0
        # Whether a part was met whose exact value would be very long, such as (10**9)!.
        self.is_long = False
        self._partial: dict[Hashable, list[Value]] = {}
        self._constants: dict[sp.Expr, Value] = {}
        # The terms of a sum ask for the same factorials at every index.
        self._applied: dict[Hashable, Value] = {}

    def assume(self, constant: sp.Expr, value: fmpq) -> None:
        self._constants[constant] = value

    def at(self, expr: sp.Expr, k: sp.Symbol, index: int) -> Value:
        return self(expr, {k: fmpq(index)})

    def __call__(self, expr: sp.Expr, values: Values) -> Value:
        self.work += 1
        if expr.is_Rational:
            return to_fmpq(expr)
        if expr.is_Symbol:
            return values[expr] if expr in values else self(self.point[expr], {})
        if expr in self._constants:
            return self._constants[expr]
        value = self._compound(expr, values)
        if isinstance(value, acb) and not value.is_finite():
            raise Unknown
        if values.keys().isdisjoint(symbols_in(expr)):
            self._constants[expr] = value
        return value

    def _compound(self, expr: sp.Expr, values: Values) -> Value:
        def sign(part: sp.Expr) -> int:
            value = self(part, values)
            if isinstance(value, fmpq):
                return (value > 0) - (value < 0)
            if not (value.imag == 0 and (value.real != 0 or value == 0)):
                raise Unknown
            return (value.real > 0) - (value.real < 0)

        if expr.is_Add:
            return sum(self._all(expr.args, values), fmpq(0))
        if expr.is_Mul:
            return math.prod(self._all(expr.args, values), start=fmpq(1))
        if expr.is_Pow:
            return self._power(expr, values)
        if isinstance(expr, At):
            return self(expr.args[0], {**values, expr.args[1]: self(expr.args[2], values)})
        if isinstance(expr, sp.Piecewise):
            for piece in expr.args:
                if (is_taken := holds(piece.cond, sign)) is None:
                    raise Unknown
                if is_taken:
                    return self(piece.expr, values)
            # A case may hold at other values of the parameters.
            is_open = any(piece.cond.free_symbols & self.point.keys() for piece in expr.args)
            raise Unknown if is_open else Undefined
        if isinstance(expr, sp.Sum | sp.Product):
            return self._sum(expr, values)
        if type(expr) in CASES and not isinstance(expr, sp.Abs | sp.sign):
            return self(CASES[type(expr)](sign, *expr.args), values)
        if isinstance(expr, sp.hyper):
            args = self._all((*expr.ap, *expr.bq, expr.argument), values)
            self.work += _PFQ_WORK * (
                1 + sum(int(abs(a)) for a in args[:-1] if isinstance(a, fmpq))
            )
            return _general(sp.hyper, (len(expr.ap), len(expr.bq), 1))(*map(acb, args))
        if isinstance(expr, sp.Function) and all(isinstance(a, sp.Expr) for a in expr.args):
            args = self._all(expr.args, values)
            if not all(isinstance(a, fmpq) for a in args):
                return self._function(expr.func, args)
            if (key := (expr.func, *map(str, args))) not in self._applied:
                self._applied[key] = self._function(expr.func, args)
            return self._applied[key]
        if expr.has(sp.nan, sp.zoo) or expr.is_infinite:
            raise Undefined
        symbols = tuple(expr.free_symbols)
        return _compiled(expr, symbols)(*map(acb, self._all(symbols, values)))

    def _all(self, parts: tuple[sp.Expr, ...], values: Values) -> list[Value]:
        """Every part is tried, since one may be undefined where another is out of reach."""
        found = []
        for part in parts:
            try:
                found.append(self(part, values))
            except Unknown:
                continue
        if len(found) < len(parts):
            raise Unknown
        return found

    def _power(self, expr: sp.Pow, values: Values) -> Value:
        if isinstance(expr.base, sp.gamma | sp.factorial) and expr.exp.is_Integer and expr.exp < 0:
            argument = self(expr.base.args[0], values) + int(isinstance(expr.base, sp.factorial))
            return acb(argument).rgamma() ** int(-expr.exp)
        base, exponent = self._all(expr.args, values)
        if base == 0 and acb(exponent).real < 0:
            raise Undefined
        if not isinstance(exponent, fmpq) or exponent.q > 1:
            return acb(base) ** acb(exponent)
        if isinstance(base, fmpq) and (base.height_bits() - 1) * abs(exponent) < _MAX_EXACT_BITS:
            return base ** int(exponent.p if abs(base) != 1 else exponent.p % 2)
        self.is_long |= abs(exponent) > _MAX_TERMS
        return acb(base) ** int(exponent.p)

    def _function(self, kind: type, args: list[Value]) -> Value:
        exact = [from_fmpq(a) for a in args if isinstance(a, fmpq)]
        is_exact, is_short = len(exact) == len(args), all(abs(a) < _MAX_TERMS for a in exact)
        self.is_long |= not (is_short or kind in (*ENTIRE, sp.log, sp.atan, sp.Mod))
        if kind is sp.Mod and args[1] == 0:
            raise Undefined
        if is_exact and (
            kind in (*_ROUNDINGS[:4], sp.Abs, sp.sign) or kind in _ROUNDINGS and is_short
        ):
            try:
                value = kind(*exact)
            except ValueError:
                raise Undefined from None
            if value.is_Rational:
                return to_fmpq(value)
        # SymPy rounds the degree of a polynomial, so it is asked only of whole ones.
        is_askable = not issubclass(kind, OrthogonalPolynomial) or (
            isinstance(args[0], fmpq) and args[0].q == 1
        )
        try:
            ball = _general(kind, (len(args),))(*map(acb, args))
        except Unknown:
            if not (
                is_askable
                and exact
                and isinstance(args[0], fmpq)
                and abs(exact[0]) <= _MAX_WRITTEN_DEGREE
            ):
                raise
            rest = sp.symbols(f"x:{len(args) - 1}")
            return _compiled(kind(exact[0], *rest), rest)(*map(acb, args[1:]))
        if not ball.is_finite() and is_exact and is_askable:
            value = kind(*exact)
            if value.has(sp.nan, sp.zoo) or value.is_infinite:
                raise Undefined
            return _compiled(value, ())()
        return ball

    def _sum(self, total: sp.Sum | sp.Product, values: Values) -> Value:
        term, index, low, high = outermost(total)
        is_sum = isinstance(total, sp.Sum)
        outer = {v: values[v] for v in term.free_symbols - {index} if v in values}
        first = _whole(self(low, values))
        if high is sp.oo and is_sum:
            return self._series(term, index, first, outer)
        count = _whole(self(high, values)) + 1 - first
        if abs(count) > _MAX_TERMS:
            raise Unknown
        # SymPy's convention: a reversed range is the inverse of the range between its ends.
        first += min(count, 0)
        partial: list[Value] = [fmpq(0 if is_sum else 1)]
        if not outer:
            partial = self._partial.setdefault((term, index, first, is_sum), partial)
        while len(partial) <= abs(count):
            value = self(term, {**outer, index: fmpq(first + len(partial) - 1)})
            partial.append(partial[-1] + value if is_sum else partial[-1] * value)
        if count < 0 and not is_sum and partial[-count] == 0:
            raise Undefined
        return partial[count] if count >= 0 else -partial[-count] if is_sum else 1 / partial[-count]

    def _series(self, term: sp.Expr, index: sp.Symbol, first: int, outer: Values) -> Value:
        """A series of hypergeometric terms, as values of pFq."""
        self.work += flint.ctx.prec * _SERIES_WORK
        given = {v: from_fmpq(c) for v, c in outer.items() if isinstance(c, fmpq)}
        try:
            skipped, parts = tails(term, index, first, self.point | given)
        except Unproved:
            raise Unknown from None
        if any(part.diverges() for part in parts):
            # Two parts might cancel, and other values of the parameters might serve.
            is_certain = len(parts) == 1 and not term.free_symbols & self.point.keys()
            raise Undefined if is_certain else Unknown
        if skipped > _MAX_TERMS:
            raise Unknown
        head = (self(term, {**outer, index: fmpq(first + j)}) for j in range(skipped))
        rest = (self.at(part.first, n, skipped) * self(part.series(), {}) for part in parts)
        return sum(head, fmpq(0)) + sum(rest, fmpq(0))


def _whole(value: Value) -> int:
    if not isinstance(value, fmpq) or value.q > 1:
        raise Unknown
    return int(value.p)


def is_tight_zero(gap: Value, scale: Value) -> bool:
    """Whether a difference is zero to half the working precision, beside `scale` and 1."""
    ball = acb(gap)
    if not (ball.is_finite() and ball.contains(0)):
        return False
    return ball == 0 or log2_size(ball) < log2_size(acb(abs(acb(scale)) + 1)) - flint.ctx.prec / 2
