"""Gauss-Seidel over the blocks, on their cross-products.

A visit smooths the partial residual of one block, as in the paper's Procedure 1. Plain sweeps
crawl where inputs are dependent, because the other blocks hold still meanwhile. Here they are
eliminated instead, so they give way at once, and the block's window is judged on what only it can
explain. Halving the list of blocks again and again makes a sweep cost about one factorisation.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..spec import Array
from .block import Block, slices
from .criterion import Belief, Noise, weigh


class Posterior(NamedTuple):
    """The coefficients are ``root @ z``, and z is normal with this mean and precision.

    ``squares`` is the penalised sum of squared residuals. The precision is in units of the noise.
    """

    root: Array
    mean: Array
    precision: Array
    squares: float


def sweep(
    blocks: Sequence[Block],
    gram: Array,
    beliefs: dict[Block, Belief],
    noise: Noise,
    count: int | None = None,
) -> None:
    """Renew the beliefs of all blocks in turn, or of the first ``count``.

    ``gram`` covers the blocks' functions and, last, y.
    """
    if count == 0:
        return
    if len(blocks) == 1:
        beliefs[blocks[0]] = weigh(blocks[0], gram, noise, beliefs.get(blocks[0]))
    elif blocks:
        half = count or len(blocks) // 2
        first, second = blocks[:half], blocks[half:]
        cut = sum(block.size for block in first)
        head = np.append(np.arange(cut), len(gram) - 1)
        rest = slice(cut, len(gram) - 1)
        kept = gram.take(head, axis=0).take(head, axis=1)
        cross = gram[rest].take(head, axis=1)
        sweep(first, _eliminate(kept, cross, gram[rest, rest], second, beliefs), beliefs, noise)
        if count:
            return
        kept, cross, own = gram[cut:, cut:], gram[:cut, cut:], gram[:cut, :cut]
        sweep(second, _eliminate(kept, cross, own, first, beliefs), beliefs, noise)


def posterior(blocks: Sequence[Block], gram: Array, beliefs: dict[Block, Belief]) -> Posterior:
    """Return the fixed point of backfitting with the present beliefs."""
    root = _joint_root(blocks, beliefs)
    precision = root.T @ gram[:-1, :-1] @ root + np.eye(root.shape[1])
    sums = root.T @ gram[:-1, -1]
    mean = np.linalg.solve(precision, sums)
    return Posterior(root, mean, precision, float(gram[-1, -1] - sums @ mean))


def _eliminate(
    kept: Array, cross: Array, own: Array, blocks: Sequence[Block], beliefs: dict[Block, Belief]
) -> Array:
    """Return what is left of some cross-products when the blocks are integrated out."""
    root = _joint_root(blocks, beliefs)
    if not root.shape[1]:
        return kept
    precision, cross = root.T @ own @ root, root.T @ cross
    precision.flat[:: len(precision) + 1] += 1.0
    return np.asarray(kept - cross.T @ np.linalg.solve(precision, cross))


def _joint_root(blocks: Sequence[Block], beliefs: dict[Block, Belief]) -> Array:
    """Return the root of the blocks' joint prior. One that has no belief yet is absent."""
    ranks = [beliefs[block].root.shape[1] if block in beliefs else 0 for block in blocks]
    sizes = [block.size for block in blocks]
    root = np.zeros((sum(sizes), sum(ranks)))
    for block, rows, columns in zip(blocks, slices(sizes), slices(ranks), strict=True):
        if block in beliefs:
            root[rows, columns] = beliefs[block].root
    return root
