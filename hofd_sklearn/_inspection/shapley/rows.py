"""The law of the inputs, as distinct rows with weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._core.spec import Array, Clock

#: A numeric input with at most this many values is also treated as a category.
FEW_VALUES = 16
#: The regressions are bound by memory traffic, and their sampling error dwarfs this rounding.
Float = np.float32
#: Rows with less than this share of the largest weight are left out.
_WEIGHTLESS = 1e-12


@dataclass(frozen=True)
class Rows:
    """Distinct rows. ``weight`` sums to 1, and ``repeats`` counts the observations in each.

    ``levels`` has the codes of each input that is a category or takes few values, and ``clocks``
    those of the dates.
    """

    columns: Array
    categorical: Sequence[bool]
    levels: dict[int, Array]
    weight: Array
    repeats: Array
    clocks: Mapping[int, Clock] = field(default_factory=dict)

    @cached_property
    def root(self) -> Array:
        """The weights' square roots, which turn means of products into dot products."""
        return np.sqrt(self.weight).astype(Float)

    @cached_property
    def unit(self) -> Array:
        """The weight of one observation in each row."""
        return np.asarray(self.weight / self.repeats)

    @cached_property
    def size(self) -> float:
        """The number of equally weighted observations that would tell as much."""
        return float(1 / (self.weight @ self.unit))

    def standardise(self, functions: Array) -> Array:
        """Give each line mean 0 and variance 1, or make it 0 if it is constant."""
        centred = functions - (functions @ self.weight)[..., None]
        spread = np.sqrt(centred**2 @ self.weight)
        varies = spread > 1e-12 * np.abs(functions).max(axis=-1)
        return np.asarray(centred / np.where(varies, spread, np.inf)[..., None], dtype=Float)


def gather_rows(
    columns: Sequence[Array],
    categorical: Sequence[bool],
    weight: Array | None,
    max_rows: int,
    rng: np.random.Generator,
) -> Rows:
    """Draw at most `max_rows` of the rows, and merge those that are equal."""
    weight = np.ones(len(columns[0])) if weight is None else weight
    whole = bool(np.all(weight == np.round(weight)) and weight.max() < 2**53)
    weight = weight if whole else weight / weight.max()
    kept = np.flatnonzero(weight > _WEIGHTLESS * weight.max())
    if len(kept) > max_rows:
        # Steps of equal weight through shuffled rows: no heavy row can be missed.
        kept = rng.permutation(kept)
        ends = np.cumsum(weight[kept])
        steps = (np.arange(max_rows) + rng.random()) * (ends[-1] / max_rows)
        kept = kept[np.searchsorted(ends[:-1], steps)]
        weight, whole = np.ones(len(weight)), True
    table = np.array([column[kept] for column in columns])
    codes = np.array([np.unique(column, return_inverse=True)[1] for column in table])
    codes, first, merged = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    mass = np.bincount(merged.ravel(), weight[kept])
    levels = {j: c for j, c in enumerate(codes) if categorical[j] or c.max() < FEW_VALUES}
    # Continuous inputs do not coincide by chance, so their repeats are copies, not evidence.
    repeats: Array = np.ones(len(mass))
    if len(levels) == len(columns):
        repeats = mass if whole else mass**2 / np.bincount(merged.ravel(), weight[kept] ** 2)
    return Rows(table[:, first], categorical, levels, mass / mass.sum(), repeats)
