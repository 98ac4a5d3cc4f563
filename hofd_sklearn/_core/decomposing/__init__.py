"""From a fitted sum to orthogonal components and their indices."""
