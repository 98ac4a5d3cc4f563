"""Which rows were taken for gross errors, and what share of V(y) they hold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..data.base import Data
from ..data.batch import Batch
from ..model.joint import Fit, JointModel
from ..results import Outliers
from ..spec import Array

#: The positions that are reported.
_SHOWN = 10
#: Rows that stand out only from the fit may be its own fault, and must hold this share of V(y).
_MATERIAL = 0.05


@dataclass(frozen=True)
class _Found:
    """``moments`` are each output's first three, over all rows and over the sound ones."""

    n_rows: int
    count: int
    positions: Array
    moments: Array

    def __add__(self, later: _Found) -> _Found:
        positions = np.append(self.positions, self.n_rows + later.positions)[:_SHOWN]
        n_rows, count = self.n_rows + later.n_rows, self.count + later.count
        return _Found(n_rows, count, positions, self.moments + later.moments)


def gross_errors(model: JointModel, data: Data) -> Outliers | None:
    """Find the rows, in a pass that is made only if the likelihood can have any."""
    if model.likelihood.fences is None and not model.likelihood.tails:
        return None
    found = data.sum(partial(_find, model.fit), model.blocks)
    if not found.count:
        return None
    total, first, second = found.moments
    whole, sound = second - first**2 / total
    share = np.max(1 - sound / np.maximum(whole, 1e-300), where=whole > 0, initial=0.0)
    if model.likelihood.fences is None and share < _MATERIAL:
        return None
    return Outliers(found.count, tuple(found.positions.tolist()), float(share))


def _find(fit: Fit, batch: Batch) -> _Found:
    is_error = fit.likelihood.errors(batch, fit.eta(batch))
    y = fit.likelihood.loss.working(batch.y, np.zeros((1, 1))).residual
    weights = batch.weight * np.array([np.ones(len(is_error)), ~is_error])
    moments = np.array([weights @ (y**power).T for power in range(3)])
    flags = batch.in_order(is_error)
    return _Found(len(flags), int(flags.sum()), np.flatnonzero(flags)[:_SHOWN], moments)
