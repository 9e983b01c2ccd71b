"""Rechecks a certificate. It uses SymPy, FLINT and ball arithmetic, and no code that derives."""
