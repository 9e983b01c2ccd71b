"""Recurrences built from known factors are solved, and the formula gives the unrolled values."""

import random
from types import SimpleNamespace

import pytest
import sympy as sp
from oracles import R, a, assert_close, k, r
from plain_sums import added_up

import legprod as lp
from legprod._algebra.domain import N
from legprod._algebra.operators import Operator
from legprod._algebra.rational_functions import ONE, Rat
from legprod._holonomic.solutions import solve
from legprod._holonomic.solutions.petkovsek import hypergeometric_solutions

b = sp.Symbol("b")
POINT = {a: R(1, 3), b: R(2, 7), r: R(2, 5)}


def operator(*coefficients):
    return Operator([Rat.of(sp.S(c)) for c in coefficients])


def solved(recurrence, initial, rhs=0, checked=8):
    """The formula, once SymPy has confirmed it at the first indices."""
    *lower, leading = (c.expr() for c in recurrence.coefficients)
    values = list(map(sp.S, initial))

    def entry(n):
        while len(values) <= n:
            at = {N: len(values) - len(lower)}
            known = sum(c.subs(at) * v for c, v in zip(lower, values[at[N] :]))
            values.append(sp.expand((sp.S(rhs).subs(at) - known) / leading.subs(at)))
        return values[n]

    relation = SimpleNamespace(coefficients=recurrence.coefficients, rhs=sp.S(rhs), start=0)
    general = solve(relation, entry).piecewise(k)
    for n in range(checked):
        value = added_up(general, {**POINT, k: n}).evalf(40)
        assert_close(value, entry(n).subs(POINT).evalf(40), 25, scale=1 + abs(value))
    return general


def random_ratio(draw):
    def linear():
        return N + draw.choice([1, 2, 3, R(1, 2), R(5, 2), R(1, 3)])

    shape = draw.choice([1, linear() / linear(), linear() / linear(), linear(), 1 / linear()])
    return draw.choice([1, 1, -1, 2, R(1, 3)]) * shape


@pytest.mark.parametrize("seed", range(6))
def test_a_product_of_first_order_factors_is_solved(seed):
    draw = random.Random(seed)
    recurrence = operator(1)
    for _ in range(draw.randint(1, 3)):
        recurrence = operator(-random_ratio(draw), 1) * recurrence
    initial = [draw.choice([0, 1, -2, sp.log(2), sp.pi]) for _ in range(recurrence.order)]
    rhs = draw.choice([0, 1, 1 / (N + 1), (-1) ** N, sp.harmonic(N) if recurrence.order < 3 else 0])
    solved(recurrence, initial, rhs, checked=6)


@pytest.mark.parametrize("seed", range(5))
def test_every_planted_hypergeometric_solution_is_found(seed):
    draw = random.Random(seed)
    fraction = (N**2 + draw.randint(1, 5)) / (N + draw.randint(1, 9))
    ratios = [
        Rat.of(random_ratio(draw) * 5**i * fraction.subs(N, N + 1) / fraction) for i in (0, 1)
    ]
    whole = Operator([-ratios[0], ONE]).lclm(Operator([-ratios[1], ONE]))
    found = [term.ratio() for term in hypergeometric_solutions(whole.lclm(operator(1, N, 1)))]
    assert len(found) == 2 and all(any(not f - ratio for f in found) for ratio in ratios)


def test_harmonic_numbers_take_the_place_of_sums():
    assert solved(operator(-1, 1), [0], sp.harmonic(N + 1) / (N + 1)).expand() == (
        (sp.harmonic(k) ** 2 + sp.harmonic(k, 2)) / 2
    )


def test_parameters_parities_and_irrational_factors():
    assert not solved(operator(-N - a, N + b), [1], 1).has(sp.Sum)
    assert solved(operator(-N - 1, 0, N + 2), [1, 2], (-1) ** N).has(sp.Mod)
    assert solved(operator(-1, -1, 1), [0, 1]).has(sp.sqrt(5))
    assert solved(operator(-(N**2) - 1, (N + 1) ** 2), [1]).has(sp.rf)


def power_recurrence(z, exponent):
    """Of the coefficients of (z - x)**-exponent."""
    return operator((N + exponent) / (2 * N + 1), -z, (N + 3 - exponent) / (2 * N + 5))


@pytest.mark.parametrize("z", [2, R(1, 3), -3, 1 / r], ids=str)
@pytest.mark.parametrize("exponent", [1, R(1, 3), R(1, 2)], ids=str)
def test_any_solution_of_legendres_recurrence(z, exponent):
    solved(power_recurrence(z, exponent), [1, 2], checked=4)


def test_a_right_side_gives_sums_of_legendre_functions():
    assert solved(power_recurrence(2, 1), [1, sp.log(2)], 1 / (N + 1), checked=4).has(sp.Sum)


@pytest.mark.parametrize("kinds", [(sp.besseli, sp.besselk), (sp.besselj, sp.bessely)], ids=str)
def test_a_product_of_bessel_functions(kinds):
    def factor(kind, x):
        sign = -1 if kind in (sp.besseli, sp.besselk) else 1
        return operator(sign, (2 * N + 3) / sp.S(x) * (1 if kind is sp.besseli else -1), 1)

    def product(n):
        return kinds[0](n + R(1, 2), 1) * kinds[1](n + R(1, 2), 3)

    recurrence = factor(kinds[0], 1).symmetric_product(factor(kinds[1], 3))
    assert solved(recurrence, map(product, range(4)), checked=6) == product(k)


def test_a_recurrence_without_such_solutions_says_so():
    apery = operator((N + 1) ** 3, -(2 * N + 3) * (17 * N**2 + 51 * N + 39), (N + 2) ** 3)
    with pytest.raises(lp.NoClosedFormError, match="factor of order 2"):
        solved(apery, [1, 5])
