"""Series as functions on [-1, 1]: quotients and compositions, integrals, roots and fits."""
