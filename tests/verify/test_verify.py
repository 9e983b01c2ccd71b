"""Proofs and refutations of claimed formulas."""

import dataclasses
import random

import pytest
import sympy as sp
from oracles import R, a, central, expand, formula, k, m, n, u, x

import legprod as lp

l, H = sp.Symbol("l"), sp.harmonic
SQUARE = formula(1 / n, head=[0]) ** 2
FINITE_SUM = sp.Sum(lp.A(0, k, l) / (l * (k - l)), (l, 1, k - 1))
HARMONICS = ((4 * k + 2) * H(k / 2) - 2 * k * H(k + R(1, 2))) / (k * (k + 1))
PRINTED = HARMONICS + FINITE_SUM
CLOSED = HARMONICS + 2 / k * (H(k - R(1, 2)) + 2 * sp.log(2) - H(k)) - 2 / k**2
INFINITE = sp.Sum((4 * k + 2) / (m * (k + 2 * m) * (2 * k + 2 * m + 1)), (m, 1, sp.oo)) + FINITE_SUM
DOUBLE = sp.factorial2(2 * l - 1) * sp.factorial2(2 * k - 2 * l - 1) / sp.factorial2(2 * k - 1)
WITH_DOUBLES = HARMONICS + sp.Sum(DOUBLE * sp.binomial(k, l) / (l * (k - l)), (l, 1, k - 1))


@pytest.mark.parametrize("claim", [PRINTED, CLOSED, INFINITE, WITH_DOUBLES])
def test_the_papers_formula_is_proved_in_each_form(claim):
    verdict = lp.verify(SQUARE, claim, k, start=1)
    assert (verdict.status, verdict.certificate.method) == ("proved", "reduction")
    assert claim == INFINITE or verdict.check()
    assert "for all k >= 1" in str(verdict)


@pytest.fixture(scope="module")
def certificate():
    return lp.verify(SQUARE, PRINTED, k, start=1).certificate


def test_a_claim_that_is_undefined_at_its_start_is_refuted():
    assert lp.verify(SQUARE, CLOSED, k).counterexample == 0


@pytest.mark.parametrize(
    ("claim", "counterexample"),
    [
        (PRINTED + R(1, 10**60), 1),
        (PRINTED * (1 + R(1, 10**200)), 1),
        (PRINTED.subs(H(k / 2), H(k / 2 + 1)), 1),
        (HARMONICS, 2),
        (HARMONICS + sp.Sum(FINITE_SUM.function, (l, 2, k - 1)), 1),
        (PRINTED + (1 + (-1) ** k) * (k - 2) / 10**60, 4),
        (PRINTED + sp.KroneckerDelta(k, 37), 37),
        (CLOSED + sp.floor(k / 30) / 10**70, 30),
        (CLOSED + sp.binomial(k, 300), 300),
        (CLOSED + (k**2 - 77**2) / (k - 77) - k - 77, 77),
    ],
)
def test_mutated_claims_are_refuted(claim, counterexample):
    verdict = lp.verify(SQUARE, claim, k, start=1)
    assert verdict.status == "refuted"
    assert verdict.counterexample == counterexample
    assert not verdict.check()


def test_a_change_of_case_past_the_range_of_a_long_sum_is_reached(monkeypatch):
    monkeypatch.setattr("legprod._verify.counterexamples._MAX_WORK", 100_000)
    claim = PRINTED + sp.Piecewise((0, k < 310), (R(1, 10**60), True))
    assert lp.verify(SQUARE, claim, k, start=1).counterexample == 310


@pytest.mark.parametrize(
    "change",
    [
        {"claim": CLOSED + sp.binomial(k, 50)},
        {"claim": CLOSED + sp.KroneckerDelta(k, 9)},
        {"threshold": 0},
        {"values": ()},
        {"start": 0},
        {"reference": 1 / k},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_tampered_certificate_fails_its_check(certificate, change):
    assert not dataclasses.replace(certificate, **change).check()


def test_proof_by_a_shared_recurrence():
    square = lp.legendre_series(sp.elliptic_k(u), (u, 0, 1)) ** 2

    # The recurrence has order one in steps of two, so its solution is a product times a sum.
    def solution(j, first, offset):
        def ratio(i):
            return (sp.rf(R(1 + offset, 2), i) / sp.rf(R(2 + offset, 2), i)) ** 4

        term = (4 * l + 2 * offset + 3) / ((2 * l + offset + 2) ** 4 * ratio(l + 1))
        return ratio(j) * (first + sp.Sum(term, (l, 0, j - 1)))

    def claim(first):
        even = solution(k / 2, first, 0)
        return (2 * k + 1) * sp.Piecewise(
            (even, sp.Eq(k % 2, 0)), (solution((k - 1) / 2, 1, 1), True)
        )

    verdict = lp.verify(square, claim(7 * sp.zeta(3) / 2), k)
    assert (verdict.status, verdict.certificate.method) == ("proved", "recurrence")
    assert verdict.check()
    assert lp.verify(square, claim(7 * sp.zeta(3) / 2 + R(1, 10**60)), k).counterexample == 0


def test_claims_with_parameters_and_assumptions():
    index = sp.Symbol("k", integer=True, positive=True)
    assert lp.verify(formula(a / (n + 1)), a / (index + 1), index).status == "proved"
    assert lp.verify(formula(a / (n + 1)), a**2 / (k + 1), k).status == "refuted"
    assert lp.verify(expand(x**2), 0, k, start=3).status == "proved"
    assert lp.verify(expand(x**2), 0, k, start=1).counterexample == 2


def test_a_true_claim_without_an_argument_is_only_checked():
    verdict = lp.verify(formula(1 / (n + 1)), (sp.sin(k**2) ** 2 + sp.cos(k**2) ** 2) / (k + 1), k)
    assert (verdict.status, verdict.checked.start, bool(verdict)) == ("checked", 0, False)
    assert f"0..{verdict.checked[-1]}" in str(verdict)


def test_bad_claims_are_errors():
    with pytest.raises(lp.InputError, match="holds m"):
        lp.verify(SQUARE, 1 / m, k)
    with pytest.raises(lp.InputError):
        lp.verify(SQUARE, "1/k", k)


j, HALF = sp.Symbol("j"), sp.S.Half
r = sp.Symbol("r", positive=True)
RECIPROCALS = formula(1 / (n + 1))


@pytest.mark.parametrize(
    ("series", "claim", "counterexample"),
    [
        (RECIPROCALS, 1 / (k + 1) + sp.sin(sp.pi * k) / (k - 3), 3),
        (
            expand(abs(x)),
            -(2 * k + 1) * sp.cos(sp.pi * k / 2) * sp.gamma((k - 1) / 2)
            / (4 * sp.sqrt(sp.pi) * sp.gamma(k / 2 + 2)),
            1,
        ),
        (formula(sp.Mod(n, 3) / (n + 1)), sp.Mod(2 * sp.Mod(k, 3), 3) / (2 * (k + 1)), 2),
    ],
)  # fmt: skip
def test_what_sympy_would_simplify_away_refutes(series, claim, counterexample):
    assert lp.verify(series, claim, k).counterexample == counterexample


def test_parameters_refute_only_where_both_sides_are_defined():
    claim = sp.log((1 + r) / (1 - r)) / 2 * r**k
    assert lp.verify(formula(sp.atanh(r) * r**n), claim, k).status != "refuted"
    assert lp.verify(formula(r**n), sp.Min(r, 1) ** k, k).status != "refuted"
    b = sp.Symbol("b", real=True)
    assert "b = -" in lp.verify(formula(b / (n + 1)), abs(b) / (k + 1), k).reason


def test_an_integer_parameter_hides_no_spike():
    p = sp.Symbol("p", integer=True, positive=True)
    spike = 1 / (sp.gamma(k - p + 1) * sp.gamma(p - k + 1))
    assert lp.verify(formula(p / (n + 1)), p / (k + 1) + spike, k).status == "refuted"


# Each is zero at all indices but one, where it is undefined or not zero.
FEATURES = [
    lambda p: sp.sin(sp.pi * k) / (k - p),
    lambda p: sp.Add(1 / (k - p), -1 / (k - p), evaluate=False),
    lambda p: (k**2 - p**2) / (k - p) - k - p,
    lambda p: sp.sin(sp.pi * k) * sp.log((k - p) ** 2),
    lambda p: sp.sin(sp.pi * k) * sp.atan(1 / (k - p)),
    lambda p: sp.sin(sp.pi * k) / (1 + 1 / (2 * k - 2 * p)),
    lambda p: sp.sin(sp.pi * k) * sp.gamma(p - k),
    lambda p: sp.sin(sp.pi * k) / (k**3 - p**3),
    lambda p: sp.KroneckerDelta(k, p) * sp.exp(-(10**6)),
    lambda p: sp.Piecewise((R(1, 10**90), sp.Eq(k, p)), (0, True)),
    lambda p: sp.Heaviside(k - p + HALF) * sp.Heaviside(p - k + HALF),
    lambda p: sp.Max(0, HALF - abs(k - p)),
    lambda p: sp.sinc(sp.pi * (k - p)),
]


@pytest.mark.parametrize("seed", range(3 * len(FEATURES)))
def test_a_planted_pole_or_deviation_is_found(seed):
    size, kind = divmod(seed, len(FEATURES))
    index = random.Random(seed).randint(*[(0, 40), (41, 3000), (10**5, 10**12)][size])
    verdict = lp.verify(RECIPROCALS, sp.Add(1 / (k + 1), FEATURES[kind](index), evaluate=False), k)
    assert (verdict.status, verdict.counterexample) == ("refuted", index)


@pytest.mark.parametrize("index", [2047, 2048, 2049])
def test_the_search_skips_nothing_at_the_end_of_its_range(index):
    unprovable = (sp.sin(k**2) ** 2 + sp.cos(k**2) ** 2) / (k + 1)
    assert (
        lp.verify(RECIPROCALS, unprovable + sp.KroneckerDelta(k, index), k).counterexample == index
    )


def test_a_pole_in_a_term_of_a_sum_is_found():
    claim = 1 / (k + 1) + sp.Sum(sp.sin(sp.pi * j) / (j - 57), (j, 0, k))
    assert lp.verify(RECIPROCALS, claim, k).counterexample == 57
    inside = 1 / (k + 1) + sp.Sum(sp.sin(sp.pi * j) / (3 * j + k - 200), (j, 0, k))
    assert lp.verify(RECIPROCALS, inside, k).counterexample == 50


CHRISTOFFEL = sp.legendre(k, 3) * sp.log(2) / 2 - sp.Sum(
    sp.legendre(j - 1, 3) * sp.legendre(k - j, 3) / j, (j, 1, k)
)
YUKAWA = sp.exp(-sp.sqrt(5 - 4 * x)) / sp.sqrt(5 - 4 * x)
OTHER_FORMS = {
    "Christoffel": (expand(1 / (3 - x)), (2 * k + 1) * CHRISTOFFEL),
    "infinite sum": (
        formula(sp.polygamma(1, n + sp.pi)),
        sp.Sum(1 / (j + k + sp.pi) ** 2, (j, 0, sp.oo)),
    ),
    "spherical": (expand(sp.exp(sp.I * x)), (2 * k + 1) * sp.I**k * sp.jn(k, 1)),
    "Yukawa": (
        expand(YUKAWA),
        (2 * k + 1) * sp.besseli(k + HALF, 1) * sp.besselk(k + HALF, 2) / sp.sqrt(2),
    ),
    "0F1": (
        expand(sp.exp(a * x)),
        a**k / sp.factorial2(2 * k - 1) * sp.hyper([], [k + 3 * HALF], a**2 / 4),
    ),
    "binomial sum": (formula(central(n)), sp.Sum(sp.binomial(k, j) ** 2, (j, 0, k)) / 4**k),
    "nested": (
        formula((H(n) ** 2 + H(n, 2)) / (n + 1) ** 2),
        2 * sp.Sum(sp.Sum(1 / l, (l, 1, j)) / j, (j, 1, k)) / (k + 1) ** 2,
    ),
    "2F1 outside its disc": (
        expand(1 / (2 - x)),
        2**k / sp.binomial(2 * k, k) * sp.hyper([k + 1, k + 1], [2 * k + 2], -2),
    ),
    "power series": (
        expand(sp.exp(x)),
        (2 * k + 1)
        * sp.Sum(1 / (2**j * sp.factorial(j) * sp.factorial2(2 * k + 2 * j + 1)), (j, 0, sp.oo)),
    ),
    "half angle": (
        formula(sp.chebyshevt(2 * n + 1, sp.sqrt(R(2, 3))) / 2**n),
        sp.cos((k + HALF) * sp.acos(R(1, 3))) / 2**k,
    ),
    "slow wave": (formula(sp.sin(n / 100) / 2**n), 2 * sp.sin(k / 200) * sp.cos(k / 200) / 2**k),
    "reflected": (
        expand((1 - x) ** a),
        2**a * (2 * k + 1) * (-1) ** k * sp.gamma(a + 1) ** 2
        / (sp.gamma(a + k + 2) * sp.gamma(a - k + 1)),
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", OTHER_FORMS)
def test_a_claim_in_another_form_is_proved(name):
    series, claim = OTHER_FORMS[name]
    assert lp.verify(series, claim, k).check()
    assert lp.verify(series, claim + sp.binomial(k, 9) / 10**40, k).counterexample == 9


def test_the_checked_range_ends_where_a_value_cannot_be_found():
    hidden = 100 * (sp.sin(1) ** 2 + sp.cos(1) ** 2)
    verdict = lp.verify(RECIPROCALS, 1 / (k + 1) + sp.sin(sp.pi * k) / (k - hidden), k)
    assert verdict.counterexample == 100 or verdict.checked == range(100)


def test_a_sum_that_starts_to_diverge_is_undefined():
    claim = 1 / (k + 1) + sp.sin(sp.pi * k) * sp.Sum((k / 40) ** j, (j, 0, sp.oo))
    assert lp.verify(RECIPROCALS, claim, k).counterexample == 40


@pytest.mark.parametrize(
    ("part", "counterexample"),
    [
        (sp.besselj(R(21, 2) - k, 0), 11),
        (sp.jn(10 - k, 0), 11),
        (sp.Piecewise((0, k <= 5), (sp.Sum(1 / j, (j, 1, sp.oo)), True)), 6),
        (sp.Sum((-2) ** j, (j, 0, sp.oo)), 0),
        (sp.Sum((-1) ** j * j, (j, 0, sp.oo)), 0),
    ],
    ids=str,
)
def test_an_infinite_function_or_constant_behind_a_zero_refutes(part, counterexample):
    verdict = lp.verify(RECIPROCALS, 1 / (k + 1) + sp.sin(sp.pi * k) * part, k)
    assert verdict.counterexample == counterexample


@pytest.mark.parametrize("power", [(-1) ** a, r**a * (-1) ** a, sp.exp(a), a**r], ids=str)
def test_the_root_of_a_power_keeps_its_branch(power):
    halved = sp.Mul(*(b ** (e / 2) for b, e in (f.as_base_exp() for f in sp.Mul.make_args(power))))
    claim = a * r / (k + 1) + sp.binomial(k, 5) * (sp.sqrt(power) - halved)
    assert lp.verify(formula(a * r / (n + 1)), claim, k).status != "proved"


def test_a_polynomial_of_fractional_degree_is_not_rounded():
    infinite = sp.gegenbauer(R(21, 2) - k, R(1, 4), R(1, 3))
    verdict = lp.verify(RECIPROCALS, 1 / (k + 1) + sp.sin(sp.pi * k) * infinite, k)
    assert verdict.status != "proved"


def test_parameters_are_tried_where_the_series_exists():
    assert "l = 3" in lp.verify(lp.linearize(l, m), 0, k).reason
    narrow = formula((10 * r) ** n / (1 - 10 * r))
    assert lp.verify(narrow, (11 * r) ** k / (1 - 10 * r), k).counterexample == 1
    assert lp.verify(narrow, sp.Sum((10 * r) ** j, (j, k, sp.oo)), k).status != "refuted"
    assert lp.verify(formula((99 * r) ** n), r**k, k).checked == range(0)


def test_a_difference_on_a_cut_is_named():
    claim = (2 * k + 1) * sp.sqrt(sp.pi / (2 * a)) * sp.besseli(k + HALF, a)
    verdict = lp.verify(expand(sp.exp(a * x)), claim, k)
    assert verdict.status == "checked"
    assert "differ at k = 0, a = -" in verdict.reason


@pytest.mark.parametrize("first", [sp.log((a + 1) / (a - 1)) / 2, sp.acoth(a)], ids=str)
def test_christoffels_formula_is_proved_for_a_parameter(first):
    total = sp.Sum(sp.legendre(j - 1, a) * sp.legendre(k - j, a) / j, (j, 1, k))
    assert lp.verify(expand(1 / (a - x)), (2 * k + 1) * (sp.legendre(k, a) * first - total), k)


def test_a_claim_need_not_fill_the_poles_of_a_parameter():
    claim = (-1) ** k * sp.sin(sp.pi * a) / sp.pi * (1 / (a - k) - 1 / (a + k + 1))
    assert lp.verify(expand(sp.legendre(a, x)), claim, k).check()


def test_an_undefined_function_may_be_a_parameter():
    g = sp.Function("g")(a)
    assert lp.verify(formula(g / (n + 1)), g - g * k / (k + 1), k).check()
