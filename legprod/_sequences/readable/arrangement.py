"""The terms of a normal form, gathered by kernel and written with harmonic numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.rational_functions import INDEX, ZERO, Rat
from ..._algebra.special_values import HALF, harmonic_as_polygamma, power_sum
from ..constant_relations import with_relations
from ..constants import tidy, with_low_radicals
from ..contiguous import in_best_neighbours, with_other_neighbours
from ..finite_sums import nested
from ..nested_sums import Nested, without_nested
from ..normal_form import Kernel, Terms
from ..rewriting import rewritten
from .factorials import with_kernel
from .printed_sums import with_half_harmonics, with_printed_sums
from .short_forms import MOVES, Atoms, shortest, size

# Past so many terms no choice of arguments makes a formula short, and trying them is slow.
_MAX_TUNED_TERMS = 400


def readable(terms: Terms, index: sp.Expr = N) -> sp.Expr:
    """`terms` at N = `index`, which is linear in N."""
    terms = in_best_neighbours(terms)
    if not any(isinstance(factor, sp.Sum | Nested) for factor in terms.other_factors()):
        return min((_written(form, index) for form in with_other_neighbours(terms)), key=size)
    terms = nested(terms, rewritten)
    halved = with_half_harmonics(terms)
    forms = [terms] if halved.keys() == terms.keys() or index != N else [halved, terms]
    regrouped = (without_nested(with_printed_sums(form, readable)) for form in forms)
    return min((_written(form, index) for form in regrouped), key=size)


def _written(terms: Terms, index: sp.Expr) -> sp.Expr:
    """With each other factor before a bracket of its own, or among the variables of one."""
    forms = [_grouped(terms, index, _is_sum)]
    if len(terms) > 1 and not all(map(_is_sum, terms.other_factors())):
        forms.append(_grouped(terms, index, lambda factor: True))
    if sum(gamma.is_number for gamma in forms[0].atoms(sp.gamma)) > 1:
        forms += [with_relations(form) for form in forms]
    return min(forms, key=size)


def _grouped(terms: Terms, index: sp.Expr, is_variable: Callable[[sp.Expr], bool]) -> sp.Expr:
    atoms = Atoms()
    groups: dict[Kernel, Rat] = defaultdict(lambda: ZERO)
    for kernel, function in terms.items():
        sums = {(f, e) for f, e in kernel.others if e > 0 and is_variable(f)}
        values = (_in_atoms(factor, index, atoms) ** e for factor, e in sums)
        function = function.settled().subs(Rat.of(index))
        groups[kernel._replace(others=kernel.others - sums)] += math.prod(values, start=function)
    parts = []
    for kernel, function in groups.items():
        if function := with_low_radicals(_without_radicals_below(function).settled()):
            outside, function = with_kernel(kernel, function, index)
            parts.append(_tuned(function, atoms, outside))
    total = sp.Add(*parts)
    return min(total, _with_common_factors_out(parts), key=size) if len(parts) > 1 else total


def _without_radicals_below(function: Rat) -> Rat:
    number = function.bottom.leading()
    if not number.generators() or not number.expr().is_algebraic:
        return function
    return function * number * tidy(1 / number.expr())


def _is_sum(factor: sp.Expr) -> bool:
    if isinstance(factor, sp.polygamma):
        return bool(factor.args[0].is_Integer and not (factor.args[1] - N).has(N))
    return isinstance(factor, sp.Sum | sp.harmonic)


def _harmonic(end: sp.Expr, s: int, atoms: Atoms) -> Rat:
    """H_end, through H_k if `end` is k plus an integer."""
    end = sp.expand_mul(end)
    gap = int(end - N) if (end - N).is_Integer else 0
    number = sp.harmonic(*[end - gap, s][: 1 + (s > 1)], evaluate=False)
    return atoms.symbol(number) + power_sum(Rat.of(end - gap + 1), gap, s)


def _in_atoms(factor: sp.Expr, index: sp.Expr, atoms: Atoms) -> Rat:
    if isinstance(factor, sp.Sum) or not _is_sum(factor):
        return atoms.symbol(factor.xreplace({N: index}))
    if isinstance(factor, sp.harmonic):
        end, s = (*factor.args, sp.S.One)[:2]
        return _harmonic(end.xreplace({N: index}), int(s), atoms)
    s, a = int(factor.args[0]) + 1, factor.args[1] - N
    scale, offset = harmonic_as_polygamma(N, s)
    if a == HALF:
        # The duplication formula, for H_(N - 1/2).
        number = _harmonic(2 * index, s, atoms) * 2**s - _harmonic(index, s, atoms)
        number -= 2 * sp.log(2) if s == 1 else (2**s - 2) * sp.zeta(s)
    else:
        number = _harmonic(index + a - 1, s, atoms)
    return (number - offset) / scale


def _tuned(function: Rat, atoms: Atoms, outside: sp.Expr) -> sp.Expr:
    """With the argument of each harmonic number where the formula is shortest."""
    for symbol in _harmonics(function, atoms):
        # The normal form has written out the terms between a distant argument and its own.
        moves = _distant_moves(function, atoms.value(symbol).args[0])
        trials = (_moved(function, symbol, move, atoms) for move in moves)
        function = min([function, *trials], key=lambda trial: len(trial.num))
    best = shortest(function, atoms, outside)
    for symbol in _harmonics(function, atoms) if len(function.num) <= _MAX_TUNED_TERMS else ():
        for trial in [_moved(function, symbol, move, atoms) for move in MOVES]:
            if len(trial.num) <= len(function.num):
                form = shortest(trial, atoms, outside)
                best, function = (form, trial) if size(form) < size(best) else (best, function)
    return best


def _harmonics(function: Rat, atoms: Atoms) -> list[sp.Expr]:
    return [
        symbol for symbol in atoms.among(function) if isinstance(atoms.value(symbol), sp.harmonic)
    ]


def _distant_moves(function: Rat, end: sp.Expr) -> list[int]:
    """To the farthest poles on either side that a harmonic number at `end` could take in."""
    roots = (INDEX - factor for factor, _ in function.bottom.factors() if factor.degree() == 1)
    gaps = (-Rat.of(end).subs(root).expr() for root in roots)
    moves = [int(gap) - (1 if gap <= 0 else 0) for gap in gaps if gap.is_Integer]
    return [
        move for move in (min(moves, default=0), max(moves, default=0)) if abs(move) > max(MOVES)
    ]


def _moved(function: Rat, symbol: sp.Expr, move: int, atoms: Atoms) -> Rat:
    """With H_(end + move) for the harmonic number H_end that `symbol` stands for."""
    end, *order = atoms.value(symbol).args
    moved = atoms.symbol(sp.harmonic(end + move, *order, evaluate=False))
    return function.subs(
        moved - power_sum(Rat.of(end + 1), move, int(order[0]) if order else 1), symbol
    )


def _with_common_factors_out(parts: list[sp.Expr]) -> sp.Expr:
    numbers, rests = zip(*(part.as_coeff_Mul() for part in parts))
    shared = set.intersection(*(set(sp.Mul.make_args(rest)) for rest in rests))
    common = sp.Mul(sp.gcd_list(numbers), *shared)
    return sp.Mul(*sp.Mul.make_args(common), sp.Add(*(part / common for part in parts)))
