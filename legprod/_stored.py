"""The stored form of public objects.

A pickle names `load` here, a public class, a format number and plain data, and nothing else of
legprod. So this module and function keep their names, and everything behind them may move.
"""

from __future__ import annotations

import importlib
from typing import Any

from ._errors import InputError

FORMAT = 1


def reduced(class_name: str, data: Any) -> tuple[Any, ...]:
    return load, (class_name, FORMAT, data)


def load(class_name: str, version: int, data: Any) -> Any:
    if version != FORMAT:
        raise InputError(
            f"this {class_name} was stored in format {version} and this legprod reads format "
            f"{FORMAT}; upgrade legprod to open it"
        )
    return getattr(importlib.import_module(__package__), class_name)._restore(data)
