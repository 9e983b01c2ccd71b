"""The series class, its finite coefficients, and the contract for infinite ones."""
