"""The arithmetic under every guarantee: balls hold the truth, and wide arrays do not round."""

import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import given
from hypothesis import strategies as st
from oracles import R, assert_close, legmul

from legprod._kernels.finite_product import product
from legprod._kernels.wide import Wide
from legprod._numbers.accuracy import evaluate
from legprod._numbers.convert import ball_ends
from legprod._numbers.precision import ball_precision


@pytest.mark.parametrize(
    ("series", "value"),
    [
        (sp.hyper([1, 1, 1], [2, 2], 1), sp.pi**2 / 6),
        (sp.hyper([R(1, 2), R(1, 2), 1], [R(3, 2), R(3, 2)], -1), sp.Catalan),
        (sp.hyper([R(1, 2)] * 3, [1, 1], 1), sp.pi / sp.gamma(R(3, 4)) ** 4),
    ],
)
def test_hypergeometric_values_on_the_unit_circle(series, value):
    assert_close(evaluate(series, 80), value, 79)


balls = st.tuples(st.integers(0, 99), st.sampled_from([0, 0, 1, 2**20]))


@given(st.lists(balls, min_size=12, max_size=30), st.lists(balls, min_size=12, max_size=30))
def test_a_product_of_balls_holds_that_of_their_far_ends(first, second):
    ends = ([R(middle) + R(radius, 2**30) for middle, radius in side] for side in (first, second))
    with ball_precision(100):
        found = product(*([arb(m, r / 2**30) for m, r in side] for side in (first, second)))
    for ball, truth in zip(found, legmul(*ends)):
        lower, upper = ball_ends(ball)
        assert lower <= truth <= upper


def matrices(rows, columns):
    row = st.lists(st.integers(-(2**200), 2**200), min_size=columns, max_size=columns)
    return st.lists(row, min_size=rows, max_size=rows).map(lambda m: np.array(m, dtype=object))


@given(matrices(2, 3), matrices(2, 3), matrices(3, 4))
def test_wide_arrays_agree_with_integers(a, b, c):
    wide_a, wide_b, wide_c = (Wide.from_integers(m, 0, 25) for m in (a, b, c))
    pairs = [(wide_a - wide_b, a - b), (wide_a * wide_b, a * b), (wide_a @ wide_c, a @ c)]
    for found, expected in pairs:
        assert [int(ball.unique_fmpz()) for ball in found.balls()] == list(expected.flat)
