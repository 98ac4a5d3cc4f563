"""The covariance I + F K F of one value at each place, inverted in about linear time.

K is exp(-distance / length), and F is diagonal. Values run along the last axis.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from ..spec import Array
from .places import Places

#: Keeps the correlations of places that all but coincide from being singular.
_JITTER = 1e-9


class Field(Protocol):
    """A covariance, with the logarithm of its determinant."""

    log_determinant: float

    def solve(self, values: Array) -> Array:
        """Multiply by the inverse."""


def field_of(places: Places, length: float, factors: Array) -> Field:
    """Return the covariance along time or on a map."""
    return {1: InTime, 2: OnMap}[places.coordinates.shape[1]](places, length, factors)


class InTime:
    """Exact: less what it keeps of the last one, each value covaries with its neighbours alone."""

    def __init__(self, places: Places, length: float, factors: Array) -> None:
        gaps = np.where(np.diff(places.series), np.inf, np.diff(places.coordinates[:, 0])) / length
        self._kept = np.exp(-gaps) * factors[1:] / factors[:-1]
        fresh = factors**2 * np.append(1.0, -np.expm1(-2 * gaps))
        band = np.array([1 + fresh + np.append(0.0, self._kept**2), np.append(-self._kept, 0.0)])
        self._root = cholesky_banded(band, lower=True, check_finite=False)
        self.log_determinant = float(2 * np.log(self._root[0]).sum())

    def solve(self, values: Array) -> Array:
        """Multiply by the inverse."""
        changes = values.copy()
        changes[:, 1:] -= self._kept * values[:, :-1]
        found: Array = cho_solve_banded((self._root, True), changes.T, check_finite=False).T
        found[:, :-1] -= self._kept * found[:, 1:]
        return found


class OnMap:
    """Vecchia's approximation (1988) gives K a sparse inverse, which stays sparse beside I."""

    def __init__(self, places: Places, length: float, factors: Array) -> None:
        members, distances = places.neighbours
        among = np.exp(-distances / length) + _JITTER * np.eye(distances.shape[1])
        slopes = np.linalg.solve(among[:, :-1, :-1], among[:, :-1, -1:])[..., 0]
        fresh = among[:, -1, -1] - (slopes * among[:, -1, :-1]).sum(axis=1)
        entries = np.column_stack([-slopes, np.ones(len(places))]) / np.sqrt(fresh)[:, None]
        is_there = members >= 0
        columns, starts = members[is_there], np.append(0, np.cumsum(is_there.sum(axis=1)))
        root = csr_array((entries[is_there] / factors[columns], columns, starts))
        self._factors = splu(
            (root.T @ root + eye_array(len(places), format="csc")).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        pivots = np.abs(self._factors.U.diagonal())
        self.log_determinant = float(np.log(pivots).sum() + np.log(fresh * factors**2).sum())

    def solve(self, values: Array) -> Array:
        """Return what kriging leaves of the values."""
        return np.asarray(values - self._factors.solve(values.T).T)
