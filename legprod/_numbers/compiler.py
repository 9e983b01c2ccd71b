"""SymPy expressions compiled to ball arithmetic, so that every value carries a proved radius.

A finite result shows that the expression is defined at every point of the box, and holds its
values there. With ``analytic=True``, or on power series, it also shows it analytic there.
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import overload

import flint
import sympy as sp
from flint import acb, acb_series, arb, arb_series, fmpq, fmpq_poly

from . import taylor
from .cases import CASES, of_complex
from .convert import float_to_ball, to_fmpq
from .functions import BY_LOGARITHMS, CONSTANTS, FUNCTIONS, NotEnclosable
from .hypergeometric import is_on_cut, pfq, whole_differences
from .powers import NAN, disc, is_integer, is_real, modulus_range, on_negative_axis, power
from .taylor import Value, centre, is_finite
from .text import brief
from .vanishing import Sealed

# Symbols have keys from 0 up; subexpressions that recur keep their values under negative keys.
Scope = dict[int, Value]
# A node takes the scope, and whether to answer NaN wherever it may fail to be analytic.
Node = Callable[[Scope, bool], Value]
Number = acb | arb | fmpq | int
_MAX_SUM_TERMS = 100_000


def roots_of(polynomial: fmpq_poly) -> list[acb]:
    """With their multiplicities."""
    # Called by name, since python-flint's stub leaves the multiplicities out.
    found = operator.methodcaller("complex_roots")(polynomial)
    return [root for root, count in found for _ in range(count)]


@lru_cache(maxsize=64)
def _real_roots(coefficients: tuple[fmpq, ...], bits: int) -> list[acb]:
    roots = filter(is_real, roots_of(fmpq_poly(list(coefficients))))
    return sorted(roots, key=lambda z: z.real.mid())


def _mapped(scope: Scope, change: Callable[[Value], Value]) -> Scope:
    return {key: change(value) for key, value in scope.items() if key >= 0}


def _on_line(scope: Scope) -> Scope:
    """The real points of a box, or the constant terms of series."""
    return _mapped(scope, lambda z: acb(z.real) if isinstance(z, acb) else z[0])


def _is_off_line(scope: Scope) -> bool:
    return not all(centre(z).imag.contains(0) for key, z in scope.items() if key >= 0)


def _has_series(values: Sequence[Value]) -> bool:
    return acb_series in map(type, values)


class BallExpression:
    """`expr` as a function of `symbols`, at the working precision of each call.

    With `real`, the symbols stand for real numbers, and ``analytic=True`` gives the continuation
    of the expression from the real points of the box, so that Abs or log(-x) are analytic too.
    """

    def __init__(
        self, expr: sp.Expr, symbols: Sequence[sp.Symbol] = (), *, real: bool = False
    ) -> None:
        if stray := expr.free_symbols - set(symbols):
            names = ", ".join(sorted(map(str, stray)))
            raise NotEnclosable(
                f"a numeric value needs numbers for {names}", remedy="use $subs first"
            )
        self._symbols, self._real = tuple(symbols), real
        self._keys = {symbol: key for key, symbol in enumerate(symbols)}
        self._nodes: dict[sp.Expr, Node] = {}
        self._uses: Counter[sp.Basic] = Counter()
        pending = [expr] if symbols else []
        while pending:
            self._uses[part := pending.pop()] += 1
            pending += part.args if self._uses[part] == 1 else ()
        self._root = self._compile(expr)

    @overload
    def __call__(self, *values: Number, analytic: bool = False) -> acb: ...
    @overload
    def __call__(
        self, *values: Number | acb_series | arb_series, analytic: bool = False
    ) -> Value: ...
    def __call__(self, *values: Number | acb_series | arb_series, analytic: bool = False) -> Value:
        scope: Scope = {}
        terms = None
        for key, value in enumerate(values):
            if isinstance(value, acb_series | arb_series):
                scope[key], terms = acb_series(value), value.prec
            else:
                scope[key] = value if isinstance(value, acb) else acb(value)
        if is_finite(result := self._root(scope, analytic)):
            return result
        return NAN if terms is None else acb_series([NAN] * min(terms, flint.ctx.cap), prec=terms)

    def _compile(self, expr: sp.Expr) -> Node:
        if expr not in self._nodes:
            node = self._new_node(expr)
            if not expr.free_symbols:
                node = _constant(node)
            elif expr.args and self._uses[expr] > 1:
                node = _remembered(node, -1 - len(self._nodes))
            self._nodes[expr] = node
        return self._nodes[expr]

    def _key(self, symbol: sp.Symbol) -> int:
        return self._keys.setdefault(symbol, len(self._symbols) + len(self._keys))

    def _new_node(self, expr: sp.Expr) -> Node:
        if expr.is_Symbol:
            key = self._key(expr)
            return lambda scope, analytic: scope[key]
        if expr.is_Rational:
            return lambda *_: acb(to_fmpq(expr))
        if expr.is_Float:
            return lambda *_: acb(float_to_ball(expr))
        if expr in CONSTANTS:
            return lambda *_: acb(CONSTANTS[expr]())
        if expr.is_Add or expr.is_Mul:
            parts = list(map(self._compile, expr.args))
            combine = operator.add if expr.is_Add else operator.mul
            return lambda scope, analytic: reduce(combine, [p(scope, analytic) for p in parts])
        if expr.is_Pow:
            return self._or_by_modulus(expr, self._power(expr))
        if type(expr) in FUNCTIONS:
            return self._function(expr)
        if type(expr) in CASES:
            return self._cases(expr)
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        if isinstance(expr, sp.hyper):
            return self._hyper(expr)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._finite_sum(expr)
        if isinstance(expr, sp.RootSum | sp.CRootOf):
            return self._roots(expr)
        if isinstance(expr, Sealed):
            return self._roots(expr.root)
        if isinstance(expr, sp.atan2):
            return self._compile(sp.arg(expr.args[1] + sp.I * expr.args[0], evaluate=False))
        return self._other(expr)

    def _other(self, expr: sp.Expr) -> Node:
        raise NotEnclosable(f"{brief(expr)} has no ball arithmetic; write it with common functions")

    def _side_of_cut(self, part: Node, scope: Scope, value: Value) -> int | None:
        """1, 0 or -1 if `part` runs above, along or below the negative axis."""
        if isinstance(value, acb_series):
            return 0 if taylor.is_real_valued(value) and value[0].real < 0 else None
        if not (self._real and value.real < 0):
            return None
        height = centre(part(_on_line(scope), False)).imag
        return 0 if height.is_zero() else 1 if height > 0 else -1 if height < 0 else None

    def _function(self, expr: sp.Expr) -> Node:
        value, singular, across = FUNCTIONS[type(expr)]
        parts = list(map(self._compile, expr.args))
        of_series = taylor.OfSeries(expr, BallExpression)
        form = BY_LOGARITHMS.get(type(expr)) if self._real and expr.free_symbols else None
        by_logarithms = form and cache(lambda: self._compile(form(*expr.args)))

        def node(scope: Scope, analytic: bool) -> Value:
            args = [part(scope, analytic) for part in parts]
            if not all(map(is_finite, args)):
                return NAN
            is_series = _has_series(args)
            centres = list(map(centre, args)) if is_series else args
            is_strict = analytic or is_series
            side = self._side_of_cut(parts[-1], scope, args[-1]) if is_strict and across else None
            if across and side is not None:
                result = across(side, *centres)
            else:
                # A box past the cut, seen from the real line, needs the continuation too.
                is_apart = by_logarithms and analytic and _is_off_line(scope)
                result = NAN if is_apart or (is_strict and singular(*centres)) else value(*centres)
            if not result.is_finite():
                return by_logarithms()(scope, analytic) if by_logarithms else NAN
            return of_series(result, args) if is_series else result

        return node

    def _power(self, expr: sp.Pow) -> Node:
        if expr.exp.is_negative and isinstance(expr.base, sp.gamma | sp.factorial):
            return self._over_gamma(expr)
        base = self._compile(expr.base)
        if expr.exp.is_Integer:
            whole = int(expr.exp)
            return lambda scope, analytic: taylor.whole_power(base(scope, analytic), whole)
        return self._real_power(base, self._compile(expr.exp), bool(expr.base.free_symbols))

    def _or_by_modulus(self, expr: sp.Pow, plain: Node) -> Node:
        """For a power of an exponential sum, whose ball may hold zero though it is far from it."""
        if not (expr.exp.is_Rational and expr.exp < 0 and expr.base.has(sp.exp, sp.cosh, sp.sinh)):
            return plain

        def node(scope: Scope, analytic: bool) -> Value:
            if is_finite(value := plain(scope, analytic)) or _has_series(list(scope.values())):
                return value
            if analytic and not expr.exp.is_Integer:
                return value
            bounds = modulus_range(expr.base, lambda e: centre(self._compile(e)(scope, analytic)))
            if not bounds[0] > 0:
                return value
            size = disc(bounds[0] ** to_fmpq(expr.exp))
            is_line = expr.exp.is_Integer and is_real(
                centre(self._compile(expr.base)(scope, False))
            )
            return acb(size.real) if is_line else size

        return node

    def _real_power(self, base: Node, exponent: Node, base_varies: bool) -> Node:
        def node(scope: Scope, analytic: bool) -> Value:
            z, w = base(scope, analytic), exponent(scope, analytic)
            if not (is_finite(z) and is_finite(w)):
                return NAN
            if not (base_varies and (analytic or isinstance(z, acb_series))):
                return taylor.any_power(z, w)
            if (side := self._side_of_cut(base, scope, z)) is None:
                return NAN if on_negative_axis(centre(z)) else taylor.any_power(z, w)
            v = w * (side or 1)
            turn = v.exp_pi_i() if isinstance(v, acb) else (v * acb(0, arb.pi())).exp()
            return taylor.any_power(-z, w) * turn

        return node

    def _over_gamma(self, expr: sp.Pow) -> Node:
        """Negative powers of gamma, which vanish at its poles."""
        argument = self._compile(expr.base.args[0] + int(isinstance(expr.base, sp.factorial)))
        exponent = self._compile(-expr.exp)
        plain = self._real_power(self._compile(expr.base), self._compile(expr.exp), True)

        def node(scope: Scope, analytic: bool) -> Value:
            if not is_finite(z := argument(scope, analytic)):
                return NAN
            inverse = z.rgamma()
            if expr.exp.is_Integer:
                return taylor.whole_power(inverse, -int(expr.exp))
            if analytic or isinstance(inverse, acb_series) or not inverse.contains(0):
                return plain(scope, analytic)
            # On the negative axis gamma**-w is the conjugate of (1/gamma)**w.
            bound = power(inverse, centre(exponent(scope, False)))
            return bound.union(bound.conjugate())

        return node

    def _cases(self, expr: sp.Expr) -> Node:
        value, case = CASES[type(expr)]
        parts = list(map(self._compile, expr.args))

        def node(scope: Scope, analytic: bool) -> Value:
            args = [part(scope, analytic) for part in parts]
            if not all(map(is_finite, args)):
                return NAN
            if _has_series(args):
                on_line = list(map(centre, args))
                are_real = all(map(taylor.is_real_valued, args))
            elif not analytic:
                return value(*args)
            elif self._real:
                on_line = [centre(part(_on_line(scope), False)) for part in parts]
                are_real = all(map(is_real, on_line))
            else:
                return NAN
            if not are_real:
                return of_complex(type(expr), args[0], self._reflected(parts[0], scope, args[0]))
            if (linear := case(*(z.real for z in on_line))) is None:
                return NAN
            return reduce(operator.add, map(operator.mul, args, linear[1:]), acb(linear[0]))

        return node

    def _reflected(self, part: Node, scope: Scope, value: Value) -> Value:
        """conj g(conj z), which is analytic and equals conj g on the real line."""
        if isinstance(value, acb):
            value = part(_mapped(scope, taylor.conjugate), True)
        return taylor.conjugate(value)

    def _condition(self, condition: sp.Basic) -> Callable[[Scope, bool], bool | None]:
        """A test that answers None where the balls cannot tell or, if strict, on a boundary."""
        if condition in (sp.true, sp.false):
            return lambda *_: bool(condition)
        if isinstance(condition, sp.Not | sp.ITE | sp.Xor) and condition.to_nnf() != condition:
            return self._condition(condition.to_nnf())
        if isinstance(condition, sp.And | sp.Or):
            tests = list(map(self._condition, condition.args))
            decisive = isinstance(condition, sp.Or)

            def combined(scope: Scope, strict: bool) -> bool | None:
                answers = {test(scope, strict) for test in tests}
                return (
                    decisive if decisive in answers else None if None in answers else not decisive
                )

            return combined
        if not condition.is_Relational:
            raise NotEnclosable(f"the condition {brief(condition)} must be made of inequalities")
        left, right = map(self._compile, condition.args)
        holds = {sign: bool(condition.func(sign, 0)) for sign in (-1, 0, 1)}

        def test(scope: Scope, strict: bool) -> bool | None:
            gap = centre(left(scope, False) - right(scope, False))
            if not gap.is_finite():
                return None
            if not gap.imag.contains(0):
                return holds[1] if holds[1] == holds[-1] else None
            if gap.real > 0 or gap.real < 0:
                return holds[1 if gap.real > 0 else -1]
            return holds[0] if gap.is_zero() and not strict else None

        return test

    def _piecewise(self, expr: sp.Piecewise) -> Node:
        branches = [(self._compile(p.expr), self._condition(p.cond)) for p in expr.args]

        def node(scope: Scope, analytic: bool) -> Value:
            is_series = _has_series(list(scope.values()))
            if analytic and not (self._real or is_series):
                return NAN
            strict, possible = analytic or is_series, []
            tested = _on_line(scope) if strict else scope
            for branch, test in branches:
                if (answer := test(tested, strict)) is False:
                    continue
                if strict:
                    return branch(scope, analytic) if answer else NAN
                possible.append(centre(branch(scope, False)))
                if answer:
                    return reduce(acb.union, possible) if all(map(is_finite, possible)) else NAN
            return NAN

        return node

    def _hyper(self, expr: sp.hyper) -> Node:
        parts = list(map(self._compile, (*expr.ap, *expr.bq, expr.argument)))
        count, of_series = len(expr.ap), taylor.OfSeries(expr, BallExpression)
        whole = whole_differences(expr.ap, expr.bq)

        def node(scope: Scope, analytic: bool) -> Value:
            args = [part(scope, analytic) for part in parts]
            *parameters, z = centres = list(map(centre, args))
            upper, lower, is_series = parameters[:count], parameters[count:], _has_series(args)
            is_cut = (analytic or is_series) and is_on_cut(upper, lower, z)
            if is_cut or not all(map(is_finite, centres)):
                return NAN
            result = pfq(upper, lower, z, **whole)
            return of_series(result, args) if is_series else result

        return node

    def _roots(self, expr: sp.RootSum | sp.CRootOf) -> Node:
        if not (expr.poly.domain.is_QQ or expr.poly.domain.is_ZZ):
            raise NotEnclosable(f"the roots of {brief(expr.poly.as_expr())} cannot be enclosed")
        exact = fmpq_poly([to_fmpq(c) for c in reversed(expr.poly.all_coeffs())])
        if isinstance(expr, sp.RootSum):
            key, body = self._key(*expr.fun.variables), self._compile(expr.fun.expr)
            return lambda scope, analytic: reduce(
                operator.add, (body(_bound(scope, key, z), analytic) for z in roots_of(exact))
            )
        if not expr.is_real:
            return self._other(expr)
        return lambda *_: _real_roots(tuple(exact.coeffs()), flint.ctx.prec)[expr.index]

    def _finite_sum(self, expr: sp.Sum | sp.Product) -> Node:
        *inner, (index, low, high) = expr.limits
        if low.is_infinite or high.is_infinite:
            raise NotEnclosable(
                f"{brief(expr)} is an infinite sum or product; give its closed form"
            )
        body = self._compile(expr.func(expr.function, *inner) if inner else expr.function)
        key, ends = self._key(index), (self._compile(low), self._compile(high + 1))
        combine, empty = (operator.add, 0) if isinstance(expr, sp.Sum) else (operator.mul, 1)
        range_varies = sp.Tuple(low, high).has(*self._symbols)

        def node(scope: Scope, analytic: bool) -> Value:
            limits = [end(scope, False) for end in ends]
            if (analytic and range_varies) or _has_series(limits):
                return NAN
            if not all(is_integer(centre(limit)) for limit in limits):
                return NAN
            first, stop = (int(centre(limit).real.fmpq().p) for limit in limits)
            # A reversed range has two readings, empty or negated, so it is given neither.
            if not 0 <= stop - first <= _MAX_SUM_TERMS:
                return NAN
            terms = (body(_bound(scope, key, acb(i)), analytic) for i in range(first, stop))
            return reduce(combine, terms, acb(empty))

        return node


def _bound(scope: Scope, key: int, value: acb) -> Scope:
    return {**_mapped(scope, lambda z: z), key: value}


def _constant(node: Node) -> Node:
    by_precision: dict[int, Value] = {}

    def constant(scope: Scope, analytic: bool) -> Value:
        if (bits := flint.ctx.prec) not in by_precision:
            by_precision[bits] = node({}, False)
        return by_precision[bits]

    return constant


def _remembered(node: Node, key: int) -> Node:
    def remembered(scope: Scope, analytic: bool) -> Value:
        if key not in scope:
            scope[key] = node(scope, analytic)
        return scope[key]

    return remembered
