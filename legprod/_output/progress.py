"""Progress that appears only for long runs, and only where someone is watching."""

from __future__ import annotations

import sys
import threading
import time
import warnings
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from .._numbers.precision import in_turn

if TYPE_CHECKING:
    from tqdm import tqdm

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_DELAY_SECONDS = 1.0
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
_TICK_SECONDS = 0.5


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _new_bar(label: str, layout: str) -> tqdm:
    with warnings.catch_warnings():
        # Without ipywidgets a notebook gets the text bar, which needs no warning.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    return tqdm(total=1.0, desc=label, bar_format=layout, leave=False, miniters=0)


class Progress:
    """`shown` is True for always, False for never, and None for terminals and notebooks."""

    def __init__(self, shown: bool | None) -> None:
        self._due = time.monotonic() + (0 if shown else _DELAY_SECONDS)
        self._enabled = _is_watched() if shown is None else shown
        self._bar: tqdm | None = None

    def __call__(self, label: str, share: float) -> None:
        if not self._enabled or time.monotonic() < self._due:
            return
        if self._bar is None:
            self._bar = _new_bar(label, _LAYOUT)
        if share < self._bar.n:
            # Another run has begun; tqdm does not redraw a bar that moves backwards.
            self._bar.reset()
        self._bar.set_description_str(label, refresh=False)
        self._bar.n = share
        self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Watcher:
    """Draws the state of the outermost `watched` call, from a thread that sleeps between calls.

    A thread is needed since SymPy and the searches built on it report nothing while they work.
    """

    def __init__(self) -> None:
        self.label = ""
        self.share: float | None = None
        self._began: float | None = None
        self._drawing = threading.Lock()
        self._wanted = threading.Event()
        self._bar: tqdm | None = None
        self._thread: threading.Thread | None = None

    @property
    def is_busy(self) -> bool:
        return self._began is not None

    def begin(self, label: str) -> None:
        self.label, self.share, self._began = label, None, time.monotonic()
        if not self._wanted.is_set():
            if self._thread is None or not self._thread.is_alive():
                self._thread = threading.Thread(target=self._run, name="legprod", daemon=True)
                self._thread.start()
            self._wanted.set()

    def end(self) -> None:
        with self._drawing:
            bar, self._bar, self._began = self._bar, None, None
            if bar is not None:
                bar.close()

    def _run(self) -> None:
        while self._wanted.wait():
            time.sleep(_TICK_SECONDS)
            with self._drawing:
                # Cleared first, so that a call which begins just now is not slept through.
                self._wanted.clear()
                if self._began is not None:
                    self._wanted.set()
                    self._draw(time.monotonic() - self._began)

    def _draw(self, seconds: float) -> None:
        if seconds >= 2 * _DELAY_SECONDS:
            self._bar = self._bar or _new_bar(self.label, "{desc}")
            done = "" if self.share is None else f" {self.share:.0%},"
            self._bar.set_description_str(f"{self.label}:{done} {seconds:.0f} s")


_WATCHER = _Watcher()


def watched(label: str) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Marks a public call that may take seconds, so that it says what it is doing.

    Like every public call, it takes its turn among threads.
    """

    def decorate(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @in_turn
        @wraps(call)
        def shown(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
            if _WATCHER.is_busy or not _is_watched():
                return call(*args, **options)
            try:
                _WATCHER.begin(label)
                return call(*args, **options)
            finally:
                _WATCHER.end()

        return shown

    return decorate


def report(label: str, share: float | None = None) -> None:
    """From inside a `watched` call: the stage that it has reached, and how much of it is done."""
    _WATCHER.label, _WATCHER.share = label, share
