"""The shortest of several ways to write a rational function that holds sums and constants."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from ..._algebra.domain import N
from ..._algebra.partial_fractions import partial_fractions
from ..._algebra.rational_functions import INDEX, ONE, Rat, total
from ..._numbers.convert import from_fmpq

# The arguments of harmonic numbers and factorials are moved so far, if that shortens a formula.
MOVES = (1, -1, 2, -2)
# Fractions inside a bracket inside a fraction are worth it only if they save a tenth.
_FLAT_BONUS = 0.9


class Atoms:
    """Symbols that stand for harmonic numbers and sums, so that these can be variables."""

    def __init__(self) -> None:
        self._symbols: dict[sp.Expr, sp.Symbol] = {}
        self._values: dict[sp.Expr, sp.Expr] = {}

    def symbol(self, value: sp.Expr) -> Rat:
        if value not in self._symbols:
            self._symbols[value] = sp.Symbol(f"sum{len(self._symbols)}_", legprod=True)
            self._values[self._symbols[value]] = value
        return Rat.of(self._symbols[value])

    def value(self, generator: sp.Expr) -> sp.Expr:
        return self._values.get(generator, generator)

    def among(self, function: Rat) -> list[sp.Expr]:
        """These symbols and the constants in which `function` is a polynomial; sums come first."""
        found = [
            g
            for g in function.generators()
            if (g in self._values or not (g.is_Symbol or g.is_algebraic))
            and not function.bottom.degree(g)
        ]

        ranks = {
            g: (g not in self._values, -function.degree(g), _text(self.value(g))) for g in found
        }
        return sorted(found, key=ranks.__getitem__)


@lru_cache(maxsize=1024)
def _text(expr: sp.Expr) -> str:
    """For an order that is the same in every run. Sum comes before harmonic."""
    return str(expr)


def size(expr: sp.Basic) -> int:
    """About the length of the printed expression, and far quicker to find."""
    if expr.is_Rational:
        return 1 + (abs(expr.p).bit_length() + expr.q.bit_length()) // 4 + 3 * (expr.q > 1)
    if expr.is_Pow and expr.exp == -1:
        return size(expr.base)
    inner = sum(map(size, expr.args))
    if expr.is_Add:
        return inner + 3 * len(expr.args) - 1
    return inner + (len(expr.args) - 1 if expr.is_Mul else 2 if expr.is_Pow else 6 if inner else 1)


def shortest(function: Rat, atoms: Atoms, outside: sp.Expr) -> sp.Expr:
    """The product of `outside` and `function`."""
    for generator in atoms.among(function):
        lowest = next(e for e, c in enumerate(function.coefficients(generator)) if c)
        function /= Rat.of(generator) ** lowest
        outside *= atoms.value(generator) ** lowest
    if not atoms.among(function):
        return _times(function, outside)
    return outside * _polynomial(function, atoms, rescale=True)


def _polynomial(function: Rat, atoms: Atoms, rescale: bool) -> sp.Expr:
    """By powers of its main atom; with `rescale`, also with a common factor taken out."""
    if not (generators := atoms.among(function)):
        return function.factored() if rescale else _rational(function)
    main = generators[0]
    coefficients, variable = function.coefficients(main), atoms.value(main)
    forms = [_by_powers(coefficients, variable, atoms)]
    if not rescale:
        return forms[0]
    leading = _leading(function, atoms)
    for scale in [leading, leading / leading.leading()][: 1 + bool(leading.leading().generators())]:
        scale /= _content(function / scale).q
        if scale - ONE:
            inner = _by_powers([c / scale for c in coefficients], variable, atoms)
            forms.insert(0, _times(scale, inner))
    if (degree := len(coefficients) - 1) > 1 and not atoms.among(coefficients[-1]):
        # Completing the power, as (H + c)**2 for H**2 + 2 c H + c**2.
        offset = coefficients[-2] / coefficients[-1] / degree
        whole = Rat.of(_content(offset).q)
        completed = _polynomial((Rat.of(main) + offset) * whole, atoms, rescale=False)
        powers = function.subs(Rat.of(main) / whole - offset, main).coefficients(main)
        monic = [c / powers[-1] for c in powers]
        forms.append(_times(powers[-1], _by_powers(monic, completed, atoms)))
    return min(forms, key=lambda form: size(form) * (_FLAT_BONUS if form.is_Add else 1))


def _by_powers(coefficients: list[Rat], variable: sp.Expr, atoms: Atoms) -> sp.Expr:
    def term(c: Rat, e: int) -> sp.Expr:
        if e and not atoms.among(c):
            return _times(c, variable**e)
        return _polynomial(c, atoms, rescale=e > 0) * variable**e

    return sp.Add(*(term(c, e) for e, c in enumerate(coefficients) if c))


def _times(function: Rat, expr: sp.Expr) -> sp.Expr:
    """The product, with the number in `function` not multiplied into a bracket."""
    number = _content(function)
    return sp.Mul(number, (function / number).factored(), expr)


def _leading(function: Rat, atoms: Atoms) -> Rat:
    for generator in atoms.among(function):
        function = function.coefficients(generator)[-1]
    return function


def _content(function: Rat) -> sp.Rational:
    """The number beside a quotient of polynomials with whole, coprime coefficients."""
    return from_fmpq(function.num.factor_squarefree()[0] / function.den.factor_squarefree()[0])


def _rational(function: Rat) -> sp.Expr:
    """Factored, or in partial fractions where that is shorter."""
    factored = function.factored()
    if function.generators() != [N] or not function.top.degree():
        return factored
    if any(factor.degree() > 1 for factor, _ in function.bottom.factors()):
        return factored
    polynomial, poles = partial_fractions(function)
    parts = [total(c * INDEX**e for e, c in enumerate(polynomial))]
    parts += [w / pole.factor**e for pole in poles for e, w in enumerate(pole.weights, start=1)]
    return min(factored, sp.Add(*(part.factored() for part in parts)), key=size)
