"""Relations by elimination, and by primes and interpolation."""

import random

import pytest
import sympy as sp

from legprod._algebra.linear_relations import combination, first_relation
from legprod._algebra.rational_functions import INDEX, ONE, Rat


@pytest.mark.parametrize(("size", "constant"), [(3, sp.Symbol("a")), (3, 1), (9, 10**30)])
def test_a_planted_relation_is_recovered(size, constant):
    draw = random.Random(size)

    def entry():
        return (INDEX * draw.randint(-9, 9) + Rat.of(constant)) / (INDEX + draw.randint(1, 4))

    vectors = [{key: entry() for key in range(size + 2)} for _ in range(size)]
    weights = [entry() for _ in vectors]
    last = combination([*zip(weights, vectors), (ONE, {"passive": INDEX})])
    found, rest = first_relation([*vectors, last], lambda key: key == "passive")
    assert not any(c + w * found[-1] for c, w in zip(found, weights))
    assert not rest["passive"] - INDEX * found[-1]
    assert first_relation(vectors) is None
