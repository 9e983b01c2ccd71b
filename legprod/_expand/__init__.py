"""Expanding functions on [-1, 1]: by table, by sampling, and by quadrature."""
