"""What a flow runs on: the Prefect server, the Dask cluster, and the progress shown."""
