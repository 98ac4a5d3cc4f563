"""The rows that a model is fitted to: a sample at hand, or a whole table in passes."""
