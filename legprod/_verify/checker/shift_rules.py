"""What the checker knows of special functions: each one's recurrence in one argument."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

import sympy as sp

# The argument that shifts, and the others.
nu, z, s = sp.symbols("nu z s", checker=True)


class At(sp.Expr):
    """At(expr, symbol, value): a substitution that is left undone, since SymPy would simplify."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        expr, symbol, value = self.args
        return set(expr.free_symbols - {symbol} | value.free_symbols)


class Rule(NamedTuple):
    """The sum of coefficients[j] f(nu + j) is `rhs`. A whole nu must be at least `lowest`."""

    coefficients: tuple[sp.Expr | int, ...]
    rhs: sp.Expr | int = 0
    lowest: int | None = None


_CYLINDER = Rule((1, -2 * (nu + 1) / z, 1))
_SPHERE = Rule((1, -(2 * nu + 3) / z, 1))
_CHEBYSHEV = Rule((1, -2 * z, 1))

# By the function with its arguments; see chapters 5, 8, 10, 14, 18 and 25 of the DLMF.
RULES: dict[sp.Expr, Rule] = {
    sp.gamma(nu): Rule((-nu, 1), lowest=1),
    sp.harmonic(nu): Rule((-1, 1), 1 / (nu + 1), lowest=0),
    sp.harmonic(nu, s): Rule((-1, 1), (nu + 1) ** -s, lowest=0),
    sp.lerchphi(z, s, nu): Rule((1, -z), nu**-s, lowest=1),
    sp.legendre(nu, z): Rule((nu + 1, -(2 * nu + 3) * z, nu + 2), lowest=0),
    sp.assoc_legendre(nu, s, z): Rule((nu + s + 1, -(2 * nu + 3) * z, nu - s + 2), lowest=0),
    sp.gegenbauer(nu, s, z): Rule((nu + 2 * s, -2 * (nu + s + 1) * z, nu + 2), lowest=0),
    sp.chebyshevt(nu, z): _CHEBYSHEV,
    sp.chebyshevu(nu, z): _CHEBYSHEV,
    sp.hermite(nu, z): Rule((2 * (nu + 1), -2 * z, 1), lowest=0),
    sp.laguerre(nu, z): Rule((nu + 1, z - 2 * nu - 3, nu + 2), lowest=0),
    sp.besselj(nu, z): _CYLINDER,
    sp.bessely(nu, z): _CYLINDER,
    sp.hankel1(nu, z): _CYLINDER,
    sp.hankel2(nu, z): _CYLINDER,
    sp.besseli(nu, z): Rule((-1, 2 * (nu + 1) / z, 1)),
    sp.besselk(nu, z): Rule((-1, -2 * (nu + 1) / z, 1)),
    sp.jn(nu, z): _SPHERE,
    sp.yn(nu, z): _SPHERE,
    sp.uppergamma(nu, z): Rule((-nu, 1), z**nu * sp.exp(-z), lowest=1),
    sp.lowergamma(nu, z): Rule((-nu, 1), -(z**nu) * sp.exp(-z), lowest=1),
    sp.fibonacci(nu): Rule((-1, -1, 1), lowest=0),
    sp.lucas(nu): Rule((-1, -1, 1), lowest=0),
}

_RISING, _FALLING = sp.exp(sp.I * z), sp.exp(-sp.I * z)
# Functions by their definitions in others.
DEFINITIONS: dict[sp.Expr, sp.Expr] = {
    sp.sin(z): (_RISING - _FALLING) / (2 * sp.I),
    sp.cos(z): (_RISING + _FALLING) / 2,
    sp.tan(z): sp.sin(z) / sp.cos(z),
    sp.cot(z): sp.cos(z) / sp.sin(z),
    sp.sinh(z): (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh(z): (sp.exp(z) + sp.exp(-z)) / 2,
    sp.factorial(z): sp.gamma(z + 1),
    sp.catalan(z): sp.binomial(2 * z, z) / (z + 1),
    sp.beta(z, s): sp.gamma(z) * sp.gamma(s) / sp.gamma(z + s),
    sp.digamma(z): sp.harmonic(z - 1) - sp.EulerGamma,
    sp.trigamma(z): sp.zeta(2) - sp.harmonic(z - 1, 2),
    sp.zeta(s, z): sp.zeta(s) - sp.harmonic(z - 1, s),
    sp.ceiling(z): -sp.floor(-z),
    sp.frac(z): z - sp.floor(z),
    sp.Mod(z, s): z - s * sp.floor(z / s),
}

# Finite wherever their arguments are.
ENTIRE = (
    sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.sinc, sp.erf, sp.erfc, sp.erfi, sp.floor,
    sp.ceiling, sp.Abs, sp.sign, sp.re, sp.im, sp.conjugate, sp.KroneckerDelta,
)  # fmt: skip

# Functions with cases, by the signs that decide them.
Sign = Callable[[sp.Expr], int]
CASES: dict[type, Callable[..., sp.Expr]] = {
    sp.Abs: lambda sign, x: x if sign(x) >= 0 else -x,
    sp.sign: lambda sign, x: sp.Integer(sign(x)),
    sp.Heaviside: lambda sign, x, at_zero: (at_zero, sp.S.One, sp.S.Zero)[sign(x)],
    sp.KroneckerDelta: lambda sign, x, y: sp.Integer(sign(difference(x, y)) == 0),
    sp.Max: lambda sign, *xs: reduce(lambda x, y: x if sign(difference(x, y)) >= 0 else y, xs),
    sp.Min: lambda sign, *xs: reduce(lambda x, y: x if sign(difference(x, y)) <= 0 else y, xs),
}


def holds(condition: sp.Basic, sign: Sign) -> bool | None:
    """A condition made of inequalities; None for any other."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    if condition.is_Relational:
        return bool(condition.func(sign(difference(condition.lhs, condition.rhs)), 0))
    if not isinstance(condition, sp.And | sp.Or | sp.Not | sp.Xor | sp.ITE):
        return None
    parts = [holds(part, sign) for part in condition.args]
    return None if None in parts else bool(condition.func(*parts))


def as_sum(function: sp.hyper, last: sp.Expr) -> sp.Sum:
    """The series of pFq, up to the term `last`."""
    m = sp.Symbol("m", checker=True)

    def rising(side: list[sp.Expr]) -> sp.Expr:
        # By the duplication formula, a pair like k/2 and k/2 + 1/2 steps with k itself.
        for a in side if last is sp.oo else ():
            if a.free_symbols and a + sp.S.Half in side:
                side.remove(a)
                side.remove(a + sp.S.Half)
                return sp.rf(2 * a, 2 * m, evaluate=False) / 4**m * rising(side)
        return sp.Mul(*(sp.rf(a, m, evaluate=False) for a in side))

    above, below = (rising(list(side)) for side in function.args[:2])
    return sp.Sum(above / below * function.argument**m / sp.gamma(m + 1), (m, 0, last))


def within_disc(function: sp.hyper) -> sp.Expr | None:
    """Pfaff's transformation, for a 2F1 whose own series diverges to the left of its disc."""
    x = function.argument
    if (len(function.ap), len(function.bq)) != (2, 1) or not (x + 1).is_nonpositive:
        return None
    (a, b), (c,) = function.ap, function.bq
    return (1 - x) ** -a * sp.hyper([a, c - b], [c], x / (x - 1))


def unshifted(function: sp.hyper, k: sp.Symbol) -> tuple[sp.hyper, int]:
    """(f, d) with function(k) = f(k + d), and the same f for all shifts of a function."""
    parameters = (*function.bq, *function.ap)
    slopes = [a.diff(k) for a in parameters]
    is_linear = all(a.is_polynomial(k) for a in parameters) and all(c.is_Rational for c in slopes)
    if function.argument.has(k) or not is_linear or not any(slopes):
        return function, 0
    shift = next(int(a.as_coeff_Add()[0] // c) for a, c in zip(parameters, slopes) if c)
    return function.xreplace({k: k - shift}), shift


def outermost(total: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """(term, index, low, high), where the term holds any inner sums."""
    *inner, (index, low, high) = total.limits
    return total.func(total.function, *inner) if inner else total.function, index, low, high


def difference(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """With nothing cancelled, so that a pole of both is still met."""
    return sp.Add(first, sp.Mul(-1, second, evaluate=False), evaluate=False)


def renamed(expr: sp.Basic, names: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """With other symbols, and with what was typed unevaluated left so."""
    if not expr.free_symbols & names.keys():
        return expr
    if expr.is_Symbol:
        return names[expr]
    if isinstance(expr, sp.Sum | sp.Product):
        inner = {old: new for old, new in names.items() if old not in expr.variables}
        limits = [(j, *(renamed(end, names) for end in ends)) for j, *ends in expr.limits]
        return expr.func(renamed(expr.function, inner), *limits)
    args = [renamed(arg, names) for arg in expr.args]
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return expr.func(*args, evaluate=False)
    return expr.func(*args)


def generic(expr: sp.Expr) -> sp.Expr:
    """With real parameters for integer ones: a step may fail at one value, and must not matter."""
    signs = ("positive", "negative", "nonnegative", "nonpositive")
    names = {
        old: sp.Symbol(old.name, real=True, **{s: True for s in signs if old.assumptions0.get(s)})
        for old in expr.free_symbols
        if old.is_rational
    }
    return renamed(expr, names)
