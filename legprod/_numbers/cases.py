"""Functions that are made of cases, such as Abs and floor, in ball arithmetic."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from .powers import NAN, hull, is_integer, is_real, modulus, on_negative_axis
from .taylor import Value, centre

# c_0 + c_1 z_1 + c_2 z_2 + ..., in the function's arguments z_i.
Linear = list[acb | arb | int]
# The sign or the floor that an expression has in some place; None if it is not known.
Sign = Callable[[sp.Expr], int | None]
Floor = Sign


class CaseFunction(NamedTuple):
    value: Callable[..., acb]
    # What the function equals around all of these real arguments; None if it may switch there.
    case: Callable[..., Linear | None]


def _of_reals(value: Callable[..., arb | acb]) -> Callable[..., acb]:
    """A function that SymPy defines on the real line only."""
    return lambda *args: (
        acb(value(*(z.real for z in args))) if all(z.imag.contains(0) for z in args) else NAN
    )


def _by_sign(negative: Callable[[], Linear], positive: Linear) -> Callable[..., Linear | None]:
    return lambda x, *_: positive if x > 0 else negative() if x < 0 else None


def _level(x: arb) -> arb | None:
    """floor(x), if x is strictly between two integers."""
    level = x.floor()
    return level if level.is_exact() and not x.contains_integer() else None


def _stepped(linear: Callable[[arb], Linear]) -> Callable[[arb], Linear | None]:
    return lambda x: None if (level := _level(x)) is None else linear(level)


def _floor(z: acb) -> acb:
    return acb(z.real.floor(), z.imag.floor())


def _fraction(x: arb) -> arb:
    level = x.floor()
    return x - level if level.is_exact() else hull(arb(0), arb(1))


def _remainder(a: arb, b: arb) -> arb:
    if is_integer(acb(a)) and is_integer(acb(b)) and not b.is_zero():
        return arb(a.fmpq().p % b.fmpq().p)
    return arb.nan() if b.contains(0) else b * _fraction(a / b)


def _heaviside(x: arb, at_zero: arb) -> arb:
    if x > 0 or x < 0 or x.is_zero():
        return at_zero if x.is_zero() else arb(int(x > 0))
    return hull(arb(0), arb(1)).union(at_zero)


def _delta(a: acb, b: acb, *span: acb) -> acb:
    return NAN if span else acb(1 if a == b else 0 if a != b else hull(arb(0), arb(1)))


def _extreme(sign: int) -> CaseFunction:
    def case(*args: arb) -> Linear | None:
        for i, best in enumerate(args):
            if all(sign * (best - other) > 0 for other in args[:i] + args[i + 1 :]):
                return [*[0] * (i + 1), 1]
        return None

    return CaseFunction(_of_reals(lambda *xs: reduce(arb.max if sign > 0 else arb.min, xs)), case)


CASES: dict[type, CaseFunction] = {
    sp.Abs: CaseFunction(modulus, _by_sign(lambda: [0, -1], [0, 1])),
    sp.sign: CaseFunction(acb.sgn, _by_sign(lambda: [-1], [1])),
    sp.Heaviside: CaseFunction(_of_reals(_heaviside), _by_sign(lambda: [0], [1])),
    sp.arg: CaseFunction(
        lambda z: NAN if z.is_zero() else acb(z.arg()), _by_sign(lambda: [arb.pi()], [0])
    ),
    sp.re: CaseFunction(lambda z: acb(z.real), lambda x: [0, 1]),
    sp.im: CaseFunction(lambda z: acb(z.imag), lambda x: [0]),
    sp.conjugate: CaseFunction(lambda z: z.conjugate(), lambda x: [0, 1]),
    sp.floor: CaseFunction(_floor, _stepped(lambda level: [level])),
    sp.ceiling: CaseFunction(lambda z: -_floor(-z), _stepped(lambda level: [level + 1])),
    sp.frac: CaseFunction(
        lambda z: acb(_fraction(z.real), 0 if is_real(z) else _fraction(z.imag)),
        _stepped(lambda level: [-level, 1]),
    ),
    sp.Mod: CaseFunction(
        _of_reals(_remainder),
        lambda a, b: None if (level := _level(a / b)) is None else [0, 1, -level],
    ),
    sp.KroneckerDelta: CaseFunction(_delta, lambda a, b, *_: [0] if a != b else None),
    sp.Max: _extreme(1),
    sp.Min: _extreme(-1),
}


def _branch(atom: sp.Piecewise, sign: Sign) -> sp.Expr | None:
    for piece in atom.args:
        signs = {r: sign(r.lhs - r.rhs) for r in piece.cond.atoms(sp.core.relational.Relational)}
        if None in signs.values():
            return None
        if piece.cond.xreplace({r: r.func(found, 0) for r, found in signs.items()}):
            return piece.expr
    return sp.nan


def stepped_argument(atom: sp.Expr) -> sp.Expr:
    """The expression at whose whole values floor, ceiling, frac or Mod jumps."""
    return atom.args[0] / atom.args[1] if isinstance(atom, sp.Mod) else atom.args[0]


def case_of(atom: sp.Expr, sign: Sign, floor: Floor) -> sp.Expr | None:
    """The smooth expression that `atom` equals in a place where it does not switch."""
    first = atom.args[0]
    if isinstance(atom, sp.Piecewise):
        return _branch(atom, sign)
    if isinstance(atom, sp.Max | sp.Min):
        for other in atom.args[1:]:
            if (side := sign(other - first)) is None:
                return None
            first = other if side == (1 if atom.func is sp.Max else -1) else first
        return first
    if isinstance(atom, sp.floor | sp.ceiling | sp.frac | sp.Mod):
        if (level := floor(stepped_argument(atom))) is None:
            return None
        if isinstance(atom, sp.floor | sp.ceiling):
            return sp.S(level + (atom.func is sp.ceiling))
        return first - level * (atom.args[1] if atom.func is sp.Mod else 1)
    if not isinstance(atom, sp.Abs | sp.acot | sp.sign | sp.Heaviside | sp.arg):
        return None
    if (side := sign(first)) is None:
        return None
    if isinstance(atom, sp.acot):
        return (side or 1) * sp.pi / 2 - sp.atan(first)
    return side * first if isinstance(atom, sp.Abs) else atom.func(side, *atom.args[1:])


def of_complex(kind: type, z: Value, conjugate: Value) -> Value:
    """A function of a complex quantity on the real line, as one of it and its conjugate."""
    real, imaginary = (z + conjugate) / 2, (z - conjugate) * acb(0, -0.5)
    if kind in (sp.re, sp.im, sp.conjugate):
        return real if kind is sp.re else imaginary if kind is sp.im else conjugate
    if kind is sp.arg and not any(on_negative_axis(centre(w)) for w in (z, conjugate)):
        return (z.log() - conjugate.log()) * acb(0, -0.5)
    if kind in (sp.Abs, sp.sign) and not on_negative_axis(centre(square := z * conjugate)):
        return square.sqrt() if kind is sp.Abs else z * square.rsqrt()
    return NAN
