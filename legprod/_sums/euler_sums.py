"""Sums of z**N times a rational function times polygamma values, all at integers and half-integers.

With j = 2 N + 1, the polygamma values are nested sums Z(j - 1), with signs, and the poles are at
integers. Partial fractions and shifts of j then leave multiple zeta values, or for z = x**2 other
than 1, harmonic polylogarithms of x.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import lru_cache, reduce
from itertools import product

import sympy as sp
from flint import fmpq

from .._algebra.domain import N
from .._algebra.partial_fractions import Pole, partial_fractions
from .._algebra.rational_functions import NotInClass, Rat
from .._algebra.special_values import HALF, log_value, polygamma_value, polylog_value
from .._numbers.convert import from_fmpq, to_fmpq
from .._sequences.constants import tidy
from .._sequences.normal_form import Kernel
from .harmonic_polylogarithms import X, polylog_form
from .multiple_zeta import Word, Words, combined, stuffle, zeta_value

# A pole further out than this would take long to shift home.
_MAX_SHIFT = 5_000


def is_euler_kernel(kernel: Kernel) -> bool:
    def is_plain(factor: sp.Expr, count: int) -> bool:
        if not isinstance(factor, sp.polygamma) or count < 0:
            return False
        order, argument = factor.args
        return bool(order.is_Integer and argument in (N + 1, N + HALF))

    return not kernel.risings and all(is_plain(factor, count) for factor, count in kernel.others)


def has_euler_poles(function: Rat) -> bool:
    factors = (factor for factor, _ in function.bottom.factors())
    return all(f.degree() == 1 and (2 * f.subs(0).expr()).is_Integer for f in factors)


def _nested(factor: sp.polygamma) -> dict[sp.Expr, Words]:
    """As constant * Z(j - 1) for each constant."""
    order, argument = int(factor.args[0]), factor.args[1]
    s, scale = order + 1, (-2) ** order * math.factorial(order)
    # 1 / (i + 1)**s and 1 / (i + 1/2)**s over i < N are the even and the odd terms below j.
    sign = 1 if argument == N + 1 else -1
    steps: Words = {(s,): fmpq(scale), (-s,): fmpq(sign * scale)}
    return {polygamma_value(order, argument.xreplace({N: 0})): {(): fmpq(1)}, sp.S.One: steps}


def _product(first: dict[sp.Expr, Words], second: dict[sp.Expr, Words]) -> dict[sp.Expr, Words]:
    result: dict[sp.Expr, Words] = {}
    for a, left in first.items():
        for b, right in second.items():
            result[a * b] = combined([(1, result.get(a * b, {})), (1, stuffle(left, right))])
    return result


@lru_cache(maxsize=256)
def _by_shift(letter: int, word: Word, step: int) -> list[Words]:
    return [{(0, letter, *word): fmpq(1)}]


def _shifted_sum(letter: int, word: Word, shift: int, step: int) -> Words:
    """The sum over j >= 1 of (x sign(letter))**j Z(j - 1; word) / (j + shift)**|letter|.

    Each key is a power of x followed by a word. `step` is 0 for x = 1, and else 1.
    """
    known, sign = _by_shift(letter, word, step), 1 if letter > 0 else -1
    for c in range(len(known), shift + 1):
        # Moving j by one gives the sum for c - 1, less the last term of Z or the first of the sum.
        moved = {(power - step, *rest): value for (power, *rest), value in known[c - 1].items()}
        if word:
            last = _two_poles(word[0], letter, c, word[1:], step)
        else:
            last = {(0,): fmpq(1, c ** abs(letter))}
        known[c : c + 1] = [combined([(sign, moved), (-1, last)])]
    return known[shift]


def _two_poles(near: int, far: int, c: int, word: Word, step: int) -> Words:
    """The same sum with one letter at j and one at j + c, by partial fractions."""
    sign, parts = 1 if near * far > 0 else -1, []
    for own, other, shift, gap in ((abs(near), abs(far), 0, c), (abs(far), abs(near), c, -c)):
        for i in range(own):
            weight = fmpq((-1) ** i * math.comb(other + i - 1, i), gap ** (other + i))
            parts.append((weight, _shifted_sum(sign * (own - i), word, shift, step)))
    return combined(parts)


def _pole_weights(poles: list[Pole]) -> dict[sp.Expr, list[tuple[fmpq, int, int]]]:
    """(weight, letter, shift) for each constant; the odd j are picked by (1 - (-1)**j) / 2."""
    weights: dict[sp.Expr, list[tuple[fmpq, int, int]]] = defaultdict(list)
    for pole in poles:
        shift = -2 * pole.root.expr() - 1
        if not (shift.is_Integer and 0 <= shift <= _MAX_SHIFT):
            raise NotInClass("its harmonic numbers meet poles off the integers and half-integers")
        for s, weight in enumerate(pole.weights, start=1):
            for term in sp.Add.make_args(sp.expand_mul(weight.expr())) if weight else ():
                c, constant = term.as_coeff_Mul()
                weights[constant] += [
                    (to_fmpq(c) * 2 ** (s - 1) * e, e * s, int(shift)) for e in (1, -1)
                ]
    return weights


def _polynomial_part(coefficients: list[Rat], words: Words) -> sp.Expr:
    """The sum of X**j Z(j - 1) is X / (1 - X) times that of the word, and N is (X d/dX - 1) / 2."""
    series = X / (1 - X) * sp.Add(*(from_fmpq(c) * polylog_form(w) for w, c in words.items()))
    series, total = (series - series.xreplace({X: -X})) / 2, sp.S.Zero
    for i, c in enumerate(coefficients):
        if i:
            series = sp.expand_mul((X * series.diff(X) - series) / 2)
        total += c.expr() * series
    return total


def euler_sum(kernel: Kernel, function: Rat) -> sp.Expr:
    """Of function * kernel over N >= 0; if it diverges, its constant term in powers of H_j."""
    factors = [_nested(factor) for factor, count in kernel.others for _ in range(count)]
    one: dict[sp.Expr, Words] = {sp.S.One: {(): fmpq(1)}}
    nested = reduce(_product, factors, one)
    polynomial, poles = partial_fractions(function)
    step = int(kernel.base != 1)
    if polynomial and not step:
        raise NotInClass("the series is a difference of divergent ones")
    value, terms = polylog_form if step else zeta_value, []
    for (a, words), (b, weights) in product(nested.items(), _pole_weights(poles).items()):
        parts = combined(
            (weight * c, _shifted_sum(letter, word, shift, step))
            for weight, letter, shift in weights
            for word, c in words.items()
        )
        by_word = defaultdict(list)
        for (power, *word), c in parts.items():
            by_word[tuple(word)].append(from_fmpq(c) * X**power)
        terms += [a * b * sp.Add(*powers) * value(word) for word, powers in by_word.items()]
    terms += [a * _polynomial_part(polynomial, words) for a, words in nested.items() if polynomial]
    # The sum is even in x, so either root will do.
    root = sp.powdenest(sp.sqrt(kernel.base), force=True)
    return _at_root(tidy(sp.Add(*terms) / X), root) if step else sp.Add(*terms)


def _at_root(expr: sp.Expr, root: sp.Expr) -> sp.Expr:
    def argument(function: sp.Expr) -> sp.Expr:
        point = function.xreplace({X: root})
        return sp.expand(sp.radsimp(point)) if root.is_number else point

    values = {log: log_value(argument(log.args[0])) for log in expr.atoms(sp.log) if log.has(X)}
    for atom in expr.atoms(sp.polylog):
        values[atom] = polylog_value(int(atom.args[0]), argument(atom.args[1]))
    return expr.xreplace({**values, X: root})
