"""Which blocks the model has. The search knows the kinds of effect only through `Kind`."""
