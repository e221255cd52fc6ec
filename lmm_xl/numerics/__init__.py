"""Arrays, solvers, threads and progress. Nothing here knows about rates."""
