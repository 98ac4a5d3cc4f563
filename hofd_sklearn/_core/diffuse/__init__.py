"""A second opinion for small tables: many weak, rough effects that share their settings.

With few rows, choosing terms and windows one by one is noisy, and misses effects that only
matter together. The diffuse fit gives every term a Brownian prior and learns just two
numbers. It is averaged in as far as it lowers the leave-one-out error.
"""

from .blend import blended

__all__ = ["blended"]
