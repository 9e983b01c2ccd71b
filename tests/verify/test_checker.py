"""The checker: its rules are true, it stands alone, and it rejects what has been altered."""

import ast
import pickle

import pytest
import sympy as sp
from oracles import ROOT, R, a, expand, formula, k, n, x

import legprod as lp
from legprod._verify.checker.function_field import i
from legprod._verify.checker.shift_rules import DEFINITIONS, RULES, nu, s, z


@pytest.mark.parametrize("function", RULES, ids=str)
def test_each_shift_rule_holds(function):
    rule = RULES[function]
    for order in (3, 4):
        left = sum(c * function.subs(nu, nu + j) for j, c in enumerate(rule.coefficients))
        residual = (left - rule.rhs).subs({nu: order, s: 2}).subs(z, R(2, 7))
        terms = [sp.N(term, 15) for term in sp.Add.make_args(residual)]
        assert abs(sum(terms)) <= 1e-12 * max(map(abs, terms))


@pytest.mark.parametrize("function", DEFINITIONS, ids=str)
def test_each_definition_holds(function):
    gap = (function - DEFINITIONS[function]).subs({z: R(17, 7), s: 3})
    assert abs(sp.N(gap, 40, maxn=60)) < 1e-25


def test_it_imports_nothing_that_derives():
    for path in ROOT.glob("legprod/_verify/checker/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level > 1:
                assert (node.level, node.module.split(".")[0]) == (3, "_numbers")


def alterations(data):
    """Each copy of nested tuples that differs at one place."""
    if isinstance(data, lp.Recurrence):
        parts = data.__reduce__()[1][2]
        yield from (
            lp.Recurrence(data.k, *other) for other in alterations(parts[1:]) if len(other) == 4
        )
    elif isinstance(data, tuple):
        for position, part in enumerate(data):
            yield from ((*data[:position], new, *data[position + 1 :]) for new in alterations(part))
        if data:
            yield data[:-1]
    elif isinstance(data, str):
        yield "antiderivative"
    else:
        # An antidifference plus a constant is another, and makes as good a proof.
        yield 2 * data if i in sp.S(data).free_symbols else data + 1


def holds(data):
    return lp.Certificate._restore(data).check()


j = sp.Symbol("j")
CASES = {
    "formulas": lambda: (square := formula(1 / (2 * n + 1)) ** 2, square.formula(k)),
    "function": lambda: (expand(sp.exp(sp.I * x)), (2 * k + 1) * sp.I**k * sp.jn(k, 1)),
    "sum": lambda: (
        formula(sp.binomial(2 * n, n) / 4**n),
        sp.Sum(sp.binomial(k, j) ** 2, (j, 0, k)) / 4**k,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_certificate_altered_at_any_one_place_is_rejected(name):
    certificate = pickle.loads(pickle.dumps(lp.verify(*CASES[name](), k).certificate))
    assert bool(certificate.chain) == (name != "sum")
    index, *data = certificate.__reduce__()[1][2]
    assert holds((index, *data))
    altered = [other for other in alterations(tuple(data)) if len(other) == len(data)]
    assert len(altered) > 15
    assert [other for other in altered if holds((index, *other))] == []


def test_a_formula_that_is_not_the_series_fails_the_chain():
    series = expand(sp.log(1 - x))
    index, claim, _, *rest = lp.verify(series, series.formula(k), k).certificate.__reduce__()[1][2]
    wrong = claim + sp.KroneckerDelta(k, 25)
    assert not holds((index, wrong, wrong, *rest))


@pytest.mark.parametrize("function", [1 / (a - x) ** 2, sp.log(a - x)], ids=str)
def test_shifted_gauss_functions_of_a_parameter_have_a_chain(function):
    verdict = lp.verify(series := expand(function), series.formula(k), k)
    assert verdict.certificate.chain
    assert verdict.check()


def test_certificates_of_format_1_check():
    verdicts = pickle.loads((ROOT / "tests/verify/verdicts_format_1.pickle").read_bytes())
    assert [verdict.certificate.method for verdict in verdicts] == ["reduction", "recurrence"]
    for verdict in verdicts:
        assert verdict.check()
        index, claim, *rest = verdict.certificate.__reduce__()[1][2][:7]
        assert not holds((index, claim + sp.KroneckerDelta(k, 30), *rest))
