"""Products with an infinite or a symbolic factor: the series for mu_k, its sum and its tail."""
