"""Someone else's numbers, recomputed, and the search for the cause of a difference."""
