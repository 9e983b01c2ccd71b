"""A normal form as one would print it: in harmonic numbers and binomials, and short."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import N
from .._algebra.rational_functions import ZERO, Rat, rising
from .._algebra.special_values import HALF, harmonic_as_polygamma, power_sum
from .contiguous import with_other_neighbours
from .finite_sums import nested
from .nested_sums import Nested, without_nested
from .normal_form import Kernel, Terms
from .printed_sums import with_half_harmonics, with_printed_sums
from .rewriting import rewritten
from .short_forms import Atoms, shortest, size

# The arguments of harmonic numbers and factorials are moved so far, if that shortens a formula.
_MOVES = (1, -1, 2, -2)
# Past so many terms no choice of arguments makes a formula short, and trying them is slow.
_MAX_TUNED_TERMS = 400


def readable(terms: Terms, index: sp.Expr = N) -> sp.Expr:
    """`terms` at N = `index`, which is linear in N."""
    if not any(isinstance(factor, sp.Sum | Nested) for factor in terms.other_factors()):
        return min((_written(form, index) for form in with_other_neighbours(terms)), key=size)
    terms = nested(terms, rewritten)
    halved = with_half_harmonics(terms)
    forms = [terms] if halved.keys() == terms.keys() or index != N else [halved, terms]
    regrouped = (without_nested(with_printed_sums(form, readable)) for form in forms)
    return min((_written(form, index) for form in regrouped), key=size)


def _written(terms: Terms, index: sp.Expr) -> sp.Expr:
    atoms = Atoms()
    groups: dict[Kernel, Rat] = defaultdict(lambda: ZERO)
    for kernel, function in terms.items():
        sums = {(f, e) for f, e in kernel.others if e > 0 and _is_sum(f)}
        values = (_in_atoms(factor, index, atoms) ** e for factor, e in sums)
        function = function.settled().subs(Rat.of(index))
        groups[kernel._replace(others=kernel.others - sums)] += math.prod(values, start=function)
    parts = []
    for kernel, function in groups.items():
        if function := function.settled():
            outside, function = _with_kernel(kernel, function, index)
            parts.append(_tuned(function, atoms, outside))
    total = sp.Add(*parts)
    return min(total, _with_common_factors_out(parts), key=size) if len(parts) > 1 else total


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
    if isinstance(factor, sp.Sum):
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
    best = shortest(function, atoms, outside)
    if len(function.num) > _MAX_TUNED_TERMS:
        return best
    for symbol in atoms.among(function):
        if not isinstance(number := atoms.value(symbol), sp.harmonic):
            continue
        end, s = (*number.args, sp.S.One)[:2]
        start = function
        for move in _MOVES:
            moved = atoms.symbol(sp.harmonic(end + move, *number.args[1:], evaluate=False))
            trial = start.subs(moved - power_sum(Rat.of(end + 1), move, int(s)), symbol)
            if len(trial.num) <= len(start.num):
                form = shortest(trial, atoms, outside)
                best, function = (form, trial) if size(form) < size(best) else (best, function)
    return best


class _Factorial(NamedTuple):
    """One way to write a factor of a kernel: `expr` is the factor times `excess`."""

    expr: sp.Expr
    excess: Rat


def _central_forms(index: sp.Expr) -> Iterator[_Factorial]:
    """Of (1/2)_N / N!, without its power of 4."""
    at = Rat.of(index)
    for move in (0, *_MOVES):
        end = sp.expand_mul(index + move)
        excess = rising(at + HALF, move) / rising(at + 1, move) * Rat.of(4) ** move
        yield _Factorial(sp.binomial(2 * end, end, evaluate=False), excess)


def _rising_forms(a: sp.Expr, index: sp.Expr) -> Iterator[_Factorial]:
    for move in (0, *_MOVES):
        excess = rising(Rat.of(index + a), move)
        if a != 1:
            yield _Factorial(sp.rf(a + move, sp.expand_mul(index)), excess / rising(a, move))
        yield _Factorial(sp.rf(a, sp.expand_mul(index + move)), excess)


def _with_kernel(kernel: Kernel, function: Rat, index: sp.Expr) -> tuple[sp.Expr, Rat]:
    """The kernel at `index`, and `function` less the factors that the factorials can take in."""
    risings = dict(kernel.risings)
    halves, wholes = risings.get(HALF, 0), risings.get(sp.S.One, 0)
    central = min(halves, -wholes, key=abs) if halves * wholes < 0 else 0
    risings |= {HALF: halves - central, sp.S.One: wholes + central}
    ordered = sorted(risings.items(), key=sp.default_sort_key)
    choices = [
        (_central_forms(index), central),
        *((_rising_forms(a, index), e) for a, e in ordered),
    ]
    factors = [(factor**e).xreplace({N: index}) for factor, e in kernel.others]
    for forms, exponent in choices:
        if exponent:
            form = min(forms, key=_cost(function, exponent))
            factors.append(form.expr**exponent)
            function /= form.excess**exponent
    base = kernel.base / sp.Integer(4) ** central
    power = _power(base, index)
    scale, power = power.as_coeff_Mul() if power.is_Mul else (sp.S.One, power)
    return sp.Mul(power, *factors), function * scale


def _cost(function: Rat, exponent: int) -> Callable[[_Factorial], int]:
    def cost(form: _Factorial) -> int:
        rest = function / form.excess**exponent
        return rest.top.degree() + rest.bottom.degree()

    return cost


def _power(base: sp.Expr, index: sp.Expr) -> sp.Expr:
    """base**index; 4**((k - 1)/2) becomes 2**k/2."""
    if not base.is_Rational:
        return base**index
    slope, offset = sp.expand_mul(index).coeff(N), index.subs(N, 0)
    root = abs(base) ** slope
    if not root.is_Rational:
        return base**index
    sign = sp.S.NegativeOne ** sp.expand_mul(index) if base < 0 else 1
    return sign * abs(base) ** offset * (root**N if root.p > 1 else (1 / root) ** -N)


def _with_common_factors_out(parts: list[sp.Expr]) -> sp.Expr:
    numbers, rests = zip(*(part.as_coeff_Mul() for part in parts))
    shared = set.intersection(*(set(sp.Mul.make_args(rest)) for rest in rests))
    common = sp.Mul(sp.gcd_list(numbers), *shared)
    return sp.Mul(*sp.Mul.make_args(common), sp.Add(*(part / common for part in parts)))
