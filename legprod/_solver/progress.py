"""A progress bar that appears only for long runs, and only where someone is watching."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

_DELAY_SECONDS = 1.0
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """`shown` is True for always, False for never, and None for terminals and notebooks."""

    def __init__(self, shown: bool | None) -> None:
        self._due = time.monotonic() + (0 if shown else _DELAY_SECONDS)
        self._enabled = _is_watched() if shown is None else shown
        self._bar: Any = None

    def __call__(self, label: str, share: float) -> None:
        if not self._enabled or time.monotonic() < self._due:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                # Without ipywidgets a notebook gets the text bar, which needs no warning.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            self._bar = tqdm(total=1.0, desc=label, bar_format=_LAYOUT, leave=False, miniters=0)
        if share < self._bar.n:
            # Another run has begun; tqdm does not redraw a bar that moves backwards.
            self._bar.reset()
        self._bar.set_description_str(label, refresh=False)
        self._bar.n = share
        self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
