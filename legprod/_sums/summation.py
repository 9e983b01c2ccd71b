"""Infinite sums of sequences in normal form, and the paper's series for mu_k as one of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from flint import acb

from .._algebra.domain import N
from .._algebra.partial_fractions import eventual_sign
from .._algebra.rational_functions import INDEX, NotInClass, Rat, rising
from .._algebra.rational_sums import rational_sum
from .._algebra.special_values import HALF
from .._kernels.linearization import central, weight
from .._numbers.convert import from_fmpq
from .._numbers.text import brief
from .._sequences.constants import at_index, in_real_form, is_undefined, tidy, with_gammas_absorbed
from .._sequences.formula import Formula, common_step
from .._sequences.growth import divergence, require_convergence
from .._sequences.normal_form import Kernel, Terms, for_users
from .._sequences.rewriting import Normalizer
from .euler_sums import euler_sum, has_euler_poles, is_euler_kernel
from .hypergeometric_sums import hypergeometric_sum
from .legendre_sums import entry_sum
from .tails import Tail, require_convergent, spectrum_of

Entries = Callable[[int], sp.Expr]


class InfiniteSum(NamedTuple):
    """first + the sum of `terms` over N >= 0."""

    first: sp.Expr
    terms: Terms
    what: str

    def check(self) -> None:
        require_convergence(self.terms, self.what)

    def closed(self) -> sp.Expr:
        bases = {kernel.base for kernel in self.terms if kernel.others}
        parts = self._euler_parts(bases) if bases else self._plain_parts()
        if is_undefined(value := tidy(sp.Add(self.first, *parts))):
            raise NotInClass("its poles coincide in a way that the algebra cannot see")
        return with_gammas_absorbed(in_real_form(value))

    def _plain_parts(self) -> list[sp.Expr]:
        self.check()
        return [_plain_sum(*term) for term in self.terms.items()]

    def _euler_parts(self, bases: set[sp.Expr]) -> Iterator[sp.Expr]:
        with suppress(NotInClass):
            self.check()
        for kernel in (k for k in self.terms if k.others and not is_euler_kernel(k)):
            factor = min((factor for factor, _ in kernel.others), key=sp.default_sort_key)
            shown = brief(for_users(factor, sp.Symbol("m")))
            raise NotInClass(f"its terms hold {shown}, and are not those of an Euler sum")
        # Parts that converge only together must all be cut off in the same way.
        divergent = [kernel for kernel, f in self.terms.items() if divergence(kernel, f)]
        if divergent and not self.terms.expr().free_symbols - {N}:
            require_convergent(spectrum_of([self.terms]), self.what)
            divergent = [kernel for kernel in divergent if kernel.risings or kernel.base != 1]
        if divergent:
            raise NotInClass("the series is a difference of divergent ones")
        for kernel, function in self.terms.items():
            is_alike = kernel.base in bases and not kernel.risings and has_euler_poles(function)
            if kernel.others or is_alike or divergence(kernel, function):
                yield _euler_sum(kernel, function)
            else:
                yield _plain_sum(kernel, function)

    def estimate(self, bits: int) -> acb:
        terms = self.terms.expr()
        first = self.first + at_index(terms, N, 0)
        return entry_sum(Tail(Formula((first,), (terms,)), [self.terms], 1), bits, self.what)


def _plain_sum(kernel: Kernel, function: Rat) -> sp.Expr:
    if kernel.risings:
        return hypergeometric_sum(kernel, function)
    return rational_sum(kernel.base, function)


def _euler_sum(kernel: Kernel, function: Rat) -> sp.Expr:
    """The first terms are taken apart, until no pole is to the right of -1/2."""
    count = eventual_sign(function.bottom)[1] if function.bottom.generators() == [N] else 0
    terms = Terms({kernel: function})
    early = sp.Add(*(at_index(terms.expr(), N, n) for n in range(count)))
    later = Normalizer().shifted(terms, count) if count else terms
    return early + sp.Add(*(euler_sum(*part) for part in later.items()))


def inner_sum(alpha: Entries, beta: Entries, k: int, m: int) -> sp.Expr:
    """The sum over l of alpha_(k+2m-l) beta_l A_(m, k+2m, l)."""
    pairs = ((i, alpha(m + k - i) * beta(m + i)) for i in range(k + 1))
    total = sp.Add(*(from_fmpq(central(i) * central(k - i)) * c for i, c in pairs if c != 0))
    return total * from_fmpq(weight(k, m))


def weight_function(k: int, m: Rat) -> Rat:
    """w_m, which is rational in m for a given k."""
    return rising(m + 1, k) / rising(m + HALF, k + 1) * (k + HALF)


def _windows(formula: Formula, step: int, first: int, count: int) -> list[Terms]:
    """The entries at step (N + first) + j for j < count."""
    normalizer, classes = Normalizer(), formula.normal(step).classes
    return [normalizer.shifted(classes[j % step], first + j // step) for j in range(count)]


def _settled_start(step: int, *formulas: Formula) -> int:
    return -(-max(formula.normal(step).start for formula in formulas) // step)


def _with_signs(f: Formula) -> Formula:
    """Its two parities written with (-1)**n."""
    if len(f.classes) != 2:
        return f
    even, odd = f.classes
    return Formula(f.head, ((even + odd + (-1) ** N * (even - odd)) / 2,))


def mu_series(f: Formula, g: Formula, k: int) -> InfiniteSum:
    entries = f, g
    given = [terms for formula in (f, g) for terms in formula.normal().classes]
    if any(factor.has(sp.polygamma) for terms in given for factor in terms.other_factors()):
        # On each parity the poles would be at quarters, where Euler sums do not close.
        left, right = _with_signs(f), _with_signs(g)
        if common_step(left, right) == 1:
            f, g = left, right
    step = common_step(f, g)
    first = _settled_start(step, f, g)
    alphas = _windows(f, step, first, k + step)
    betas = alphas if f is g else _windows(g, step, first, k + step)
    lambdas = [central(i) for i in range(k + 1)]
    weights = [left * right for left, right in zip(lambdas, reversed(lambdas))]
    classes = [
        Terms.sum(alphas[r + k - i] * betas[r + i] * w for i, w in enumerate(weights))
        * weight_function(k, (INDEX + first) * step + r)
        for r in range(step)
    ]
    early = sp.Add(*(inner_sum(*entries, k, m) for m in range(step * first)))
    return _grouped(early, classes, f"the series for coefficient {k} of the product")


def entry_series(f: Formula, start: int, stride: int, sign: int, what: str) -> InfiniteSum:
    """The sum of sign**n f(n) over n = start, start + stride, ..., for a stride of 1 or 2."""
    step = f.step * (2 if f.step % 2 and (stride == 2 or sign < 0) else 1)
    first = max(_settled_start(step, f), -(-start // step))
    entries = _windows(f, step, first, step)
    classes = [entries[r] * sign**r for r in range(step) if (r - start) % stride == 0]
    return _grouped(
        sp.Add(*(sign**n * f(n) for n in range(start, step * first, stride))), classes, what
    )


def _grouped(first: sp.Expr, classes: list[Terms], what: str) -> InfiniteSum:
    for terms in classes if len(classes) > 1 else ():
        # Adding neighbours would hide terms that do not tend to zero; alternating them shows it.
        level = Terms(
            {k._replace(base=-k.base): f for k, f in terms.settled().items() if k.base == 1}
        )
        require_convergence(level, what)
    return InfiniteSum(first, Terms.sum(classes).settled(), what)
