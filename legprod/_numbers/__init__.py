"""Numbers: reading them, passing them between libraries, and evaluating expressions."""
