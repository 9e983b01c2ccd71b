"""Claims, verdicts and their checker."""
