"""Spots on a map: bumps within a pair, narrower than its surface can follow.

They are found by matching pursuit (Mallat and Zhang 1993) on the binned residual. A ridge becomes
a chain of them, so a pair gets detail only where the rows show some.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product

import numpy as np

from ..component import Axis
from ..data.batch import Batch
from ..grid import Axes
from ..model.basis import PairedBasis
from ..model.block import Block, Prior, unit_priors
from ..model.input import Input
from ..model.joint import Fit
from ..search.kind import Kind, Proposal
from ..search.view import View
from ..spec import Array, Term
from .surfaces import pair_surfaces

#: The nodes along each input, and the bumps' standard deviations as shares of its range.
_NODES, _WIDTHS = 97, np.array([0.009, 0.014, 0.021, 0.031, 0.046])
#: The log odds against one bump, which has about a thousand rivals, and the gain that it must show.
_COST, _GAIN = 7.0, 10.0
#: Without noise, every ripple of the residual would pay. A bump must hold this share of V(y).
_LEAST_SHARE = 1e-4
_MOST_BUMPS = 60
#: A bump must cover so many rows, and sees no residual beyond so many standard deviations.
_FEWEST_ROWS, _OUTLIER = 4.0, 4.0
#: Spots are sought in a surface with this much evidence, of which they may gain this share.
_CLEAR, _SHARE = 10.0, 0.1


class Spots(Kind):
    """Each scan of a pair adds one block of bumps. Without ``first``, only a pair's later ones."""

    names = ("spots",)

    def __init__(self, first: bool = True) -> None:
        self._first = first

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield a scan of each clear surface of two numbers."""
        model = view.model
        for block, (k, predictor) in product(pair_surfaces(model), enumerate(model.predictors)):
            term = block.term
            done = sum(own.kind in self.names for own in model.by_term[term])
            is_map = all(view.inputs[j].n_values > _NODES // 2 for j in term)
            is_map &= not any(view.inputs[j].scale.categorical for j in term)
            evidence = predictor.priors[block].evidence
            if is_map and (done or (self._first and evidence > _CLEAR)):
                key = "spots", term, k, done, block.modes, view.data.n_rows
                scan = partial(_spots, view, term, k, key)
                yield Proposal(_SHARE * evidence, key, scan)


def _spots(view: View, term: Term, k: int, key: tuple[Hashable, ...]) -> list[Block]:
    inputs, predictor = [view.inputs[j] for j in term], view.model.predictors[k]
    axes = tuple(x.axis(_NODES) for x in inputs)
    work = partial(_binned, view.model.fit, term, axes, k, predictor.dispersion)
    rows, mass, sums = view.data.sum(work, view.model.blocks)
    first, second = map(_bumps, inputs, axes)
    squares = first**2 @ mass @ np.swapaxes(second, 1, 2) ** 2
    squares[first**2 @ rows @ np.swapaxes(second, 1, 2) ** 2 < _FEWEST_ROWS] = np.inf
    least, found = max(2 * _GAIN * predictor.dispersion, _LEAST_SHARE * predictor.information), []
    for _ in range(_MOST_BUMPS):
        seen = first @ sums @ np.swapaxes(second, 1, 2)
        gains = seen**2 / squares
        best = width, a, b = np.unravel_index(gains.argmax(), gains.shape)
        if gains[best] < least:
            break
        found.append((first[width, a], second[width, b]))
        sums = sums - seen[best] / squares[best] * mass * np.outer(*found[-1])
    if not found:
        return []
    basis = PairedBasis(term, axes, tuple(map(np.array, zip(*found, strict=True))))
    priors = unit_priors([Prior(np.eye(len(found)))])
    return [Block(key, [basis], priors, _COST * len(found), optional=True)]


def _bumps(x: Input, axis: Axis) -> Array:
    """Return the bumps along one input, by width and centre."""
    place = x.at(x.spacing, axis)
    distance = np.abs(place[:, None] - place)
    if not x.has_ends:
        distance = np.minimum(distance, 1 - distance)
    bumps = np.exp(-0.5 * (distance / _WIDTHS[:, None, None]) ** 2)
    # Numbers too small to matter would slow the arithmetic. A missing value has no bump.
    return np.pad(bumps.round(6), [(0, 0), (0, 0), (0, int(axis.has_missing))])


def _binned(fit: Fit, term: Term, axes: Axes, k: int, dispersion: float, batch: Batch) -> Array:
    """Sum the rows, the working weights and predictor k's scores on a grid."""
    weight, residual, _ = np.broadcast_arrays(*fit.likelihood.working(batch, fit.eta(batch)))
    limit = _OUTLIER * np.sqrt(dispersion * weight[k])
    values = batch.weight, weight[k], np.clip(weight[k] * residual[k], -limit, limit)
    return np.array([batch.points.spread(term, axes, own) for own in values])
