"""Running jobs elsewhere: on local cores, or on a Dask cluster."""
