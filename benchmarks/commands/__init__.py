"""One module for each benchmark, with `add_arguments` and `run`."""
