"""The functions on a grid that leave out at least one of its axes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from math import prod
from string import ascii_lowercase

import numpy as np

from ..spec import Array


class Margins:
    """Sums of tables, one for each face: the subset of all axes but one.

    A vector of coefficients holds the faces' flat tables end to end.
    """

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape = tuple(shape)
        self.faces = list(combinations(range(len(shape)), len(shape) - 1))
        self.shapes = [tuple(shape[k] for k in face) for face in self.faces]
        ends = np.cumsum([prod(face) for face in self.shapes])
        self.slices = [
            slice(end - prod(face), end) for end, face in zip(ends, self.shapes, strict=True)
        ]
        self.size = int(ends[-1])
        index = np.indices(shape).reshape(len(shape), -1)
        #: For each face, the coefficient that each node reads.
        self._reads = np.array(
            [
                own.start + np.ravel_multi_index(tuple(index[list(face)]), size)
                for face, size, own in zip(self.faces, self.shapes, self.slices, strict=True)
            ]
        )

    def numbered(self, points: Sequence[Array]) -> Array:
        """Return numbers for the faces' distinct points, given those of each axis."""
        numbers = [np.array([-1])]
        for face in self.faces:
            own = [points[k] for k in face]
            flat = np.ravel_multi_index(np.ix_(*own), [p.max() + 1 for p in own]).ravel()
            numbers.append(numbers[-1].max() + 1 + flat)
        return np.concatenate(numbers[1:])

    def read(self, coefficients: Array) -> Array:
        """Return the sum of the faces' tables at every node, for each line of coefficients."""
        lead = coefficients.shape[:-1]
        tables = (
            np.expand_dims(coefficients[..., own].reshape(*lead, *shape), -1 - k)
            for k, (own, shape) in enumerate(zip(self.slices, self.shapes, strict=True))
        )
        return np.asarray(reduce(np.add, tables)).reshape(*lead, -1)

    def sums(self, tables: Array, weight: Array | None = None) -> Array:
        """Sum flat tables onto each face, perhaps with a weight at each node."""
        lead = tables.shape[:-1]
        tables, order = tables.reshape(*lead, *self.shape), len(self.shape)
        # The faces are listed so that the first leaves out the last axis.
        if weight is None:
            sums = [tables.sum(-1 - k) for k in range(order)]
        else:
            both, every = (tables, weight.reshape(self.shape)), ascii_lowercase[:order]
            faces = ("".join(every[k] for k in face) for face in self.faces)
            sums = [np.einsum(f"...{every},{every}->...{face}", *both) for face in faces]
        return np.concatenate([own.reshape(*lead, -1) for own in sums], -1)

    def gram(self, mass: Array) -> Array:
        """Return the Gram matrix of the coefficients under ``mass``."""
        gram = np.zeros((self.size, self.size))
        # Two different faces meet in one node at most.
        for first, second in combinations(self._reads, 2):
            gram[first, second] = mass
        return gram + gram.T + np.diag(self.sums(mass))

    def variance(self, covariance: Array) -> Array:
        """Return the variance of `read` at every node, from the coefficients' covariance."""
        shared = sum(covariance[first, second] for first, second in combinations(self._reads, 2))
        return self.read(covariance.diagonal()) + 2 * shared
