"""Integrals of products of Legendre polynomials whose degrees are symbols."""
