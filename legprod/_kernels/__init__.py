"""Plain functions on lists of Legendre coefficients on [-1, 1], lowest degree first."""
