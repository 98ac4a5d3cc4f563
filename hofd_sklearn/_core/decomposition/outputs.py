"""Each output's indices and standard errors, in the units of y."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..component import Component
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..results import Output, Uncertainty
from ..scales import Scale
from ..spec import Array, Term
from .components import Components
from .extrapolation import extend, extend_errors
from .hierarchy import Hierarchy
from .indices import Moments, covariances, may_covary, moments
from .uncertainty import Errors, Influence, index_errors


class _Freedom(NamedTuple):
    """A fit's effective degrees of freedom; and by term, those that it takes from the residual."""

    edf: float
    taken: Array


def describe_outputs(
    model: JointModel,
    hierarchy: Hierarchy,
    components: Components,
    sums: Sequence[Moments],
    scales: dict[int, Scale],
    blocks: Sequence[int] | None,
) -> tuple[list[Output], Array]:
    """Return the outputs, and the standard errors of their pooled indices.

    ``sums`` are over a large table, and empty if the model has all the rows at hand.
    """
    rows, family, live = model.rows, model.family, components.live
    kept = [k for k, u in enumerate(hierarchy.axes) if u in live] + [len(hierarchy.axes)]
    free = may_covary(live, blocks)
    errors = Errors(model, hierarchy, live, free)
    relative = (family.spread / (family.spread.max() or 1.0)) ** 2
    pooled, whole, outputs = Influence(np.zeros(()), np.zeros(())), np.zeros((len(kept),) * 2), []
    at_rows = components.at_rows(model.points, rows.y, rows.groups)
    for k, (parts, working, residual, shared) in enumerate(at_rows):
        predictor, size, tables = model.predictors[k], family.spread[k], components.tables[k]
        own = sums[k] if sums else moments(parts, rows.weight, working * rows.weight, residual, shared)
        freedom = _freedom(model, predictor, live)
        covariance = _covariance(model, predictor, own, free, freedom.taken)
        variances, influence = errors.of(predictor, tables, parts, working, residual, shared, freedom.edf)
        pooled = Influence(
            pooled.rows + relative[k] * influence.rows,
            pooled.unseen + relative[k] ** 2 * influence.unseen,
        )
        whole += relative[k] * covariance

        functions: dict[Term, Component] = {}
        bands, mean_variance = {}, 1e-300
        for u, table in tables.items():
            plain = hierarchy.component(u, size * table)
            functions[u] = extend(plain, [scales[j] for j in u])
            bands[u] = extend_errors(size * np.sqrt(variances[u]), plain.axes, functions[u].axes)
            mean_variance += np.vdot(plain.mass, variances[u])
        per_function = predictor.noise / predictor.information
        with np.errstate(over="ignore"):
            noise = float(size**2 * (covariance[-1, -1] + per_function))
        uncertainty = Uncertainty(
            bands,
            _padded(index_errors(influence, covariance, rows, model.n_rows), kept),
            noise,
            min(float(per_function * freedom.edf / mean_variance), 1.0),
        )
        centre = family.centre[k] - (family.centre.mean() if family.target.n_classes > 2 else 0)
        intercept = float(centre + size * components.intercepts[k])
        shares = _padded(covariance / covariance.sum(), kept)
        outputs.append(Output(intercept, functions, shares, relative[k] * covariance.sum(), uncertainty))
    total = sum(output.share for output in outputs)
    outputs = [replace(o, share=float(o.share / total) if total else 1 / len(outputs)) for o in outputs]
    return outputs, _padded(index_errors(pooled, whole, rows, model.n_rows), kept)


def _freedom(model: JointModel, predictor: Predictor, live: list[Term]) -> _Freedom:
    """Sum the eigenvalues h of the fit's hat matrix, and by term 2 h - h^2."""
    inverse = predictor.covariance
    left = np.array([inverse.diagonal(), (inverse**2).sum(axis=0)])
    taken, edf = dict.fromkeys(live, 0.0), 1 + np.sum(1 - left[0])
    for block, own in zip(model.blocks, predictor.ranks(model.blocks), strict=True):
        for basis in block.bases:
            if basis.term in taken:
                taken[basis.term] += np.sum(1 - left[1, own]) / len(block.bases)
    for effect, variance in predictor.variances.items():
        shrunk = np.minimum(variance / predictor.sizes[effect], 1.0)
        edf += np.sum(1 - shrunk) * bool(effect.term)
        if effect.term in taken:
            taken[effect.term] += np.sum(1 - shrunk**2)
    return _Freedom(float(edf), np.array(list(taken.values())))


def _covariance(
    model: JointModel, predictor: Predictor, sums: Moments, free: Array, taken: Array
) -> Array:
    """Return the covariances of the terms and the residual, on the link's scale.

    Shrinking leaves some of a term in the residual. Counting that part twice removes the bias to
    first order, as twicing the smoother would. The noise that was fitted goes to the residual.
    """
    family, n_rows = model.family, model.n_rows
    fitted_noise = family.centring * predictor.noise * taken / predictor.information
    bias = fitted_noise - 2 * sums.leaked / predictor.information
    if family.is_linear:
        noise = sums.products[-1, -1] / n_rows + fitted_noise.sum() if sums.products.any() else 1.0
    else:
        noise = family.link_noise(predictor.noise * n_rows / predictor.information)
        noise += sum(predictor.noise * predictor.sizes[e] for e in model.levels if not e.term)
    return covariances(sums.products / n_rows, free, bias, noise)


def _padded(values: Array, kept: list[int]) -> Array:
    """Add zeros for the terms that are not live."""
    whole = np.zeros([kept[-1] + 1] * values.ndim)
    whole[np.ix_(*[kept] * values.ndim)] = values
    return whole
