"""Pass 3: name each table's columns, and bring it to the one form that its reader knows. Start at `standardise`."""
