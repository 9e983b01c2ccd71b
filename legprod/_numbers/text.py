"""Text for numbers of any length.

Python refuses ``str`` of an integer past 4300 digits, and so do SymPy's printers. Lifting that
limit would change the user's whole process, so long integers are written by FLINT instead.
"""

from __future__ import annotations

import sympy as sp
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode
from sympy.printing.pretty.stringpict import prettyForm
from sympy.printing.str import StrPrinter

# Python's limit can be set as low as 640 digits.
LONG_BITS = 2100
# Trailing zeros are digits too, and a long run of leading ones is hard to count.
_FLOAT_STYLE = {"full_prec": True, "min": -5}
_GREEK_NAMES = {letter: name for name, letter in greek_unicode.items()}


def _fraction_text(number: sp.Rational) -> str:
    return str(fmpz(number.p)) + ("" if number.q == 1 else f"/{fmpz(number.q)}")


def _fraction_latex(number: sp.Rational) -> str:
    if number.q == 1:
        return str(fmpz(number.p))
    sign = "- " if number.p < 0 else ""
    return rf"{sign}\frac{{{fmpz(abs(number.p))}}}{{{fmpz(number.q)}}}"


class _Text(StrPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        return _fraction_text(number)

    _print_Integer = _print_Rational


class _Latex(LatexPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        return _fraction_latex(number)

    def _deal_with_super_sub(self, name: str, style: str = "plain") -> str:
        """A Greek letter in a symbol's name becomes its command, which any TeX reads."""
        return super()._deal_with_super_sub(_GREEK_NAMES.get(name, name), style)

    def _print_harmonic(self, number: sp.harmonic, exp: str | None = None) -> str:
        end, *order = map(self._print, number.args)
        text = f"H_{{{end}}}" + "".join(f"^{{({s})}}" for s in order)
        if exp is None:
            return text
        return rf"\left({text}\right)^{{{exp}}}" if order else f"{text}^{{{exp}}}"

    def _print_RisingFactorial(self, product: sp.rf, exp: str | None = None) -> str:
        base, count = map(self._print, product.args)
        return rf"\left({base}\right)_{{{count}}}" + ("" if exp is None else f"^{{{exp}}}")

    def _as_ordered_terms(self, total: sp.Add, order: str | None = None) -> list[sp.Expr]:
        """With sums last, so that no term seems to lie inside one."""
        return sorted(super()._as_ordered_terms(total, order), key=lambda term: term.has(sp.Sum))


def to_text(expr: sp.Basic) -> str:
    return str(_Text(_FLOAT_STYLE).doprint(expr))


def to_latex(expr: sp.Basic) -> str:
    return str(_Latex(_FLOAT_STYLE).doprint(expr))


def brief(value: object, width: int = 70) -> str:
    """A value as an error message shows it."""
    if isinstance(value, sp.Basic):
        text = str(_Text().doprint(value))
    elif type(value) is int:
        text = str(fmpz(value))
    else:
        try:
            text = repr(value)
        except ValueError:
            text = f"a very long {type(value).__name__}"
    text = " ".join(text.split())
    return text if len(text) <= width else text[: width - 3] + "..."


class _LongDigits(int):
    """An integer that prints at any length, for SymPy printers that call ``str`` on it."""

    def __repr__(self) -> str:
        return str(fmpz(self))

    def __reduce__(self) -> tuple[type, tuple[int, ...]]:
        return int, (int(self),)


class _PrintsInFull:
    """Mixin for a SymPy rational that prints at any length and is otherwise the plain kind."""

    __slots__ = ()
    p: int
    q: int

    def _sympystr(self, printer: object) -> str:
        return _fraction_text(self)

    def _latex(self, printer: object) -> str:
        return _fraction_latex(self)

    def _pretty(self, printer: object) -> prettyForm:
        return prettyForm(_fraction_text(self))

    def __reduce_ex__(self, protocol: object) -> tuple[type, tuple[int, ...]]:
        return sp.Rational, (int(self.p), int(self.q))


# SymPy hashes and orders by class name, so these keep the names of their bases.
_LongRational = type("Rational", (_PrintsInFull, sp.Rational), {"__slots__": ()})
_LongInteger = type("Integer", (_PrintsInFull, sp.Integer), {"__slots__": ()})


def rational(p: int, q: int) -> sp.Rational:
    """The SymPy number p/q, for coprime p and q > 0, printable at any length."""
    if p.bit_length() < LONG_BITS and q.bit_length() < LONG_BITS:
        return sp.Rational.from_coprime_ints(p, q)
    number = sp.Expr.__new__(_LongInteger if q == 1 else _LongRational)
    number.p = _LongDigits(p)
    if q != 1:
        number.q = _LongDigits(q)
    return number


def longest_number(expr: sp.Basic) -> int:
    """In bits."""
    return max((max(abs(r.p), r.q).bit_length() for r in expr.atoms(sp.Rational)), default=0)


def printable(expr: sp.Expr) -> sp.Expr:
    """`expr` with its long rationals replaced by ones that print."""
    if expr.is_Rational:
        return rational(expr.p, expr.q)
    if longest_number(expr) < LONG_BITS:
        return expr
    if expr.is_Add or expr.is_Mul:
        return expr.func._from_args(tuple(map(printable, expr.args)))
    return expr
