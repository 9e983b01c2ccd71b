"""Infinite sums, in closed form and in digits."""
