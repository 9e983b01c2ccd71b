"""Why two sequences are equal: their difference obeys a recurrence, and starts with zeros."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq

from .definite_sums import Telescoper, rule_of
from .function_field import Form, Unproved, n
from .reading import Finer, Reader
from .shift_rules import Rule, nu

Function: TypeAlias = Callable[[sp.Expr], sp.Expr]


class Identity(NamedTuple):
    """`left` equals `right` at every large `k`. Only `right` is known to be defined.

    `rules` are the recurrences of any undefined functions in them.
    """

    k: sp.Symbol
    left: sp.Expr
    right: sp.Expr
    rules: Mapping[Function, Rule] = {}


class Argument(NamedTuple):
    """For each residue class of k, the coefficients in `n` of a recurrence for left - right.

    A class on which the difference reads as zero has none. `telescopers` serve the sums.
    """

    recurrences: tuple[tuple[sp.Expr, ...], ...]
    telescopers: tuple[Telescoper, ...] = ()


def gap(identity: Identity, read: Reader, step: int, offset: int) -> Form:
    """left - right at k = step n + offset."""
    values = {identity.k: read.field.variable(n) * step + offset}
    earlier = set(read.doubtful)
    right = read(identity.right, values)
    trusted = read.doubtful | earlier
    left = read(identity.left, values)
    if read.doubtful - trusted:
        raise Unproved("a part of the claim has no rule, and may be undefined at some index")
    difference = left - right
    for name, rule in identity.rules.items():
        difference = _remainder(difference, read, step, name, rule)
    return difference


def _remainder(form: Form, read: Reader, step: int, name: Function, rule: Rule) -> Form:
    """A form that is linear in the name(step n + j), j >= 0, with only the lowest of them left.

    This is division on the right, whose terms stay short; those of each shift alone do not.
    """
    size, origin = len(rule.coefficients) - 1, read.field.variable(n) * step
    shifts = [
        int(g.args[0] - step * n)
        for g, _ in form.powers()
        if isinstance(g, sp.Function) and g.func == name
    ]
    for low in range(max(shifts, default=-1) - size, -1, -1):
        members = [(name(step * n + low + j), fmpq(1)) for j in range(size + 1)]
        terms = ((p - {members[-1]}, c) for p, c in form.terms.items() if members[-1] in p)
        if top := Form(read.field, terms):
            read.validity.positive(origin + low - (rule.lowest or 0) + 1)
            *weights, rhs = (
                read(sp.S(c), {nu: origin + low}) for c in (*rule.coefficients, rule.rhs)
            )
            parts = (w * Form.of(origin**0, member) for w, member in zip(weights, members))
            form -= top * read.reciprocal(weights[-1]) * sum(parts, rhs * -1)
    return form


def threshold(identity: Identity, argument: Argument, start: int) -> int:
    """An index such that the identity holds from `start` on, if it holds from there up to this."""
    step, stop = len(argument.recurrences), start
    if identity.left == identity.right and argument == Argument(((),)):
        return start
    try:
        rules = dict[Hashable, Rule](identity.rules.items())
        rules.update((t.total, rule_of(t)) for t in argument.telescopers)
        unused = {t.total for t in argument.telescopers}
        for residue, recurrence in enumerate(argument.recurrences):
            read = Reader(rules=rules)
            weights = [
                read.quotient(p, {n: read.field.variable(n)}) for p in recurrence or [sp.S.One]
            ]
            gaps = [gap(identity, read, step, step * j + residue) for j in range(len(weights))]
            if sum((d * p for d, p in zip(gaps, weights)), read.one * 0):
                raise Unproved("the difference does not obey its recurrence")
            read.validity.nonzero(weights[-1])
            if not all(p.bottom.is_one() for p in weights):
                raise Unproved("a coefficient of a recurrence is not a polynomial")
            first = max(read.validity.start, -((residue - start) // step))
            # Two values of a sum, past its start, show that its early terms are defined.
            count = max(len(weights) - 1, 2 * identity.left.has(sp.Sum, sp.Product))
            stop = max(stop, step * (first + count - 1) + residue + 1)
            unused -= read.sums
    except Finer:
        raise Unproved("the residue classes are too few") from None
    if unused or not step:
        raise Unproved("the argument does not belong to the identity")
    return stop
