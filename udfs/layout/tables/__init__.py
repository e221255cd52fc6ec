"""Pass 2: find the tables among the typed cells. Start at `find`."""
