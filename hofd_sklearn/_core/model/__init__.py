"""One Gaussian model of all terms: its blocks, its criterion and its solver."""
