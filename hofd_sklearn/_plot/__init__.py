"""Figures, and the table that a notebook shows. Matplotlib is imported only to draw."""
