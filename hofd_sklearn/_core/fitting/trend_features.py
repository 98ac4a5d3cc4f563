"""Which of the terms' features the trend tries, and their values at the rows."""

from __future__ import annotations

import numpy as np

from ..grids.rows import Rows
from ..spec import Array, Term
from .term import TermFit
from .trend import TrendDesign

#: Up to this many features, all are tried if there are two rows for each. Otherwise there is
#: room for one to every four rows, up to the second number.
_FEW, _MOST = 400, 3000
#: The squared t statistic that earns a feature a trial when not all are tried; it is
#: higher among many rows, where each takes memory.
_PROMISING, _PROMISING_OF_MANY = 2.0, 6.0
#: A feature that is huge far from the data could cancel another near them and not out
#: there. So its prior narrows fast once its peak exceeds this many times that of y.
_PEAK = 1.5


def choose_features(
    fits: dict[Term, TermFit], rows: Rows, residual: Array
) -> dict[Term, tuple[int, ...]]:
    """Return the features to try: all, or those in use and the most promising others."""
    if not rows.are_many and sum(len(fit.trend) for fit in fits.values()) <= min(
        _FEW, rows.total / 2
    ):
        return {u: tuple(range(len(fit.trend))) for u, fit in fits.items()}
    weighted, scores = rows.weight * residual, {}
    for term, fit in fits.items():
        gradient = fit.gradient
        if gradient is None:
            gradient = fit.grid.features @ fit.grid.binning.spread(weighted)
        scores[term] = np.where(fit.trend != 0, np.inf, gradient**2)
    room = int(np.clip(rows.total / 4, 1, _MOST))
    last = np.sort(np.concatenate([[0.0], *scores.values()]))[-room:][0]
    # The sum of squares is about the variance of each feature's gradient.
    bar = max((_PROMISING_OF_MANY if rows.are_many else _PROMISING) * (weighted @ residual), last)
    return {u: tuple(np.flatnonzero(score >= bar)) for u, score in scores.items()}


def trend_design(
    fits: dict[Term, TermFit], chosen: dict[Term, tuple[int, ...]], rows: Rows
) -> TrendDesign:
    """Evaluate the chosen features."""
    every = [(fits[u].grid, index) for u, which in chosen.items() for index in which]
    features: Array = np.empty((len(every), len(rows)), rows.storage)
    for k, (grid, index) in enumerate(every):
        features[k] = grid.feature_at_rows(index)
    peaks = np.array([grid.peaks[index] for grid, index in every])
    widest = (_PEAK * (rows.peak + 1e-9) / peaks) ** 2
    return TrendDesign(features, rows.weight, widest, sum(len(fit.trend) for fit in fits.values()))
