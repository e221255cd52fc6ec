"""Long runs on a Dask cluster."""
