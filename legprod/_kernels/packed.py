"""The change from Chebyshev's basis, under the name that sampling uses."""

from .chebyshev import laurent_to_legendre

__all__ = ["laurent_to_legendre"]
