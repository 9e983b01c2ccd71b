"""The relations between logarithms, angles, polylogarithms and gamma, polygamma and zeta values.

A value at a rational point has one form. Of the others, each is kept as it was written unless it
depends on simpler ones in the same expression, so that what can cancel does.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import sympy as sp
from flint import arb, fmpz_mat

from .._algebra import special_values as special
from .._algebra.algebraic_numbers import is_algebraic, is_algebraic_zero
from .._algebra.special_values import HALF, log_value
from .._numbers.accuracy import constant_ball
from .._numbers.precision import ball_precision
from .evaluation import evaluated

Rules = dict[sp.Expr, sp.Expr]
# Moving an argument further than this would write out a very long rational.
_MAX_SHIFT = 10_000
# Relations are looked for among this many logarithms, with multipliers up to this size.
_MAX_LOGARITHMS, _MAX_MULTIPLIER = 24, 256
_RELATION_BITS = 512
# Longer algebraic numbers, such as the roots of a cubic, are left alone: SymPy is too slow on them.
_MAX_DEGREE, _MAX_OPERATIONS = 8, 16

# Each as (c, x) with f(t) = c log(x), for a real value of f.
_LOGARITHMS: dict[type, Callable[[sp.Expr], tuple[sp.Expr, sp.Expr]]] = {
    sp.log: lambda t: (sp.S.One, t),
    sp.atanh: lambda t: (HALF, (1 + t) / (1 - t)),
    sp.acoth: lambda t: (HALF, (t + 1) / (t - 1)),
    sp.asinh: lambda t: (sp.S.One, t + sp.sqrt(t**2 + 1)),
    sp.acosh: lambda t: (sp.S.One, t + sp.sqrt(t**2 - 1)),
}
# Each as (c, x) with i f(t) = c log(x), for some branch of the logarithm.
_ANGLES: dict[type, Callable[[sp.Expr], tuple[sp.Expr, sp.Expr]]] = {
    sp.atan: lambda t: (HALF, (1 + sp.I * t) / (1 - sp.I * t)),
    sp.acot: lambda t: (HALF, (t + sp.I) / (t - sp.I)),
    sp.asin: lambda t: (sp.S.One, sp.sqrt(1 - t**2) + sp.I * t),
    sp.acos: lambda t: (sp.S.One, t + sp.I * sp.sqrt(1 - t**2)),
}
_AT_RATIONALS = (sp.gamma, sp.factorial, sp.polygamma, sp.digamma, sp.trigamma, sp.harmonic)


def with_relations(expr: sp.Expr) -> sp.Expr:
    """`expr` in constants between which no relation is known."""
    for rules_for in (_single_rules, _polylog_rules, _gamma_rules, _logarithm_rules):
        atoms = frozenset(atom for atom in expr.atoms(sp.Function) if atom.is_number)
        if not atoms:
            break
        expr = expr.xreplace(rules_for(atoms))
    return expr


def _single_rules(atoms: frozenset[sp.Expr]) -> Rules:
    return {atom: value for atom in atoms if (value := _single_value(atom)) != atom}


@lru_cache(maxsize=4096)
def _single_value(atom: sp.Expr) -> sp.Expr:
    """The one form of a function at rational arguments."""
    if isinstance(atom, sp.polylog) and atom.args[0].is_Integer:
        return special.polylog_value(int(atom.args[0]), atom.args[1])
    if not all(arg.is_Rational for arg in atom.args):
        return atom
    first, last = atom.args[0], atom.args[-1]
    if type(atom) in _LOGARITHMS and atom.is_finite:
        scale, x = _LOGARITHMS[type(atom)](first)
        return scale * log_value(x) if x.is_Rational and x > 0 else atom
    if max(map(abs, atom.args)) > _MAX_SHIFT:
        return atom
    if isinstance(atom, _AT_RATIONALS):
        return evaluated(atom, {})
    if isinstance(atom, sp.beta) and min(first, last) > 0:
        return evaluated(sp.gamma(first) * sp.gamma(last) / sp.gamma(first + last), {})
    if isinstance(atom, sp.zeta) and len(atom.args) == 2 and first.is_Integer and first > 1:
        return special.lerch_value(sp.S.One, int(first), last) if last > 0 else atom
    if isinstance(atom, sp.lerchphi) and (s := atom.args[1]).is_Integer and s > 0 and last > 0:
        a, whole = special.split_offset(last)
        if 0 < abs(first) <= 1 and (first, s) != (1, 1):
            skipped = special.power_sum(a, whole, int(s), first)
            return (special.lerch_value(first, int(s), a) - skipped) / first**whole
    return atom


@lru_cache(maxsize=512)
def _gamma_rules(atoms: frozenset[sp.Expr]) -> Rules:
    """Reflection and duplication, where all the values that they join are present."""
    points = {atom.args[0] for atom in atoms if isinstance(atom, sp.gamma)}
    rules: Rules = {}
    for a in sorted(point for point in points if point.is_Rational and 0 < point < 1):
        if a > HALF and 1 - a in points:
            value = sp.pi / (sp.sin(sp.pi * a) * sp.gamma(1 - a))
        elif a > HALF and a - HALF in points:
            doubled = special.gamma_value(2 * a - 1)
            value = 4 ** (1 - a) * sp.sqrt(sp.pi) * doubled / sp.gamma(a - HALF)
            if not all(atom.args[0] in points - {a} for atom in doubled.atoms(sp.gamma)):
                continue
        else:
            continue
        rules[sp.gamma(a)] = value.xreplace(rules)
    return rules


def _is_short_algebraic(x: sp.Expr) -> bool:
    radicals = [power for power in x.atoms(sp.Pow) if not power.exp.is_Integer]
    degree = math.prod(power.exp.q for power in radicals if power.exp.is_Rational)
    return degree <= _MAX_DEGREE and sp.count_ops(x) <= _MAX_OPERATIONS and is_algebraic(x)


def _log(x: sp.Expr) -> sp.Expr:
    return log_value(sp.radsimp(x))


def _dilogarithm_moves(z: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """(w, c) with Li2(z) = c - Li2(w), for a real z < 1: Landen's and Euler's identities."""
    yield sp.radsimp(z / (z - 1)), -(_log(1 - z) ** 2) / 2
    if z > 0:
        yield 1 - z, sp.pi**2 / 6 - _log(z) * _log(1 - z)
    else:
        yield sp.radsimp(1 / z), -(sp.pi**2) / 6 - _log(-z) ** 2 / 2


def dilogarithm_forms(z: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Li2(z) in terms of the value at each of the four real points of its orbit."""
    forms = {z: (1, sp.S.Zero)}
    for point in (z, *(w for w, _ in _dilogarithm_moves(z))):
        sign, rest = forms[point]
        for w, c in _dilogarithm_moves(point):
            forms.setdefault(w, (-sign, rest + sign * c))
    return {w: sign * sp.polylog(2, w) + rest for w, (sign, rest) in forms.items()}


def _inverted(s: int, z: sp.Expr) -> sp.Expr:
    """Li_s(z) by the value at 1/z, for z < 0."""
    terms = (
        sp.dirichlet_eta(j) * _log(-z) ** (s - j) / sp.factorial(s - j) for j in range(0, s + 1, 2)
    )
    return -((-1) ** s) * sp.polylog(s, sp.radsimp(1 / z)) - 2 * sp.Add(*terms)


def is_real_polylog(atom: sp.Basic) -> bool:
    if not isinstance(atom, sp.polylog):
        return False
    s, z = atom.args
    return bool(s.is_Integer and s > 1 and _is_short_algebraic(z) and z.is_real and z < 1)


def _polylog_forms(s: int, z: sp.Expr) -> Iterator[sp.Expr]:
    if s == 2:
        yield from dilogarithm_forms(z).values()
    elif z < 0:
        yield _inverted(s, z)
    if abs(z) < 1:
        yield 2 ** sp.S(1 - s) * sp.polylog(s, sp.expand(z**2)) - sp.polylog(s, -z)
    if z > 0:
        yield 2 ** (s - 1) * (sp.polylog(s, sp.sqrt(z)) + sp.polylog(s, -sp.sqrt(z)))
    if s == 3 and 0 < z < 1:
        a, b = _log(z), _log(1 - z)
        rest = sp.zeta(3) + b**3 / 6 + sp.pi**2 * b / 6 - a * b**2 / 2
        mirror = sp.radsimp(z / (z - 1))
        for third in (sp.polylog(3, mirror), _inverted(3, mirror)):
            yield rest - sp.polylog(3, 1 - z) - third


@lru_cache(maxsize=512)
def _polylog_rules(atoms: frozenset[sp.Expr]) -> Rules:
    """Each value that an identity gives by the others is written so, the longest first."""
    kept = set(filter(is_real_polylog, atoms))
    rules: Rules = {}
    for atom in sorted(kept, key=_length, reverse=True) if len(kept) > 1 else ():
        for form in _polylog_forms(int(atom.args[0]), atom.args[1]):
            if form.atoms(sp.polylog) <= kept - {atom}:
                kept.remove(atom)
                rules = {old: new.xreplace({atom: form}) for old, new in rules.items()}
                rules[atom] = form
                break
    return rules


def _length(atom: sp.Expr) -> tuple[int, object]:
    return len(sp.srepr(atom)), sp.default_sort_key(atom)


@lru_cache(maxsize=512)
def _logarithm_rules(atoms: frozenset[sp.Expr]) -> Rules:
    rules: Rules = {}
    for table in (_LOGARITHMS, _ANGLES):
        found = [a for a in atoms if type(a) in table and _is_short_algebraic(a.args[0])]
        found = [a for a in found if constant_ball(a, 30).imag.contains(0)]
        family = {atom: table[type(atom)](atom.args[0]) for atom in sorted(found, key=_length)}
        if table is _ANGLES:
            known = {sp.pi: (sp.S.One, sp.S.NegativeOne)}
        else:
            primes = sorted({p for _, x in family.values() for p in _primes_of(x)})
            known = {sp.log(p): (sp.S.One, sp.S(p)) for p in primes}
        for atom, form in family.items():
            if atom in known or len(known) >= _MAX_LOGARITHMS:
                continue
            if (value := _combination(atom, form, known)) is None:
                known[atom] = form
            else:
                rules[atom] = value
    return rules


def _primes_of(x: sp.Expr) -> set[int]:
    """Those likely to divide its norm."""
    roots = [root for root in x.atoms(sp.Pow) if not root.exp.is_Integer]
    is_plain = len(roots) <= 2 and all(root.base.is_Integer and root.exp == HALF for root in roots)
    norm = x
    for root in roots if is_plain else ():
        norm = sp.expand(sp.radsimp(norm * norm.xreplace({root: -root})))
    numbers = {norm} if norm.is_Rational else norm.atoms(sp.Rational)
    small = (n for n in numbers if 0 < max(abs(n.p), n.q) < 10**12 and n != 0)
    return {int(p) for n in small for p in sp.factorrat(abs(n))}


def _combination(
    atom: sp.Expr, form: tuple[sp.Expr, sp.Expr], known: dict[sp.Expr, tuple[sp.Expr, sp.Expr]]
) -> sp.Expr | None:
    """Lattice reduction proposes sum e_i log(x_i) = 0, and the product of the powers proves it."""
    family = {atom: form, **known}
    logs = [name / scale for name, (scale, _) in family.items()]
    with ball_precision(_RELATION_BITS + 64):
        balls = [constant_ball(log, _RELATION_BITS + 32).real for log in logs]
        rows = [
            [*(int(i == j) for j in range(len(balls))), _scaled(ball)]
            for i, ball in enumerate(balls)
        ]
        powers = [int(e) for e in fmpz_mat(rows).lll().tolist()[0][:-1]]
        # A product of 1 makes the sum a multiple of 2 pi i, which is zero if it is small.
        is_small = sum((e * ball for e, ball in zip(powers, balls)), arb(0)).contains(0)
    if not (powers[0] and max(map(abs, powers)) <= _MAX_MULTIPLIER and is_small):
        return None
    if not is_algebraic_zero(sp.Mul(*(x**e for e, (_, x) in zip(powers, family.values()))) - 1):
        return None
    return -form[0] * sp.Add(*(e * log for e, log in zip(powers[1:], logs[1:]))) / powers[0]


def _scaled(ball: arb) -> int:
    return int((ball * arb(2) ** _RELATION_BITS).mid().floor().fmpq().p)
