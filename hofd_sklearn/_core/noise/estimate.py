"""The likelihood that some residuals call for."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.likelihood import Likelihood
from ..model.predictor import Predictor
from ..search.view import View
from ..spec import Array
from .outliers import fences
from .spread import Drivers, Fitted, Spread, fit_spread
from .tails import LIGHT, Tails, fit_tails, has_heavy_tails
from .variance import best_variant

#: The degrees of freedom under which the spread is fitted, with and without heavy tails.
_ROBUST_DOF, _PLAIN_DOF = 4.0, 30.0


class Noise(NamedTuple):
    """``scatter`` is what each row says of the log variance, with a column for each spread."""

    likelihood: Likelihood
    scatter: Array | None = None


def estimate_noise(view: View, drivers: Drivers, eta: Array, robust: bool) -> Noise:
    """Learn the variance function, the spread and, if ``robust``, the tails around some fit."""
    sample, nominal = view.problem.sample, view.model.likelihood.nominal
    weight = sample.weight * nominal.inside(sample.y)
    loss = best_variant(nominal.loss, sample.y, eta, weight)
    residual = loss.working(sample.y, eta).residual * (weight > 0)
    noise = Noise(nominal.with_loss(loss))
    if loss.has_spread:
        noise = _with_spread(noise, view, drivers, residual, robust)
    if robust and loss.has_additive_noise and loss.mixing is None:
        standardised = residual * np.sqrt(noise.likelihood.precision(sample))
        tails = [
            _tails(view, *own, weight)
            for own in zip(view.model.predictors, standardised, strict=True)
        ]
        if any(own is not LIGHT for own in tails):
            noise = noise._replace(likelihood=replace(noise.likelihood, tails=tails))
    return noise


def _with_spread(
    noise: Noise, view: View, drivers: Drivers, residual: Array, robust: bool
) -> Noise:
    """Give each output a spread, or one to all the combinations of mixed outputs."""
    model, sample, squares = view.model, view.problem.sample, residual**2
    weight = sample.weight * noise.likelihood.inside(sample.y)
    if model.likelihood.loss.mixing is not None:
        squares = np.mean(squares / (squares @ weight + 1e-300)[:, None], axis=0, keepdims=True)
    means = sample.fitted(model.without(effect for effect in model.levels if not effect.term))
    dof = _ROBUST_DOF if robust else _PLAIN_DOF
    correlations = model.likelihood.correlations or [None]
    spreads, scatter = list[Spread](), np.zeros_like(squares)
    for k, (own, predictor) in enumerate(zip(squares, model.predictors, strict=False)):
        shared = correlations[k % len(correlations)]
        near = shared.squared().among(sample, model.levels) if shared else None
        spread = Spread()
        fitted = fit_spread(drivers, means[k] - predictor.intercept, own, weight, dof, near)
        if fitted:
            tables = predictor.tables(model.grids, model.blocks) if fitted.uses_mean else {}
            mean = {u: (model.grids[u], table) for u, table in tables.items() if table.any()}
            spread = replace(fitted.spread, mean=mean)
            if not robust:
                # The milder candidate only holds back the noisiest rows.
                spread = replace(spread, floor=np.average(1 / spread.at(sample), weights=weight))
            # Priors are in units of the dispersion, so that stays as it was.
            spread = replace(spread, scale=(own @ weight) / (own * spread.at(sample) @ weight))
            scatter[k] = _observed(fitted, own, weight, predictor)
        spreads.append(spread)
    if not scatter.any():
        return noise
    return Noise(replace(noise.likelihood, spreads=spreads), scatter.T)


def _observed(fitted: Fitted, squares: Array, weight: Array, predictor: Predictor) -> Array:
    """Return what each row says of the log variance of a new y, whose group is new too."""
    variance = np.exp(fitted.log_variance)
    unit = (squares / variance @ weight) / (squares @ weight)
    shared = predictor.group_variance / predictor.dispersion / unit
    return np.asarray(np.log(variance + shared) + fitted.score * variance / (variance + shared))


def _tails(view: View, predictor: Predictor, standardised: Array, weight: Array) -> Tails:
    problem = view.problem
    if not has_heavy_tails(standardised, weight):
        return LIGHT
    found = fences(standardised, problem.sample.rows, view.inputs.values(), problem.growth)
    rows_per_dof = problem.table.n_rows / predictor.edf
    return fit_tails(standardised, weight, found, rows_per_dof) or LIGHT
