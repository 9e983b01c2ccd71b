"""Series as text and as LaTeX, shortened when they are long."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from .._algebra.domain import UNIT, Axis, function_in
from .._coefficients.interface import Coefficients
from .._numbers.text import to_latex, to_text
from .angles import angle_of, in_angle

_MOST_TERMS = 8
_LEADING_TERMS = 4
# How far an infinite series is searched for its leading terms.
_SEARCH = 12


class Style(NamedTuple):
    write: Callable[[sp.Basic], str]
    basis: str
    brackets: str
    dots: str
    words: str


TEXT = Style(to_text, "P{}", "({})", "...", "{}")
LATEX = Style(to_latex, "P_{{{}}}", r"\left({}\right)", r"\dots", r"\ \text{{{}}}\ ")


def _term(n: int, c: sp.Expr, style: Style) -> str:
    negative = not c.is_Add and c.could_extract_minus_sign()
    # Negating a Float would round it to the session's precision, so the sign goes as text.
    factor = style.write(c).removeprefix("-").strip() if negative else style.write(c)
    factor = style.brackets.format(factor) if c.is_Add else factor
    shown = "" if factor == "1" else factor + " "
    return f"{'-' if negative else '+'} {shown}{style.basis.format(n)}"


def _terms(coefficients: Coefficients, style: Style) -> str:
    is_infinite = coefficients.degree is sp.oo
    nonzero: list[tuple[int, sp.Expr]] = []
    for n in range(_SEARCH if is_infinite else coefficients.degree + 1):
        if is_infinite and len(nonzero) == _LEADING_TERMS:
            break
        if (c := coefficients.entry(n)) != 0:
            nonzero.append((n, c))
    is_cut = is_infinite or len(nonzero) > _MOST_TERMS
    terms = [_term(n, c, style) for n, c in nonzero[: _LEADING_TERMS if is_cut else None]]
    if is_cut:
        terms.append(f"+ {style.dots}")
    if is_cut and not is_infinite:
        terms.append(_term(*nonzero[-1], style))
    text = " ".join(terms) or "+ 0"
    return text[2:] if text[0] == "+" else "-" + text[2:]


def render(coefficients: Coefficients, axis: Axis, style: Style) -> str:
    domain, variable = axis
    if (theta := angle_of(variable)) is not None:
        argument = style.brackets.format(style.write(variable))
        escaped = argument.replace("{", "{{").replace("}", "}}")
        style = style._replace(basis=style.basis + escaped)
    if coefficients.is_quick():
        pieces = [_terms(coefficients, style)]
    elif (function := coefficients.function()) is not None:
        expr = function_in(function, domain.to_unit(variable))
        expr = expr if theta is None else in_angle(expr, theta)
        pieces = [style.words.format("Legendre series of"), style.write(expr)]
    else:
        pieces = [style.words.format("Legendre series with coefficients derived on request")]
    if domain != UNIT:
        pieces += [style.words.format("on"), f"[{', '.join(map(style.write, domain))}]"]
    if coefficients.digits is not None:
        kind = "estimated" if coefficients.estimated else "enclosed"
        pieces.append(style.words.format(f"({coefficients.digits} digits, {kind})"))
    return " ".join(pieces)
