"""Typed formulas as SymPy expressions, built from a fixed list of names and never by `eval`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import sympy as sp

from .._errors import InputError
from .._numbers.convert import read_number
from .._numbers.text import brief
from . import sizes
from .syntax import COMMA_ADVICE, MAX_LENGTH, Node, read_tree
from .vocabulary import BINDERS, CONSTANTS, FUNCTIONS, INFINITY, Function

_OPERATIONS = {"+": sp.Add, "*": sp.Mul, "^": sp.Pow}


def suggestion(name: str, known: Iterable[str]) -> str:
    """A remark to follow a misspelt name; empty if nothing is close."""
    by_lower_case = {word.lower(): word for word in sorted(known)}
    close = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.7)
    return f" (did you mean {by_lower_case[close[0]]}?)" if close else ""


def _poles(expr: sp.Basic) -> set[sp.Expr]:
    return {p.base for p in expr.atoms(sp.Pow) if p.exp.is_negative and p.base.free_symbols}


def _starts_with_digit(node: Node) -> bool:
    return node.kind == "number" or (node.kind in _OPERATIONS and _starts_with_digit(node.parts[0]))


def _miscounted(call: Node, function: Function) -> InputError:
    given = len(call.parts)
    wanted = min(function.arities, key=lambda count: abs(count - given))
    bound = "" if len(function.arities) == 1 else "at least " if given < wanted else "at most "
    advice = ""
    if call.text in ("log", "ln") and given == 2:
        advice = "; for another base b write log(x)/log(b)"
    if given > wanted and any(map(_starts_with_digit, call.parts[1:])):
        advice += f"; {COMMA_ADVICE}"
    return InputError(
        f"{call.text} takes {bound}{wanted} argument{'s' * (wanted > 1)}, not {given}{advice}"
    )


@dataclass(frozen=True)
class Reader:
    """`symbols` are the variables by name, and hide functions and constants of their name."""

    symbols: Mapping[str, sp.Symbol] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=lambda: FUNCTIONS)
    # The remedy for an unknown name, where more can be declared; {name} stands for it.
    declaring: str | None = None
    # SymPy cancels (k - 3)/(k - 3) as it builds it, which changes a claim at k = 3.
    keeps_poles: bool = False
    longest: int = MAX_LENGTH

    def __call__(self, text: str) -> sp.Expr:
        names = {*self.functions, *BINDERS} - set(self.symbols)
        reader = replace(self, longest=len(text))
        return reader.value(read_tree(text, names, self.longest))

    def value(self, node: Node) -> sp.Expr:
        built = self._built(node)
        if isinstance(built, sp.Tuple):
            raise InputError(f"a bracket holds a list where one value should be; {COMMA_ADVICE}")
        if not isinstance(built, sp.Expr):
            raise InputError(
                f"the condition {brief(built)} stands where a value should be; write "
                "Piecewise((value, condition), (otherwise, True))"
            )
        return built

    def _built(self, node: Node) -> sp.Basic:
        if node.kind == "number":
            if exponent := node.text.lower().partition("e")[2]:
                sizes.check_power(sp.Integer(10), read_number(exponent, "an exponent"))
            return read_number(node.text, "a number")
        if node.kind in ("name", "head"):
            if node.text not in self.symbols and node.text not in CONSTANTS:
                raise self._unknown(node.text, may_be_function=node.kind == "head")
            return self.symbols[node.text] if node.text in self.symbols else CONSTANTS[node.text]
        if node.kind == "list":
            return sp.Tuple(*map(self._built, node.parts))
        if node.kind == "call" and node.text in BINDERS:
            return self._bound(node)
        built = self._called(node) if node.kind == "call" else self._combined(node)
        if not isinstance(built, sp.Expr):
            return built
        if sizes.is_infinite(built):
            raise InputError("the formula divides by zero or is otherwise infinite; correct it")
        return sizes.checked(built, spelt_bits=4 * self.longest)

    def _combined(self, node: Node) -> sp.Expr:
        parts, operation = list(map(self.value, node.parts)), _OPERATIONS[node.kind]
        if node.kind == "^":
            sizes.check_power(*parts)
        combined = operation(*parts)
        if self.keeps_poles and _poles(sp.Tuple(*parts)) - _poles(combined):
            return operation(*parts, evaluate=False)
        return combined

    def _unknown(self, name: str, may_be_function: bool) -> InputError:
        if name in INFINITY:
            return InputError("only a sum or an integral may run to infinity; give a finite number")
        hint = suggestion(name, self.symbols)
        if len(name) > 1 and all(letter in self.symbols for letter in name):
            hint = f" (did you mean {'*'.join(name)}?)"
        elif name in ("i", "j") and not hint and self.declaring:
            return InputError(
                f"unknown name {name!r}; the imaginary unit is I, and "
                + self.declaring.format(name=name)
            )
        elif len(name) > 2 and not hint:
            hint = suggestion(name, [*self.functions, *BINDERS, *CONSTANTS])
        if may_be_function and len(name) > 1:
            # Declared as a parameter, it would silently multiply its bracket.
            remedy = "if it is a factor, write * after it"
            return InputError(f"unknown function {brief(name)}{hint}; {remedy}")
        listed = ", ".join(self.symbols)
        allowed = f"the variables here are {listed}" if listed else "a number is needed"
        if self.declaring and not hint:
            allowed += f", and {self.declaring.format(name=name[:20])}"
        return InputError(f"unknown name {brief(name)}{hint}; {allowed}")

    def _called(self, node: Node) -> sp.Basic:
        name, function = node.text, self.functions[node.text]
        if len(node.parts) not in function.arities:
            raise _miscounted(node, function)
        arguments = list(map(self._built if function.is_structured else self.value, node.parts))
        for argument in arguments:
            function.check(argument)
        if function.is_polynomial and arguments[-1].free_symbols:
            sizes.check_degree(arguments[0])
        try:
            return function.build(*arguments)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            listed = ", ".join(map(brief, arguments))
            raise InputError(
                f"{name}({listed}) has no value ({error}); change its arguments"
            ) from None

    def _bound(self, node: Node) -> sp.Expr:
        term, *limits = node.parts or [node]
        if len(limits) == 3 and limits[0].kind == "name":
            limits = [Node("list", "", tuple(limits))]
        is_range = len(limits) == 1 and limits[0].kind == "list" and len(limits[0].parts) == 3
        if not is_range or limits[0].parts[0].kind != "name":
            raise InputError(f"write it as {node.text.rstrip('[]')}(term, (l, first, last))")
        name, *ends = limits[0].parts
        index = self.symbols.get(name.text, sp.Symbol(name.text))
        first, last = (sp.oo if end.text in INFINITY else self.value(end) for end in ends)
        for end in (first, last):
            if end is not sp.oo and BINDERS[node.text] is not sp.Integral:
                sizes.check_count(end)
        inner = replace(self, symbols={**self.symbols, name.text: index})
        body = inner.value(term)
        sizes.check_nesting(body)
        return BINDERS[node.text](body, (index, first, last))
