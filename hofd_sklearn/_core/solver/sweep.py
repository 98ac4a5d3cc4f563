"""Gauss-Seidel over the blocks, on their cross-products.

A visit smooths the partial residual of one block, as in the paper's Procedure 1. Plain sweeps
crawl where inputs are dependent, because the other blocks hold still meanwhile. Here they are
eliminated instead, so they give way at once, and the block's window is judged on what only it can
explain. Halving the list of blocks again and again makes a sweep cost about one factorisation.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

import numpy as np

from ..model.block import Block, places_of
from ..model.centred import Centred, reduced
from ..model.criterion import Estimate, Hyperprior, estimate_prior
from ..model.factor import Factor, inverse_factor
from ..model.posterior import Priors
from ..spec import Array


def sweep(
    gram: Centred, priors: Priors, hyper: Hyperprior, visit: Set[Block], last: Factor
) -> tuple[dict[Block, Estimate], Factor]:
    """Estimate the priors of the blocks to ``visit``, the last first.

    Return all priors, and the factor of the other blocks.
    """
    found = {block: priors[block] for block in gram.places if block in priors}
    if visited := [block for block in gram.places if block in visit]:
        left, last = left_by_others(gram, found, visited, last)
        _visit_halves(visited, left, found, hyper)
    return found, last


def left_by_others(
    gram: Centred, priors: Priors, blocks: Sequence[Block], last: Factor
) -> tuple[Array, Factor]:
    """Return the cross-products of some blocks and y, given the others, and those ones' factor."""
    others = gram.places.keys() - blocks
    roots = {block: prior.root for block, prior in priors.items() if block in others}
    factor = last.updated(gram, roots)
    left, cross = gram.among(blocks, factor.roots)
    if cross.size:
        shared = cross @ factor.whitener.T
        left -= shared @ shared.T
    return left, factor


def _visit_halves(
    blocks: Sequence[Block], gram: Array, priors: dict[Block, Estimate], hyper: Hyperprior
) -> None:
    if len(blocks) == 1:
        priors[blocks[0]] = estimate_prior(blocks[0], gram, hyper, priors.get(blocks[0]))
        return
    # Halves of equal size, not of equal count, let a large block be eliminated only once.
    ends = np.cumsum([block.size for block in blocks])
    half = int(np.abs(ends[:-1] - ends[-1] / 2).argmin())
    older, newer, cut = blocks[: half + 1], blocks[half + 1 :], int(ends[half])

    places = places_of(blocks)
    left = gram[cut:, cut:] - _taken(gram, places, older, priors, slice(cut, None))
    _visit_halves(newer, left, priors, hyper)
    kept = np.append(np.arange(cut), -1)
    left = np.empty((cut + 1, cut + 1))
    left[:-1, :-1], left[-1] = gram[:cut, :cut], gram[-1, kept]
    left[:, -1] = left[-1]
    left -= _taken(gram, places, newer, priors, kept)
    _visit_halves(older, left, priors, hyper)


def _taken(
    gram: Array,
    places: Mapping[Block, slice],
    blocks: Sequence[Block],
    priors: Priors,
    kept: Array | slice,
) -> Array | float:
    """Return what some blocks, integrated out, take from the cross-products of the others."""
    roots = {b: root for b in blocks if b in priors and (root := priors[b].root).size}
    if not roots:
        return 0.0
    rows = reduced(places, roots, gram)
    own, cross = reduced(places, roots, rows.T), rows[:, kept]
    own.flat[:: len(own) + 1] += 1.0
    shared = inverse_factor(own) @ cross
    return np.asarray(shared.T @ shared)
