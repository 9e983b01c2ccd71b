"""Series and NumPy: its polynomial classes, arrays of points and of data, and plots."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cmp_to_key
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import sympy as sp

from .._algebra.domain import Axis, Domain, read_domain
from .._algebra.float_lists import list_digits
from .._coefficients.finite import Finite, read_list
from .._coefficients.interface import Coefficients
from .._errors import InputError, InputTypeError
from .._expand.zeros import compare
from .._functions.fitting import least_squares
from .._functions.float_values import float_values, quick_values
from .._numbers.accuracy import require_number
from .._numbers.convert import float_digits, to_expr, to_fmpq, to_real
from .._numbers.limits import whole
from .._numbers.text import brief
from .._numbers.types import Given
from .._output.progress import report
from .angles import ANGLES, angle_of, require_cosine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values: TypeAlias = "list[sp.Expr] | np.ndarray"
_PLOT_POINTS, _POINTS_PER_DEGREE = 401, 4
NumpyPolynomial = np.polynomial._polybase.ABCPolyBase


def float_ends(domain: Domain) -> list[float]:
    require_number(sp.Tuple(*domain))
    return [float(end) for end in domain]


def to_numpy(finite: Finite, domain: Domain) -> np.polynomial.Legendre:
    return np.polynomial.Legendre(finite.doubles(), domain=float_ends(domain))


def from_numpy(polynomial: Given) -> tuple[list[Given], Domain]:
    if not isinstance(polynomial, np.polynomial.Legendre) or list(polynomial.window) != [-1, 1]:
        raise InputError(
            f"{brief(polynomial)} is not a numpy.polynomial.Legendre with the window [-1, 1]; "
            "change it with its convert(kind=Legendre) method"
        )
    return list(polynomial.coef), read_domain(polynomial.domain)


def map_points(
    series: Coefficients, axis: Axis, points: Iterable[Given], value: Callable[[Given], sp.Expr]
) -> Values:
    """Arrays of floats give arrays of floats; other containers keep SymPy's results."""
    if not isinstance(points, np.ndarray):
        return [value(point) for point in points]
    if points.dtype.kind not in "fc":
        results = np.empty(points.size, dtype=object)
        results[:] = [value(point) for point in points.flat]
        return results.reshape(points.shape)
    points = np.asarray(points)
    for point in points[~np.isfinite(points)]:
        to_expr(point, "the point")
    if (theta := angle_of(axis.variable)) is not None and points.size:
        require_cosine(to_expr(points.flat[np.abs(points).argmax()], "the point"), theta)
    if isinstance(series, Finite):
        return float_values(series, axis.domain, points)
    require_number(sp.Tuple(*series.symbols(), *axis.domain))
    function = series.function() if points.dtype == float else None
    quick = None if function is None else quick_values(function, axis.domain)
    numbers = np.empty(points.size, dtype=complex)
    for i, point in enumerate(points.flat):
        report("Evaluating", i / points.size)
        found = quick and quick(float(point))
        numbers[i] = complex(value(point)) if found is None else found
    is_complex = points.dtype.kind == "c" or numbers.imag.any()
    return (numbers if is_complex else numbers.real).reshape(points.shape)


def fitted(
    points: Given, values: Given, degree: Given, domain: Given, digits: int | None
) -> tuple[Finite, Domain]:
    given, data = read_list(points, "points"), read_list(values, "values")
    if len(given) != len(data) or not given:
        raise InputError(f"there are {len(given)} points and {len(data)} values; give one for each")
    xs = [to_real(point, f"point {i}") for i, point in enumerate(given)]
    if domain is None:
        rational = all(x.is_Rational for x in xs)
        key = to_fmpq if rational else cmp_to_key(compare)
        low, high = min(xs, key=key), max(xs, key=key)
        domain = (low, high) if low != high else (low - 1, high + 1)
    interval = read_domain(domain)
    require_number(sp.Tuple(*interval))
    column = Finite.read(data, digits if _has_floats(data) else None, "value")
    if digits is None and column.digits is None and _has_floats(given):
        digits = list_digits(given, [to_expr(point, "a point") for point in given])
    middle, scale = interval.from_unit(0), 1 / interval.half_width
    ys = [(x - middle) * scale for x in xs]
    return least_squares(ys, column, whole(degree, "degree"), digits), interval


def _has_floats(numbers: list[Given]) -> bool:
    return any(float_digits(to_expr(c, f"entry {i}")) for i, c in enumerate(numbers))


def axes_for(ax: Given) -> Axes:
    # Matplotlib is slow to load, and only plots need it.
    from matplotlib.axes import Axes

    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputTypeError(f"ax must be a matplotlib Axes, not {brief(ax)}")
    import matplotlib.pyplot as plt

    return plt.subplots()[1]


def plot(
    curve: Callable[[np.ndarray], Values],
    degree: int,
    axis: Axis,
    ax: Given,
    style: dict[str, Given],
) -> Axes:
    theta = angle_of(axis.variable)
    start, end = float_ends(ANGLES if theta else axis.domain)
    grid = np.linspace(start, end, max(_PLOT_POINTS, _POINTS_PER_DEGREE * degree))
    values = curve(np.cos(grid) if theta else grid)
    if np.iscomplexobj(values):
        raise InputError("a series with complex coefficients has no graph; plot a real one")
    axes = axes_for(ax)
    try:
        axes.plot(grid, values, scalex=True, scaley=True, data=None, **style)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"matplotlib refuses the style: {error}") from None
    axes.set_xlabel((theta or axis.variable).name, parse_math=False)
    return axes
