"""Functions of power series with ball coefficients, around points where they are analytic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import flint
import sympy as sp
from flint import acb, acb_series

from .functions import NotEnclosable
from .powers import NAN, integer_power, is_real, power
from .text import brief

Value = acb | acb_series
Compiler = Callable[[sp.Expr, Sequence[sp.Symbol]], Callable[..., Value]]
_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh)


def centre(value: Value) -> acb:
    return value[0] if isinstance(value, acb_series) else value


def terms_of(series: acb_series) -> int:
    return min(series.prec, flint.ctx.cap)


def is_finite(value: Value) -> bool:
    if isinstance(value, acb):
        return value.is_finite()
    return all(c.is_finite() for c in value.coeffs())


def is_real_valued(value: Value) -> bool:
    return is_real(value) if isinstance(value, acb) else all(map(is_real, value.coeffs()))


def conjugate(value: Value) -> Value:
    if isinstance(value, acb):
        return value.conjugate()
    return acb_series([c.conjugate() for c in value.coeffs()], prec=value.prec)


def with_centre(series: acb_series, constant: acb) -> acb_series:
    return acb_series([constant, *series.coeffs()[1:]], prec=series.prec)


def composed(coefficients: Sequence[acb], series: acb_series) -> acb_series:
    """f(series), from the Taylor coefficients of f at the constant term."""
    offset, total = with_centre(series, acb(0)), acb_series([], prec=series.prec)
    for c in reversed(coefficients):
        total = total * offset + c
    return total


def from_slope(value: acb, slope: Value, series: acb_series) -> acb_series:
    """f(series), from f at the constant term and f'(series)."""
    return (series.derivative() * slope).integral() + value


def whole_power(value: Value, n: int) -> Value:
    if isinstance(value, acb):
        return integer_power(value, n)
    if n < 0 and value[0].contains(0):
        return NAN
    base, total = value.inv() if n < 0 else value, acb_series([1], prec=value.prec)
    for bit in f"{abs(n):b}":
        total = total * total * base if bit == "1" else total * total
    return with_centre(total, integer_power(value[0], n))


def any_power(z: Value, w: Value) -> Value:
    if isinstance(z, acb) and isinstance(w, acb):
        return power(z, w)
    return NAN if centre(z).contains(0) else (w * z.log()).exp()


def _hyperbolic(series: acb_series, parity: int) -> acb_series:
    pair = series[0].cosh(), series[0].sinh()
    offset = with_centre(series, acb(0))
    rising, falling = offset.exp(), (-offset).exp()
    return (pair[parity] * (rising + falling) + pair[1 - parity] * (rising - falling)) / 2


def _riccati(value: acb, series: acb_series, sign: int) -> acb_series:
    """The solution of y' = sign - y**2, which stays bounded where sinh and cosh do not."""
    y, slope = [value], series.derivative()
    rates = [sign - integer_power(value, 2)]
    for n in range(1, terms_of(series)):
        y.append(sum((rates[i] * slope[n - 1 - i] for i in range(n)), acb(0)) / n)
        rates.append(-sum((y[i] * y[n - i] for i in range(n + 1)), acb(0)))
    return acb_series(y, prec=terms_of(series))


def _sinc(series: acb_series) -> Value:
    if abs(series[0]) > 1:
        return series.sin() * series.inv()
    return acb_series.hypgeom([], [acb_series([1.5])], series * series / -4)


def _binomial(top: Value, bottom: Value) -> Value:
    return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()


_NATIVE = {
    sp.exp: "exp", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan", sp.atan: "atan", sp.Si: "si",
    sp.Shi: "shi", sp.gamma: "gamma", sp.loggamma: "lgamma", sp.airyai: "airy_ai",
    sp.airybi: "airy_bi", sp.elliptic_k: "elliptic_k",
}  # fmt: skip

# The other functions of series are built from their derivatives.
SERIES: dict[type, Callable[..., Value]] = {
    **{kind: getattr(acb_series, name) for kind, name in _NATIVE.items()},
    sp.sinh: lambda s: _hyperbolic(s, 1),
    sp.cosh: lambda s: _hyperbolic(s, 0),
    sp.tanh: lambda s: _riccati(s[0].tanh(), s, 1),
    sp.coth: lambda s: _riccati(s[0].coth(), s, 1),
    sp.cot: lambda s: _riccati(s[0].cot(), s, -1),
    sp.sec: lambda s: whole_power(s.cos(), -1),
    sp.csc: lambda s: whole_power(s.sin(), -1),
    sp.sech: lambda s: whole_power(_hyperbolic(s, 0), -1),
    sp.csch: lambda s: whole_power(_hyperbolic(s, 1), -1),
    sp.sinc: _sinc,
    sp.LambertW: lambda s, *branch: s.lambertw(*(int(k.unique_fmpz()) for k in branch)),
    sp.factorial: lambda n: (n + 1).gamma(),
    sp.binomial: _binomial,
    sp.catalan: lambda n: _binomial(2 * n, n) * whole_power(n + 1, -1),
    sp.RisingFactorial: lambda a, n: (a + n).gamma() * a.rgamma(),
    sp.FallingFactorial: lambda a, n: (a + 1).gamma() * (a - n + 1).rgamma(),
    sp.beta: lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
}


class OfSeries:
    """A function node on power series, by a direct rule or from the function's derivatives."""

    def __init__(self, expr: sp.Expr, compiler: Compiler) -> None:
        self._expr, self._compiler = expr, compiler
        self._derivatives: dict[int, list[tuple[sp.Expr, Callable[..., Value]]]] = {}
        self._dummies: list[sp.Dummy] = []

    def __call__(self, value: acb, args: list[Value]) -> Value:
        if (rule := SERIES.get(type(self._expr))) is not None:
            return rule(*args)
        (place, series), *more = [(i, s) for i, s in enumerate(args) if isinstance(s, acb_series)]
        if more:
            raise self._refusal()
        slope, compiled = self._derivative(place, 1)
        if all(isinstance(f, _ELEMENTARY) for f in slope.atoms(sp.Function)):
            return from_slope(value, compiled(*args), series)
        centres = list(map(centre, args))
        higher = (
            centre(self._derivative(place, n)[1](*centres)) / math.factorial(n)
            for n in range(1, terms_of(series))
        )
        return composed([value, *higher], series)

    def _general(self) -> sp.Expr:
        """The function of symbols, in place of those of its arguments that vary."""
        expr = self._expr
        args = (*expr.ap, *expr.bq, expr.argument) if isinstance(expr, sp.hyper) else expr.args
        self._dummies = self._dummies or [sp.Dummy() for _ in args]
        general = [d if arg.free_symbols else arg for d, arg in zip(self._dummies, args)]
        if isinstance(expr, sp.hyper):
            return sp.hyper(general[: len(expr.ap)], general[len(expr.ap) : -1], general[-1])
        return expr.func(*general)

    def _derivative(self, place: int, order: int) -> tuple[sp.Expr, Callable[..., Value]]:
        known = self._derivatives.setdefault(place, [])
        while len(known) < order:
            derivative = (known[-1][0] if known else self._general()).diff(self._dummies[place])
            if derivative.has(sp.Derivative, sp.meijerg):
                raise self._refusal()
            derivative = sp.expand_mul(derivative) if known else derivative
            known.append((derivative, self._compiler(derivative, self._dummies)))
        return known[order - 1]

    def _refusal(self) -> NotEnclosable:
        return NotEnclosable(
            f"{brief(self._expr)} has no power series in ball arithmetic; write it with common "
            "functions"
        )
