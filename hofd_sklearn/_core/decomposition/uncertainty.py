"""Standard errors of the components and of the indices, from the one fit.

A component's comes from the posterior and from the projection. An index's sums the influence of
each row, or of each group, and adds the part of the posterior that no row accounts for.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.backfitting import reduced
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..rows import Rows
from ..spec import Array, Term
from .components import Tables, mixed
from .hierarchy import Hierarchy
from .indices import AtRows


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
        self._predictors = [predictor.cautious(model.blocks) for predictor in model.predictors]
        self._squares = model.family.to_outputs**2
        posterior = list(map(self._posterior_variances, self._predictors))
        self._variances = mixed(self._squares, posterior)

    def of(self, k: int, tables: Tables, at_rows: AtRows) -> tuple[Tables, Influence]:
        """Return output k's variances at the nodes, and the influence on its indices."""
        model, family, (parts, working, residual, shared) = self._model, self._model.family, at_rows
        # The output's largest predictor stands for them all.
        lead = self._squares[k].argmax()
        predictor, blocks = self._predictors[lead], model.blocks
        variances = self._with_projections(self._variances[k], tables)

        partners, noise = self._free @ parts, (residual + shared) ** 2
        if not family.is_linear:
            pearson = 0.0 if family.target.n_classes else working * residual**2
            noise = pearson / (1 + predictor.noise) + shared**2
        pulls = np.concatenate([parts * partners, [noise]])
        pulls -= (pulls @ self._share)[:, None]

        # Residuals are smaller than the noise by what was fitted.
        score = (
            working * residual / np.sqrt(max(1 - model.predictors[lead].edf / model.n_rows, 0.1))
        )
        score *= 1.0 if family.is_linear else self._squares[k].sum()
        gradient = reduced(blocks, predictor.beliefs, self._gradient(parts, partners).T)
        along, functions = predictor.covariance @ gradient, model.design.functions[1:]
        coefficients = predictor.expanded(blocks, along).T
        answer = coefficients.astype(functions.dtype) @ functions
        pulls[:-1] += (answer - coefficients @ predictor.means[:-1, None]) * (score * model.n_rows)
        self._add_projections(pulls, parts, partners)

        unseen = np.pad(predictor.noise * along.T @ along, (0, 1))
        unseen *= self._squares[k, lead]
        whole_error = (
            self._squares[k, lead] * predictor.noise * predictor.edf / predictor.information
        )
        for i, term in enumerate(self._live):
            if any(effect.term == term for effect in model.levels):
                pulls[i] += 2 * parts[i] * score
            # Even an idle term has the square of its error for a variance. Twins' cancel.
            error = np.average(variances[term], weights=self._hierarchy.mass[term])
            unseen[i, i] += min(error, whole_error) ** 2 / 2
        # A component is centred on its mean over these rows, which another sample would move.
        for term, moved in zip(
            self._live, _variance_of_means(parts, model.rows, model.n_rows), strict=True
        ):
            variances[term] += moved
        return variances, Influence(pulls, unseen)

    def _posterior_variances(self, predictor: Predictor) -> Tables:
        expanded, found = partial(predictor.expanded, self._model.blocks), {}
        covariance = expanded(expanded(predictor.noise * predictor.covariance).T)
        for term, (places, loading) in self._loadings.items():
            found[term] = (covariance[np.ix_(places, places)] @ loading * loading).sum(axis=0)
        for effect, variance in predictor.variances.items():
            if effect.term:
                axes = self._hierarchy.axes[effect.term]
                found[effect.term] += effect.table(predictor.noise * variance, axes, 2).ravel()
        return found

    def _with_projections(self, variances: Tables, tables: Tables) -> Tables:
        hierarchy, found = self._hierarchy, dict(variances)
        for term, projection in hierarchy.projections.items():
            moved = projection.error_covariance(tables[term].ravel())
            found[term] = found[term] + projection.faces.variance(moved)
            for face, part in hierarchy.faces_of(term, np.sqrt(np.maximum(moved.diagonal(), 0.0))):
                found[face] = found[face] + part**2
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
                answer = faces.read(
                    projection.response
                    @ (sums[own] @ projection.response[own])
                    * self._model.n_rows
                )
                with_all = points.read(term, axes, answer.reshape(faces.shape))
                pulls[i] += parts[place[term]] * (with_all + parts[i])


def index_errors(found: Influence, covariance: Array, rows: Rows, n_rows: float) -> Array:
    """Return the standard errors of the shares of a covariance matrix's row sums.

    ``rows`` may be a sample of a table whose effective number of rows is ``n_rows``.
    """
    variance = covariance.sum()
    if variance <= 0:
        return np.zeros(len(covariance))
    to_shares = (np.eye(len(covariance)) - covariance.sum(axis=1)[:, None] / variance) / variance
    spread = _variance_of_means(to_shares @ found.rows, rows, n_rows)
    return np.sqrt(np.maximum(spread + (to_shares @ found.unseen * to_shares).sum(axis=1), 0.0))


def _variance_of_means(lines: Array, rows: Rows, n_rows: float) -> Array:
    """Return the sampling variance of each centred line's mean, with groups drawn whole."""
    squares, factor = lines**2 @ (rows.weight * rows.unit), n_rows / rows.total
    spread = factor * squares
    if rows.groups is not None:
        sums = [np.sum(np.bincount(rows.groups, line * rows.weight) ** 2) for line in lines]
        spread += factor**2 * (sums - squares)
    return np.asarray(np.maximum(spread, 0.0) / n_rows**2)
