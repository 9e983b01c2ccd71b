"""Forwards to the problem package."""

from .problem.boundary import Dirichlet, Neumann, Robin

__all__ = ["Dirichlet", "Neumann", "Robin"]
