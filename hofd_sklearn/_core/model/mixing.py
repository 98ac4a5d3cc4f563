"""Many outputs move together, so a few of their combinations are fitted, and mixed back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..rows import Rows
from ..spec import Array
from .family import Family
from .joint import JointModel

#: The most outputs, or combinations of them, on which blocks are sought.
_SEARCHED = 8
#: The share of an output's variance that the fitted combinations may miss of its signal.
MISSED = 5e-4


def searched_directions(family: Family, rows: Rows) -> Family:
    """Of many outputs, keep the principal components that have half an output's variance."""
    if not family.is_linear or family.size <= _SEARCHED:
        return family
    y = family.working(rows.y, np.zeros(1))[1]
    sizes, directions = np.linalg.eigh((y * rows.weight) @ y.T / rows.total)
    count = np.clip(np.count_nonzero(sizes > 0.5), 1, _SEARCHED)
    return _along(family, directions[:, : -count - 1 : -1], y, rows)


def needed_directions(model: JointModel) -> Family:
    """Keep the combinations of the outputs that hold all that the model's blocks can fit."""
    family, rows = replace(model.family, mixing=None), model.rows
    root = np.sqrt(rows.weight / rows.total)
    y, functions = family.working(rows.y, np.zeros(1))[1], model.design.functions * root
    sizes, turn = np.linalg.eigh(functions @ functions.T)
    kept = sizes > 1e-6
    if any(effect.term for effect in model.levels) or 2 * kept.sum() > len(rows):
        return family
    fits = (y * root) @ functions.T @ (turn[:, kept] / np.sqrt(sizes[kept]))
    noise = (y**2 @ root**2 - (fits**2).sum(axis=1)) / (len(rows) - kept.sum())
    directions, sizes, _ = np.linalg.svd(fits, full_matrices=False)
    # What each output would lose from each direction on, beside what noise alone gives.
    lost = np.cumsum(((directions * sizes) ** 2)[:, ::-1], axis=1)[:, ::-1]
    chance = noise * (kept.sum() + 3 * np.sqrt(2 * kept.sum()))
    count = np.count_nonzero((lost > chance[:, None] + MISSED).any(axis=0))
    return _along(family, directions[:, : max(count, 1)], y, rows)


def _along(family: Family, directions: Array, y: Array, rows: Rows) -> Family:
    spreads = np.sqrt((directions.T @ y) ** 2 @ rows.weight / rows.total)
    return replace(
        family, mixing=directions * np.maximum(spreads, 1e-9) * (family.spread > 0)[:, None]
    )
