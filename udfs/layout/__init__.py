"""Finding the tables in a range, and naming their columns."""
