"""Standard errors of the components and of the indices, from the one fit.

A component's comes from the posterior and from the projection. An index's sums the influence of
each row, or of each group, and adds the part of the posterior that no row accounts for.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.backfitting import reduced
from ..model.block import Block
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..rows import Rows
from ..spec import Array, Term
from .hierarchy import Hierarchy


class Influence(NamedTuple):
    """How the covariances of the terms and the residual with y would differ in another sample.

    ``rows`` has a line for each of them, with each row's pull. ``unseen`` is a further covariance.
    """

    rows: Array
    unseen: Array


class Errors:
    """What all outputs share: how the design's functions reach the ``live`` components.

    ``free`` flags the pairs of those that may covary.
    """

    def __init__(
        self, model: JointModel, hierarchy: Hierarchy, live: Sequence[Term], free: Array
    ) -> None:
        self._model, self._hierarchy, self._live, self._free = model, hierarchy, live, free
        self._loadings = hierarchy.loadings(model.blocks)
        self._share = model.rows.weight / model.rows.total

    def of(
        self,
        predictor: Predictor,
        tables: dict[Term, Array],
        parts: Array,
        working: Array,
        residual: Array,
        shared: Array,
        edf: float,
    ) -> tuple[dict[Term, Array], Influence]:
        """Return one output's variances at the nodes, and the influence on its indices."""
        model, family = self._model, self._model.family
        blocks, inverse = model.blocks, predictor.covariance
        scatter = _scatter(blocks, predictor)
        total = family.centring * (predictor.noise * inverse + scatter)
        total = predictor.expanded(blocks, predictor.expanded(blocks, total).T)
        variances = self._variances(predictor, tables, total)

        partners = self._free @ parts
        noise = (residual + shared) ** 2
        if not family.is_linear:
            pearson = 0.0 if family.target.n_classes else working * residual**2
            noise = pearson / (1 + predictor.noise) + shared**2
        pulls = np.concatenate([parts * partners, [noise]])
        pulls -= (pulls @ self._share)[:, None]

        # Residuals are smaller than the noise by what was fitted.
        score = family.centring * working * residual / np.sqrt(max(1 - edf / model.n_rows, 0.1))
        gradient = reduced(blocks, predictor.beliefs, self._gradient(parts, partners).T).T
        along = gradient @ inverse
        coefficients, functions = predictor.expanded(blocks, along.T).T, model.design.functions[1:]
        answer = coefficients.astype(functions.dtype) @ functions
        answer -= (coefficients @ predictor.means[:-1])[:, None]
        pulls[:-1] += answer * (score * model.n_rows)
        for k, term in enumerate(self._live):
            if any(effect.term == term for effect in model.levels):
                pulls[k] += 2 * parts[k] * score
        self._add_projections(pulls, parts, partners)

        unseen = np.zeros((len(pulls), len(pulls)))
        unseen[:-1, :-1] = predictor.noise * along @ along.T + gradient @ scatter @ gradient.T
        for k, term in enumerate(self._live):
            # Even an idle term has the square of its error for a variance.
            unseen[k, k] += np.average(variances[term], weights=self._hierarchy.mass[term]) ** 2 / 2
        return variances, Influence(pulls, unseen)

    def _variances(
        self, predictor: Predictor, tables: dict[Term, Array], covariance: Array
    ) -> dict[Term, Array]:
        hierarchy, found = self._hierarchy, {}
        for term, (places, loading) in self._loadings.items():
            found[term] = (covariance[np.ix_(places, places)] @ loading * loading).sum(axis=0)
        for effect, variance in predictor.variances.items():
            if effect.term:
                table = effect.table(predictor.noise * variance, hierarchy.axes[effect.term], 2)
                found[effect.term] += table.ravel()
        for term, projection in hierarchy.projections.items():
            moved = projection.error_covariance(tables[term].ravel())
            found[term] += projection.faces.variance(moved)
            for face, part in hierarchy.faces_of(term, np.sqrt(np.maximum(moved.diagonal(), 0.0))):
                found[face] += part**2
        return {u: np.maximum(found[u], 0.0).reshape(table.shape) for u, table in tables.items()}

    def _gradient(self, parts: Array, partners: Array) -> Array:
        """Return how each term's covariance with the fit changes with each coefficient."""
        model = self._model
        functions = model.design.functions[1:]
        gradient = ((parts * self._share).astype(functions.dtype) @ functions.T).astype(float)
        for line, term, partner in zip(gradient, self._live, partners, strict=True):
            sums = model.points.spread(term, self._hierarchy.axes[term], self._share * partner)
            places, loading = self._loadings[term]
            np.add.at(line, places, loading @ sums.ravel())
        return gradient

    def _add_projections(self, pulls: Array, parts: Array, partners: Array) -> None:
        """Add each row's pull on what moves down from an interaction to a face."""
        points, place = self._model.points, {u: k for k, u in enumerate(self._live)}
        for term, projection in self._hierarchy.projections.items():
            faces, axes = projection.faces, self._hierarchy.axes[term]
            for kept, own in zip(faces.faces, faces.slices, strict=True):
                i = place.get(tuple(term[k] for k in kept))
                if i is None or term not in place:
                    continue
                sums = faces.sums(points.spread(term, axes, self._share * partners[i]).ravel())
                answer = faces.read(projection.response[:, own] @ sums[own] * self._model.n_rows)
                with_all = points.read(term, axes, answer.reshape(faces.shape))
                pulls[i] += parts[place[term]] * (with_all + parts[i])


def _scatter(blocks: Sequence[Block], predictor: Predictor) -> Array:
    """Return the covariance of the posterior mean from one choice of smoothing to another."""
    inverse = predictor.covariance
    lines = np.zeros_like(inverse)
    for block, own in zip(blocks, predictor.ranks(blocks), strict=True):
        if own.stop > own.start:
            # When one block's coefficients move, the others follow by regression on them.
            root = predictor.beliefs[block].root
            follow = np.linalg.solve(root.T @ root @ inverse[own, own], root.T)
            lines[own] = follow @ predictor.beliefs[block].scatter() @ follow.T @ inverse[own]
    return np.asarray(inverse @ lines)


def index_errors(found: Influence, covariance: Array, rows: Rows, n_rows: float) -> Array:
    """Return the standard errors of the shares of a covariance matrix's row sums.

    ``rows`` may be a sample of a table whose effective number of rows is ``n_rows``.
    """
    variance, factor = covariance.sum(), n_rows / rows.total
    if variance <= 0:
        return np.zeros(len(covariance))
    to_shares = (np.eye(len(covariance)) - covariance.sum(axis=1)[:, None] / variance) / variance
    pulls = to_shares @ found.rows / n_rows
    squares = pulls**2 @ (rows.weight * rows.unit)
    spread = factor * squares
    if rows.groups is not None:
        sums = np.array([np.bincount(rows.groups, line * rows.weight) for line in pulls])
        spread += factor**2 * ((sums**2).sum(axis=1) - squares)
    return np.sqrt(np.maximum(spread + ((to_shares @ found.unseen) * to_shares).sum(axis=1), 0.0))
