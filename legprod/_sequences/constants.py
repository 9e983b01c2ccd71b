"""Exact constants: the value of a formula at an index, its tidy form, and whether it is zero."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice, product

import sympy as sp
from sympy.core.assumptions import check_assumptions

from .._algebra.parts import distribute
from .._algebra.rational_functions import Rat
from .._errors import LegprodError
from .._numbers.accuracy import constant_ball
from .evaluation import evaluated
from .evaluation import is_undefined as is_undefined

_SAMPLES = tuple(map(sp.Rational, ("2/7", "-3/11", "17/5", "-19/7", "3", "2", "-3", "-2")))


def at_index(expr: sp.Expr, index: sp.Symbol, n: int) -> sp.Expr:
    """`expr` at index = n, in tidy form; it may be infinite or NaN."""
    return tidy(evaluated(expr, {index: sp.Integer(n)}))


def simplest(expr: sp.Expr) -> sp.Expr:
    return tidy(evaluated(expr, {}))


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
