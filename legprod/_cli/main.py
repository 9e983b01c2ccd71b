"""The entry point: runs a command, and turns every failure into one line and a status."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Sequence

from .._errors import LegprodError
from .arguments import parse_arguments

MISTAKE = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _complain(message: str) -> None:
    line = "".join(mark if mark.isprintable() else " " for mark in message)
    print(f"legprod: {line}", file=sys.stderr)


def _in_options(message: str) -> str:
    """The library's remedies name arguments and methods, which are options here."""
    message = re.sub(r"coeff\(\w+, digits=\.\.\.\)", "--digits", message)
    message = message.replace("coeff(k)", "-k").replace("recurrence(k)", "--recurrence")
    return re.sub(r"\b(digits|degree|head|variations)=", r"--\1", message)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    try:
        options = parse_arguments(words)
        # Imported late, so that --help and a misspelt option do not wait for SymPy.
        from .commands import COMMANDS

        status = COMMANDS[options.command](options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _complain("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except LegprodError as error:
        _complain(str(error) if "solve" in words[:1] else _in_options(str(error)))
        return MISTAKE
    except Exception as error:
        _complain(f"cannot handle this input ({type(error).__name__}: {error}); try a simpler form")
        return MISTAKE
    return status
