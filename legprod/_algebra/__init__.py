"""Rational functions, linear relations and operators, and the symbols that they are written in."""
