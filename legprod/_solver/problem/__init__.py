"""What is to be solved: the public statement, and its form on [-1, 1]."""

from .boundary import Dirichlet, Neumann, Robin
from .statement import Problem

__all__ = ["Dirichlet", "Neumann", "Problem", "Robin"]
