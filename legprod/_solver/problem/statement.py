"""The statement of a problem, and the checks that it is well posed."""

from __future__ import annotations

from contextlib import suppress
from functools import reduce
from itertools import pairwise, zip_longest
from typing import Any

import sympy as sp
from flint import arb, fmpq

from ..._algebra.domain import UNIT, Domain, Y, by_name, read_domain
from ..._coefficients.finite import Finite
from ..._errors import InputError, InputTypeError
from ..._expand.pieces import pieces_or_whole, require_integrable
from ..._expand.samplers import expression_sampler
from ..._expand.zeros import UnknownZeros, real_ball, zeros
from ..._numbers.accuracy import require_number, sign_of
from ..._numbers.convert import to_parameter
from ..._numbers.limits import whole
from ..._numbers.precision import ball_precision
from ..._numbers.text import brief, to_latex
from ..._sequences.constants import is_zero
from ..._series.series import LegendreSeries
from ..._stored import reduced
from .boundary import Robin
from .unit_problem import TIME, End, Model, diffusion_at

_X = sp.Symbol("x")
_UNKNOWN = sp.Dummy("T")
_MAX_SOURCE_DEGREE = 32
_DIFFUSION_SAMPLES = 128


class Problem:
    """``T_t = (diffusion * T_x)_x + source`` on `domain`, with ``T = initial`` at t = 0.

    `source` is a polynomial in T whose coefficients may depend on x and t; the symbols are matched
    by those names. `initial` is an expression in x or a series. An end needs a condition exactly
    when the diffusion does not vanish there.

    >>> x, T = sp.symbols("x T")
    >>> Problem(T - T**3, x/2)
    Problem(source=-T**3 + T, initial=x/2, diffusion=1 - x**2, domain=(-1, 1))
    """

    def __init__(
        self, source: Any, initial: Any, *, diffusion: Any = 1 - _X**2, domain: Any = (-1, 1),
        left: Robin | None = None, right: Robin | None = None,
    ) -> None:  # fmt: skip
        interval = read_domain(domain)
        require_number(sp.Tuple(*interval))
        if not isinstance(initial, LegendreSeries):
            initial = to_parameter(initial, "initial")
        self._fields = {
            "source": to_parameter(source, "source"),
            "initial": initial,
            "diffusion": to_parameter(diffusion, "diffusion"),
            "domain": tuple(interval),
            "left": left,
            "right": right,
        }
        self._domain = interval
        diffusion = _on_unit(self.diffusion, "diffusion", "x", interval) / interval.half_width**2
        _require_nonnegative(diffusion, self.diffusion, interval)
        ends = (
            _end(side, condition, diffusion, interval)
            for side, condition in ((-1, left), (1, right))
        )
        self._model = Model(
            _powers(self.source, interval),
            diffusion,
            tuple(end for end in ends if end is not None),
            _initial(initial, interval),
        )

    source = property(lambda self: self._fields["source"])
    initial = property(lambda self: self._fields["initial"])
    diffusion = property(lambda self: self._fields["diffusion"])
    domain = property(lambda self: self._fields["domain"])
    left = property(lambda self: self._fields["left"])
    right = property(lambda self: self._fields["right"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._fields == other._fields

    def __hash__(self) -> int:
        return hash(tuple(self._fields.values()))

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._fields.items() if value is not None)
        return f"Problem({', '.join(given)})"

    def _repr_latex_(self) -> str:
        flux = rf"\left(\left({to_latex(self.diffusion)}\right) T_x\right)_x"
        source, initial = to_latex(self.source), to_latex(self.initial)
        return rf"$T_t = {flux} + \left({source}\right),\quad T(x, 0) = {initial}$"

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("Problem", self._fields)

    @classmethod
    def _restore(cls, data: dict[str, Any]) -> Problem:
        return cls(**data)


def read_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputTypeError(f"problem must be a Problem(source, initial), not {brief(problem)}")
    return problem


def _on_unit(expr: sp.Expr, name: str, allowed: str, domain: Domain) -> sp.Expr:
    """In the model's symbols; `allowed` lists the one-letter names that may appear."""
    stray = sorted({symbol.name for symbol in expr.free_symbols} - set(allowed))
    stray += sorted(str(f.func) for f in expr.atoms(sp.core.function.AppliedUndef))
    if stray:
        raise InputError(
            f"{name} holds {', '.join(stray)}, but may depend only on {', '.join(allowed)}; "
            "substitute a number for it"
        )
    if expr.has(sp.I):
        raise InputError(f"{name} is {brief(expr)}, but the solver takes real problems only")
    for letter, value in (("x", domain.from_unit(Y)), ("t", TIME), ("T", _UNKNOWN)):
        expr = by_name(expr, letter, value)
    return expr


def _powers(source: sp.Expr, domain: Domain) -> tuple[sp.Expr, ...]:
    """The coefficients of the powers of T, multiplied out no further than that takes."""

    def powers(expr: sp.Expr) -> list[sp.Expr]:
        if not expr.has(_UNKNOWN) or expr == _UNKNOWN:
            return [sp.S.Zero, sp.S.One] if expr == _UNKNOWN else [expr]
        if expr.is_Add:
            return [sp.Add(*column) for column in zip_longest(*map(powers, expr.args), fillvalue=0)]
        if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            whole(expr.exp, "the degree of source in T", most=_MAX_SOURCE_DEGREE)
            return reduce(_convolved, [powers(expr.base)] * int(expr.exp))
        if expr.is_Mul:
            return reduce(_convolved, map(powers, expr.args))
        raise InputError(
            f"source must be a polynomial in T, and {brief(source)} is not; replace the other "
            "functions of T by polynomials"
        )

    result = powers(_on_unit(source, "source", "Txt", domain))
    while len(result) > 1 and result[-1] == 0:
        result.pop()
    return tuple(result)


def _convolved(a: list[sp.Expr], b: list[sp.Expr]) -> list[sp.Expr]:
    degree = whole(len(a) + len(b) - 2, "the degree of source in T", most=_MAX_SOURCE_DEGREE)
    return [
        sp.Add(*(c * b[n - i] for i, c in enumerate(a) if 0 <= n - i < len(b)))
        for n in range(degree + 1)
    ]


def _initial(initial: Any, domain: Domain) -> Any:
    if not isinstance(initial, LegendreSeries):
        function = _on_unit(initial, "initial", "x", domain)
        require_integrable(function, "initial")
        return function
    if initial._domain != domain:
        raise InputError(
            f"initial is a series on {initial._domain} and the problem is on {domain}; expand it "
            "on the problem's domain"
        )
    require_number(sp.Tuple(*initial.free_symbols))
    coefficients = initial._coefficients
    function = None if isinstance(coefficients, Finite) else coefficients.function()
    return coefficients if function is None else function


def _require_nonnegative(diffusion: sp.Expr, given: sp.Expr, domain: Domain) -> None:
    """Between its zeros where they can be found, and on a grid."""
    points = [arb(fmpq(2 * i + 1, _DIFFUSION_SAMPLES) - 1) for i in range(_DIFFUSION_SAMPLES)]
    for start, end, expr in pieces_or_whole(diffusion):
        with suppress(UnknownZeros):
            cuts = [start, *zeros(expr, start, end), end]
            points += [real_ball((a + b) / 2) for a, b in pairwise(cuts)]
    sampler = expression_sampler(diffusion)
    with ball_precision(128):
        for point in points:
            value = sampler(point)
            if value.real < 0 or not value.imag.contains(0):
                where = float(domain.from_unit(sp.Float(float(point))))
                raise InputError(
                    f"the diffusion {brief(given)} is negative or not real at x = {where:.4g}, "
                    "which makes the problem ill posed; give diffusion= that is nowhere negative "
                    "on the domain"
                )


def _end(side: int, condition: Any, diffusion: sp.Expr, domain: Domain) -> End | None:
    name, point = ("left", domain.start) if side < 0 else ("right", domain.end)
    if condition is not None and not isinstance(condition, Robin):
        raise InputTypeError(
            f"{name} must be Dirichlet(value), Neumann(value) or Robin(a, b, value), not "
            f"{brief(condition)}"
        )
    at_end = diffusion_at(diffusion, side)
    if at_end is sp.nan:
        raise InputError(f"the diffusion is unbounded at the {name} end; give a bounded one")
    if is_zero(at_end) and condition is not None:
        raise InputError(
            f"the diffusion vanishes at the {name} end, x = {point}, where boundedness alone "
            f"determines the solution; leave out {name}="
        )
    if condition is None:
        if is_zero(at_end):
            return None
        raise InputError(
            f"the diffusion does not vanish at the {name} end, x = {point}, so it needs a boundary "
            f"condition; give {name}=Dirichlet(...), Neumann(...) or Robin(...)"
        )
    value = _on_unit(condition.value, f"the {name} boundary value", "t", UNIT)
    b = sp.S.Zero if sign_of(condition.b) == 0 else condition.b / domain.half_width
    return End(side, condition.a, b, value)
