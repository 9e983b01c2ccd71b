"""Infinite series: lazy coefficients that join formulas, expansions and products."""
