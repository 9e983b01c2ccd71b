"""The entry point: runs a command, and turns every failure into one line and a status."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from .._errors import PYTHON_SPELLING, LegprodError
from .arguments import parse_arguments

MISTAKE = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141
_OPTION_SPELLING = PYTHON_SPELLING | {
    "digits": "--digits",
    "degree": "--degree",
    "head": "--head",
    "variations": "--variations",
    "prove": "--prove",
    "save": "--save",
    "coeff": "-k",
    "coeff_digits": "--digits",
    "value_digits": "--digits",
    "formula": "--formula",
    "recurrence": "--recurrence",
}
_FILE_SPELLING = _OPTION_SPELLING | {"digits": "digits", "degree": "degree"}


def _complain(message: str) -> None:
    line = "".join(mark if mark.isprintable() else " " for mark in message)
    print(f"legprod: {line}", file=sys.stderr)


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
        _complain(error._worded(_FILE_SPELLING if "solve" in words[:1] else _OPTION_SPELLING))
        return MISTAKE
    except Exception as error:
        _complain(f"cannot handle this input ({type(error).__name__}: {error}); try a simpler form")
        return MISTAKE
    return status
