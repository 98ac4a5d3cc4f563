"""Gauss-Seidel over the blocks, on their cross-products.

A visit smooths the partial residual of one block, as in the paper's Procedure 1. Plain sweeps
crawl where inputs are dependent, because the other blocks hold still meanwhile. Here they are
eliminated instead, so they give way at once, and the block's window is judged on what only it can
explain. Halving the list of blocks again and again makes a sweep cost about one factorisation.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from ..spec import Array
from .block import Block
from .criterion import Belief, Noise, weigh

Beliefs = dict[Block, Belief]


class Posterior(NamedTuple):
    """Along the directions of the blocks' priors, it is normal with this mean and precision.

    ``squares`` is the penalised sum of squared residuals. The precision is in units of the noise.
    """

    mean: Array
    precision: Array
    squares: float


def sweep(
    blocks: Sequence[Block], gram: Array, beliefs: Beliefs, noise: Noise, visit: Set[Block]
) -> None:
    """Renew the beliefs of the blocks to ``visit``, the newest first. y is last in ``gram``."""
    if len(blocks) == 1 and blocks[0] in visit:
        beliefs[blocks[0]] = weigh(blocks[0], gram, noise, beliefs.get(blocks[0]))
    older, newer = blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :]
    cut = sum(block.size for block in older)
    if older and not visit.isdisjoint(newer):
        lines = reduced(older, beliefs, gram[:cut])
        left = _eliminate(gram[cut:, cut:], lines[:, cut:], reduced(older, beliefs, lines.T))
        sweep(newer, left, beliefs, noise, visit)
    if not visit.isdisjoint(older):
        lines, kept = reduced(newer, beliefs, gram[cut:]), np.append(np.arange(cut), -1)
        own = reduced(newer, beliefs, lines.T[cut:])
        left = _eliminate(gram.take(kept, 0).take(kept, 1), lines.take(kept, 1), own)
        sweep(older, left, beliefs, noise, visit)


def posterior(blocks: Sequence[Block], gram: Array, beliefs: Beliefs) -> Posterior:
    """Return the fixed point of backfitting with the present beliefs."""
    lines = reduced(blocks, beliefs, gram)
    precision = reduced(blocks, beliefs, lines.T) + np.eye(len(lines))
    mean = np.linalg.solve(precision, lines[:, -1])
    return Posterior(mean, precision, float(gram[-1, -1] - lines[:, -1] @ mean))


def reduced(blocks: Sequence[Block], beliefs: Beliefs, lines: Array) -> Array:
    """Turn lines for the blocks' functions into lines for their priors' directions.

    A block that has no belief yet is absent.
    """
    parts, start = [lines[:0]], 0
    for block in blocks:
        if block in beliefs:
            parts.append(beliefs[block].root.T @ lines[start : start + block.size])
        start += block.size
    return np.concatenate(parts)


def _eliminate(kept: Array, cross: Array, own: Array) -> Array:
    """Return what is left of some cross-products when other directions are integrated out."""
    own.flat[:: len(own) + 1] += 1.0
    return kept - cross.T @ np.linalg.solve(own, cross) if len(own) else kept
