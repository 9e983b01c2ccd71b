"""The commands on series; each returns the exit status."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import Any

import sympy as sp
from tqdm import tqdm

import legprod as lp

from .._errors import InputError
from .._numbers.limits import whole
from .._numbers.text import brief
from .._output.tables import Table
from .formulas import read_formula, read_names
from .results import coefficient_table, kind_facts, print_table

_n, _k = sp.symbols("n k")
_DEFAULT_DEGREE = 10
_VERDICT_STATUS = {"proved": 0, "refuted": 1, "checked": 3}


def _cases(formula: sp.Expr) -> Table:
    pieces = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
    rest = "otherwise" if len(pieces) > 1 else "always"
    rows = [(rest if case is sp.true else case, value) for value, case in pieces]
    return Table(("case", "coefficient"), rows, {"kind": "exact"})


def _formula(text: str, options: Namespace, *variables: str) -> sp.Expr:
    return read_formula(text, read_names([*variables, *options.symbols]))


def _domain(options: Namespace) -> list[sp.Expr]:
    return [_formula(end, options) for end in options.domain]


def _expansion(text: str, options: Namespace, **accuracy: int | None) -> lp.LegendreSeries:
    function = _formula(text, options, options.variable)
    return lp.legendre_series(
        function, (sp.Symbol(options.variable), *_domain(options)), **accuracy
    )


def _refuse_unused(options: Namespace, reason: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} has no meaning {reason}; leave it out")


def linearize(options: Namespace) -> int:
    series = lp.linearize(options.m, options.n)
    rows = [(n, c) for n, c in enumerate(series.coeffs) if c != 0]
    return print_table(Table(("n", "coefficient"), rows, kind_facts(series)), options)


def expand(options: Namespace) -> int:
    if options.formula:
        _refuse_unused(options, "with --formula", "degree", "digits")
        return print_table(_cases(_expansion(options.function, options).formula(_n)), options)
    series = _expansion(options.function, options, digits=options.digits, degree=options.degree)
    degree = series.degree if options.degree is None else options.degree
    return print_table(
        coefficient_table(series, _DEFAULT_DEGREE if degree is sp.oo else degree), options
    )


def _indices(text: str) -> list[int]:
    indices: list[int] = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*(\d{1,9})(?:\.\.(\d{1,9}))?\s*", part)):
            raise InputError(f"-k is {brief(text.strip())}; write it like 2, 0..3 or 0..3,10")
        first = int(match[1])
        indices += range(first, whole(int(match[2] or first), "the last k", least=first) + 1)
    return indices


def _factor(name: str, options: Namespace) -> lp.LegendreSeries:
    own = [f"head_{name}", f"parity_{name}"]
    if options.functions:
        _refuse_unused(options, "with --functions", "head", "parity", *own)
        return _expansion(getattr(options, name), options)
    head, parity = (getattr(options, option) for option in own)
    head = (options.head or []) if head is None else head
    if any(re.search(r"^[^(]*,", text) for text in head):
        raise InputError(
            "--head holds a comma; part its values by spaces, and write decimals as 0.5"
        )
    return lp.LegendreSeries.from_formula(
        _formula(getattr(options, name), options, "n"),
        _n,
        head=[_formula(text, options) for text in head],
        parity=parity or options.parity,
        domain=_domain(options),
    )


def _verify(product: lp.LegendreSeries, options: Namespace) -> int:
    verdict = lp.verify(
        product, _formula(options.verify, options, "k"), _k, start=options.start or 0
    )
    if options.format == "table":
        print(verdict)
    else:
        columns = ("status", "reason", "counterexample", "certificate")
        row = [getattr(verdict, column) for column in columns]
        print_table(Table(columns, [["" if cell is None else cell for cell in row]]), options)
    return _VERDICT_STATUS[verdict.status]


def mu(options: Namespace) -> int:
    if options.verify is None:
        _refuse_unused(options, "without --verify", "start")
    if options.formula or options.recurrence or options.verify is not None:
        _refuse_unused(options, "for a formula, a recurrence or a claim", "digits")
    indices = _indices("0..5" if options.k is None else options.k)
    product = _factor("f", options) * _factor("g", options)
    if options.verify is not None:
        return _verify(product, options)
    if options.formula:
        return print_table(_cases(product.formula(_k)), options)
    if options.recurrence:
        found = product.recurrence(_k)
        rows = [(_k >= found.start, *found.equation.args)]
        rows += [
            (sp.Eq(_k, i), sp.Function("c")(i), value) for i, value in enumerate(found.initial)
        ]
        return print_table(Table(("case", "left", "right"), rows, {"kind": "exact"}), options)
    progress = tqdm(indices, delay=1, leave=False, disable=None)
    values = [(k, product.coeff(k, digits=options.digits)) for k in progress]
    facts = {"kind": "exact"} if options.digits is None else {"digits": options.digits}
    return print_table(Table(("k", "mu"), values, facts), options)


def bound(options: Namespace) -> int:
    f, g = (_expansion(text, options) for text in (options.f, options.g))
    k, j = options.k, options.j
    if options.variations is None:
        variations = [lp.bounds.total_variation(series, j) for series in (f, g)]
    else:
        variations = [_formula(text, options) for text in options.variations]
    rows = []
    for name, sharp in (("paper", False), ("sharp", True)):
        M = options.M
        settings: dict[str, Any] = {"sharp": sharp, "variations": options.variations and variations}
        if options.tolerance is not None:
            M = lp.bounds.terms_needed(f, g, k, read_formula(options.tolerance), j, **settings)
        exact = lp.bounds.mu_tail(f, g, k, M, j, **settings)
        rows.append((name, M, lp.LegendreSeries([exact], digits=options.digits)[0], exact))
    facts = {"k": k, "j": j, "variation of f": variations[0], "variation of g": variations[1]}
    return print_table(Table(("bound", "M", "value", "exact"), rows, facts), options)
