"""Hierarchically orthogonal functional decomposition for scikit-learn."""
