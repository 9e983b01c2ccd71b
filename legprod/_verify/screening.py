"""A cheap test, in balls, for the indices at which a claim may fail."""

from __future__ import annotations

import sympy as sp
from flint import acb

from .._algebra.domain import N
from .._algebra.rational_functions import NotInClass
from .._numbers.balls import NAN, Compiled, to_ball
from .._numbers.convert import log2_size
from .._numbers.precision import ball_precision
from .._numbers.text import longest_number
from .._sequences.constants import sample_points
from .._sequences.formula import Normal

_BITS = 512


class Screen:
    """`raw` should vanish from `start` on, and `normal` is its normal form."""

    def __init__(self, normal: Normal, raw: sp.Expr, start: int) -> None:
        self._settled = normal.start
        self._point = next(sample_points(raw.free_symbols - {N}), {})
        self._bits = _BITS + 2 * longest_number(raw)
        self._raw = Compiled(raw.xreplace(self._point), [N]) if normal.start > start else None
        self._classes = [
            [(f, Compiled(kernel.expr().xreplace(self._point), [N])) for kernel, f in terms.items()]
            for terms in normal.classes
        ]

    def gap(self, n: int) -> acb | None:
        """A ball around the value at `n`, or None if that is a tight ball around zero."""
        with ball_precision(self._bits):
            early = self._raw if n < self._settled else None
            value = self._late(n) if early is None else early(acb(n))
        is_clear = value.is_finite() and value.contains(0) and log2_size(value) < -self._bits / 2
        return None if is_clear else value

    def _late(self, n: int) -> acb:
        """With the rational functions exact, so that no tiny difference cancels away."""
        index, residue = divmod(n, len(self._classes))
        try:
            terms = [(f.subs(index).expr(), kernel) for f, kernel in self._classes[residue]]
        except NotInClass:
            return NAN
        return sum(
            (to_ball(c.xreplace(self._point)) * k(acb(index)) for c, k in terms if c), acb(0)
        )
