"""Exact constants: the value of a formula at an index, its tidy form, and whether it is zero."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice, product

import sympy as sp
from sympy.core.assumptions import check_assumptions

from .._algebra.algebraic_numbers import is_algebraic, is_algebraic_zero
from .._algebra.partial_fractions import partial_fractions
from .._algebra.parts import distribute
from .._algebra.rational_functions import Rat, total
from .._algebra.special_values import HALF, with_waves
from .._errors import LegprodError
from .._numbers.accuracy import constant_ball
from .._numbers.vanishing import is_expandable, vanishes
from .constant_relations import dilogarithm_forms, is_real_polylog, with_relations
from .evaluation import evaluated
from .evaluation import is_undefined as is_undefined

# SymPy's rewritings are tried only on expressions of so few operations, since their time explodes.
_MAX_REWRITTEN_SIZE = 400
# A longer sum with parameters is gathered by its powers and constants too.
_MAX_UNSORTED_TERMS = 8
_MAX_FACTORED_TERMS = 20
_GAMMAS = (sp.gamma, sp.factorial, sp.binomial, sp.rf, sp.ff, sp.beta)
# Not acot, which SymPy rewrites to another branch.
_INVERSES = [sp.atan, sp.asin, sp.acos, sp.atanh, sp.asinh, sp.acosh, sp.acoth]
_EXPONENTIALS = [sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.sinh, sp.cosh, sp.tanh, sp.coth]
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
    flat = _flattened(with_relations(expr))
    # A lone dilogarithm has four forms, of which one may take up the logarithms beside it.
    atoms = [atom for atom in flat.atoms(sp.polylog) if is_real_polylog(atom)]
    if len(atoms) != 1 or atoms[0].args[0] != 2 or not flat.has(sp.log) or flat.free_symbols:
        return flat
    forms = dilogarithm_forms(atoms[0].args[1]).values()
    others = (_flattened(with_relations(flat.xreplace({atoms[0]: form}))) for form in forms)
    return min(others, key=lambda form: len(sp.Add.make_args(form)))


def _flattened(expr: sp.Expr) -> sp.Expr:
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
    whole = with_low_radicals(Rat.of(expr.xreplace(hidden)).settled())
    pieces: dict[tuple[sp.Expr, ...], Rat] = {(): whole}
    powers = [g for g in whole.generators() if not (g.is_Symbol or g.is_algebraic)]
    for g in [*shown, *(sp.ordered(powers) if len(whole.num) > _MAX_UNSORTED_TERMS else ())]:
        if not any(piece.bottom.degree(g) for piece in pieces.values()):
            pieces = {
                (*key, g**e): c
                for key, piece in pieces.items()
                for e, c in enumerate(piece.coefficients(g))
                if c
            }
    return sp.Add(*(sp.Mul(_written(c), *key) for key, c in pieces.items())).xreplace(shown)


def _written(function: Rat) -> sp.Expr:
    """Factored; or in partial fractions if it is long, as a numerator in several symbols may
    then fill pages and take FLINT a minute to factor."""
    symbols = function.bottom.generators()
    is_long = min(len(function.num), len(function.den)) > _MAX_FACTORED_TERMS
    if is_long and len(symbols) > 1 and all(g.is_Symbol for g in function.generators()):
        x = min(symbols, key=str)
        if all(factor.degree(x) == 1 for factor, _ in function.bottom.factors(x)):
            polynomial, poles = partial_fractions(function, x)
            parts = [c * Rat.of(x) ** e for e, c in enumerate(polynomial)]
            parts += [w / p.factor**e for p in poles for e, w in enumerate(p.weights, start=1)]
            return sp.Add(*(part.factored() for part in parts))
    return function.factored()


def with_low_radicals(function: Rat) -> Rat:
    """Without i or the root of a parameter below the line, if that is shorter, and with r**(4/3)
    above it as r times its cube root."""
    for g in function.bottom.generators():
        if g is sp.I or (g.is_Pow and g.exp == HALF and g.free_symbols):
            conjugate = function.bottom.subs(-Rat.of(g), g)
            top, bottom = (_lowered(part * conjugate) for part in (function.top, function.bottom))
            if bottom and (trial := top / bottom).size < function.size:
                function = trial
    return _lowered(function)


def _lowered(function: Rat) -> Rat:
    for g in function.top.generators():
        base, exponent = g.as_base_exp()
        is_root = g is sp.I or (base.is_Add and base.free_symbols and exponent.is_Rational)
        if is_root and function.top.degree(g) >= (q := exponent.q):
            root, square = Rat.of(g), Rat.of(base)
            powers = enumerate(function.top.coefficients(g))
            top = total(c * square ** (e // q) * root ** (e % q) for e, c in powers)
            function = top / function.bottom
    return function


def in_real_form(expr: sp.Expr) -> sp.Expr:
    """Values at conjugate points as real and imaginary parts, if that leaves no I outside them."""
    if expr.is_number and not (real := _without_phases(expr)).has(sp.I):
        return real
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


def _without_phases(expr: sp.Expr) -> sp.Expr:
    """Logarithms of 1 - w and 1 + w, for w = r exp(i t) with r <= 1, in their two parts."""
    atoms = expr.atoms(sp.log, sp.atan, sp.atanh)
    rules = {atom: _split_logarithm(atom) for atom in atoms if atom.has(sp.I)}
    if not rules or any(value.has(sp.nan) for value in rules.values()):
        return expr
    flat = expr.xreplace(rules).replace(
        lambda e: e.is_Pow and e.base in (sp.I, -sp.I, -1), lambda e: sp.exp(e.exp * sp.log(e.base))
    )
    flat = sp.expand_mul(with_waves(flat))
    return expr if flat.has(sp.I) else tidy(flat)


def _split_logarithm(atom: sp.Expr) -> sp.Expr:
    """NaN if the argument has another form."""
    w = {sp.log: 1 - atom.args[0], sp.atanh: atom.args[0], sp.atan: sp.I * atom.args[0]}[atom.func]
    r, t = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(w):
        base, power = factor.as_base_exp()
        if factor.is_real:
            r, t = r * abs(factor), t + sp.arg(factor)
        elif base in (sp.I, -sp.I, -1, sp.E) and (turn := power * sp.log(base) / sp.I).is_real:
            t += turn
        else:
            return sp.nan
    t -= 2 * sp.pi * sp.floor(t / (2 * sp.pi) + HALF)
    cos, sin, side = sp.cos(t), sp.sin(t), sp.sign(t)
    if r != 1 and not (1 - r).is_positive:
        return sp.nan
    if isinstance(atom, sp.log):
        angle = sp.atan(r * sin / (1 - r * cos)) if r != 1 else (side * sp.pi - t) / 2
        return sp.log(1 - 2 * r * cos + r**2) / 2 - sp.I * angle
    angle = sp.atan(2 * r * sin / (1 - r**2)) if r != 1 else side * sp.pi / 2
    value = (sp.atanh(2 * r * cos / (1 + r**2)) + sp.I * angle) / 2
    return value if isinstance(atom, sp.atanh) else -sp.I * value


def with_gammas_absorbed(expr: sp.Expr) -> sp.Expr:
    """z Gamma(z) as Gamma(z + 1), above or below the line, which has a value at z = 0 too."""

    def absorbed(term: sp.Expr) -> sp.Expr:
        powers = term.as_powers_dict()
        for (gamma, e), (base, count) in product(powers.items(), repeat=2):
            if (
                isinstance(gamma, sp.gamma)
                and base.is_polynomial()
                and len(base.args) <= len(gamma.free_symbols) + 1
            ):
                z, side = gamma.args[0], sp.sign(e)
                if sp.sign(count) == side and (ratio := sp.cancel(base / z)).is_Rational:
                    return absorbed(term * (ratio * sp.gamma(z + 1) / gamma) ** side / base**side)
        return term

    is_plain = not any(gamma.free_symbols for gamma in expr.atoms(sp.gamma))
    return expr if is_plain else sp.Add(*map(absorbed, sp.Add.make_args(expr)))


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
    if not is_expandable(expr):
        return None
    if _cancels(expr):
        return True
    # SymPy would try to evaluate a sum or an integral, for minutes and not always rightly.
    if expr.has(sp.Sum, sp.Integral) or sp.count_ops(expr) > _MAX_REWRITTEN_SIZE:
        return None
    rewritings = (
        sp.expand,
        sp.expand_func,
        lambda e: sp.gammasimp(sp.expand_func(e)) if e.has(*_GAMMAS) else e,
        lambda e: sp.expand(sp.expand_log(e.rewrite(_INVERSES, sp.log))),
        lambda e: sp.together(sp.expand(e.rewrite(_EXPONENTIALS, sp.exp))).as_numer_denom()[0],
        lambda e: sp.powsimp(sp.expand(e.rewrite(sp.erfc, sp.erf))),
    )
    is_shown = any(_cancels(simplest(rewrite(expr))) for rewrite in rewritings)
    return True if is_shown or vanishes(expr) else None


def _cancels(expr: sp.Expr) -> bool:
    """Whether the algebraic multiplier of each product of other constants is zero."""
    multipliers: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    numerator = expr if expr.is_number else sp.together(expr).as_numer_denom()[0]
    for term in sp.Add.make_args(distribute(numerator)):
        factors = sp.sift(sp.Mul.make_args(term), is_algebraic)
        multipliers[sp.Mul(*factors[False])].append(sp.Mul(*factors[True]))
    return all(is_algebraic_zero(sp.Add(*parts)) for parts in multipliers.values())
