"""A guess is kept only if it is proved."""

from math import factorial

from legprod._algebra.operators import Operator
from legprod._algebra.rational_functions import INDEX, ONE, Rat
from legprod._holonomic.least_order import Shortener, proved
from legprod._holonomic.relations import Relation

FACTORIAL, POWER = Operator([-(INDEX + 1), ONE]), Operator([ONE * -2, ONE])
BOTH = Relation(FACTORIAL.lclm(POWER), {}, 0)


def test_the_factor_that_the_values_select_is_found():
    least = Shortener(BOTH, lambda n: Rat.of(factorial(n))).least()
    assert least.operator.primitive() == FACTORIAL


def test_a_right_factor_is_not_enough():
    def value(n):
        return Rat.of(factorial(n) + 2**n)

    assert proved(Relation(FACTORIAL, {}, 0), BOTH, value) is None
    assert Shortener(BOTH, value).least() == BOTH


def test_a_wrong_right_side_or_operator_is_rejected():
    def value(n):
        return Rat.of(factorial(n))

    assert proved(Relation(FACTORIAL, {}, 0), BOTH, value) is not None
    late = (INDEX - 2) * (INDEX - 3) * (INDEX - 4) * (INDEX - 1) * INDEX
    assert proved(Relation(FACTORIAL, {1: late}, 0), BOTH, value) is None
    assert proved(Relation(FACTORIAL + Operator([late]), {}, 0), BOTH, value) is None
