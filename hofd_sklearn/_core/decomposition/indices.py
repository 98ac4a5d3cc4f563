"""The covariances behind the sensitivity indices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..spec import Array, Term, subsets


class Moments(NamedTuple):
    """Sums of the products of the components and, last, the residual.

    ``leaked`` sums each component times the working residual.
    """

    products: Array
    leaked: Array


class AtRows(NamedTuple):
    """An output's live components, working weights and residuals, and its groups' effects."""

    parts: Array
    working: Array
    residual: Array
    shared: Array


def moments(at_rows: AtRows, weight: Array) -> Moments:
    """Sum over some rows. What groups share was fitted, but is a part of the residual."""
    parts, working, residual, shared = at_rows
    rest = residual + shared
    cross, leaked = weight * np.array([rest, working * residual]) @ parts.T
    own = parts @ parts.T * weight[0] if np.ptp(weight) == 0 else (parts * weight) @ parts.T
    return Moments(np.block([[own, cross[:, None]], [cross, weight @ rest**2]]), leaked)


def may_covary(terms: Sequence[Term], blocks: Sequence[int] | None) -> Array:
    """Flag the pairs of terms but for nested ones, and those on disjoint independent blocks."""
    free = np.ones((len(terms), len(terms)), dtype=bool)
    place = {u: k for k, u in enumerate(terms)}
    for term, k in place.items():
        inner = [place[u] for u in subsets(term)[:-1] if u in place]
        free[k, inner] = free[inner, k] = False
    if blocks is not None:
        touches = np.zeros((len(terms), max(blocks) + 1))
        for term, k in place.items():
            touches[k, [blocks[j] for j in term]] = 1.0
        free &= touches @ touches.T > 0
    return free


def covariances(products: Array, free: Array, bias: Array, noise: float) -> Array:
    """Return the covariances of the terms and, last, the residual.

    Those that are zero in the population hold only noise, and are left out. ``bias`` is what the
    fit adds to each term's variance.
    """
    found = np.zeros_like(products)
    found[:-1, :-1] = products[:-1, :-1] * free
    np.fill_diagonal(found, np.maximum(np.append(products.diagonal()[:-1] - bias, noise), 0.0))
    return found
