"""The covariance I + F K F of one value at each place, inverted in about linear time.

K is exp(-distance / length), and F is diagonal. Values run along the last axis.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from ..spec import Array
from .places import Places

#: Keeps the correlations of places that all but coincide from being singular.
_JITTER = 1e-9


class Field(Protocol):
    """A covariance, with the logarithm of its determinant."""

    log_determinant: float

    def whiten(self, values: Array) -> Array:
        """Return values whose plain products are those of these under the inverse."""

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
        root = get_lapack_funcs("pbtrf", [band])(band, lower=True)[0]
        self._scales, self._band = 1 / root[0], root / root[0]
        self.log_determinant = float(2 * np.log(root[0]).sum())

    def whiten(self, values: Array) -> Array:
        """Return the innovations of Kalman's filter."""
        changes = values.copy()
        changes[:, 1:] -= self._kept.astype(values.dtype) * values[:, :-1]
        return self._substituted(changes, "N") * self._scales.astype(values.dtype)

    def solve(self, values: Array) -> Array:
        """Whiten, and apply the transpose of that."""
        found = self._substituted(self.whiten(values) * self._scales.astype(values.dtype), "T")
        found[:, :-1] -= self._kept.astype(values.dtype) * found[:, 1:]
        return found

    def _substituted(self, values: Array, transposed: str) -> Array:
        solve = get_lapack_funcs("tbtrs", [values])
        found, _ = solve(self._band, values.T, "L", transposed, "U", overwrite_b=True)
        return np.asarray(found.T)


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
        self._root = csr_array((entries[is_there] / factors[columns], columns, starts))
        self._factors = splu(
            (self._root.T @ self._root + eye_array(len(places), format="csc")).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        pivots = np.abs(self._factors.U.diagonal())
        self.log_determinant = float(np.log(pivots).sum() + np.log(fresh * factors**2).sum())

    def whiten(self, values: Array) -> Array:
        """Return what kriging leaves of the values, beside the innovations of what it takes."""
        kriged = self._factors.solve(values.T.astype(float))
        return np.hstack([values - kriged.T, (self._root @ kriged).T], dtype=values.dtype)

    def solve(self, values: Array) -> Array:
        """Return what kriging leaves of the values."""
        return np.asarray(values - self._factors.solve(values.T.astype(float)).T, values.dtype)
