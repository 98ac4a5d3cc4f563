"""Learning what near rows share from the residuals, and judging the model again under it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..search.admission import rejudged
from ..search.forward import Plan, search
from ..search.view import View
from ..solver.backfit import step
from ..spec import Array
from .correlation import Correlation
from .estimate import estimate_correlation
from .places import coordinate_inputs, is_constant_within, places_of, series_of

Correlations = tuple[Correlation | None, ...]

#: The most times that a new correlation starts the search again.
_ROUNDS = 2
#: An estimate is revised if its share, or the variance of the noise's mean, changes by this factor.
_REVISION = 1.5
#: Curves can learn the places by heart if those have at least so many rows each.
_ROWS_PER_PLACE = 2


def first_correlation(view: View) -> View:
    """Return the view under the correlation that the residuals show before any search."""
    if view.problem.sample.coordinates is None:
        return view
    return _under(view, _correlations(_without_curves_of_places(view)))


def with_correlation(view: View) -> View:
    """Return the view under the correlation that its residuals show, or itself if it has that."""
    return view if view.problem.sample.coordinates is None else _under(view, _correlations(view))


def settle_correlation(view: View, plan: Plan) -> View:
    """Search again for as long as the last search has changed the correlation."""
    for _ in range(_ROUNDS):
        if (revised := with_correlation(view)) is view:
            break
        view = search(revised, plan)
    return view


def _under(view: View, correlations: Correlations) -> View:
    model, last = view.model, view.model.likelihood.correlations
    if len(last) == len(correlations) and all(map(_is_close, last, correlations)):
        return view
    likelihood = replace(model.likelihood, correlations=correlations)
    # What fell short beside other noise deserves another trial.
    model = replace(model, likelihood=likelihood, record=replace(model.record, gains={}))
    return replace(view, model=rejudged(model, view.problem.sample))


def _is_close(old: Correlation | None, new: Correlation | None) -> bool:
    if old is None or new is None:
        return old is new
    ratios = _totals(new) / _totals(old)
    return bool(np.abs(np.log(ratios)).max() < np.log(_REVISION))


def _totals(correlation: Correlation) -> Array:
    return np.array([sum(own.share for own in correlation.fields), correlation.inflation])


def _correlations(view: View) -> Correlations:
    """Give each output a correlation, or one to all the combinations of mixed outputs."""
    problem, (weight, residual, _) = view.problem, view.working
    values = np.sqrt(weight) * residual
    sets = values[:, None] if view.model.likelihood.loss.mixing is None else [values]
    rows = problem.sample, view.model.levels, problem.growth
    found = tuple(estimate_correlation(own, *rows) for own in sets)
    return found if any(found) else ()


def _without_curves_of_places(view: View) -> View:
    """Drop the curves of inputs that describe a crowded place, such as the weather of a day."""
    model, sample = view.model, view.problem.sample
    assert sample.coordinates is not None
    places = places_of(sample.coordinates, series_of(sample, model.levels))
    if len(places) < _ROWS_PER_PLACE * (places.max() + 1):
        return view
    inputs = set(view.inputs) - coordinate_inputs(sample.rows)
    terms = {(j,) for j in inputs if is_constant_within(sample.rows.columns[j], places)}
    curves = [block for block in model.blocks if block.modes and block.term in terms]
    return replace(view, model=step(model.without(curves), sample, set()).model) if curves else view
