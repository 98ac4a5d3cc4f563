"""Cross-products that follow the working weights by summing only the rows that have moved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..model.cross_products import CrossProducts, Expansion, add
from ..spec import Array
from .batch import Batch
from .expansion import in_double, level_products

#: Cross-products are renewed once the working weights have moved by this relative amount.
#: Until then only the gradient is, which costs far less and leads to the same fit.
MOST_DRIFT = 0.1
#: If more than this share of the rows have moved, it is quicker to sum them all.
_MOST_ROWS = 0.5


def drift_of(old: Array, new: Array) -> float:
    """Return the root mean square of the weights' relative change, for the worst predictor."""
    if old.shape != new.shape:
        return np.inf
    return float(np.sqrt(_shares_of_drift(old, new).sum(axis=1).max()))


def reweighed(known: Expansion, weights: Array, batch: Batch, functions: Array) -> Expansion | None:
    """Return products that have half the drift allowed, unless that takes too many rows.

    ``functions`` start with those of the known blocks.
    """
    shares = _shares_of_drift(known.weights, weights)
    ordered = np.sort(shares, axis=1)
    may_stay = ordered.cumsum(axis=1) <= (MOST_DRIFT / 2) ** 2
    moved = shares > np.max(ordered * may_stay, axis=1, keepdims=True)
    if moved.mean() > _MOST_ROWS:
        return None
    held, indicators = np.where(moved, weights, known.weights), map(batch.evaluated, known.levels)
    own = functions[: len(known.products[0].gram)], list(indicators)
    changes = (_of_change(*own, change) for change in held - known.weights)
    return replace(known, products=list(map(add, known.products, changes)), weights=held)


def _shares_of_drift(old: Array, new: Array) -> Array:
    mean = (old + new) / 2 + 1e-300
    return np.asarray((new - old) ** 2 / mean / mean.sum(axis=1, keepdims=True))


def _of_change(functions: Array, indicators: Sequence[csr_array], change: Array) -> CrossProducts:
    grams = []
    for rows in np.flatnonzero(change > 0), np.flatnonzero(change < 0):
        scaled = functions.take(rows, axis=1)
        scaled *= np.sqrt(np.abs(change[rows]), dtype=functions.dtype)
        grams.append(scaled @ scaled.T)
    # What falls was in the sums before, whose diagonal covers its rounding.
    gram = in_double(grams[0])
    gram -= grams[1]
    return CrossProducts(gram, *level_products(functions, indicators, change, overlaps=True))
