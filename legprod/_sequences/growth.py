"""How a hypergeometric term grows, and whether its series converges."""

from __future__ import annotations

import sympy as sp

from .._algebra.rational_functions import NotInClass, Rat
from .._algebra.special_values import magnitude_sign
from .._errors import DivergenceError
from .._numbers.accuracy import sign_of
from .._numbers.text import brief
from .normal_form import Kernel, Terms


def geometric_trend(kernel: Kernel) -> int | None:
    """1 for exponential growth or faster, -1 for such decay, 0 for neither, None if unknown."""
    excess = sum(e for _, e in kernel.risings)
    return (1 if excess > 0 else -1) if excess else magnitude_sign(kernel.base)


def exponent(kernel: Kernel, function: Rat) -> sp.Expr:
    """s with |term| ~ N**s, for a kernel without a geometric trend."""
    power = sp.Add(function.degree(), *(a * e for a, e in kernel.risings))
    return sp.re(power) if power.is_number else power


def divergence(kernel: Kernel, function: Rat) -> str | None:
    """Why the series diverges. With parameters, None means that it converges for some values."""
    trend = geometric_trend(kernel)
    if trend != 0:
        return "its terms grow exponentially" if trend == 1 else None
    power = exponent(kernel, function)
    if sign_of(power + (1 if kernel.base == 1 else 0)) not in (0, 1):
        return None
    if kernel.base == 1 and sign_of(power) == -1:
        return f"its terms fall only like m^({brief(power)}), no faster than 1/m"
    return "its terms do not tend to zero"


def require_convergence(terms: Terms, what: str) -> None:
    """Of the hypergeometric terms; those with other factors are left to the numeric sum."""
    failing = [
        (kernel, reason)
        for kernel, function in terms.items()
        if not kernel.others and (reason := divergence(kernel, function))
    ]
    for kernel, reason in failing:
        rivals = [k for k in terms if k.base == kernel.base and k != kernel]
        if not any(k.others or divergence(k, terms[k]) for k in rivals):
            raise DivergenceError(
                f"{what} diverges: {reason}; the coefficients must fall faster, or be truncated"
            )
    if failing:
        raise NotInClass("the series is a difference of divergent ones")
