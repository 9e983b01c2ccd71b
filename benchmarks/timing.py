"""What the benchmark scripts share: cold timings and their report."""

from __future__ import annotations

import os
import platform
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from tabulate import tabulate


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def cold(job: Callable[..., tuple[Any, ...]], *args: Any, repeats: int = 3) -> tuple[Any, ...]:
    """The fastest result of `job`, which returns its seconds first, each in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        results = [pool.submit(job, *args).result() for _ in range(repeats)]
    return min(results, key=lambda result: result[0])


def report(title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print(f"{title}\n\n{tabulate(rows, headers, 'github', floatfmt='.3g')}\n", flush=True)


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n"
