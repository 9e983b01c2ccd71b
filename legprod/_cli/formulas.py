"""Typed formulas as SymPy expressions, built from a fixed list of names and never by `eval`."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

import sympy as sp

import legprod as lp

from .._errors import InputError
from .._numbers.convert import read_number
from .._numbers.text import brief
from . import sizes
from .syntax import COMMA_ADVICE, Node, read_tree


class _Function(NamedTuple):
    build: Callable[..., Any]
    arities: Collection[int] = (1,)
    check: Callable[[sp.Expr], None] = lambda argument: None


_PLAIN = (
    "sqrt cbrt sin cos tan cot sec csc asin acos atan tanh asinh acosh atanh erf erfc sinc sign "
    "floor ceiling Abs Heaviside elliptic_k elliptic_e"
)
_COUNTING = {
    "factorial": (1,), "factorial2": (1,), "gamma": (1,), "digamma": (1,), "harmonic": (1, 2),
    "zeta": (1, 2), "binomial": (2,), "RisingFactorial": (2,), "FallingFactorial": (2,),
    "polygamma": (2,), "polylog": (2,), "legendre": (2,), "besselj": (2,), "besseli": (2,),
}  # fmt: skip
_ALIASES = {
    "ln": "log", "abs": "Abs", "sgn": "sign", "ceil": "ceiling", "step": "Heaviside",
    "heaviside": "Heaviside", "max": "Max", "min": "Min", "arcsin": "asin", "arccos": "acos",
    "arctan": "atan", "H": "harmonic", "P": "legendre", "K": "elliptic_k", "rf": "RisingFactorial",
    "ff": "FallingFactorial",
}  # fmt: skip

_FUNCTIONS = {
    **{name: _Function(getattr(sp, name)) for name in _PLAIN.split()},
    **{name: _Function(getattr(sp, name), n, sizes.check_count) for name, n in _COUNTING.items()},
    **{
        name: _Function(getattr(sp, name), (1,), sizes.check_exponential)
        for name in ("exp", "sinh", "cosh", "sech", "erfi")
    },
    **{name: _Function(getattr(sp, name), range(2, 100)) for name in ("Max", "Min")},
    "log": _Function(sp.log),
    "A": _Function(lp.A, (3,), sizes.check_count),
}
_FUNCTIONS.update({alias: _FUNCTIONS[name] for alias, name in _ALIASES.items()})
_SUMS = ("Sum", "sum")
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E, "EulerGamma": sp.EulerGamma, "Catalan": sp.Catalan}
_CONDITIONS = {"Dirichlet": 1, "Neumann": 1, "Robin": 3}


def suggestion(name: str, known: Iterable[str]) -> str:
    """A remark to follow a misspelt name; empty if nothing is close."""
    by_lower_case = {word.lower(): word for word in sorted(known)}
    close = get_close_matches(name.lower(), by_lower_case, n=1)
    return f" (did you mean {by_lower_case[close[0]]}?)" if close else ""


def _unknown(name: str, symbols: Collection[str]) -> InputError:
    hint = suggestion(name, [*_FUNCTIONS, *_SUMS, *_CONSTANTS, *symbols])
    if len(name) > 1 and all(letter in symbols for letter in name):
        hint = f" (did you mean {'*'.join(name)}?)"
    allowed = f"the variables here are {', '.join(symbols)}" if symbols else "a number is needed"
    return InputError(f"unknown name {brief(name)}{hint}; {allowed}")


def _built(node: Node, symbols: Collection[str]) -> sp.Expr:
    if node.kind == "number":
        exponent = node.text.lower().partition("e")[2]
        sizes.check_power(sp.Integer(10), read_number(exponent or "0", "an exponent"))
        return read_number(node.text, "a number")
    if node.kind == "name":
        if node.text not in symbols and node.text not in _CONSTANTS:
            raise _unknown(node.text, symbols)
        return sp.Symbol(node.text) if node.text in symbols else _CONSTANTS[node.text]
    if node.kind == "list":
        raise InputError(f"a bracket holds a list where one value should be; {COMMA_ADVICE}")
    if node.kind == "call" and node.text in _SUMS:
        return _sum(node.parts, symbols)
    parts = [_built(part, symbols) for part in node.parts]
    if node.kind == "^":
        sizes.check_power(*parts)
    operations = {"+": sp.Add, "*": sp.Mul, "^": sp.Pow}
    value = _called(node.text, parts) if node.kind == "call" else operations[node.kind](*parts)
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError("the formula divides by zero or is otherwise infinite; correct it")
    return sizes.checked(value)


def _called(name: str, arguments: list[sp.Expr]) -> sp.Expr:
    build, arities, check = _FUNCTIONS[name]
    if len(arguments) not in arities:
        raise InputError(
            f"{name} takes {min(arities)} argument{'s' * (min(arities) > 1)}, not "
            f"{len(arguments)}; {COMMA_ADVICE}"
        )
    for argument in arguments:
        check(argument)
    try:
        return build(*arguments)
    except (ValueError, TypeError) as error:
        listed = ", ".join(map(brief, arguments))
        raise InputError(f"{name}({listed}) has no value ({error}); change its arguments") from None


def _sum(parts: tuple[Node, ...], symbols: Collection[str]) -> sp.Expr:
    limits = parts[1].parts if len(parts) == 2 and parts[1].kind == "list" else parts[1:]
    if len(limits) != 3 or limits[0].kind != "name":
        raise InputError("a sum is written Sum(term, (l, first, last))")
    index, ends = limits[0].text, [_built(end, symbols) for end in limits[1:]]
    term = _built(parts[0], [*symbols, index])
    if term.has(sp.Sum):
        raise InputError("a sum holds another sum; write the inner one in closed form")
    for end in ends:
        sizes.check_count(end)
    return sp.Sum(term, (sp.Symbol(index), *ends))


def read_formula(text: str, symbols: Collection[str] = ()) -> sp.Expr:
    """`symbols` are the names that may appear, and hide functions and constants of their name."""
    return _built(read_tree(text, {*_FUNCTIONS, *_SUMS} - set(symbols)), symbols)


def read_condition(text: str) -> Any:
    tree = read_tree(text, {*_FUNCTIONS, *_CONDITIONS})
    if tree.kind != "call" or _CONDITIONS.get(tree.text) != len(tree.parts):
        advice = f"; {COMMA_ADVICE}" if re.search(r"\d,\d", text) else ""
        raise InputError(
            f"{brief(text)} is not Dirichlet(value), Neumann(value) or Robin(a, b, value){advice}"
        )
    return getattr(lp, tree.text)(*(_built(part, ["t"]) for part in tree.parts))


def read_names(names: Iterable[str]) -> list[str]:
    for name in names:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", name):
            raise InputError(f"{brief(name)} cannot name a symbol; use letters and digits")
    return list(names)
