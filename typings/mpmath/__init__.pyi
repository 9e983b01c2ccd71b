"""What legprod uses of mpmath, which ships no annotations."""

from contextlib import AbstractContextManager

from . import libmp as libmp

class mpf:
    _mpf_: libmp.Raw
    def __float__(self) -> float: ...

class _Context:
    prec: int
    def workprec(self, bits: int) -> AbstractContextManager[None]: ...
    def make_mpf(self, raw: libmp.Raw) -> mpf: ...

mp: _Context
