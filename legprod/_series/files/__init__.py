"""Finite series in JSON and CSV files."""

from __future__ import annotations

import os
from pathlib import Path

from ..._algebra.domain import UNIT, Domain
from ..._errors import InputError, InputTypeError, LegprodError, LimitError
from ..._input.decoding import read_text
from ..._input.number_lists import read_cells
from ..._numbers.text import brief
from ..._numbers.types import Given
from ..._output.files import write_file
from . import layouts
from .plain import plain_coefficients
from .record import Record, Saved, record_of, restored

MAX_MEGABYTES = 64
_LAYOUTS = {".json": layouts.to_json, ".csv": layouts.to_csv}


def _path(path: Given) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"path must be a file's name, not {brief(path)}")
    return Path(path).expanduser() if str(path).startswith("~/") else Path(path)


def check_target(path: Given) -> Path:
    """For use before the work whose result is to be saved."""
    target = _path(path)
    if target.suffix.lower() not in _LAYOUTS:
        raise InputError(f"cannot save into {target}", remedy="end its name in .json or .csv")
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {target}: no such folder", remedy="choose another place")
    return target


def save(series: Saved, path: Given) -> None:
    target = check_target(path)
    content = _LAYOUTS[target.suffix.lower()](record_of(series)).encode()
    if len(content) > MAX_MEGABYTES << 20:
        raise LimitError(
            f"the series needs {len(content) >> 20} MB, and a file may have {MAX_MEGABYTES}",
            remedy="save fewer terms or digits, or use pickle",
        )
    write_file(target, content)


def load(path: Given, domain: Domain | None, digits: int | None) -> Saved:
    source = _path(path)
    try:
        text = read_text(source, MAX_MEGABYTES)
        found = layouts.from_json(text) if source.suffix.lower() == ".json" else None
        found = layouts.from_csv(text) or read_cells(text) if found is None else found
        if not isinstance(found, Record):
            return Saved(plain_coefficients(found, digits), domain or UNIT, None)
        series = restored(found)
        if domain not in (None, series.domain):
            raise InputError(
                f"the series was saved on {series.domain}, not {domain}",
                remedy="leave the domain out",
            )
        return series._replace(coefficients=series.coefficients.at_digits(digits))
    except LegprodError as error:
        raise error._within(str(source)) from None
