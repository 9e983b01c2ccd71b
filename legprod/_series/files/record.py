"""A finite series as plain text, with nothing lost. docs/files.md describes the format."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import NamedTuple

import sympy as sp
from flint import arb
from mpmath import libmp

from ..._algebra.domain import Domain, read_domain
from ..._algebra.parts import ONE, Parts
from ..._coefficients.finite import Finite
from ..._errors import InputError, LegprodError
from ..._input.formulas import Reader
from ..._input.number_lists import decimal_parts, is_fraction, too_long
from ..._input.vocabulary import BINDERS, CONSTANTS, FUNCTIONS, INFINITY
from ..._numbers.convert import dyadic_ball, log2_size, read_number, show_ball
from ..._numbers.limits import MAX_DEGREE, MAX_DIGITS, choice, whole
from ..._numbers.precision import BITS_PER_DIGIT, ball_precision
from ..._numbers.text import brief, to_text
from ..._sequences.constants import is_zero

FORMAT = 1
_KINDS = ("exact", "enclosed", "estimated")
_RESERVED = {*FUNCTIONS, *BINDERS, *CONSTANTS, *INFINITY}
# With these an error bound comes back within a billionth of itself.
_ERROR_DIGITS = 11
_ROUNDED = re.compile(r"\d\.|\.\d|\b\d+[eE][-+]?\d")
_MAX_BITS = 16 * MAX_DIGITS


class Saved(NamedTuple):
    coefficients: Finite
    domain: Domain
    variable: sp.Expr | None


@dataclass
class Part:
    """The multiples of one factor. A numeric one is coefficient + guard, within its error."""

    factor: str = "1"
    coefficients: list[str] = field(default_factory=list)
    guards: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    remainder: list[str] = field(default_factory=list)


class Name(NamedTuple):
    """What a name in the formulas stands for."""

    name: str
    assumptions: list[str]


@dataclass
class Record:
    kind: str
    degree: int
    domain: list[str]
    parts: list[Part]
    variable: str | None = None
    symbols: dict[str, Name] = field(default_factory=dict)
    digits: int | None = None
    bits: int | None = None
    checksum: int | None = None


def _assumptions(symbol: sp.Symbol) -> list[str]:
    """Few words that imply all the symbol's assumptions."""
    kept = dict(symbol.assumptions0)
    for word in sorted(kept, key=lambda word: (kept[word], -len(word), word)):
        fewer = {other: holds for other, holds in kept.items() if other != word}
        if sp.Symbol(symbol.name, **fewer).assumptions0 == symbol.assumptions0:
            kept = fewer
    return sorted(word if holds else f"not {word}" for word, holds in kept.items())


def _reader(symbols: dict[str, Name], longest: int) -> Reader:
    named = {}
    for key, (name, words) in symbols.items():
        facts = {word.removeprefix("not "): not word.startswith("not ") for word in words}
        try:
            named[key] = sp.Symbol(name, **facts)
        except (ValueError, TypeError):
            raise damaged(f"the assumptions {brief(words)} do not fit a symbol") from None
    return Reader(named, longest=longest)


def _expression(text: str, symbols: dict[str, Name]) -> sp.Expr:
    if is_fraction(text):
        return read_number(text, "a number")
    return _reader(symbols, len(text))(text)


class _Writer:
    """Writes expressions as formulas, and makes sure that each reads back as itself."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        self.symbols: dict[str, Name] = {}
        self._keys: dict[sp.Symbol, sp.Symbol] = {}
        found = {s for expr in expressions if not expr.is_Rational for s in expr.atoms(sp.Symbol)}
        for symbol in sorted(found, key=sp.default_sort_key):
            is_plain = re.fullmatch(r"[A-Za-z]\w*", symbol.name, re.ASCII)
            keys = chain([symbol.name] if is_plain else [], (f"p{i}" for i in count(1)))
            key = next(key for key in keys if key not in _RESERVED and key not in self.symbols)
            self.symbols[key] = Name(symbol.name, _assumptions(symbol))
            self._keys[symbol] = sp.Symbol(key, **symbol.assumptions0)

    def __call__(self, expr: sp.Expr) -> str:
        if expr.is_Rational:
            return to_text(expr)
        text = to_text(expr.xreplace(self._keys))
        try:
            again = _expression(text, self.symbols)
            if again.dummy_eq(expr) or (
                again.free_symbols == expr.free_symbols and is_zero(again - expr)
            ):
                return text
        except LegprodError:
            pass
        raise InputError(
            f"{brief(expr)} cannot be written as a formula that reads back",
            remedy="use pickle" if expr.free_symbols else "save its evalf(digits), or use pickle",
        )


def _upper_text(radius: arb) -> str:
    if radius.is_zero():
        return "0"
    with ball_precision(64):
        return (radius * (1 + 10.0 ** (1 - _ERROR_DIGITS))).upper().str(_ERROR_DIGITS, radius=False)


def _guard(middle: arb, shown: str, bits: int) -> str:
    """What the digits shown lack, to the sixteenth of the midpoint's last bit."""
    with ball_precision(bits + 64):
        guard = (middle - arb(shown)).mid()
        needed = log2_size(guard) - log2_size(middle) + bits + 5 if not middle.is_zero() else 0
        return (
            guard.str(math.ceil(needed / BITS_PER_DIGIT) + 1, radius=False) if needed > 0 else "0"
        )


def _checksum(parts: Sequence[Part]) -> int:
    """Of the numbers' values, since a spreadsheet that saves the file cuts them to 15 digits."""
    total = 0
    for text in chain(
        *(part.coefficients + part.guards + part.errors + part.remainder for part in parts)
    ):
        mantissa, exponent = decimal_parts(text) or ("0", 0)
        units, _, decimals = mantissa.partition(".")
        digits = (units + decimals).lstrip("+-0")
        short = digits.rstrip("0")
        exponent += len(digits) - len(short) - len(decimals)
        value = f"{'-' * mantissa.startswith('-')}{short}e{exponent};" if short else "0;"
        total = zlib.crc32(value.encode(), total)
    return total


def _numeric_parts(finite: Finite, write: _Writer, bits: int) -> list[Part]:
    # A coefficient shows the digits that are sure when the remainder's share is counted too.
    sure = finite.truncate(finite.length - 1).parts
    parts = []
    for atom in dict.fromkeys([ONE, *finite.parts, *finite.remainder]):
        balls = finite.parts.get(atom, [arb(0)] if atom is ONE else [])
        padded = zip(balls, chain(sure.get(atom, []), [arb(0)]))
        shown = [to_text(show_ball(ball, finite.digits or 1)) for _, ball in padded]
        guards = [_guard(ball.mid(), text, bits) for ball, text in zip(balls, shown, strict=True)]
        errors = [_upper_text(ball.rad()) for ball in balls]
        remainder = [_upper_text(ball.abs_upper()) for ball in finite.remainder.get(atom, [])]
        parts.append(Part(write(atom), shown, guards, errors, remainder))
    return parts


def record_of(series: Saved) -> Record:
    finite, domain, variable = series
    held = finite.entries if finite.digits is None else [*finite.parts, *finite.remainder]
    write = _Writer([*held, *domain, *([] if variable is None else [variable])])
    record = Record("exact", finite.length - 1, list(map(write, domain)), [], symbols=write.symbols)
    record.variable = None if variable is None else write(variable)
    if finite.digits is None:
        record.parts = [Part(coefficients=list(map(write, held)))]
        record.degree = len(held) - 1
        return record
    record.kind, record.digits = "estimated" if finite.estimated else "enclosed", finite.digits
    record.bits = max([2, *(ball.bits() for ball in chain(*finite.parts.values()))])
    record.parts = _numeric_parts(finite, write, record.bits)
    record.checksum = _checksum(record.parts)
    return record


def damaged(fault: str) -> InputError:
    return InputError(f"the saved series is damaged: {fault}", remedy="save it anew")


def _decimal(text: str) -> arb:
    if not (parts := decimal_parts(text)):
        raise damaged(f"{brief(text, 40)} is not a decimal number")
    return arb(f"{parts[0]}e{parts[1]}")


def _ball(coefficient: str, guard: str, error: str, bits: int) -> arb:
    digits, power = (_decimal(coefficient) + _decimal(guard)).mid().man_exp()
    sign, mantissa, exponent, _ = libmp.from_man_exp(int(digits), int(power), bits, "n")
    return arb(dyadic_ball(-mantissa if sign else mantissa, exponent), _decimal(error).abs_upper())


def _numeric(record: Record) -> Finite:
    digits = whole(record.digits, "digits", least=1, most=MAX_DIGITS)
    bits = whole(record.bits, "bits", least=2, most=_MAX_BITS)
    parts: Parts = {}
    remainder: Parts = {}
    with ball_precision(bits + 64):
        for part in record.parts:
            atom = _expression(part.factor, record.symbols)
            if not len(part.coefficients) == len(part.guards) == len(part.errors) or atom in parts:
                raise damaged("each coefficient needs one guard and one error")
            if len(part.remainder) > 3:
                raise damaged("a remainder has at most three bounds")
            columns = zip(part.coefficients, part.guards, part.errors)
            parts[atom] = [_ball(*texts, bits) for texts in columns]
            remainder[atom] = [arb(0, _decimal(text).abs_upper()) for text in part.remainder]
    if record.checksum != _checksum(record.parts):
        raise InputError(
            "the numbers have changed since they were saved, as when a spreadsheet rounds them",
            remedy="load the original, or keep only the coefficients and load them as a plain list",
        )
    return Finite(parts, digits, record.kind == "estimated", remainder)


def restored(record: Record) -> Saved:
    choice(record.kind, "the kind", _KINDS)
    length = max((len(part.coefficients) for part in record.parts), default=0)
    if length > MAX_DEGREE + 1:
        raise too_long()
    if length != record.degree + 1:
        raise InputError(
            f"the degree is given as {record.degree}, but there are {length} coefficients",
            remedy="correct the degree if you changed the list, or else save it anew",
        )
    domain = read_domain([_expression(end, record.symbols) for end in record.domain])
    variable = None if record.variable is None else _expression(record.variable, record.symbols)
    if record.kind != "exact":
        return Saved(_numeric(record), domain, variable)
    texts = record.parts[0].coefficients
    if len(record.parts) > 1 or record.parts[0].factor != "1":
        raise damaged("an exact series has one list of coefficients")
    if rounded := next((text for text in texts if _ROUNDED.search(text)), None):
        raise InputError(
            f"the series is marked exact, but holds the decimal {brief(rounded, 40)}",
            remedy="write it as a fraction, or load the coefficients as a plain list",
        )
    return Saved(Finite.of([_expression(text, record.symbols) for text in texts]), domain, variable)
