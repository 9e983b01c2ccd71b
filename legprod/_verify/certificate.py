"""The outcome of `verify`, and the certificate that a proof carries."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from .._algebra.domain import N
from .._holonomic.recurrence import Recurrence
from .._numbers.text import to_text
from .._sequences.constants import at_index, is_zero
from .._sequences.formula import normal_form
from .._stored import reduced
from .sums_in_claims import ClaimNormalizer


def vanishing_expr(reference: sp.Expr | Recurrence, claim: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """What must be zero for all large k if the claim is true."""
    if not isinstance(reference, Recurrence):
        return claim - reference
    shifts = (c * claim.xreplace({k: k + j}) for j, c in enumerate(reference.coefficients))
    return sp.Add(*shifts) - reference.rhs


def is_trusted(
    opaque: Set[sp.Expr], reference: sp.Expr | Recurrence, k: sp.Symbol, step: int
) -> bool:
    """Factors without a rule may be infinite anywhere, unless the series' formula has them too."""
    if not opaque or isinstance(reference, Recurrence):
        return not opaque
    return opaque <= normal_form([reference.xreplace({k: N})], step, ClaimNormalizer).opaque


@dataclass(frozen=True, repr=False)
class Certificate:
    """An argument that `claim` is the coefficient for every k >= `start`.

    `reference` is the series' derived formula or recurrence. On each residue class of k modulo
    `step`, the claim's difference from the formula, or its residual in the recurrence, reduces to
    zero for k >= `threshold`. `values` are the coefficients from `start` on that settle the rest.
    """

    k: sp.Symbol
    claim: sp.Expr
    reference: sp.Expr | Recurrence
    start: int
    threshold: int
    step: int
    values: tuple[sp.Expr, ...]

    @property
    def method(self) -> str:
        """``"reduction"`` or ``"recurrence"``."""
        return "recurrence" if isinstance(self.reference, Recurrence) else "reduction"

    def check(self) -> bool:
        """Redo the argument: rewrite each function alone, and let SymPy expand the sum to zero."""
        reference, stop = self.reference, self.start + len(self.values)
        if isinstance(reference, Recurrence):
            needed = max(self.threshold, reference.start) + reference.order
            known = reference.terms(stop)[self.start :]
        else:
            needed = self.threshold
            known = [at_index(reference, self.k, n) for n in range(self.start, stop)]
        if self.step < 1 or self.threshold < self.start or stop < needed:
            return False
        claimed = (at_index(self.claim, self.k, n) for n in range(self.start, stop))
        agree = all(
            is_zero(v - a) and is_zero(v - b) for v, a, b in zip(self.values, known, claimed)
        )
        return agree and all(map(self._class_vanishes, range(self.step)))

    def _rewritten(self, residue: int, normalizer: ClaimNormalizer) -> sp.Expr:
        """The vanishing expression on one class, with each function in its normal form."""

        def visit(expr: sp.Expr) -> sp.Expr:
            if not expr.args:
                return expr
            if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
                return expr.func(*map(visit, expr.args))
            if isinstance(expr, sp.Piecewise) and N in expr.free_symbols:
                return visit(normalizer.eventual_form(expr))
            return normalizer(expr).expr()

        whole = vanishing_expr(self.reference, self.claim, self.k)
        return visit(whole.xreplace({self.k: self.step * N + residue}))

    def _class_vanishes(self, residue: int) -> bool:
        normalizer = ClaimNormalizer(residue)
        expr = self._rewritten(residue, normalizer)
        if self.step * (normalizer.start - 1) + residue >= self.threshold or not is_trusted(
            normalizer.opaque, self.reference, self.k, self.step
        ):
            return False
        # Terms with different transcendental factors must cancel separately.
        groups: dict[tuple[sp.Expr, sp.Expr], list[sp.Expr]] = defaultdict(list)
        for term in _monomials(expr):
            base, rest, rational = sp.S.One, sp.S.One, sp.S.One
            for factor in sp.Mul.make_args(term):
                root, exponent = factor.as_base_exp()
                if N in exponent.free_symbols:
                    constant, slope = exponent.subs(N, 0), exponent.diff(N)
                    base, rational = base * root**slope, rational * root**constant
                elif factor.is_rational_function(N):
                    rational *= factor
                else:
                    rest *= factor
            groups[sp.expand_mul(base), rest].append(rational)
        return all(_is_zero_function(sp.Add(*group)) for group in groups.values())

    def __repr__(self) -> str:
        k, last = self.k, self.start + len(self.values) - 1
        if isinstance(self.reference, Recurrence):
            given = f"The coefficients satisfy {repr(self.reference).splitlines()[0]}"
            vanishing = "residual in that recurrence"
        else:
            given = f"The coefficient is derived as {to_text(self.reference)}"
            vanishing = "difference from it"
        classes = f" on each class of {k} modulo {self.step}" if self.step > 1 else ""
        lines = [
            f"1. {given}.",
            f"2. For {k} >= {self.threshold} the claim's {vanishing} reduces to 0{classes},",
            "   by the shift and multiplication rules of the functions in it.",
        ]
        if self.values:
            indices = f"{self.start}..{last}" if last > self.start else last
            lines.append(f"3. The claim equals the coefficient exactly at {k} = {indices}.")
        return "\n".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("Certificate", tuple(getattr(self, field.name) for field in fields(self)))

    @classmethod
    def _restore(cls, data: tuple[Any, ...]) -> Certificate:
        return cls(*data)


def _monomials(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of `expr` multiplied out, with its rational functions left whole."""
    if expr.is_rational_function(N):
        return [expr]
    if expr.is_Add:
        return [term for arg in expr.args for term in _monomials(arg)]
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 1:
        factors = [expr.base] * int(expr.exp)
    elif expr.is_Mul:
        factors = list(expr.args)
    else:
        return [expr]
    terms = [sp.S.One]
    for factor in factors:
        terms = [a * b for a in terms for b in _monomials(factor)]
    return terms


def _is_zero_function(function: sp.Expr) -> bool:
    numerator = sp.sfield(function)[1].numer.as_expr() if function.has(N) else function
    return all(is_zero(c) for c in sp.Poly(numerator, N).all_coeffs())


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `verify` established.

    ``status`` is ``"proved"`` (see ``certificate``), ``"refuted"`` (the claim fails at the index
    ``counterexample``) or ``"checked"`` (no proof, and no failure in the range ``checked``).
    """

    status: str
    reason: str
    certificate: Certificate | None = None
    counterexample: int | None = None
    checked: range | None = None

    def check(self) -> bool:
        """Whether there is a certificate and it holds up."""
        return self.certificate is not None and self.certificate.check()

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        proof = "" if self.certificate is None else f"\n{self.certificate!r}"
        return f"{self.status}: {self.reason}{proof}"

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("Verdict", tuple(getattr(self, field.name) for field in fields(self)))

    @classmethod
    def _restore(cls, data: tuple[Any, ...]) -> Verdict:
        return cls(*data)
