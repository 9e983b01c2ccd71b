"""Finite sums in the normal form: right at every index, and equal when the sequences are."""

import random

import pytest
import sympy as sp
from oracles import R, a, assert_close, central, formula, k, n
from plain_sums import added_up

import legprod as lp
from legprod._algebra.domain import N
from legprod._sequences.formula import best_normal_form
from legprod._sequences.readable import readable

i, j = sp.symbols("i j")
H = sp.harmonic


def total(term, end=n, first=1, index=j):
    return sp.Sum(term, (index, first, end))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (total(H(j)), (n + 1) * H(n) - n),
        (total(H(j) / j), (H(n) ** 2 + H(n, 2)) / 2),
        (total(H(j) / j**2) + total(H(j, 2) / j), H(n) * H(n, 2) + H(n, 3)),
        (total((H(j) ** 2 + H(j, 2)) / j), (H(n) ** 3 + 3 * H(n) * H(n, 2) + 2 * H(n, 3)) / 3),
        (total((-1) ** j / j, 2 * n), H(n) - H(2 * n)),
        (total(1 / j, 2 * n, n + 1), H(2 * n) - H(n)),
        (total(central(j), first=0), (2 * n + 1) * central(n)),
        (total(2**j / (j + 1), n - 1, 0), total(2**j / j) / 2),
        (
            total(total(2**i / i, j, index=i) * 2**j / j),
            (total(2**j / j) ** 2 + total(4**j / j**2)) / 2,
        ),
        (total(sp.rf(a, j) / sp.factorial(j), first=0), sp.rf(a + 1, n) / sp.factorial(n)),
        (total(1 / (j**2 + 1), n + 1) - total(1 / (j**2 + 2 * j + 2)), R(1, 2)),
    ],
    ids=str,
)
def test_known_identities_reduce_to_zero_and_false_ones_do_not(left, right):
    normal = best_normal_form([left - right], index=n)
    assert not any(normal.classes) and not normal.opaque
    assert any(best_normal_form([left - right + 1 / (n + 1) ** 9], index=n).classes)


def random_term(draw, index, depth):
    pole = index + draw.choice([1, 2, 3, R(1, 2), R(-1, 2), R(1, 3)])
    rational = draw.choice(
        [1 / pole, 1 / pole**2, pole, index / (pole * (index + 1)), 1 / (index**2 + 1)]
    )
    kernel = draw.choice(
        [1, 1, (-1) ** index, 2**index, central(index), 1 / central(index), 1 / sp.factorial(index)]
    )
    factors = [1, H(index), H(index + 1, 2), H(2 * index)]
    if depth:
        factors.append(total(random_term(draw, i, 0), index + draw.randint(-1, 1), index=i))
    return rational * kernel * draw.choice(factors)


@pytest.mark.parametrize("seed", range(12))
def test_random_sums_keep_their_values_in_print(seed):
    draw = random.Random(seed)
    end = draw.choice([n, n, n - 1, n + 2, 2 * n])
    expr = total(random_term(draw, j, end != 2 * n), end, draw.randint(1, 3))
    normal = best_normal_form([expr], index=n)
    assert not normal.opaque and len(normal.classes) == 1
    printed = readable(normal.classes[0])
    for at in (normal.start + 2, normal.start + 3):
        assert_close(added_up(printed, {N: at}), added_up(expr, {n: at}), 40, scale=1)


def test_a_late_infinite_term_is_refused():
    with pytest.raises(lp.InputError, match="no finite value at index 40"):
        formula(total(2**j / (j - 40)) / 3**n)


def test_a_coefficient_formula_may_hold_sums():
    series = formula(total(H(j) / j**2) / 2**n)
    weighted = lp.LegendreSeries([1, 2]) * series
    general = weighted.formula(k)
    assert [general.subs(k, at).doit() for at in range(5)] == weighted[:5]
    assert series.recurrence(k).terms(9) == series[:9]
    assert series[300] * 2**300 == sum(H(at) / at**2 for at in range(1, 301))


def test_a_harmonic_number_keeps_a_distant_argument():
    assert (2 * formula(H(n + 40) / 2**n)).formula(k) == 2 * H(k + 40) / 2**k
