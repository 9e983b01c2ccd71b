"""A normal form as one would print it: in harmonic numbers and binomials, and short."""

from .arrangement import readable
from .short_forms import size

__all__ = ["readable", "size"]
