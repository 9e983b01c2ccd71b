"""Each tabulated equation, against SymPy's derivatives."""

import pytest
import sympy as sp
from oracles import R, x

from legprod._algebra.domain import N
from legprod._holonomic.special_functions import equation_in_argument

NU, A, B = R(7, 3), R(1, 5), R(3, 4)
OF_ORDER = (
    sp.besselj, sp.bessely, sp.besseli, sp.besselk, sp.hankel1, sp.hankel2, sp.expint,
)  # fmt: skip
OF_DEGREE = [
    (sp.legendre,), (sp.chebyshevt,), (sp.chebyshevu,), (sp.hermite,), (sp.laguerre,),
    (sp.assoc_legendre, 2), (sp.assoc_laguerre, A), (sp.gegenbauer, A), (sp.jacobi, A, B),
]  # fmt: skip
DEGREE = sp.Symbol("degree")


@pytest.mark.parametrize(
    "function",
    [
        *(kind(NU, x) for kind in OF_ORDER),
        *(kind(DEGREE, *others, x) for kind, *others in OF_DEGREE),
        sp.jn(3, x),
        sp.yn(3, x),
        sp.hyper([A, NU], [B], x),
        sp.hyper([A], [B, NU], x),
    ],
    ids=str,
)
def test_the_function_satisfies_its_equation(function):
    equation, image, terms = equation_in_argument(function), function.subs(DEGREE, 5), []
    for c in equation.coefficients:
        terms.append((c.expr() * image).subs({N: R(2, 5), x: R(2, 5), DEGREE: 5}).evalf(20))
        image = image.diff(x) * equation.generator.weight.expr().subs(N, x)
    assert abs(sum(terms)) < 1e-15 * max(map(abs, terms))
