"""Published tables, recomputed: a module for each source and topic."""
