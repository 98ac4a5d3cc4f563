"""Standard errors of the components and of the indices, from the one fit.

A component's comes from the posterior and from the projection. An index's sums the influence of
each row, or of each group, and adds the part of the posterior that no row accounts for.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..calendar.overlap import Overlaps
from ..model.levels import error_dof
from ..model.likelihood import Likelihood
from ..model.posterior import Posterior
from ..model.predictor import Predictor
from ..problem import Problem
from ..solver.solve import systems
from ..spec import Array, Term
from .components import Projected, Tables, mixed
from .indices import AtRows
from .sampling_error import beyond_the_largest, variance_of_means

#: The residuals are taken to keep at least this share of the noise.
_LEAST_UNFITTED = 0.1
#: The degrees of freedom of the error of a smooth term.
_FEW_DOF = 4
#: The relative step of a numerical derivative.
_STEP = 1e-4


class Influence(NamedTuple):
    """How the covariances of the terms and the residual with y would differ in another sample.

    ``pulls`` has each row's pull on each of them. ``unseen`` is a further covariance.
    """

    pulls: Array
    unseen: Array

    def plus(self, other: Influence, factor: float) -> Influence:
        """Add a multiple of another output's influence."""
        return Influence(self.pulls + factor * other.pulls, self.unseen + factor**2 * other.unseen)


class Errors:
    """What all outputs share: how the design's functions reach the live components.

    ``free`` flags the pairs of those that may covary.
    """

    def __init__(self, projected: Projected, problem: Problem, free: Array) -> None:
        self._model = model = projected.model
        self._hierarchy, self._components = projected.hierarchy, projected.components
        self._problem, self._free, self._live = problem, free, projected.components.live
        self._loadings = projected.hierarchy.loadings(model.blocks)
        self._design = problem.sample.design(model.blocks)
        self._share = problem.sample.weight / problem.sample.n_rows
        self._posteriors = [system.cautious() for system in systems(model, problem.table)]
        self._squares = model.likelihood.loss.to_outputs**2
        variances = map(self._posterior_variances, model.predictors, self._posteriors)
        self._variances = mixed(self._squares, list(variances))

    def of(self, k: int, at_rows: AtRows, dispersion: float) -> tuple[Tables, Influence]:
        """Return output k's variances at the nodes, and the influence on its indices."""
        # The output's largest predictor stands for them all.
        lead, parts = self._squares[k].argmax(), at_rows.parts
        predictor, posterior = self._model.predictors[lead], self._posteriors[lead]
        variances = self._with_projections(self._variances[k], self._components.tables[k])

        partners = self._free @ parts
        pulls = np.concatenate([parts * partners, [self._pull_on_noise(at_rows, dispersion)]])
        beyond = beyond_the_largest(pulls[-1], self._problem)
        pulls -= (pulls @ self._share)[:, None]
        score = self._score(k, predictor, at_rows)
        gradient = posterior.reduced(self._gradient(parts, partners).T)
        along = posterior.covariance @ gradient
        omitted = _diffuse_signal(predictor) * gradient.T @ along
        if self._model.likelihood.correlations:
            # The score of a row that shares noise is not its own: the whole posterior stands in.
            along = posterior.root.T @ gradient
        else:
            slopes = posterior.expanded(along).T
            answers = self._design.combined(
                np.column_stack([-slopes @ predictor.solution.means, slopes])
            )
            pulls[:-1] += answers * (score * self._problem.table.n_rows)
            pulls[:-1] += 2 * parts * self._unweighted_part(at_rows)
        self._add_projections(pulls, parts, partners)

        unseen = (
            self._squares[k, lead]
            * predictor.dispersion
            * np.pad(along.T @ along + omitted, (0, 1))
        )
        unseen[-1, -1] += beyond**2
        whole_error = self._squares[k, lead] * predictor.resolution * predictor.edf
        # A component is centred on its mean over these rows, which another sample would move.
        of_means = variance_of_means(parts, self._problem, self._model.likelihood)
        for i, term in enumerate(self._live):
            if wide := [effect for effect in self._model.levels if effect.term == term]:
                pulls[i] += (
                    2 * parts[i] * score * self._problem.table.n_rows / predictor.information
                )
            # Even an idle term has the square of its error for a variance. Twins' cancel.
            error = np.average(variances[term], weights=self._hierarchy.mass[term])
            dof = error_dof([predictor.shrinkage(effect) for effect in wide]) if wide else _FEW_DOF
            unseen[i, i] += 2 * min(error, whole_error) ** 2 / dof
            variances[term] += of_means[i]
        return variances, Influence(pulls, unseen)

    def excess(self, k: int) -> dict[Term, float]:
        """Return what the covariances between a term's pieces add to its mean variance."""
        if not self._problem.calendar.hidden:
            return {}
        lead = self._squares[k].argmax()
        posterior, dispersion = self._posteriors[lead], self._model.predictors[lead].dispersion
        covariance = posterior.coefficient_covariance
        return self._overlaps.excess(self._squares[k, lead] * dispersion * covariance)

    @cached_property
    def _overlaps(self) -> Overlaps:
        calendar, rows = self._problem.calendar, self._problem.sample.rows
        return Overlaps(calendar, self._loadings, self._hierarchy.axes, rows)

    def _pull_on_noise(self, at_rows: AtRows, dispersion: float) -> Array:
        link_noise, plain = self._components.likelihood.loss.link_noise, at_rows.plain
        step = _STEP * dispersion + 1e-300
        slope = (link_noise(dispersion + step) - link_noise(dispersion)) / step
        return np.asarray(slope * plain.weight * plain.residual**2 + at_rows.shared**2)

    def _unweighted_part(self, at_rows: AtRows) -> Array:
        """Return the residual that the correction for shrinkage sees beyond what the fit does."""
        plain, solved = at_rows.plain.weight, at_rows.solved.weight / self._problem.sample.weight
        relative = plain / (plain @ self._share) - solved / (solved @ self._share)
        return np.asarray(relative * at_rows.solved.residual)

    def _score(self, k: int, predictor: Predictor, at_rows: AtRows) -> Array:
        """Return the score for a unit of each row's weight, with the noise that was fitted."""
        score = at_rows.solved.weight * at_rows.solved.residual / self._problem.sample.weight
        unfitted = max(1 - predictor.edf / self._problem.table.n_rows, _LEAST_UNFITTED)
        centring = np.sum(self._components.likelihood.loss.to_outputs[k] ** 2)
        return np.asarray(score * centring / np.sqrt(unfitted))

    def _posterior_variances(self, predictor: Predictor, posterior: Posterior) -> Tables:
        covariance = posterior.coefficient_covariance
        found = {}
        for term, (places, loading) in self._loadings.items():
            found[term] = np.einsum(
                "ij,ij->j", covariance[np.ix_(places, places)] @ loading, loading
            )
        for effect, variance in predictor.solution.variances.items():
            if effect.term:
                axes = self._hierarchy.axes[effect.term]
                prior = predictor.sizes[effect]
                found[effect.term] += effect.table(variance, axes, 2, prior).ravel()
        return {term: predictor.dispersion * variance for term, variance in found.items()}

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
        gradient, points = (
            self._design.sums(parts * self._share)[:, 1:],
            self._problem.sample.points,
        )
        for own, term, partner in zip(gradient, self._live, partners, strict=True):
            sums = points.spread(term, self._hierarchy.axes[term], self._share * partner)
            places, loading = self._loadings[term]
            np.add.at(own, places, loading @ sums.ravel())
        return gradient

    def _add_projections(self, pulls: Array, parts: Array, partners: Array) -> None:
        """Add each row's pull on what moves down from an interaction to a face."""
        points, place = self._problem.sample.points, {u: k for k, u in enumerate(self._live)}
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
                    * self._problem.table.n_rows
                )
                with_all = points.read(term, axes, answer.reshape(faces.shape))
                pulls[i] += parts[place[term]] * (with_all + parts[i])


def _diffuse_signal(predictor: Predictor) -> float:
    """Return the signal over the noise in a typical direction of the blocks that span many terms.

    Where many weak interactions show, as many lie outside the model. Under dependence they shift
    the split between the main terms, as one more such direction would.
    """
    posterior = predictor.solution.posterior
    places = [own for block, own in posterior.places.items() if len(block.bases) > 1]
    shrinkage = np.concatenate([[], *(posterior.variances[own] for own in places)])
    leverage = 1 - shrinkage
    return float(leverage @ (leverage / shrinkage) / (leverage.sum() + 1))


def index_errors(
    found: Influence, covariance: Array, problem: Problem, likelihood: Likelihood, sums: Array
) -> Array:
    """Return the standard errors of some ``sums`` of the shares of a covariance matrix's rows."""
    variance = covariance.sum()
    if variance <= 0:
        return np.zeros(len(sums))
    to_shares = (sums - (sums @ covariance.sum(axis=1))[:, None] / variance) / variance
    seen = variance_of_means(to_shares @ found.pulls, problem, likelihood)
    return np.sqrt(np.maximum(seen + (to_shares @ found.unseen * to_shares).sum(axis=1), 0.0))
