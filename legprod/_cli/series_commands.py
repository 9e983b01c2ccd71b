"""The commands on series; each returns the exit status."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Sequence

import sympy as sp

import legprod as lp

from .._errors import InputError
from .._numbers.limits import whole
from .._numbers.text import brief
from .._output.progress import report, watched
from .._output.tables import Table
from .reports import coefficient_table, kind_facts, print_table, read_points, value_table
from .typed_values import check_spaced, read_formula, read_names

_n, _k = sp.symbols("n k")
_DEFAULT_DEGREE = 10
_VERDICT_STATUS = {"proved": 0, "refuted": 1, "checked": 3}


def _cases(series: lp.LegendreSeries, index: sp.Symbol) -> Table:
    formula = series.formula(index)
    pieces = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
    rest = "otherwise" if len(pieces) > 1 else "always"
    rows = [(rest if case is sp.true else case, value) for value, case in pieces]
    return Table(("case", "coefficient"), rows, kind_facts(series))


def _formula(text: str, options: Namespace, *variables: str, is_claim: bool = False) -> sp.Expr:
    names = read_names([*variables, *options.symbols])
    return read_formula(text, names, has_parameters=True, is_claim=is_claim)


def _domain(options: Namespace) -> list[sp.Expr] | None:
    return options.domain and [_formula(end, options) for end in options.domain]


def _expansion(
    text: str, options: Namespace, domain: Sequence[sp.Expr] | None = None, **accuracy: int | None
) -> lp.LegendreSeries:
    name = options.angle or options.variable
    function, variable = _formula(text, options, name), sp.Symbol(name)
    if options.angle:
        _refuse_unused(options, "with --angle", "domain")
        return lp.legendre_series(function, sp.cos(variable), **accuracy)
    ends = domain or _domain(options) or (-1, 1)
    return lp.legendre_series(function, (variable, *ends), **accuracy)


def _refuse_unused(options: Namespace, reason: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            flag = "-k" if name == "k" else f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} has no meaning {reason}; leave it out")


def linearize(options: Namespace) -> int:
    points, series = read_points(options), lp.linearize(options.m, options.n)
    if options.save:
        series.save(options.save)
    rows = [(n, c) for n, c in enumerate(series.coeffs) if c != 0]
    table = Table(("n", "coefficient"), rows, kind_facts(series))
    return print_table(value_table(series, points) if points else table, options)


def _print_formula(series: lp.LegendreSeries, options: Namespace) -> int:
    _refuse_unused(options, "with --formula", "degree", "digits", "at", "save")
    return print_table(_cases(series, _n), options)


def _print_series(series: lp.LegendreSeries, points: list[sp.Expr], options: Namespace) -> int:
    """Values are those of the whole series unless --degree cuts it; a file gets what is listed."""
    degree, digits = options.degree, options.digits
    if points and degree is None and not options.save:
        return print_table(value_table(series, points, digits), options)
    if degree is None and digits is None and series.degree is sp.oo:
        degree = _DEFAULT_DEGREE
    listed = series
    if degree is not None or digits is not None:
        variable = series.variable
        where = variable if isinstance(variable, sp.cos) else (variable, *series.domain)
        listed = lp.legendre_series(series, where, digits=digits, degree=degree)
    if points:
        table = value_table(series if options.degree is None else listed, points, digits)
    else:
        table = coefficient_table(listed, listed.degree if degree is None else degree)
    if options.save:
        listed.save(options.save)
    return print_table(table, options)


def expand(options: Namespace) -> int:
    points, series = read_points(options), _expansion(options.function, options)
    if options.formula:
        return _print_formula(series, options)
    return _print_series(series, points, options)


def _is_file(text: str, options: Namespace) -> bool:
    """A formula wins over a file without a suffix, so that a stray file named x changes nothing."""
    if re.search(r"[^\d\s.]\.[A-Za-z]\w*$|\.(?:csv|json|txt|dat)$", text, re.IGNORECASE):
        return True
    try:
        _formula(text, options, options.angle or options.variable)
    except InputError:
        return os.path.isfile(text)
    return False


def _loaded(path: str, options: Namespace) -> lp.LegendreSeries:
    series = lp.LegendreSeries.load(path, domain=_domain(options))
    if options.angle:
        return lp.legendre_series(series, sp.cos(sp.Symbol(options.angle)))
    return series


def multiply(options: Namespace) -> int:
    points, texts = read_points(options), (options.f.strip(), options.g.strip())
    loaded = {text: _loaded(text, options) for text in texts if _is_file(text, options)}
    if any(series.variable == sp.cos(sp.Symbol(options.variable)) for series in loaded.values()):
        # One name must not be an angle in a file and its cosine in a formula.
        options.angle = options.variable
    domain = next((series.domain for series in loaded.values()), None)
    f, g = (loaded[text] if text in loaded else _expansion(text, options, domain) for text in texts)
    if options.formula:
        _refuse_unused(options, "with --formula", "truncation")
        return _print_formula(f * g, options)
    if options.truncation == "triangular":
        product = lp.multiply(f, g, degree=options.degree, truncation="triangular")
        return _print_series(product, points, options)
    return _print_series(f * g, points, options)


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
    check_spaced("--head", head)
    return lp.LegendreSeries.from_formula(
        _formula(getattr(options, name), options, "n"),
        _n,
        head=[_formula(text, options) for text in head],
        parity=parity or options.parity,
        domain=_domain(options) or (-1, 1),
    )


def _verify(product: lp.LegendreSeries, options: Namespace) -> int:
    verdict = lp.verify(
        product, _formula(options.verify, options, "k", is_claim=True), _k, start=options.start or 0
    )
    if options.format == "table":
        print(verdict)
    else:
        columns = ("status", "reason", "counterexample", "certificate")
        row = [getattr(verdict, column) for column in columns]
        print_table(Table(columns, [["" if cell is None else cell for cell in row]]), options)
    return _VERDICT_STATUS[verdict.status]


@watched("coefficients")
def _mu_table(product: lp.LegendreSeries, indices: list[int], digits: int | None) -> Table:
    rows = []
    for done, k in enumerate(indices):
        report(f"coefficient {k}", done / len(indices))
        rows.append((k, product.coeff(k, digits=digits)))
    return Table(("k", "mu"), rows, {"kind": "exact"} if digits is None else {"digits": digits})


def mu(options: Namespace) -> int:
    if options.verify is None:
        _refuse_unused(options, "without --verify", "start")
    if options.formula or options.recurrence or options.verify is not None:
        _refuse_unused(options, "for a formula, a recurrence or a claim", "digits", "at", "save")
    if options.at and not options.save:
        _refuse_unused(options, "with --at", "k")
    points = read_points(options)
    indices = _indices("0..5" if options.k is None else options.k)
    product = _factor("f", options) * _factor("g", options)
    if options.verify is not None:
        return _verify(product, options)
    if options.formula:
        return print_table(_cases(product, _k), options)
    if options.recurrence:
        found = product.recurrence(_k)
        rows = [(_k >= found.start, *found.equation.args)]
        rows += [
            (sp.Eq(_k, i), sp.Function("c")(i), value) for i, value in enumerate(found.initial)
        ]
        return print_table(Table(("case", "left", "right"), rows, {"kind": "exact"}), options)
    if points:
        table = value_table(product, points, options.digits)
    else:
        table = _mu_table(product, indices, options.digits)
    if options.save:
        product.truncate(max(indices), options.digits).save(options.save)
    return print_table(table, options)


def bound(options: Namespace) -> int:
    f, g = (_expansion(text, options) for text in (options.f, options.g))
    k, j = options.k, options.j
    if options.variations is None:
        variations = [lp.bounds.total_variation(series, j) for series in (f, g)]
    else:
        variations = [_formula(text, options) for text in options.variations]
    given, rows = options.variations and variations, []
    for name, sharp in (("paper", False), ("sharp", True)):
        M = options.M
        if options.tolerance is not None:
            M = lp.bounds.terms_needed(
                f, g, k, read_formula(options.tolerance), j, sharp=sharp, variations=given
            )
        exact = lp.bounds.mu_tail(f, g, k, M, j, sharp=sharp, variations=given)
        rows.append((name, M, lp.LegendreSeries([exact], digits=options.digits)[0], exact))
    facts = {"k": k, "j": j, "variation of f": variations[0], "variation of g": variations[1]}
    return print_table(Table(("bound", "M", "value", "exact"), rows, facts), options)
