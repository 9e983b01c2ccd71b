"""Raising the working precision until a value has the digits asked for."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import acb

from .._errors import AccuracyError, InputError
from .balls import NAN, Compiled, Estimated, NotEnclosable
from .convert import log2_size, show_ball, sure_digits
from .precision import BITS_PER_DIGIT, ball_precision, in_turn, working_bits
from .text import brief, longest_number
from .vanishing import vanishes

# Closed forms of high index cancel thousands of digits; past this much, a value counts as lost.
MAX_CANCELLED_BITS = 1 << 16


def refine(compute: Callable[[], acb], bits: int, cancelled: int = MAX_CANCELLED_BITS) -> acb:
    """Run `compute` at growing precision until it has `bits` bits; else return the last ball."""
    extra = 32
    while True:
        with ball_precision(bits + extra):
            ball = compute()
        finite = ball.is_finite()
        if finite and ball.rel_accuracy_bits() >= bits:
            return ball
        if extra >= (cancelled if finite else min(cancelled, 4096)):
            return ball
        extra = min(max(4 * extra, 256), cancelled)


def require_number(expr: sp.Expr) -> None:
    if expr.free_symbols:
        names = ", ".join(sorted(map(str, expr.free_symbols)))
        raise InputError(f"a numeric value needs numbers for {names}", remedy="use $subs first")


@in_turn
def constant_ball(expr: sp.Expr, bits: int, *, proved: bool = False) -> acb:
    """A ball around `expr`, with `bits` bits unless it cannot be told from zero."""
    require_number(expr)
    try:
        ball = refine(Compiled(expr), bits, 4096)
        if ball.is_finite() and ball.rel_accuracy_bits() < bits:
            ball = acb(0) if vanishes(expr, 1) else refine(Compiled(expr), bits, _reach(expr))
    except NotEnclosable:
        if proved:
            raise
        ball = refine(Estimated(expr), bits, 1024)
    if not ball.is_finite():
        raise AccuracyError(f"{brief(expr)} has no finite value that can be computed")
    return ball


def _reach(expr: sp.Expr) -> int:
    """How many bits `expr` may plausibly cancel, judged by the length of its numbers."""
    return 4096 + 4 * longest_number(expr)


def significant(ball: acb, digits: int, what: str, remedy: str) -> sp.Expr:
    """The ball as a Float of `digits` significant digits, or an error with those reached."""
    if ball == 0 or sure_digits(ball) >= digits:
        return show_ball(ball, digits)
    if ball.contains(0):
        bound = int(log2_size(ball) / BITS_PER_DIGIT) + 1
        reached = f"cannot be told from zero (it is below 1e{bound})"
    else:
        reached = f"is known to {sure_digits(ball)} digits, not {digits}"
    raise AccuracyError(f"{what} {reached}; {remedy}")


def evaluate(expr: sp.Expr, digits: int) -> sp.Expr:
    ball = constant_ball(expr, working_bits(digits))
    if straddles_zero(ball) and vanishes(expr):
        return sp.S.Zero
    return significant(ball, digits, brief(expr), "use the exact form")


def excludes_zero(ball: acb) -> bool:
    return bool(ball.is_finite() and not ball.contains(0))


def straddles_zero(ball: acb) -> bool:
    """Holds zero without being it. On balls `!=` cannot say so: it means certainly different."""
    return bool(ball.contains(0) and not ball.is_exact())


@in_turn
def sign_of(expr: sp.Expr) -> int | None:
    """The sign of a real expression, or None when it cannot be established."""
    if expr.is_number and not expr.is_Rational:
        try:
            ball = refine(Compiled(expr), 8, 1024)
        except NotEnclosable:
            ball = NAN
        if ball.is_finite() and ball.imag.contains(0) and ball.real != 0:
            return 1 if ball.real > 0 else -1
        return 0 if vanishes(expr) else None
    return 1 if expr.is_positive else -1 if expr.is_negative else 0 if expr.is_zero else None
