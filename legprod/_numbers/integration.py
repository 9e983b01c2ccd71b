"""FLINT's rigorous integration, made safe for integrands written in Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import acb


def ball_integral(
    integrand: Callable[[acb, bool], acb], start: Any, end: Any, **limits: Any
) -> acb:
    """FLINT turns an exception in the integrand, Ctrl-C included, into a SystemError."""
    raised: list[BaseException] = []

    def guarded(z: acb, analytic: bool) -> acb:
        try:
            return acb(0) if raised else integrand(z, analytic)
        except BaseException as error:
            raised.append(error)
            return acb(0)

    result = acb.integral(guarded, start, end, **limits)
    if raised:
        raise raised[0]
    return result
