"""The covariances behind the sensitivity indices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..grids.grid import Piece
from ..grids.rows import Rows, weighted_gram
from ..spec import Array, Term, subsets


def covariance_shares(
    pieces: dict[Term, Piece],
    optimism: dict[Term, float] | None,
    rows: Rows,
    blocks: Sequence[int] | None,
) -> Array:
    """Return the covariances of the centred terms and, last, the residual, as shares of 1.

    Covariances that are zero in the population hold only noise, and are left out: those
    between nested terms, between terms on disjoint blocks, and with the residual. ``optimism``
    is the share of V(y) that each term owes to fitting noise. It is None for a posterior
    mean, which loses as much by shrinking as it gains from noise.
    """
    live = [u for u, piece in pieces.items() if piece.table.any()]
    at_rows: Array = np.empty((len(live) + 1, len(rows)), rows.storage)
    for k, term in enumerate(live):
        at_rows[k] = pieces[term].grid.binning.read(pieces[term].table)
    at_rows[-1] = rows.y - at_rows[:-1].sum(axis=0)
    gram = weighted_gram(at_rows, rows.weight) / rows.total

    # Smoothing leaves some of each term in the residual, which biases Cov(term, y) to first
    # order. Counting that part twice removes the bias, as twicing the smoother would.
    leaked = gram[-1, :-1].copy()
    excess = leaked if optimism is None else np.array([optimism[u] for u in live])
    variances = gram.diagonal() + np.append(2 * leaked - excess, excess.sum())
    gram[-1, :-1] = gram[:-1, -1] = 0.0
    np.fill_diagonal(gram, np.maximum(variances, 0.0))
    place = {u: k for k, u in enumerate(live)}
    for term, k in place.items():
        inner = [place[u] for u in subsets(term)[:-1] if u in place]
        gram[k, inner] = 0.0
        gram[inner, k] = 0.0
    if blocks is not None:
        touches = np.zeros((len(live), max(blocks) + 1))
        for term, k in place.items():
            touches[k, [blocks[j] for j in term]] = 1.0
        gram[:-1, :-1] *= touches @ touches.T > 0

    shares = np.zeros((len(pieces) + 1, len(pieces) + 1))
    kept = [k for k, u in enumerate(pieces) if u in place] + [len(pieces)]
    shares[np.ix_(kept, kept)] = gram / gram.sum() if live else 1.0
    return shares
