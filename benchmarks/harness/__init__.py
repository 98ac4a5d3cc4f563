"""What the benchmarks share: options, scores, timing and reports."""
