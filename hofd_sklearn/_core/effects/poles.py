"""A pole just outside the range, as in 1 / x: smooth in the logarithm of the distance to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.input import Input
from ..rows import standardise
from ..spec import Array
from .breaks import Margin


def find_pole(margin: Margin, least: float) -> int | None:
    """Return the end of the axis whose outer hundredth holds most of the misfit, if one does."""
    misfit = margin.sums**2 / (margin.noise * margin.mass + 1e-300) / 2
    outer = max(len(misfit) // 100, 2)
    ends = misfit[:outer].sum(), misfit[-outer:].sum()
    is_pole = max(ends) > max(misfit.sum() / 2, 2 * least) and len(misfit) > 8 * outer
    return -int(np.argmax(ends)) if is_pole else None


def with_pole(x: Input, end: int) -> Input:
    """Return the input with one more coordinate, the first, which stretches one end (0 or -1)."""
    t, mass = x.scale.linear, x.mass[: x.n_values]
    distance = np.abs(t - t[end])
    # Nearer than the next few rows, no pole could be told from one at this distance.
    nearest = np.sort(distance)[min(3, len(t) - 1)]
    stretched: Array = np.log(distance + nearest) * (-1 if end else 1)
    return replace(x, coordinates=(standardise(stretched, mass)[0], *x.coordinates))
