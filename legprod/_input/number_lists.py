"""Lists of coefficients as other programs write them, cut into cells. No cell is evaluated here."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from .._errors import InputError, LegprodError, LimitError
from .._numbers.limits import MAX_DEGREE
from .._numbers.text import brief
from .syntax import Node, read_tree
from .vocabulary import BINDERS, CONSTANTS, FUNCTIONS

# Fortran writes D or Q for E, and drops the letter before an exponent of three digits.
_DECIMAL = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+\.?\d*|\.\d+))"
    r"(?:(?:[eEdDqQ]|\*\^)(?P<exponent>[+-]?\d{1,6}))?",
    re.ASCII,
)
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)
# Mathematica's 1.5`20. has 20 digits, whatever is written, and 1.5` those of a double.
_MARKED = re.compile(r"(-?\d+\.\d*)`(?:([1-9]\d{0,2})(?:\.\d*)?)?(?:\*\^(-?\d{1,6}))?", re.ASCII)
# A flat list that its writer wrapped after commas.
_WRAPPED = re.compile(r"\s*(?:\{[^{}]*\}|\[[^\[\]]*\])\s*")
_FRACTION = re.compile(r"[+-]?\d+(?:/\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]*\d,\d+(?:[eEdD][+-]?\d+)?")
_MISSING = re.compile(r"[+-]?(?:nan|inf(?:inity)?|n/?a|null|none|\*+|#[\w/]+[!?]|#n/a)", re.I)
_COMMENT = re.compile(r"^\s*(?:%|//|```).*|(?:^|(?<=[\s,;]))[#!](?![\w/]+[!?]|N/A).*", re.I)
# Each is a number in the list, and could be a heading above it.
_LETTER_CONSTANTS = ("e", "E", "I")
_INDEX_NAMES = {"n", "l", "k", "i", "j", "m", "ell", "index", "degree", "order"}
_VALUE_NAMES = {"coefficient", "coefficients", "coeff", "coef", "mu", "value", "moment"}
_MAX_CELL_LENGTH = 1_000_000


class Cell(NamedTuple):
    text: str
    # Such as "line 3".
    place: str


class Row(NamedTuple):
    cells: list[str]
    line: int
    text: str


def mistake(place: int | str, fault: str, remedy: str) -> InputError:
    """At a line's number, or at a place in words."""
    return InputError(f"{'line ' * isinstance(place, int)}{place}: {fault}", remedy=remedy)


def decimal_parts(text: str) -> tuple[str, int] | None:
    """The mantissa and the power of ten of a decimal number, or of an integer."""
    if match := _BARE_EXPONENT.fullmatch(text):
        return match[1], int(match[2])
    match = _DECIMAL.fullmatch(text)
    return match and (match["mantissa"], int(match["exponent"] or 0))


def is_fraction(text: str) -> bool:
    return bool(_FRACTION.fullmatch(text))


def _is_constant(tree: Node) -> bool:
    if tree.kind == "call" and tree.text in BINDERS:
        return True
    if tree.kind in ("name", "head"):
        return tree.text in CONSTANTS
    return all(map(_is_constant, tree.parts))


def _is_number(text: str) -> bool:
    """A formula counts only with a name in it, so that a date is not taken for arithmetic."""
    if is_fraction(text) or decimal_parts(text):
        return True
    try:
        has_name = bool(re.search("[A-Za-z]", text)) and text not in _LETTER_CONSTANTS
        tree = has_name and read_tree(text, {*FUNCTIONS, *BINDERS}, _MAX_CELL_LENGTH)
        return bool(tree and _is_constant(tree))
    except LegprodError:
        return False


def check_size(text: str, rows_per_coefficient: int = 4) -> None:
    """Before any work that grows with the number of cells; there is room for blank rows."""
    most = rows_per_coefficient * MAX_DEGREE
    if text.count("\n") > most or sum(map(text.count, ",;\t")) > 20 * MAX_DEGREE:
        raise too_long()


def too_long() -> LimitError:
    return LimitError(
        f"the file holds more than {MAX_DEGREE + 1} coefficients", remedy="cut the list short"
    )


def split_cells(text: str, line: int) -> list[str]:
    """By the first of a tab, a semicolon, a comma and spaces that the line has."""
    text = text.replace("−", "-").strip(" ")
    if text[:1] + text[-1:] in ("[]", "{}"):
        text = text[1:-1]
    bare = re.sub(r'"[^"]*"', "", text)
    delimiter = next((mark for mark in "\t;|," if mark in bare), " ")
    if delimiter == " " and re.search(r"[A-Za-z]", bare) and re.search(r"\S [-+] \S", bare):
        # The terms of one formula.
        delimiter = ","
    if '"' not in text:
        cells = (
            text.split(delimiter, MAX_DEGREE + 2)
            if delimiter != " "
            else text.split(None, MAX_DEGREE + 2)
        )
    else:
        cells = list(_quoted_cells(text, delimiter))
    if len(cells) > MAX_DEGREE + 2:
        raise too_long()
    if any(len(cell) > _MAX_CELL_LENGTH for cell in cells):
        raise LimitError(
            f"line {line}: an entry has more than {_MAX_CELL_LENGTH} characters",
            remedy="write fewer digits",
        )
    return [cell.strip().strip("'") for cell in cells]


def _quoted_cells(text: str, delimiter: str) -> Iterator[str]:
    """Python's csv module refuses long cells unless a setting of the whole process is changed."""
    mark = re.escape(delimiter)
    for match in re.finditer(
        rf'(?:^|{mark}) *(?:"((?:[^"]+|"")*+)" *(?={mark}|$)|([^{mark}]*))', text
    ):
        yield match[2] if match[1] is None else match[1].replace('""', '"')


def _unmarked(match: re.Match[str]) -> str:
    if (number := Decimal(f"{match[1]}e{match[3] or 0}")).is_zero():
        return "0.0"
    return f"{number:.{int(match[2] or 16) - 1}e}"


def _unwrapped(text: str) -> str:
    """Mathematica also wraps within a number, after a backslash."""
    return re.sub(r"\\\n *|(?<=,) *\n", "", text) if _WRAPPED.fullmatch(text) else text


def _rows(text: str) -> list[Row]:
    rows = []
    for line, whole in enumerate(text.split("\n"), 1):
        content = _COMMENT.sub("", whole) if re.search("[#!%/`]", whole) else whole
        cells = split_cells(content, line)
        first = next(filter(None, cells), "#")
        # A spreadsheet puts a comment in quotes, and writes a failed cell as #DIV/0!.
        if not first.startswith("#") or _MISSING.fullmatch(first):
            rows.append(Row(cells, line, content.strip()))
    return rows


def _is_prose(row: Row) -> bool:
    """A title or a header. A damaged first number must not pass for one, and shift all the rest."""
    is_data = all(_is_number(cell) or _MISSING.fullmatch(cell) for cell in row.cells if cell)
    if is_data or row.text in _LETTER_CONSTANTS:
        return False
    if re.fullmatch(r"[-=_*+|,;\s]+", row.text):
        return True
    starts_as_number = re.match(r"""["'(]?[-+−]?([lIOo]?\.)?\d""", row.text)
    return bool(re.search(r"\s[^\W\d]{3,}" if starts_as_number else r"[^\W\d]", row.text))


def _refuse_decimal_comma(place: int | str, found: str) -> InputError:
    return mistake(
        place,
        f"{brief(found, 40)} looks like a decimal comma",
        "write decimals with a point, as in 0.5; if the comma follows an index, start the indices "
        "from 0 and add a header",
    )


def checked_cell(text: str, place: str) -> Cell:
    if _is_number(text) or text in _LETTER_CONSTANTS:
        return Cell(text, place)
    if marked := _MARKED.fullmatch(text):
        return Cell(_unmarked(marked), place)
    if found := _DECIMAL_COMMA.search(text):
        raise _refuse_decimal_comma(place, found[0])
    if "`" in text:
        raise mistake(place, f"{brief(text, 40)} has a mark of precision", "export it as CSV")
    if not text:
        raise mistake(place, "the coefficient is missing", "write 0 if that is its value")
    raise mistake(place, f"{brief(text, 40)} is not a number", "correct it, or delete it")


def _checked(text: str, row: Row) -> Cell:
    return checked_cell(text, f"line {row.line}")


def _index(text: str) -> int | None:
    """NumPy writes a column of indices as 0.000000e+00."""
    if len(text) > 40 or not (parts := decimal_parts(text)):
        return None
    value = float(f"{parts[0]}e{parts[1]}")
    return int(value) if 0 <= value < 1e15 and value.is_integer() else None


def _looks_like_decimal_comma(row: Row) -> bool:
    return bool(_DECIMAL_COMMA.fullmatch(row.text.rstrip(",;")))


def _in_order(rows: Sequence[Row], index: int, value: int) -> list[Cell]:
    found: dict[int, Cell] = {}
    for row in rows:
        n = _index(row.cells[index])
        if n is None or n in found:
            if " " in row.cells[index] and (comma := _DECIMAL_COMMA.search(row.text)):
                raise _refuse_decimal_comma(row.line, comma[0])
            fault = "is not an index" if n is None else f"repeats the index of {found[n].place}"
            raise mistake(
                row.line,
                f"{brief(row.cells[index], 40)} {fault}",
                "give each row one coefficient, alone or after its degree",
            )
        found[n] = _checked(row.cells[value], row)
    for expected, n in enumerate(sorted(found)):
        if n != expected:
            raise mistake(
                found[n].place,
                f"the indices have a gap: {n} comes where {expected} should",
                "list every degree from 0 on, with 0 for an absent coefficient",
            )
    return [found[n] for n in range(len(found))]


def _without_empty_columns(rows: list[Row], header: list[str]) -> tuple[list[Row], list[str]]:
    width = max(len(row.cells) for row in rows)
    used = sorted({i for row in rows for i, cell in enumerate(row.cells) if cell})
    if len(used) == width:
        return rows, header
    trimmed = [
        row._replace(cells=[row.cells[i] for i in used if i < len(row.cells)]) for row in rows
    ]
    return trimmed, [header[i] for i in used if i < len(header)]


def _without_count(rows: list[Row]) -> list[Row]:
    """Programs that read with fixed arrays write the number of rows, or the degree, first."""
    first, *rest = rows
    entries = [cell for cell in first.cells if cell]
    if len(rest) < 2 or len(entries) != 1 or not entries[0].isdecimal():
        return rows
    is_count = _index(entries[0]) in (len(rest), len(rest) - 1)
    if all(sum(map(bool, row.cells)) > 1 for row in rest):
        # pandas heads an unnamed column with 0.
        return rest if is_count or not first.cells[0] else rows
    if is_count and len(rest) > 2 and all("." in row.text for row in rest):
        raise mistake(
            first.line,
            f"{entries[0]} may be the first coefficient or the count of them",
            f"delete the count, or write the coefficient as {entries[0]}/1",
        )
    return rows


def _columns(header: list[str], rows: list[Row]) -> tuple[int, int]:
    """Those of the index and of the coefficient."""
    width = len(rows[0].cells)
    names = [name.lower() for name in header] if len(header) == width else []
    indices = [i for i, name in enumerate(names) if name in _INDEX_NAMES]
    values = [i for i, name in enumerate(names) if name in _VALUE_NAMES]
    if len(indices) == 1 and not values:
        numeric = (i for i in range(width) if any(_is_number(row.cells[i]) for row in rows))
        values = [i for i in numeric if i != indices[0]]
    if len(indices) == len(values) == 1:
        return indices[0], values[0]
    if width == 2:
        return (1, 0) if indices == [1] else (0, 1)
    for row in rows:
        if found := re.search(r"\d,\d+\s|\s[-+]?\d+,\d|^\d+,[-+]?\d+,\d+$", row.text):
            raise _refuse_decimal_comma(row.line, found[0].strip())
    raise mistake(
        rows[0].line,
        f"there are {width} columns, and any may hold the coefficients",
        "keep one of them, or head two with n and coefficient",
    )


def read_cells(text: str) -> list[Cell]:
    """The coefficients, lowest degree first."""
    check_size(text)
    rows = _rows(_unwrapped(text))
    if len(rows) > MAX_DEGREE + 1000:
        raise too_long()
    start = next((i for i, row in enumerate(rows) if not _is_prose(row)), None)
    if start is None:
        raise InputError(
            "the file holds no numbers, other than in lines of text",
            remedy="write one coefficient on each line, alone or after its degree",
        )
    titles = [row for row in rows[:start] if re.search(r"\w", row.text)]
    rows, header = _without_empty_columns(
        _without_count(rows[start:]), titles[-1].cells if titles else []
    )
    first = rows[0]
    if first.text in _LETTER_CONSTANTS:
        raise mistake(first.line, f"{first.text} may be a number or a heading", "head it with c")
    is_headed = len(header) == len(first.cells) > 1
    # Rows such as 0,5 are an index and an integer only if nothing else is likely.
    is_doubtful = len(rows) < 3 or any(
        re.search(r",0\d", row.text) or row.cells[0].startswith("0") != (row is first)
        for row in rows
    )
    if is_doubtful and not is_headed and all(map(_looks_like_decimal_comma, rows)):
        raise _refuse_decimal_comma(first.line, first.text)
    if len(rows) == 1 and not is_headed:
        if len(first.cells) == 2 and first.cells[0] == "0":
            raise mistake(
                first.line,
                "this may be an index and a coefficient, or two coefficients",
                "add a header, or write one coefficient on each line",
            )
        return [_checked(cell, first) for cell in first.cells]
    for row in rows:
        if len(row.cells) != len(first.cells):
            for suspect in (row, first):
                if _looks_like_decimal_comma(suspect):
                    raise _refuse_decimal_comma(suspect.line, suspect.text)
            raise mistake(
                row.line,
                f"it has {len(row.cells)} entries where line {first.line} has {len(first.cells)}",
                "give each row one coefficient, and start any other line with #",
            )
    if len(first.cells) == 1:
        is_counting = [row.cells[0] for row in rows] == list(map(str, range(len(rows))))
        if is_counting and header and header[0].lower() in _INDEX_NAMES:
            raise mistake(first.line, "there are indices but no coefficients", "add their column")
        return [_checked(row.cells[0], row) for row in rows]
    return _in_order(rows, *_columns(header, rows))
