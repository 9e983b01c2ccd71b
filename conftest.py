"""Settings for the tests and for the examples in docstrings and docs."""

import gc

import matplotlib
import pytest
import sympy
from hypothesis import settings

import legprod

# SymPy's caches grow large over the suite, and each full collection walks them all.
gc.set_threshold(50_000, 20, 100)
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def docstring_names(doctest_namespace):
    doctest_namespace.update(sp=sympy, lp=legprod)


@pytest.fixture(autouse=True)
def examples_write_elsewhere(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
