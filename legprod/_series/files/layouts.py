"""A record as JSON and as CSV, and back."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from ..._errors import InputError
from ..._input.number_lists import Cell, check_size, checked_cell, mistake, split_cells
from ..._numbers.text import brief
from .record import FORMAT, Name, Part, Record, damaged

_TITLE = "legprod series"
_COUNTS = ("degree", "digits", "bits", "checksum")
_COLUMNS = {"coefficient": "coefficients", "guard": "guards", "error": "errors"}


def _facts(record: Record) -> dict[str, object]:
    names = ("kind", *_COUNTS, "domain", "variable")
    return {name: value for name in names if (value := getattr(record, name)) is not None}


def to_json(record: Record) -> str:
    first, *others = ({k: v for k, v in asdict(part).items() if v} for part in record.parts)
    del first["factor"]
    symbols = {key: name._asdict() for key, name in record.symbols.items()}
    optional = {"symbols": symbols, **first, "parts": others}
    document = {"format": FORMAT, "type": _TITLE, **_facts(record)}
    return json.dumps(document | {k: v for k, v in optional.items() if v}, indent=1) + "\n"


def to_csv(record: Record) -> str:
    """What describes the whole series goes into comments, which other programs skip."""
    rows: list[Iterable[object]] = [[f"# {_TITLE}"], ["# format", FORMAT]]
    for name, value in _facts(record).items():
        rows.append([f"# {name}", *(value if isinstance(value, list) else [value])])
    for key, (name, assumptions) in record.symbols.items():
        # In brackets, so that no spreadsheet takes a name such as =A1 for a formula.
        rows.append(["# symbol", key, f"<{json.dumps(name)[1:-1]}>", *assumptions])
    rows += [
        ["# remainder", part.factor, *part.remainder] for part in record.parts if part.remainder
    ]
    columns = list(_COLUMNS)[: 1 if record.digits is None else None]
    has_factors = len(record.parts) > 1
    rows.append(["n", *columns, *["factor"] * has_factors])
    for part in record.parts:
        lists = zip(*(getattr(part, _COLUMNS[column]) for column in columns))
        rows += [[n, *cells, *[part.factor] * has_factors] for n, cells in enumerate(lists)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise damaged(f"{name} must be text or a number, not {brief(value, 40)}")
    return value.strip()


def _texts(value: object, name: str) -> list[str]:
    if not isinstance(value, list):
        raise damaged(f"{name} must be a list, not {brief(value, 40)}")
    return [_text(item, f"each of {name}") for item in value]


def _mapping(value: object, name: str) -> Mapping[str, object]:
    if not isinstance(value, dict):
        raise damaged(f"{name} must be an object, not {brief(value, 40)}")
    return value


def _count(facts: Mapping[str, object], name: str) -> int | None:
    if facts.get(name) is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,12})(\.0*)?", _text(facts[name], name), re.ASCII)):
        raise damaged(f"{name} must be a whole number, not {brief(facts[name], 40)}")
    return int(match[1])


def _check_format(facts: Mapping[str, object]) -> None:
    if (number := _count(facts, "format")) != FORMAT:
        is_later = number is not None and number > FORMAT
        raise InputError(
            f"the series was saved in format {number}, and this legprod reads format {FORMAT}",
            remedy="upgrade legprod to open it" if is_later else "save it anew",
        )


def _record(facts: Mapping[str, object], parts: list[Part], symbols: dict[str, Name]) -> Record:
    degree, digits, bits, checksum = (_count(facts, name) for name in _COUNTS)
    if missing := [name for name in ("kind", "degree", "domain") if facts.get(name) is None]:
        raise damaged(f"its {missing[0]} is missing")
    variable = None if facts.get("variable") is None else _text(facts["variable"], "the variable")
    kind, domain = _text(facts["kind"], "the kind").lower(), _texts(facts["domain"], "the domain")
    return Record(kind, degree or 0, domain, parts, variable, symbols, digits, bits, checksum)


def _part(fields: Mapping[str, object]) -> Part:
    lists = (_texts(fields.get(name, []), name) for name in (*_COLUMNS.values(), "remainder"))
    return Part(_text(fields.get("factor", "1"), "a factor"), *lists)


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a key stands twice in one object", remedy="keep one of the two")
    return found


def from_json(text: str) -> Record | list[Cell]:
    """Numbers are kept as they are written, so that none is rounded to a double."""
    check_size(text, rows_per_coefficient=16)
    try:
        document = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique
        )
    except json.JSONDecodeError as error:
        raise mistake(error.lineno, f"not valid JSON ({error.msg})", "correct it") from None
    except RecursionError:
        raise InputError("the JSON nests too deeply", remedy="give a list of numbers") from None
    if isinstance(document, dict) and list(document) == ["coefficients"]:
        document = document["coefficients"]
    if isinstance(document, list) and document and all(isinstance(c, str) for c in document):
        return [checked_cell(cell.strip(), f"entry {n}") for n, cell in enumerate(document)]
    if not isinstance(document, dict) or document.get("type") != _TITLE:
        raise InputError(
            "this is neither a saved series nor a list of numbers",
            remedy="write it with $save, or as [1, 0.5, ...]",
        )
    _check_format(document)
    symbols = {}
    for key, value in _mapping(document.get("symbols", {}), "symbols").items():
        fields = _mapping(value, "a symbol")
        if not isinstance(name := fields.get("name"), str):
            raise damaged(f"the symbol {brief(key, 40)} has no name")
        symbols[key] = Name(name, _texts(fields.get("assumptions", []), "assumptions"))
    if not isinstance(others := document.get("parts", []), list):
        raise damaged("parts must be a list")
    return _record(document, [_part(_mapping(p, "a part")) for p in (document, *others)], symbols)


def _symbol_name(cell: str, line: int) -> str:
    try:
        return str(json.loads(f'"{cell[1:-1]}"'))
    except ValueError:
        raise mistake(line, f"{brief(cell, 40)} is not a symbol's name", "save it anew") from None


def from_csv(text: str) -> Record | None:
    """None unless the file says that it is a saved series."""
    if not re.search(rf"^\W*# {_TITLE}\W*$", text[:10_000], re.MULTILINE | re.IGNORECASE):
        return None
    check_size(text)
    facts: dict[str, object] = {}
    symbols: dict[str, Name] = {}
    parts, header = {"1": Part()}, list[str]()
    for line, whole in enumerate(text.split("\n"), 1):
        cells = split_cells(whole, line)
        while cells and not cells[0]:
            del cells[0]
        while cells and not cells[-1]:
            cells.pop()
        first, *rest = cells or ["#"]
        name = first.lstrip("# ").lower()
        if first.startswith("#") and name == "symbol" and len(rest) > 1:
            symbols[rest[0]] = Name(_symbol_name(rest[1], line), rest[2:])
        elif first.startswith("#") and name == "remainder" and rest:
            parts.setdefault(rest[0], Part(rest[0])).remainder = rest[1:]
        elif first.startswith("#"):
            facts.setdefault(name, rest if name == "domain" or len(rest) != 1 else rest[0])
        elif header:
            _add_row(parts, header, cells, line)
        elif "coefficient" in (names := [cell.lower() for cell in cells]):
            _check_format(facts)
            header = names
    if not header:
        _check_format(facts)
        raise damaged("the header n,coefficient is missing")
    return _record(facts, list(parts.values()), symbols)


def _add_row(parts: dict[str, Part], header: list[str], cells: list[str], line: int) -> None:
    if len(cells) != len(header):
        raise mistake(
            line,
            f"it has {len(cells)} entries under {len(header)} headings",
            "write decimals with a point and not a comma, and start any other line with #",
        )
    row = dict(zip(header, cells))
    factor = row.get("factor", "1")
    part = parts.setdefault(factor, Part(factor))
    if row.get("n", "").removesuffix(".0") != str(expected := len(part.coefficients)):
        raise mistake(
            line,
            f"the indices have a gap: {brief(row.get('n'), 20)} comes where {expected} should",
            "list every degree from 0 on, in order",
        )
    for column, name in _COLUMNS.items():
        if column in row:
            if re.fullmatch(r"[-+\d.]*,[-+\deE]+", row[column]):
                raise mistake(line, f"{brief(row[column], 40)} has a decimal comma", "use a point")
            getattr(part, name).append(row[column])
