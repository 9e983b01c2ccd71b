"""Functions of power series with ball coefficients, around points where they are analytic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import flint
import sympy as sp
from flint import acb, acb_poly, acb_series, arb, fmpq

from .functions import FUNCTIONS, NotEnclosable
from .powers import NAN, disc, integer_power, is_real, power
from .text import brief

Value = acb | acb_series
Compiler = Callable[[sp.Expr, Sequence[sp.Symbol]], Callable[..., Value]]
_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh)
_MAX_TERMS = 200
# Within this of 0 a function may be taken by its series there, with so many more terms.
_NEAR_ZERO, _SPARE_TERMS = 1 / 16, 32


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


# The signs in 2 C_v' = C_(v-1) + C_(v+1).
_CYLINDERS: dict[type, tuple[int, int]] = {
    sp.besselj: (1, -1), sp.bessely: (1, -1), sp.besseli: (1, 1), sp.besselk: (-1, -1),
}  # fmt: skip


def _cylinder(kind: type, order: acb, series: acb_series) -> acb_series:
    (lower, upper), terms = _CYLINDERS[kind], terms_of(series)
    row = [FUNCTIONS[kind].value(order + i, series[0]) for i in range(1 - terms, terms)]
    coefficients = []
    for n in range(1, terms + 1):
        coefficients.append(row[terms - n])
        row = [(lower * a + upper * b) / (2 * n) for a, b in zip(row, row[2:])]
    return composed(coefficients, series)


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

# The coefficient of z**n, where the formulas for the derivatives are 0/0 at z = 0.
# None exceeds 4**n from n = 1 on.
_AT_ZERO: dict[type, Callable[..., sp.Expr]] = {
    sp.Shi: lambda n: n % 2 and 1 / (n * sp.factorial(n)),
    sp.Si: lambda n: n % 2 and (-1) ** (n // 2) / (n * sp.factorial(n)),
    sp.LambertW: lambda n: n and (-n) ** (n - 1) / sp.factorial(n),
    sp.elliptic_k: lambda n: sp.pi / 2 * sp.binomial(-sp.S.Half, n) ** 2,
    sp.elliptic_e: lambda n: sp.pi / 2 * sp.binomial(-sp.S.Half, n) ** 2 / (1 - 2 * n),
    sp.polylog: lambda n, s: n and n**-s,
}


def coefficients_at_zero(call: sp.Expr, count: int) -> list[sp.Expr] | None:
    """Exact ones in the last argument, for a function whose derivatives do not give them."""
    *orders, _ = call.args
    if type(call) not in _AT_ZERO or len(orders) != (call.func is sp.polylog):
        return None
    if any(order.free_symbols or not (order + 2).is_nonnegative for order in orders):
        return None
    return [_AT_ZERO[type(call)](sp.S(n), *orders) for n in range(count)]


@lru_cache(maxsize=1024)
def nth_derivative(function: sp.Expr, z: sp.Symbol, n: int) -> sp.Expr | None:
    """None if it has no formula, or one that grows too long."""
    if (last := nth_derivative(function, z, n - 1) if n > 1 else function) is None:
        return None
    if (found := last.diff(z)).has(sp.Derivative, sp.meijerg):
        return None
    found = sp.expand_mul(found) if n > 1 else found
    return found if len(sp.Add.make_args(found)) <= _MAX_TERMS else None


@lru_cache(maxsize=256)
def _compiled(
    compiler: Compiler, expr: sp.Expr, symbols: tuple[sp.Symbol, ...]
) -> Callable[..., Value]:
    return compiler(expr, symbols)


class OfSeries:
    """A function node on power series, by a direct rule or from the function's derivatives."""

    def __init__(self, expr: sp.Expr, compiler: Compiler) -> None:
        self._expr, self._compiler = expr, compiler
        self._at_zero: list[Callable[..., Value]] = []

    def __call__(self, value: acb, args: list[Value]) -> Value:
        if (found := self._near_zero(args[-1])) is not None:
            return found
        if (rule := SERIES.get(type(self._expr))) is not None:
            return rule(*args)
        (place, series), *more = [(i, s) for i, s in enumerate(args) if isinstance(s, acb_series)]
        if more:
            raise self._refusal()
        if type(self._expr) in _CYLINDERS and place == 1:
            return _cylinder(type(self._expr), centre(args[0]), series)
        slope, compiled = self._derivative(place, 1)
        if all(isinstance(f, _ELEMENTARY) for f in slope.atoms(sp.Function)):
            return from_slope(value, compiled(*args), series)
        centres = list(map(centre, args))
        higher = (
            centre(self._derivative(place, n)[1](*centres)) / math.factorial(n)
            for n in range(1, terms_of(series))
        )
        return composed([value, *higher], series)

    def _near_zero(self, series: Value) -> acb_series | None:
        """From the series at 0, unless the ball is a point at which the formulas do better."""
        if isinstance(series, acb) or type(self._expr) not in _AT_ZERO:
            return None
        if not abs(series[0]) < _NEAR_ZERO:
            return None
        z, terms = series[0], terms_of(series)
        if 2 * z.rel_accuracy_bits() > flint.ctx.prec and not z.is_zero():
            return None
        if len(self._at_zero) < (count := terms + _SPARE_TERMS):
            if (exact := coefficients_at_zero(self._expr, count)) is None:
                return None
            self._at_zero = [self._compiler(c, []) for c in exact]
        head = acb_poly([centre(c()) for c in self._at_zero[:count]])
        # Of coefficient m, term n is at most 2**n 4**n |z|**(n - m), and these fall by half.
        tails = (2 * 8**count * z.abs_upper() ** (count - m) for m in range(terms))
        coefficients = []
        for m, tail in enumerate(tails):
            coefficients.append(head(z) + (arb(0, tail.upper()) if is_real(z) else disc(tail)))
            head = head.derivative() * fmpq(1, m + 1)
        return composed(coefficients, series)

    @cached_property
    def _general(self) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
        """The function of symbols, in place of those of its arguments that vary."""
        expr = self._expr
        args = (*expr.ap, *expr.bq, expr.argument) if isinstance(expr, sp.hyper) else expr.args
        symbols = sp.symbols(f"argument_:{len(args)}", legprod=True)
        general = [s if arg.free_symbols else arg for s, arg in zip(symbols, args)]
        if isinstance(expr, sp.hyper):
            return sp.hyper(
                general[: len(expr.ap)], general[len(expr.ap) : -1], general[-1]
            ), symbols
        return expr.func(*general), symbols

    def _derivative(self, place: int, order: int) -> tuple[sp.Expr, Callable[..., Value]]:
        function, symbols = self._general
        derivative = nth_derivative(function, symbols[place], order)
        if derivative is None:
            raise self._refusal()
        return derivative, _compiled(self._compiler, derivative, symbols)

    def _refusal(self) -> NotEnclosable:
        return NotEnclosable(
            f"{brief(self._expr)} has no power series in ball arithmetic; write it with common "
            "functions"
        )
