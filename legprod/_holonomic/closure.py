"""From an expression in Y to its differential equations, by closure."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from .._algebra.domain import N, Y
from .._algebra.effort import limited
from .._algebra.operators import Operator
from .._algebra.rational_functions import ONE, ZERO, NotInClass, Rat, common_denominator
from .._algebra.special_values import split_offset
from .._numbers.accuracy import sign_of
from .._numbers.text import brief
from .._sequences.constants import is_undefined, simplest
from . import special_functions as special
from .differential_ring import ENDS, MAX_RANK, Atom, Element, X, denominators, distinct_factors
from .lattice import may_vanish, require_degree, tamed

# (start, end, expression): the function between two breaks.
Pieces = Sequence[tuple[sp.Expr, sp.Expr, sp.Expr]]
# Past this degree the conjugates of a break cost more than a new constant does.
_MAX_BREAK_DEGREE = 4


@limited()
def of_pieces(pieces: Pieces) -> Element:
    """The function that is smooth or algebraic on each piece, in tame atoms."""
    reader, function = _Reader(), Element()
    points = [_unclamped(start, expr) for start, _, expr in pieces[1:]]
    has_known_ends = points == [start for start, _, _ in pieces[1:]]
    cuts = distinct_factors(map(_vanishing_at, points))
    require_degree(sum(cut.degree() for cut in cuts))
    for i, (start, end, expr) in enumerate(pieces):
        part = reader(expr)
        reader.require_one_branch(expr, start, end)
        if cuts:
            indicator = Atom(cuts)
            if has_known_ends:
                indicator.ends = {-1: Rat.of(int(i == 0)), 1: Rat.of(int(i == len(pieces) - 1))}
            part *= Element.of(indicator)
        function += part
    reader.set_end_values()
    return of_element(function)


def of_element(function: Element) -> Element:
    """In tame atoms, whatever its atoms and its denominators are."""
    breaks = function.breaks()
    simple = [factor**-1 for factor in distinct_factors([*breaks, *denominators(function)])]
    rules = [c for rule in function.system().values() for c in rule.terms.values()]
    return tamed(function, common_denominator([*simple, *rules]), breaks)


def _unclamped(point: sp.Expr, expr: sp.Expr) -> sp.Expr:
    """a for the break Max(start, Min(end, a)), if `expr` holds a: the algebra would divide by their
    difference. Which piece then reaches an end is unknown."""
    is_shared = point.free_symbols & expr.free_symbols
    while is_shared and isinstance(point, sp.Max | sp.Min):
        point = next(arg for arg in point.args if arg.free_symbols)
    return point


def _vanishing_at(point: sp.Expr) -> Rat:
    if point.is_number and point.is_algebraic and sp.count_ops(point) < 20:
        least = Rat.of(sp.minimal_polynomial(point, N))
        if least.degree() <= _MAX_BREAK_DEGREE:
            return least
    return X - Rat.of(point)


def _outside(expr: sp.Expr) -> NotInClass:
    shown = brief(expr.xreplace({Y: sp.Symbol("x")}))
    return NotInClass(f"no linear differential equation is known for {shown}")


class _Reader:
    """Gives equal subexpressions the same atom."""

    def __init__(self) -> None:
        self._atoms: dict[sp.Expr, Atom] = {}
        self._expressions: dict[Atom, sp.Expr] = {}
        # An atom is its expression over this, if that keeps a constant out of the equations.
        self._scales: dict[Atom, Rat] = {}

    def __call__(self, expr: sp.Expr) -> Element:
        if Y not in expr.free_symbols:
            return Element.of(Rat.of(simplest(expr)))
        if expr == Y:
            return Element.of(X)
        if expr in self._atoms:
            atom = self._atoms[expr]
            return Element.of(atom).scaled(self._scales.get(atom, ONE))
        if expr.is_Add:
            return sum(map(self, expr.args), Element())
        if expr.is_Mul:
            return math.prod(map(self, expr.args), start=Element.of(ONE))
        if expr.is_Pow and not expr.exp.has(Y):
            return self._power(expr)
        if (plainer := _plainer(expr)) is not None:
            return self(plainer)
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if any(arg.has(Y) for arg in expr.args[:-1]):
            raise _outside(expr)
        if expr.is_Pow or isinstance(expr, special.DIFFERENTIABLE):
            return self._by_derivative(expr)
        if (equation := special.equation_in_argument(expr)) is None:
            raise _outside(expr)
        return self._by_equation(expr, equation)

    def _atom(self, expr: sp.Expr) -> Atom:
        if len(self._atoms) > 4 * MAX_RANK:
            raise NotInClass(f"it is built from more than {4 * MAX_RANK} functions")
        atom = self._atoms[expr] = Atom()
        self._expressions[atom] = expr
        return atom

    def _algebraic(self, expr: sp.Expr, whole: sp.Expr) -> Element:
        if not (element := self(expr)).is_algebraic():
            raise _outside(whole)
        return element

    def _power(self, expr: sp.Pow) -> Element:
        if expr.exp.is_Integer:
            require_degree(int(abs(expr.exp)))
            base = self(expr.base) if expr.exp > 0 else self._algebraic(expr.base, expr)
            return base ** int(expr.exp)
        base = self._algebraic(expr.base, expr)
        exponent, whole = split_offset(expr.exp)
        require_degree(abs(whole))
        count = exponent.p if exponent.is_Rational else 1
        power = sp.Pow(expr.base, exponent / count, evaluate=False)
        if power not in self._atoms:
            atom = self._atom(power)
            slope = (base.derivative() * base**-1).scaled(Rat.of(exponent / count))
            atom.root_of = (exponent.q, base) if exponent.is_Rational else None
            atom.derivative = slope * Element.of(atom)
            atom.breaks = [*denominators(slope, base), *base.breaks(), *_crossings(expr.base)]
        return Element.of(self._atoms[power]) ** count * base**whole

    def _by_derivative(self, expr: sp.Expr) -> Element:
        argument = expr.args[-1]
        is_exponential = expr.is_Pow or isinstance(expr, special.EXPONENTIALS)
        self._algebraic(argument.diff(Y) if is_exponential else argument, expr)
        if isinstance(expr, sp.polylog) and not (expr.args[0].is_Integer and expr.args[0] > 0):
            raise _outside(expr)
        atom = self._atom(expr)
        if isinstance(expr, special.ERROR_FUNCTIONS):
            self._scales[atom] = Rat.of(1 / sp.sqrt(sp.pi))
        atom.derivative = self(expr.diff(Y)).scaled(self._scales.get(atom, ONE) ** -1)
        self._set_breaks(expr, [atom])
        return self(expr)

    def _by_equation(self, expr: sp.Expr, equation: Operator) -> Element:
        """The atoms are the images of the function under the equation's derivation."""
        z, weight = sp.Dummy(), equation.generator.weight
        assert weight is not None
        argument = self._algebraic(expr.args[-1], expr)
        atoms, image = [self._atom(expr)], expr.func(*expr.args[:-1], z)
        for _ in range(1, equation.order):
            atoms.append(Atom())
            image = image.diff(z) * weight.expr().xreplace({N: z})
            self._expressions[atoms[-1]] = image.xreplace({z: expr.args[-1]})
        for j, atom in enumerate(atoms):
            for i, c in equation.next_power(j).items():
                atom.derivative += _composed(c / weight, argument) * Element.of(atoms[i])
            atom.derivative *= argument.derivative()
        self._set_breaks(expr, atoms)
        return Element.of(atoms[0])

    def _integral(self, expr: sp.Integral) -> Element:
        *inner, (variable, *limits) = expr.limits
        if inner or not limits or expr.function.has(Y):
            raise _outside(expr)
        ends = [self._algebraic(limit, expr) for limit in limits]
        atom = self._atom(expr)
        for sign, limit, end in zip((1, -1), reversed(limits), reversed(ends)):
            if limit.has(Y):
                integrand = self(expr.function.xreplace({variable: limit}))
                atom.derivative += (integrand * end.derivative()).scaled(Rat.of(sign))
        atom.breaks = list(denominators(atom.derivative, *ends))
        return Element.of(atom)

    def _set_breaks(self, expr: sp.Expr, atoms: list[Atom]) -> None:
        argument = self(expr.args[-1])
        breaks = [*denominators(argument), *argument.breaks()]
        if not (expr.is_Pow or special.is_meromorphic(expr)):
            breaks += [*denominators(*(a.derivative for a in atoms)), *_crossings(expr.args[-1])]
        for atom in atoms:
            atom.breaks = breaks

    def require_one_branch(self, expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> None:
        """A radical that is not real could carry an argument across a cut, unseen by algebra."""
        for node in sp.preorder_traversal(expr):
            if (argument := _branching_argument(node)) is None:
                continue
            for base in (p.base for p in argument.atoms(sp.Pow) if _branching_argument(p)):
                if argument.has(sp.I):
                    raise NotInClass(f"{_outside(node)} across its branch cut")
                if base.free_symbols == {Y}:
                    zeros = self(argument).breaks()
                    is_kept = not any(may_vanish(zero, start, end) for zero in zeros)
                    if not (is_kept and sign_of(base.subs(Y, (start + end) / 2)) == 1):
                        raise NotInClass(f"{_outside(node)} across its branch cut")

    def set_end_values(self) -> None:
        for atom, expr in self._expressions.items():
            breaks = Element.of(atom).breaks()
            for end in ENDS:
                if all(factor.subs(end) for factor in breaks) and not expr.has(sp.Integral):
                    value = simplest(expr.subs(Y, end))
                    if not is_undefined(value):
                        atom.ends[end] = Rat.of(value) / self._scales.get(atom, ONE)


def _plainer(expr: sp.Expr) -> sp.Expr | None:
    """An equal expression that is closer to the tables."""
    argument = expr.args[-1]
    if isinstance(expr, sp.sinc):
        return sp.sin(argument) / argument
    if isinstance(expr, sp.polylog) and expr.args[0] == 1:
        return -sp.log(1 - argument)
    if type(expr) in special.OF_RECIPROCAL:
        return special.OF_RECIPROCAL[type(expr)](1 / argument, evaluate=False)
    return None


def _branching_argument(node: sp.Basic) -> sp.Expr | None:
    if node.is_Pow:
        return node.base if node.base.has(Y) and not node.exp.is_Integer else None
    is_branching = node.is_Function and node.has(Y) and not special.is_meromorphic(node)
    return node.args[-1] if is_branching and not isinstance(node, sp.sinc) else None


def _crossings(argument: sp.Expr) -> list[Rat]:
    """Where a complex rational argument meets an axis, along which all the cuts run."""
    if not (argument.has(sp.I) and argument.is_rational_function(Y)):
        return []
    mirrored = argument.xreplace({sp.I: -sp.I})
    parts = (sp.numer(sp.together(argument + sign * mirrored)) for sign in (1, -1))
    return [Rat.of(part) for p in parts if (part := sp.expand(p).xreplace({Y: N})) != 0]


def _composed(function: Rat, argument: Element) -> Element:
    def polynomial(p: Rat) -> Element:
        result = Element.of(ZERO)
        for c in reversed(p.coefficients()):
            result = result * argument + Element.of(c)
        return result

    return polynomial(function.top) * polynomial(function.bottom) ** -1
