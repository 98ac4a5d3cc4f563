"""A block: a basis, and the Gaussian priors that its coefficients may have."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..component import Axis
from ..spec import Array, Term
from .basis import Basis, orthonormal

if TYPE_CHECKING:
    from .input import Input

#: A block with more coefficients than this becomes an effect of many levels.
MOST_COEFFICIENTS = 250
#: A prior whose root is smaller than this has no function left after centring.
_VANISHING = 1e-9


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
    """Functions of some inputs, with their priors. A later block with its ``key`` succeeds it.

    The key starts with the name of the block's kind. ``cost`` is the log odds against it being
    there at all. An ``optional`` block leaves the model if its evidence falls below that; any
    other is only shrunk.
    """

    key: tuple[Hashable, ...]
    bases: Sequence[Basis]
    priors: Sequence[Prior]
    cost: float = 0.0
    optional: bool = False
    #: The cosines along each input of a curve or surface.
    modes: int = 0
    #: Whether it jumps between neighbouring nodes, so that rows must not be rounded across them.
    jumps: bool = False
    #: The size at which it stands in the model until its prior is first estimated.
    starting_size: float = 0.0
    #: Inputs that it gives new coordinates, which later blocks then use.
    inputs: Sequence[Input] = ()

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
    def kind(self) -> str:
        """The name of its kind."""
        return str(self.key[0])

    def parts(self) -> list[tuple[Basis, slice]]:
        """Return each basis with the place of its coefficients."""
        return list(zip(self.bases, slices([len(basis) for basis in self.bases]), strict=True))


def block_of_choices(
    key: tuple[Hashable, ...], x: Input, axis: Axis, choices: Sequence[Array], cost: float = 0.0
) -> Block:
    """Return a block of one input. Each choice lists functions with independent coefficients."""
    basis, coefficients = orthonormal(np.concatenate(choices), x.mass_on(axis))
    roots = np.split(coefficients, np.cumsum([len(choice) for choice in choices])[:-1], axis=1)
    priors = unit_priors([Prior(root) for root in roots])
    return Block(key, [Basis((x.position,), (axis,), (basis,))], priors, cost, optional=cost > 0)


def narrowed(root: Array) -> Array:
    """Return a root of the same covariance, with no more columns than coefficients."""
    return root if root.shape[1] < len(root) else np.asarray(np.linalg.qr(root.T, "r")).T


def unit_priors(priors: Sequence[Prior]) -> list[Prior]:
    """Scale priors on an orthonormal basis to give functions of unit variance."""
    sized = ((prior, np.linalg.norm(prior.root)) for prior in priors)
    return [prior._replace(root=prior.root / size) for prior, size in sized if size > _VANISHING]


def places_of(blocks: Sequence[Block], start: int = 0) -> dict[Block, slice]:
    """Return where each block's functions lie, laid end to end."""
    return dict(zip(blocks, slices([block.size for block in blocks], start), strict=True))


def slices(sizes: Sequence[int], start: int = 0) -> list[slice]:
    """Return the places of runs of these sizes, laid end to end."""
    places = []
    for size in sizes:
        places.append(slice(start, start := start + size))
    return places
