"""`legprod reproduce`, its committed output, and the notebook."""

import csv
import shutil
import subprocess

import mpmath as mp
import nbformat
import pytest
from nbclient import NotebookClient
from oracles import ROOT, R, assert_close, quadrature

from legprod._cli.main import main
from legprod._paper import appendix_b, published, reproduce
from legprod._paper.findings import Check, Findings

COMMITTED = ROOT / "reproductions"


def test_the_committed_output_is_current(tmp_path):
    assert main(["reproduce", "--out", str(tmp_path)]) == 0
    written = {path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")}
    kept = {path.relative_to(COMMITTED) for path in COMMITTED.rglob("[!.]*.*")}
    assert written == {path for path in kept if path.suffix != ".ipynb"}
    for path in written:
        if path.suffix != ".png":
            stale = (tmp_path / path).read_text() != (COMMITTED / path).read_text()
            assert not stale, f"{path} is stale; run legprod reproduce"


def test_the_converged_table_against_quadrature():
    rows = list(csv.DictReader((COMMITTED / "appendix_a.csv").read_text().splitlines()))
    exact = {
        i: quadrature(lambda y: mp.exp(y * y - 2), i, digits=35) for i in (0, 4, 6, 10, 20, 30)
    }
    assert len(rows) == 30
    for row in rows:
        with mp.workdps(80):
            expected = exact[int(row["n"])] * mp.exp(-int(row["t"]))
        assert_close(R(row["computed"]), expected, 40)


def test_a_wrong_published_value_fails_its_check(monkeypatch):
    monkeypatch.setitem(published.MU, 2, published.MU[2] + R(1, 10**50))
    findings = Findings()
    appendix_b.closed_forms(findings)
    assert [check.passed for check in findings.checks] == [False]


def test_a_failed_check_sets_the_exit_status(monkeypatch, capsys):
    monkeypatch.setattr(
        reproduce, "reproduce", lambda *_: [Check("one", True), Check("two", False)]
    )
    assert main(["reproduce"]) == 1
    assert "FAILED  two" in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", COMMITTED / "tables.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(COMMITTED / "appendices.ipynb", as_version=4)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("proved" in str(output) for output in outputs)
