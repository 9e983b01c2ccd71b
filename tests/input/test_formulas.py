"""Reading formulas as people type them."""

from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import R, n, x

import legprod as lp
from legprod._cli.typed_values import read_formula


def read(text):
    return read_formula(text, ["x", "n"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2n+1", 2 * n + 1),
        ("n(n+1)(n+2)", n * (n + 1) * (n + 2)),
        ("-x^2", -(x**2)),
        ("2**-n", 2**-n),
        ("2^3^2", 512),
        ("x^2(1-x)", x**2 * (1 - x)),
        ("2^n n", 2**n * n),
        ("1/2*x", x / 2),
        ("ln(1 − x) abs(x)", sp.log(1 - x) * abs(x)),
        ("2πx + pi", 2 * sp.pi * x + sp.pi),
        ("0.1 + 5.67e-8 + .5", R(6, 10) + R(567, 10**10)),
        ("2e^x", 2 * sp.exp(x)),
        ("|x - |n||", abs(x - abs(n))),
        ("2|x| |n|", 2 * abs(x) * abs(n)),
        ("(2n)!/n!^2", sp.factorial(2 * n) / sp.factorial(n) ** 2),
        ("√(1−x²)·x⁻¹", sp.sqrt(1 - x**2) / x),
        ("max(0, x)\u00a0+ H(n)", sp.Max(0, x) + sp.harmonic(n)),
        ("log10(x) + log2(x)", sp.log(x, 10) + sp.log(x, 2)),
        ("Sqrt[1-x^2] LegendreP[2,x]", sp.sqrt(1 - x**2) * sp.legendre(2, x)),
        ("HarmonicNumber[n, 2] + PolyGamma[n]", sp.harmonic(n, 2) + sp.digamma(n)),
        ("Log[2, x] + E^(I Pi x) + 1.5*^-3", sp.log(x, 2) + sp.exp(sp.I * sp.pi * x) + R(3, 2000)),
        ("Sum[1/x^2, {x, 1, Infinity}]", sp.Sum(x**-2, (x, 1, sp.oo))),
        ("HypergeometricPFQ[{1}, {}, x]", sp.hyper([1], [], x)),
        ("Piecewise((1, 0 < x <= n), (2, True))", sp.Piecewise((1, (x > 0) & (x <= n)), (2, True))),
        ("Piecewise[{{1, x > 0 && x < n}}, 2]", sp.Piecewise((1, (x > 0) & (x < n)), (2, True))),
        ("Piecewise[{{1, x<0}, {x, x<1}}]", sp.Piecewise((1, x < 0), (x, x < 1), (0, True))),
        ("Piecewise[{{1, x<0}}]", sp.Piecewise((1, x < 0), (0, True))),
        (
            "Boole[x < 0 || x > 1 && x < n]",
            sp.Piecewise((1, (x < 0) | (x > 1) & (x < n)), (0, True)),
        ),
        ("||x| - 1| + |1 - |x||", abs(abs(x) - 1) + abs(1 - abs(x))),
        ("CubeRoot[-8] + LegendreP[2, 1, 3/5] + LaguerreL[1, 2, x]", 1 - R(36, 25) - x),
        ("LegendreQ[3, x]", sp.legendre(3, x) * sp.atanh(x) - 5 * x**2 / 2 + R(2, 3)),
        ("ArcTan[x, n] + Gamma[n, x]", sp.atan2(n, x) + sp.uppergamma(n, x)),
        ("If[x ≥ 0, x, 1]", sp.Piecewise((x, x >= 0), (1, True))),
    ],
)
def test_formulas_as_typed(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize("at", range(5))
def test_mathematicas_sums_are_empty_when_reversed_and_stop_short_of_fractions(at):
    text = "Sum[l, {l, 3, n}] + Sum[2^l, {l, 0, n/2}] + Sum[Sum[5^j, {j, l, n - l}], {l, 0, n}]"
    inner = (5**j for l in range(at + 1) for j in range(l, at - l + 1))
    expected = sum(range(3, at + 1)) + sum(2**l for l in range(at // 2 + 1)) + sum(inner)
    total = read(text).subs(n, at)
    assert total.doit() == expected


def test_a_sum_that_is_never_reversed_needs_no_cases():
    nested = read("Sum[Sum[1/(j+l+1), {j, 0, n - l}], {l, 1, n}]")
    assert nested == read("Sum(Sum(1/(j+l+1), (j, 0, n - l)), (l, 1, n))")
    assert read("Sum[If[x + l >= 0, 1, 2], {l, 0, 1}]").subs(x, -1).doit() == 3


def test_a_claim_keeps_a_pole_that_cancels():
    claim = read_formula("1 + (n-3)/(n-3)", ["n"], is_claim=True)
    assert claim.has(1 / (n - 3))


def test_an_undeclared_parameter_points_to_its_option():
    with pytest.raises(lp.InputError, match="'r'; the variables here are n, .* --symbols r$"):
        read_formula("r^n", ["n"], has_parameters=True)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("sqr(x)", "did you mean sqrt"),
        ("X", "did you mean x"),
        ("nx", r"did you mean n\*x"),
        ("1/2x", "ambiguous"),
        ("1/n(n+1)", "ambiguous"),
        ("e^2x", "ambiguous"),
        ("0,5", "decimal comma"),
        ("(0,5)x", "decimal comma"),
        ("exp(0,5)", "decimal comma"),
        ("sin x", "brackets"),
        ("Erf[x, n]", "takes 1 argument, not 2$"),
        ("log(x, 10)", "another base"),
        ("oo", "finite"),
        ("PolyGamma[-1, x]", "conventions differ"),
        ("Surd[x, 3]", "unknown function 'Surd'"),
        ("(x", "ends"),
        ("2(x < 1)", "condition"),
        ("Piecewise(1, 2)", "each piece"),
        ("Sum()", "write it as"),
        ("1 000", "operator"),
        ("1/(x-x)", "divides by zero"),
        ("__import__('os').system('true')", "cannot read"),
        ("x.__class__", "cannot read"),
    ],
)
def test_mistakes_are_named(text, reason):
    with pytest.raises(lp.InputError, match=reason):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9", "9^9^n", "(9^9999)^9999", "exp(9^9 ln(9))", "1e999999999", "(10^9)!", "(n!)!",
        "((x+1)^999+1)^999", "2^(10^9 n)", "floor(exp(exp(exp(9))))", "H(10^12)",
        "fibonacci(fibonacci(n))", "laguerre(2000, x)",
        "(" * 500 + "x" + ")" * 500, "-" * 1999 + "x", "x+" * 5000 + "x",
    ],
    ids=lambda text: text[:25],
)  # fmt: skip
def test_huge_formulas_are_refused(text):
    with pytest.raises(lp.LimitError):
        read(text)


def extended(children):
    return st.one_of(
        st.builds(sp.Add, children, children),
        st.builds(sp.Mul, children, children),
        st.builds(sp.Pow, children, st.sampled_from([-2, -1, 2, 3, R(1, 2)])),
        st.builds(
            lambda f, e: f(x + e), st.sampled_from([sp.sin, sp.exp, sp.log, sp.Abs]), children
        ),
    )


leaves = st.sampled_from([x, n, sp.pi]) | st.fractions(1, 9, max_denominator=9).map(R)


@settings(max_examples=150)
@given(st.recursive(leaves, extended, max_leaves=6), st.booleans())
def test_what_sympy_prints_is_read_back(expr, as_on_paper):
    text = str(expr)
    if as_on_paper:
        text = text.replace("**", "^").replace("-", "−").replace("pi", "π").replace("log", "ln")
    point = {x: R(3, 7), n: R(5, 3)}
    assert abs((read(text) / expr).subs(point).evalf(30) - 1) < 1e-25


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [
                *"xn019.,+-*/^!|() e√²π_'",
                "exp(",
                "H(",
                "max(",
                "Sum(",
                "gamma(",
                "<",
                "&",
                "If(",
                "Piecewise(",
                "hyper(",
                "And(",
            ]
        )
    )
)
def test_any_text_gives_an_exact_expression_or_a_clear_error(pieces):
    with suppress(lp.InputError):
        expr = read("".join(pieces))
        assert expr.free_symbols <= {x, n}
        assert not expr.has(sp.Float, sp.nan, sp.zoo)
