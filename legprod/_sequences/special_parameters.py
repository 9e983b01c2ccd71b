"""A formula at special values of its parameters, where it may be 0/0 and then means its limit."""

from __future__ import annotations

import sympy as sp

from .._algebra.domain import N
from .._algebra.special_values import AS_GAMMAS, harmonic_as_polygamma, is_pole
from .._errors import InputError
from .as_typed import Substituted, substituted
from .constants import is_zero, tidy
from .evaluation import Values, evaluated, is_undefined
from .formula import Formula, best_normal_form, finite_from

# Each derivative swells the expression, and formulas in use vanish to low order.
_MAX_ZERO_ORDER = 8
_STEP = sp.Symbol("step_", legprod=True)
_NOT_ANALYTIC = (
    sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.Piecewise, sp.Max,
    sp.Min, sp.re, sp.im, sp.arg, sp.conjugate, sp.KroneckerDelta,
)  # fmt: skip


def formula_at(formula: Formula, values: Values) -> Formula:
    """The formula whose entries are those of `formula` at `values`, or their limits there."""
    parts = [_class_at(expr, values) for expr in formula.classes]
    classes = tuple(part.expr for part in parts)
    if any(map(is_undefined, classes)):
        raise InputError(
            "the formula is infinite at these values of the parameters, or its limit is not found",
            remedy="choose others, or write the formula for these",
        )
    start = max(Formula((), classes).normal().start, finite_from([p.dropped for p in parts]))
    head = tuple(limit_at(formula(n), values) for n in range(max(start, len(formula.head))))
    return Formula(head, classes).trimmed(len(formula.head))


def limit_at(expr: sp.Expr, values: Values) -> sp.Expr:
    """The value of `expr` at `values`, or its limit; NaN if none is found."""
    value = evaluated(expr, values, strict=True)
    return tidy(_limit(expr, values).expr if is_undefined(value) else value)


def _class_at(expr: sp.Expr, values: Values) -> Substituted:
    """By its limit if a factor is infinite at infinitely many indices."""
    direct = substituted(expr, values)
    if is_undefined(direct.expr) or any(best_normal_form([e]).opaque for e in direct.dropped):
        return _limit(expr, values)
    return direct


def _limit(expr: sp.Expr, values: Values) -> Substituted:
    """By L'Hopital's rule along a general line, which shows a dependence on the direction."""
    directions = {symbol: sp.Dummy() for symbol in values}
    moved = expr.xreplace({s: value + directions[s] * _STEP for s, value in values.items()})
    if any(part.has(_STEP) for part in moved.atoms(*_NOT_ANALYTIC)):
        return substituted(expr, values)
    top, bottom = _with_poles_below(moved).as_numer_denom()
    dropped: list[sp.Expr] = []
    for _ in range(_MAX_ZERO_ORDER + 1):
        parts = [substituted(part, {_STEP: sp.S.Zero}) for part in (top, bottom)]
        dropped += [lost for part in parts for lost in part.dropped]
        above, below = (evaluated(part.expr, {}) for part in parts)
        if is_undefined(above) or is_undefined(below) or sp.Tuple(above, below).has(sp.Subs):
            break
        if (vanishes := _vanishes(below)) is False:
            limit = sp.factor_terms(above / below) if expr.has(N) else tidy(above / below)
            if limit.has(*directions.values()):
                break
            # Where the denominator vanishes to a higher order, the entry needs its own limit.
            dropped += [1 / factor for factor in _polynomial_factors(below)]
            cancelled = sp.Tuple(above, below).atoms(sp.gamma, sp.polygamma)
            return Substituted(limit, [*dropped, *(f for f in cancelled if f.has(N))])
        if not (vanishes and _vanishes(above)):
            break
        dropped += [above, below]
        top, bottom = top.diff(_STEP), bottom.diff(_STEP)
    return Substituted(sp.nan, [])


def _polynomial_factors(expr: sp.Expr) -> list[sp.Expr]:
    return [f for f in sp.Mul.make_args(sp.factor_terms(expr)) if f.has(N) and f.is_polynomial(N)]


def _vanishes(expr: sp.Expr) -> bool | None:
    return not any(best_normal_form([expr]).classes) if expr.has(N) else is_zero(expr)


def _with_poles_below(expr: sp.Expr) -> sp.Expr:
    """With the poles at _STEP = 0 of gamma, polygamma and circular functions as denominators."""

    def rewritten(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.tan | sp.cot | sp.sec | sp.csc):
            sine, cosine = sp.sin(node.args[0]), sp.cos(node.args[0])
            above = {sp.tan: sine, sp.cot: cosine}.get(node.func, 1)
            return above / (cosine if node.func in (sp.tan, sp.sec) else sine)
        if node.func in AS_GAMMAS:
            return _with_poles_below(AS_GAMMAS[node.func](*node.args))
        if isinstance(node, sp.harmonic) and (s := (*node.args, sp.S.One)[1]).is_Integer and s > 0:
            scale, offset = harmonic_as_polygamma(node.args[0], int(s))
            return scale * rewritten(sp.polygamma(s - 1, node.args[0] + 1)) + offset
        z = node.args[-1]
        pole = z.xreplace({_STEP: sp.S.Zero}).expand()
        if isinstance(node, sp.gamma) and pole.is_integer and pole.coeff(N).is_negative:
            return sp.pi / (sp.sin(sp.pi * z) * sp.gamma(1 - z))
        if not is_pole(pole):
            return node
        factors = [z + i for i in range(1 - pole)]
        if isinstance(node, sp.gamma):
            return sp.gamma(z + 1 - pole) / sp.Mul(*factors)
        if isinstance(node, sp.polygamma):
            s = node.args[0] + 1
            steps = sp.Add(*(factor**-s for factor in factors))
            return sp.polygamma(s - 1, z + 1 - pole) + (-1) ** s * sp.factorial(s - 1) * steps
        return node

    return expr.replace(lambda e: e.is_Function and e.has(_STEP), rewritten)
