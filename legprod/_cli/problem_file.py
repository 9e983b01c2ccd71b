"""Problem files: TOML whose keys are the arguments of `Problem` and `solve`."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import sympy as sp

import legprod as lp

from .._errors import InputError, LegprodError
from .._numbers.limits import integer
from .._numbers.text import brief
from .formulas import read_condition, read_formula, suggestion

_MAX_BYTES = 1 << 20
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
# Comments and strings, which may hold anything.
_PROSE = re.compile(r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"[^"\n]*"|\'[^\'\n]*\'|#.*')
# UTF-32 comes first, as one of its marks starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # An older Windows code page. Which one is unknown, so only a comment may need it.
        text = data.decode("ascii", errors="replace")
        prose = _PROSE.sub(lambda match: "" if match[0].startswith("#") else match[0], text)
        if "\ufffd" in prose or "\0" in text:
            raise InputError(
                "the file's encoding is not UTF-8 or UTF-16; save it as UTF-8"
            ) from None
    # Text pasted from a page brings no-break spaces, and some Windows tools end a file with Ctrl-Z.
    return re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").removesuffix("\x1a")


def _decimal_comma(found: str) -> InputError:
    return InputError(
        f"{found} looks like a decimal comma; write {found.replace(',', '.')}, or put a space "
        "after each comma of a list"
    )


def _table(text: str) -> dict[str, Any]:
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


def _formula(*symbols: str) -> Callable[[Any], sp.Expr]:
    def read(value: Any) -> sp.Expr:
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise InputError(f"{brief(value)} must be a number, or a formula in quotes")
        return read_formula(str(value), symbols)

    return read


def _numbers(value: Any) -> list[sp.Expr]:
    return list(map(_formula(), value if isinstance(value, list) else [value]))


def _count(value: Any) -> int:
    return integer(_formula()(value), "the value")


_PROBLEM_KEYS: dict[str, Callable[[Any], Any]] = {
    "source": _formula("T", "x", "t"),
    "initial": lambda value: _numbers(value) if isinstance(value, list) else _formula("x")(value),
    "diffusion": _formula("x"),
    "domain": _numbers,
    "left": lambda value: read_condition(str(value)),
    "right": lambda value: read_condition(str(value)),
}
_SOLVE_KEYS: dict[str, Callable[[Any], Any]] = {
    "times": _numbers,
    "step": _formula(),
    **dict.fromkeys(("digits", "degree"), _count),
    **dict.fromkeys(("method", "truncation"), lambda value: str(value).strip().lower()),
}


def _entries(table: dict[str, Any]) -> dict[str, Any]:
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


def read_problem_file(path: Path) -> tuple[lp.Problem, dict[str, Any]]:
    """The problem, and the arguments for `solve`."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise InputError("the file is larger than 1 MB; give a TOML problem file")
        entries = _entries(_table(_decoded(data)))
        if isinstance(entries["initial"], list):
            domain = entries.get("domain", (-1, 1))
            entries["initial"] = lp.LegendreSeries(entries["initial"], domain=domain)
        problem = lp.Problem(**{key: entries.pop(key) for key in _PROBLEM_KEYS if key in entries})
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except LegprodError as error:
        raise InputError(f"{path}: {error}") from None
    return problem, entries
