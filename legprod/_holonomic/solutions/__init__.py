"""Solving a recurrence for one sequence, by splitting off factors with known solutions."""

from .order_reduction import TooLarge, solve, solve_classes

__all__ = ["TooLarge", "solve", "solve_classes"]
