"""The right sides of the bounds, without their constants. docs/bounds.md has the proofs."""

from __future__ import annotations

import sympy as sp

from .._coefficients.products.tail_bound import sharp_factor
from .._errors import HypothesisError, InputError
from .._numbers.limits import MAX_SMOOTHNESS, choice, whole
from .._numbers.types import Given
from .._output.progress import watched
from .._series.multiply import read_index

HALF = sp.S.Half


def read_smoothness(j: Given, least: int = 1) -> int:
    j = whole(j, "j", most=MAX_SMOOTHNESS)
    if j < least:
        raise HypothesisError(f"this bound needs j >= {least}, not j = {j}")
    return j


def in_range(value: Given, name: str, least: int, what: str) -> sp.Expr:
    index = read_index(value, name)
    if (index - least).is_negative:
        raise HypothesisError(f"{what} holds for {name} >= {least}, not {name} = {index}")
    return index


def summation_index(name: str, *others: sp.Expr) -> sp.Symbol:
    taken = any(symbol.name == name for other in others for symbol in other.free_symbols)
    return (sp.Dummy if taken else sp.Symbol)(name, integer=True, positive=True)


def coefficient_factor(n: Given, j: int, form: str) -> sp.Expr:
    choice(form, "form", ("theorem", "corollary"))
    degree = in_range(n, "n", j + 1, f"Wang's bound with j = {j}")
    if form == "corollary":
        return (degree - j) ** (-j - HALF)
    return 1 / (sp.sqrt(degree - j) * sp.Mul(*(degree - i + HALF for i in range(1, j + 1))))


def series_tail_factor(N: Given, j: int, form: str | None) -> sp.Expr:
    choice(form, "form", (None, "sum", "arctan", "simple"))
    if j > 1:
        if form is not None:
            raise InputError(f"form={form!r} is for j = 1; leave it out for j = {j}")
        # The paper's theorem for j >= 2 counts the tail from degree N, not after it.
        first = in_range(N, "N", j, f"the bound on the tail with j = {j}") + 1
        return 1 / (
            (j - 1) * sp.sqrt(first - j) * sp.Mul(*(first - i + HALF for i in range(2, j + 1)))
        )
    if form == "sum":
        last = in_range(N, "N", 1, "the bound on the tail")
        n = summation_index("n", last)
        return sp.Sum(coefficient_factor(n, 1, "theorem"), (n, last + 1, sp.oo))
    last = in_range(N, "N", 2, "the closed bound on the tail (unlike form='sum')")
    if form == "simple":
        return 2 / sp.sqrt(last - 1)
    return sp.sqrt(2) * (sp.pi - 2 * sp.atan(sp.sqrt(2) * sp.sqrt(last - 1)))


def theorem_term(k: sp.Expr, m: sp.Expr, j: int) -> sp.Expr:
    """The integral in the theorem on the tail of mu_k, in closed form."""
    centre, tangent = m + k / 2 - j, (k + 2) / (2 * sp.sqrt((m - j - 1) * (m + k - j + 1)))
    odd_powers = (sp.binomial(j - 1, i) * tangent ** (2 * i + 1) / (2 * i + 1) for i in range(j))
    return 2 * sp.Add(*odd_powers) / centre ** (2 * j)


def _integrated_theorem(k: sp.Expr, M: sp.Expr, j: int) -> sp.Expr:
    """The integral of `theorem_term` from M on, with the zero at w = 1 divided out exactly."""
    w = sp.Dummy("w")
    integrand = sp.Add(
        *(
            sp.binomial(j - 1, i) * (1 - w**2) ** (j + i - 1) / ((2 * i + 1) * w ** (2 * i))
            for i in range(j)
        )
    )
    terms = (term.as_coeff_exponent(w) for term in sp.Add.make_args(sp.expand(integrand)))
    integral = sp.Add(*(2 * c * (1 - w ** (e + 1)) / (e + 1) for c, e in terms))
    regular = sp.factor(sp.cancel(integral / (1 - w) ** j)) / (1 + w) ** j
    width = k + 2 * M - 2 * j
    ratio = 2 * sp.sqrt((M - j - 1) * (M + k - j + 1)) / width
    return (k + 2) * 2 ** (2 * j - 1) * regular.xreplace({w: ratio}) / width ** (2 * j)


def _corollary(k: sp.Expr, M: sp.Expr, j: int) -> sp.Expr:
    width, root = k + 2 * M - 2 * j, sp.sqrt((M - j - 1) * (k + M - j + 1))
    if j == 1:
        return 4 * (k + 2) / (width * (2 * (root + M - 1) + k))
    if j == 2:
        bracket = width * sp.log((k + M - 1) / (M - 3)) - 2 * (k + 2)
        return (
            4 * (3 * width**2 * bracket + 4 * (k + 2) ** 3) / (9 * (k + 2) ** 2 * width**3 * root)
        )
    return _integrated_theorem(k, M, j)


@watched("bounding the tail")
def mu_tail_factor(
    k: Given, M: Given, j: int, *, sharp: bool = False, form: str = "corollary"
) -> sp.Expr:
    """The bound on ``|mu_k - mu_partial(f, g, k, M)|`` without its constant A_j B_j.

    ``form="corollary"`` is the paper's closed form for j = 1 and 2, and the same integral for
    higher j; it needs M >= j + 2. ``form="theorem"`` is the paper's sum over m, from M = j + 1.
    `sharp` uses the sum of the A_jkl in place of their largest, also from M = j + 1.

    >>> mu_tail_factor(2, 5, 1)
    16/(20*sqrt(21) + 100)
    """
    choice(form, "form", ("corollary", "theorem"))
    j, k = read_smoothness(j), in_range(k, "k", 0, "the bound on mu_k")
    if sharp and form == "theorem":
        raise InputError("the sharp bound has one form; leave out form='theorem'")
    if form == "corollary" and not sharp:
        return _corollary(k, in_range(M, "M", j + 2, f"the corollary with j = {j}"), j)
    last = in_range(M, "M", j + 1, f"the theorem on mu_k with j = {j}")
    if sharp:
        return sharp_factor(k, last, j)
    m = summation_index("m", k, last)
    return sp.Sum(theorem_term(k, m, j), (m, last + 1, sp.oo))


def whole_range_factor(k: Given, M: Given, j: int, sharp: bool, form: str) -> sp.Expr:
    """Also at M = j + 1, where the theorem holds and the corollary does not yet."""
    last = in_range(M, "M", j + 1, f"the theorem on mu_k with j = {j}")
    if j + 1 == last and form == "corollary" and not sharp:
        return mu_tail_factor(k, last + 1, j) + theorem_term(read_index(k, "k"), last + 1, j)
    return mu_tail_factor(k, M, j, sharp=sharp, form=form)
