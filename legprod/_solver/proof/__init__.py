"""A proof, by the comparison principle, that the true solution lies near a computed one.

docs/proofs.md has the theorem, and says which file checks which of its hypotheses.
"""
