"""A reader for each block: from its cells to the engine's objects."""
