"""Formulas as the commands take them: with the paper's A, and boundary conditions."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

import legprod as lp

from .._errors import InputError
from .._input import sizes
from .._input.formulas import Reader
from .._input.syntax import COMMA_ADVICE, NAME, read_tree
from .._input.vocabulary import FUNCTIONS, Function
from .._numbers.text import brief
from .._output.progress import watched

_FUNCTIONS = FUNCTIONS | {"A": Function(lp.A, (3,), sizes.check_count)}
_CONDITIONS = {"Dirichlet": 1, "Neumann": 1, "Robin": 3}


@watched("Reading the formula")
def read_formula(
    text: str, symbols: Iterable[str] = (), *, has_parameters: bool = False, is_claim: bool = False
) -> sp.Expr:
    """`symbols` are the names that may appear; `has_parameters` if --symbols can add to them."""
    declaring = "a parameter is declared with --symbols {name}" if has_parameters else None
    named = {name: sp.Symbol(name) for name in symbols}
    if declaring and "x" in named and not re.search(r"(?<![A-Za-z])x", text):
        declaring = "another is chosen with --variable or --angle, and " + declaring
    return Reader(named, _FUNCTIONS, declaring, keeps_poles=is_claim)(text)


def check_spaced(option: str, values: Iterable[str]) -> None:
    if any(re.search(r"^[^(\[]*,", text) for text in values):
        raise InputError(
            f"{option} holds a comma; part its values by spaces, and write decimals as 0.5"
        )


def read_condition(text: str) -> lp.Dirichlet | lp.Neumann | lp.Robin:
    tree = read_tree(text, {*FUNCTIONS, *_CONDITIONS})
    if tree.kind != "call" or _CONDITIONS.get(tree.text) != len(tree.parts):
        advice = f"; {COMMA_ADVICE}" if re.search(r"\d,\d", text) else ""
        raise InputError(
            f"{brief(text)} is not Dirichlet(value), Neumann(value) or Robin(a, b, value){advice}"
        )
    return getattr(lp, tree.text)(*map(Reader({"t": sp.Symbol("t")}).value, tree.parts))


def read_names(names: Iterable[str]) -> list[str]:
    for name in names:
        if not re.fullmatch(NAME, name) or name == "π":
            raise InputError(f"{brief(name)} cannot name a symbol; use letters and digits")
    return list(names)
