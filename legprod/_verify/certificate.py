"""The outcome of `verify`, and the certificate that a proof carries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TypeAlias

import sympy as sp

from .._holonomic.recurrence import Recurrence
from .._numbers.text import to_text
from .._output.progress import watched
from .._stored import reduced
from .checker.closure_check import Link
from .checker.definite_sums import Telescoper
from .checker.function_field import Unproved
from .checker.induction import Argument
from .checker.recheck import Recursion, Statement, recheck
from .finding import find_argument

# Links and arguments are held as plain tuples, so that a pickle names none of our classes.
Plain: TypeAlias = tuple[sp.Basic, ...]
# The chain, the values that start its recurrence, and an argument for each of its identities.
Derivation: TypeAlias = tuple[Plain, Plain, Plain]
_StoredVerdict: TypeAlias = "tuple[str, str, Certificate | None, int | None, range | None]"


def _underived() -> Derivation:
    return (), (), ()


def plain(data: object) -> sp.Basic:
    return tuple(map(plain, data)) if isinstance(data, tuple) else data


def statement_of(
    k: sp.Symbol, claim: sp.Expr, reference: sp.Expr | Recurrence, start: int
) -> Statement:
    if not isinstance(reference, Recurrence):
        return Statement(k, claim, reference, start)
    parts = reference.coefficients, reference.rhs, reference.start, reference.initial
    return Statement(k, claim, Recursion(*parts), start)


@dataclass(frozen=True, repr=False)
class Certificate:
    """An argument that `claim` is the coefficient for every k >= `start`.

    `reference` is the series' derived formula or recurrence. On each residue class of k modulo
    `step`, the claim's difference from the formula, or its residual in the recurrence, is zero for
    k >= `threshold` if it is below. `values` are the coefficients from `start` on that settle it.

    >>> x, k = sp.symbols("x k")
    >>> claim = -1 / k - 1 / (k + 1)
    >>> certificate = lp.verify(lp.legendre_series(sp.log(1 - x), x), claim, k, start=1).certificate
    >>> certificate.method, certificate.step
    ('reduction', 1)
    """

    k: sp.Symbol
    claim: sp.Expr
    reference: sp.Expr | Recurrence
    start: int
    threshold: int
    step: int
    values: tuple[sp.Expr, ...]
    # For the claim's identity. Certificates stored in format 1 have none.
    _argument: Plain | None = field(default=None, compare=False)
    # Made when first needed, since it takes longer than the proof of the claim.
    _derivation: Callable[[], Derivation] = field(default=_underived, compare=False)

    @property
    @watched("Writing the chain of equations")
    def chain(self) -> Plain:
        """The links from the equations of the factors on; none if `reference` is taken as given."""
        return self._derivation()[0]

    @property
    def method(self) -> str:
        """``"reduction"`` or ``"recurrence"``."""
        return "recurrence" if isinstance(self.reference, Recurrence) else "reduction"

    @watched("Checking the certificate")
    def check(self) -> bool:
        """Whether every step holds, by a checker that shares no algebra with the derivation.

        >>> x, k = sp.symbols("x k")
        >>> s = lp.legendre_series(sp.exp(sp.I * x), x)
        >>> lp.verify(s, (2 * k + 1) * sp.I**k * sp.jn(k, 1), k).certificate.check()
        True
        """
        derivation = self._derivation()
        try:
            return self._holds(*derivation)
        except (Unproved, ValueError, TypeError, IndexError):
            # The last three come from parts that do not even have the right shape.
            return False

    def _holds(self, links: Plain, entries: Plain, others: Plain) -> bool:
        statement = statement_of(self.k, self.claim, self.reference, self.start)._replace(
            chain=tuple(Link(*link) for link in links), entries=entries
        )
        stop = self.start + len(self.values)
        if self.step < 1 or self.threshold < self.start or stop != statement.stop(self.threshold):
            return False
        if self._argument is None:
            recheck(statement, [find_argument(statement.identity())], self.values)
            return True
        arguments = [
            Argument(recurrences, tuple(Telescoper(*t) for t in telescopers))
            for recurrences, telescopers in (self._argument, *others)
        ]
        threshold = recheck(statement, arguments, self.values)
        return (threshold, len(arguments[0].recurrences)) == (self.threshold, self.step)

    def __repr__(self) -> str:
        k, last = self.k, self.start + len(self.values) - 1
        if isinstance(self.reference, Recurrence):
            given = f"The coefficients satisfy {repr(self.reference).splitlines()[0]}"
            vanishing = "residual in that recurrence"
        else:
            given = f"The coefficient is derived as {to_text(self.reference)}"
            vanishing = "difference from it"
        classes = f" on each class of {k} modulo {self.step}" if self.step > 1 else ""
        lines = [f"1. {given}."]
        order = max(map(len, self._argument[0])) - 1 if self._argument else 0
        outcome = f"obeys a recurrence of order {order}" if order > 0 else "reduces to 0"
        lines += [
            f"2. For {k} >= {self.threshold} the claim's {vanishing} {outcome}{classes},",
            "   by the shift rules of the functions in it.",
        ]
        if self.values:
            indices = f"{self.start}..{last}" if last > self.start else last
            lines.append(f"3. The claim equals the coefficient exactly at {k} = {indices}.")
        return "\n".join(lines)

    def __reduce__(self) -> tuple[object, ...]:
        *data, derivation = (getattr(self, field.name) for field in fields(self))
        return reduced("Certificate", (*data, *derivation()))

    @classmethod
    def _restore(cls, data: Plain) -> Certificate:
        k, claim, reference, start, threshold, step, values, *rest = data
        argument, links, entries, others = rest or (None, *_underived())
        public = k, claim, reference, start, threshold, step, values
        return cls(*public, argument, lambda: (links, entries, others))


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `verify` established.

    ``status`` is ``"proved"`` (see ``certificate``), ``"refuted"`` (the claim fails at the index
    ``counterexample``) or ``"checked"`` (no proof, and no failure in the range ``checked``).

    >>> x, k = sp.symbols("x k")
    >>> verdict = lp.verify(lp.legendre_series(x**2, x), 0, k, start=1)
    >>> verdict.status, verdict.counterexample, bool(verdict)
    ('refuted', 2, False)
    """

    status: str
    reason: str
    certificate: Certificate | None = None
    counterexample: int | None = None
    checked: range | None = None

    def check(self) -> bool:
        """Whether there is a certificate and it holds up.

        >>> x, k = sp.symbols("x k")
        >>> lp.verify(lp.legendre_series(x**2, x), 0, k, start=3).check()
        True
        """
        return self.certificate is not None and self.certificate.check()

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        proof = "" if self.certificate is None else f"\n{self.certificate!r}"
        return f"{self.status}: {self.reason}{proof}"

    def __reduce__(self) -> tuple[object, ...]:
        return reduced("Verdict", tuple(getattr(self, field.name) for field in fields(self)))

    @classmethod
    def _restore(cls, data: _StoredVerdict) -> Verdict:
        return cls(*data)
