"""The factorised precision of the blocks' directions, which is kept and updated.

A change to a block spoils the factor from that block on. Changed blocks therefore move to the end,
and those that rest gather at the start, where their part is used again.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from ..spec import Array
from .block import narrowed
from .centred import Centred, Roots

#: Beyond this size, halving a matrix is quicker than inverting its factor.
_SMALL = 48


@dataclass(frozen=True, eq=False)
class Factor:
    """``whitener`` is the inverse of the Cholesky factor, for the ``roots`` in their order."""

    roots: Roots = field(default_factory=dict)
    whitener: Array = field(default_factory=lambda: np.zeros((0, 0)))
    origin: object = None

    def updated(self, gram: Centred, roots: Roots) -> Factor:
        """Return the factor for other directions."""
        roots = {block: root for block, root in roots.items() if root.size}
        same = {block: root for block, root in self.roots.items() if roots.get(block) is root}
        known = self.roots if gram.origin is self.origin else {}
        first = {block: same[block] for block in takewhile(same.__contains__, known)}
        # Among the changed blocks, the small ones are the likeliest to change again.
        changed = sorted((b for b in roots if b not in same), key=lambda b: -roots[b].shape[1])
        rest = {block: roots[block] for block in [*same, *changed] if block not in first}
        rank = sum(root.shape[1] for root in first.values())
        whitener = self.whitener[:rank, :rank]
        if rest:
            rows = gram.between(rest, first | rest)
            whitener = _bordered(whitener, rows[:, :rank], rows[:, rank:] + np.eye(len(rows)))
        return Factor(first | rest, whitener, gram.origin)


def inverse_factor(precision: Array) -> Array:
    """Return the inverse of the Cholesky factor of a positive definite matrix.

    SciPy's triangular routines would wake a second pool of BLAS threads, which is far slower.
    """
    if len(precision) == 1:
        return np.asarray(np.abs(precision) ** -0.5)
    if len(precision) > _SMALL:
        half = len(precision) // 2
        first = inverse_factor(precision[:half, :half])
        return _bordered(first, precision[half:, :half], precision[half:, half:])
    try:
        factor = np.linalg.cholesky(precision)
    except np.linalg.LinAlgError:
        # Under a very wide prior, the rounding of the sums can outweigh the identity.
        values, vectors = np.linalg.eigh(precision)
        factor = narrowed(vectors * np.sqrt(np.abs(values) + 1))
    return np.asarray(np.linalg.inv(factor))


def _bordered(first: Array, cross: Array, own: Array) -> Array:
    """Extend an inverse factor by rows with these products with the old ones and themselves."""
    if not len(first):
        return inverse_factor(own)
    rank, shared = len(first), cross @ first.T
    whole = np.zeros((rank + len(own),) * 2)
    whole[:rank, :rank] = first
    whole[rank:, rank:] = last = inverse_factor(own - shared @ shared.T)
    np.matmul(-last @ shared, first, out=whole[rank:, :rank])
    return whole
