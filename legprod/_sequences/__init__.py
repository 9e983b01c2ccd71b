"""Normal forms of expressions in the index n."""
