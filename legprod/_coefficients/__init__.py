"""Finite and lazy coefficient sequences on [-1, 1]."""

# The lazy kinds build each other, so each is registered before any is used.
from . import combination, derivatives, expansion, lazy_product, tabulated  # noqa: F401
