"""Bounds of long polynomials on boxes, against exact values."""

import random

import pytest
from flint import acb, arb, fmpq

from legprod._functions.polynomial import BallPolynomial
from legprod._kernels.exact_product import to_monomials
from legprod._numbers.precision import ball_precision


@pytest.mark.parametrize(("length", "ratio"), [(8, 1), (40, 1), (60, 5), (130, 1)])
def test_a_box_holds_the_values_at_its_ends_and_inside(length, ratio):
    rng = random.Random(length)
    coeffs = [fmpq(rng.randint(-99, 99), ratio**n) for n in range(length)]
    polynomial, exact = BallPolynomial(coeffs), to_monomials(coeffs)
    for _ in range(60):
        radius = fmpq(1, 2 ** rng.choice([1, 3, 6, 9, 14, 30, 58, 80]))
        middle = rng.choice([1 - radius, radius - 1, fmpq(rng.randint(-1024, 1024), 1024)])
        with ball_precision(150):
            box = acb(arb(middle, arb(radius)))
            value, slope = polynomial(box).real, polynomial.slope(box).real
        for point in (middle + radius * fmpq(j, 3) for j in (-3, -1, 2, 3)):
            with ball_precision(600):
                assert value.contains(arb(exact(point)))
                assert slope.contains(arb(exact.derivative()(point)))
