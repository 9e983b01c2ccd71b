"""Long fixed-point products, against Python's integers."""

import random

import numpy as np
import pytest

from legprod._kernels.wide import Wide


@pytest.mark.parametrize(
    ("rows", "inner", "columns"),
    [(3, 5, 4), (50, 2, 50), (1, 9_000, 1)],
    ids=["small", "carried limb by limb", "summed in batches"],
)
def test_products_that_fit_are_exact(rows, inner, columns):
    rng = random.Random(inner)

    def integers(*shape):
        values = [rng.randrange(-(2**99), 2**99) for _ in range(shape[0] * shape[1])]
        return np.array(values, object).reshape(shape)

    a, b = integers(rows, inner), integers(inner, columns)
    left, right = (Wide.from_integers(array, 0, 14) for array in (a, b))
    for found, exact in (
        (left @ right, a @ b),
        (left * left[:1], a * a[:1]),
        (right.dot_rows(right), (b * b).sum(0)),
    ):
        assert [int(ball.unique_fmpz()) for ball in found.balls()] == list(exact.flat)
