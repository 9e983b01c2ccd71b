"""Problem files: TOML whose keys are the arguments of `Problem` and `solve`."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import sympy as sp

import legprod as lp

from .._errors import InputError, LegprodError
from .._input.decoding import UNKNOWN, read_text, unknown_encoding
from .._input.formulas import suggestion
from .._numbers.limits import integer
from .._numbers.text import brief
from .._numbers.types import Given
from .typed_values import read_condition, read_formula

# By keyword; `Problem` and `solve` check them.
Arguments: TypeAlias = dict[str, Any]
_MOST_MEGABYTES = 1
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
# Comments and strings, which may hold anything.
_PROSE = re.compile(r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"[^"\n]*"|\'[^\'\n]*\'|#.*')


def _text(path: Path) -> str:
    text = read_text(path, _MOST_MEGABYTES)
    if UNKNOWN in _PROSE.sub(lambda match: "" if match[0].startswith("#") else match[0], text):
        raise unknown_encoding()
    return text


def _decimal_comma(found: str) -> InputError:
    return InputError(
        f"{found} looks like a decimal comma; write {found.replace(',', '.')}, or put a space "
        "after each comma of a list"
    )


def _table(text: str) -> dict[str, Given]:
    bare = _PROSE.sub('""', text)
    for items in re.findall(r"\[[^\[\]]*\]", bare):
        # In [0,5, 1,5] the tight commas and the spaced ones do not mean the same.
        if (found := _DECIMAL_COMMA.search(items)) and re.search(r",\s+[^\s\]]", items):
            raise _decimal_comma(found[0])
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1]
        if found := _DECIMAL_COMMA.search(_PROSE.sub("", line)):
            raise _decimal_comma(found[0]) from None
        raise InputError(
            f'not valid TOML: {error}; write each entry as key = value, and formulas in "quotes"'
        ) from None


def _formula(*symbols: str) -> Callable[[Given], sp.Expr]:
    def read(value: Given) -> sp.Expr:
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise InputError(f"{brief(value)} must be a number, or a formula in quotes")
        return read_formula(str(value), symbols)

    return read


def _numbers(value: Given) -> list[sp.Expr]:
    return list(map(_formula(), value if isinstance(value, list) else [value]))


def _count(value: Given) -> int:
    return integer(_formula()(value), "the value")


def _truth(value: Given) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{brief(value)} must be true or false, without quotes")
    return value


_PROBLEM_KEYS: dict[str, Callable[[Given], object]] = {
    "source": _formula("T", "T_x", "x", "t"),
    "initial": lambda value: _numbers(value) if isinstance(value, list) else _formula("x")(value),
    "diffusion": _formula("x"),
    "capacity": _formula("x"),
    "domain": _numbers,
    "left": lambda value: read_condition(str(value)),
    "right": lambda value: read_condition(str(value)),
}
_SOLVE_KEYS: dict[str, Callable[[Given], object]] = {
    "times": _numbers,
    "step": _formula(),
    "prove": _truth,
    **dict.fromkeys(("digits", "degree"), _count),
    **dict.fromkeys(("method", "truncation"), lambda value: str(value).strip().lower()),
}


def _entries(table: dict[str, Given]) -> Arguments:
    readers, entries = _PROBLEM_KEYS | _SOLVE_KEYS, {}
    for key, value in table.items():
        if key not in readers:
            hint = "leave out the [heading]; " if isinstance(value, dict) else ""
            raise InputError(
                f"unknown key {brief(key)}{suggestion(key, readers)}; {hint}the keys are "
                f"{', '.join(readers)}"
            )
        try:
            entries[key] = readers[key](value)
        except LegprodError as error:
            raise InputError(f"{key}: {error}") from None
    for key, example in (("source", "T - T^3"), ("initial", "x/2")):
        if key not in entries:
            raise InputError(f'the key {key} is missing; add a line such as {key} = "{example}"')
    return entries


def read_problem_file(path: Path) -> tuple[lp.Problem, Arguments]:
    """The problem, and the arguments for `solve`."""
    try:
        entries = _entries(_table(_text(path)))
        if isinstance(entries["initial"], list):
            domain = entries.get("domain", (-1, 1))
            entries["initial"] = lp.LegendreSeries(entries["initial"], domain=domain)
        problem = lp.Problem(**{key: entries.pop(key) for key in _PROBLEM_KEYS if key in entries})
    except LegprodError as error:
        raise InputError(f"{path}: {error}") from None
    return problem, entries
