"""The stored form of public objects.

A pickle names `load` here, a public class, a format number and plain data, and nothing else of
legprod. So this module and function keep their names, and everything behind them may move.
"""

from __future__ import annotations

import importlib
from typing import Any

from ._errors import InputError

FORMAT = 2


def reduced(class_name: str, data: object) -> tuple[object, ...]:
    return load, (class_name, FORMAT, data)


def _with_meshes(solution: tuple[Any, ...]) -> tuple[object, ...]:
    """Format 1 knew one element, [-1, 1], no mirrored half, no growth of errors and no proof."""
    *statement, runs, complete = solution
    runs = [
        run and (*run[:4], [(*s, [(-1, 1), (1, 1)], (0.0, 0.0)) for s in run[4]], None)
        for run in runs
    ]
    return *statement, runs, complete, None


def load(class_name: str, version: int, data: Any) -> object:
    if version == 1 and class_name == "Solution":
        data = _with_meshes(data)
    if version not in (1, FORMAT):
        raise InputError(
            f"this {class_name} was stored in format {version} and this legprod reads formats "
            f"up to {FORMAT}; upgrade legprod to open it"
        )
    return getattr(importlib.import_module(__package__), class_name)._restore(data)
