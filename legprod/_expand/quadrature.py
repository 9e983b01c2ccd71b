"""Coefficients up to a given degree, for functions with breaks and singular points.

An expression gets a proved rule if it can. Otherwise the rule is estimated from samples, on panels
that resolve each part of the expression that has ball arithmetic. A panel on which the samples are
smooth gets a Gauss rule. One that is not gets the tanh-sinh rule if it touches the end of a piece,
and is halved otherwise, which homes in on unknown breaks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb, fmpq

from .._algebra.domain import Y
from .._errors import AccuracyError
from .._kernels.gauss import fixed_array, legendre_rows
from .._numbers.accuracy import constant_ball
from .._numbers.balls import NotEnclosable
from .._numbers.convert import dyadic_ball, log2_size
from .._numbers.integrals.panels import Nodes, Rule, gauss_rule, rule_of
from .._numbers.limits import MAX_QUADRATURE_DEGREE, MAX_QUADRATURE_DIGITS, whole
from .._numbers.powers import disc
from .._numbers.precision import BITS_PER_DIGIT, ball_precision
from .properties import rules_of_parts
from .samplers import Sampler, sharp_value
from .sampling import chebyshev_coefficients

_MAX_SAMPLES = 400_000
# Tanh-sinh nodes approach an end to 2**-(this many times the bits): enough for x**-0.95.
_REACH = 24


class Span(NamedTuple):
    start: sp.Expr
    end: sp.Expr
    sampler: Sampler
    # The sampler's expression, if it has one, which is then bounded over the whole span.
    expr: sp.Expr | None = None


def proved_rule(spans: Sequence[Span], degree: int, bits: int) -> Rule:
    """NotEnclosable if a span has no expression, or one that ball arithmetic cannot bound."""
    if any(span.expr is None for span in spans):
        raise NotEnclosable("a function that is known only by samples has no proved integral")
    return rule_of([(span.start, span.end, span.expr) for span in spans], Y, degree, bits)


def project(spans: Sequence[Span], degree: int, bits: int, *, proved: bool = False) -> list[acb]:
    """Coefficients 0..degree, to `bits` bits of the function's mean size."""
    whole(degree, "the degree of a numeric expansion", most=MAX_QUADRATURE_DEGREE)
    require_working_digits(bits)
    rule: Rule | _SampledRule
    try:
        rule = proved_rule(spans, degree, bits)
    except NotEnclosable:
        if proved:
            raise
        rule = _SampledRule(spans, degree, bits)
    with ball_precision(bits + 32):
        means = _means(rule.nodes, degree, bits + 32)
        # |P_n| <= 1 and |P_n'| <= n**2; the fixed-point sums are right to 2**-(bits + 16).
        noise = (
            mass.rad() + abs(mass) * (y.rad() * degree**2 + arb((1, -bits - 16)))
            for y, mass in rule.nodes
        )
        error = disc(sum(noise, rule.error) / 2)
        return [(mean + error) * (2 * n + 1) for n, mean in enumerate(means)]


def require_working_digits(bits: int) -> None:
    digits = int(bits / BITS_PER_DIGIT)
    whole(digits, "the working digits of a quadrature", most=4 * MAX_QUADRATURE_DIGITS)


def _means(nodes: Nodes, degree: int, bits: int) -> list[acb]:
    """Half the sum of mass * P_n(point), in fixed point."""
    size = log2_size(sum((abs(mass) for _, mass in nodes), arb(0)))
    if size == -math.inf:
        return [acb(0)] * (degree + 1)
    bits += 2 * degree.bit_length() + len(nodes).bit_length()
    unit = math.ceil(size) - bits
    real = fixed_array([mass.real for _, mass in nodes], unit)
    imaginary = fixed_array([mass.imag for _, mass in nodes], unit)
    parts = [real, imaginary] if np.any(imaginary) else [real]
    rows = legendre_rows(fixed_array([point for point, _ in nodes], -bits), bits)
    return [
        acb(*(dyadic_ball(row @ part, unit - bits - 1) for part in parts))
        for row in islice(rows, degree + 1)
    ]


class _SampledRule:
    def __init__(self, spans: Sequence[Span], degree: int, bits: int) -> None:
        self.degree, self.bits = degree, bits
        self.nodes: Nodes = []
        self.panels = self.samples = 0
        self.size = max(16, 1 << (bits // 4).bit_length())
        meshes = [(span.sampler, self._mesh(span)) for span in spans]
        widths = (b - a for _, mesh in meshes for a, b in pairwise(mesh))
        with ball_precision(bits + 32 - min(0, *(int(log2_size(width)) for width in widths))):
            masses = [
                abs(mass)
                for sampler, mesh in meshes
                for ends in pairwise(mesh)
                for _, mass in self._gauss(sampler, *ends, max(8, 128 // len(mesh)))
                if mass.is_finite()
            ]
            self.tolerance = sum(masses, arb(0)).upper() * arb(2) ** -bits
            for sampler, mesh in meshes:
                self._cover(sampler, mesh)
            self.error = 2 * self.tolerance * self.panels

    def _mesh(self, span: Span) -> list[arb]:
        start, end = (constant_ball(point, _REACH * self.bits).real.mid() for point in span[:2])
        rules = (
            rules_of_parts(span.expr, span.start, span.end, self.bits)
            if span.expr is not None
            else ()
        )
        mesh = [start]
        for point in sorted((point for rule in rules for point in rule.breaks), key=arb.mid):
            mesh += [point] if mesh[-1] < point < end else []
        return [*(point.mid() for point in mesh), end]

    def _value(self, sampler: Sampler, y: arb) -> acb:
        self.samples += 1
        if self.samples > _MAX_SAMPLES:
            raise self._failure(y)
        return sharp_value(sampler, y, self.bits)

    def _failure(self, y: arb) -> AccuracyError:
        return AccuracyError(
            f"the integrals do not settle {float(y + 1) / 2:.3g} of the way along the domain, so "
            "no digit is established; the function is too singular, oscillatory or noisy there: "
            "write it as a SymPy expression, or narrow the domain"
        )

    def _gauss(self, sampler: Sampler, low: arb, high: arb, size: int) -> Iterator[tuple[arb, acb]]:
        for node, weight in gauss_rule(size, self.bits + 32):
            y = ((low + high) / 2 + node * (high - low) / 2).mid()
            yield y, self._value(sampler, y) * weight * (high - low) / 2

    def _order_on(self, width: arb) -> int:
        """The degree to which the highest P_n needs resolving on a panel of this width."""
        local = 2 * self.degree * math.sqrt(float(width))
        return min(self.degree, int(local) + self.size)

    def _is_smooth(self, sampler: Sampler, low: arb, high: arb) -> bool:
        """The points include both ends, so that no break can hide beside one."""
        cosines = (arb.cos_pi_fmpq(fmpq(j, self.size)) for j in range(self.size + 1))
        values = [self._value(sampler, (low + (1 + c) * (high - low) / 2).mid()) for c in cosines]
        if not all(value.is_finite() for value in values):
            return False
        tail = chebyshev_coefficients([value.mid() for value in values])[-self.size // 8 :]
        noise = 8 * max(value.rad() for value in values)
        return all(not abs(c) > (self.tolerance / (high - low)).max(noise) for c in tail)

    def _smooth_panel(self, sampler: Sampler, low: arb, high: arb) -> Nodes | None:
        if not self._is_smooth(sampler, low, high):
            return None
        size = (self.size + self._order_on(high - low)) // 2 + 3
        return list(self._gauss(sampler, low, high, size + -size % 8))

    def _cover(self, sampler: Sampler, mesh: list[arb]) -> None:
        stack = [(low, high, 0) for low, high in pairwise(mesh)]
        while stack:
            low, high, depth = stack.pop()
            self.panels += 1
            # Tanh-sinh fails slowly, so it is not tried again at every level.
            is_due = (low is mesh[0] or high is mesh[-1]) and depth & (depth - 1) == 0
            nodes = self._smooth_panel(sampler, low, high)
            if nodes is None and is_due:
                nodes = self._tanh_sinh(sampler, low, high)
            if nodes is not None:
                self.nodes += nodes
            elif depth > self.bits + 16:
                raise self._failure(low)
            else:
                middle = ((low + high) / 2).mid()
                stack += [(low, middle, depth + 1), (middle, high, depth + 1)]
        if not all(mass.is_finite() for _, mass in self.nodes):
            raise self._failure(next(y for y, mass in self.nodes if not mass.is_finite()))

    def _tanh_sinh(self, sampler: Sampler, low: arb, high: arb) -> Nodes | None:
        order = self._order_on(high - low)
        last = (self.bits + 4 * order).bit_length()
        nodes: Nodes = []
        previous, reach = None, [0.0, 0.0]
        for level in range(2, last + 1):
            for side in (0, 1):
                for i in range(1 if level > 2 else side, 1 << 30, 2 if level > 2 else 1):
                    t = i / 2**level
                    if level > 2 and t > reach[side]:
                        break
                    if (node := self._node(sampler, (low, high), side, t)) is None:
                        return None
                    nodes.append(node)
                    if (
                        level == 2
                        and t >= math.log(self.bits) - 1
                        and not abs(node[1]) > self.tolerance
                    ):
                        reach[side] = t
                        break
            if 2**level * 8 < self.bits + order:
                continue
            scaled = [(y, mass / 2**level) for y, mass in nodes]
            means = _means(scaled, self.degree, self.bits + 32)
            limit = self.tolerance + 8 * sum((mass.rad() for _, mass in scaled), arb(0))
            if previous and not any(abs(a - b) > limit for a, b in zip(means, previous)):
                return scaled
            previous = means
        return None

    def _node(
        self, sampler: Sampler, ends: tuple[arb, arb], side: int, t: float
    ) -> tuple[arb, acb] | None:
        width, u = ends[1] - ends[0], arb.pi() * arb(t).sinh()
        share = 1 / (1 + u.exp())
        closeness = -int(log2_size(share * width))
        if closeness > (_REACH - 1) * self.bits:
            return None
        weight = width * share * (1 - share) * arb.pi() * arb(t).cosh()
        with ball_precision(self.bits + 32 + max(closeness, 0)):
            y = (ends[side] + (1 - 2 * side) * (share * width).mid()).mid()
            value = self._value(sampler, y)
        return (y, value * weight) if value.is_finite() else None
