"""The fixed-point changes of basis, against exact products and NumPy."""

import random
from fractions import Fraction

import pytest
from flint import arb, fmpq, fmpq_poly, fmpz
from hypothesis import given
from hypothesis import strategies as st
from oracles import legmul

from legprod._kernels import chebyshev, kronecker
from legprod._kernels.exact_product import exact_product, from_monomials, to_monomials
from legprod._kernels.finite_product import product
from legprod._numbers.precision import ball_precision

BITS = 120


def factor(shape, length, draw):
    top = (1 << BITS) // length - 1
    return {
        "random": [draw.randint(-top, top) for _ in range(length)],
        "flat": [top] * length,
        "last": [0] * (length - 1) + [top * length],
        "alternating": [top * (-1) ** (n // 2) for n in range(length)],
    }[shape]


@given(st.lists(st.integers(-(2**40), 2**40), min_size=3, max_size=9))
def test_packed_lists_come_back(values):
    packed = kronecker.pack(values, 44)
    assert kronecker.unpack(packed, 44, len(values)) == values
    assert kronecker.unpack(packed, 44, 1, 1) == values[1:2]


@pytest.mark.parametrize("lengths", [(1, 1), (2, 70), (33, 34), (301, 120)])
@pytest.mark.parametrize("shape", ["random", "flat", "last", "alternating"])
def test_a_fixed_point_product_is_within_its_bound(shape, lengths):
    draw = random.Random(sum(lengths))
    a, b = (list(map(fmpz, factor(shape, length, draw))) for length in lengths)
    exact = exact_product(list(map(fmpq, a)), list(map(fmpq, b)))
    found = chebyshev.fixed_product(a, b, BITS)
    error = sum(abs(c / 2**BITS - d) for c, d in zip(exact, found, strict=True))
    assert error < 2 ** chebyshev.product_error_bits(len(found))


@pytest.mark.parametrize("length", [1, 2, 99, 100, 101, 102, 150])
def test_monomials_on_both_sides_of_the_stored_matrices(length):
    coeffs = [fmpq((-1) ** (n // 3), n + 2) for n in range(length)]
    polynomial = sum((fmpq_poly.legendre_p(n) * c for n, c in enumerate(coeffs)), fmpq_poly())
    assert to_monomials(coeffs) == polynomial
    assert from_monomials(polynomial) == coeffs


def test_a_long_exact_product_agrees_with_numpy():
    a, b = [Fraction(n % 7 - 3, n + 1) for n in range(103)], [Fraction(1, n + 2) for n in range(9)]
    found = exact_product(*([fmpq(c.numerator, c.denominator) for c in side] for side in (a, b)))
    assert [Fraction(int(c.p), int(c.q)) for c in found] == legmul(a, b)


@pytest.mark.parametrize(("length", "bits"), [(90, 60), (130, 60), (130, 400)])
def test_balls_hold_the_product_of_any_of_their_points(length, bits):
    draw = random.Random(length + bits)
    points = [[fmpq(draw.randint(-99, 99), n + 1) for n in range(length)] for _ in "ab"]
    with ball_precision(bits):
        shift = arb(2) ** -30
        balls = [[arb((c + shift * (n % 2)).mid(), shift * (n % 2) + shift / 2**20)
                  for n, c in enumerate(side)] for side in points]  # fmt: skip
        found = product(*balls)
    with ball_precision(1000):
        assert all(ball.contains(arb(c)) for ball, c in zip(found, exact_product(*points)))
    assert max(ball.rad() for ball in found) < 2**-18
