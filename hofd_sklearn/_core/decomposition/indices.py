"""The covariances behind the sensitivity indices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.batch import Batch
from ..doubts.neighbours import Steps, steps
from ..losses import Working
from ..losses.base import by_output
from ..spec import Array, Term, subsets


class AtRows(NamedTuple):
    """An output's live components and its groups' effects.

    ``solved`` is the working problem of the fit, and ``plain`` that of the loss alone.
    """

    parts: Array
    solved: Working
    plain: Working
    shared: Array


class Moments(NamedTuple):
    """Sums of the products of the components and, last, the residual.

    ``leaked`` sums each component times the score, without the spread's weights: what those leave
    unfitted in noisy rows is signal too. ``pearson`` has the squared residuals of the
    solved and of the plain problem, and ``information`` the weights of the plain one.
    """

    products: Array
    leaked: Array
    pearson: Array
    information: float
    steps: Steps


def moments(at_rows: AtRows, batch: Batch) -> Moments:
    """Sum over some rows. What groups share was fitted, but is a part of the residual."""
    (parts, solved, plain, shared), weight = at_rows, batch.weight
    rest, score = plain.residual + shared, solved.weight * solved.residual
    cross, leaked = np.array([rest, plain.weight * solved.residual]) * weight @ parts.T
    own = parts @ parts.T * weight[0] if np.ptp(weight) == 0 else (parts * weight) @ parts.T
    products = np.block([[own, cross[:, None]], [cross, weight @ rest**2]])
    standardised = np.sqrt(plain.weight) * plain.residual
    pearson = np.array([score @ solved.residual, weight @ standardised**2])
    in_order = steps(batch.in_order(standardised), batch.in_order(by_output(batch.y)[0]))
    return Moments(products, leaked, pearson, float(weight @ plain.weight), in_order)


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
