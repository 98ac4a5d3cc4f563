"""Each output's indices and standard errors, in the units of y."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..calendar.fold import Folding
from ..component import Component
from ..constraints.outside import extend_within
from ..losses import Loss
from ..model.joint import JointModel
from ..model.levels import noise_taken
from ..model.predictor import Predictor
from ..problem import Problem
from ..results import Output, PartIndices, Uncertainty
from ..spec import Array, Term
from .components import Projected, Tables
from .extrapolation import extend_errors
from .indices import Moments, covariances, may_covary
from .uncertainty import Errors, Influence, index_errors


def describe_outputs(
    projected: Projected, sums: Sequence[Moments], problem: Problem
) -> tuple[list[Output], Array, PartIndices]:
    """Return the outputs, their pooled indices' standard errors, and the dates' pooled parts."""
    model, components, n_rows = projected.model, projected.components, problem.table.n_rows
    loss, live, terms = components.likelihood.loss, components.live, list(components.axes)
    folding = Folding(problem.calendar, terms, live, problem.extremes.columns)
    free = may_covary(live, problem.structure.blocks)
    errors, squares = Errors(projected, problem, free), model.likelihood.loss.to_outputs**2
    spent = squares @ [_fitted_noise(model, predictor, live) for predictor in model.predictors]
    # These corrections count on independent rows, and would only add shared noise to the terms.
    is_plain = not model.likelihood.correlations
    relative = (loss.scale / (loss.scale.max() or 1.0)) ** 2
    intercepts = components.factors * components.intercepts + components.shifts
    intercepts = loss.to_outputs @ loss.centre + loss.scale * intercepts
    pooled, outputs = Influence(np.zeros(()), np.zeros(())), []
    whole = np.zeros((len(live) + 1,) * 2)
    for k, at_rows in enumerate(components.at_rows(problem.sample)):
        predictor, size = (
            model.predictors[squares[k].argmax()],
            loss.scale[k] * components.factors[k],
        )
        dispersion = _plain_dispersion(predictor, sums[k], n_rows)
        noise = _noise(loss, predictor, sums[k], dispersion, is_plain * spent[k, :-1].sum(), n_rows)
        # Shrinking leaves some of a term in the residual. Counting that part twice removes the
        # bias to first order, as twicing the smoother would.
        bias = is_plain * (spent[k, :-1] - 2 * sums[k].leaked / sums[k].information)
        covariance = covariances(sums[k].products / n_rows, free, bias, noise)
        variances, influence = errors.of(k, at_rows, dispersion)
        whole += relative[k] * covariance
        pooled = pooled.plus(influence, relative[k])

        pieces = _in_units(projected, problem, components.tables[k], variances, size)
        means = {u: np.average(variances[u], weights=projected.hierarchy.mass[u]) for u in terms}
        kept = folding.kept_variance(means, errors.excess(k))
        functions, bands = folding.functions(*pieces, kept)
        mean_variance = sum(means[u] * kept.get(problem.calendar.folded(u), 1.0) for u in terms)
        overlap = min(spent[k, -1] / (mean_variance + 1e-300), 1.0)
        with np.errstate(over="ignore"):
            of_new_y = float(size**2 * covariance[-1, -1] * (1 + 1 / n_rows))
        of_indices, parts = _index_errors(influence, covariance, problem, model, folding)
        uncertainty = Uncertainty(bands, of_indices, of_new_y, overlap)
        shares = folding.covariance(covariance / covariance.sum())
        share = relative[k] * covariance.sum()
        intercept = float(intercepts[k])
        outputs.append(Output(intercept, functions, shares, share, uncertainty, parts=parts))
    total = sum(output.share for output in outputs)
    outputs = [
        replace(o, share=float(o.share / total) if total else 1 / len(outputs)) for o in outputs
    ]
    return outputs, *_index_errors(pooled, whole, problem, model, folding)


def _index_errors(
    influence: Influence, covariance: Array, problem: Problem, model: JointModel, folding: Folding
) -> tuple[Array, PartIndices]:
    """Return the errors of the user's terms, and the indices and errors of the dates' parts."""
    errors = index_errors(influence, covariance, problem, model.likelihood, folding.sums)
    shares = covariance / (covariance.sum() or 1.0)
    return folding.term_errors(errors), folding.parts(shares, errors)


def _in_units(
    projected: Projected, problem: Problem, tables: Tables, variances: Tables, size: float
) -> tuple[dict[Term, Component], Tables]:
    """Return an output's components and their standard errors, beyond the training range too."""
    functions, bands = {}, {}
    scales = {j: x.scale for j, x in problem.inputs.items() if x.has_ends}
    for u, table in tables.items():
        plain = projected.hierarchy.component(u, size * table)
        functions[u] = extend_within(
            problem.structure.monotone, u, plain, [scales.get(j) for j in u]
        )
        bands[u] = extend_errors(size * np.sqrt(variances[u]), plain.axes, functions[u].axes)
    return functions, bands


def _fitted_noise(model: JointModel, predictor: Predictor, live: list[Term]) -> Array:
    """Return the noise that each term takes from the residual and, last, the fit's own variance.

    They sum 2 h - h^2 and h over the eigenvalues h of the hat matrix.
    """
    posterior = predictor.solution.posterior
    left, taken = (posterior.covariance**2).sum(axis=0), dict.fromkeys(live, 0.0)
    for block, own in posterior.places.items():
        for basis in block.bases:
            if basis.term in taken:
                taken[basis.term] += np.sum(1 - left[own]) / len(block.bases)
    for effect in model.levels:
        if effect.term in taken:
            taken[effect.term] += noise_taken(predictor.shrinkage(effect))
    return np.array([*taken.values(), predictor.edf]) * predictor.resolution


def _plain_dispersion(predictor: Predictor, sums: Moments, n_rows: float) -> float:
    """Return the dispersion under the loss alone, for a row of the mean working weight."""
    solved, plain = sums.pearson + 1e-300
    return float(predictor.dispersion * plain / solved * n_rows / sums.information)


def _noise(
    loss: Loss, predictor: Predictor, sums: Moments, dispersion: float, fitted: float, n_rows: float
) -> float:
    """Return the residual's variance on the link's scale. A constant y is all residual."""
    if not sums.products.any():
        return 1.0
    if loss.has_additive_noise:
        return float(sums.products[-1, -1] / n_rows + fitted)
    return loss.link_noise(dispersion) + predictor.group_variance
