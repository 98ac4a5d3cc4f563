"""Gathering the result: the outputs with their indices, the noise's law and the doubts."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle

import numpy as np

from .calendar.fold import folded_trial, folded_windows
from .decomposition.ceiling import ceiling
from .decomposition.components import Projected
from .decomposition.outputs import describe_outputs
from .decomposition.sampling_error import count_blocks
from .doubts.few_rows import has_few_rows
from .doubts.gross_errors import gross_errors
from .doubts.neighbours import share_noise
from .doubts.separation import separating
from .noise.law import in_units_of_y, noise_law
from .problem import Problem
from .results import Doubts, Model, Output
from .search.forward import all_trials
from .spec import Array


def describe(projected: Projected, problem: Problem) -> Model:
    """Measure the components on all the rows."""
    model, calendar = projected.model, problem.calendar
    windows = folded_windows(calendar, projected.windows)
    sums = projected.components.moments(problem.table, model.blocks)
    outputs, errors, parts = describe_outputs(projected, sums, problem)
    outputs = [
        replace(own, ceiling=ceiling(model.likelihood.loss, own.covariance, float(largest)))
        for own, largest in zip(outputs, cycle(problem.extremes.outputs[:, 1]))
    ]
    shares = [output.covariance[-1, -1] for output in outputs]
    neighbours = share_noise([own.steps for own in sums], shares, model, problem.table)
    stopped = None if projected.reason == "converged" else projected.reason
    return Model(
        outputs,
        errors,
        {u: window.bandwidth for u, window in windows.items()},
        {u: window.degree for u, window in windows.items()},
        problem.dependence.correlation,
        problem.dependence.unidentified,
        projected.n_iter,
        converged=not stopped,
        counted=problem.sample.rows.counted,
        repeating=problem.repeating,
        n_blocks=count_blocks(projected, problem),
        trials=tuple(folded_trial(calendar, trial) for trial in all_trials(model)),
        parts=parts,
        doubts=Doubts(
            denied=projected.denied, solver=stopped, search=model.record.cap, neighbours=neighbours
        ),
    )


def with_noise(model: Model, projected: Projected, problem: Problem, spread: Model | None) -> Model:
    """Add the spread, and the law of each output whose loss leaves that open."""
    sample, components = problem.sample, projected.components
    if components.likelihood.loss.dispersion:
        return model
    fit, outputs = projected.model, []
    weight = sample.weight * ~fit.likelihood.errors(sample, sample.fitted(fit))
    spreads = [_log_variance(own, problem) for own in spread.outputs] if spread else [np.zeros(1)]
    edf = max(predictor.edf for predictor in fit.predictors)
    unfitted = max(1 - edf / problem.table.n_rows, 1 / problem.table.n_rows)
    for (k,), loss, y in components.likelihood.loss.nominal.separately(sample.y):
        eta, log_spread = components.marginal(k, sample)[None], spreads[k % len(spreads)]
        law = noise_law(loss, y, eta, weight, log_spread, unfitted, problem.target.noise == "auto")
        outputs.append(replace(model.outputs[k], law=law))
    if spread:
        outputs, spread = in_units_of_y(outputs, spread)
    return replace(model, outputs=outputs, spread=spread)


def with_doubts(model: Model, projected: Projected, problem: Problem) -> Model:
    """Add what the user should be warned of."""
    doubts = replace(
        model.doubts,
        separating=problem.calendar.folded(separating(problem, projected.model.likelihood.loss)),
        outliers=gross_errors(projected.model, problem.table),
    )
    return replace(model, few_rows=has_few_rows(problem, model.outputs), doubts=doubts)


def _log_variance(output: Output, problem: Problem) -> Array:
    points = problem.sample.points
    live = ((u, own) for u, own in output.components.items() if not own.is_zero)
    parts = (own(*(points.columns[j] for j in u)) for u, own in live)
    return sum(parts, np.full(len(points), output.intercept))
