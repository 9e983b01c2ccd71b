"""The settings of NumPy under which the solver runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from .._numbers.precision import exclusive


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread: more gain nothing on these sizes, and stall sweeps that share the cores."""
    with exclusive(), _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield
