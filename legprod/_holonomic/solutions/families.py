"""The classical functions that obey a three-term recurrence in their degree.

Each family is given by a recurrence whose coefficients are rational in the constants at hand.
Its argument, which may be a square root, appears only in the solutions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.rational_functions import INDEX, ZERO, Rat
from ..._algebra.special_values import HALF, LegendreQ, gauss_series, magnitude_sign, with_waves
from ..._sequences.constants import simplest, tidy
from ..._sequences.nested_sums import sum_index
from ..._sequences.normal_form import Kernel
from ..._sequences.readable import size


def settled(constant: sp.Expr) -> sp.Expr:
    """Tidy, and with sqrt(a)**2 = a and the addition theorems used where they cancel something."""
    forms = [simplest(constant)]
    if forms[0].has(sp.sin, sp.cos):
        forms.append(tidy(with_waves(sp.expand(forms[0].rewrite((sp.sin, sp.cos), sp.exp)))))
    function = Rat.of(min(forms, key=size))
    for g in function.generators():
        if g.is_Pow and g.exp == HALF and g.base.is_Symbol:
            function = function.subs(Rat.of(g) ** 2, g.base)
    return min(*forms, tidy(function.factored()), key=size)


class Solution(NamedTuple):
    """An expression in N, with its values at 0 and 1. Without one, it must not take part."""

    expr: sp.Expr | None
    first: sp.Expr
    second: sp.Expr


class Basis(NamedTuple):
    solutions: tuple[Solution, Solution]
    # The determinant of their values, if only an identity such as a Wronskian simplifies it.
    determinant: sp.Expr | None = None
    # Brings constants that hold these values to their simplest form.
    settle: Callable[[sp.Expr], sp.Expr] = settled

    @property
    def casoratian(self) -> sp.Expr:
        a, b = self.solutions
        return self.determinant or tidy(a.first * b.second - a.second * b.first)

    def mapped(self, change: Callable[[Solution], Solution], scale: sp.Expr) -> Basis:
        """With both solutions changed, which multiplies their determinant by `scale`."""
        a, b = map(change, self.solutions)
        return Basis((a, b), self.casoratian * scale, self.settle)

    def coordinates(self, first: sp.Expr, second: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Of the solution that begins with these values."""
        a, b = self.solutions
        scale = 1 / self.casoratian
        return (first * b.second - second * b.first) * scale, (
            second * a.first - first * a.second
        ) * scale


class Family(NamedTuple):
    """f(N + 2) = middle f(N + 1) - down f(N), for N >= 0."""

    middle: Rat
    down: Rat
    # The product of down(j) over j < N.
    growth: sp.Expr
    # In order of preference.
    bases: list[Basis]
    # f(1)/f(0) for the solution to be tried first.
    slope: Rat = ZERO


def times_kernel(family: Family, kernel: Kernel) -> Family:
    ratio, term = kernel.ratio(), kernel.expr()
    first = ratio.subs(0)

    def scaled(f: Solution) -> Solution:
        return Solution(None if f.expr is None else f.expr * term, f.first, f.second * first.expr())

    return Family(
        family.middle * ratio.shift(1),
        family.down * ratio * ratio.shift(1),
        family.growth * term * term.xreplace({N: N + 1}) / first.expr(),
        [basis.mapped(scaled, first.expr()) for basis in family.bases],
        family.slope * first,
    )


def at_even_degrees(family: Family) -> Family:
    """Of f(2 N). Its coefficients hold only the square of any radical in `middle`."""
    m, d = ([c.subs(INDEX * 2 + i) for i in range(3)] for c in (family.middle, family.down))
    ratio = m[2] / m[0]
    middle, down = m[2] * m[1] - d[2] - d[1] * ratio, d[0] * d[1] * ratio
    first_middle, first_down = m[0].subs(0).expr(), d[0].subs(0).expr()

    def halved(f: Solution) -> Solution:
        expr = None if f.expr is None else f.expr.xreplace({N: 2 * N})
        return Solution(expr, f.first, first_middle * f.second - first_down * f.first)

    bases = [basis.mapped(halved, first_middle) for basis in family.bases]
    growth = family.growth.xreplace({N: 2 * N}) * (m[0] / m[0].subs(0)).expr()
    return Family(_rational(middle), _rational(down), growth, bases)


def _rational(function: Rat) -> Rat:
    return Rat.of(function.top.expr()) / Rat.of(function.bottom.expr())


def square_root(value: Rat) -> sp.Expr:
    """One of the two, with square factors taken out."""
    whole, rest = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(sp.factor_terms(value.factored())):
        base, exponent = factor.as_base_exp()
        pairs, odd = (
            divmod(exponent, 2) if exponent.is_Integer and not base.is_number else (0, exponent)
        )
        if base.is_Symbol:
            whole *= base**pairs * sp.sqrt(base) ** odd
        else:
            whole, rest = whole * base**pairs, rest * base**odd
    return whole * sp.sqrt(rest)


def _argument(mean: Rat, product: Rat) -> tuple[sp.Expr, sp.Expr]:
    """(s, z) such that the characteristic roots are s (z +- sqrt(z**2 - 1))."""
    s = square_root(product)
    z = settled(mean.expr() / s)
    return (-s, -z) if z.could_extract_minus_sign() else (s, z)


def _is_off_cut(z: sp.Expr) -> bool:
    """Whether z is a number outside [-1, 1]."""
    return bool(z.is_number and (z.is_real is False or magnitude_sign(z) == 1))


def legendre(mean: Rat, product: Rat) -> Family:
    """P_N and Q_N, for characteristic roots with this mean and product."""
    s, z = _argument(mean, product)
    p = Solution(s**N * sp.legendre(N, z), sp.S.One, mean.expr())

    def with_q(first: Solution, logarithm: sp.Expr) -> Basis:
        return Basis(
            (first, Solution(s**N * LegendreQ(N, z), logarithm, s * (z * logarithm - 1))), -s
        )

    # Q_0(z), in each of the ways in which exact entries may hold it.
    gap = square_root(mean**2 - product) / s
    small = [r for r in map(settled, (z - gap, z + gap)) if magnitude_sign(r) not in (0, 1)]
    logarithms = [simplest(sp.log(tidy((z + 1) / (z - 1)))) / 2, sp.atanh(settled(1 / z))]
    logarithms += [f for r in small for f in (2 * sp.atanh(r), sp.log(1 + r) - sp.log(1 - r))]
    if not z.is_number:
        top, bottom = sp.fraction(sp.together(z))
        logarithms.append((sp.log(sp.expand(top + bottom)) - sp.log(sp.expand(top - bottom))) / 2)
    hidden = p._replace(expr=None)
    bases = [with_q(hidden, q) for q in logarithms if _is_off_cut(z) or not z.is_number]
    bases += [with_q(p, logarithms[0])] if _is_off_cut(z) else []
    # Christoffel's polynomial Q_0 P_N - Q_N, which needs no side of the cut.
    j = sum_index(0)
    # Not as the sum of P_(j-1) P_(N-j)/j: SymPy's P_(2-j)(-z) has the wrong sign.
    weight = (1 - (-1) ** (N + j)) * (2 * j + 1) / ((N - j) * (N + j + 1))
    w = sp.Sum(weight * sp.legendre(j, z), (j, 0, N - 1))
    bases.append(Basis((p, Solution(s**N * w, sp.S.Zero, s))))
    middle, down = (INDEX * 2 + 3) * mean / (INDEX + 2), (INDEX + 1) * product / (INDEX + 2)
    return Family(middle, down, product.expr() ** N / (N + 1), bases, mean)


def gegenbauer(mean: Rat, product: Rat, order: Rat) -> Family:
    """Legendre functions of order a - 1, as 2F1: the coefficients of (z - x)**-a over 2 N + 1."""
    (s, z), a = _argument(mean, product), order.expr()

    def polynomial(sign: int) -> Solution:
        series = sp.hyper([-N, N + 1], [2 - a], tidy((1 - sign * z) / 2))
        return Solution((sign * s) ** N * series, sp.S.One, s * (z + sign * (1 - a)) / (2 - a))

    def falling(sign: int, c: sp.Expr, series: sp.Expr, plus: sp.Expr, minus: sp.Expr) -> Basis:
        """From the antiderivative's values at the ends, for a multiple of (sign z - x)**-a."""
        first, before = (minus - plus) / (2 * (a - 1)), (minus + plus) / (2 * (a - 1))
        expr = tidy(sign * s / c / 2) ** N * sp.rf(a, N) / sp.rf(3 * HALF, N) * series
        second = s * (z * first + sign * (1 - a) * before) / (2 - a)
        return Basis((polynomial(1)._replace(expr=None), Solution(expr, first, second)))

    bases = []
    for sign in () if z.is_number else (1, -1):
        # In the powers that the entries hold, so that it takes their side of the cut.
        (c, series), q = gauss_series(N, a, sign * z), sp.denom(sp.together(z))
        if c != sign * z:
            plus, minus = (sp.expand(q * (sign * z + side)) for side in (1, -1))
            ends = (plus ** (1 - a) / q, minus ** (1 - a) / q)
            basis = falling(sign, c, series * plus**-a, *ends)
            bases.append(basis._replace(settle=lambda c: sp.powsimp(settled(c), combine="exp")))
    if _is_off_cut(z) or not z.is_number:
        # These stand for (1 + 1/z)**-a and (1 - 1/z)**-a.
        powers = {sp.Dummy(): 1 + side * tidy(1 / z) for side in (1, -1)}
        series = sp.hyper([(N + a) / 2, (N + a + 1) / 2], [N + 3 * HALF], tidy(z**-2))
        basis = falling(1, z, series, *(z * power * base for power, base in powers.items()))
        bases.append(basis._replace(settle=lambda c: _with_one_power(c, -a, powers)))
    bases.append(Basis((polynomial(1), polynomial(-1))))
    below = INDEX + 3 - order
    growth = product.expr() ** N * sp.rf(a, N) / sp.rf(3 - a, N)
    return Family((INDEX * 2 + 3) * mean / below, (INDEX + order) * product / below, growth, bases)


def _with_one_power(constant: sp.Expr, e: sp.Expr, powers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """With the e-th powers in each term as one. The keys of `powers` are those of its values.

    Those bases, 1 +- 1/z, are positive off the cut, so x**e y**e = (x y)**e.
    """
    top, bottom = sp.fraction(sp.together(constant))
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(top, power_base=False, log=False)):
        base, rest = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(term / bottom):
            root, exponent = factor.as_base_exp()
            if root in powers:
                base *= powers[root] ** exponent
                continue
            counts = [c for c in (1, 2, -1, -2) if (exponent - c * e).is_Integer]
            if counts and not exponent.is_Integer and (counts[0] > 0 or root.is_positive):
                base, factor = base * root ** counts[0], root ** (exponent - counts[0] * e)
            rest *= factor
        total += rest * sp.expand(Rat.of(base).factored()) ** e
    return tidy(total)


def bessel(scale: Rat, square: Rat, order: Rat) -> Family:
    """(scale x)**N times J or Y of order N + `order` at x = sqrt(square), or else I or K."""
    is_modified = square.expr().could_extract_minus_sign()
    x, nu = square_root(-square if is_modified else square), order.expr()
    s = tidy(scale.expr() * x)

    def solution(kind: type, ratio: sp.Expr) -> Solution:
        first, second = (simplest(kind(nu + i, x, evaluate=False)) for i in (0, 1))
        return Solution(ratio**N * kind(N + nu, x), first, ratio * second)

    if is_modified:
        basis = Basis((solution(sp.besseli, -s), solution(sp.besselk, s)), s / x)
    else:
        basis = Basis((solution(sp.besselj, s), solution(sp.bessely, s)), -2 * s / (sp.pi * x))
    down = scale**2 * square
    return Family((INDEX + order + 1) * scale * 2, down, down.expr() ** N, [basis])


def hahn(scale: Rat, a: Rat, b: Rat) -> Family:
    """A terminating 3F2: the coefficients of (1 - x)**a (1 + x)**b over 2 N + 1, at scale 1."""
    s = a + b + 2
    below = (INDEX + 2) * (INDEX + s + 1)
    middle = (INDEX * 2 + 3) * (b - a) * scale / below
    down = (INDEX + 1) * (s - INDEX - 2) * scale**2 / below
    series = sp.hyper([-N, N + 1, a.expr() + 1], [1, s.expr()], 1)
    slope = scale * (b - a) / s
    polynomial = Solution(scale.expr() ** N * series, sp.S.One, slope.expr())
    basis = Basis((polynomial, Solution(None, sp.S.Zero, sp.S.One)))
    return Family(middle, down, sp.nan, [basis], slope)


def binet(mean: Rat, product: Rat) -> Family:
    """The powers of two conjugate roots."""
    gap = square_root(mean**2 - product)
    first, second = (
        Solution(root**N, sp.S.One, root)
        for root in map(tidy, (mean.expr() + gap, mean.expr() - gap))
    )
    return Family(mean * 2, product, product.expr() ** N, [Basis((first, second))])
