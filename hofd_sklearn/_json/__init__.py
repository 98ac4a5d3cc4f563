"""The pickled state in another spelling: strict JSON."""
