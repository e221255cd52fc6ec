"""Pass 3: name the columns of each table, and bring it to the one form that its reader knows."""
