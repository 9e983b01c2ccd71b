"""Coefficient lists as sums of atom * vector, so that FLINT does the arithmetic.

An atom is whatever a vector cannot hold: in an exact series any irrational or symbolic factor,
in a numeric one the symbols and the imaginary unit. Vectors hold rationals or real balls.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, TypeAlias

import flint
import sympy as sp
from flint import arb, fmpq

from .._numbers.accuracy import constant_ball
from .._numbers.convert import float_to_ball, to_fmpq

# All rationals or all real balls: the series' digits say which, so a type checker cannot.
Vector: TypeAlias = list[Any]
Parts: TypeAlias = dict[sp.Expr, Vector]
ONE = sp.S.One


def distribute(expr: sp.Expr) -> sp.Expr:
    return sp.expand(expr, power_exp=False, power_base=False, log=False)


def split(expr: sp.Expr, numeric: bool) -> Iterator[tuple[sp.Expr, fmpq | arb]]:
    """The (atom, entry) pairs of one coefficient."""
    if expr.is_Rational:
        yield ONE, arb(to_fmpq(expr)) if numeric else to_fmpq(expr)
    elif expr.is_Float:
        yield ONE, float_to_ball(expr)
    elif not numeric:
        for term in sp.Add.make_args(distribute(expr)):
            factor, atom = term.as_coeff_Mul()
            yield atom, to_fmpq(factor)
    else:
        # Constants are gathered first, since those of one atom may cancel many digits.
        constants: dict[sp.Expr, list[sp.Expr]] = {}
        symbols = expr.free_symbols
        for term in sp.Add.make_args(distribute(expr)) if symbols else (expr,):
            factor, atom = term.as_independent(*symbols, as_Add=False) if symbols else (term, ONE)
            constants.setdefault(atom, []).append(factor)
        for atom, factors in constants.items():
            ball = constant_ball(sp.Add(*factors), flint.ctx.prec)
            yield atom, ball.real
            is_noise = ball.imag.contains(0) and ball.real != 0
            if not (ball.imag == 0 or is_noise):
                yield sp.I * atom, ball.imag


def from_entries(entries: Sequence[sp.Expr], numeric: bool) -> Parts:
    if all(expr.is_Rational for expr in entries):
        rationals = list(map(to_fmpq, entries))
        return trimmed({ONE: list(map(arb, rationals)) if numeric else rationals})
    zero = arb(0) if numeric else fmpq(0)
    parts: Parts = {}
    for n, expr in enumerate(entries):
        for atom, entry in split(expr, numeric):
            vector = parts.setdefault(atom, [])
            vector += [zero] * (n - len(vector))
            vector.append(entry if len(vector) == n else vector.pop() + entry)
    return trimmed(parts)


def trimmed(parts: Parts) -> Parts:
    result = {}
    for atom, vector in parts.items():
        length = len(vector)
        while length and vector[length - 1] == 0:
            length -= 1
        if length:
            result[atom] = vector[:length]
    return result


def gather(pairs: Iterable[tuple[sp.Expr, Vector]], numeric: bool) -> Parts:
    """The sum of factor * vector over `pairs`, where a factor is any expression."""
    parts: Parts = {}
    for factor, vector in pairs:
        for atom, scale in split(factor, numeric):
            scaled = vector if scale == 1 else [c * scale for c in vector]
            if atom in parts:
                scaled = [a + b for a, b in zip_longest(parts[atom], scaled, fillvalue=0)]
            parts[atom] = scaled
    return trimmed(parts)
