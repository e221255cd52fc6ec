"""File formats: each reader gives sheets of filled cells, which `stack` lays out as one range."""
