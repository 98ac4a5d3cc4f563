"""The covariance of the standardised noise, as a working one of estimating equations.

Each row has noise of its own, and a share of a field whose correlation falls exponentially with
the distance. A weight repeats a row at its place, so it lessens the first part alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..model.levels import Levels
from ..spec import Array
from .fields import field_of
from .places import Places, PlacesWithin

if TYPE_CHECKING:
    from ..data.batch import Batch


class Inverse(Protocol):
    """The inverse of a covariance of some rows, which run along the last axis."""

    def whiten(self, values: Array) -> Array:
        """Return values whose plain products are those of these under the inverse."""

    def solve(self, values: Array) -> Array:
        """Multiply by the inverse."""


class Independent:
    """The identity."""

    def whiten(self, values: Array) -> Array:
        """Return the values."""
        return values

    solve = whiten


@dataclass(frozen=True)
class Correlation:
    """The variances of a row's ``own`` noise and of the ``shared`` field, and the field's range.

    A row shares its noise with rows of the table whose weights add up to ``reach``.
    """

    own: float
    shared: float
    length: float
    reach: float = 0.0

    def at(self, distances: Array) -> Array:
        """Return the correlation of two rows at each distance."""
        return np.asarray(np.exp(-distances / self.length) * self.shared / (self.own + self.shared))

    def inverse(self, batch: Batch, levels: Sequence[Levels]) -> Whitening:
        """Return the inverse at some rows, for a model with these effects of many levels."""
        return batch.evaluated(_Within(self, PlacesWithin(tuple(levels))))


class Whitening:
    """Rows that have one place differ by their own noise alone, and their mean has the rest."""

    def __init__(self, correlation: Correlation, places: Places) -> None:
        factors = np.sqrt(places.mass * (correlation.shared / correlation.own))
        self.field = field_of(places, correlation.length, factors)
        self._places, self._own = places, float(correlation.own)

    def whiten(self, values: Array) -> Array:
        """Return values whose plain products are those of these under the inverse."""
        pooled = self._places.pooled(values)
        found = self.field.whiten(pooled)
        if self._places.has_ties:
            found = np.hstack([found, values - self._places.at_rows(pooled)])
        found *= self._own**-0.5
        return found

    def solve(self, values: Array) -> Array:
        """Multiply by the inverse."""
        pooled = self._places.pooled(values)
        found = self._places.at_rows(self.field.solve(pooled))
        if self._places.has_ties:
            found += values - self._places.at_rows(pooled)
        return found / self._own


@dataclass(frozen=True)
class _Within:
    correlation: Correlation
    places: PlacesWithin

    def at(self, batch: Batch) -> Whitening:
        # Batches count as independent. Where several lie within one range, each gets that many
        # times the field's variance and range: near rows differ as before, and all the batches
        # together tell as much of the field's level as they should.
        given, crowding = self.correlation, batch.crowding(self.correlation.reach)
        widened = Correlation(given.own, crowding * given.shared, crowding * given.length)
        return Whitening(widened, batch.evaluated(self.places))
