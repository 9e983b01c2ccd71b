"""Digits of a far entry of a recurrence's solution, with the error under control.

The solution is a sum of constant * rational solution. The rational solutions are unrolled in
balls, at whatever precision their growth needs; that is cheap, and the constants are needed only
to the digits that cancel. Constants from quadrature are too dear for that, so for them the growing
solutions are removed first, as in Miller's and Olver's methods, by a condition far out.
"""

from __future__ import annotations

from collections.abc import Callable, Set
from contextlib import suppress
from functools import cache

import flint
import sympy as sp
from flint import acb, acb_mat, acb_poly, arb

from .._algebra.domain import Y
from .._algebra.operators import unroll
from .._algebra.rational_functions import NotInClass, Rat
from .._numbers.balls import Compiled, NotEnclosable, to_ball
from .._numbers.precision import ball_precision
from .._output.progress import report
from .least_order import components
from .relations import Relation, Values

# Of entries times bits in one unrolling, which then takes a few seconds and 500 MB at most.
_MAX_UNROLLED_BITS = 1 << 31
# Spare bits for constants from quadrature: solutions that all decay still differ in their rates.
_QUADRATURE_SPARE = (64, 256, 1024)
# No entry is taken to exceed the first ones by more than this power of 2. For an integrable f,
# |c(n)| <= (n + 1/2) times the integral of |f|.
_GROWTH_BITS = 80


class FarEntries:
    def __init__(self, relation: Relation, value: Values) -> None:
        self._relation, self._components = relation, components(relation, value)
        self.constants = list(self._components)
        self._bits, self._solutions = 0, dict[sp.Expr, list[acb]]()

    def _unrolled(self, count: int, bits: int) -> dict[sp.Expr, list[acb]]:
        """At the working precision. They are kept, for callers ask for one after another."""
        if bits > self._bits:
            first = {c: list(map(acb, part.initial)) for c, part in self._components.items()}
            self._bits, self._solutions = bits, first
        order, polynomials = self._relation.operator.order, self._relation.coefficients
        exact = list(map(_ball_polynomial, polynomials))
        weights = cache(lambda n: [c(acb(n)) for c in exact])
        for constant, part in self._components.items():
            sides = [(sign, acb_poly(side)) for sign, side in part.sides.items() if side]

            def equation(
                last: int, sides: list[tuple[int, acb_poly]] = sides
            ) -> tuple[list[acb], acb]:
                n = last - order
                report("unrolling the recurrence", last / count)
                return weights(n), sum((side(n) * sign**n for sign, side in sides), acb(0))

            unroll(self._solutions[constant], count, equation)
        return self._solutions

    def ball(
        self,
        k: int,
        bits: int,
        constant: Callable[[sp.Expr, int], acb],
        estimated: Set[sp.Expr],
        function: sp.Expr | None,
    ) -> acb:
        """`constant(expr, bits)` evaluates a constant; it is asked few bits of the `estimated`.

        `function` is the sum of the series, if that is known.
        """
        values = cache(constant)
        order = self._relation.operator.order
        far = range(reach := 2 * k + bits, reach + order) if estimated else range(k + 1, k + 1)
        bound = _analytic_bound(function, far.start) if estimated and function is not None else None
        precision = max(self._bits, 1 << (bits + 2 * k).bit_length())
        while precision * far.stop * len(self.constants) <= _MAX_UNROLLED_BITS:
            with ball_precision(precision):
                solutions = self._unrolled(far.stop, precision)
                for spare in _QUADRATURE_SPARE if estimated else (0,):
                    known = {c: values(c, bits + spare) for c in estimated}
                    if (damped := _damped(solutions, k, far, known, bound)) is None:
                        break
                    weights, error = damped
                    total, is_blurred = _summed(weights, known, values, bits, precision)
                    total += error
                    if total == 0 or total.rel_accuracy_bits() >= bits:
                        return total
                    if is_blurred:
                        break
                else:
                    raise NotInClass("the recurrence does not separate its solutions")
            precision *= 2
        raise NotInClass("the recurrence needs too many digits")


def _ball_polynomial(polynomial: Rat) -> acb_poly:
    return acb_poly([to_ball(c.expr()) for c in polynomial.coefficients()])


def _analytic_bound(function: sp.Expr, n: int) -> arb | None:
    """On the entries from n on: |c(n)| <= 2 (2 n + 1) M rho**(1 - n) / (rho - 1), by Bernstein,
    if |f| <= M on the ellipse of parameter rho."""
    bounds = []
    with suppress(NotEnclosable), ball_precision(64):
        compiled = Compiled(function, [Y])
        for rho in (1 + arb(2) ** e for e in range(-4, 8)):
            box = acb(arb(0, ((rho + 1 / rho) / 2).upper()), arb(0, ((rho - 1 / rho) / 2).upper()))
            if not (largest := compiled(box, analytic=True)).is_finite():
                break
            bounds.append((largest.abs_upper() * (4 * n + 2) * rho ** (1 - n) / (rho - 1)).upper())
    return min(bounds, default=None)


def _damped(
    solutions: dict[sp.Expr, list[acb]],
    k: int,
    far: range,
    known: dict[sp.Expr, acb],
    bound: arb | None,
) -> tuple[dict[sp.Expr, acb], acb] | None:
    """Weights of the constants in c(k) - sum of m_n c(n) over `far`, and a ball for that sum.

    Any multipliers m_n give a true result. By least squares they balance the error of the `known`
    constants against the bound on the far entries. None if that needs a higher precision.
    """
    if not (known and far):
        return {c: entries[k] for c, entries in solutions.items()}, acb(0)
    plain = (sum(map(abs, known.values())) * 2**_GROWTH_BITS).upper()
    bound = plain if bound is None else min(bound, plain)
    noise = max(value.rad() for value in known.values()) + bound * arb(2) ** -flint.ctx.prec
    matrix = acb_mat([[solutions[c][n].mid() for c in known] for n in far])
    balance = ((bound / noise) ** 2).mid()
    damping = acb_mat([[balance * (a == b) for a in known] for b in known])
    normal = matrix.transpose() * matrix.conjugate() + damping
    target = acb_mat([[solutions[c][k].mid()] for c in known])
    multipliers = (matrix.conjugate() * normal.solve(target, nonstop=True)).entries()
    if not all(m.is_finite() for m in multipliers):
        return None
    if all(entry.imag == 0 for entry in (*matrix.entries(), *target.entries())):
        multipliers = [acb(m.real) for m in multipliers]
    weights = {
        c: entries[k] - sum(m * entries[n] for m, n in zip(multipliers, far))
        for c, entries in solutions.items()
    }
    size = arb(0, (bound * sum(map(abs, multipliers))).upper())
    is_real = all(value.imag.contains(0) for value in (*known.values(), *multipliers))
    return weights, acb(size, 0 if is_real else size)


def _summed(
    weights: dict[sp.Expr, acb],
    known: dict[sp.Expr, acb],
    constant: Callable[[sp.Expr, int], acb],
    bits: int,
    precision: int,
) -> tuple[acb, bool]:
    """The sum of weight * constant, and whether it is the precision that limits it."""
    goal = bits + 32
    while True:
        terms = [(w, known[c] if c in known else constant(c, goal)) for c, w in weights.items()]
        total = sum((w * value for w, value in terms), acb(0))
        by_weights = sum((w.rad() * abs(value) for w, value in terms), arb(0))
        by_known = sum((abs(weights[c]) * value.rad() for c, value in known.items()), arb(0))
        if total.rel_accuracy_bits() >= bits or not total.rad() > 8 * (by_weights + by_known):
            return total, not by_known > by_weights
        if goal >= precision:
            return total, True
        goal = min(4 * goal, precision)
