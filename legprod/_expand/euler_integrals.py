"""Definite integrals in closed form: by an antiderivative, or as Euler's integrals.

Those are of powers of the distances to the two ends, times logarithms of them, an exponential or
one more power of a line. Callers hold the results against quadrature.
"""

from __future__ import annotations

from itertools import product

import sympy as sp

from .._algebra.domain import Y
from .._algebra.special_values import HALF, with_waves
from .._numbers.accuracy import sign_of
from .._sequences.constants import is_undefined
from .base_primitives import Term, in_powers_of, is_line
from .pieces import Piece
from .primitives import NoPrimitive, increment, primitive, terms_of

# Of the parameters of a 2F1 that SymPy is asked to write in elementary functions.
_MAX_EXPANDED_PARAMETER = 12


def integral(piece: Piece) -> sp.Expr | None:
    """Over the piece; None if no closed form is found."""
    forms = [piece, *filter(None, [_without_root(piece)])]
    for method, form in product((_by_primitive, _termwise), forms):
        if (value := method(form)) is not None:
            return with_elementary_series(value)
    return None


def _without_root(piece: Piece) -> Piece | None:
    """The same integral, with the square root of a line as the variable."""
    lines = [
        p.base for p in piece.expr.atoms(sp.Pow) if (p.exp + HALF).is_Integer and is_line(p.base)
    ]
    if not lines:
        return None
    line, t = min(lines, key=sp.default_sort_key), sp.Dummy(positive=True)
    ends = [sp.expand(line.subs(Y, point)) for point in (piece.start, piece.end)]
    if (direction := sign_of(line.diff(Y))) is None or not all(end.is_nonnegative for end in ends):
        return None
    moved = piece.expr.xreplace({Y: (t**2 - line.subs(Y, 0)) / line.diff(Y)})
    moved = moved.replace(lambda e: e.is_Add and e.is_polynomial(t), sp.expand)
    start, end = map(sp.sqrt, ends[::direction])
    return Piece(start, end, (moved * 2 * t * direction / line.diff(Y)).xreplace({t: Y}))


def _termwise(piece: Piece) -> sp.Expr | None:
    try:
        terms = terms_of(piece.expr)
    except NoPrimitive:
        return None
    total = sp.S.Zero
    for term in terms:
        value = _euler(term, piece.start, piece.end)
        if value is None and len(terms) > 1:
            value = _by_primitive(
                piece._replace(expr=term.rational * sp.exp(term.power) * term.kernel)
            )
        if value is None:
            return None
        total += value
    return with_waves(total) if total.has(sp.I) else total


def _by_primitive(piece: Piece) -> sp.Expr | None:
    found = primitive(piece)
    return None if found is None or is_undefined(value := increment(found)) else value


class _Weight:
    """scale * t**powers[0] (1 - t)**powers[1] * logarithms * (1 - z t)**power, on 0 < t < 1."""

    def __init__(self, start: sp.Expr, end: sp.Expr) -> None:
        self._ends = start, end
        self.scale = sp.S.One
        self.powers = [sp.S.Zero, sp.S.Zero]
        # Each logarithm as (constant, multiple of log t, multiple of log(1 - t)).
        self.logarithms: list[tuple[sp.Expr, int, int]] = []
        self.far: list[tuple[sp.Expr, sp.Expr]] = []

    def _split(self, base: sp.Expr) -> tuple[sp.Expr, int, int, list[tuple[sp.Expr, int]]] | None:
        """A rational function as scale * t**i (1 - t)**j * product of (1 - z t)**count."""
        if not base.is_rational_function(Y):
            return None
        scale, counts, far = sp.S.One, [0, 0], []
        for factor in [base] if is_line(base) else sp.Mul.make_args(sp.factor(base)):
            line, count = factor.as_base_exp() if factor.has(Y) else (factor, 1)
            first, last = (sp.expand(line.subs(Y, point)) for point in self._ends)
            if line.has(Y) and not is_line(line):
                return None
            scale *= (last if first == 0 else first) ** count
            if 0 in (first, last):
                counts[last == 0] += int(count)
            elif first != last:
                far.append((sp.cancel(1 - last / first), int(count)))
        return scale, counts[0], counts[1], far

    def include(self, factor: sp.Expr) -> bool:
        base, exponent = factor.as_base_exp()
        is_logarithm = isinstance(base, sp.log) and exponent.is_Integer and exponent > 0
        if (
            exponent.has(Y)
            or (parts := self._split(base.args[0] if is_logarithm else base)) is None
        ):
            return False
        scale, i, j, far = parts
        if is_logarithm:
            self.logarithms += [(sp.log(scale), i, j)] * int(exponent)
            return not far
        self.scale *= scale**exponent
        self.powers = [self.powers[0] + i * exponent, self.powers[1] + j * exponent]
        self.far += [(z, count * exponent) for z, count in far]
        return True


def _euler(term: Term, start: sp.Expr, end: sp.Expr) -> sp.Expr | None:
    top, bottom = sp.fraction(sp.together(term.rational))
    weight, length = _Weight(start, end), end - start
    factors = [*sp.Mul.make_args(term.kernel), sp.Pow(bottom, -1, evaluate=False)]
    if not all(map(weight.include, factors)) or not (term.power == 0 or is_line(term.power)):
        return None
    if len(weight.far) + bool(weight.logarithms) + (term.power != 0) > 1:
        return None
    if any(sign_of(power + 1) in (-1, 0) for power in weight.powers):
        return None
    a, b = (power + 1 for power in weight.powers)
    rate = term.power.diff(Y) * length
    if rate != 0 and a == b:
        centre = (start + end) / 2
        powers = in_powers_of(top, (Y - centre) * 2 / length)
        total = sp.Add(*(c * _poisson(e, a - 1, rate / 2) for e, c in powers)) / 2 ** (2 * a - 1)
        return weight.scale * length * sp.exp(term.power.subs(Y, centre)) * total
    powers = in_powers_of(top, (Y - start) / length)
    total = sp.Add(*(c * _moment(weight, a + e, b, rate) for e, c in powers))
    return weight.scale * length * sp.exp(term.power.subs(Y, start)) * total


def _moment(weight: _Weight, a: sp.Expr, b: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """With t**(a - 1) (1 - t)**(b - 1); logarithms are derivatives in a and b."""
    p, q = sp.Dummy(), sp.Dummy()
    value = sp.gamma(p) * sp.gamma(q) / sp.gamma(p + q)
    for constant, i, j in weight.logarithms:
        value = constant * value + i * value.diff(p) + j * value.diff(q)
    value = value.xreplace({p: a, q: b})
    if rate != 0:
        return value * sp.hyper([a], [a + b], rate)
    for z, power in weight.far:
        value *= sp.hyper([-power, a], [a + b], z)
    return value


def with_elementary_series(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda e: isinstance(e, sp.hyper), _elementary)


def _elementary(series: sp.Expr) -> sp.Expr:
    if len(series.bq) > 1 or not series.argument.is_real:
        return series
    if series.argument == 1 and (len(series.ap), len(series.bq)) == (2, 1):
        (a, b), (c,) = series.ap, series.bq
        return sp.gamma(c) * sp.gamma(c - a - b) / (sp.gamma(c - a) * sp.gamma(c - b))
    parameters = [2 * c for c in (*series.ap, *series.bq)]
    if not all(c.is_Integer and abs(c) <= 2 * _MAX_EXPANDED_PARAMETER for c in parameters):
        return series
    # In a positive symbol, so that SymPy needs no branch of a negative number.
    z, sign = sp.Dummy(positive=True), -1 if series.argument.is_negative else 1
    expanded = sp.hyperexpand(sp.hyper(series.ap, series.bq, sign * z))
    if expanded.has(sp.exp_polar, sp.Piecewise, sp.I):
        return series
    return expanded.xreplace({z: sign * series.argument})


def _poisson(e: int, power: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The integral of s**e (1 - s**2)**power exp(rate s) over [-1, 1], in Bessel functions."""
    if e > 1:
        return _poisson(e - 2, power, rate) - _poisson(e - 2, power + 1, rate)
    if e == 1:
        return rate / (2 * power + 2) * _poisson(0, power + 1, rate)
    frequency = rate.as_coefficient(sp.I)
    kind, z = (sp.besseli, rate) if frequency is None else (sp.besselj, frequency)
    z, order = -z if z.could_extract_minus_sign() else z, power + HALF
    return sp.sqrt(sp.pi) * sp.gamma(power + 1) * 2**order * kind(order, z) / z**order
