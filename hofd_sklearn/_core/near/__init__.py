"""Noise that near rows share, in time or in space."""
