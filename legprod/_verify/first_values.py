"""The first values of a claim, shown by algebra to be the coefficients."""

from __future__ import annotations

from contextlib import suppress
from itertools import permutations

import sympy as sp

from .._algebra.rational_functions import NotInClass, Rat
from .._errors import NoClosedFormError
from .._sequences.as_typed import value_at
from .._sequences.constants import is_zero
from .checker.function_field import Unproved, n
from .checker.infinite_series import tails
from .checker.shift_rules import generic, outermost
from .counterexamples import Search

# The irregular terms of a series that are written out before its pFq.
_MAX_HEAD = 12
# Of the polynomial in Euler's integral.
_MAX_DEGREE = 100


def common_value(search: Search, index: int) -> sp.Expr | None:
    """The coefficient, if the claim is shown by algebra to equal it."""
    claimed, truth = value_at(generic(search.claim), search.k, index), search.truth(index)
    if claimed is sp.nan or truth is sp.nan:
        return None
    with suppress(NotInClass):
        if not Rat.of(claimed - generic(truth)):
            return truth
    claimed = _without_gauss(claimed)
    if truth.has(sp.hyper) and not claimed.has(sp.hyper):
        with suppress(NoClosedFormError):
            if _is_equal(claimed, elementary := search.series.coeff(index)):
                return elementary
    return truth if _is_equal(claimed, truth) else None


def _is_equal(claimed: sp.Expr, truth: sp.Expr) -> bool:
    truth = generic(truth)
    difference = claimed - _without_gauss(truth)
    for function in truth.atoms(sp.hyper):
        if len(function.ap) == len(function.bq) + 1 and function.argument.free_symbols:
            difference = _off_cut(difference, 1 - function.argument)
    if (answer := is_zero(difference)) is None and (other := _respelled(difference)) != difference:
        answer = is_zero(other)
    return bool(answer)


def _off_cut(constant: sp.Expr, w: sp.Expr) -> sp.Expr:
    """With log(w) for its kin: a derived pFq of 1 - w holds only where w is not negative."""
    logarithm, found = sp.log(sp.cancel(w)), {}
    for part in constant.atoms(sp.log, sp.atanh, sp.acoth):
        t = 1 / part.args[0] if isinstance(part, sp.acoth) else part.args[0]
        ratio, count = (t, 1) if isinstance(part, sp.log) else ((1 + t) / (1 - t), 2)
        for sign in (1, -1):
            if sp.cancel(ratio - w**sign) == 0:
                found[part] = sign * logarithm / count
    return constant.xreplace(found)


def _without_gauss(constant: sp.Expr) -> sp.Expr:
    return constant.xreplace({f: _elementary(f) for f in constant.atoms(sp.hyper)})


def _elementary(function: sp.hyper) -> sp.Expr:
    """Euler's integral of a 2F1, where u = 1 - z t leaves powers of u. SymPy takes minutes."""
    z, u, end = function.argument, sp.Dummy(), sp.Dummy()
    is_plain = (z.is_Rational and z < 1 and z != 0) or z.free_symbols
    is_gauss = (len(function.ap), len(function.bq)) == (2, 1)
    for a, b in permutations(function.ap) if is_gauss and is_plain else ():
        (c,) = function.bq
        if a.is_Rational and b.is_Integer and c.is_Integer and 0 < b < c < _MAX_DEGREE:
            weight = sp.Poly((1 - u) ** (b - 1) * (u - end) ** (c - b - 1), u)
            parts = (
                w * ((end**e - 1) / e if (e := j + 1 - a) else sp.log(end))
                for (j,), w in weight.terms()
            )
            total = sp.Add(*parts).xreplace({end: sp.cancel(1 - z)})
            return -total * (c - 1) * sp.binomial(c - 2, b - 1) / z ** (c - 1)
    return function


def _respelled(constant: sp.Expr) -> sp.Expr:
    """In fewer kinds of function: series as pFq, and waves of inverse functions as radicals."""

    def summed(total: sp.Sum) -> sp.Expr:
        term, index, low, high = outermost(total)
        with suppress(Unproved):
            if high is sp.oo and low.is_Integer:
                skipped, parts = tails(term, index, int(low), {})
                if skipped <= _MAX_HEAD and not any(part.diverges() for part in parts):
                    head = (value_at(term, index, int(low) + j) for j in range(skipped))
                    rest = (value_at(part.first, n, skipped) * part.series() for part in parts)
                    return sp.Add(*head, *rest)
        return total

    def halved(wave: sp.Expr) -> sp.Expr:
        # Half of a principal acos has a real part in [0, pi/2], so both roots are principal.
        (angle,), sign = wave.args, 1 if isinstance(wave, sp.cos) else -1
        weight, inverse = angle.as_coeff_Mul()
        if not (isinstance(inverse, sp.acos) and inverse.is_real and (2 * weight).is_odd):
            return wave
        cosine, sine = (sp.sqrt((1 + s * inverse.args[0]) / 2) for s in (1, -1))
        count = int(2 * weight)
        return sp.chebyshevt(count, cosine) if sign > 0 else sine * sp.chebyshevu(count - 1, cosine)

    constant = constant.xreplace({total: summed(total) for total in constant.atoms(sp.Sum)})
    constant = constant.replace(sp.acoth, lambda z: sp.atanh(1 / z))
    constant = constant.replace(sp.acot, lambda z: sp.atan(1 / z))
    return constant.xreplace({wave: halved(wave) for wave in constant.atoms(sp.sin, sp.cos)})
