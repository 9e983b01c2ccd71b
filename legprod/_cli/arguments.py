"""The commands' options and help. Nothing here imports SymPy."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn, TypeAlias

from .. import __version__
from .._errors import InputError

_SHORT_OPTION = re.compile(r"-h|-[kMj](=?\d[\d.,]*)?")
_PARITIES = ("even", "odd")
_FORMULAS = """\
Formulas are typed as on paper: 2n+1, x^2 or x**2, |x|, n!, ln(x), pi, 0.55 (read exactly),
or as in Mathematica: Sqrt[1-x^2], LegendreP[2,x], HarmonicNumber[k].
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


_Commands: TypeAlias = "argparse._SubParsersAction[_Parser]"


def _command(
    commands: _Commands, name: str, summary: str, examples: str, notes: str = ""
) -> _Parser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n" + "".join(f"  {line}\n" for line in examples.split("\n")) + notes,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if name != "reproduce":
        formats = ("table", "json", "csv", "latex")
        parser.add_argument("--format", choices=formats, default="table", help="default: table")
    return parser


def _add_function_options(parser: _Parser) -> None:
    add = parser.add_argument
    add("--domain", nargs=2, metavar=("A", "B"), help="default: -1 1")
    variable = parser.add_mutually_exclusive_group().add_argument
    variable("--variable", default="x", metavar="NAME", help="of a function; default: x")
    variable("--angle", metavar="NAME", help="a function's variable is an angle, as in P_n(cos t)")
    add("--symbols", nargs="+", default=[], metavar="NAME", help="free parameters")


def _add_result_options(parser: _Parser) -> None:
    add = parser.add_argument
    add("--at", nargs="+", metavar="X", help="give the values at these points instead")
    add("--save", type=Path, metavar="FILE", help="write the series into a .json or .csv file")


def _add_size_options(parser: _Parser) -> None:
    add = parser.add_argument
    add("--degree", type=int, help="default: 10 if infinite, or as high as --digits needs")
    add("--digits", type=int, help="numeric coefficients, to this many digits of the largest")
    add("--formula", action="store_true", help="give the coefficient for every n")


def _add_expand(commands: _Commands) -> None:
    parser = _command(
        commands, "expand", "expand a function in Legendre polynomials",
        'legprod expand "abs(x)" --degree 10\n'
        'legprod expand "exp(x)" --digits 50 --save exp.json\n'
        'legprod expand "sin(t)^2" --angle t\n'
        'legprod expand "ln(1-u)" --variable u --domain 0 1 --formula',
        f"\n{_FORMULAS}",
    )  # fmt: skip
    parser.add_argument("function")
    for add in (_add_size_options, _add_result_options, _add_function_options):
        add(parser)


def _add_multiply(commands: _Commands) -> None:
    parser = _command(
        commands, "multiply", "multiply two functions, or series in files",
        'legprod multiply "ln(1-x)" "ln(1-x)" --degree 3\n'
        'legprod multiply "1+x" "x^3" --save product.csv\n'
        "legprod multiply product.csv product.csv --at 0 1/2",
        f"\n{_FORMULAS}A file holds a saved series, or a list of coefficients.\n",
    )  # fmt: skip
    parser.add_argument("f", help="a function, or a file")
    parser.add_argument("g", help="another")
    parser.add_argument(
        "--truncation", choices=("galerkin", "triangular"),
        help="all pairs of terms (the default), or those whose degrees add up to at most --degree",
    )  # fmt: skip
    for add in (_add_size_options, _add_result_options, _add_function_options):
        add(parser)


def _add_mu(commands: _Commands) -> None:
    parser = _command(
        commands, "mu", "derive the coefficients of a product",
        'legprod mu "1/n" "1/n" --head 0 -k 0..3\n'
        'legprod mu "1/n" "1/n" --head 0 -k 2 --digits 50\n'
        'legprod mu "1/n" "1/n" --head 0 --formula\n'
        'legprod mu "2/(2n+1)" "2/(2n+1)" --recurrence\n'
        'legprod mu "ln(1-x)" "ln(1-x)" --functions --domain 0 1 --start 1 '
        '--verify "2(2k+1)(H(k-1)+H(k+1))/(k(k+1))"',
        f"\n{_FORMULAS}With --verify the exit status is 0 for proved, 1 for refuted and 3 for only "
        "checked.\n",
    )  # fmt: skip
    add = parser.add_argument
    add("f", help="the first factor's coefficient, as a formula in n")
    add("g", help="the second factor's")
    task = parser.add_mutually_exclusive_group().add_argument
    task("-k", metavar="INDICES", help="such as 2, 0..3 or 0..3,10; default: 0..5")
    task("--formula", action="store_true", help="give the coefficient for every k")
    task("--recurrence", action="store_true", help="give a recurrence in k")
    task("--verify", metavar="CLAIM", help="prove or refute a formula in k")
    add("--start", type=int, metavar="K", help="the first k that the claim is for; default: 0")
    add("--digits", type=int, help="numeric values, with this many significant digits")
    add("--head", nargs="+", metavar="C", help="the first coefficients of both factors")
    add("--parity", choices=_PARITIES, help="zero the other coefficients of both factors")
    for factor in "fg":
        add(f"--head-{factor}", nargs="*", metavar="C", help=f"those of {factor} alone")
        add(f"--parity-{factor}", choices=_PARITIES, help=f"that of {factor} alone")
    add("--functions", action="store_true", help="f and g are functions, not coefficients")
    _add_result_options(parser)
    _add_function_options(parser)


def _add_bound(commands: _Commands) -> None:
    parser = _command(
        commands, "bound", "bound the error of a partial sum for a product's coefficient",
        'legprod bound "|x|" "|x|" -k 2 -M 100 -j 1\n'
        'legprod bound "exp(x)" "|x|^3" -k 4 -j 3 --tolerance 1e-12',
        f"\n{_FORMULAS}",
    )  # fmt: skip
    add = parser.add_argument
    add("f", help="a function")
    add("g", help="another")
    add("-k", type=int, default=0, help="the coefficient; default: 0")
    add("-j", type=int, default=1, help="the derivative of bounded variation; default: 1")
    task = parser.add_mutually_exclusive_group().add_argument
    task("-M", type=int, default=100, help="the last term of the partial sum; default: 100")
    task("--tolerance", help="find the least M that guarantees this error")
    add("--digits", type=int, default=15, help="of the decimal values; default: 15")
    add(
        "--variations",
        nargs=2,
        metavar=("F", "G"),
        help="of the j-th derivatives, if you know them",
    )
    _add_function_options(parser)


def _add_solve(commands: _Commands) -> None:
    parser = _command(
        commands, "solve", "solve the diffusion equation in a TOML file",
        "legprod solve examples/paper.toml --digits 20\n"
        "legprod solve examples/climate.toml --steady --plot climate.png",
        "\nThe file's keys are source, initial, diffusion, capacity, domain, left, right, times,\n"
        "digits, degree, method, step, truncation and prove. For T_t = T_xx + T - T^2:\n\n"
        '  source = "T - T^2"\n  initial = "(1 + cos(pi x))/4"\n  diffusion = 1\n'
        '  left = "Neumann(0)"\n  right = "Neumann(0)"\n  times = [0.5, 1]\n',
    )  # fmt: skip
    add = parser.add_argument
    add("file", type=Path)
    add("--plot", type=Path, metavar="FILE", help="draw the solution into a .png, .pdf or .svg")
    add("--digits", type=int, help="in place of the file's")
    add("--prove", action="store_true", help="prove the digits, or say which hypothesis fails")
    add("--steady", action="store_true", help="find the steady state instead")
    _add_result_options(parser)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="legprod",
        description="Exact and arbitrary-precision work with Fourier-Legendre series.",
        epilog='examples:\n  legprod linearize 2 3\n  legprod expand "abs(x)" --degree 10\n'
        '  legprod multiply "ln(1-x)" "ln(1-x)" --formula\n'
        '  legprod mu "1/n" "1/n" --head 0 -k 0..3\n\n'
        "Each command has its own --help. A mistake or a refusal exits with status 2.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"legprod {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    linearize = _command(
        commands, "linearize", "write P_m P_n as a series", "legprod linearize 2 3"
    )
    linearize.add_argument("m", type=int)
    linearize.add_argument("n", type=int)
    _add_result_options(linearize)
    for add in (_add_expand, _add_multiply, _add_mu, _add_bound, _add_solve):
        add(commands)
    reproduce = _command(
        commands, "reproduce", "regenerate the paper's tables and figures",
        "legprod reproduce --out results", "\nThe exit status is 1 if a comparison fails.\n",
    )  # fmt: skip
    reproduce.add_argument(
        "--out", type=Path, default=Path("reproductions"), metavar="DIR",
        help="default: reproductions",
    )  # fmt: skip
    return parser


def _shielded(word: str) -> str:
    """A leading space keeps argparse from taking a formula such as -1/n for an option."""
    is_option = word.startswith("--") or _SHORT_OPTION.fullmatch(word)
    return f" {word}" if word.startswith("-") and not is_option else word


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    return _parser().parse_args([_shielded(word) for word in words])
