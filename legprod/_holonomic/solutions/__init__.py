"""Solving a recurrence for one sequence, by splitting off factors with known solutions."""

from .order_reduction import solve, solve_classes

__all__ = ["solve", "solve_classes"]
