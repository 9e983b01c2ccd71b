"""The spectral solver for diffusion equations with a polynomial source."""
