"""Solving on a dask.distributed cluster."""
