"""Tables past memory. Dask is imported only once one of its collections is at hand."""
