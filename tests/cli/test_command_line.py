"""The commands, their formats and their problem files."""

import codecs
import csv
import io
import json
import re
import shlex
import subprocess
import sys

import pytest
import sympy as sp
from oracles import ROOT, R, assert_close

import legprod as lp
from legprod._cli.main import main
from legprod._output.tables import Table

PROBLEM = """\
# Température: T' = −T²
source = "−T^2"
initial = 1
times = [0.1, "1/2"]
digits = 25
"""


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return run


def test_each_format_keeps_every_digit(run):
    line = 'mu "1/n" "-1/n" --head 0 -k 2 --digits 60 --format '
    digits = str(-(R(13, 45) + 4 * sp.log(2) / 3).evalf(60))
    assert digits in run(line + "table")[1]
    assert f"2 & ${digits}$" in run(line + "latex")[1]
    assert json.loads(run(line + "json")[1])["rows"] == [{"k": 2, "mu": digits}]
    assert list(csv.reader(io.StringIO(run(line + "csv")[1]))) == [["k", "mu"], ["2", digits]]


def rows_of(result):
    status, out, err = result
    assert (status, err) == (0, "")
    return [row[1] for row in csv.reader(io.StringIO(out))][1:]


def test_multiply_takes_functions_and_files(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x").write_text("7")
    (tmp_path / "moments").write_text("l c\n0 1\n1 1/2\n")
    assert rows_of(run("multiply x x --format csv")) == ["1/3", "0", "2/3"]
    assert rows_of(run("multiply moments moments --format csv")) == ["13/12", "1", "1/6"]
    line = "multiply moments moments --truncation triangular --format csv"
    assert rows_of(run(line)) == ["1", "1"]
    assert run("expand x^2 --domain 0 2 --save f.json")[0] == 0
    assert rows_of(run("multiply f.json Sqrt[x] --at 1/4 2 --format csv")) == ["1/32", "4*sqrt(2)"]


def test_files_keep_their_kind_and_follow_the_angle(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.txt").write_text("1.000\n2.000\n")
    assert "kind: estimated" in run("multiply m.txt m.txt --formula")[1]
    assert rows_of(run("multiply m.txt m.txt --angle t --at 0 --format csv")) == ["9.00"]
    assert run("expand cos(x) --angle x --save f.json")[0] == 0
    assert rows_of(run("multiply f.json cos(x) --at pi/3 --format csv")) == ["1/4"]


def test_a_finite_sum_is_expanded_by_its_terms(run):
    line = "expand 'Sum[Sum[x^j, {j, 0, l}], {l, 0, 2}]' --format csv"
    assert rows_of(run(line)) == ["10/3", "2", "2/3"]


def test_an_angle_may_be_a_greek_letter_and_lies_between_the_poles(run):
    line = "expand sin(θ)^2 --angle θ --format csv --at "
    assert rows_of(run(line + "0 π/3 pi")) == ["0", "3/4", "0"]
    assert r"$\alpha$" in run("expand α --symbols α --format latex")[1]
    for points, reason in [("90", "radians"), ("-1", "radians"), ("0.1,0.2", "spaces")]:
        status, _, err = run(line + points)
        assert status == 2
        assert reason in err


@pytest.mark.parametrize("size", ["", "--degree 2", "--digits 20", "--degree 2 --digits 20"])
def test_the_domain_is_kept_at_every_size(run, size):
    for line in ("expand exp(x)", "multiply exp(x/3) exp(2x/3)"):
        mean = rows_of(run(f"{line} --domain 0 1 {size} --format csv"))[0]
        assert abs(sp.sympify(mean) - (sp.E - 1)).evalf(30) < 1e-19


def test_values_and_saved_results(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert rows_of(run("expand |x| --at -1/2 --format csv")) == ["1/2"]
    assert rows_of(run("expand |x| --degree 2 --at 0 --format csv")) == ["3/16"]
    assert rows_of(run("expand sin(t)^2 --angle t --at pi/3 --format csv")) == ["3/4"]
    assert rows_of(run("linearize 1 1 --at 1/2 --format csv")) == ["1/4"]
    (value,) = rows_of(run("mu 2^-n 2^-n --at 1 --digits 20 --format csv"))
    assert value == "4." + "0" * 19
    assert run("multiply exp(x) exp(x) --digits 30 --save p.csv")[0] == 0
    assert_close(lp.LegendreSeries.load("p.csv")(1), sp.exp(2), 29)
    assert run("mu 1/n 1/n --head 0 -k 2 --save mu.json")[0] == 0
    assert lp.LegendreSeries.load("mu.json")[2] == R(13, 45) + 4 * sp.log(2) / 3


def test_a_pole_that_cancels_in_a_typed_claim_refutes_it(run):
    status, out, _ = run('mu "1/(n+1)" 0 --head-g 1 --verify "(k-3)/((k-3)(k+1))"')
    assert (status, "k = 3" in out) == (1, True)


def test_numbers_past_pythons_limit_print(run):
    assert "1" + "0" * 9000 + "/3" in run('expand "10^9000/3" --degree 0')[1]


def test_text_stays_text_in_latex():
    assert r"\textbackslash{}input\{a\_b\} \%" in Table(["c"], [[r"\input{a_b} %"]]).as_latex()


@pytest.mark.parametrize(
    ("claim", "status"), [("3/(k+1)", 0), ("3/(k+2)", 1), ("3(sin(k^2)^2+cos(k^2)^2)/(k+1)", 3)]
)
def test_the_exit_status_tells_the_verdict(run, claim, status):
    assert run(f'mu "1/(n+1)" 0 --head-g 3 --verify "{claim}"')[0] == status


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("", "required"),
        ("linearize 2", "required"),
        ("linearize -2 3", "at least 0"),
        ("expand 9^9^9", "too large"),
        ("expand sine(x)", "did you mean sin"),
        ("expand abs(x) --digits 20", "give --degree"),
        ("expand x --digits 0", "at least 1"),
        ("mu 1/n 1/n", "--head"),
        ("expand sin(theta)", "--angle"),
        ("mu r^n r^n", "--symbols r"),
        ("multiply x none.csv", "none.csv: cannot read"),
        ("expand x --save out.txt", ".json or .csv"),
        ("expand x --formula --at 0", "--at has no meaning"),
        ("mu 1/n 1/n --head 0,5", "comma"),
        ("mu 1 1", "diverges"),
        ("mu 1/n 1/n --head 0 -k two", "0..3"),
        ("bound abs(x) x -j 2", "jumps"),
        ("solve missing.toml", "missing.toml"),
        (f"solve {shlex.quote(str(ROOT))}/examples/paper.toml --plot out.doc", ".png"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(run, line, reason):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert reason in err


@pytest.mark.parametrize("command", ["", "linearize", "expand", "multiply", "mu", "bound", "solve"])
def test_the_examples_in_help_run(run, capsys, command, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    text = capsys.readouterr().out
    lines = re.findall(r"^  legprod (.*)", text, re.MULTILINE)
    if command == "solve":
        (tmp_path / "p.toml").write_text(
            "\n".join(re.findall(r"^  (\w+ = .*)", text, re.MULTILINE))
        )
        lines.append("solve p.toml --digits 10")
    assert {run(line)[0] for line in lines} == {0}


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_does_not_import_sympy(option):
    command = [sys.executable, "-X", "importtime", "-m", "legprod", option]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sympy" not in result.stderr
    assert ("examples:" if option == "--help" else lp.__version__) in result.stdout


@pytest.fixture
def solved(run, tmp_path):
    def solved(content, options="--format json"):
        path = tmp_path / "problem.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return run(f"solve {shlex.quote(str(path))} {options}")

    return solved


def test_decimals_in_a_file_are_exact(solved):
    first = json.loads(solved(PROBLEM)[1])["rows"][0]
    assert first["t"] == "1/10"
    assert_close(R(first["coefficient"]), R(10, 11), 25)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + PROBLEM.encode(),
        PROBLEM.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + PROBLEM.encode("utf-16-be"),
        PROBLEM.encode("utf-16-le"),
        PROBLEM.replace("\n", "\r"),
        PROBLEM.replace("−", "-").encode("cp1252"),
        PROBLEM.replace(" = ", "\u00a0= ").replace("25", '"25"'),
    ],
    ids=["mark", "UTF-16 and CRLF", "big-endian", "no mark", "CR", "code page", "pasted"],
)
def test_files_as_editors_save_them(solved, content):
    assert solved(content) == solved(PROBLEM)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("initial = 1", "initial = 0,5", "decimal comma"),
        ("initial = 1", 'initial = "0,5 x"', "decimal comma"),
        ('[0.1, "1/2"]', "[0,5, 1,5]", "decimal comma"),
        ('[0.1, "1/2"]', "[0,5; 1,5]", "decimal comma"),
        ("digits", "digts", "did you mean digits"),
        ("digits = 25", "digits = 2.5", "integer"),
        ("initial = 1", "", "initial is missing"),
        ("initial = 1", "initial = x/2", "quotes"),
        ("initial = 1", "initial = true", "number"),
        ("digits = 25", 'left = "Dirichlet(0)"', "vanishes"),
        ("digits = 25", "left = 0", "Dirichlet(value)"),
    ],
)
def test_mistakes_in_a_file(solved, old, new, reason):
    status, _, err = solved(PROBLEM.replace(old, new))
    assert (status, reason in err, err.count("\n")) == (2, True, 1)


def test_blow_up_still_prints_the_earlier_times(solved):
    status, out, err = solved('source = "T^2"\ninitial = 1\ntimes = [0.5, 2]\ndigits = 5', "")
    assert (status, "2.0000" in out, "near t = 1" in err) == (2, True, True)


def test_plot_replaces_its_file_whole(solved, tmp_path):
    picture = tmp_path / "picture.png"
    picture.write_text("old")
    assert solved(PROBLEM, f"--plot {shlex.quote(str(picture))}")[0] == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["picture.png", "problem.toml"]
