"""The processes that do all heavy work, here or on Dask, so that any of it can be ended."""
