"""Some rows, as each sum over the data sees them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from ..grid import Points
from ..model.basis import Basis
from ..model.block import Block
from ..model.cross_products import Vector
from ..model.levels import Levels
from ..spec import Array
from .design import Design

Values_co = TypeVar("Values_co", covariant=True)


class Fixed(Protocol[Values_co]):
    """A function of the rows that never changes."""

    def at(self, batch: Batch) -> Values_co:
        """Evaluate it."""


class Batch(ABC):
    """Rows, with weights in effective rows. It remembers what was evaluated at them."""

    def __init__(
        self,
        points: Points,
        y: Array,
        weight: Array,
        groups: Array | None,
        coordinates: Array | None,
    ) -> None:
        self.points, self.y, self.weight = points, y, weight
        self.groups, self.coordinates = groups, coordinates
        self._values: dict[Fixed[Any], Any] = {}

    @abstractmethod
    def design(self, blocks: Sequence[Block]) -> Design:
        """Return the design of some blocks."""

    @abstractmethod
    def functions(self, bases: Sequence[Basis]) -> Array:
        """Return the functions of some bases, in single precision."""

    @abstractmethod
    def parts(self, n_functions: int) -> Iterator[Batch]:
        """Yield the rows in batches that are small enough to hold so many functions."""

    def in_order(self, values: Array) -> Array:
        """Return the rows' values in the order, and with the copies, in which they were given."""
        return values

    def crowding(self, reach: float) -> float:
        """Return the table's pairs of near rows for each in a batch, if each row has this reach."""
        return 1.0

    def evaluated(self, function: Fixed[Values_co]) -> Values_co:
        """Return a function's values at the rows."""
        if function not in self._values:
            self._values[function] = function.at(self)
        return self._values[function]

    def combined(self, blocks: Sequence[Block], coefficients: Array) -> Array:
        """Return the sum of the constant and the blocks, for each vector of coefficients."""
        designs = (part.design(blocks) for part in self.parts(coefficients.shape[1]))
        return np.hstack([design.combined(coefficients) for design in designs])

    def eta(
        self, blocks: Sequence[Block], levels: Sequence[Levels], coefficients: Sequence[Vector]
    ) -> Array:
        """Return each linear predictor at the rows, the groups' effects included."""
        eta = self.combined(blocks, np.array([x.functions for x in coefficients])).copy()
        for k, effect in enumerate(levels):
            eta += np.array([x.levels[k] for x in coefficients]) @ self.evaluated(effect)
        return eta
