"""The remainder of a hypergeometric term is the same for all terms that differ by a difference."""

import math

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, a

from legprod._algebra.rational_functions import INDEX, ONE, Rat, total
from legprod._sequences.normal_form import Kernel
from legprod._sequences.reduction import reduced

offsets = st.sampled_from([-3, -1, 0, 1, 4, R(1, 2), R(-5, 2), a, a - 2])
linear = offsets.map(lambda offset: INDEX + sp.S(offset))
factors = st.lists(linear | linear.map(lambda p: p**2 + 1), max_size=3).map(
    lambda chosen: math.prod(chosen, start=ONE)
)
functions = st.builds(Rat.__truediv__, factors, factors)
kernels = st.builds(
    lambda base, risings: Kernel(base, risings),
    st.sampled_from([sp.S.One, -sp.S.One, R(1, 2)]),
    st.dictionaries(st.sampled_from([sp.S.One, R(1, 2)]), st.sampled_from([-2, -1, 1, 2])).map(
        lambda risings: frozenset(risings.items())
    ),
)


def difference(function, kernel):
    return function - function.shift(-1) * kernel.ratio(-1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(functions, functions, kernels)
def test_the_remainder_is_right_and_unique(function, other, kernel):
    part, weights = reduced(function, kernel)
    remainder = total(Rat.of(term) * weight for term, weight in weights.items())
    assert not function - difference(part, kernel) - remainder
    again = reduced(function + difference(other, kernel), kernel).weights
    assert again.keys() == weights.keys()
    assert not any(again[term] - weight for term, weight in weights.items())
