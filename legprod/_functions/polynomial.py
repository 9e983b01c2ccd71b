"""The polynomial of a series' midpoints, with tight values on boxes."""

from __future__ import annotations

from functools import cached_property
from itertools import zip_longest

import flint
import sympy as sp
from flint import acb, acb_poly, arb, arb_poly, fmpq

from .._algebra.parts import ONE
from .._algebra.remainder import around_zero, ellipse_radius
from .._coefficients.finite import Finite
from .._kernels.calculus import derivative
from .._kernels.exact_product import to_monomials
from .._numbers.accuracy import require_number
from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision

_BOUND_BITS = 32
# A box that needs more terms of Taylor's series than this is better halved.
_MAX_ORDER = 24
# Cauchy's bound is taken on a disc this many times as wide as the box.
_DISC_RATIO = 8
# From this length on it pays to bound boxes by short local polynomials, good to so many bits.
_ZOOM_LENGTH, _ZOOM_BITS = 32, 64
# These hold on a little more than their cells, since the radius of a box is rounded up.
_REACH = 1.0625


class _Zoom:
    """Short polynomials q with |p((index + t) / 2**level) - q(t)| <= error for |t| <= `_REACH`."""

    def __init__(self, powers: acb_poly, size: arb) -> None:
        self._tolerance = size * arb(2) ** -_ZOOM_BITS
        self._cells = {(0, 0): (powers, arb(0))}
        self._deepest = powers.length().bit_length() + 2

    def _moved(self, q: acb_poly, middle: acb, radius: arb) -> acb_poly:
        cancelled = log2_size(q(acb(around_zero(arb(1)))) / self._tolerance)
        with ball_precision(int(max(cancelled, 0)) + _BOUND_BITS):
            return q(acb_poly([middle, radius]))

    def _cell(self, level: int, index: int) -> tuple[acb_poly, arb]:
        if (level, index) not in self._cells:
            q, error = self._cell(level - 1, parent := int(index / 2))
            terms, rest = self._moved(q, acb(index / 2 - parent), arb(0.5)).coeffs(), arb(0)
            while terms:
                last = abs(terms[-1]) * arb(_REACH) ** (len(terms) - 1)
                if not rest + last < self._tolerance:
                    break
                rest += last
                terms.pop()
            self._cells[level, index] = acb_poly(terms), error + rest
        return self._cells[level, index]

    def spread(self, box: arb) -> arb | None:
        """Bounds |p(y) - p(middle)| on the box, unless it is too narrow for these few bits."""
        level = int(min(max(-log2_size(box.rad()) - 2, 0), self._deepest))
        index = max(1 - 2**level, min(round(float(box) * 2**level), 2**level - 1))
        if not abs(box * 2**level - index) <= _REACH:
            return None
        q, error = self._cell(level, index)
        if q.length() < 2:
            return None
        local = self._moved(q, acb(box.mid() * 2**level - index), box.rad() * 2**level)
        spread = sum(map(abs, local.coeffs()[1:]), arb(0))
        return spread + 2 * error if spread > _DISC_RATIO * (error + self._tolerance) else None


class BallPolynomial:
    """Of exact real and imaginary Legendre coefficients; its values have the working precision."""

    def __init__(self, real: list[fmpq], imaginary: list[fmpq] | None = None) -> None:
        self._parts = [real or [fmpq(0)], imaginary or [fmpq(0)]]
        self._length = max(map(len, self._parts))
        self._by_precision: dict[int, acb_poly] = {}
        self._primitive: BallPolynomial | None = None

    @classmethod
    def of(cls, finite: Finite) -> BallPolynomial:
        """Of a numeric series, or of an exact one that has only rationals."""
        require_number(sp.Tuple(*finite.symbols()))
        vectors = (finite.parts.get(atom, []) for atom in (ONE, sp.I))
        return cls(*([c.mid().fmpq() for c in v] if finite.digits else v for v in vectors))

    @cached_property
    def slope(self) -> BallPolynomial:
        slope = BallPolynomial(*map(derivative, self._parts))
        slope._primitive, slope._length = self, self._length
        return slope

    def _powers(self) -> acb_poly:
        if (bits := flint.ctx.prec) not in self._by_precision:
            if self._primitive is not None:
                self._by_precision[bits] = self._primitive._powers().derivative()
            else:
                powers = (to_monomials(part).coeffs() for part in self._parts)
                pairs = zip_longest(*powers, fillvalue=fmpq(0))
                self._by_precision[bits] = acb_poly([acb(*pair) for pair in pairs])
        return self._by_precision[bits]

    def at(self, point: acb) -> acb:
        """Horner's rule, with the 1.3 bits a degree that powers of x cancel."""
        with ball_precision(flint.ctx.prec + 4 * self._length // 3 + 16):
            return self._powers()(point)

    @cached_property
    def _majorant(self) -> arb_poly:
        """At rho it bounds the polynomial on that Bernstein ellipse, as |P_n| <= rho**n there."""
        with ball_precision(_BOUND_BITS):
            pairs = zip_longest(*self._parts, fillvalue=fmpq(0))
            return arb_poly([arb(abs(a) + abs(b)) for a, b in pairs])

    @cached_property
    def _zoom(self) -> _Zoom:
        with ball_precision(2 * _ZOOM_BITS + 4 * self._length // 3):
            return _Zoom(self._powers(), self._majorant(arb(1)))

    def __call__(self, box: acb) -> acb:
        value = self.at(box.mid())
        if box.rad() == 0:
            return value
        is_long = self._length >= _ZOOM_LENGTH and box.imag == 0 and abs(box) < 2
        spread = self._zoom.spread(box.real) if is_long and any(map(any, self._parts)) else None
        if spread is None:
            spread = self._taylor_spread(box, value)
        error = around_zero(spread.min(2 * self._majorant(ellipse_radius(box))))
        return value + acb(error, 0 if box.imag == 0 and self.is_real else error)

    def _taylor_spread(self, box: acb, value: acb) -> arb:
        """|p(z) - p(m)| <= sum_(0<j<K) |p^(j)(m)| r^j/j! + max|p^(K)| r^K/K!."""
        middle, radius = box.mid(), box.rad()
        rho, current = ellipse_radius(box), self
        # Horner's rule on the whole box is tight where the low powers are missing, as in x**100.
        terms, power, spread = arb(0), arb(1), abs(self.at(box) - value).upper()
        # Cauchy: with |p| <= M on a disc q times as wide, the terms from K on are within 2 M / q^K.
        wide = around_zero(_DISC_RATIO * radius)
        cauchy = 2 * self._majorant(ellipse_radius(middle + acb(wide, wide)))
        for order in range(1, _MAX_ORDER):
            current, power = current.slope, power * radius / order
            rest = (current._majorant(rho) * power).min(cauchy := cauchy / _DISC_RATIO)
            spread = spread.min(terms + rest)
            if 4 * rest <= terms or rest <= abs(value) * arb(2) ** -flint.ctx.prec:
                break
            terms += abs(current.at(middle)) * power
        return spread

    @cached_property
    def is_real(self) -> bool:
        return not any(self._parts[1])


def error_ball(finite: Finite) -> acb:
    """Holds function - polynomial of the midpoints, at every point of [-1, 1]."""
    error = around_zero(finite.error_bound())
    return acb(error, error if sp.I in finite.parts or sp.I in finite.remainder else 0)
