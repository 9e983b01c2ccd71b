"""The sharp bound on the tail of the series for mu_k, and the enclosures that it gives."""

from __future__ import annotations

import sympy as sp
from flint import acb, arb

from ..._algebra.domain import UNIT
from ..._errors import AccuracyError, HypothesisError
from ..._expand.pieces import pieces_or_whole
from ..._expand.projection import parity_of, projected_balls, spans_of
from ..._expand.properties import is_real_on
from ..._numbers.convert import to_fmpq
from ..._numbers.precision import BITS_PER_DIGIT, GUARD_BITS, ball_precision, working_bits
from ..finite import Finite
from ..infinite import Infinite
from ..interface import Coefficients
from ..variation import WANG, unit_variation, upper_rational
from .partial_sums import partial_series

_MAX_AUTOMATIC_SMOOTHNESS = 12
_MAX_AUTOMATIC_TERMS = 4_096


def sharp_factor(k: sp.Expr, M: sp.Expr, j: int) -> sp.Expr:
    spread = (2 * j + 1) * (k + 2 * M - 2 * j) ** 2 - 2 * k**2
    return 2 * (2 * k + 1) / (spread * ((M - j) * (M + k - j)) ** (j - sp.S.Half))


def _proved_truncation(f: Coefficients, degree: int, digits: int) -> Finite:
    bits = working_bits(digits)
    is_slow = isinstance(f, Infinite) and not f.prefers_closed_form()
    if is_slow and (function := f.function()) is not None:
        balls = projected_balls(spans_of(function), degree, bits, parity_of(function), proved=True)
        return Finite.of_balls(balls, digits)
    if not (quick := f.truncate(degree, digits)).estimated:
        return quick
    return Finite.of_balls([f.ball(n, bits, proved=True) for n in range(degree + 1)], digits)


def partial_with_tail(
    f: Coefficients, g: Coefficients, k: int, M: int, tail: sp.Expr, digits: int
) -> acb:
    left = _proved_truncation(f, M + k, digits)
    right = left if f is g else _proved_truncation(g, M + k, digits)
    partial = partial_series(left, right, k, range(M + 1)).ball(0, 0, proved=True)
    radius = upper_rational(tail)
    with ball_precision(int(digits * BITS_PER_DIGIT) + GUARD_BITS):
        error = arb(0, to_fmpq(radius))
        return partial + acb(error, error if sp.I in (*left.parts, *right.parts) else 0)


def is_real_product(f: Coefficients, g: Coefficients, enclosure: acb) -> bool:
    """From the functions where they are known, and else from the terms that were summed."""
    functions = f.function(), g.function()
    if None in functions:
        return enclosure.imag.rad() <= enclosure.real.rad() / 2 and enclosure.imag.contains(0)
    pieces = pieces_or_whole(sp.Mul(*functions))
    is_complex = any(is_real_on(expr, start, end) is False for start, end, expr in pieces)
    return not is_complex and enclosure.imag.contains(0)


def tail_enclosure(f: Coefficients, g: Coefficients, k: int, bits: int) -> acb:
    """With the smoothness and the number of terms chosen here, as narrow as is within reach."""
    constants = {}
    for j in range(1, _MAX_AUTOMATIC_SMOOTHNESS + 1):
        try:
            constants[j] = WANG**2 * unit_variation(f, j, UNIT) * unit_variation(g, j, UNIT)
        except HypothesisError as reason:
            if not constants:
                raise AccuracyError(f"coefficient {k} cannot be proved: {reason}") from None
            break
    M = 2 * _MAX_AUTOMATIC_SMOOTHNESS
    while True:
        tails = (c * sharp_factor(sp.S(k), sp.S(M), j) for j, c in constants.items())
        ball = partial_with_tail(
            f, g, k, M, min(map(upper_rational, tails)), int(bits / BITS_PER_DIGIT)
        )
        if M >= _MAX_AUTOMATIC_TERMS or ball.rel_accuracy_bits() > bits - GUARD_BITS + 2:
            return ball
        M *= 4
