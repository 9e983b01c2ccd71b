"""The whole of a proof: from the equations of the factors to the claim."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import sympy as sp
from flint import acb, fmpq
from sympy.core.function import AppliedUndef

from ..._numbers.precision import ball_precision
from ..._numbers.text import longest_number
from .closure_check import Equations, Link
from .function_field import Unproved, n
from .induction import Argument, Identity, threshold
from .point_values import Evaluator, Undefined, Unknown, Value, is_tight_zero
from .reading import Finer, Reader
from .shift_rules import At, Rule, generic, nu
from .validity import TRIED_POINTS, Point, samples

# Values are compared to half of this, and of twice the length of the longest number.
_BITS = 640
# Any finite ball shows that a value is defined.
_FINITE_BITS = 128
# Where a function is held against its equation: away from any likely break.
_PROBES = tuple(fmpq(p, 101) for p in (-83, -29, 17, 71))
_COEFFICIENT = sp.Function("c")


class Recursion(NamedTuple):
    """The sum of coefficients[j] c(k + j) is `rhs` from `start` on, after the `initial` values."""

    coefficients: tuple[sp.Expr, ...]
    rhs: sp.Expr
    start: int
    initial: tuple[sp.Expr, ...]


class Statement(NamedTuple):
    """`claim` is `reference` from `start` on; and by `chain`, from `entries`, that is the series.

    `k` is the index, and in the equations of the chain it is the variable.
    """

    k: sp.Symbol
    claim: sp.Expr
    reference: sp.Expr | Recursion
    start: int
    chain: tuple[Link, ...] = ()
    entries: tuple[sp.Expr, ...] = ()

    def applied(self, weights: Iterable[tuple[int, sp.Expr]], sequence: sp.Expr) -> sp.Expr:
        k, sequence = self.k, generic(sequence)
        return sp.Add(*(generic(sp.S(c)) * At(sequence, k, k + j) for j, c in weights))

    def identity(self) -> Identity:
        """What ties the claim to the reference."""
        if not isinstance(self.reference, Recursion):
            return Identity(self.k, generic(self.claim), generic(self.reference))
        left = self.applied(enumerate(self.reference.coefficients), self.claim)
        return Identity(self.k, left, generic(self.reference.rhs))

    def stop(self, threshold: int) -> int:
        """Past the values that settle the claim."""
        if not isinstance(self.reference, Recursion):
            return threshold
        return max(threshold, self.reference.start) + len(self.reference.coefficients) - 1

    def chain_identities(self) -> Iterator[Identity]:
        """That each factor given by a formula solves its equation, and the reference the last."""
        equations = Equations(self.chain, self.k)
        for link in self.chain:
            if link.rule == "formula":
                weights = [
                    (shift, c.factored().xreplace({n: self.k}))
                    for shift, c in equations.operator(link).items()
                ]
                yield Identity(self.k, sp.S.Zero, self.applied(weights, self.factor(link)))
        weights = list(enumerate(self.chain[-1].coefficients))
        if not isinstance(given := self.reference, Recursion):
            yield Identity(self.k, sp.S.Zero, self.applied(weights, given))
            return
        *coefficients, rhs = (At(generic(c), self.k, nu) for c in (*given.coefficients, given.rhs))
        rules = {_COEFFICIENT: Rule(tuple(coefficients), rhs, given.start)}
        yield Identity(self.k, sp.S.Zero, self.applied(weights, _COEFFICIENT(self.k)), rules)

    def factor(self, link: Link) -> sp.Expr:
        """The coefficients of a factor that is given by its head and its residue classes."""
        head, classes = link.given
        cases = [(c, sp.Eq(self.k, index)) for index, c in enumerate(head)]
        cases += [(c, sp.Eq(sp.Mod(self.k, len(classes)), r)) for r, c in enumerate(classes[:-1])]
        return sp.Piecewise(*cases, (classes[-1], True), evaluate=False)

    def free_values(self) -> int:
        """How many values determine a solution of the last link of the chain."""
        last = self.chain[-1]
        return (
            _regular_start(self.k, last.coefficients[-1], last.start) + len(last.coefficients) - 1
        )


def _regular_start(k: sp.Symbol, leading: sp.Expr, start: int) -> int:
    """From here on the last coefficient of a recurrence, which may alternate, is not zero."""
    for residue in (0, 1):
        read = Reader()
        read.reciprocal(read(generic(leading), {k: read.field.variable(n) * 2 + residue}))
        start = max(start, 2 * read.validity.start + residue - 1)
    return start


def _require(condition: object, what: str) -> None:
    if not condition:
        raise Unproved(what)


def _expressions(data: object) -> Iterator[sp.Basic]:
    if isinstance(data, sp.Basic):
        yield data
    elif isinstance(data, tuple):
        for part in data:
            yield from _expressions(part)


class _Values:
    """The comparisons at single indices, at one value of the parameters."""

    def __init__(self, statement: Statement, evaluate: Evaluator) -> None:
        self.statement, self.evaluate = statement, evaluate
        given = statement.reference
        self._known = (
            [evaluate(c, {}) for c in given.initial] if isinstance(given, Recursion) else []
        )

    def at(self, expr: sp.Expr, index: int) -> Value:
        return self.evaluate.at(sp.S(expr), self.statement.k, index)

    def reference(self, index: int) -> Value:
        if not isinstance(given := self.statement.reference, Recursion):
            return self.at(given, index)
        *lower, leading = given.coefficients
        while len(self._known) <= index:
            first = len(self._known) - len(lower)
            rest = sum((self.at(c, first) * v for c, v in zip(lower, self._known[first:])), fmpq(0))
            self._known.append((self.at(given.rhs, first) - rest) / self.at(leading, first))
        return self._known[index]

    def cancel(self, terms: Sequence[Value], what: str) -> None:
        size = acb(sum(abs(acb(term)) for term in terms))
        _require(is_tight_zero(sum(terms, fmpq(0)), size), what)

    def solves(
        self,
        weights: dict[int, sp.Expr],
        sequence: Callable[[int], Value],
        indices: range,
        rhs: Sequence[Value] = (),
    ) -> None:
        for index in indices:
            terms = [
                self.at(c, index) * sequence(index + j) for j, c in weights.items() if index >= -j
            ]
            self.cancel([*terms, *(-c for c in rhs[index : index + 1])], "a recurrence fails")

    def function(self, link: Link) -> None:
        """The equation of a factor is taken as given, but is tried at a few points."""
        (f,), k, y = link.given, self.statement.k, sp.Dummy(real=True)
        derivatives = [f.xreplace({k: y})]
        for _ in link.coefficients[1:]:
            slope = derivatives[-1].diff(y).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
            derivatives.append((1 - y**2) * slope)
        for point in _PROBES:
            try:
                pairs = zip((link.rhs, *link.coefficients), (sp.S.NegativeOne, *derivatives))
                terms = [self.evaluate(sp.S(c) * d, {k: point, y: point}) for c, d in pairs]
            except Unknown:
                continue
            self.cancel(terms, "a factor does not solve its equation")

    def chain(self, thresholds: Sequence[int]) -> None:
        statement, k = self.statement, self.statement.k
        equations, stops = Equations(statement.chain, k), iter(thresholds)

        def weights(link: Link) -> dict[int, sp.Expr]:
            return {j: c.factored().xreplace({n: k}) for j, c in equations.operator(link).items()}

        for link in statement.chain:
            if link.rule == "function":
                self.function(link)
            elif link.rule == "formula":
                # The right side is what multiplying P_0 by it gives.
                product = weights(link._replace(coefficients=(link.rhs,)))
                degrees = range(equations.degree(link.rhs) + 1)
                rhs = [self.at(product.get(-m, sp.S.Zero), m) for m in degrees]
                indices = range(max(next(stops), len(rhs)))
                self.solves(weights(link), partial(self.at, statement.factor(link)), indices, rhs)
        last = statement.chain[-1]
        self.solves(
            dict(enumerate(last.coefficients)), self.reference, range(last.start, next(stops))
        )
        for index, entry in enumerate(statement.entries):
            self.cancel([self.at(entry, index), -self.reference(index)], "an initial value differs")


def _check_links(statement: Statement) -> None:
    *links, last = chain = statement.chain
    equations = Equations(chain, statement.k)
    inputs = [(used, position) for position, link in enumerate(chain) for used in link.inputs]
    _require(all(0 <= used < position for used, position in inputs), "the links are out of order")
    _require({used for used, _ in inputs} == set(range(len(links))), "a link is not used")
    for position, link in enumerate(links):
        size = {"function": 1, "formula": 2}.get(link.rule, 0)
        is_whole = link.coefficients and len(link.given) == size and bool(link.inputs) != bool(size)
        _require(is_whole and link.start == 0, "a link is malformed")
        _require(size or equations.follows(position), "an equation does not follow")
    is_whole = last.rule == "legendre" and len(last.inputs) == len(last.given) == 1
    _require(is_whole and equations.is_transform(last, statement.k), "a recurrence does not follow")
    _require(len(statement.entries) == statement.free_values(), "initial values are missing")


def recheck(statement: Statement, arguments: Sequence[Argument], values: Sequence[sp.Expr]) -> int:
    """The threshold of the claim. Raises `Unproved` at the first step that fails.

    There is one argument for each identity, and `values` are the coefficients from the start on.
    """
    k, start, given = statement.k, statement.start, statement.reference
    _require(start >= 0 and (statement.chain or not statement.entries), "a part is missing")
    try:
        if isinstance(given, Recursion):
            _require(len(given.initial) == given.start + len(given.coefficients) - 1, "no start")
            is_regular = _regular_start(k, given.coefficients[-1], given.start) == given.start
            _require(is_regular, "the recurrence does not determine its last term")
        identities = [(statement.identity(), start)]
        if statement.chain:
            _check_links(statement)
            identities += [(identity, 0) for identity in statement.chain_identities()]
    except Finer:
        raise Unproved("a coefficient is periodic") from None
    _require(len(arguments) == len(identities), "an argument is missing")
    first, *others = (threshold(i, a, low) for (i, low), a in zip(identities, arguments))
    compare_values(statement, values, first, len(arguments[0].recurrences), others)
    return first


def compare_values(
    statement: Statement,
    values: Sequence[sp.Expr],
    first: int,
    step: int,
    others: Sequence[int] = (),
) -> None:
    """In balls, up to the thresholds of the claim and of the chain's identities."""
    k, start = statement.k, statement.start
    stop = max(statement.stop(first), start + len(values))
    # Two late values on each class show that the claim's constants and functions are finite.
    late = range(stop, first + 2 * step if statement.claim != statement.reference else stop)
    parts = sp.Tuple(*_expressions((*statement, *values)))

    def at_point(point: Point) -> _Values:
        evaluate = Evaluator(point)
        # A value of an undefined function is one more parameter.
        for position, value in enumerate(sorted(parts.atoms(AppliedUndef), key=str)):
            if k not in value.free_symbols:
                evaluate.assume(value, fmpq(3, 7 + position))
        return _Values(statement, evaluate)

    def is_on_cut(point: Point) -> bool:
        arguments = (
            f.argument.xreplace(point) for f in parts.atoms(sp.hyper) if len(f.ap) > len(f.bq)
        )
        return any((z - 1).is_positive for z in arguments)

    for point in sorted(samples(parts.free_symbols - {k}, TRIED_POINTS), key=is_on_cut):
        with suppress(Undefined, Unknown, ZeroDivisionError):
            with ball_precision(_FINITE_BITS + 4 * longest_number(parts)):
                compare = at_point(point)
                for index in late:
                    compare.at(statement.claim, index)
            with ball_precision(_BITS + 4 * longest_number(parts)):
                compare = at_point(point)
                for index in range(start, stop if values else stop + bool(late)):
                    truth = -compare.reference(index)
                    for side in (statement.claim, *values[index - start : index - start + 1]):
                        compare.cancel([compare.at(side, index), truth], "a value differs")
                # At some values of the parameters the series does not exist, and the chain fails.
                with suppress(*[Unproved] * bool(point)):
                    if statement.chain:
                        compare.chain(others)
                    return
    raise Unproved("a value is undefined, or has no ball")
