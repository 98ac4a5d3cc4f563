"""The data of the benchmarks, and their exact answers."""
