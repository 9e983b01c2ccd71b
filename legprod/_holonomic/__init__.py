"""Differential equations, recurrences and their solutions."""
