"""Saved series, and lists of coefficients as other programs write them."""

import codecs
import json
import os

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracles import ROOT, R, coefficient_lists, x

import legprod as lp
from legprod import LegendreSeries

b = sp.Symbol("b", positive=True)
odd_names = sp.Symbol('=cmd|\'/c,"calc"'), sp.Symbol("E"), sp.Symbol("E", integer=True)
theta = sp.Symbol("theta")
EXAMPLES = {
    "zero": lambda: LegendreSeries([0]),
    "rational": lambda: LegendreSeries([1, 0, R(-1, 3)], domain=(0, R(5, 2))),
    "long": lambda: LegendreSeries([R(10**20000 + 1, 3), sp.pi * R(7, 10**15000 + 3)]),
    "constants": lambda: LegendreSeries(
        [sp.sqrt(2) - sp.I * sp.E, sp.zeta(3) * sp.log(2) ** 2, sp.hyper([R(1, 3)], [2, 5], 1)],
        domain=(0, sp.pi),
    ),
    "integral": lambda: LegendreSeries([sp.Integral(x**x, (x, 0, 1))]),
    "parameters": lambda: LegendreSeries(
        [sp.sinh(b) / b, sp.Piecewise((b, b < 1), (1, True)), *odd_names], domain=(0, b)
    ),
    "angle": lambda: lp.legendre_series(sp.sin(theta) ** 2, sp.cos(theta)),
    "enclosed": lambda: LegendreSeries([R(1, 3), 0, sp.pi / 10**30, R(1, 7) / 10**90], digits=50),
    "estimated": lambda: lp.legendre_series(sp.exp(x), (x, 0, 2), digits=20).diff(),
    "floats": lambda: LegendreSeries([0.1, 2.5e300, -1e-300]),
    "complex": lambda: LegendreSeries([R(1, 3), sp.I / 7, b / 11], digits=25),
}


@pytest.fixture
def load(tmp_path):
    def load(content, name="moments.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return LegendreSeries.load(tmp_path / name, **options)

    return load


def assert_same(found, series):
    assert found == series
    assert repr(found) == repr(series)
    for name in ("coeffs", "domain", "kind", "digits", "variable", "free_symbols"):
        assert getattr(found, name) == getattr(series, name)


@pytest.mark.parametrize("suffix", [".json", ".CSV"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_nothing_is_lost(name, suffix, tmp_path):
    series, path = EXAMPLES[name](), tmp_path / f"series{suffix}"
    series.save(path)
    assert_same(LegendreSeries.load(str(path)), series)


@given(coefficient_lists, st.integers(1, 60), st.sampled_from([".json", ".csv"]))
def test_balls_come_back_with_their_midpoints(tmp_path_factory, coeffs, digits, suffix):
    series = LegendreSeries(coeffs, digits=digits) ** 2
    series.save(path := tmp_path_factory.getbasetemp() / f"balls{suffix}")
    mine, theirs = (s._coefficients.parts.get(1, []) for s in (series, LegendreSeries.load(path)))
    for ball, found in zip(mine, theirs, strict=True):
        assert ball.mid() == found.mid()
        assert ball.rad() <= found.rad() <= 1.0001 * ball.rad() or found.is_exact()


def test_what_an_expansion_left_out_is_kept(tmp_path):
    series = lp.legendre_series(sp.exp(x), x, digits=10)
    series.save(tmp_path / "e.csv")
    assert LegendreSeries.load(tmp_path / "e.csv").diff(6).digits == series.diff(6).digits < 10


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_format_1_opens(suffix):
    exact = LegendreSeries.load(ROOT / f"tests/data/series_1_exact.{suffix}")
    assert exact.coeffs == [R(1, 3), 0, sp.sqrt(2) * b - sp.log(2)]
    assert exact.domain == (0, sp.pi)
    numeric = LegendreSeries.load(ROOT / f"tests/data/series_1_numeric.{suffix}")
    assert (numeric.kind, numeric.digits, numeric.domain) == ("enclosed", 30, (0, 1))
    assert R(1, 3) in numeric.enclose(0, 30)
    assert abs(numeric(R(1, 4)) - (R(1, 3) - sp.I / 14)) < 1e-29


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    LegendreSeries([1]).save(path := tmp_path / "s.json")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(lp.InputError, match="No space"):
        LegendreSeries([2]).save(path)
    assert (LegendreSeries.load(path).coeffs, list(tmp_path.iterdir())) == ([1], [path])


def test_what_cannot_be_saved_says_why(tmp_path):
    for series, name, reason in [
        (lp.legendre_series(abs(x), x), "s.json", "truncate"),
        (LegendreSeries([1]), "s.xlsx", ".json or .csv"),
        (LegendreSeries([1]), "none/s.csv", "no such folder"),
        (LegendreSeries([sp.Function("f")(1)]), "s.csv", "pickle"),
    ]:
        with pytest.raises(lp.InputError, match=reason):
            series.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_no_cell_starts_a_spreadsheets_formula(tmp_path):
    EXAMPLES["parameters"]().save(tmp_path / "s.csv")
    assert ',"=' not in (text := (tmp_path / "s.csv").read_text()) and ",=" not in text


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"format": 2}, "upgrade"),
        ({"coefficients": ["__import__('os').system('true')"]}, "cannot read"),
        ({"coefficients": ["9^9^9"]}, "too large"),
        ({"coefficients": ["0.333"]}, "decimal"),
        ({"coefficients": ["1", "2"]}, "degree"),
        ({"coefficients": [None]}, "must be text"),
        ({"kind": "proved"}, "kind"),
        ({"kind": "enclosed"}, "digits"),
        ({"domain": ["1", "0"]}, "rise"),
        ({"symbols": {"a": {"name": "a", "assumptions": ["positive", "negative"]}},
          "coefficients": ["a"]}, "assumptions"),
    ],
)  # fmt: skip
def test_a_damaged_file_is_refused(load, tmp_path, change, reason):
    LegendreSeries([1]).save(path := tmp_path / "s.json")
    with pytest.raises(lp.LegprodError, match=f"s.json: .*{reason}"):
        load(json.dumps(json.loads(path.read_text()) | change), "s.json")


def test_numbers_that_a_spreadsheet_cut_lose_their_claim(load, tmp_path):
    LegendreSeries([R(1, 3)], digits=20).save(path := tmp_path / "s.csv")
    with pytest.raises(lp.InputError, match="spreadsheet"):
        load(path.read_text().replace("0." + "3" * 20, "0." + "3" * 15), "s.csv")


VALUES = "1.000000E+00", "-3.333333E-01", "2.500000E-02"
INDEXED = [f"{n}|{value}" for n, value in enumerate(VALUES)]


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(VALUES),
        ", ".join(VALUES),
        "{" + ", ".join(VALUES).replace("E", "*^") + "}",
        *("\r\n".join(INDEXED).replace("|", mark) for mark in (",", ";", "\t", "   ", " , ")),
        "Mie phase function, 2 microns\n\n l  moment\n" + "\n\n".join(INDEXED).replace("|", "  "),
        "# made by a program\nn,c\n" + " # note\n".join(INDEXED).replace("|", ","),
        "sep=;\n;;\n" + "\n".join(f';"{row}";' for row in INDEXED).replace("|", '";"'),
        "3\n" + "\n".join(INDEXED).replace("|", " "),
        "\n".join(reversed(INDEXED)).replace("|", ","),
        "\n".join(INDEXED).replace("|", ".000e+00 "),
        "l,beta,note\n" + "\n".join(f"{n},{v},ok" for n, v in enumerate(VALUES)),
        "error,coefficient,n\n" + "\n".join(f"0.1,{v},{n}" for n, v in enumerate(VALUES)),
        "\n".join(VALUES).replace("E", "D").replace("-3", "−3"),
        "\n".join(VALUES).replace("E-02", "-002"),
        "[" + ",\n ".join(VALUES) + "]\n",
        "{1.`7., -0.33333333\\\n33333`7.2,\n 2.5`7.*^-2}",
        codecs.BOM_UTF8 + "\n".join(VALUES).encode(),
        "\n".join(["Légendre", *VALUES]).encode("utf-16"),
        "\n".join(["Légendre", *VALUES]).encode("cp1252"),
    ],
)
def test_lists_as_programs_write_them(load, content):
    series = load(content)
    assert (series.kind, series.digits, series.degree) == ("estimated", 6, 2)
    assert all(abs(c - float(value)) < 1e-6 for c, value in zip(series.coeffs, VALUES))


def test_decimals_are_known_only_to_the_digits_written(load):
    assert load("0.333333333333333333333333\n0.1429").digits == 3
    assert load("0.3333333333\n0.0\n1/7").digits == 9
    assert load("0.5\n0.25", digits=12) == load("0.500000000000\n0.250000000000")
    # 1.00001 may have been 1.000014, and nine times that is 9.00013.
    assert str((9 * load("1.00001", digits=6))[0]) == "9.0001"
    assert load("{0.33333333333333333333333333`10., 0.25`30.}").digits == 9
    assert load("[1, 0.1234567890123456789012]", "list.json").digits == 21
    with pytest.raises(lp.AccuracyError):
        load("0.3333\n0.1429").enclose(0, 2)


def test_saving_over_a_file_keeps_its_links_and_permissions(tmp_path):
    (path := tmp_path / ("s" * 250 + ".csv")).touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(path)
    LegendreSeries([1, 2]).save(link)
    assert LegendreSeries.load(path) == LegendreSeries([1, 2])
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)
    with pytest.raises(lp.InputError, match="cannot write"):
        LegendreSeries([1]).save(tmp_path / "s\0.csv")


def test_exact_lists_stay_exact(load):
    series = load("n,coefficient\n0,2\n1,-1/3\n2,sqrt(2) - pi\n", domain=(0, 1))
    assert series == LegendreSeries([2, R(-1, 3), sp.sqrt(2) - sp.pi], domain=(0, 1))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("1,0\n0,5\n0,25", "line 1: .*decimal comma"),
        ("1\n0,5\n0,25", "line 2: .*decimal comma"),
        ("0,5\n1,25", "line 1: .*decimal comma"),
        ("n;c\n0;1\n1;0,5", "line 3: .*decimal comma"),
        ("0 1,5\n1 0,5\n2 0,25", "line 1: .*decimal comma"),
        ("0,1,5\n1,0,5\n2,0,25", "line 1: .*decimal comma"),
        ("0 1.5\n1 0.5\n3 0.2", "line 3: .*gap"),
        ("1 1.5\n2 0.5\n3 0.2", "line 1: .*gap"),
        ("0 1.5\n1 0.5\n1 0.2", "line 3: .*repeats"),
        ("0.1 1.5\n0.2 0.5", "line 1: .*not an index"),
        ("0 1.5 2.5\n1 0.5 3.5", "line 1: .*3 columns"),
        ("3\n1.5\n0.5\n0.25", "line 1: .*count"),
        ("0 0.5", "line 1: .*index"),
        ("1.O\n0.5", "line 1: .*not a number"),
        ("l.000\n0.5", "line 1: .*not a number"),
        ("nan\n0.5", "line 1: .*not a number"),
        ("0.5\n#DIV/0!\n0.5", "line 2: .*not a number"),
        ("0.5\n2024-01-02", "line 2: .*not a number"),
        ("0,1.5\n1,\n2,0.5", "line 2: .*missing"),
        ("0.5\n0.5*pi", "line 2: .*decimal"),
        ("l,moment\n0,\n1,\n2,", "line 2: .*no coefficients"),
        ("only words", "no numbers"),
        ("", "no numbers"),
        (b"\x89PNG\0\0", "encoding"),
    ],
)
def test_an_ambiguous_list_names_the_cause_and_the_line(load, content, reason):
    with pytest.raises(lp.InputError, match=f"moments.txt: .*{reason}"):
        load(content)


@pytest.mark.parametrize("row", ["1\n", "1 ", "1,"])
def test_an_oversize_list_is_refused(load, row):
    with pytest.raises(lp.LimitError):
        load(row * 3_000_000)
