"""Enclosures of an expression for every index from some point on."""
