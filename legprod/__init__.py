"""Exact and arbitrary-precision work with Fourier-Legendre series.

Start from `LegendreSeries`, `legendre_series`, `verify`, `bounds` and `solve`.
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

if _typing.TYPE_CHECKING:
    from ._api import *  # noqa: F403


def __getattr__(name: str) -> _typing.Any:
    # Loaded on first use, so that `legprod --help` does not wait for SymPy.
    if name == "__all__" or not name.startswith("_"):
        api = _importlib.import_module("._api", __name__)
        globals().update({public: getattr(api, public) for public in ["__all__", *api.__all__]})
        if name in globals():
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
