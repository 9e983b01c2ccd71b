"""Proofs and refutations of claimed formulas."""

import dataclasses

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
WITH_BINOMIALS = HARMONICS + sp.Sum(
    central(l) * central(k - l) / (central(k) * l * (k - l)), (l, 1, k - 1)
)
DOUBLE = sp.factorial2(2 * l - 1) * sp.factorial2(2 * k - 2 * l - 1) / sp.factorial2(2 * k - 1)
WITH_DOUBLES = HARMONICS + sp.Sum(DOUBLE * sp.binomial(k, l) / (l * (k - l)), (l, 1, k - 1))


@pytest.mark.parametrize("claim", [PRINTED, CLOSED, INFINITE, WITH_BINOMIALS, WITH_DOUBLES])
def test_the_papers_formula_is_proved_in_each_form(claim):
    verdict = lp.verify(SQUARE, claim, k, start=1)
    assert (verdict.status, verdict.certificate.method) == ("proved", "reduction")
    assert verdict.check()
    assert "for all k >= 1" in str(verdict)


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
        (PRINTED + sp.Piecewise((0, k < 1000), (R(1, 10**60), True)), 1000),
        (CLOSED + sp.floor(k / 1000) / 10**70, 1000),
        (CLOSED + sp.binomial(k, 300), 300),
        (CLOSED + sp.Max(0, k - 10**6), 10**6 + 1),
        (CLOSED + (k**2 - 77**2) / (k - 77) - k - 77, 77),
    ],
)
def test_mutated_claims_are_refuted(claim, counterexample):
    verdict = lp.verify(SQUARE, claim, k, start=1)
    assert verdict.status == "refuted"
    assert verdict.counterexample == counterexample
    assert not verdict.check()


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
def test_a_tampered_certificate_fails_its_check(change):
    certificate = lp.verify(SQUARE, PRINTED, k, start=1).certificate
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
