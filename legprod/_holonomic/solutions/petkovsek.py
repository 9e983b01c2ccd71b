"""Hypergeometric solutions, by Petkovsek's algorithm in van Hoeij's form.

Such a solution is a rational function times a kernel. The kernel's base is a characteristic root,
and its rising factorials come from the factors of the first and last coefficients, of which only
the count in each class of integer shifts matters. Fuchs's relations, between those counts and the
growth at infinity, leave few candidates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.operators import Operator
from ..._algebra.rational_functions import INDEX, NotInClass, Rat, total
from ..._algebra.special_values import split_offset
from ..._sequences.normal_form import Kernel
from ..._sequences.reduction import centred
from .asymptotics import as_integer, characteristic_polynomials, exponents, roots
from .rational_solutions import rational_solutions, twisted
from .sieve import KernelSieve
from .valuations import gains

# Choices of counts that are tested against Fuchs's relations: a few seconds' work.
_MAX_CANDIDATES = 20_000


class Hypergeometric(NamedTuple):
    function: Rat
    kernel: Kernel

    def ratio(self) -> Rat:
        return self.function.shift(1) / self.function * self.kernel.ratio()


class _Class(NamedTuple):
    """The shifts of an irreducible polynomial, and how often a kernel's ratio may hold one."""

    factor: Rat
    counts: range


def _classes(operator: Operator) -> list[_Class]:
    """Those of degree 1 and 2: the rising factorials of others have no printable form."""
    found: dict[sp.Expr, list[tuple[int, int]]] = defaultdict(list)
    for sign, coefficient in ((-1, operator.leading), (1, operator[0])):
        for factor, count in coefficient.factors():
            if factor.degree() <= 2:
                home, distance = centred(factor)
                found[home.expr()].append((-distance, sign * count))
    classes = []
    for name, pairs in found.items():
        factor, (places, counts) = Rat.of(name), zip(*pairs)
        if factor.degree() == 1:
            possible = gains(operator, INDEX - factor, range(min(places), max(places) + 1))
        else:
            possible = range(sum(min(c, 0) for c in counts), sum(max(c, 0) for c in counts) + 1)
        classes.append(_Class(factor, possible))
    return classes


def _choices(classes: list[_Class], slope: int) -> list[tuple[int, ...]]:
    """The counts whose ratio has degree `slope`, the simplest first."""
    partial: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    for i, (factor, counts) in enumerate(classes):
        reach = sum(
            c.factor.degree() * max(map(abs, c.counts), default=0) for c in classes[i + 1 :]
        )
        step = factor.degree()
        sums = ((d + e * step, (*chosen, e)) for (d, chosen), e in product(partial, counts))
        partial = [(degree, chosen) for degree, chosen in sums if abs(degree - slope) <= reach]
        if len(partial) > _MAX_CANDIDATES:
            raise NotInClass(f"its recurrence has over {_MAX_CANDIDATES} candidates for a solution")
    return sorted((chosen for _, chosen in partial), key=lambda chosen: sum(map(abs, chosen)))


def _kernel(base: Rat, classes: list[_Class], counts: tuple[int, ...]) -> Kernel:
    risings: Counter[sp.Expr] = Counter()
    for (factor, _), count in zip(classes, counts):
        if count and factor.degree() == 1:
            risings[sp.expand_mul(factor.subs(1).expr())] += count
        elif count:
            for root in sp.roots(sp.Poly(factor.expr(), N), multiple=True):
                risings[split_offset(-root)[0]] += count
    return Kernel(sp.expand_mul(base.expr()), frozenset(risings.items()))


def kernels(
    operator: Operator, slope: int, growths: list[tuple[Rat, list[Rat]]]
) -> Iterator[tuple[Kernel, int]]:
    """Those that fit a base and one of its exponents, with the degree of the rational factor."""
    classes = _classes(operator) if growths else []
    # What a class adds to the exponent of N, beside N! to its degree.
    excesses = [c.factor.coefficients()[-2] for c in classes]
    for counts in _choices(classes, slope) if growths else ():
        excess = total(e * count for e, count in zip(excesses, counts) if count)
        for base, powers in growths:
            if degrees := [d for power in powers if (d := as_integer(power - excess)) is not None]:
                yield _kernel(base, classes, counts), max(degrees)


def hypergeometric_solutions(operator: Operator) -> Iterator[Hypergeometric]:
    """A basis of those over the field of the coefficients, for a primitive operator."""
    sieve = KernelSieve(operator)
    for slope, polynomial in characteristic_polynomials(operator):
        growths = [(base, exponents(operator, slope, base)) for base in roots(polynomial)]
        for kernel, degree in kernels(operator, slope, growths):
            if not sieve.rules_out(kernel.ratio(), degree):
                for function in rational_solutions(twisted(operator, kernel), degree):
                    yield Hypergeometric(function, kernel)
