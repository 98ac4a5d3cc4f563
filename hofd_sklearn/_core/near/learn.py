"""Learning what near rows share from the residuals, and judging the model again under it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.likelihood import Likelihood
from ..search.admission import rejudged
from ..search.forward import Plan, search
from ..search.view import View
from ..spec import Array
from .cells import Cells
from .correlation import Correlation
from .estimate import Residuals, estimate_correlation, suspected_length
from .places import Places, series_of

#: The most times that a new correlation starts the search again.
_ROUNDS = 2


def with_correlation(view: View) -> View:
    """Return the view under the correlation that its residuals show, or itself if it has that."""
    model, sample = view.model, view.problem.sample
    if sample.coordinates is None:
        return view
    correlations = _correlations(view)
    if correlations == model.likelihood.correlations:
        return view
    likelihood = replace(model.likelihood, correlations=correlations)
    # What fell short beside other noise deserves another trial.
    model = replace(model, likelihood=likelihood, record=replace(model.record, gains={}))
    return replace(view, model=rejudged(model, sample))


def settle_correlation(view: View, plan: Plan) -> View:
    """Search again for as long as the last search has changed the correlation."""
    for _ in range(_ROUNDS):
        if (revised := with_correlation(view)) is view:
            break
        view = search(revised, plan)
    return view


def _correlations(view: View) -> tuple[Correlation | None, ...]:
    sample, likelihood, within = view.problem.sample, view.model.likelihood, view.model.levels
    assert sample.coordinates is not None
    series = series_of(sample, within)
    places, cells = (
        Places(sample.coordinates, series, sample.weight),
        Cells(sample.coordinates, series),
    )
    roots, count = np.sqrt(view.working.weight), float(np.sum(sample.weight / sample.rows.unit))
    found: list[Correlation | None] = []
    for outputs in _sharing(likelihood):
        values, last = roots[outputs] * view.working.residual[outputs], None
        if likelihood.correlations:
            last = likelihood.correlations[len(found)]
        guess = suspected_length(cells, _centred(values, roots[outputs]))
        residuals = Residuals(values, roots[outputs], places, count)
        own = None if guess is None else estimate_correlation(residuals, guess, last)
        found.append(own and _with_reach(own, view))
    return tuple(found) if any(found) else ()


def _sharing(likelihood: Likelihood) -> list[list[int]]:
    """Give each output a correlation, or one to all the combinations of mixed outputs."""
    outputs = list(range(likelihood.loss.size))
    return [[k] for k in outputs] if likelihood.loss.mixing is None else [outputs]


def _centred(values: Array, roots: Array) -> Array:
    means = (values * roots).sum(axis=1) / (roots**2).sum(axis=1)
    return np.asarray(values - means[:, None] * roots)


def _with_reach(correlation: Correlation, view: View) -> Correlation:
    """Add up the weights of the table's rows, each by its correlation with a typical one."""
    sample = view.problem.sample
    among = correlation.among(sample, view.model.levels)
    masses = among.pooling @ np.sqrt(sample.weight)
    others = (masses @ among.kernel @ masses - sample.weight @ sample.weight) / sample.n_rows
    return replace(correlation, reach=view.problem.growth * float(others))
