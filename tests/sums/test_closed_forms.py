"""Coefficients of products of infinite series: each k, every k, and recurrences."""

import random

import mpmath as mp
import pytest
import sympy as sp
from oracles import R, assert_close, central, expand, formula, k, legmul, m, n, quadrature, r, u, x

import legprod as lp

LOG2, ZETA3 = sp.log(2), sp.zeta(3)
APPENDIX_B = formula(1 / n, head=[0])
ELLIPTIC = lp.legendre_series(sp.elliptic_k(u), (u, 0, 1))
LOGARITHM = lp.legendre_series(sp.log(1 - u), (u, 0, 1))


@pytest.mark.parametrize(
    ("series", "values"),
    [
        (APPENDIX_B, [sp.pi**2 / 6 - 4 + 4 * LOG2, R(10, 3) - 4 * LOG2, R(13, 45) + 4 * LOG2 / 3]),
        (formula(1 / (n + 1)), [4 * LOG2 - sp.pi**2 / 6, 4 - 4 * LOG2, (1 + 8 * LOG2) / 6]),
        (formula(2**-n), [sp.log(3), 15 * sp.log(3) / 4 - 3]),
        (formula(-2 * sp.sqrt(2) / ((2 * n - 1) * (2 * n + 3))), [1, -1, 0, 0, 0]),
        (expand(sp.sqrt(1 - x)), [1, -1, 0, 0]),
        (ELLIPTIC, [7 * ZETA3 / 2, 3, 5 * (7 * ZETA3 + 6) / 32, R(49, 27)]),
    ],
)
def test_known_squares(series, values):
    assert [(series * series)[i] for i in range(len(values))] == list(map(sp.expand, values))


def test_appendix_b_against_quadrature_of_its_function():
    s = sp.sqrt((1 - x) / 2)
    for i in (0, 3, 10, 21):
        expected = quadrature(sp.log(s * (1 + s)) ** 2, i, digits=20)
        assert_close((APPENDIX_B**2)[i], expected, 20)
    assert len(str((APPENDIX_B**2).coeff(2, digits=100))) == 101


def random_formula(draw, kind):
    pole = n + draw.choice([1, 2, 3, R(1, 2), R(5, 2), R(1, 3)])
    top = draw.randint(1, 5)
    return {
        "simple": top / pole,
        "repeated": top / pole ** draw.randint(2, 3) + 1 / (n + 4),
        "irrational": top / (n**2 + draw.choice([1, 2, n + 1, -2])),
        "alternating": (-1) ** n * top / pole,
        "geometric": R(draw.choice([-2, -1, 1, 2]), 3) ** n * (n + top) / pole,
        "hypergeometric": central(n) / pole * draw.choice([1, (-1) ** n, 2**-n]),
    }[kind]


def summed_numerically(f, g, index):
    """The paper's series, by Richardson extrapolation in powers of 1/sqrt(M)."""
    with mp.workdps(90):
        size = 264
        alpha, beta = (
            [mp.mpf(c.p) / c.q for c in s.truncate(size + index + 1)[: size + index + 1]] + [0] * 4
            for s in (f, g)
        )
        partial, totals = mp.mpf(0), {}
        for i in range(size):
            weights = ((l, lp.A(i, index + 2 * i, l)) for l in range(i, index + i + 1))
            partial += sum(alpha[index + 2 * i - l] * beta[l] * w.p / w.q for l, w in weights)
            totals[i + 1] = partial
        stops = range(size, size - 96, -4)
        rows = [
            [1, *(mp.mpf(M) ** (-mp.mpf(e) / 2) for e in range(2, len(stops) + 1))] for M in stops
        ]
        return sp.sympify(mp.lu_solve(mp.matrix(rows), mp.matrix([totals[M] for M in stops]))[0])


KINDS = ["simple", "repeated", "irrational", "alternating", "geometric", "hypergeometric"]


@pytest.mark.parametrize("seed", range(24))
def test_random_formulas_against_the_extrapolated_series(seed):
    draw = random.Random(seed)
    f, g = (
        formula(
            random_formula(draw, kind),
            head=[draw.randint(-2, 2) for _ in range(draw.randint(0, 2))],
            parity=draw.choice([None, None, None, "even", "odd"]),
        )
        for kind in (KINDS[seed % 6], draw.choice(KINDS))
    )
    index = draw.randint(0, 4)
    closed = (f * g)[index]
    assert not closed.has(sp.Sum, sp.Integral, sp.Float)
    assert_close((f * g).coeff(index, digits=20), summed_numerically(f, g, index), 11, scale=1)


def summed_function(series, terms=130):
    """For coefficients that fall geometrically."""
    with mp.workdps(40):
        coeffs = [mp.mpf(c.p) / c.q for c in series[:terms]]

    def value(y):
        total, previous, current = 0, 0, mp.mpf(1)
        for i, c in enumerate(coeffs):
            total += c * current
            previous, current = current, ((2 * i + 1) * y * current - i * previous) / (i + 1)
        return total

    return value


def partial_fraction_function(pole, sign):
    """The sum of sign**n P_n / (n + pole), from integrating the generating function."""

    def value(y):
        s = mp.sqrt((1 - sign * y) / 2)
        first = mp.log(1 + 1 / s)
        return {1: first, 2: 2 * s - 1 + sign * y * first, R(1, 2): mp.pi / mp.agm(1, s) / 2}[pole]

    return value


@pytest.mark.parametrize("seed", range(10))
def test_random_formulas_against_quadrature(seed):
    draw = random.Random(seed)

    def factor(kind):
        if kind != "slow":
            series = formula(random_formula(draw, kind) / (1 if kind == "geometric" else 2**n))
            return series, summed_function(series)
        pole, sign = draw.choice([1, 2, R(1, 2)]), draw.choice([1, -1])
        return formula(sign**n / (n + pole)), partial_fraction_function(pole, sign)

    (f, first), (g, second) = factor([*KINDS, *["slow"] * 4][seed]), factor("slow")
    index = draw.randint(0, 5)
    expected = quadrature(lambda y: first(y) * second(y) if abs(y) < 1 else 0, index, digits=10)
    assert_close((f * g).coeff(index, digits=20), expected, 18, scale=1)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (abs(x), sp.sqrt(1 - x**2)),
        (sp.asin(x), sp.asin(x)),
        (abs(x), sp.asin(x)),
        (sp.sign(x), sp.log(1 - x)),
    ],
    ids=str,
)
def test_hypergeometric_factors_against_quadrature(f, g):
    left, right = (lp.LegendreSeries.from_formula(expand(h).formula(k), k) for h in (f, g))
    for i in (1, 2):
        assert not (left * right)[i].has(sp.Sum, sp.Integral)
        assert_close((left * right).coeff(i, digits=20), quadrature(f * g, i, [0], 20), 19, scale=1)


def test_symbolic_ratio():
    square = formula(r**n) ** 2
    for i in range(3):
        expected = quadrature(1 / (1 - 2 * x / 3 + R(1, 9)), i, digits=15)
        assert_close(square[i].subs(r, R(1, 3)), expected, 20)


def test_finite_times_infinite():
    weights, series = [1, R(1, 2), 0, 3], formula(1 / (n**2 + 1))
    product = lp.LegendreSeries(weights) * series
    assert product[:8] == legmul(weights, series[:12])[:8]
    assert [product.formula(k).subs(k, i) for i in range(8)] == product[:8]


def test_a_cube_through_an_intermediate_formula():
    root = formula(-2 * sp.sqrt(2) / ((2 * n - 1) * (2 * n + 3)))
    assert (root**3)[:3] == expand((1 - x) ** R(3, 2))[:3]
    assert_close((LOGARITHM**3)[2], quadrature(sp.log((1 - x) / 2) ** 3, 2), 24)


def test_a_cube_without_an_intermediate_formula_has_digits():
    expected = expand((R(5, 4) - x) ** R(-3, 2))[2]
    assert_close((formula(2**-n) ** 3).coeff(2, digits=40), expected, 39)
    expected = quadrature(sp.log(1 + sp.sqrt(2 / (1 - x))) ** 3, 1, digits=10)
    assert_close((formula(1 / (n + 1)) ** 3).coeff(1, digits=6), expected, 5)


def test_an_irrational_pole_written_in_two_ways():
    root = sp.sqrt(2)
    split = formula((1 / (n - root) - 1 / (n + root)) / (2 * root))
    other = formula(1 / (n + root))
    assert_close((formula(1 / (n**2 - 2)) * other)[1], (split * other)[1], 50)


def test_conjugate_poles_give_a_real_form():
    assert (formula(1 / (n**2 + 1)) ** 2)[1].evalf(20).is_Float


def test_outside_the_classes_the_error_points_to_digits():
    product = formula(1 / sp.sqrt(n + 1)) ** 2
    with pytest.raises(lp.NoClosedFormError, match="digits="):
        product.coeff(0)
    # 1/((n + 1)(2n + 1)) falls like 1/m**2.
    assert_close(product.coeff(0, digits=50), 2 * LOG2, 49)


@pytest.mark.parametrize("expr", [sp.S.One, n, (-1) ** n, 2**n, sp.log(n + 2)], ids=str)
@pytest.mark.parametrize("digits", [None, 20])
def test_divergent_series_are_errors(expr, digits):
    expected = lp.NoClosedFormError if expr.has(sp.log) and digits is None else lp.DivergenceError
    with pytest.raises(expected, match="diverges|digits="):
        (formula(expr) ** 2).coeff(0, digits=digits)


def test_symbolic_inner_sums():
    inner = lp.mu_term(APPENDIX_B, APPENDIX_B, k, m)
    assert sp.cancel(inner - (4 * k + 2) / (m * (k + 2 * m) * (2 * k + 2 * m + 1))) == 0
    for f, g in [
        (formula(1 / (n + 1) ** 2), formula(1 / (2 * n + 1))),
        (formula(2**-n), APPENDIX_B),
    ]:
        general = lp.mu_term(f, g, k, m).subs({k: 3, m: 2}).doit()
        assert_close(general, lp.mu_term(f, g, 3, 2), 50)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (APPENDIX_B, APPENDIX_B),
        (formula(1 / (n + 1)), formula(1 / (n + 1))),
        (formula(1 / (n * (n + 1)), head=[5]), formula(1 / (n + 3), head=[1, 2])),
        (formula((-1) ** n / (n + 1)), formula((-1) ** n / (n + 2))),
        (formula(1 / (n - 2), head=[1, 0, 4]), formula((n + 5) / ((n + 1) * (n + 2)))),
    ],
)
def test_general_formula_agrees_with_each_sum(f, g):
    general = (f * g).formula(k)
    assert not general.has(sp.Sum)
    for i in range(10):
        assert_close(general.subs(k, i), (f * g)[i], 60, scale=1)


def test_general_formula_of_a_squared_logarithm():
    series = formula(-(2 * n + 1) / (n * (n + 1)), head=[-1])
    for general in ((series**2).formula(k), (LOGARITHM**2).formula(k)):
        assert general.subs(k, 0) == 2
        for i in range(1, 9):
            harmonics = sp.harmonic(i - 1) + sp.harmonic(i + 1)
            assert sp.simplify(general.subs(k, i)) == 2 * (2 * i + 1) * harmonics / (i * (i + 1))


def test_recurrence_of_elliptic_k_squared():
    recurrence = (ELLIPTIC**2).recurrence(k)
    f = [c / (2 * i + 1) for i, c in enumerate(recurrence.terms(30))]
    assert (recurrence.order, recurrence.initial) == (2, (7 * ZETA3 / 2, 3))
    for i in range(28):
        assert sp.expand((i + 2) ** 4 * f[i + 2] - (i + 1) ** 4 * f[i]) == 2 * i + 3


@pytest.mark.parametrize(
    "product",
    [
        formula(2**-n) ** 2,
        formula(1 / (2 * n + 1)) * formula(1 / (n + 1)),
        APPENDIX_B**2,
        expand(abs(x)),
    ],
)
def test_recurrences_generate_the_coefficients(product):
    recurrence = product.recurrence(k)
    count = len(recurrence.initial) + 3
    for term, expected in zip(recurrence.terms(count), product[:count], strict=True):
        assert_close(term, expected, 60, scale=1)


def test_a_recurrence_with_a_hypergeometric_solution_is_solved():
    kink = lp.LegendreSeries.from_formula(expand(abs(x)).formula(k), k)
    jump = lp.LegendreSeries.from_formula(expand(sp.Heaviside(x)).formula(k), k)
    general = (kink * jump).formula(k)
    assert [general.subs(k, i) for i in range(9)] == expand(sp.Max(x, 0))[:9]
