"""The text of a file, however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from .._errors import InputError, LimitError

# UTF-32 comes first, as one of its marks starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Stands for each byte of an older Windows code page. Which page it is cannot be told, so such
# bytes may appear only where they do not matter, as in a comment.
UNKNOWN = "\ufffd"


def read_text(path: Path, most_megabytes: int) -> str:
    """With plain spaces and line ends. The errors leave it to the caller to name the file."""
    try:
        with path.open("rb") as file:
            data = file.read((most_megabytes << 20) + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot read it: {cause}", remedy="check the path") from None
    if len(data) > most_megabytes << 20:
        raise LimitError(
            f"the file is larger than {most_megabytes} MB", remedy="check that it is the right one"
        )
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("ascii", errors="replace")
    if "\0" in text:
        raise unknown_encoding()
    # Text pasted from a page brings no-break spaces, and some Windows tools end a file with Ctrl-Z.
    text = text.replace("\u00a0", " ").replace("\ufeff", "").removesuffix("\x1a")
    return re.sub(r"\r+\n?", "\n", text)


def unknown_encoding() -> InputError:
    return InputError("the file's encoding is not UTF-8 or UTF-16", remedy="save it as UTF-8")
