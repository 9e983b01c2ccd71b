"""Proved values of pFq, including on the unit circle, where FLINT stops at 2F1."""

from __future__ import annotations

import math
from collections.abc import Sequence

import flint
import sympy as sp
from flint import acb, acb_poly, arb

from .powers import NAN, is_integer, on_negative_axis
from .precision import ball_precision

# The tail starts 2**5 times further out than its expansion needs, so each order gains five bits.
_BITS_PER_ORDER = 5


def _terminates(upper: Sequence[acb]) -> bool:
    return any(is_integer(a) and a.real <= 0 for a in upper)


def is_on_cut(upper: Sequence[acb], lower: Sequence[acb], z: acb) -> bool:
    return len(upper) > len(lower) and not _terminates(upper) and on_negative_axis(1 - z)


def whole_differences(upper: Sequence[sp.Expr], lower: Sequence[sp.Expr]) -> dict[str, bool]:
    """Of a 2F1. Its transformations are then limits, which balls around 1/3 and 2/3 cannot show."""
    if (len(upper), len(lower)) != (2, 1):
        return {}
    (a, b), (c,) = upper, lower
    differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    return {name: bool(difference.is_Integer) for name, difference in differences.items()}


def pfq(upper: Sequence[acb], lower: Sequence[acb], z: acb, **whole: bool) -> acb:
    if len(upper) == 2 and len(lower) == 1 and z != 1:
        return z.hypgeom_2f1(upper[0], upper[1], lower[0], **whole)
    if _terminates(upper) or len(upper) <= len(lower):
        return z.hypgeom(list(upper), list(lower))
    if len(upper) > len(lower) + 1:
        return acb(1) if z.is_zero() else NAN
    if abs(z) < 1:
        return z.hypgeom(list(upper), list(lower))
    excess = (sum(lower, acb(0)) - sum(upper, acb(0))).real
    on_circle = (z * z).is_exact() and z**4 == 1
    if not on_circle or not excess > (0 if z == 1 else -1):
        return NAN
    bits = flint.ctx.prec
    with ball_precision(2 * bits):
        return _on_unit_circle(upper, [*lower, acb(1)], z, bits)


def _on_unit_circle(upper: Sequence[acb], lower: Sequence[acb], z: acb, bits: int) -> acb:
    """Sum t_p directly up to N, and telescope the rest.

    With x = 1/p and rho(x) = t_(p+1)/t_p, a Laurent polynomial G is chosen so that the defect
    1 - G(p) + rho G(p+1) is O(x**order). Then the tail is G(N) t_N plus the sum of defect * t_p,
    and Schwarz's lemma on the circle |x| = 1/radius bounds the defect.
    """
    spread = math.ceil(sum(float(abs(a).upper()) for a in [*upper, *lower]))
    order = bits // _BITS_PER_ORDER + 2 * spread + 8
    radius = 2 * order
    start = radius << _BITS_PER_ORDER
    total, term = acb(0), acb(1)
    for p in range(start):
        total += term
        term *= z * math.prod(a + p for a in upper) / math.prod(b + p for b in lower)

    antidifference = _antidifference(upper, lower, z, order)
    total += term * sum(g * acb(start) ** -j for j, g in antidifference.items())
    # As radius > 4 spread, |rho| < 2 and |1 + x|**-j < 2 on the circle, and |t_p| grows at most
    # like p**(2 spread), which the defect's decay outweighs with a sum below `start`.
    defect = 1 + 5 * sum(abs(g) * arb(radius) ** -j for j, g in antidifference.items())
    error = arb(0, (abs(term) * defect * start / arb(2) ** (_BITS_PER_ORDER * order)).upper())
    return total + acb(error, 0 if total.imag == 0 else error)


def _antidifference(
    upper: Sequence[acb], lower: Sequence[acb], z: acb, order: int
) -> dict[int, acb]:
    """The coefficients g_j of G = sum g_j x**j."""
    length = order + 3

    def over(series: acb_poly, b: acb) -> acb_poly:
        coeffs = [series[0]]
        for i in range(1, length):
            coeffs.append(series[i] - b * coeffs[-1])
        return acb_poly(coeffs)

    first = -1 if z == 1 else 0
    shifted = acb_poly([z, -first * z]) * math.prod(acb_poly([1, a]) for a in upper)
    for b in lower:
        shifted = over(shifted, b)
    defect, coeffs = acb_poly([1]), {}
    for j in range(first, order + first):
        # `shifted` is rho / (1 + x)**j; for z = 1 its constant term cancels that of G(p).
        effect = (1 - shifted).right_shift(-first)
        coeffs[j] = defect[0] / effect[0]
        defect = (defect - effect * coeffs[j]).right_shift(1)
        shifted = over(shifted, acb(1))
    return coeffs
