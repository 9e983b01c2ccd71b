"""Closed forms: normal forms of sequences, their sums, recurrences and proofs."""
