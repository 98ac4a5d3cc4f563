"""Each output's indices and standard errors, in the units of y."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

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
    rows, family, live = model.rows, components.family, components.live
    kept = [k for k, u in enumerate(hierarchy.axes) if u in live] + [len(hierarchy.axes)]
    free = may_covary(live, blocks)
    errors, squares = Errors(model, hierarchy, live, free), model.family.to_outputs**2
    spent = squares @ [_fitted_noise(model, p, live) for p in model.predictors]
    relative = (family.spread / (family.spread.max() or 1.0)) ** 2
    centres = family.to_outputs @ family.centre
    pooled, whole, outputs = Influence(np.zeros(()), np.zeros(())), np.zeros((len(kept),) * 2), []
    for k, at_rows in enumerate(components.at_rows(model.points, rows.y, rows.groups)):
        predictor, size = model.predictors[squares[k].argmax()], family.spread[k]
        own = sums[k] if sums else moments(at_rows, rows.weight)
        covariance = _covariance(model, predictor, own, free, spent[k, :-1])
        variances, influence = errors.of(k, components.tables[k], at_rows)
        whole += relative[k] * covariance
        pooled = Influence(
            pooled.rows + relative[k] * influence.rows,
            pooled.unseen + relative[k] ** 2 * influence.unseen,
        )
        functions, bands, mean_variance = {}, {}, 1e-300
        for u, table in components.tables[k].items():
            plain = hierarchy.component(u, size * table)
            functions[u] = extend(plain, [scales[j] for j in u])
            bands[u] = extend_errors(size * np.sqrt(variances[u]), plain.axes, functions[u].axes)
            mean_variance += np.vdot(plain.mass, variances[u])
        with np.errstate(over="ignore"):
            noise = float(size**2 * covariance[-1, -1] * (1 + 1 / model.n_rows))
        of_indices = _padded(index_errors(influence, covariance, rows, model.n_rows), kept)
        uncertainty = Uncertainty(bands, of_indices, noise, min(spent[k, -1] / mean_variance, 1.0))
        intercept = float(centres[k] + size * components.intercepts[k])
        shares, share = _padded(covariance / covariance.sum(), kept), relative[k] * covariance.sum()
        outputs.append(Output(intercept, functions, shares, share, uncertainty))
    total = sum(output.share for output in outputs)
    outputs = [
        replace(o, share=float(o.share / total) if total else 1 / len(outputs)) for o in outputs
    ]
    return outputs, _padded(index_errors(pooled, whole, rows, model.n_rows), kept)


def _fitted_noise(model: JointModel, predictor: Predictor, live: list[Term]) -> Array:
    """Return the noise that each term takes from the residual and, last, the fit's own variance.

    They sum 2 h - h^2 and h over the eigenvalues h of the hat matrix.
    """
    inverse = predictor.covariance
    left, taken = (inverse**2).sum(axis=0), dict.fromkeys(live, 0.0)
    for block, own in zip(model.blocks, predictor.ranks(model.blocks), strict=True):
        for basis in block.bases:
            if basis.term in taken:
                taken[basis.term] += np.sum(1 - left[own]) / len(block.bases)
    for effect, variance in predictor.variances.items():
        if effect.term in taken:
            taken[effect.term] += np.sum(1 - np.minimum(variance / predictor.sizes[effect], 1) ** 2)
    return np.array([*taken.values(), predictor.edf]) * predictor.noise / predictor.information


def _covariance(
    model: JointModel, predictor: Predictor, sums: Moments, free: Array, fitted_noise: Array
) -> Array:
    """Return the covariances of the terms and the residual, on the link's scale.

    Shrinking leaves some of a term in the residual. Counting that part twice removes the bias to
    first order, as twicing the smoother would. The noise that was fitted goes to the residual.
    """
    family, n_rows = model.family, model.n_rows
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
