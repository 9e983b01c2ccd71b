"""The algebra of shift and differential operators."""

from math import comb, factorial

import pytest
import sympy as sp
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from legprod._algebra.operators import DERIVATIVE, SHIFT, THETA, Operator, unroll
from legprod._algebra.rational_functions import INDEX, ONE, Rat

A = Rat.of(sp.Symbol("a"))
small = st.integers(-3, 3)
polynomials = st.tuples(small, small, st.integers(0, 1)).map(
    lambda c: INDEX * c[0] + c[1] + A * c[2]
)
coefficients = st.lists(polynomials, min_size=1, max_size=2).map(lambda c: [*c, INDEX + 7])


@pytest.mark.parametrize("generator", [SHIFT, DERIVATIVE, THETA])
@settings(max_examples=8, deadline=None, derandomize=True)
@given(first=coefficients, second=coefficients)
def test_product_division_and_common_multiple(generator, first, second):
    left, right = Operator(first, generator), Operator(second, generator)
    function = (INDEX + A) / (INDEX**2 + 1)
    assert not (left * right)(function) - left(right(function))
    rest = Operator(first[: right.order], generator)
    assert divmod(left * right + rest, right) == (left, rest)
    multiple = left.lclm(right)
    assert multiple.order <= left.order + right.order
    assert not divmod(multiple, left)[1] and not divmod(multiple, right)[1]


def test_the_square_of_a_sine_has_order_three():
    wave = Operator([A**2, ONE * 0, ONE], DERIVATIVE)
    assert wave.symmetric_product(wave) == Operator({1: A**2 * 4, 3: ONE}, DERIVATIVE)


def test_a_product_of_sequences_unrolls():
    central = Operator([-(INDEX * 4 + 2), INDEX + 1])
    product = central.symmetric_product(Operator([-(INDEX + 1), ONE]))

    def equation(n):
        return [c.subs(n - 1).number() for c in product.coefficients], fmpq(0)

    assert unroll([fmpq(1)], 9, equation) == [comb(2 * n, n) * factorial(n) for n in range(9)]
