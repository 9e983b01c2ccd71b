"""Finite and lazy coefficient sequences on [-1, 1]."""

# The lazy kinds build each other, so each is registered before any is used.
from . import combination, derivatives, expansion, tabulated  # noqa: F401
from .products import lazy_product  # noqa: F401
