"""Showing balls as decimals."""

import random
from decimal import Decimal

import sympy as sp
from flint import arb

from legprod._numbers.convert import ball_ends, show_ball
from legprod._numbers.precision import ball_precision


def test_the_last_digit_shown_is_right_to_one_unit_in_the_whole_ball():
    generator = random.Random(3)
    with ball_precision(100):
        for _ in range(1500):
            middle = generator.choice([-1, 1]) * generator.choice([generator.uniform(1, 10), 9.97])
            scale = 10.0 ** generator.randint(-9, 9)
            ball = arb(middle * scale, scale * 10 ** generator.uniform(-4, 1))
            if shown := show_ball(ball, 3):
                text = Decimal(str(shown))
                unit = sp.Integer(10) ** text.as_tuple().exponent
                assert all(abs(end - sp.Rational(str(text))) <= unit for end in ball_ends(ball))
            else:
                assert ball.rel_accuracy_bits() < 3
        assert str(show_ball(arb(0.009, 0.005), 15)) == "0.01"
