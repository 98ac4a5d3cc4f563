"""A block: a basis, and the Gaussian priors that its coefficients may have."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..grid import Points
from ..spec import Array, Term
from .basis import Basis


class Window(NamedTuple):
    """A local polynomial smoother: its bandwidth along each input, and its degree."""

    bandwidth: tuple[float, ...]
    degree: int


class Prior(NamedTuple):
    """The covariance ``root @ root.T`` up to a size, and the smoother that it stands for."""

    root: Array
    window: Window | None = None
    odds: float = 1.0


@dataclass(frozen=True, eq=False)
class Block:
    """One kind of effect. A later block with the same ``key`` takes its place.

    ``cost`` is the log odds against it being there at all: the price of having searched for it.
    """

    key: tuple[Hashable, ...]
    bases: Sequence[Basis]
    priors: Sequence[Prior]
    cost: float = 0.0

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        return sum(map(len, self.bases))

    @cached_property
    def log_odds(self) -> Array:
        """The logarithm of each prior's probability."""
        odds = np.array([prior.odds for prior in self.priors])
        return np.log(odds / odds.sum())

    @property
    def term(self) -> Term:
        """The term, or the first of several."""
        return self.bases[0].term

    def at(self, points: Points) -> Array:
        """Return the functions at some rows, one per line."""
        parts = [basis.at(points) for basis in self.bases]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def within(self, span: Array) -> Block:
        """Return the block of one basis, confined to the orthonormal columns of ``span``."""
        priors = [prior._replace(root=span.T @ prior.root) for prior in self.priors]
        priors = [p._replace(root=narrowed(p.root)) for p in priors]
        return Block(self.key, [self.bases[0].within(span)], priors, self.cost)

    def parts(self) -> list[tuple[Basis, slice]]:
        """Return each basis with the place of its coefficients."""
        return list(zip(self.bases, slices([len(basis) for basis in self.bases]), strict=True))


def narrowed(root: Array) -> Array:
    """Return a root of the same covariance, with no more columns than lines."""
    return root if root.shape[1] <= len(root) else np.linalg.qr(root.T, "r").T


def unit_priors(priors: Sequence[Prior]) -> list[Prior]:
    """Scale priors on an orthonormal basis to give functions of unit variance."""
    sized = ((prior, np.linalg.norm(prior.root)) for prior in priors)
    return [prior._replace(root=prior.root / size) for prior, size in sized if size > 1e-9]


def slices(sizes: Sequence[int], start: int = 0) -> list[slice]:
    """Return the places of runs of these sizes, laid end to end."""
    places = []
    for size in sizes:
        places.append(slice(start, start := start + size))
    return places
