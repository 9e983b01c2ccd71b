"""Writing an expression in Y as a sum of polynomial * tabulated kernel."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from .._algebra.domain import Y
from .._algebra.special_values import HALF, WAVES, with_waves
from .._errors import NoClosedFormError
from .._numbers.accuracy import sign_of
from .._sequences.constants import simplest
from .._sequences.formula import Formula
from . import table
from .base_primitives import is_line, is_solvable
from .pieces import Piece, breaking_atoms, case_at, shown, smooth_pieces, switches
from .zeros import UnknownZeros

# Kernels are written as products of markers, which SymPy multiplies out like any symbols.
_U, _V, _EXP = sp.symbols("one_minus_y one_plus_y exp_y", positive=True, legprod=True)
_LOG_U, _LOG_V = sp.symbols("log_one_minus_y log_one_plus_y", legprod=True)

# Of a break that has no radicals; the powers of a longer one are slower than quadrature.
_MAX_BREAK_DEGREE = 4

# A polynomial in Y and the kernel that it multiplies; None stands for 1.
Match = tuple[sp.Expr, Formula | None]


def _unknown(expr: sp.Expr) -> NoClosedFormError:
    return NoClosedFormError(f"{shown(expr)} is not among the functions with a known expansion")


def match(expr: sp.Expr) -> list[Match]:
    if not breaking_atoms(expr):
        return _Matcher().matches(expr)
    try:
        return _piecewise(expr)
    except UnknownZeros:
        if not expr.is_Add:
            raise
        return [found for term in expr.args for found in match(term)]


def in_lines(expr: sp.Expr) -> sp.Expr:
    """With its fractions, logarithms and arctangents split at complex roots, for the table."""
    if expr.is_Add:
        return sp.Add(*map(in_lines, expr.args))
    if expr.free_symbols != {Y} or expr.is_polynomial(Y):
        return expr
    if expr.is_rational_function(Y):
        top, bottom = sp.fraction(sp.cancel(expr))
        if (roots := _simple_roots(bottom)) is None:
            return expr
        weights = (simplest((top / bottom.diff(Y)).subs(Y, root)) for root in roots)
        return sp.quo(top, bottom, Y) + sp.Add(*(w / (Y - root) for w, root in zip(weights, roots)))
    if expr.is_Mul:
        others = [factor for factor in expr.args if not factor.is_polynomial(Y)]
        return expr / others[0] * in_lines(others[0]) if len(others) == 1 else expr
    if not (isinstance(expr, sp.log | sp.atan) and (u := expr.args[0]).is_polynomial(Y)):
        return expr
    parts = [(1, u)] if isinstance(expr, sp.log) else [(-s / 2, 1 + s * u) for s in (sp.I, -sp.I)]
    total = expr.subs(Y, 0)
    for weight, argument in parts:
        if (
            u.has(sp.I)
            or (weight != 1 and not is_line(u))
            or (roots := _simple_roots(argument)) is None
        ):
            return expr
        total += weight * sp.Add(*(sp.log(1 - simplest(1 / root) * Y) for root in roots))
    return total


def _simple_roots(polynomial: sp.Expr) -> list[sp.Expr] | None:
    """If square roots give them all, and none is on the interval."""
    factors = sp.Mul.make_args(sp.factor(polynomial))
    if not all(f.is_polynomial(Y) and is_solvable(f) for f in factors):
        return None
    roots = [sp.expand_complex(r) for f in factors if f.has(Y) for r in sp.roots(f, Y)]
    is_off = all(r.is_real is False or sign_of(abs(r) - 1) == 1 for r in roots)
    return roots if is_off and len(roots) == sp.degree(polynomial, Y) else None


def _piecewise(expr: sp.Expr) -> list[Match]:
    """The first piece, and a step with a polynomial jump at each break."""
    pieces = exact_pieces(expr)
    if any(
        root.poly.degree() > _MAX_BREAK_DEGREE for p in pieces for root in p.start.atoms(sp.CRootOf)
    ):
        raise _unknown(expr)
    matches = _Matcher().matches(pieces[0].expr)
    for before, after in zip(pieces, pieces[1:]):
        jump = sp.expand(after.expr - before.expr)
        if not jump.is_polynomial(Y):
            raise _unknown(expr)
        matches.append((jump, table.step(after.start)))
    return matches


def exact_pieces(expr: sp.Expr) -> list[Piece]:
    """Smooth pieces. Between two breaks that are numbers there may be one that is symbolic."""
    one = sp.S.One

    def lines(atoms: list[sp.Expr]) -> list[sp.Expr]:
        return [line for atom in atoms for line in switches(atom, -one, one)]

    symbolic = [a for a in breaking_atoms(expr) if any(l.free_symbols - {Y} for l in lines([a]))]
    if not symbolic:
        return smooth_pieces(expr)
    # The atoms whose breaks are numbers are cut together, as the arguments of one function.
    outer = sp.Function("outer")
    fixed = [atom for atom in breaking_atoms(expr) if not atom.has(*symbolic)]
    pieces = []
    for start, end, cases in smooth_pieces(outer(*fixed)) if fixed else [Piece(-one, one, outer())]:
        part = expr.xreplace(dict(zip(fixed, cases.args)))
        atoms = breaking_atoms(part)
        switching = [line for line in lines(atoms) if line.has(Y)]
        if not all(line.diff(Y).is_number and line.diff(Y) != 0 for line in switching):
            raise UnknownZeros(expr)
        if len(roots := {sp.expand(Y - line / line.diff(Y)) for line in switching}) != 1:
            raise UnknownZeros(expr)
        # The break is taken as real; outside its piece, one of the two parts is empty.
        inside = sp.Max(start, sp.Min(end, root := roots.pop()))
        left, right = (
            part.xreplace({a: case_at(a, root + side) for a in atoms}) for side in (-1, 1)
        )
        pieces += [Piece(start, inside, left), Piece(inside, end, right)]
    return pieces


class _Matcher:
    def __init__(self) -> None:
        self._formulas: dict[sp.Symbol, Formula] = {}
        self._poles: dict[sp.Symbol, sp.Expr] = {}

    def matches(self, expr: sp.Expr) -> list[Match]:
        if expr.is_polynomial(Y):
            return [(expr, None)]
        groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
        for polynomial, kernel in self._monomials(expr):
            groups[kernel].append(polynomial)
        return [
            found
            for kernel, terms in groups.items()
            if (polynomial := with_waves(sp.Add(*terms))) != 0
            for found in self._kernel(polynomial, kernel, expr)
        ]

    def _monomials(self, expr: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        marked = sp.expand(self._marked(expr), power_exp=False, power_base=False, log=False)
        markers = [_U, _V, _EXP, _LOG_U, _LOG_V, *self._formulas, *self._poles]
        for term in sp.Add.make_args(marked):
            yield _separated(term, markers)

    def _marker(self, formula: Formula) -> sp.Symbol:
        known = next((s for s, f in self._formulas.items() if f == formula), sp.Dummy())
        self._formulas[known] = formula
        return known

    def _marked(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_polynomial(Y):
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._marked, expr.args))
        if isinstance(expr, WAVES):
            return self._marked(expr.rewrite(sp.exp))
        if isinstance(expr, sp.acos | sp.atanh):
            return self._marked(expr.rewrite(sp.asin if isinstance(expr, sp.acos) else sp.log))
        if expr.is_Pow or isinstance(expr, sp.exp):
            return self._power(*(expr.args if expr.is_Pow else expr.as_base_exp()))
        if isinstance(expr, sp.log):
            return self._logarithm(expr)
        if (
            isinstance(expr, sp.legendre)
            and not (expr.args[0].has(Y) or expr.args[0].is_integer)
            and expr.args[1] in (Y, -Y)
        ):
            formula = table.legendre_function(expr.args[0])
            return self._marker(formula if expr.args[1] == Y else table.reflected(formula))
        argument = sp.expand(expr.args[0]) if len(expr.args) == 1 else None
        for side in (1, -1):
            if isinstance(expr, sp.asin) and argument == side * Y:
                return side * self._marker(table.ARCSINE)
            if isinstance(expr, sp.elliptic_k | sp.elliptic_e) and argument == HALF + side * Y / 2:
                formula = table.ELLIPTIC_K if isinstance(expr, sp.elliptic_k) else table.ELLIPTIC_E
                return self._marker(formula if side > 0 else table.reflected(formula))
        raise _unknown(expr)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.has(Y):
            rate = sp.expand(exponent.diff(Y))
            if base.has(Y) or rate.has(Y):
                raise _unknown(base**exponent)
            return base ** exponent.subs(Y, 0) * _EXP ** (rate * sp.log(base))
        if exponent.is_Integer and exponent > 0:
            return self._marked(base) ** exponent
        scale, lines = _linear_factors(base)
        result = scale**exponent
        for line, count in lines:
            result *= self._line_power(line, count * exponent)
        if (
            not exponent.is_Integer
            and len(lines) > 1
            and any(l.free_symbols - {Y} for l, _ in lines)
        ):
            raise _unknown(base**exponent)
        return result

    def _line_power(self, line: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if line in (1 - Y, 1 + Y):
            return (_U if line == 1 - Y else _V) ** exponent
        slope, offset = line.diff(Y), line.subs(Y, 0)
        if exponent.is_Integer and exponent >= 0:
            return line**exponent
        if exponent.is_Integer:
            a = sp.cancel(-offset / slope)
            marker = next((s for s, known in self._poles.items() if known == a), sp.Dummy())
            self._poles[marker] = a
            return (-slope) ** exponent * marker**-exponent
        if not ((exponent + HALF).is_Integer and exponent >= -3 * HALF):
            raise _unknown(line**exponent)
        (r, root, gap), cubed = _generating_form(offset, -slope), exponent < -1
        marker = root * self._marker(table.generating(r, bool(cubed)))
        return marker / gap if cubed else marker * line ** (exponent + HALF)

    def _logarithm(self, expr: sp.Expr) -> sp.Expr:
        scale, lines = _linear_factors(expr.args[0])
        result = simplest(sp.log(scale))
        for line, count in lines:
            if line in (1 - Y, 1 + Y):
                result += count * (_LOG_U if line == 1 - Y else _LOG_V)
                continue
            offset, slope = line.subs(Y, 0), line.diff(Y)
            is_alone = (scale, lines) == (1, [(line, 1)])
            is_plain = slope.is_Rational or (offset.is_Rational and offset > 0)
            if not (is_plain if is_alone else slope in (1, -1) and offset.is_number):
                raise _unknown(expr)
            falls = slope.could_extract_minus_sign()
            formula = table.shifted_log(offset, -slope if falls else slope)
            result += count * self._marker(formula if falls else table.reflected(formula))
        return result

    def _kernel(self, polynomial: sp.Expr, kernel: sp.Expr, whole: sp.Expr) -> list[Match]:
        powers = defaultdict(lambda: sp.S.Zero, {} if kernel == 1 else kernel.as_powers_dict())
        u, v = powers.pop(_U, sp.S.Zero), powers.pop(_V, sp.S.Zero)
        if u.is_Integer and v.is_Integer and set(powers) <= set(self._poles):
            below = sp.Mul(*((self._poles[s] - Y) ** e for s, e in powers.items()))
            return self._rational(polynomial * (1 - Y) ** u * (1 + Y) ** v / below, whole)
        polynomial, u = _absorbed(polynomial, 1 - Y, u)
        polynomial, v = _absorbed(polynomial, 1 + Y, v)
        if any(sign_of(sp.re(e) + 1 if e.is_number else e + 1) in (-1, 0) for e in (u, v)):
            raise _unknown(whole)
        if v == 0 and set(powers) <= {_LOG_U}:
            return [(polynomial, table.power(u, int(powers[_LOG_U])))]
        if u == 0 and set(powers) <= {_LOG_V}:
            return [(polynomial, table.reflected(table.power(v, int(powers[_LOG_V]))))]
        if not powers and (gap := u - v).is_Integer:
            rest = (1 - Y) ** gap if gap > 0 else (1 + Y) ** -gap
            return [(polynomial * rest, table.symmetric_power(v if gap > 0 else u))]
        if u == v == 0 and set(powers) == {_EXP}:
            return [(polynomial, table.exponential(sp.expand(powers[_EXP])))]
        if u == v == 0 and kernel.as_independent(_U, _V, as_Add=False)[0] in self._formulas:
            return [(polynomial, self._formulas[next(iter(powers))])]
        raise _unknown(whole)

    def _rational(self, function: sp.Expr, whole: sp.Expr) -> list[Match]:
        matches: list[Match] = []
        for term in sp.Add.make_args(sp.apart(sp.cancel(function), Y)):
            if term.is_polynomial(Y):
                matches.append((term, None))
                continue
            scale, ((line, count),) = _linear_factors(term)
            slope = line.diff(Y)
            a = sp.cancel(-line.subs(Y, 0) / slope)
            if a in (1, -1):
                raise _unknown(whole)
            matches.append((scale * (-slope) ** count, table.pole(a, -count)))
        return matches


def _separated(term: sp.Expr, markers: list[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """(polynomial, kernel). Multiplying out may have pushed a marker into a sum below the line."""
    polynomial, kernel = term.as_independent(*markers, as_Add=False)
    if any(base.is_Add for base in kernel.as_powers_dict()):
        rest, kernel = sp.factor_terms(kernel).as_independent(*markers, as_Add=False)
        polynomial *= rest
    return polynomial, sp.powsimp(kernel, combine="exp")


def _absorbed(polynomial: sp.Expr, line: sp.Expr, exponent: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Trade whole powers of 1 +- Y with the polynomial, to leave an exponent the table has."""
    if exponent.is_Integer and exponent > 0:
        return polynomial * line**exponent, sp.S.Zero
    while exponent.is_Rational and exponent <= -1 and sp.rem(polynomial, line, Y) == 0:
        polynomial, exponent = sp.quo(polynomial, line, Y), exponent + 1
    return polynomial, exponent


def _linear_factors(expr: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
    """expr = scale * product of line**count, each numeric line positive inside (-1, 1)."""
    if not expr.is_rational_function(Y):
        raise _unknown(expr)
    scale, lines = sp.S.One, []
    factors = [expr] if not expr.diff(Y).has(Y) else sp.Mul.make_args(sp.factor(expr))
    for factor in factors:
        base, count = factor.as_base_exp() if factor.has(Y) else (factor, 1)
        slope, offset = sp.expand(base.diff(Y)), sp.expand(base.subs(Y, 0))
        root = sp.cancel(-offset / slope) if slope != 0 else sp.S.Zero
        if slope == 0:
            scale *= factor
        elif slope.has(Y):
            raise _unknown(expr)
        elif not (root.is_number and root.is_real):
            lines.append((offset + slope * Y, int(count)))
        elif sign_of(abs(root) - 1) in (0, 1):
            side = sign_of(root) or 1
            scale *= (-side * slope) ** count
            lines.append((side * (root - Y), int(count)))
        else:
            raise _unknown(expr)
    return scale, lines


def _generating_form(a: sp.Expr, b: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(r, c, g) with a - b y = (1 - 2 r y + r**2)/c**2, |r| <= 1 and g**2 = a**2 - b**2."""
    if (ratio := b / a).is_number:
        if not ratio.is_real:
            raise _unknown(sp.sqrt(a - b * Y))
        r = sp.radsimp((1 - sp.sqrt(1 - ratio**2)) / ratio)
        root = sp.sqrtdenest(sp.sqrt(sp.radsimp(sp.cancel(2 * r / b))))
        return r, root, a * sp.sqrt(1 - ratio**2)
    # With parameters, the root that is small when they are.
    for r in sp.roots(sp.Poly(b * Y**2 - 2 * a * Y + b, Y), multiple=True):
        symbols = r.free_symbols
        if r.is_polynomial(*symbols) and r.subs(dict.fromkeys(symbols, 0)) == 0:
            return r, (scale := sp.cancel(b / (2 * r))) ** -HALF, scale * (1 - r**2)
    # From the function's own values at the ends, so that the branch is always its own.
    left, right = (sp.expand(sp.sqrt(sp.factor(a + side * b))) for side in (1, -1))
    if isinstance(right, sp.Abs):
        radii = [(left + side * right.args[0]) / 2 for side in (1, -1)]
        return sp.Min(*radii) / sp.Max(*radii), 1 / sp.Max(*radii), left * right
    return (a - left * right) / b, (left - right) / b, left * right
