"""From a fitted sum to orthogonal components, their indices and their errors."""
