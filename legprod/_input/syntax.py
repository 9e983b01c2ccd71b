"""Formulas as people type them, read into a tree. Nothing is evaluated here."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from .._errors import InputError, LimitError
from .._numbers.text import brief

MAX_LENGTH = 2_000
MAX_NESTING = 40

_SPELLINGS = {
    "**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "π": "pi",
    "[": "(", "]": ")", "{": "(", "}": ")",
    "≤": "<=", "≥": ">=", "≠": "!=", "&&": "&", "||": "∨", "∞": "oo",
}  # fmt: skip
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
# A Greek letter is a name by itself, so that 2πθ is a product.
NAME = r"[Α-Ωα-ω]|[A-Za-z][A-Za-z0-9_]*"
_TOKEN = re.compile(
    r"(?P<space>\s*)(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[-+−]?[0-9]+)?)"
    rf"|(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(?P<name>∞|{NAME})"
    # Only between spaces are two bars not those of absolute values.
    r"|(?P<mark>\*\*|!!|&&|(?<=\s)\|\|(?=\s)|[<>=!]=|\S))"
)
_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
COMMA_ADVICE = "if that is a decimal comma, write a point, as in 0.5"


class Node(NamedTuple):
    """`kind` is number, name, head, call, list, +, * or ^; `text` is the number or the name.

    A head is a name that is no function but touches a bracket, and so multiplies it. A comparison
    is a call of its sign, `&` a call of And, and `||` one of Or.
    """

    kind: str
    text: str = ""
    parts: tuple[Node, ...] = ()


class _Token(NamedTuple):
    kind: str
    text: str
    is_spaced: bool
    is_square: bool = False


_END = _Token("end", "", True)
_MINUS_ONE = Node("number", "-1")


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text.strip()):
        kind = str(match.lastgroup)
        word = _SPELLINGS.get(match[kind], match[kind].replace("−", "-").translate(_RAISED))
        word = word.replace("*^", "e")
        tokens.append(_Token(kind, word, bool(match["space"]), match[kind] == "["))
    return tokens


class _Reader:
    def __init__(self, text: str, functions: Collection[str]) -> None:
        self._text, self._functions = text, functions
        self._tokens = [_END, *reversed(_tokens(text))]
        self._depth = 0
        self._in_bars = False
        # The token that ended the last atom.
        self._last = _END

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _take(self, *marks: str) -> str:
        is_there = self._next.kind == "mark" and self._next.text in marks
        return self._tokens.pop().text if is_there else ""

    def _mistake(self, what: str) -> InputError:
        return InputError(f"cannot read {brief(self._text.strip())}: {what}")

    def _unexpected(self, wanted: str) -> InputError:
        if self._next.text == ",":
            return self._mistake(f"a comma is out of place; {COMMA_ADVICE}")
        found = "it ends" if self._next is _END else f"it has {self._next.text!r}"
        return self._mistake(f"{found} where {wanted} should be")

    def whole(self) -> Node:
        tree = self._sum()
        if self._next is not _END:
            raise self._unexpected("an operator or the end")
        return tree

    def _condition(self) -> Node:
        cases = [self._clauses()]
        while self._take("∨"):
            cases.append(self._clauses())
        return cases[0] if len(cases) == 1 else Node("call", "Or", tuple(cases))

    def _clauses(self) -> Node:
        """Comparisons, chained as in 0 < x < 1 or joined by &; or just a sum."""
        clauses: list[Node] = []
        while not clauses or self._take("&"):
            left, count = self._sum(), len(clauses)
            while relation := self._take(*_RELATIONS):
                right = self._sum()
                clauses.append(Node("call", relation, (left, right)))
                left = right
            if len(clauses) == count:
                clauses.append(left)
        return clauses[0] if len(clauses) == 1 else Node("call", "And", tuple(clauses))

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(_signed(sign, self._product()))
        return terms[0] if len(terms) == 1 else Node("+", "", tuple(terms))

    def _factor_follows(self) -> bool:
        opens = ("(", "√") if self._in_bars else ("(", "√", "|")
        return self._next.kind == "name" or self._next.text in opens

    def _product(self) -> Node:
        factors, operator = [self._power()], ""
        while True:
            if self._factor_follows():
                if operator == "/":
                    raise self._mistake("a/b c is ambiguous; write a/(b c) or (a/b) c")
            elif not (operator := self._take("*", "/")):
                return factors[0] if len(factors) == 1 else Node("*", "", tuple(factors))
            factor = self._power()
            factors.append(Node("^", "", (factor, _MINUS_ONE)) if operator == "/" else factor)

    def _power(self) -> Node:
        """Every kind of nesting passes through here."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise LimitError(f"the formula nests more than {MAX_NESTING} deep; flatten it")
        if sign := self._take("+", "-"):
            node = _signed(sign, self._power())
        elif self._take("√"):
            node = Node("call", "sqrt", (self._power(),))
            self._refuse_run_on("√2x", "√(2x) or √2 x")
        else:
            node = self._with_exponent(self._atom())
        self._depth -= 1
        return node

    def _with_exponent(self, base: Node) -> Node:
        if mark := self._take("!", "!!"):
            base = Node("call", "factorial" if mark == "!" else "factorial2", (base,))
        if self._next.kind == "raised":
            return Node("^", "", (base, Node("number", self._tokens.pop().text)))
        if not self._take("^"):
            return base
        exponent = self._power()
        self._refuse_run_on("a^2n", "a^(2n) or a^2 n")
        return Node("^", "", (base, exponent))

    def _refuse_run_on(self, example: str, remedy: str) -> None:
        if self._next.kind == "name" and not self._next.is_spaced and self._last.kind == "number":
            raise self._mistake(f"a form like {example} is ambiguous; write {remedy}")

    def _atom(self) -> Node:
        self._last = token = self._next
        if token.kind == "name" and token.text in self._functions:
            self._tokens.pop()
            # A name that Mathematica reads otherwise than SymPy is listed once more, as name[].
            is_foreign = self._next.is_square and f"{token.text}[]" in self._functions
            if not self._take("("):
                raise self._mistake(f"{token.text} needs brackets, as in {token.text}(x)")
            return Node("call", token.text + "[]" * is_foreign, self._bracketed(")"))
        if token.kind in ("number", "name"):
            self._tokens.pop()
            is_head = token.kind == "name" and self._next.text == "(" and not self._next.is_spaced
            return Node("head" if is_head else token.kind, token.text)
        if opening := self._take("(", "|"):
            parts = self._bracketed(")" if opening == "(" else "|")
            if opening == "|":
                return Node("call", "abs", parts)
            is_grouping = len(parts) == 1 and parts[0].kind != "list"
            return parts[0] if is_grouping else Node("list", "", parts)
        raise self._unexpected("a number, a name or a bracket")

    def _bracketed(self, closing: str) -> tuple[Node, ...]:
        outside, self._in_bars = self._in_bars, closing == "|"
        parts = [] if self._next.text == ")" else [self._condition()]
        while self._take(",") and self._next.text != ")":
            parts.append(self._condition())
        self._last = self._next
        if not self._take(closing):
            raise self._unexpected(repr(closing))
        self._in_bars = outside
        return tuple(parts)


def _signed(sign: str, node: Node) -> Node:
    return node if sign == "+" else Node("*", "", (_MINUS_ONE, node))


def read_tree(text: str, functions: Collection[str], longest: int = MAX_LENGTH) -> Node:
    """A name in `functions` takes arguments; any other before a bracket is a factor."""
    if len(text) > longest:
        raise LimitError(f"the formula has {len(text)} characters; keep it within {longest}")
    return _Reader(text, functions).whole()
