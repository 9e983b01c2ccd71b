"""The layout's rules, and the terminal sessions that the manual shows."""

import ast
import doctest
import importlib.util
import re
import shlex

import pytest
from oracles import ROOT

import legprod as lp
from legprod._cli.main import main

LAYERS = [
    "_errors", "_stored", "_numbers", "_input", "_output", "_kernels", "_algebra", "_sequences",
    "_degrees", "_holonomic", "_sums", "_expand", "_coefficients", "_functions", "_series",
    "_verify", "bounds", "_solver", "_api", "_paper", "_cli",
]  # fmt: skip
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SESSIONS = [
    session
    for page in PAGES
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL)
    for session in re.findall(r"\$ legprod (.*)\n([^$]*)", block)
]


def imported_layers(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}".split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == "legprod" and name[1] in LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    paths = [*ROOT.glob(f"legprod/{layer}.py"), *ROOT.glob(f"legprod/{layer}/**/*.py")]
    allowed = ["_paper", "_output"] if layer == "_paper" else LAYERS[: LAYERS.index(layer) + 1]
    assert paths
    assert {used for path in paths for used in imported_layers(path)} <= set(allowed)


def test_the_reference_names_everything_public():
    text = (ROOT / "docs/reference.md").read_text()
    members = [name for kind in (lp.LegendreSeries, lp.Solution) for name in dir(kind)]
    public = [name for name in (*lp.__all__, *lp.bounds.__all__, *members) if name[0] != "_"]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", text)] == []


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {lp.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize(("line", "shown"), SESSIONS, ids=[line for line, _ in SESSIONS])
def test_terminal_sessions(line, shown, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    main(shlex.split(line))
    printed = "".join(capsys.readouterr())
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
