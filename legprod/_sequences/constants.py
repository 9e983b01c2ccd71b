"""Exact constants: the value of a formula at an index, its tidy form, and whether it is zero."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, product

import sympy as sp
from sympy.core.assumptions import check_assumptions

from .._algebra import special_values as special
from .._algebra.domain import N
from .._algebra.partial_fractions import past_integer_roots
from .._algebra.parts import distribute
from .._algebra.rational_functions import NotInClass, Rat
from .._algebra.rational_sums import rational_sum
from .._errors import LegprodError
from .._numbers.accuracy import constant_ball
from .._numbers.convert import from_fmpq, to_fmpq

# Past this order the elementary form of a Bessel function cancels more digits than evalf finds.
_ELEMENTARY_BESSEL_ORDER = 10
_SAMPLES = tuple(map(sp.Rational, ("2/7", "-3/11", "17/5", "-19/7", "3", "2", "-3", "-2")))


def at_index(expr: sp.Expr, index: sp.Symbol, n: int) -> sp.Expr:
    """`expr` at index = n, in tidy form; it may be infinite or NaN."""
    return tidy(_evaluated(expr, {index: sp.Integer(n)}))


def simplest(expr: sp.Expr) -> sp.Expr:
    return tidy(_evaluated(expr, {}))


def _evaluated(expr: sp.Basic, values: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Substitute from the leaves up, with exact routines that outrun SymPy's own."""
    if not expr.args:
        return values.get(expr, expr)
    if isinstance(expr, sp.Piecewise):
        for piece in expr.args:
            if (condition := piece.cond.xreplace(values)) is sp.true:
                return _evaluated(piece.expr, values)
            if condition is not sp.false:
                return expr.subs(values)
        return sp.nan
    if isinstance(expr, sp.Sum | sp.Product):
        return _sum_value(expr, values)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function) or isinstance(
        expr, sp.hyper
    ):
        return expr.subs(values)
    args = [_evaluated(arg, values) for arg in expr.args]
    value = _special_value(expr.func, args) if expr.is_Function else None
    return expr.func(*args) if value is None else value


def _sum_value(expr: sp.Sum | sp.Product, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    *inner, (index, low, high) = expr.limits
    low, high = _evaluated(low, values), _evaluated(high, values)
    body = expr.func(expr.function, *inner) if inner else expr.function
    if low.is_Integer and high is sp.oo and isinstance(expr, sp.Sum):
        with suppress(NotInClass):
            return _rational_series(body.xreplace(values).xreplace({index: N + low}))
    if not (low.is_Integer and high.is_Integer):
        return expr.subs(values)
    # SymPy's convention: a reversed range is the inverse of the range between its ends.
    indices, sign = (range(low, high + 1), 1) if low <= high + 1 else (range(high + 1, low), -1)
    terms = [_evaluated(body, {**values, index: sp.Integer(i)}) for i in indices]
    return sign * sp.Add(*terms) if isinstance(expr, sp.Sum) else sp.Mul(*terms) ** sign


def _rational_series(term: sp.Expr) -> sp.Expr:
    function = Rat.of(term)
    if function and (function.degree() > -2 or past_integer_roots(function.bottom)):
        return sp.zoo
    return rational_sum(sp.S.One, function)


def _special_value(kind: type, args: list[sp.Expr]) -> sp.Expr | None:
    first, last = args[0], args[-1]
    if kind is sp.polygamma and first.is_Integer and first >= 0 and last.is_number:
        return special.polygamma_value(int(first), last)
    if kind in (sp.harmonic, sp.digamma, sp.trigamma) and first.is_number:
        if kind is not sp.harmonic:
            return special.polygamma_value(int(kind is sp.trigamma), first)
        s = last if len(args) == 2 else sp.S.One
        if s.is_Integer and s >= 1:
            factor, offset = special.harmonic_as_polygamma(first, int(s))
            return factor * special.polygamma_value(int(s) - 1, first + 1) + offset
    if kind is sp.log:
        return special.log_value(first)
    if kind in (sp.gamma, sp.factorial) and first.is_Rational:
        return special.gamma_value(first + (kind is sp.factorial) * sp.S.One)
    if kind is sp.RisingFactorial and first.is_Rational and last.is_Integer and last >= 0:
        return from_fmpq(special.rational_rising(to_fmpq(first), int(last)))
    if kind is sp.legendre and first.is_Integer:
        return special.legendre_value(int(first), last)
    if kind is special.LegendreQ and first.is_Integer:
        return special.legendre_q_value(int(first), last)
    if kind in (sp.besseli, sp.besselj) and (n := first - special.HALF).is_Integer:
        is_short = 0 <= n <= _ELEMENTARY_BESSEL_ORDER
        return special.spherical_bessel_value(kind, int(n), last) if is_short else None
    return None


def is_undefined(expr: sp.Expr) -> bool:
    return bool(expr.has(sp.nan, sp.zoo) or expr.is_infinite)


def tidy(expr: sp.Expr) -> sp.Expr:
    """A sum of constants with rational multipliers, or with factored ones if there are symbols."""
    if expr.is_Rational or is_undefined(expr):
        return expr
    if expr.has(sp.exp, sp.E) and expr.has(sp.sinh, sp.cosh):
        expr = expr.rewrite((sp.sinh, sp.cosh), sp.exp)
    # Hidden behind symbols, so that their arguments are neither expanded nor evaluated again.
    atoms = expr.atoms(sp.Function, sp.RootSum, sp.Integral, sp.Sum) - expr.atoms(sp.exp)
    hidden = {
        atom: sp.Symbol(f"atom{i}", legprod=True)
        for i, atom in enumerate(sorted(atoms, key=sp.default_sort_key))
    }
    shown = {dummy: atom for atom, dummy in hidden.items()}
    if not expr.free_symbols:
        flat = _without_radicals_below(expr.xreplace(hidden))
        return distribute(flat).xreplace(shown)
    pieces = {sp.S.One: Rat.of(expr.xreplace(hidden)).settled()}
    for dummy in shown:
        if not any(piece.bottom.degree(dummy) for piece in pieces.values()):
            pieces = {
                atom * dummy**e: c
                for atom, piece in pieces.items()
                for e, c in enumerate(piece.coefficients(dummy))
            }
    return sp.Add(*(c.factored() * atom for atom, c in pieces.items())).xreplace(shown)


def in_real_form(expr: sp.Expr) -> sp.Expr:
    """Values at conjugate points as real and imaginary parts, if that leaves no I outside them."""
    parts: dict[sp.Expr, sp.Expr] = {}
    shown: dict[sp.Expr, sp.Expr] = {}
    for value in expr.atoms(sp.polygamma, sp.lerchphi):
        *others, point = value.args
        if value.is_number and all(arg.is_Rational for arg in others) and sp.im(point).is_positive:
            real, imaginary = sp.Dummy(), sp.Dummy()
            mirrored = value.func(*others, point.conjugate())
            parts |= {value: real + sp.I * imaginary, mirrored: real - sp.I * imaginary}
            shown |= {real: sp.re(value, evaluate=False), imaginary: sp.im(value, evaluate=False)}
    if not parts or (split := distribute(expr.xreplace(parts))).has(sp.I):
        return expr
    return split.xreplace(shown)


def _without_radicals_below(expr: sp.Expr) -> sp.Expr:
    def is_radical_sum(e: sp.Basic) -> bool:
        return bool(e.is_Pow and e.exp.is_negative and e.base.is_Add and e.base.is_algebraic)

    return expr.replace(is_radical_sum, sp.radsimp)


def sample_points(free: Iterable[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    symbols = sorted(free, key=sp.default_sort_key)
    options = [
        [value * (1 if value.is_Integer else 1 + sp.Rational(i, 13)) for value in _SAMPLES
         if check_assumptions(value, symbol)]
        for i, symbol in enumerate(symbols)
    ]  # fmt: skip
    return (dict(zip(symbols, values)) for values in islice(product(*options), 2))


def is_zero(expr: sp.Expr) -> bool | None:
    """True by algebra, False by a ball that excludes zero, None if neither succeeds."""
    if expr.is_Rational:
        return bool(expr == 0)
    expr = simplest(expr)
    if expr == 0 or is_undefined(expr):
        return True if expr == 0 else None
    for point in sample_points(expr.free_symbols):
        try:
            if not constant_ball(expr.xreplace(point), 16, proved=True).contains(0):
                return False
        except LegprodError:
            continue
    if expr.has(sp.Sum, sp.Integral):
        # SymPy would try to evaluate these, for minutes and not always rightly.
        return None
    rewritings = (
        sp.expand,
        lambda e: sp.gammasimp(sp.expand_func(e)),
        lambda e: sp.expand(sp.expand_log(e.rewrite(sp.log))),
        lambda e: sp.cancel(sp.expand(e.rewrite(sp.exp))),
        sp.simplify,
    )
    return True if any(simplest(rewrite(expr)) == 0 for rewrite in rewritings) else None
