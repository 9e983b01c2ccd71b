"""Series and NumPy: its polynomial classes, arrays of points, and plots."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from .._algebra.domain import Domain, read_domain
from .._coefficients.finite import Finite
from .._errors import InputError
from .._numbers.accuracy import require_number
from .._numbers.convert import to_expr
from .._numbers.text import brief

NumpyPolynomial = np.polynomial._polybase.ABCPolyBase


def float_ends(domain: Domain) -> list[float]:
    require_number(sp.Tuple(*domain))
    return [float(end) for end in domain]


def to_numpy(finite: Finite, domain: Domain) -> np.polynomial.Legendre:
    return np.polynomial.Legendre(finite.doubles(), domain=float_ends(domain))


def from_numpy(polynomial: Any) -> tuple[list[Any], Domain]:
    if not isinstance(polynomial, np.polynomial.Legendre) or list(polynomial.window) != [-1, 1]:
        raise InputError(
            f"{brief(polynomial)} is not a numpy.polynomial.Legendre with the window [-1, 1]; "
            "change it with its convert(kind=Legendre) method"
        )
    return list(polynomial.coef), read_domain(polynomial.domain)


def map_points(points: Any, value: Callable[[Any], sp.Expr]) -> Any:
    """Arrays of floats give arrays of floats; other containers keep SymPy's results."""
    if not isinstance(points, np.ndarray):
        return [value(point) for point in points]
    results = np.empty(points.shape, dtype=object)
    for index in np.ndindex(points.shape):
        results[index] = value(points[index])
    if points.dtype.kind not in "fc":
        return results
    require_number(sp.Tuple(*results.flat))
    numbers = results.astype(complex)
    return numbers if points.dtype.kind == "c" or numbers.imag.any() else numbers.real


def float_values(finite: Finite, domain: Domain, points: np.ndarray) -> np.ndarray:
    for point in points[~np.isfinite(points)]:
        to_expr(point, "the point")
    return np.asarray(to_numpy(finite, domain)(points))


def axes_for(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots()[1]


def plot(finite: Finite, domain: Domain, label: str, ax: Any, style: dict[str, Any]) -> Any:
    polynomial = to_numpy(finite, domain)
    if np.iscomplexobj(polynomial.coef):
        raise InputError("a series with complex coefficients has no graph; plot a real one")
    ax = axes_for(ax)
    ax.plot(*polynomial.linspace(max(401, 4 * finite.degree)), **style)
    ax.set_xlabel(label, parse_math=False)
    return ax
