"""Closing the ``Sum`` objects that a claimed formula may hold."""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp

from .._algebra.domain import N
from .._algebra.partial_fractions import partial_fractions
from .._algebra.rational_functions import I, K, NotInClass, Rat, rising
from .._algebra.special_values import HALF, double_factorial_scale, is_pole, split_offset
from .._sequences.constants import simplest
from .._sequences.convolution import convolution
from .._sequences.normal_form import Terms
from .._sequences.rewriting import Normalizer, line

_MAX_OVERHANG = 200
_AS_GAMMAS: dict[type, Callable[..., list[tuple[sp.Expr, int]]]] = {
    sp.gamma: lambda x: [(x, 1)],
    sp.factorial: lambda x: [(x + 1, 1)],
    sp.rf: lambda x, y: [(x + y, 1), (x, -1)],
    sp.ff: lambda x, y: [(x + 1, 1), (x - y + 1, -1)],
    sp.binomial: lambda x, y: [(x + 1, 1), (y + 1, -1), (x - y + 1, -1)],
}


class ClaimNormalizer(Normalizer):
    """Also rewrites sums over A_jkl, harmonic and infinite rational sums, and partial sums."""

    canonical = True

    def _node(self, expr: sp.Expr) -> Terms:
        if not isinstance(expr, sp.Sum):
            return super()._node(expr)
        if len(expr.limits) != 1:
            raise NotInClass("a multiple sum")
        index, low, high = expr.limits[0]
        summand = expr.function.xreplace({index: I})
        if not low.is_Integer:
            raise NotInClass("a sum must start at an integer")
        if high is sp.oo:
            return self(self._rational_sum(summand, int(low), None))
        if N in summand.free_symbols:
            return self(self._convolution(summand, int(low), high))
        self._positive(*line(high - low + 2))
        try:
            return self(self._rational_sum(summand, int(low), high))
        except NotInClass:
            return self._partial_sum(summand, int(low), high)

    def _rational_sum(self, summand: sp.Expr, low: int, high: sp.Expr | None) -> sp.Expr:
        if high is not None and not all(c.is_Integer for c in line(high)):
            raise NotInClass("a sum must end at an integer")
        summand = summand.replace(
            lambda e: e.is_Pow and e.base == -1, lambda e: sp.expand_power_exp(e)
        )
        sign = -1 if summand.has(sp.S.NegativeOne**I) else 1
        function = Rat.of(summand.xreplace({sp.S.NegativeOne**I: sp.S.One}))
        if sign < 0 and function + Rat.of(summand.xreplace({sp.S.NegativeOne**I: -sp.S.One})):
            raise NotInClass("only a part of a sum alternates")
        self._guard_denominators(summand, low)
        polynomial, poles = partial_fractions(function, I)
        if polynomial or (high is None and sign == 1 and function.degree(I) > -2):
            raise NotInClass("the terms of a sum do not fall")
        value = sp.S.Zero
        for pole in poles:
            if pole.factor.degree(I) > 1:
                raise NotInClass("a sum has poles that are not rational")
            for s, weight in enumerate(pole.weights, start=1):
                ends = [(1, sp.Integer(low))] + ([] if high is None else [(-1, high + 1)])
                for side, end in ends:
                    a = sp.expand(end - pole.root.expr())
                    value += side * weight.expr() * sign**end * _lerch(sign, s, a)
        return value

    def _guard_denominators(self, summand: sp.Expr, low: int, last: sp.Expr | None = None) -> None:
        """Start where no denominator, as written, vanishes for low <= I (<= last)."""
        for power in summand.atoms(sp.Pow):
            if not (power.exp.is_negative and power.base.has(I, N)):
                continue
            if isinstance(power.base, sp.gamma | sp.factorial | sp.rf | sp.binomial):
                continue
            self(1 / Rat.of(power.base).leading(I).expr())
            for factor, _ in Rat.of(power.base).factors(I):
                root = (Rat.of(I) - factor).expr()
                if factor.degree(I) > 1:
                    raise NotInClass("a denominator of a sum is not a product of linear factors")
                if root.is_Rational and not root.is_Integer:
                    continue
                if self._sign(root - low) >= 0 and (last is None or self._sign(root - last) <= 0):
                    raise NotInClass("a term of a sum may be infinite")

    def _convolution(self, summand: sp.Expr, low: int, high: sp.Expr) -> sp.Expr:
        """A sum of lambda_I lambda_(top - I) times a rational function, as those over A are."""
        slope, offset = line(high)
        if not (slope.is_Integer and slope > 0 and offset.is_Integer and low >= 0):
            raise NotInClass("a sum must run from a whole number to an integer multiple of k")
        summand = summand.replace(sp.factorial2, _double_factorial)
        # In terms of K = high, the sum's own end.
        summand = summand.xreplace({N: (K - offset) / slope})
        self._guard_denominators(summand.xreplace({K: high}), low, high)
        outside, function, gammas = _factors(summand)
        overhang = next((a for a, e in gammas if e < 0 and a.coeff(I) == -1), K + 1 - I) + I - K - 1
        if not (overhang.is_Integer and 0 <= overhang <= _MAX_OVERHANG):
            raise NotInClass("a sum is not over A_jkl")
        balance = {(near, half): 0 for near in (True, False) for half in (True, False)}
        top = K + overhang
        for argument, exponent in gammas:
            near = argument.coeff(I) == 1
            shift = sp.expand(argument - (I if near else top - I))
            if not (shift.is_Rational and shift.q <= 2) or is_pole(
                shift + (low if near else overhang)
            ):
                raise NotInClass("a sum is not over A_jkl")
            a, whole = split_offset(shift)
            balance[near, a == HALF] += exponent
            function *= rising(Rat.of(argument) - whole, whole) ** exponent
        if any(count != (1 if half else -1) for (_, half), count in balance.items()):
            raise NotInClass("a sum is not over A_jkl")
        self._positive(slope, offset - low + 1)
        closed = convolution(function.subs(Rat.of(K) - overhang, K), low, int(overhang))
        return (sp.pi * closed.xreplace({K: top}) * outside).xreplace({K: high})

    def _partial_sum(self, summand: sp.Expr, low: int, high: sp.Expr) -> Terms:
        """The sum up to a fixed end near `high` stays a factor; the terms between are added."""
        slope, offset = line(high)
        if not (slope.is_Integer and offset.is_Integer and abs(offset) <= _MAX_OVERHANG):
            raise NotInClass("a sum must end at an integer")
        # Every term must be finite; the early ones show in the values that a proof compares.
        probe = Normalizer()
        probe(summand.xreplace({I: N}))
        self.opaque |= probe.opaque
        self._from(max(probe.start, low) + 1 + abs(int(offset)))
        indices = range(1, offset + 1) if offset >= 0 else range(offset + 1, 1)
        extra = Terms.sum(self(summand.xreplace({I: slope * N + i})) for i in indices)
        return Terms.factor(sp.Sum(summand, (I, low, slope * N))) + extra * int(sp.sign(offset))


def with_closed_sums(claim: sp.Expr) -> sp.Expr:
    """The same sequence, but quick to evaluate at a high index."""

    def closed(total: sp.Sum) -> sp.Expr:
        normalizer = ClaimNormalizer()
        terms = normalizer(total)
        if normalizer.opaque or any(factor.has(sp.Sum) for factor in terms.other_factors()):
            return total
        return sp.Piecewise((total, normalizer.start > N), (terms.expr(), True), evaluate=False)

    outermost = (s for s in claim.atoms(sp.Sum) if N in s.free_symbols)
    return claim.xreplace({total: closed(total) for total in outermost})


def _double_factorial(n: sp.Expr) -> sp.Expr:
    if n.is_odd is None:
        raise NotInClass("a double factorial needs a known parity")
    return double_factorial_scale(n) * sp.gamma(n / 2 + 1)


def _lerch(sign: int, s: int, a: sp.Expr) -> sp.Expr:
    def psi(argument: sp.Expr) -> sp.Expr:
        value = sp.polygamma(s - 1, argument, evaluate=False) * (-1) ** s / math.factorial(s - 1)
        return value if argument.has(N) else simplest(value)

    return psi(a) if sign == 1 else (psi(a / 2) - psi((a + 1) / 2)) / 2**s


def _factors(summand: sp.Expr) -> tuple[sp.Expr, Rat, list[tuple[sp.Expr, int]]]:
    """The part free of I, the rational part, and (argument, exponent) of each gamma function."""
    outside, function, gammas = sp.S.One, Rat.of(1), []
    for factor in sp.Mul.make_args(summand):
        base, exponent = factor.as_base_exp()
        if not factor.has(I):
            outside *= factor
        elif base.func in _AS_GAMMAS and exponent.is_Integer:
            gammas += [
                (sp.expand(a), int(e * exponent)) for a, e in _AS_GAMMAS[base.func](*base.args)
            ]
        elif base.is_Rational:
            rate, rest = sp.expand(exponent).as_independent(I, as_Add=True)[::-1]
            outside *= base**rest
            gammas.append((base ** sp.expand(rate / I), 0))
        else:
            function *= Rat.of(factor)
    ratio, linear = sp.Mul(*(a for a, e in gammas if not e)), []
    for argument, exponent in gammas:
        if exponent and not argument.has(I):
            outside *= sp.gamma(argument) ** exponent
        elif exponent and abs(argument.coeff(I)) == 2:
            # Legendre's duplication formula, for a sum written with binomial(2 l, l).
            ratio *= 2 ** (argument.coeff(I) * exponent)
            outside *= (2 ** (argument.subs(I, 0) - 1) / sp.sqrt(sp.pi)) ** exponent
            linear += [(argument / 2, exponent), ((argument + 1) / 2, exponent)]
        elif exponent:
            linear.append((argument, exponent))
    if ratio != 1:
        raise NotInClass("a sum is not over A_jkl")
    return outside, function, linear
