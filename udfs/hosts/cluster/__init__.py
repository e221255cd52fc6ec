"""Long runs on a Dask cluster. `pool.on_cluster` is the way in."""
