"""Writing a file whole or not at all."""

from __future__ import annotations

import io
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_file(path: Path, content: str | bytes) -> None:
    """A file that is replaced keeps its permissions, and a link to it stays a link."""
    try:
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:40]}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                if target.is_file():
                    shutil.copymode(target, draft)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot write {path}: {reason}; choose another place") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {path}: {error.strerror}; choose another place"
        ) from None


def write_figure(path: Path, figure: Figure) -> None:
    """In the format that the file's ending names."""
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=110)
    write_file(path, content.getvalue())
