"""A block: a basis, and the Gaussian priors that its coefficients may have."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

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


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """One kind of effect. A later block with the same ``key`` takes its place.

    ``cost`` is the log odds against it being there at all: the price of having searched for it.
    ``modes`` counts the cosines along each input of a curve or surface.
    """

    key: tuple[Hashable, ...]
    bases: Sequence[Basis]
    priors: Sequence[Prior]
    cost: float = 0.0
    modes: int = 0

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

    @property
    def kind(self) -> Hashable:
        """What sort of effect it is."""
        return self.key[0]

    def parts(self) -> list[tuple[Basis, slice]]:
        """Return each basis with the place of its coefficients."""
        return list(zip(self.bases, slices([len(basis) for basis in self.bases]), strict=True))


def narrowed(root: Array) -> Array:
    """Return a root of the same covariance, with no more columns than lines."""
    return root if root.shape[1] < len(root) else np.asarray(np.linalg.qr(root.T, "r")).T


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
