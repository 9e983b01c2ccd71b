"""The search for an argument. Nothing here is trusted: the checker redoes what it finds."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_mpoly

from .checker.definite_sums import Summand, Telescoper, rule_of
from .checker.function_field import (
    CONTEXT,
    MAX_TERMS,
    SLOTS,
    Form,
    Monomial,
    Quotient,
    Unproved,
    i,
    monomial_expr,
)
from .checker.induction import Argument, Identity, gap
from .checker.reading import Finer, Reader, SumClass
from .checker.shift_rules import Rule

# Each residue class is argued alone, so their number bounds the work.
MAX_STEP = 60
# The orders tried for the recurrence of a difference, and the highest for that of a sum.
_ORDERS = (1, 2, 4, 8, 16, 32)
_MAX_SUM_ORDER = 5
# Larger systems take minutes to solve over rational functions.
_MAX_UNKNOWNS = 64
# Products of terms in one elimination, a few seconds' worth.
_MAX_ELIMINATION = 3 * 10**7
# Poles of a summand that lie further apart than this are not related.
_MAX_POLE_GAP = 12

Row = list[fmpq_mpoly]


def find_argument(identity: Identity, marks: set[int] | None = None) -> Argument:
    """Raises `Unproved` if none is found. `marks` gains the indices at which a part changes."""
    if identity.left == identity.right:
        return Argument(((),))
    step = 1
    while True:
        try:
            return _on_classes(identity, step, set() if marks is None else marks)
        except Finer as finer:
            step *= finer.factor


def _on_classes(identity: Identity, step: int, marks: set[int]) -> Argument:
    room, rules = MAX_STEP // step, dict[Hashable, Rule](identity.rules.items())
    telescopers: dict[SumClass, Telescoper] = {}

    def recurrence(residue: int) -> tuple[sp.Expr, ...]:
        read = Reader(room, rules)
        try:
            return _recurrence(identity, read, step, residue)
        except Unproved:
            if not (wanted := read.sums - telescopers.keys()):
                raise
        finally:
            marks.update(step * mark + residue for mark in read.validity.marks)
        for total in sorted(wanted, key=str):
            telescopers[total] = _telescoper(total, room)
            rules[total] = rule_of(telescopers[total])
        return recurrence(residue)

    while True:
        count, found = len(telescopers), tuple(map(recurrence, range(step)))
        if count == len(telescopers) or step == 1:
            return Argument(found, tuple(telescopers.values()))


def _recurrence(identity: Identity, read: Reader, step: int, residue: int) -> tuple[sp.Expr, ...]:
    gaps = [gap(identity, read, step, residue)]
    if not gaps[0]:
        return ()
    if read.sums - read.rules.keys():
        raise Unproved("a sum has no recurrence")
    for order in _ORDERS:
        gaps += [gap(identity, read, step, step * j + residue) for j in range(len(gaps), order + 1)]
        if order > 2 and _dimension(gaps) > 2 * _dimension(gaps[: order // 2]):
            break
        if order > 1 and (found := _dependence(_rows(gaps, _passive(gaps)), 0)):
            return tuple(map(read.field.expr, found))
    raise Unproved("its difference from the derived form has no recurrence that was found")


def _dimension(forms: Sequence[Form]) -> int:
    return len({powers for form in forms for powers in form.terms})


def _passive(gaps: Sequence[Form]) -> list[int]:
    """The constants that a shift leaves alone: a recurrence free of them survives any relation."""
    tops = [[c.top.degrees() for c in form.terms.values()] for form in (gaps[0], gaps[-1])]
    bottoms = [c.bottom for form in gaps for c in form.terms.values()]

    def is_passive(slot: int) -> bool:
        first, last = (max((degrees[slot] for degrees in side), default=0) for side in tops)
        below = {max((c.bottom.degrees()[slot] for c in f.terms.values()), default=0) for f in gaps}
        return last <= first and len(below) == 1 and not (max(below) and _is_tied(slot, bottoms))

    return [slot for slot in range(2, len(gaps[0].field.variables)) if is_passive(slot)]


def _is_tied(slot: int, bottoms: Sequence[fmpq_mpoly]) -> bool:
    """Whether a constant shares a factor of a denominator with the index."""
    factors = (f for b in bottoms if b.degrees()[slot] for f, _ in b.factor()[1])
    return any(f.degrees()[0] and f.degrees()[slot] for f in factors)


def _lcm(first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    return first * (second / first.gcd(second))


def _rows(columns: Sequence[Form], split: Sequence[int]) -> list[Row]:
    """Polynomial equations for weights, free of the variables `split`, that cancel the columns."""
    rows = []
    for powers in {powers for form in columns for powers in form.terms}:
        entries = {j: form.terms[powers] for j, form in enumerate(columns) if powers in form.terms}
        scale = CONTEXT.constant(1)
        for c in entries.values():
            scale = _lcm(scale, c.bottom)
        parts: dict[Hashable, Row] = defaultdict(lambda: [CONTEXT.constant(0)] * len(columns))
        for j, c in entries.items():
            pieces = {tuple[int, ...](): c.top * (scale / c.bottom)}
            for slot in split:
                pieces = {
                    (*key, e): part
                    for key, piece in pieces.items()
                    for e, part in enumerate(_by_power(piece, slot))
                }
            for key, piece in pieces.items():
                parts[key][j] = piece
        rows += [row for row in parts.values() if not all(p.is_zero() for p in row)]
    return sorted(rows, key=lambda row: (sum(map(len, row)), str(row)))


def _by_power(polynomial: fmpq_mpoly, slot: int) -> list[fmpq_mpoly]:
    found = []
    while not polynomial.is_zero():
        polynomial, rest = divmod(polynomial, CONTEXT.gen(slot))
        found.append(rest)
    return found


def _pivots(matrix: fmpq_mat) -> tuple[fmpq_mat, list[int]]:
    echelon, rank = matrix.rref()
    columns = range(matrix.ncols())
    return echelon, [next(j for j in columns if echelon[r, j]) for r in range(rank)]


def _dependence(rows: list[Row], first: int) -> Row | None:
    """Weights that end at the earliest column, from `first` on, that depends on those before it.

    A random point shows which rows and columns matter, and Bareiss's elimination solves those.
    """
    if sum(len(p) for row in rows for p in row) > 2 * MAX_TERMS:
        raise Unproved("the search for a recurrence is too large")
    draw = random.Random(0)
    point = [fmpq(draw.randrange(10**4, 10**6)) for _ in range(SLOTS)]
    numbers = [[p(*point) for p in row] for row in rows]
    echelon, pivots = _pivots(fmpq_mat(numbers))
    last = next((j for j in range(first, len(rows[0])) if j not in pivots), None)
    if last is None:
        return None
    used = [j for r, j in enumerate(pivots) if echelon[r, last]]
    if len(used) > _MAX_UNKNOWNS:
        raise Unproved("the search for a recurrence is too large")
    chosen = _pivots(fmpq_mat([[row[j] for row in numbers] for j in used]))[1] if used else []
    matrix = [[rows[r][j] for j in (*used, last)] for r in chosen]
    previous, work = CONTEXT.constant(1), 0
    for j in range(len(used)):
        r = min(
            (r for r in range(j, len(used)) if not matrix[r][j].is_zero()),
            key=lambda r: len(matrix[r][j]),
        )
        matrix[j], matrix[r] = matrix[r], matrix[j]
        pivot = matrix[j]
        work += len(pivot[j]) * sum(len(p) for row in matrix[j:] for p in row[j:])
        if work > _MAX_ELIMINATION:
            raise Unproved("the search for a recurrence is too large")
        for row in matrix[j + 1 :]:
            row[j:] = [(pivot[j] * a - row[j] * b) / previous for a, b in zip(row[j:], pivot[j:])]
        previous = pivot[j]
    solution = [previous]
    for j in reversed(range(len(used))):
        total = sum((a * w for a, w in zip(matrix[j][j + 1 :], solution)), CONTEXT.constant(0))
        solution.insert(0, -total / matrix[j][j])
    common = CONTEXT.constant(0)
    for weight in solution:
        common = common.gcd(weight)
    weights = dict(zip((*used, last), solution))
    scale = common * (previous / common).leading_coefficient()
    return [weights.get(j, CONTEXT.constant(0)) / scale for j in range(last + 1)]


@lru_cache(maxsize=64)
def _telescoper(total: SumClass, room: int) -> Telescoper:
    """Creative telescoping, with the denominator of the antidifference guessed from the terms."""
    summand = Summand(total, room)
    read, values = summand.read, summand.values
    following = {**values, i: values[i] + 1}
    terms: list[Form] = []
    moved: dict[Monomial, Form] = {}
    for order in range(_MAX_SUM_ORDER + 1):
        terms.append(read(summand.term(order), values))
        waiting = [powers for powers in terms[-1].terms if powers not in moved]
        while waiting and len(moved) < _MAX_UNKNOWNS and not read.doubtful:
            powers = waiting.pop()
            moved[powers] = read(monomial_expr(powers), following)
            waiting += [p for p in moved[powers].terms if p not in moved and p not in waiting]
        if waiting or read.doubtful:
            break
        entries = [c for term in terms for c in term.terms.values()]
        bottom = _denominator(entries)
        degree = int(bottom.degrees()[1]) + max([0, *(c.leading(i)[0] for c in entries)]) + 2
        trials, columns = [], []
        for e in range(degree + 1):
            now = Quotient(read.field, CONTEXT.gen(1) ** e, bottom)
            then = Quotient(read.field, _moved(now.top, 1), _moved(now.bottom, 1))
            for powers in sorted(moved, key=lambda p: str(monomial_expr(p))):
                trials.append(Form.of(now, *powers))
                columns.append(trials[-1] - moved[powers] * then)
        if not entries:
            return Telescoper(total, (sp.S.One,), sp.S.Zero)
        if found := _dependence(_rows([*columns, *terms], [1]), len(columns)):
            weights = [Quotient(read.field, w) for w in found]
            common = CONTEXT.constant(0)
            for weight in found[len(columns) :]:
                common = common.gcd(weight)
            weights = [w / Quotient(read.field, common) for w in weights]
            antidifference = sum((t * w for t, w in zip(trials, weights)), read.one * 0)
            coefficients = tuple(w.expr() for w in weights[len(columns) :])
            return Telescoper(total, coefficients, antidifference.expr())
    raise Unproved("a sum whose terms hold the index has no recurrence that was found")


def _moved(polynomial: fmpq_mpoly, count: int) -> fmpq_mpoly:
    first, second, *others = CONTEXT.gens()
    return polynomial.compose(first, second + count, *others)


def _denominator(entries: Sequence[Quotient]) -> fmpq_mpoly:
    """The common denominator in i, with the poles between any two that differ by an integer."""
    bottom = CONTEXT.constant(1)
    for c in entries:
        for factor, count in c.bottom.factor()[1]:
            bottom = _lcm(bottom, factor**count) if factor.degrees()[1] else bottom
    filled = bottom
    for distance in range(2, _MAX_POLE_GAP + 1):
        shared = bottom.gcd(_moved(bottom, distance))
        for j in range(1, distance * (not shared.is_constant())):
            filled = _lcm(filled, _moved(shared, -j))
    return filled
