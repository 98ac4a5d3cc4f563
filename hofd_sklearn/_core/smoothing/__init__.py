"""Local polynomial estimates of a conditional mean, and the choice of their window."""
