"""Warnings that point at the caller's line."""

from __future__ import annotations

import inspect
import warnings

_LIBRARIES = ("hofd_sklearn.", "sklearn.")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package and scikit-learn."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
