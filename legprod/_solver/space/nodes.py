"""Gauss rules, with the Legendre polynomials and their slopes at the nodes, as wide arrays."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import arb

from ..._kernels.gauss import fixed_array, legendre_rows
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.integrals.panels import gauss_rule


class Quadrature(NamedTuple):
    nodes: list[arb]
    weights: Wide
    table: Wide
    slopes: Wide


def quadrature(count: int, tabulated: int, degree: int, size: int, is_halved: bool) -> Quadrature:
    """Polynomials to `tabulated` and slopes to `degree`; halved for even integrands."""
    bits = LIMB_BITS * (size + 1)
    rule = gauss_rule(count, bits + LIMB_BITS)[: count // 2 if is_halved else count]
    nodes = [node for node, _ in rule]
    weights = Wide.from_integers([fixed_array([w for _, w in rule], -bits)], is_halved - bits, size)
    rows = list(islice(legendre_rows(fixed_array(nodes, -bits), bits), tabulated + 1))
    table = Wide.from_integers(rows, -bits, size)
    # P_n' is the sum of (2m + 1) P_m over the m < n of the other parity.
    below = np.arange(degree + 1)
    gaps = below[:, None] - below
    derivative = np.where((gaps > 0) & (gaps % 2 == 1), 2.0 * below + 1, 0)
    slopes = table[: degree + 1].linear(lambda limbs: derivative @ limbs)
    return Quadrature(nodes, weights, table, slopes)
