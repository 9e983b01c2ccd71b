"""The integrators in t, and the loop over their steps."""
