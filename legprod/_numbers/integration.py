"""FLINT's rigorous integration, made safe for integrands written in Python."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, arb


def ball_integral(
    integrand: Callable[[acb, bool], acb],
    start: acb | arb | int,
    end: acb | arb | int,
    *,
    rel_tol: arb | None = None,
    abs_tol: arb | None = None,
    eval_limit: int | None = None,
    depth_limit: int | None = None,
) -> acb:
    """FLINT turns an exception in the integrand, Ctrl-C included, into a SystemError."""
    raised: list[BaseException] = []

    def guarded(z: acb, analytic: bool) -> acb:
        try:
            return acb(0) if raised else integrand(z, analytic)
        except BaseException as error:
            raised.append(error)
            return acb(0)

    result = acb.integral(
        guarded,
        start,
        end,
        rel_tol=rel_tol,
        abs_tol=abs_tol,
        eval_limit=eval_limit,
        depth_limit=depth_limit,
    )
    if raised:
        raise raised[0]
    return result
