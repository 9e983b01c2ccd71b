"""Whether an expression in radicals and roots of unity is zero, by a bound on how small it can be.

Write it as a quotient of algebraic integers whose conjugates are at most `top` and `bottom` in
modulus. The norm of the numerator is an integer, so in a field of degree D a value that is not zero
is at least 1 / (top**(D - 1) * bottom).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpz

from .._numbers.balls import Compiled
from .._numbers.precision import ball_precision

# A test that would need more precision than this is left undecided.
_MAX_BITS = 1 << 17


class _Height(NamedTuple):
    """In bits."""

    top: float
    bottom: float


class _Field:
    """The radicals and the order of the root of unity that an expression has needed."""

    def __init__(self) -> None:
        self.radicals: set[tuple[sp.Expr, int]] = set()
        self.order = 1

    def degree(self) -> int:
        return int(fmpz(self.order).euler_phi()) * math.prod(q for _, q in self.radicals)

    def height(self, expr: sp.Expr) -> _Height:
        """Raises ValueError for what is not plainly algebraic."""
        if expr.is_Rational:
            return _Height(math.log2(max(abs(expr.p), 1)), math.log2(expr.q))
        if expr is sp.GoldenRatio:
            return self.height((1 + sp.sqrt(5)) / 2)
        if expr is sp.I:
            self.order = math.lcm(self.order, 4)
            return _Height(0, 0)
        if expr.is_Add or expr.is_Mul:
            tops, bottoms = zip(*map(self.height, expr.args))
            if expr.is_Mul:
                return _Height(sum(tops), sum(bottoms))
            largest = max(top - bottom for top, bottom in zip(tops, bottoms))
            return _Height(largest + sum(bottoms) + math.log2(len(tops)), sum(bottoms))
        if expr.is_Pow and expr.exp.is_Rational:
            (top, bottom), p, q = self.height(expr.base), expr.exp.p, expr.exp.q
            self.radicals.add((expr.base, q))
            top = (top + (q - 1) * bottom) / q
            return _Height(p * top, p * bottom) if p > 0 else _Height(-p * bottom, -p * top)
        if isinstance(expr, sp.exp | sp.sin | sp.cos | sp.tan | sp.cot):
            turn = expr.args[0] / (sp.pi * sp.I if isinstance(expr, sp.exp) else sp.pi)
            if turn.is_Rational:
                self.order = math.lcm(self.order, 2 * turn.q, 4)
                return _Height(0, 0) if isinstance(expr, sp.exp) else _Height(1, 1)
        raise ValueError(expr)


def is_algebraic(expr: sp.Expr) -> bool:
    try:
        _Field().height(expr)
    except ValueError:
        return False
    return True


def is_algebraic_zero(expr: sp.Expr) -> bool | None:
    """None if the number is not plainly algebraic, or is too involved."""
    field = _Field()
    try:
        top, bottom = field.height(expr)
    except ValueError:
        return None
    if field.order > _MAX_BITS or field.degree() > _MAX_BITS:
        return None
    least = math.ceil((field.degree() - 1) * top + bottom) + 8
    if least > _MAX_BITS:
        return None
    with ball_precision(least + math.ceil(2 * (top + bottom)) + 64):
        ball = Compiled(expr)()
        if not ball.is_finite():
            return None
        return True if abs(ball) < arb(2) ** -least else None if ball.contains(0) else False
