"""What one cell means: a number, a date, a tenor, a unit."""
