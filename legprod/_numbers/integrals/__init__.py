"""Proved quadrature of an expression on [-1, 1], and its behaviour beside a point."""
