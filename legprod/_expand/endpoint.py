"""A proved bound on an integral beside a singularity made of powers and logarithms."""

from __future__ import annotations

import sympy as sp
from flint import acb, arb

from .._algebra.domain import Y
from .._numbers.accuracy import sign_of
from .._numbers.balls import Compiled, to_ball

_DISTANCE = sp.Symbol("d_", positive=True, legprod=True)
_LOG = sp.Symbol("log_d_", real=True, legprod=True)
# The cut is moved out to a distance of exp(-2**this) at most.
_MAX_DOUBLINGS = 20


def _with_distance_apart(expr: sp.Expr) -> sp.Expr:
    """Powers and logarithms of d * rest as those of d and of rest, which is right for d > 0."""

    def apart(node: sp.Expr) -> sp.Expr:
        base = node.args[0]
        if not (base.has(_DISTANCE) and base.is_rational_function(_DISTANCE)):
            return node
        rest, order = _order_at_zero(sp.factor_terms(sp.cancel(base)))
        if node.is_Pow:
            return _DISTANCE ** (order * node.exp) * rest**node.exp
        return order * sp.log(_DISTANCE) + sp.log(rest)

    return expr.replace(lambda e: e.is_Pow or isinstance(e, sp.log), apart)


def _order_at_zero(function: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    order = sp.Add(*(f.as_base_exp()[1] for f in sp.Mul.make_args(function) if _is_power(f)))
    return function / _DISTANCE**order, order


def _is_power(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return bool(base == _DISTANCE and exponent.is_number)


class NearEnd:
    """An expression in Y as a function of the distance d from `point`, towards `side`."""

    def __init__(self, expr: sp.Expr, point: sp.Expr, side: int) -> None:
        shifted = _with_distance_apart(
            expr.rewrite(sp.atanh, sp.log).subs(Y, point + side * _DISTANCE)
        )
        self.function = Compiled(shifted, [_DISTANCE])
        marked = sp.expand(shifted.xreplace({sp.log(_DISTANCE): _LOG}), power_exp=False, log=False)
        # Each term is rest * d**power * log(d)**logs; `rest` must turn out bounded.
        self._terms = []
        for term in sp.Add.make_args(marked):
            rest, power = _order_at_zero(sp.factor_terms(term))
            rest, logarithms = rest.as_independent(_LOG, as_Add=False)
            self._terms.append((rest, power, logarithms.as_coeff_exponent(_LOG)))

    def _bound(self, cut: int) -> arb:
        """On the integral of the absolute value over 0 < d < exp(cut)."""
        total, nearby = arb(0), acb(arb(0).union(arb(cut).exp()))
        for rest, power, (unit, logs) in self._terms:
            if unit != 1 or not (logs.is_Integer and logs >= 0) or sign_of(power + 1) != 1:
                return arb.nan()
            rate = to_ball(power + 1).real
            integral = (-cut * rate).gamma_upper(int(logs) + 1) / rate ** (int(logs) + 1)
            total += abs(Compiled(rest, [_DISTANCE])(nearby)) * integral
        return total

    def negligible_from(self, tolerance: arb) -> tuple[int, arb]:
        """log d for a distance within which the integral is negligible, and a ball around that."""
        for cut in (-(1 << i) for i in range(5, _MAX_DOUBLINGS)):
            if (bound := self._bound(cut)) < tolerance:
                return cut, arb(0, bound.upper())
        return 0, arb.nan()
