"""An expression as typed, read into a `Form` that equals it for all large indices.

Nothing is substituted in SymPy, and every part is read, so no pole can cancel unseen.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq

from ..._numbers.convert import to_fmpq
from .function_field import (
    MAX_TERMS,
    PLAIN,
    Exponential,
    Field,
    Form,
    Generator,
    Quotient,
    Unproved,
    i,
    is_periodic,
    n,
)
from .shift_rules import (
    CASES,
    DEFINITIONS,
    ENTIRE,
    RULES,
    At,
    Rule,
    as_sum,
    holds,
    nu,
    outermost,
    s,
    unshifted,
    within_disc,
    z,
)
from .validity import Validity

# Arguments further apart than this are not related, since the rule is applied once a step.
_REACH = 200
# Sums, products and rising factorials of up to this many terms are written out.
_WRITTEN_OUT = 64
# Larger integers are not worth factoring.
_FACTORED = 10**12
_ONE = fmpq(1)
_RULES = {(f.func, len(f.args)): (f.args, rule) for f, rule in RULES.items()}
_DEFINITIONS = {(f.func, len(f.args)): (f.args, value) for f, value in DEFINITIONS.items()}
# Stands for what is carried along unread.
Held = sp.Function("held")

Values = Mapping[sp.Symbol, Quotient]
# A sum whose terms hold an index k, on the class k = slope * nu + residue: (sum, slope, residue).
SumClass = tuple[sp.Expr, int, int]


class Finer(Exception):
    """The index must be split into `factor` times as many residue classes."""

    def __init__(self, factor: int) -> None:
        self.factor = factor


@lru_cache(maxsize=1 << 14)
def symbols_in(expr: sp.Expr) -> tuple[sp.Symbol, ...]:
    return tuple(sorted(expr.free_symbols, key=sp.default_sort_key))


def _atoms(base: sp.Expr, exponent: sp.Expr) -> list[tuple[sp.Expr, fmpq]]:
    """base**exponent as a product of rational powers, of primes where it can be."""
    found = []
    for term in sp.Add.make_args(sp.expand_mul(exponent)):
        weight, rest = term.as_coeff_Mul()
        if base == sp.E and rest == sp.I * sp.pi:
            found.append((sp.S.NegativeOne, to_fmpq(weight)))
        elif base.is_Rational and max(abs(base.p), base.q) < _FACTORED:
            found += [_atom(sp.S(p), rest, weight * e) for p, e in sp.factorrat(base).items()]
        elif rest == 1 and weight.is_Integer and (base.is_Mul or base.as_base_exp()[1] != 1):
            for inner, power in (factor.as_base_exp() for factor in sp.Mul.make_args(base)):
                found += _atoms(inner, power * weight)
        else:
            found.append(_atom(base, rest, weight))
    return found


def _atom(base: sp.Expr, power: sp.Expr, weight: sp.Rational) -> tuple[sp.Expr, fmpq]:
    """A root is left inside unless it is the principal one: sqrt(a**b) need not be a**(b/2)."""
    is_slow_wave = base is sp.E and power.is_number and (sp.pi - abs(sp.im(power))).is_positive
    if power == 1 or (base.is_positive and power.is_real) or is_slow_wave:
        return base**power, to_fmpq(weight)
    return base ** (power / weight.q), fmpq(weight.p)


@lru_cache(maxsize=1024)
def _bound_names(expr: sp.Expr) -> sp.Expr:
    """With the indices of sums named by their depth, so that equal sums look alike."""
    if not isinstance(expr, sp.Sum | sp.Product):
        inner = {total: _bound_names(total) for total in expr.atoms(sp.Sum, sp.Product)}
        return expr.xreplace(inner)
    term, index, low, high = outermost(expr)
    depth = sum(len(total.limits) for total in term.atoms(sp.Sum, sp.Product))
    name = sp.Symbol(f"j{depth}", checker=True)
    return expr.func(_bound_names(term).xreplace({index: name}), (name, low, high))


class Reader:
    """Each form that it returns equals its expression, which is defined, wherever `validity` says.

    The exception is a part listed in `doubtful`: it has no rule, and may be undefined anywhere.
    """

    def __init__(self, room: int = 1, rules: Mapping[Hashable, Rule] | None = None) -> None:
        self.field = Field()
        self.validity = Validity(self.field)
        self.one = Form.of(self.field.number(1))
        # By how much the residue classes may still be split.
        self.room = room
        # Further rules, for each `SumClass` or undefined function; `sums` lists the classes met.
        self.rules = rules or {}
        self.sums: set[SumClass] = set()
        self.doubtful: set[sp.Expr] = set()
        self._read: dict[Hashable, Form] = {}
        self._known: dict[Hashable, list[tuple[Quotient, dict[int, Form]]]] = {}

    def __call__(self, expr: sp.Expr, values: Values) -> Form:
        key = expr, *(values[v].key if v in values else None for v in symbols_in(expr))
        if key not in self._read:
            self._read[key] = self._form(expr, values)
        return self._read[key]

    def _form(self, expr: sp.Expr, values: Values) -> Form:
        if expr.is_Rational:
            return Form.of(self.field.number(to_fmpq(expr)))
        if expr.is_Add:
            terms = (term for part in expr.args for term in self(part, values).terms.items())
            return Form(self.field, terms)
        if expr.is_Mul:
            return reduce(Form.__mul__, (self(part, values) for part in expr.args))
        if expr in values:
            return Form.of(values[expr])
        if isinstance(expr, At):
            inner, symbol, value = expr.args
            return self(inner, {**values, symbol: self.quotient(value, values)})
        try:
            return self._function(expr, values)
        except Unproved:
            return self._unread(expr, values)

    def quotient(self, expr: sp.Expr, values: Values) -> Quotient:
        if not (form := self(expr, values)).is_rational():
            self._split_periods(form)
            raise Unproved("an argument is not a rational function")
        return form.terms.get(PLAIN, self.field.number(0))

    def _split(self, factor: int) -> None:
        if 1 < factor <= self.room:
            raise Finer(factor)

    def _split_periods(self, form: Form) -> None:
        self._split(math.lcm(*(int((e / 2).q) for g, e in form.powers() if is_periodic(g))))

    def _is_whole(self, argument: Quotient) -> bool:
        """Whether an argument that steps by integers is an integer."""
        slope, inner_slope, offset = argument.line()
        if (rate := slope.rational()) is not None:
            self._split(int(rate.q))
        if slope.integer() is None or inner_slope.integer() is None:
            raise Unproved("an argument does not step by integers")
        return self.validity.is_integer(offset)

    def _is_negative(self, whole: Quotient) -> bool:
        return self.validity.sign(whole + fmpq(1, 2)) < 0

    def _generator(self, expr: sp.Expr) -> Form:
        if expr.has(n, i):
            return Form.of(self.field.number(1), (expr, _ONE))
        return Form.of(self.field.variable(expr))

    def reciprocal(self, form: Form) -> Form:
        never_zero = Exponential | sp.gamma | sp.exp | sp.Pow | sp.Product
        if len(form.terms) != 1 or not all(isinstance(g, never_zero) for g, _ in form.powers()):
            self._split_periods(form)
            raise Unproved("a denominator may vanish")
        self.validity.nonzero(*form.terms.values())
        return form**-1

    def _unread(self, expr: sp.Expr, values: Values) -> Form:
        """A part without a rule, as a generator of its own."""
        used = [v for v in symbols_in(expr) if v in values]
        if isinstance(expr, (*ENTIRE, sp.Pow)) or (
            isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise | sp.hyper)
        ):
            parts = [self(part, values) for part in expr.args]
            for part in parts:
                self._split_periods(part)
            held = expr.func(*(part.expr() for part in parts), evaluate=False)
        else:
            parts, held = [], Held(_bound_names(expr), *(values[v].expr() for v in used))
        if not self._is_finite(expr, parts):
            self.doubtful.add(held)
        return Form.of(self.field.number(1), (held, _ONE))

    def _is_finite(self, expr: sp.Expr, parts: list[Form]) -> bool:
        if not isinstance(expr, sp.Pow | sp.log | sp.Mod):
            return isinstance(expr, ENTIRE)
        try:
            return bool(self.reciprocal(parts[isinstance(expr, sp.Mod)]))
        except Unproved:
            return False

    def _function(self, expr: sp.Expr, values: Values) -> Form:
        def sign(part: sp.Expr) -> int:
            return self.validity.sign(self.quotient(part, values))

        if expr.is_Pow or isinstance(expr, sp.exp) or expr is sp.I:
            base, exponent = expr.args if expr.is_Pow else expr.as_base_exp()
            return self._power(base, exponent, values)
        if values.keys().isdisjoint(symbols_in(expr)) and not isinstance(expr, sp.gamma):
            return Form.of(self.field.variable(_bound_names(expr)))
        if isinstance(expr, sp.Piecewise):
            for piece in expr.args:
                if (is_taken := holds(piece.cond, sign)) is None:
                    break
                if is_taken:
                    return self(piece.expr, values)
            raise Unproved("no case is known to hold")
        if isinstance(expr, sp.Sum | sp.Product):
            return self._sum(expr, values)
        if isinstance(expr, sp.hyper):
            return self._hyper(expr, values)
        if type(expr) in CASES:
            return self(CASES[type(expr)](sign, *expr.args), values)
        if not isinstance(expr, sp.Function):
            raise Unproved("an expression has no rule")
        return self._applied(expr.func, [self.quotient(part, values) for part in expr.args])

    def _applied(self, kind: type, args: list[Quotient]) -> Form:
        if kind in self.rules:
            # Left to the caller, who can apply the rule from the highest shift down.
            return self._generator(kind(args[0].expr()))
        is_constant = not any(a.holds(n, i) for a in args)
        if is_constant and any(abs(a.rational() or _ONE) > MAX_TERMS for a in args):
            raise Unproved("a constant is too long to write out")
        if is_constant and kind not in (sp.gamma, sp.factorial, sp.rf, sp.ff, sp.binomial):
            return self(kind(*(a.expr() for a in args)), {})
        if kind is sp.gamma and args[0].rational() is not None:
            value = sp.gamma(args[0].expr())
            return self._generator(value) if isinstance(value, sp.gamma) else self(value, {})
        if kind is sp.legendre and self._is_whole(args[0]) and self._is_negative(args[0]):
            args[0] = (args[0] + 1) * -1
        if (kind, len(args)) in _DEFINITIONS:
            names, definition = _DEFINITIONS[kind, len(args)]
            return self(definition, dict(zip(names, args)))
        if (kind, len(args)) not in _RULES:
            return self._by_gammas(kind, args)
        names, rule = _RULES[kind, len(args)]
        others = dict(zip(names, args))
        order = others.pop(nu)
        if any(other.holds(n, i) for other in others.values()):
            raise Unproved("the index stands in two arguments of a function")
        shown = {name: other.expr() for name, other in others.items()}
        # A member is finite because its rule leads to it, even where no shift is asked for.
        for weight in (rule.coefficients[0], rule.coefficients[-1]):
            self.reciprocal(self(sp.S(weight), {**others, nu: order}))
        for part in (*rule.coefficients[1:-1], rule.rhs):
            self(sp.S(part), {**others, nu: order})

        def member(at: sp.Expr) -> sp.Expr:
            unevaluated: Callable[..., sp.Expr] = kind
            return unevaluated(*(shown.get(name, at) for name in names), evaluate=False)

        return self._shifted(member(nu), rule, order, others, member)

    def _by_gammas(self, kind: type, args: list[Quotient]) -> Form:
        """The functions whose definition depends on which of their arguments are integers."""
        first, last = args[0], args[-1]
        values = {z: first, s: last}
        if kind is sp.floor:
            self._is_whole(first - (offset := first.line()[2]))
            return Form.of(first - offset) + self(sp.floor(offset.expr()), {})
        if kind is sp.polygamma and (order := first.integer()) is not None and order >= 0:
            tail = (sp.zeta(order + 1) if order else sp.EulerGamma) - sp.harmonic(s - 1, order + 1)
            return self(tail, values) * ((-1) ** (order + 1) * math.factorial(order))
        if kind is sp.factorial2 and self._is_whole(first):
            scale = 1 if self._is_whole(first / 2) else sp.sqrt(2 / sp.pi)
            return self(scale * 2 ** (z / 2) * sp.gamma(z / 2 + 1), values)
        if kind is sp.binomial:
            if self._is_whole(last) and self._is_negative(last):
                return self.one * 0
            return self(sp.ff(z, s) / sp.gamma(s + 1), values)
        if kind is sp.ff:
            return self._applied(sp.rf, [first - last + 1, last])
        if kind is not sp.rf:
            raise Unproved("a function has no rule")
        if (count := last.integer()) is not None and 0 <= count <= _WRITTEN_OUT:
            return math.prod((Form.of(first + j) for j in range(count)), start=self.one)
        if self._is_whole(first) and self._is_negative(first - 1):
            if self._is_whole(last):
                return self((-1) ** s * sp.gamma(1 - z) / sp.gamma(1 - z - s), values)
            raise Unproved("a rising factorial starts at a pole")
        return self(sp.gamma(z + s) / sp.gamma(z), values)

    def _power(self, base: sp.Expr, exponent: sp.Expr, values: Values) -> Form:
        power = self.quotient(exponent, values)
        if (count := power.integer()) is not None:
            if count < 0 and isinstance(base, sp.gamma | sp.factorial):
                argument = self.quotient(base.args[0], values) + isinstance(base, sp.factorial)
                if self._is_whole(argument) and self._is_negative(argument - 1):
                    return self.one * 0
            form = self(base, values)
            return form**count if count >= 0 else self.reciprocal(form) ** -count
        root = self.quotient(base, values)
        if not root:
            self.validity.positive(power)
            return self.one * 0
        if root.holds(n, i):
            return self._radical(root, power)
        if not (root.rational() or base is sp.E):
            self.validity.nonzero(root)
        base, c = sp.factor(root.expr()), self.field.number(1)
        *slopes, offset = (part.expr() for part in power.line())
        for atom, e in _atoms(base, offset):
            # Not `self(atom)` at once, since a symbolic power would come back here.
            is_plain = atom.as_base_exp()[1] == 1 and atom is not sp.E
            whole = self.quotient(atom, {}) if is_plain else self.field.variable(atom)
            c *= whole ** int(e.floor())
            if e.q > 1:
                c *= self.field.variable(atom ** sp.Rational(1, int(e.q))) ** int(e.p % e.q)
        powers: list[tuple[Generator, fmpq]] = [
            (Exponential(atom, index), e)
            for slope, index in zip(slopes, (n, i))
            for atom, e in _atoms(base, slope)
        ]
        return Form.of(c, *powers)

    def _radical(self, base: Quotient, power: Quotient) -> Form:
        """A rational power of a rational function, by one root of its monic multiple."""
        exponent = power.rational()
        if exponent is None:
            raise Unproved("a power has no rule")
        self.validity.nonzero(base)
        scale, rest = abs(base.top.leading_coefficient()), exponent - exponent.floor()
        root = sp.Pow((base / scale).expr(), sp.Rational(1, int(rest.q)), evaluate=False)
        constant = self(z**s, {z: self.field.number(scale), s: self.field.number(rest)})
        return Form.of(base ** int(exponent.floor()), (root, fmpq(rest.p))) * constant

    def _shifted(
        self,
        name: Hashable,
        rule: Rule,
        order: Quotient,
        values: Values,
        member: Callable[[sp.Expr], sp.Expr],
    ) -> Form:
        """A member of a family, by its rule from those at the first nearby order that was met."""
        size, is_whole = len(rule.coefficients) - 1, self._is_whole(order)

        def admit(at: Quotient) -> None:
            if is_whole and rule.lowest is not None:
                self.validity.positive(at - rule.lowest + 1)

        admit(order)
        met = self._known.setdefault(name, [])
        for first, known in met:  # noqa: B007
            if (target := (order - first).integer()) is not None and abs(target) <= _REACH:
                break
        else:
            first, target = order, 0
            known = {j: self._generator(member((order + j).expr())) for j in range(size)}
            met.append((first, known))
        while target not in known:
            last = max(known, default=target - 1)
            low, new = (last + 1 - size, size) if target > last else (min(known) - 1, 0)
            admit(first + low)
            at = {**values, nu: first + low}
            weights = [self(sp.S(c), at) for c in rule.coefficients]
            rest = (w * known[low + j] for j, w in enumerate(weights) if j != new)
            remainder = self(sp.S(rule.rhs), at) - sum(rest, self.one * 0)
            known[low + new] = remainder * self.reciprocal(weights[new])
        return known[target]

    def _hyper(self, function: sp.hyper, values: Values) -> Form:
        for upper in function.ap:
            argument = self.quotient(upper, values)
            if self._may_end(argument) and self._is_whole(argument):
                return self._sum(as_sum(function, -upper), values)
        if (inside := within_disc(function)) is not None:
            return self(inside, values)
        k, *others = (v for v in symbols_in(function) if v in values)
        if not others:
            function, shift = unshifted(function, k)
            values = {**values, k: values[k] + shift}
        return self._sum(as_sum(function, sp.oo), values)

    def _may_end(self, upper: Quotient) -> bool:
        """Whether a parameter is at most 0, and whole on some residue class."""
        slope, _, offset = upper.line()
        if (rate := slope.rational()) is None or upper.holds(i):
            return self._is_whole(upper) and self._is_negative(upper - 1)
        return self.validity.is_integer(offset * int(rate.q)) and self.validity.sign(upper) <= 0

    def _sum(self, total: sp.Sum | sp.Product, values: Values) -> Form:
        term, index, low, high = outermost(total)
        first = self.quotient(low, values)
        last = None if high is sp.oo else self.quotient(high, values)
        if not all(self._is_whole(end) for end in (first, last) if end is not None):
            raise Unproved("a sum does not end at integers")
        is_sum = isinstance(total, sp.Sum)
        count = None if last is None else (last - first + 1).integer()
        if count is not None and 0 <= count <= _WRITTEN_OUT:
            terms = [self(term, {**values, index: first + j}) for j in range(count)]
            return sum(terms, self.one * 0) if is_sum else math.prod(terms, start=self.one)
        outside, inside = term.as_independent(index, as_Add=False)
        if is_sum and outside != 1:
            return self(outside, values) * self._sum(sp.Sum(inside, (index, low, high)), values)
        outer = (term.free_symbols - {index}) & set(values)
        if last is None or outer or (start := first.integer()) is None:
            return self._definite(total, values)
        # Every term is read, on each residue class, so that each is known to be defined.
        for j in range(1, max(abs(slope.integer() or 0) for slope in last.line()[:2]) + 1):
            form = self(term, {index: last + j})
            if not is_sum:
                self.reciprocal(form)
        following = At(term, index, nu + 1)
        rule = (
            Rule((-1, 1), following, start - 1) if is_sum else Rule((-following, 1), 0, start - 1)
        )

        def member(at: sp.Expr) -> sp.Expr:
            return _bound_names(total.func(term, (index, start, at)))

        return self._shifted(member(nu), rule, last, {}, member)

    def _definite(self, total: sp.Expr, values: Values) -> Form:
        """A sum whose terms hold the index has a rule only if one is given."""
        outer = total.free_symbols & set(values)
        if len(outer) != 1 or not isinstance(total, sp.Sum):
            raise Unproved("a sum holds several indices")
        (k,) = outer
        slope, inner_slope, offset = (part.integer() for part in values[k].line())
        if slope is None or slope <= 0 or inner_slope != 0 or offset is None:
            raise Unproved("a sum whose terms hold an index stands inside another")
        named = _bound_names(total.xreplace({k: n}))
        self.sums.add(key := (named, slope, offset % slope))
        if key not in self.rules:
            raise Unproved("a sum has no rule")
        order = self.field.variable(n) + offset // slope
        return self._shifted(key, self.rules[key], order, {}, lambda at: Held(*key, at))
