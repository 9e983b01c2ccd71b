"""The statement of a problem, and the checks that it is well posed."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise

import sympy as sp
from flint import arb, fmpq

from ..._algebra.domain import UNIT, Domain, Y, by_name, read_domain
from ..._coefficients.finite import Finite
from ..._coefficients.interface import Coefficients
from ..._errors import InputError, InputTypeError
from ..._expand.pieces import one_sided, pieces_or_whole, require_integrable
from ..._expand.samplers import expression_sampler
from ..._expand.zeros import UnknownZeros, real_ball, zeros
from ..._numbers.accuracy import require_number, sign_of
from ..._numbers.convert import to_parameter
from ..._numbers.precision import ball_precision, methods_in_turn
from ..._numbers.text import brief, to_latex
from ..._numbers.types import Given
from ..._sequences.constants import is_zero
from ..._series.series import LegendreSeries
from ..._stored import reduced
from .boundary import Robin
from .terms import GRADIENT, TIME, UNKNOWN
from .unit_problem import CASES, End, Model, diffusion_at

_X = sp.Symbol("x")
# Signs are checked between the zeros that can be located, and at this many points besides.
_SIGN_SAMPLES = 128


@methods_in_turn
class Problem:
    """``capacity * T_t = (diffusion * T_x)_x + source`` on `domain`, from ``T = initial`` at t = 0.

    `source` is an expression in the symbols named T, T_x, x and t, analytic in the first two.
    `initial` is an expression in x or a series. All may be piecewise in x. An end needs a
    condition exactly when the diffusion does not vanish there.

    >>> x, T = sp.symbols("x T")
    >>> Problem(T - T**3, x/2)
    Problem(source=-T**3 + T, initial=x/2, diffusion=1 - x**2, domain=(-1, 1))
    """

    def __init__(
        self, source: Given, initial: Given, *, diffusion: Given = 1 - _X**2,
        domain: Given = (-1, 1), left: Robin | None = None, right: Robin | None = None,
        capacity: Given = 1,
    ) -> None:  # fmt: skip
        interval = read_domain(domain)
        require_number(sp.Tuple(*interval))
        if not isinstance(initial, LegendreSeries):
            initial = to_parameter(initial, "initial")
        self._fields = {
            "source": _in_symbols(to_parameter(source, "source")),
            "initial": initial,
            "diffusion": to_parameter(diffusion, "diffusion"),
            "domain": tuple(interval),
            "left": left,
            "right": right,
            "capacity": to_parameter(capacity, "capacity"),
        }
        self._domain = interval
        diffusion = _on_unit(self.diffusion, "diffusion", "x", interval) / interval.half_width**2
        _require_nonnegative(diffusion, "diffusion", self.diffusion, interval)
        capacity = _on_unit(self.capacity, "capacity", "x", interval)
        _require_nonnegative(capacity, "capacity", self.capacity, interval)
        if any(piece.expr == 0 for piece in pieces_or_whole(capacity)):
            raise InputError("the capacity is zero on an interval; give one that is positive")
        ends = (
            _end(side, condition, diffusion, interval)
            for side, condition in ((-1, left), (1, right))
        )
        self._model = Model(
            _reaction(self.source, interval),
            diffusion,
            tuple(end for end in ends if end is not None),
            _initial(initial, interval),
            capacity,
            interval,
        )
        _ = self._model.terms  # Refuses a degree past the limit.
        for side in {-1, 1} - {end.side for end in self._model.ends}:
            _require_no_inflow(self._model, side)

    source = property(lambda self: self._fields["source"])
    initial = property(lambda self: self._fields["initial"])
    diffusion = property(lambda self: self._fields["diffusion"])
    capacity = property(lambda self: self._fields["capacity"])
    domain = property(lambda self: self._fields["domain"])
    left = property(lambda self: self._fields["left"])
    right = property(lambda self: self._fields["right"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._fields == other._fields

    def __hash__(self) -> int:
        return hash(tuple(self._fields.values()))

    def __repr__(self) -> str:
        given = (
            f"{name}={value!r}"
            for name, value in self._fields.items()
            if value is not None and (name, value) != ("capacity", 1)
        )
        return f"Problem({', '.join(given)})"

    def _repr_latex_(self) -> str:
        flux = rf"\left(\left({to_latex(self.diffusion)}\right) T_x\right)_x"
        source, initial = to_latex(self.source), to_latex(self.initial)
        capacity = "" if self.capacity == 1 else rf"\left({to_latex(self.capacity)}\right) "
        return rf"${capacity}T_t = {flux} + \left({source}\right),\quad T(x, 0) = {initial}$"

    def __reduce__(self) -> tuple[object, ...]:
        return reduced("Problem", self._fields)

    @classmethod
    def _restore(cls, data: dict[str, sp.Basic]) -> Problem:
        return cls(**data)


def read_problem(problem: Given) -> Problem:
    if not isinstance(problem, Problem):
        raise InputTypeError(f"problem must be a Problem(source, initial), not {brief(problem)}")
    return problem


def _on_unit(expr: sp.Expr, name: str, allowed: str, domain: Domain) -> sp.Expr:
    """In the symbols of the model; `allowed` lists the names that may appear."""
    stray = sorted({symbol.name for symbol in expr.free_symbols} - set(allowed.split()))
    stray += sorted(str(f.func) for f in expr.atoms(sp.core.function.AppliedUndef))
    if stray:
        raise InputError(
            f"{name} holds {', '.join(stray)}, but may depend only on "
            f"{', '.join(allowed.split())}; substitute a number for it"
        )
    if expr.has(sp.I):
        raise InputError(f"{name} is {brief(expr)}, but the solver takes real problems only")
    for letter, value in (("x", domain.from_unit(Y)), ("t", TIME), ("T", UNKNOWN)):
        expr = by_name(expr, letter, value)
    return by_name(expr, "T_x", GRADIENT / domain.half_width)


def _in_symbols(source: sp.Expr) -> sp.Expr:
    """With T for a function T(x, t), and T_x for its derivative in x."""
    for unknown in source.atoms(sp.core.function.AppliedUndef):
        if unknown.name == "T" and {str(a) for a in unknown.args} <= {"x", "t"}:
            source = source.replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit())
            for derivative in source.atoms(sp.Derivative):
                if derivative.expr == unknown and list(map(str, derivative.variables)) == ["x"]:
                    source = source.xreplace({derivative: sp.Symbol("T_x")})
            if source.has(sp.Derivative):
                raise InputError(
                    f"source is {brief(source)}, but of the derivatives it may hold only T_x; "
                    "give the others by diffusion and capacity"
                )
            source = source.xreplace({unknown: sp.Symbol("T")})
    return source


def _reaction(source: sp.Expr, domain: Domain) -> sp.Expr:
    reaction = _on_unit(source, "source", "T T_x x t", domain)
    if any(atom.has(UNKNOWN, GRADIENT) for atom in reaction.atoms(*CASES)):
        raise InputError(
            f"source must be analytic in T and T_x, and {brief(source)} has a kink or a jump in "
            "them; smooth it, with tanh for a step"
        )
    return reaction


def _initial(initial: sp.Expr | LegendreSeries, domain: Domain) -> sp.Expr | Coefficients:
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


def _require_nonnegative(function: sp.Expr, name: str, given: sp.Expr, domain: Domain) -> None:
    """Between its zeros where they can be found, and on a grid."""
    points = [arb(fmpq(2 * i + 1, _SIGN_SAMPLES) - 1) for i in range(_SIGN_SAMPLES)]
    for start, end, expr in pieces_or_whole(function):
        with suppress(UnknownZeros):
            cuts = [start, *zeros(expr, start, end), end]
            points += [real_ball((a + b) / 2) for a, b in pairwise(cuts)]
    sampler = expression_sampler(function)
    with ball_precision(128):
        for point in points:
            value = sampler(point)
            if value.real < 0 or not value.imag.contains(0):
                where = float(domain.from_unit(sp.Float(float(point))))
                raise InputError(
                    f"the {name} {brief(given)} is negative or not real at x = {where:.4g}, "
                    "which makes the problem ill posed; give one that is nowhere negative "
                    "on the domain"
                )


def _end(side: int, condition: Given, diffusion: sp.Expr, domain: Domain) -> End | None:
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


def _require_no_inflow(model: Model, side: int) -> None:
    """Fichera's test at t = 0, for an end where the diffusion vanishes."""
    if not model.reaction.has(GRADIENT) or not isinstance(model.initial, sp.Expr):
        return
    reaction, diffusion, start = (
        pieces_or_whole(f)[-(side > 0)].expr
        for f in (model.reaction, model.diffusion, model.initial)
    )
    drift = reaction.diff(GRADIENT).xreplace({UNKNOWN: start, GRADIENT: start.diff(Y), TIME: 0})
    inflow = one_sided(side * (drift + diffusion.diff(Y)), sp.S(side), "+-"[side > 0])
    if inflow.is_finite and sign_of(inflow) == 1:
        raise InputError(
            f"the source carries T in at the {'right' if side > 0 else 'left'} end, where the "
            "diffusion vanishes, so the solution is not determined; give a diffusion that is "
            "positive there, and a boundary condition"
        )
