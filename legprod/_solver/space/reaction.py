"""The source at the nodes: its values at full precision, and its slopes in doubles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..._algebra.domain import Y
from ..._kernels.wide import LIMB_BITS, Wide
from ..._numbers.balls import Compiled
from ..._numbers.precision import ball_precision
from ..problem.terms import GRADIENT, TIME, UNKNOWN, Monomial
from ..problem.unit_problem import Model
from .ellipses import VARIABLES
from .fields import Field
from .nodal_powers import Galerkin

# Functions that NumPy and FLINT's real balls both have.
_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.atan)


class Undefined(ArithmeticError):
    """An iterate has left the real domain of the source."""


class Data(NamedTuple):
    """What depends on time, with a row for each time or Taylor coefficient, or one if steady."""

    source: list[Wide | None]
    load: Wide | None
    pinned: Wide | None
    times: Sequence[fmpq] = ()


class Nodal(NamedTuple):
    """T and T_y at the nodes, with a row for each time. T_y is zero if the source lacks it."""

    values: Wide
    gradients: Wide


class Slopes(NamedTuple):
    """The source's derivatives by T and by T_y."""

    rate: np.ndarray
    drift: np.ndarray | None

    def row(self, index: int) -> Slopes:
        return Slopes(self.rate[index], None if self.drift is None else self.drift[index])


@lru_cache(maxsize=64)
def _in_balls(kernel: sp.Expr) -> Compiled:
    return Compiled(kernel, VARIABLES)


def _on_arrays(expr: sp.Expr, arrays: dict[sp.Symbol, np.ndarray]) -> np.ndarray:
    """In real balls, a whole array at a time: several times quicker than point by point."""
    if expr in arrays:
        return arrays[expr]
    if expr.free_symbols and (expr.is_Add or expr.is_Mul):
        parts = (_on_arrays(part, arrays) for part in expr.args)
        return reduce(np.add if expr.is_Add else np.multiply, parts)
    if expr.free_symbols and expr.is_Pow:
        base = _on_arrays(expr.base, arrays)
        return base ** (int(expr.exp) if expr.exp.is_Integer else _on_arrays(expr.exp, arrays))
    if isinstance(expr, _ELEMENTARY):
        method = np.frompyfunc(getattr(arb, type(expr).__name__), 1, 1)
        return np.asarray(method(_on_arrays(expr.args[0], arrays)))

    def value(*point: arb) -> arb:
        ball = _in_balls(expr)(*point)
        return ball.real if ball.imag.contains(0) else arb.nan()

    given = (arrays[v] if expr.has(v) else np.zeros((1, 1), object) for v in VARIABLES)
    return np.asarray(np.frompyfunc(value, len(VARIABLES), 1)(*given))


@lru_cache(maxsize=64)
def _in_doubles(kernel: sp.Expr) -> Callable[..., np.ndarray]:
    """By NumPy where that knows the functions, and else by balls."""
    by_balls = np.vectorize(lambda *point: complex(_in_balls(kernel)(*point)), otypes=[complex])
    is_known = all(isinstance(f, _ELEMENTARY) for f in kernel.atoms(sp.Function))
    by_numpy = sp.lambdify(VARIABLES, kernel.evalf(), "numpy") if is_known else None

    def evaluate(*point: np.ndarray) -> np.ndarray:
        if by_numpy is not None and np.isfinite(values := by_numpy(*point)).all():
            return np.asarray(values)
        with ball_precision(80):
            values = by_balls(*point)
        return np.where(values.imag == 0, values.real, np.nan)

    return evaluate


@lru_cache(maxsize=64)
def _derivative(kernel: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    return kernel.diff(variable)


class Reaction:
    def __init__(self, model: Model, size: int) -> None:
        powers = [Monomial(j) for j in range(len(model.source))]
        self.monomials = powers if model.is_polynomial else list(model.terms)
        self.fields = [Field(model.terms.get(m, sp.S.Zero), size) for m in self.monomials]
        self.has_gradient = model.reaction.has(GRADIENT)
        self.has_kernel = any(monomial.kernel != 1 for monomial in self.monomials)
        self.degree = max(m.power + m.gradient_power for m in self.monomials)
        self.products = Galerkin()

    def place(
        self,
        points: np.ndarray,
        nodes: Callable[[], list[arb]],
        row_of: Callable[[sp.Expr], Wide],
        size: int,
    ) -> None:
        """Fix the nodes, in doubles and on request in full; `row_of` gives a function on them."""
        self._nodes, self.points = nodes, points
        for field in self.fields:
            field.place(len(points), nodes, row_of, size)

    def at(self, times: Sequence[fmpq]) -> list[Wide | None]:
        return [None if field.expr == 0 else field.at(times) for field in self.fields]

    def _doubles(self, kernel: sp.Expr, nodal: Nodal, data: Data) -> np.ndarray:
        times = np.array([[float(t)] for t in data.times])
        values = _in_doubles(kernel)(self.points, times, *(part.doubles() for part in nodal))
        return np.broadcast_to(values, nodal.values.shape)

    def kernel(self, kernel: sp.Expr, nodal: Nodal, data: Data, roughly: bool) -> Wide:
        shape, size = nodal.values.shape, nodal.values.size
        if roughly and np.isfinite(doubles := self._doubles(kernel, nodal, data)).all():
            return Wide.from_doubles(doubles, 0, size)
        variables = {
            Y: lambda: np.array([self._nodes()]),
            TIME: lambda: np.array([[arb(t)] for t in data.times]),
            UNKNOWN: lambda: np.array(nodal.values.balls(), object).reshape(shape),
            GRADIENT: lambda: np.array(nodal.gradients.balls(), object).reshape(shape),
        }
        with ball_precision(LIMB_BITS * size):
            values = _on_arrays(kernel, {v: variables[v]() for v in kernel.free_symbols})
        if not all(map(arb.is_finite, values.flat)):
            raise Undefined
        return Wide.from_balls(values, size)

    def source(self, nodal: Nodal, data: Data, roughly: bool = False) -> Wide | None:
        """With `roughly`, kernels are taken in doubles."""
        powers, total = [nodal.values], None
        highest = max(monomial.power for monomial in self.monomials)
        right = self.products.right(nodal.values) if highest > 1 else None
        while right is not None and len(powers) < highest:
            powers.append(self.products.collapse(self.products.left(powers[-1]) * right))
        for (a, b, kernel), field, c in zip(self.monomials, self.fields, data.source):
            if c is None:
                continue
            factors = powers[a - 1 : a] * (a > 0) + [nodal.gradients] * b
            factors += [] if kernel == 1 else [self.kernel(kernel, nodal, data, roughly)]
            is_unit = field.expr in (1, -1) and bool(factors)
            term = factors.pop() if is_unit else c
            for factor in factors:
                term = factor * term
            term = -term if is_unit and field.expr == -1 else term
            total = term if total is None else total + term
        return total

    def slopes(self, nodal: Nodal, data: Data) -> Slopes:
        # Scaled apart, as a power of T alone may be outside the range of doubles.
        unit = 0 if nodal.values.is_zero else nodal.values.exponent
        values, gradients = (part.doubles(unit) for part in nodal)
        rate, drift = np.zeros(values.shape), np.zeros(values.shape)
        for (a, b, kernel), c in zip(self.monomials, data.source):
            if c is None or (a, b, kernel) == (0, 0, 1):
                continue
            lowered = c.doubles(-unit * (a + b - 1)) if a + b else 0
            if kernel != 1:
                plain = c.doubles(-unit * (a + b)) * values**a * gradients**b
                rate += plain * self._doubles(_derivative(kernel, UNKNOWN), nodal, data)
                drift += plain * self._doubles(_derivative(kernel, GRADIENT), nodal, data)
                lowered = lowered * self._doubles(kernel, nodal, data)
            rate += a and a * lowered * values ** (a - 1) * (gradients**b if b else 1)
            drift += b and b * lowered * values**a * gradients ** (b - 1)
        return Slopes(rate, drift if self.has_gradient else None)
