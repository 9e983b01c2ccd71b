"""The settings of NumPy under which the solver runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from .._numbers.precision import exclusive

_REUSED_BYTES = 30 << 20


@cache
def _thread_pools() -> ThreadpoolController:
    # Once glibc has freed a block this large, it stops handing smaller ones back to the system,
    # whose fresh pages would cost more than the arithmetic on them.
    np.empty(_REUSED_BYTES, np.uint8)
    return ThreadpoolController()


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread: more gain nothing on these sizes, and stall sweeps that share the cores."""
    with exclusive(), _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield
