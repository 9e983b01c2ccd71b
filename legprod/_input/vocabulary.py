"""The names that a formula may hold, in SymPy's spelling, on paper and in Mathematica's."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import sympy as sp

from . import sizes


class Function(NamedTuple):
    build: Callable[..., sp.Basic]
    arities: Collection[int] = (1,)
    check: Callable[[sp.Expr], None] = lambda argument: None
    # Whether its arguments may be lists or conditions, which it then checks itself.
    is_structured: bool = False
    # Whether its first argument is a degree, and its last the variable.
    is_polynomial: bool = False


_MANY = range(1, 100)
_MAX_SECOND_KIND = 100
_PLAIN = (
    "sqrt cbrt sin cos tan cot sec csc asin acos atan acot tanh coth asinh acosh atanh acoth erf "
    "erfc sinc sign floor ceiling frac Abs Heaviside elliptic_k elliptic_e log Ei Si Ci li "
    "airyai airybi fresnels fresnelc LambertW re im arg conjugate asec acsc asech acsch Li "
    "airyaiprime airybiprime erfinv"
)
_EXPONENTIAL = "exp sinh cosh sech csch erfi Shi Chi"
# SymPy works these out term by term at whole arguments.
_COUNTING = {
    (1,): "factorial factorial2 gamma loggamma digamma trigamma catalan fibonacci lucas "
    "dirichlet_eta",
    (1, 2): "harmonic zeta",
    (2,): "binomial RisingFactorial FallingFactorial polygamma polylog legendre chebyshevt "
    "chebyshevu besselj besseli bessely besselk jn yn beta expint uppergamma lowergamma "
    "hankel1 hankel2 hermite laguerre",
    (3,): "lerchphi gegenbauer assoc_legendre assoc_laguerre",
    (4,): "jacobi",
}
_POLYNOMIALS = (
    "legendre assoc_legendre LegendreP chebyshevt chebyshevu gegenbauer jacobi hermite laguerre "
    "assoc_laguerre LaguerreL"
)
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": sp.Eq, "!=": sp.Ne,
}  # fmt: skip
_ALIASES = {
    "ln": "log", "abs": "Abs", "sgn": "sign", "ceil": "ceiling", "step": "Heaviside",
    "heaviside": "Heaviside", "max": "Max", "min": "Min", "arcsin": "asin", "arccos": "acos",
    "arctan": "atan", "H": "harmonic", "P": "legendre", "K": "elliptic_k", "rf": "RisingFactorial",
    "ff": "FallingFactorial", "mod": "Mod", "Eq": "==", "Ne": "!=", "piecewise": "Piecewise",
    # Mathematica's, where they are not just capitalised.
    "ArcSin": "asin", "ArcCos": "acos", "ArcCot": "acot", "ArcSinh": "asinh",
    "ArcCosh": "acosh", "ArcTanh": "atanh", "ArcCoth": "acoth", "HeavisideTheta": "Heaviside",
    "EllipticK": "elliptic_k", "EllipticE": "elliptic_e", "ExpIntegralEi": "Ei",
    "ExpIntegralE": "expint", "SinIntegral": "Si", "CosIntegral": "Ci", "LogIntegral": "li",
    "AiryAi": "airyai", "AiryBi": "airybi", "FresnelS": "fresnels", "FresnelC": "fresnelc",
    "ProductLog": "LambertW", "LogGamma": "loggamma", "HarmonicNumber": "harmonic",
    "Pochhammer": "RisingFactorial", "PolyLog": "polylog",
    "ChebyshevT": "chebyshevt", "ChebyshevU": "chebyshevu", "BesselJ": "besselj",
    "BesselI": "besseli", "BesselY": "bessely", "BesselK": "besselk", "SphericalBesselJ": "jn",
    "SphericalBesselY": "yn", "HurwitzZeta": "zeta", "LerchPhi": "lerchphi",
    "HypergeometricPFQ": "hyper", "ArcSec": "asec", "ArcCsc": "acsc", "ArcSech": "asech",
    "ArcCsch": "acsch", "SinhIntegral": "Shi", "CoshIntegral": "Chi", "InverseErf": "erfinv",
    "AiryAiPrime": "airyaiprime", "AiryBiPrime": "airybiprime", "EllipticF": "elliptic_f",
    "CatalanNumber": "catalan", "LucasL": "lucas", "DirichletEta": "dirichlet_eta",
    "HankelH1": "hankel1", "HankelH2": "hankel2", "HermiteH": "hermite", "JacobiP": "jacobi",
    "GegenbauerC": "gegenbauer",
}  # fmt: skip
_CAPITALISED = (
    "sqrt exp sin cos tan cot sec csc sinh cosh tanh coth sech csch erf erfc erfi sinc sign floor "
    "ceiling factorial factorial2 fibonacci beta binomial re im arg conjugate"
)


def _items(value: sp.Basic) -> tuple[sp.Basic, ...]:
    """Brackets around a single item leave no trace in the tree."""
    return tuple(value) if isinstance(value, sp.Tuple) else (value,)


def _piecewise(*parts: sp.Basic) -> sp.Expr:
    """SymPy's pairs, or Mathematica's list of them and its default."""
    first, *rest = parts
    if rest and isinstance(rest[0], sp.Expr):
        rest[0] = sp.Tuple(rest[0], sp.true)
    is_nested = isinstance(first, sp.Tuple) and all(isinstance(p, sp.Tuple) for p in first)
    pairs = [*(first if is_nested else [first]), *rest]
    if is_nested and not rest:
        pairs.append(sp.Tuple(0, sp.true))
    for pair in pairs:
        is_pair = isinstance(pair, sp.Tuple) and len(pair) == 2
        if not (is_pair and isinstance(pair[0], sp.Expr) and not isinstance(pair[1], sp.Expr)):
            raise TypeError("each piece is (value, condition)")
    return sp.Piecewise(*pairs)


def _hyper(upper: sp.Basic, lower: sp.Basic, z: sp.Basic) -> sp.Expr:
    if not all(isinstance(part, sp.Expr) for part in (*_items(upper), *_items(lower), z)):
        raise TypeError("it takes two lists and an argument")
    return sp.hyper(_items(upper), _items(lower), z)


def _conditions(join: Callable[..., sp.Basic], *clauses: sp.Basic) -> sp.Basic:
    if any(isinstance(clause, sp.Expr | sp.Tuple) for clause in clauses):
        raise TypeError("it joins conditions, such as x < 1")
    return join(*clauses)


def _with_order(
    plain: Callable[..., sp.Expr], associated: Callable[..., sp.Expr]
) -> Callable[..., sp.Expr]:
    return lambda *args: (plain if len(args) == 2 else associated)(*args)


def _second_kind(n: sp.Expr, x: sp.Expr) -> sp.Expr:
    """Q_n on the cut, by Christoffel's formula; SymPy has no name for it."""
    if not (n.is_Integer and 0 <= n <= _MAX_SECOND_KIND):
        raise ValueError(f"the degree must be a whole number up to {_MAX_SECOND_KIND}")
    rest = (sp.legendre(m, x) * (4 * m + 2) / ((n - m) * (n + m + 1)) for m in range(n - 1, -1, -2))
    return sp.legendre(n, x) * sp.atanh(x) - sp.Add(*rest)


def _polygamma(*args: sp.Expr) -> sp.Expr:
    order, z = (sp.S.Zero, *args)[-2:]
    if order.is_number and not (order.is_Integer and order >= 0):
        raise ValueError("conventions differ unless the order is 0, 1, 2, ...")
    return sp.polygamma(order, z)


def _at_naturals(expr: sp.Expr) -> sp.Expr:
    naturals = {s: sp.Dummy(integer=True, nonnegative=True) for s in expr.free_symbols}
    return sp.expand(expr.xreplace(naturals))


def _iterated_sum(term: sp.Expr, limits: tuple[sp.Symbol, sp.Expr, sp.Expr]) -> sp.Expr:
    """Mathematica's: it stops short of a fractional end, and a reversed range is empty."""
    index, first, last = limits
    if last is sp.oo:
        return sp.Sum(term, limits)
    count = last - first + 1
    if not _at_naturals(count).is_integer:
        last = first + sp.floor(last - first)
    # An inner sum needs no guard where this range already keeps it from being reversed.
    needless = {
        guard: sp.true
        for guard in term.atoms(sp.GreaterThan, sp.LessThan)
        if guard.free_symbols <= sp.Tuple(*limits).free_symbols
        and not (margin := guard.gts - guard.lts).diff(index).free_symbols
        and margin.is_polynomial(index)
        and all(_at_naturals(margin.subs(index, end)).is_nonnegative for end in limits[1:])
    }
    total = sp.Sum(term.xreplace(needless), (index, first, last))
    if _at_naturals(count).is_nonnegative:
        return total
    return sp.Piecewise((total, count >= 0), (0, True))


FUNCTIONS = {
    **{name: Function(getattr(sp, name)) for name in _PLAIN.split()},
    **{
        name: Function(getattr(sp, name), (1,), sizes.check_exponential)
        for name in _EXPONENTIAL.split()
    },
    **{
        name: Function(getattr(sp, name), arities, sizes.check_count)
        for arities, names in _COUNTING.items()
        for name in names.split()
    },
    **{name: Function(getattr(sp, name), _MANY[1:]) for name in ("Max", "Min")},
    **{
        name: Function(getattr(sp, name), (2,))
        for name in ("Mod", "KroneckerDelta", "atan2", "elliptic_f")
    },
    **{sign: Function(relation, (2,)) for sign, relation in _COMPARISONS.items()},
    **{
        name: Function(partial(_conditions, getattr(sp, name)), _MANY, is_structured=True)
        for name in ("And", "Or")
    },
    "UnitStep": Function(lambda x: sp.Heaviside(x, 1)),
    "Piecewise": Function(_piecewise, _MANY, is_structured=True),
    "If": Function(lambda test, a, b: _piecewise(sp.Tuple(a, test), b), (3,), is_structured=True),
    "Boole": Function(lambda test: _piecewise(sp.Tuple(1, test), sp.S.Zero), is_structured=True),
    "CubeRoot": Function(lambda x: sp.sign(x) * sp.cbrt(abs(x))),
    "LegendreP": Function(_with_order(sp.legendre, sp.assoc_legendre), (2, 3), sizes.check_count),
    "LaguerreL": Function(_with_order(sp.laguerre, sp.assoc_laguerre), (2, 3), sizes.check_count),
    "LegendreQ": Function(_second_kind, (2,), sizes.check_count),
    "hyper": Function(_hyper, (3,), sizes.check_count, is_structured=True),
    "Hypergeometric2F1": Function(lambda a, b, c, z: sp.hyper((a, b), (c,), z), (4,)),
    "Hypergeometric1F1": Function(lambda a, b, z: sp.hyper((a,), (b,), z), (3,)),
    # Mathematica puts the base first, and the order of a polygamma function may be left out.
    "Log": Function(lambda *args: sp.log(*args[::-1]), (1, 2)),
    "PolyGamma": Function(_polygamma, (1, 2), sizes.check_count),
    "ArcTan": Function(lambda x, y=None: sp.atan(x) if y is None else sp.atan2(y, x), (1, 2)),
    "Gamma": Function(
        lambda a, z=None: sp.gamma(a) if z is None else sp.uppergamma(a, z),
        (1, 2),
        sizes.check_count,
    ),
    "Zeta": Function(sp.zeta, (1,), sizes.check_count),
    **{
        name: Function(lambda x, base=base: sp.log(x, base))
        for base in (2, 10)
        for name in (f"log{base}", f"Log{base}")
    },
}
FUNCTIONS.update(
    {name: FUNCTIONS[name]._replace(is_polynomial=True) for name in _POLYNOMIALS.split()}
)
FUNCTIONS.update({alias: FUNCTIONS[name] for alias, name in _ALIASES.items()})
FUNCTIONS.update({name.capitalize(): FUNCTIONS[name] for name in _CAPITALISED.split()})

# Each takes a term and a range, (index, first, last).
BINDERS: dict[str, Callable[..., sp.Expr]] = {
    "Sum": sp.Sum, "sum": sp.Sum, "Sum[]": _iterated_sum, "Integral": sp.Integral,
    "Integrate": sp.Integral,
}  # fmt: skip
CONSTANTS = {
    "pi": sp.pi, "Pi": sp.pi, "e": sp.E, "E": sp.E, "I": sp.I, "EulerGamma": sp.EulerGamma,
    "Catalan": sp.Catalan, "GoldenRatio": sp.GoldenRatio, "True": sp.true, "False": sp.false,
}  # fmt: skip
INFINITY = ("oo", "Infinity")
